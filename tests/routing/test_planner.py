import itertools
from dataclasses import replace

import numpy as np
import pytest

from ftrv_pipeline.formats.maps.read import apply_options, read_map
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import AVERAGE, PATROL, RESILIENT, Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing import stop_graph
from ftrv_pipeline.routing.planner import plan_routes
from ftrv_pipeline.routing.shortlist import MAX_ROUTE_SETS
from tests.routing.cases import brute_force, plans_for, random_map, waits
from tests.support.graphs import two_way
from tests.support.naive import Naive


@pytest.mark.parametrize(
    ("graph", "agents", "memory", "kappa", "alpha", "value"),
    [
        (builtin.path(5), 2, 3, 1, 0, 3),
        (builtin.path(13), 2, 3, 1, 0, 11),
        (builtin.paper_g(), 2, 3, 0, 0, 11),
        (builtin.paper_h(), 2, 3, 0, 0.1, 13.3),
        (builtin.path(5), 3, 1, 0, 0.5, 3.5),
        (builtin.path(5), 3, 1, 0.1, 0.1, 1.5),
    ],
)
def test_the_deterministic_values_of_the_paper_are_reached(graph, agents, memory, kappa, alpha, value):
    problem = Problem(graph, Agents(agents, memory=memory), Objective(kappa=kappa, alpha=alpha))
    best = plan_routes(problem, np.random.default_rng(0))[0]
    assert best.fits
    assert best.value == pytest.approx(value)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("agents", "longest"), [(1, 14), (2, 7)])
@pytest.mark.parametrize(
    ("formula", "combine"),
    [
        (RESILIENT, np.max),
        (AVERAGE, np.mean),
    ],
    ids=["max", "avg"],
)
def test_no_short_routes_are_better(seed, agents, longest, formula, combine):
    graph = random_map(seed, 4, longest=2, chords=4)

    def cost(lines):
        return combine([weight * combine(waits(lines, v)) for v, weight in graph.targets.items()])

    least = brute_force(graph, agents, longest, cost)
    assert plans_for(graph, agents, formula)[0].value <= least + 1e-9 < np.inf


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "agents",
    [Agents(3), Agents(3, memory=1), Agents(3, coordinated=False, memory=(1, 2, 1))],
    ids=["free", "shared cap", "own caps"],
)
def test_every_plan_keeps_its_promises(seed, agents):
    graph = random_map(seed, 6, chords=5)
    plans = plans_for(graph, agents, alpha=0.5, effort=0.2)
    assert 1 <= len(plans) <= MAX_ROUTE_SETS
    order = [(not plan.fits, plan.value) for plan in plans]
    assert order == sorted(order)
    assert plans[0].fits
    for plan in plans:
        naive, teams = Naive(plan.strategy), plan.strategy.teams
        worst = [
            max(w * naive.max(lambda ET, VT, MISS, v=v, f=f: ET(v, f)) for v, w in graph.targets.items())
            for f in (0, 1)
        ]
        assert plan.value == pytest.approx(worst[0] + 0.5 * worst[1])
        assert sorted(agent for group in plan.routes for agent in group.agents) == [0, 1, 2]
        assert sorted(target for group in plan.routes for target in group.targets) == sorted(graph.targets)
        if plan.fits and agents.caps:
            assert all(team.memory <= cap for team, cap in zip(teams, agents.caps, strict=True))
        else:
            assert len(teams) == 3


def test_agents_share_a_ring_at_even_distances():
    ring = Graph({(str(v), str((v + 1) % 6)): 2 for v in range(6)}, dict.fromkeys("012345", 1.0))
    best = plans_for(ring, 3)[0]
    assert (best.kind, best.value) == ("one shared tour", 12 / 3 - 1)


@pytest.mark.parametrize(
    ("agents", "alpha", "kind", "value"),
    [
        (2, 0, "one tour per agent", 11),
        (3, 0, "2 tours with 2 and 1 agents", 5),
        (4, 1, "2 tours with 2 agents each", 5 + 11),
    ],
)
def test_distant_rooms_get_groups_of_their_own(agents, alpha, kind, value):
    rooms = two_way({"AB": 6, "BC": 100, "CD": 3})
    best = plans_for(rooms, agents, alpha=alpha)[0]
    assert (best.kind, best.value) == (kind, value)


