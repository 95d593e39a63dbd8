"""A fleet that is too large for its map parks some agents, or is told that fewer do better."""

from dataclasses import replace

import numpy as np
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.routing.clearance.crowding import crowding_warning, try_smaller_fleets
from ftrv_pipeline.routing.planner import plan_routes
from tests.strategies.collisions import brute_force
from tests.support.graphs import two_way

FAULTS = ftrv.Objective(alpha=0.5)
QUICK = ftrv.Routes(effort=0.2)
# On a one-way ring of four ticks, two agents can keep a clearance of one tick, and wait 1 + 0.5 * 3.
RING = {("a", "b"): 1, ("b", "c"): 1, ("c", "d"): 1, ("d", "a"): 1}


def ring_with(rooms, **fields):
    """The ring, with a side room at `a` for each letter. No room is a target."""
    lanes = {edge: 9 for room in rooms for edge in (("a", room), (room, "a"))}
    return Graph(RING | lanes, dict.fromkeys("abcd", 1.0), **fields)


def thinned(graph, agents, objective=FAULTS, **settings):
    """What comes of the smaller fleets if the search for the whole fleet has found nothing."""
    problem, rng = ftrv.Problem(graph, agents, objective), np.random.default_rng(0)
    plans = plan_routes(problem, rng, effort=0.2)
    return try_smaller_fleets(problem, plans, [], rng, effort=0.2, **settings)


def test_agents_that_would_be_in_the_way_stand_aside_and_a_warning_says_so(caplog):
    result = ftrv.synthesise(ftrv.Problem(ring_with("xyz"), ftrv.Agents(5, clearance=1), FAULTS), QUICK)
    assert result.value == 2.5 and result.strategy.agents == 5 and not brute_force(result.strategy, 1)
    assert "Only 2 of the 5 agents patrol, so fewer would do" in caplog.text
    assert "'x', 'y', 'z'" in caplog.text and "do better" not in caplog.text


def test_where_they_cannot_stand_aside_the_warning_names_a_better_fleet(caplog):
    # A third agent on the ring can move only into the one free vertex, two ticks after it was left.
    result = ftrv.synthesise(ftrv.Problem(ring_with(""), ftrv.Agents(3, clearance=1), FAULTS), QUICK)
    assert result.value > 2.5
    assert "Fewer agents do better" in caplog.text and "agent.count=2, fixed routes reach 2.5" in caplog.text


def test_where_the_whole_fleet_has_no_plan_the_error_names_one_that_has():
    with pytest.raises(NoPlanError, match=r"With agent.count=2, fixed routes reach 2\.5"):
        ftrv.synthesise(ftrv.Problem(ring_with(""), ftrv.Agents(4, clearance=1), FAULTS), QUICK)


def test_a_fleet_that_is_not_crowded_gets_no_warning(caplog):
    ftrv.synthesise(ftrv.Problem(ring_with("x"), ftrv.Agents(2, clearance=1), FAULTS), QUICK)
    guards = ftrv.synthesise(ftrv.Problem(two_way({"ab": 5}), ftrv.Agents(2, clearance=1)), QUICK)
    assert guards.value == 0 and not caplog.text


def test_nobody_is_parked_where_halting_is_forbidden_or_a_body_would_be_touched():
    corners = {"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2), "x": (1, -0.3), "y": (-3, 0), "z": (0, -3)}
    positions = {vertex: Position(*point) for vertex, point in corners.items()}
    graph = ring_with("xyz", positions=positions, radius=0.2, no_halt=frozenset("y"))
    (best, *_), _ = thinned(graph, ftrv.Agents(3, clearance=1))
    assert best.value == 2.5 and best.routes[-1].walk == ("z",)
    parked, _ = thinned(replace(graph, no_halt=frozenset("yz")), ftrv.Agents(3, clearance=1))
    assert not parked


@pytest.mark.parametrize(
    ("agents", "objective"),
    [
        (ftrv.Agents(3, clearance=1, memory=1), FAULTS),
        (ftrv.Agents(3, clearance=1, coordinated=False, memory=(1, 2, 1)), FAULTS),
        (ftrv.Agents(3, clearance=1), replace(FAULTS, failure_odds=(1, 2, 3))),
    ],
    ids=["shared cap", "own caps", "odds"],
)
def test_settings_for_each_agent_carry_over_to_the_smaller_fleet(agents, objective):
    (best, *_), fleet = thinned(ring_with("x"), agents, objective)
    assert (best.fits, best.value, best.strategy.agents, fleet.agents) == (True, 2.5, 3, 2)


def test_a_search_that_had_no_time_for_smaller_fleets_says_so():
    problem = ftrv.Problem(ring_with(""), ftrv.Agents(3, clearance=1), FAULTS)
    _, fleet = thinned(problem.graph, problem.agents, should_stop=lambda: True)
    strategy = plan_routes(problem, np.random.default_rng(0), effort=0.2)[0].strategy
    assert "fewer may do better" in crowding_warning(problem, strategy, 9.0, fleet)
