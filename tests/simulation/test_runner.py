import math

import numpy as np
import pytest

from ftrv_pipeline import Follower, simulate
from ftrv_pipeline.simulation import runner
from ftrv_pipeline.simulation.meetings import count_meetings
from ftrv_pipeline.simulation.runner import Patrol, Stretch, watch
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.simulation.tracks import Track
from tests.fleet.plans import OPPOSITE
from tests.support.figure_one import FIGURE_ONE
from tests.support.graphs import two_way
from tests.support.strategies import random_strategy

PAIR = two_way({"AB": 2}, {"A": 1, "B": 3})


def watched(ticks, vertices, start, end, **options):
    visits = [Track(np.array(ticks), np.array(vertices))]
    return watch(PAIR, [Patrol([Stretch(end, visits)], start, end)], **options)


def test_idleness_by_hand():
    # A is visited at ticks 1 and 5, so at ticks 3 to 8 its idleness is 2, 3, 4, 1, 2, 3. B's is 3, 1, ..., 5.
    seen = watched([1, 3, 5, 9], [0, 1, 0, 1], 2, 8)
    assert [seen.targets[name].mean_idleness for name in "AB"] == pytest.approx([15 / 6, 18 / 6])
    assert [seen.targets[name].worst_idleness for name in "AB"] == [4, 5]
    assert (seen.mean_idleness, seen.worst_idleness, seen.worst_weighted) == (2.75, 5, 15)


def test_an_open_gap_counts_towards_the_mean_gap_only_if_it_is_longer():
    seen = watched([1, 2, 4, 11, 21, 31], [0, 1, 1, 0, 0, 0], 0, 34)
    assert seen.targets["A"].mean_gap == 10
    assert (seen.targets["B"].mean_gap, seen.targets["B"].worst_idleness) == ((2 + 30) / 2, 30)


def test_a_target_without_a_visit_is_endless_unless_it_is_known_to_be_served():
    assert watched([1, 5], [1, 0], 2, 8).targets["B"] == (math.inf,) * 5
    assert watched([1, 5], [1, 0], 2, 8, served=["B"]).worst_idleness == 7


def test_two_separate_tours():
    # A, B and D are visited every 2 ticks, and C and E every 4.
    seen = simulate(FIGURE_ONE["a"], duration=40)
    assert seen.mean_idleness == pytest.approx((3 * 1.5 + 2 * 2.5) / 5)
    assert (seen.worst_idleness, seen.worst_target, seen.mean_gap) == (4, "C", (3 * 2 + 2 * 4) / 5)
    broken = simulate(FIGURE_ONE["a"], duration=40, faulty=[0])
    assert broken.mean_idleness == broken.worst_idleness == broken.mean_gap == math.inf


def test_a_strategy_goes_on_without_a_lost_agent():
    assert simulate(OPPOSITE, duration=160).worst_idleness == 8
    assert simulate(OPPOSITE, duration=160, lost={1: 0}).mean_idleness == 8.5
    # The first agent alone visits A, at the even ticks up to 18.
    seen = simulate(FIGURE_ONE["a"], warm_up=10, duration=90, lost={0: 20})
    assert seen.targets["A"].worst_idleness == 100 - 18


def test_a_strategy_makes_the_moves_of_its_followers():
    strategy, visits = FIGURE_ONE["b"], {}
    for agent in range(2):
        follower = Follower(strategy, 7, agent)
        for stop in (next(follower) for _ in range(300)):
            visits.setdefault(stop.name, {0, 200}).add(min(stop.time, 200))
    seen = simulate(strategy, seed=7, warm_up=0, duration=200)
    for target, times in visits.items():
        gaps = np.diff(sorted(times))
        assert seen.targets[target].mean_idleness == pytest.approx((gaps * (gaps + 1) / 2).sum() / 200)


@pytest.mark.parametrize("seed", range(8))
def test_short_stretches_give_what_a_count_of_every_tick_gives(seed, monkeypatch):
    monkeypatch.setattr(runner, "STRETCH_ARRIVALS", 9)
    strategy, start, end = random_strategy(seed, agents=3, dwell=2 * (seed % 2)), 30, 150
    graph, tracks = strategy.graph, Simulator(strategy).replay(seed, end)
    seen = simulate(strategy, seed=seed, warm_up=start * graph.tick, duration=120 * graph.tick, faulty=[1])
    assert seen.meetings == count_meetings(graph, tracks, start, end)
    working = [dict(zip(*track, strict=True)) for track in (tracks[0], tracks[2])]
    for target, figures in seen.targets.items():
        last, idle, stay = 0, [], range(graph.dwell.get(target, 0) + 1)
        for tick in range(1, end + 1):
            idle += [(tick - last) * graph.tick] * (tick > start)
            if any(all(at.get(tick - ago) == graph.index[target] for ago in stay) for at in working):
                last = tick
        if figures.worst_idleness == math.inf:
            assert last <= start
        else:
            assert figures[:2] == pytest.approx((np.mean(idle), max(idle)))


def test_no_stretch_grows_with_the_duration():
    advance = (simulator := Simulator(FIGURE_ONE["d"])).start(simulator.coins(0))
    stretches = runner.moving_agents(simulator.graph, advance, 30_000, {})
    assert max(len(stretch.tracks[0].ticks) for stretch in stretches) < runner.STRETCH_ARRIVALS