def test_a_heavy_target_is_visited_between_the_others():
    # A plain tour costs 3 * 8. The walk A B A C A D leaves A for 4 ticks and the others for 12.
    star = two_way({"OA": 1, "OB": 1, "OC": 1, "OD": 1}, {"A": 3.0, "B": 1.0, "C": 1.0, "D": 1.0})
    best = plans_for(star, 1, PATROL)[0]
    assert best.value == 12
    assert best.routes[0].walk.count("A") == 3


def test_light_targets_are_given_up_to_meet_the_deadline_of_heavy_ones():
    graph = replace(builtin.path(7), targets=dict.fromkeys("ABCDEFG", 1.0) | {"B": 5.0, "D": 5.0})
    assert plans_for(graph, 1, "max(w(v) * MISS(v,0,3) for v in targets)")[0].value == 1


def test_no_target_is_given_up_for_nothing():
    best = plans_for(builtin.path(7), 1, "max(MISS(v,0,3) for v in targets)")[0]
    assert (best.value, len(best.routes[0].targets)) == (1, 7)


def test_a_term_may_mix_vertices():
    # Between A and C, the two waits add up to 2 at one end of the round and to 4 at the next tick.
    assert plans_for(builtin.path(5), 1, "max(ET(A,0) + ET(C,0))")[0].value == 4


def test_spare_agents_stand_guard_or_take_turns():
    line = apply_options(builtin.path(5), targets=["A", "E"])
    assert plans_for(apply_options(line, wait=True), 2)[0].value == 0
    assert plans_for(line, 3)[0].value == 1
    assert plans_for(line, 4)[0].value == 0
    assert plans_for(line, 64, alpha=1)[0].value == 0


def test_parts_with_no_way_back_each_need_an_agent():
    graph = two_way({"AB": 1, "CD": 2})
    graph = replace(graph, edges={**graph.edges, ("B", "C"): 1})
    assert plans_for(graph, 2)[0].value == 3
    assert plans_for(graph, 1) == []
    assert plans_for(graph, 3, alpha=1) == []


def test_plans_past_the_cap_are_returned_as_such():
    plans = plans_for(builtin.path(5), Agents(1, memory=1))
    assert [(plan.fits, plan.value) for plan in plans] == [(False, 7)]


def test_a_seed_fixes_the_plans():
    graph = random_map(0, 25, longest=9, chords=40)
    first, again, other = (plans_for(graph, 3, seed=seed, effort=0.03) for seed in (1, 1, 2))
    assert [plan.routes for plan in first] == [plan.routes for plan in again]
    assert [plan.routes for plan in first] != [plan.routes for plan in other]


@pytest.mark.parametrize("polls", [0, 1, 5, 30, 100])
def test_a_stop_at_any_stage_leaves_a_plan(polls):
    problem = Problem(random_map(0, 25, chords=40), Agents(3, memory=2), Objective(alpha=0.5))
    asked = itertools.count()
    plans = plan_routes(
        problem, np.random.default_rng(0), effort=1e4, should_stop=lambda: next(asked) >= polls
    )
    assert np.isfinite(plans[0].value)
    assert next(asked) < polls + 60


def test_a_map_too_large_for_the_tables_gets_a_greedy_tour(monkeypatch):
    monkeypatch.setattr(stop_graph, "MAX_STOPS", 5)
    assert [(plan.kind, plan.value) for plan in plans_for(builtin.cycle(8), 2)] == [("one shared tour", 3)]


@pytest.mark.parametrize(
    ("file", "targets", "agents", "formula", "value"),
    [
        ("tsplib/burma14.tsp", None, 1, PATROL, 3323),
        ("tsplib/berlin52.tsp", None, 1, PATROL, 7542),
        ("tables/san_francisco.csv", None, 1, PATROL, 36),
        ("patrolling_sim/ctcv.graph", None, 4, RESILIENT, 29),
        ("patrolling_sim/ctcv.graph", "tables/ctcv_targets.csv", 2, PATROL, 240),
    ],
)
def test_real_maps(shared, file, targets, agents, formula, value):
    graph = read_map(shared / "maps" / file, tick=1, targets=targets and shared / "maps" / targets)
    assert plans_for(graph, agents, formula)[0].value <= value
