import math
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.ticks import choose_tick, rounding_loss, whole_ticks


def ring(times):
    return {(str(at), str((at + 1) % len(times))): time for at, time in enumerate(times)}


def tick_of(times):
    return choose_tick(ring(times), [str(at) for at in range(len(times))])


def rounded(times, tick):
    return sum(max(1, math.ceil(time / tick - 1e-9)) for time in times) * tick


@pytest.mark.parametrize(
    ("time", "tick", "ticks"), [(0, 1, 1), (2.01, 1, 3), (0.1 + 0.2, 0.1, 3), (1 + 1e-8, 1, 2), (18, 9, 2)]
)
def test_times_round_up(time, tick, ticks):
    assert whole_ticks({("A", "B"): time}, tick) == {("A", "B"): ticks}


def test_rounding_loss_by_hand():
    assert rounding_loss([1.5, 2.5, 0], 1) == pytest.approx(6 / 4 - 1)


@pytest.mark.parametrize(
    ("times", "tick"),
    [
        ([2, 4, 30], 1),
        ([0, 0], 1),
        ([0.3 / 0.1, 1], 1),
        ([100, 200, 300], 100),
        ([0.5, 1.5, 2], 0.5),
        ([5.7, 5.7], 5.7),
    ],
)
def test_automatic_ticks_by_hand(times, tick):
    assert tick_of(times) == tick


TIMES = st.lists(st.floats(0.01, 1e4) | st.just(0.0), min_size=1, max_size=12).map(lambda rest: [0.37, *rest])


@given(TIMES)
def test_the_automatic_tick_is_round_and_loses_at_most_five_per_cent(times):
    tick = tick_of(times)
    assert tick == float(f"{tick:.2g}")
    assert rounded(times, tick) <= 1.05 * sum(times) * (1 + 1e-12)


@given(st.lists(st.floats(5, 45), min_size=1, max_size=8).map(lambda rest: [7.77, *rest]))
def test_no_coarser_round_tick_would_do_with_fewer_ticks(times):
    corridor = {(str(at), str(at + 1)): time for at, time in enumerate(times)}
    corridor |= {edge[::-1]: time for edge, time in corridor.items()}
    tick = choose_tick(corridor, [str(at) for at in range(len(times) + 1)])
    candidates = [digits / scale for digits in range(10, 100) for scale in (1, 10, 100)]
    coarsest = max(other for other in candidates if rounded(times, other) <= 1.05 * sum(times))
    assert whole_ticks(corridor, tick) == whole_ticks(corridor, coarsest)


def test_long_edges_that_no_tour_takes_do_not_hide_the_loss():
    names = [str(at) for at in range(8)]
    short = ring([1.3] * 8)
    tick = choose_tick(dict.fromkeys(permutations(names, 2), 1000.0) | short, names)
    assert rounded(short.values(), tick) <= 1.05 * 8 * 1.3


def test_a_long_bridge_between_two_buildings_does_not_hide_the_loss():
    rooms = [1.3] * 6
    assert rounded(rooms, tick_of([*rooms, 900, *rooms, 900])) <= 1.05 * sum(rooms)


def test_many_lanes_of_next_to_no_length_do_not_make_the_tick_as_small():
    assert tick_of([1e-6] * 6 + [12.5] * 3) > 0.1


def test_a_tick_that_is_far_too_fine():
    with pytest.raises(TooLargeError, match=r"Raise graph\.tick"):
        whole_ticks({("A", "B"): 5}, 1e-12)
