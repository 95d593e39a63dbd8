"""Every strategy of a space under a clearance is free of conflicts, even the one that takes every move."""

from dataclasses import replace

import numpy as np
import pytest

from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.spaces.apart import cut_apart
from ftrv_pipeline.descent.spaces.phases import common_area, phase_spaces, space_around
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.space import Point
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.conflicts import find_conflicts, keeps_clear
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.strategies.collisions import brute_force
from tests.support.graphs import two_way
from tests.support.strategies import random_graph

PATH = two_way(dict.fromkeys(["ab", "bc", "cd", "de"], 1))
RING = two_way(dict.fromkeys(["ab", "bc", "cd", "de", "ef", "fa"], 1))


def setting(graph, clearance, count=2, coordinated=True, alpha=0.0):
    agents = Agents(count, coordinated=coordinated, memory=1, clearance=clearance)
    problem = Problem(graph, agents, Objective(alpha=alpha)).planning
    places = Places(problem.graph)
    shapes = shapes_for(places, agents, range(count), [common_area(problem, places)] * count)
    return problem, places, compile_program(problem.ground), shapes


def with_every_move(space):
    moves = np.arange(len(space.full.moves))
    point = Point(0.0, moves, space.full.normalised(np.ones(len(moves))), 0)
    return Strategy(space.places.graph, space.teams(point))


def fullest(*arguments, **keywords):
    return [with_every_move(space) for space in phase_spaces(*setting(*arguments, **keywords))]


def visited(team):
    return "".join(sorted({vertex for state in team.rules for vertex in state.at}))


def test_no_space_of_a_random_map_holds_a_conflict():
    checked = 0
    for seed in range(18):
        graph = replace(random_graph(np.random.default_rng(seed), 6, longest=1 + seed % 4), tick=1.0)
        for strategy in fullest(graph, seed % 3, coordinated=seed % 5 > 0):
            checked += 1
            assert not find_conflicts(strategy, seed % 3)
    assert checked >= 12


def test_on_a_path_the_agents_keep_their_order_and_every_safe_move():
    (strategy,) = fullest(PATH, 0)
    rules = strategy.teams[0].rules
    assert not brute_force(strategy, 0)
    assert {"".join(sorted(state.at)) for state in rules} == {
        a + b for a in "abcde" for b in "abcde" if a < b
    }
    # From b and c, of nine joint moves two end at one vertex, and one is a swap.
    assert [len(moves) for state, moves in rules.items() if set(state.at) == {"b", "c"}] == [6]
    assert fullest(PATH, 0, alpha=0.5) == [] and fullest(PATH, 0, count=6) == []


def test_an_agent_may_follow_another_at_just_over_the_margin():
    graph = Graph({("a", "b"): 3, ("b", "c"): 3, ("c", "a"): 2}, {"a": 1})
    for margin in (2, 3, 4):
        (strategy,) = fullest(graph, margin, alpha=0.5)
        assert not brute_force(strategy, margin) and find_conflicts(strategy, margin + 1)


def test_a_team_keeps_apart_in_a_lift_and_at_an_inspection():
    positions = {name: Position(at, 0, str(name > "b")) for at, name in enumerate("abcde")}
    (strategy,) = fullest(replace(PATH, positions=positions, dwell={"d": 3}), 1)
    assert not find_conflicts(strategy, 1)


def test_autonomous_agents_get_own_areas_or_share_a_vertex_out_of_step():
    found = fullest(PATH, 0, coordinated=False)
    assert not any(brute_force(strategy, 0) for strategy in found)
    areas = [sorted(map(visited, strategy.teams)) for strategy in found]
    assert ["abc", "cde"] in areas and (["ab", "cde"] in areas or ["abc", "de"] in areas)


def test_autonomous_agents_can_cover_for_each_other_on_one_way_lanes():
    edges = dict.fromkeys([tuple(lane) for lane in ["ab", "ac", "bd", "cd", "de", "ea"]], 1)
    (strategy,) = fullest(Graph(edges, dict.fromkeys("abcde", 1)), 1, coordinated=False, alpha=0.5)
    assert not brute_force(strategy, 1) and not any(team.deterministic for team in strategy.teams)


@pytest.mark.parametrize("coordinated", [True, False])
def test_a_space_is_built_only_around_teams_that_are_clear(coordinated):
    problem, *rest = setting(RING, 1, coordinated=coordinated)
    apart = [walk_team(problem.graph, "ab"), walk_team(problem.graph, "de")]
    strategy = with_every_move(space_around(*rest, apart))
    assert not brute_force(strategy, 1) and set("".join(map(visited, strategy.teams))) == set("abcdef")
    assert space_around(*rest, [apart[0], apart[0]]) is None


def test_contested_vertices_are_shared_out():
    places = Places(RING)
    first, second, everywhere = places.mask([0]), places.mask([3]), np.ones(6, bool)
    areas = cut_apart(places, [first, second], [everywhere] * 2)
    assert [np.flatnonzero(area).tolist() for area in areas] == [[0, 1, 5], [2, 3, 4]]
    assert cut_apart(places, [first, first | second], [everywhere] * 2) is None


def test_no_space_lets_bodies_touch_or_two_agents_into_a_zone():
    checked = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        ring = two_way({lane: int(rng.integers(1, 4)) for lane in ("ab", "bc", "cd", "de", "ef", "fa")})
        points = {vertex: Position(*rng.uniform(0, 6, 2)) for vertex in ring.vertices}
        zones = {"door": frozenset({("a", "b"), ("d", "d")})} if seed % 2 else {}
        graph = replace(ring, positions=points, radius=0.3, zones=zones, dwell={"c": 3 * (seed % 4 == 0)})
        for strategy in fullest(graph, seed % 3):
            checked += 1
            assert keeps_clear(strategy, seed % 3)
    assert checked >= 8
