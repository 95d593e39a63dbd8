"""The row-by-row tests against plain geometry, on random cells."""

import numpy as np
import pytest

from ftrv_pipeline.graphs.roadmap.rays import look
from ftrv_pipeline.graphs.roadmap.skeleton import FreeSpace


def cells(seed, blocked):
    return np.pad(np.random.default_rng(seed).random((24, 30)) > blocked, 1)


def distance(free, a, b):
    y, x = np.nonzero(~free)
    apart = np.linspace(a, b, 400)[:, None] - (x + 0.5 + 1j * (y + 0.5))
    return np.hypot(*((np.abs(part) - 0.5).clip(min=0) for part in (apart.real, apart.imag))).min()


def test_a_line_is_clear_just_up_to_its_distance_from_the_nearest_square():
    rng, free, tried = np.random.default_rng(0), cells(0, 0.01), 0
    for way in [0, 5, 5j, -4 + 4j, *(rng.normal(0, 4, 60) + 1j * rng.normal(0, 4, 60))]:
        a = complex(*rng.uniform(7, 19, 2))
        if (room := distance(free, a, a + way)) > 0.1:
            tried += 1
            assert FreeSpace(free, room - 0.01).clear(a, a + way)
            assert not FreeSpace(free, room + 0.01).clear(a, a + way)
    assert tried > 30


@pytest.mark.parametrize("spot", [15.5 + 12.5j, 9 + 10j, 20.5 + 7j, 3 + 20.5j])
def test_a_cell_is_seen_just_if_the_line_to_its_centre_meets_no_blocked_cell(spot):
    free = cells(1, 0.06)
    free[int(spot.imag) - 1 : int(spot.imag) + 1, int(spot.real) - 1 : int(spot.real) + 1] = True
    seen_by = np.zeros(free.shape, dtype=np.int16)
    count = look(FreeSpace(free, 1).runs, seen_by, np.empty((2, 99, 2)), spot, 11.3, 1)

    y, x = np.indices(free.shape)
    ways = (x + 0.5 + 1j * (y + 0.5) - spot)[..., None]
    corners = (x + 1j * y)[~free] - spot
    # A line meets a square if their boxes overlap, and the square's corners are not all on one side of it.
    sides = np.array([(ways.conj() * (corners + corner)).imag for corner in (0, 1, 1j, 1 + 1j)])
    meets = (sides.min(axis=0) <= 0) & (sides.max(axis=0) >= 0)
    for way, corner in ((ways.real, corners.real), (ways.imag, corners.imag)):
        meets &= (corner <= way.clip(min=0)) & (corner + 1 >= way.clip(max=0))
    expected = ~meets.any(axis=2) & (np.abs(ways[..., 0]) <= 11.3)
    assert (seen_by == expected).all() and count == expected.sum() > 80
