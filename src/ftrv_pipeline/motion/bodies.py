"""Finds the timings at which the bodies of two agents touch.

An agent is a disc of `graph.radius` that drives along each edge at an even speed. Take two edges, and let the
*offset* be the ticks by which one agent sets out on the second after another has set out on the first. Their
least distance is a convex function of the offset, so the offsets at which they touch form one range. It is
the "unsafe interval" of continuous-time path planning, and bisection finds its ends.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.graphs.geometry import project
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.motion.overlaps import TOUCH, as_lines, closest_points, near_pairs

_HALVINGS = 50
"""This many bisections reach the precision of a float."""
_GRAZE = 1e-7
"""Bodies that overlap by less than this share of their width only graze, so rounding decides nothing."""


class Contact(NamedTuple):
    """Two agents touch if the offset between their edges is from `least` to `most`, both included."""

    least: int
    most: int
    first_ticks: tuple[int, int]
    """The first and the last tick of the first edge in which an agent is near the second edge."""
    second_ticks: tuple[int, int]

    def turned(self) -> "Contact":
        """Return the contact with its two edges swapped."""
        return Contact(-self.most, -self.least, self.second_ticks, self.first_ticks)


def contacts(
    graph: Graph, ticks: Mapping[Edge, int], margin: int | None, *, with_slack: bool
) -> Iterator[tuple[Edge, Edge, Contact]]:
    """Yield each pair of the edges in `ticks` on which bodies can touch. `(v, v)` is a stay of one tick.

    `margin` is the clearance in ticks. Unless it is None, a contact is left out if it always breaks the
    clearance at a common vertex anyway. `with_slack` rounds the offsets outwards, for an agent that is up to
    a tick late. The two directions of one lane are left out, since they conflict at any offset.
    """
    if (lines := as_lines(graph, sorted(ticks))) is None:
        return
    reach = max(2 * graph.radius / lines.width * (1 - _GRAZE), TOUCH)
    vertices = np.array([[graph.index[end] for end in edge] for edge in lines.edges])
    stays = vertices[:, 0] == vertices[:, 1]
    times = np.where(stays, 1, [ticks[edge] for edge in lines.edges])
    one, other = near_pairs(lines, reach)
    kept = (vertices[one] != vertices[other, ::-1]).any(axis=1)
    if not graph.radius:
        # Points on edges with a common end meet only at that vertex, unless one of the edges has no length.
        no_length = ~stays & (np.ptp(lines.ends, axis=1).max(axis=1) <= TOUCH)
        adjacent = (vertices[one, :, None] == vertices[other, None, :]).any(axis=(1, 2))
        kept &= ~adjacent | no_length[one] | no_length[other]
    if not kept.any():
        return
    one, other = one[kept], other[kept]
    low, high = _touching_offsets(lines.ends[one], lines.ends[other], times[one], times[other], reach)
    # The offset of a stay already stands for a whole tick, so it needs no slack.
    widened = with_slack & ~stays[one] & ~stays[other]
    least = np.maximum(np.where(widened, np.floor(low), np.ceil(low)), 1 - times[other]).astype(int)
    most = np.minimum(np.where(widened, np.ceil(high), np.floor(high)), times[one] - 1).astype(int)
    kept = least <= most
    for end, other_end in product((0, 1), (0, 1)) if margin is not None else ():
        together = end * times[one] - other_end * times[other]
        within_margin = np.maximum(most - together, together - least) <= margin
        kept &= ~(within_margin & (vertices[one, end] == vertices[other, other_end]))
    one, other = one[kept], other[kept]
    first, second = (
        _near_ticks(lines.ends[a], lines.ends[b], times[a], reach).tolist()
        for a, b in ((one, other), (other, one))
    )
    for row, (i, j, *offsets) in enumerate(np.column_stack([one, other, least[kept], most[kept]]).tolist()):
        yield (
            lines.edges[i],
            lines.edges[j],
            Contact(offsets[0], offsets[1], tuple(first[row]), tuple(second[row])),
        )


def _touching_offsets(one: Floats, other: Floats, ticks: Ints, other_ticks: Ints, reach: float) -> Floats:
    """Return the least and the most real offset at which agents on two near lines are within `reach`."""
    speed, other_speed = (
        (one[:, 1] - one[:, 0]) / ticks[:, None],
        (other[:, 1] - other[:, 0]) / other_ticks[:, None],
    )

    def touch(offset: Floats) -> Bools:
        begin, end = np.maximum(offset, 0)[..., None], np.minimum(ticks, other_ticks + offset)[..., None]
        apart = one[:, 0] - other[:, 0] + other_speed * offset[..., None]
        closing = speed - other_speed
        return project(np.zeros(2), apart + closing * begin, apart + closing * end)[1] <= reach

    share, other_share, _ = closest_points(one, other)
    return _bisect(touch, share * ticks - other_share * other_ticks, np.array([-other_ticks, ticks]))


def _near_ticks(one: Floats, other: Floats, ticks: Ints, reach: float) -> Ints:
    """Return the first and last tick in which an agent on each line is within `reach` of the other line."""

    def near(share: Floats) -> Bools:
        return (
            project(one[:, 0] + share[..., None] * (one[:, 1] - one[:, 0]), other[:, 0], other[:, 1])[1]
            <= reach
        )

    shares = _bisect(near, closest_points(one, other)[0], np.array([[0], [1]]))
    return np.asarray(np.clip(np.floor(shares * ticks), 0, ticks - 1).astype(np.int64).T)


def _bisect(holds: Callable[[Floats], Bools], inside: Floats, limits: Floats) -> Floats:
    """Return the ends of the range around `inside` in which `holds` is true, within the two `limits`."""
    for _ in range(_HALVINGS):
        middle = (inside + limits) / 2
        found = holds(middle)
        inside, limits = np.where(found, middle, inside), np.where(found, limits, middle)
    return inside
