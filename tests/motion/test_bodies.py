"""Bodies, zones and bans on halting, checked against robots whose positions are sampled between the ticks."""

import json
import random
from dataclasses import replace
from itertools import combinations, pairwise, takewhile

import numpy as np
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.fleet.itinerary import Itinerary
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.graphs import two_way
from tests.support.strategies import random_strategy

QUICK = ftrv.Search(effort=0.2)


def placed(lanes, points, **more):
    return replace(two_way(lanes), positions={name: Position(*at) for name, at in points.items()}, **more)


def scattered(graph, seed, radius):
    rng = random.Random(seed)
    points = {vertex: Position(rng.uniform(0, 6), rng.uniform(0, 6)) for vertex in graph.vertices}
    return replace(graph, positions=points, radius=radius)


def arrivals(strategy, ticks, seed=0):
    simulator = Simulator(strategy)
    plans = (
        Itinerary(simulator.steppers[team], seed, team, at).arrivals()
        for team, at in simulator.team_positions
    )
    return [list(takewhile(lambda arrival: arrival[0] < ticks + 99, plan)) for plan in plans]


def least_distance(strategy, clocks):
    """`clocks[agent]` are the ticks of its plan that an agent has done at each of many moments."""
    tracks = []
    for own, clock in zip(arrivals(strategy, np.max(clocks)), clocks, strict=True):
        ticks, points = zip(
            *((tick, strategy.graph.positions[vertex][:2]) for tick, vertex in own), strict=True
        )
        tracks.append(np.array([np.interp(clock, ticks, axis) for axis in np.transpose(points)]))
    return min(np.hypot(*(one - other)).min() for one, other in combinations(tracks, 2))


def on_time(strategy, ticks=300):
    return least_distance(strategy, [np.arange(0, ticks, 0.01)] * strategy.agents)


def dispatched(strategy, seed):
    """The clocks of robots that each go at a random speed, or stand still, as far as they are cleared."""
    dispatcher, rng, tick = ftrv.Dispatcher(strategy), random.Random(seed), strategy.graph.tick
    history, speeds = [[0.0] * strategy.agents], [0.0] * strategy.agents
    for step in range(4000):
        if step % 40 == 0:
            speeds = [rng.choice([0, 0.03, 0.1, 0.2]) for _ in speeds]
        limits = [dispatcher.cleared(agent) / tick for agent in range(strategy.agents)]
        history.append(
            [min(now + v, limit) for now, v, limit in zip(history[-1], speeds, limits, strict=True)]
        )
        for agent, clock in enumerate(history[-1]):
            dispatcher.report(agent, clock * tick)
    assert min(history[-1]) > 20
    return np.transpose(history)


def test_the_proof_finds_touching_bodies_exactly_where_sampled_robots_touch():
    verdicts = []
    for seed in range(400):
        strategy = random_strategy(seed, agents=2, size=5 + seed % 3, period=1 + seed % 7)
        points = replace(strategy, graph=scattered(strategy.graph, seed, 0.0))
        if not ftrv.find_conflicts(points):
            # Between two samples, the fastest robots of these maps can come 0.09 m nearer.
            least = on_time(points, 1000)
            for radius, touches in ((max(least - 0.09, 0) / 2, False), (least / 2 + 1e-4, True)):
                found = ftrv.find_conflicts(replace(points, graph=replace(points.graph, radius=radius)))
                assert bool(found) == touches, seed
            verdicts.append(all(team.deterministic for team in strategy.teams))
    assert len(verdicts) > 8


@pytest.mark.parametrize(("radius", "touch"), [(0.5, False), (0.51, True)])
def test_robots_that_follow_each_other_a_metre_apart_touch_only_if_they_are_wider(radius, touch):
    """They drive at 1 m a tick round a square. In a corner they come within the root of a half."""
    points = {"a": (0, 0), "b": (8, 0), "c": (8, 8), "d": (0, 8)}
    graph = placed({"ab": 8, "bc": 8, "cd": 8, "da": 8}, points, radius=radius * 0.5**0.5)
    strategy = Strategy(graph, (walk_team(graph, "abcd", 0), walk_team(graph, "abcd", 1)))
    assert bool(ftrv.find_conflicts(strategy)) == touch


NARROW = placed(
    {"ab": 6, "bc": 1, "cd": 6, "da": 1, "be": 2, "af": 2, "ag": 2},
    {"a": (0, 0), "b": (6, 0), "c": (6, 0.3), "d": (0, 0.3), "e": (6, -2), "f": (0, -2), "g": (-2, 0)},
)
SAME_SPOT = placed(
    {"am": 3, "mb": 3, "bc": 4, "cn": 3, "nd": 3, "da": 4},
    {"a": (-2, 2), "m": (0, 0), "b": (2, 2), "c": (2, -2), "n": (0, 0), "d": (-2, -2)},
)
SLOW = scattered(two_way({"ab": 14, "bc": 9, "cd": 12, "da": 16, "be": 11, "df": 8}), 3, 0.0)


@pytest.mark.parametrize(
    ("graph", "radius"), [(NARROW, 0.3), (SAME_SPOT, 0.0), (SAME_SPOT, 0.4), (SLOW, 0.35)]
)
@pytest.mark.parametrize("objective", [ftrv.Objective(alpha=0.5), ftrv.Objective(kappa=0.1)])
def test_planned_bodies_never_touch_on_time_or_under_the_dispatcher(graph, radius, objective, caplog):
    problem = ftrv.Problem(graph, ftrv.Agents(2, clearance=1, radius=radius), objective)
    strategy = ftrv.synthesise(problem, QUICK).strategy
    assert on_time(strategy) > max(2 * radius - 1e-6, 0.01)
    assert least_distance(strategy, dispatched(strategy, 0)) > max(2 * radius - 1e-6, 0.01)
    assert not caplog.records


def test_a_zone_takes_one_robot_at_a_time_and_nobody_halts_where_that_is_forbidden(tmp_path):
    aisle = frozenset({("a", "b"), ("b", "a"), ("c", "d"), ("d", "c")})
    graph = two_way({"ab": 5, "bc": 4, "cd": 5, "da": 4})
    graph = replace(graph, zones={"aisle": aisle}, no_halt=frozenset("bd"))
    planned = ftrv.synthesise(
        ftrv.Problem(graph, ftrv.Agents(2, clearance=1), ftrv.Objective(alpha=1)), QUICK
    )
    ftrv.save_strategy(planned.strategy, tmp_path / "strategy.json")
    assert json.loads((tmp_path / "strategy.json").read_text())["version"] == 3
    strategy = ftrv.load_strategy(tmp_path / "strategy.json")
    assert strategy == planned.strategy
    clocks, inside = dispatched(strategy, 1), []
    for own, clock in zip(arrivals(strategy, clocks.max()), clocks, strict=True):
        legs = list(pairwise(own))
        assert not any(tail == head in "bd" for (_, tail), (_, head) in legs)
        spans = [(begin, end) for (begin, tail), (end, head) in legs if (tail, head) in aisle]
        inside.append(np.any([(begin < clock) & (clock < end) for begin, end in spans], axis=0))
    assert inside[0].any() and inside[1].any() and not (inside[0] & inside[1]).any()


def test_a_plan_whose_bodies_touch_is_still_dispatched_but_with_a_warning(caplog):
    graph = replace(NARROW, radius=0.3)
    strategy = Strategy(graph, (walk_team(graph, "abcd", 0), walk_team(graph, "abcd", 7)), clearance=1)
    assert {kind for kind, _ in ftrv.find_conflicts(strategy, 1).others} == {"bodies"}
    as_points = ftrv.Dispatcher(replace(strategy, graph=NARROW))
    assert not caplog.records
    assert ftrv.Dispatcher(strategy).cleared(0) == as_points.cleared(0)
    assert "so near that they touch" in caplog.text


def test_a_radius_needs_a_clearance_and_metres():
    with pytest.raises(ftrv.FtrvError, match=r"Set agent\.clearance"):
        ftrv.Agents(2, radius=0.2)
    with pytest.raises(ftrv.FtrvError, match="needs positions"):
        ftrv.Problem(Graph({("a", "b"): 1, ("b", "a"): 1}, {"a": 1}), ftrv.Agents(2, clearance=0, radius=0.2))
