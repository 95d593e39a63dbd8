from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.objectives.objective import AVERAGE, INTRUDER, PATROL, Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.clearance.annealer import Annealer
from ftrv_pipeline.routing.clearance.planner import clear_routes
from ftrv_pipeline.routing.clearance.surroundings import surroundings
from ftrv_pipeline.routing.costs import gap_costs, named_vertices
from ftrv_pipeline.routing.route_set import Route
from ftrv_pipeline.strategies.conflicts import find_conflicts, keeps_clear
from ftrv_pipeline.strategies.inspections import on_map
from ftrv_pipeline.strategies.walks import walk_ticks
from tests.strategies.collisions import brute_force
from tests.support.graphs import two_way
from tests.support.strategies import random_graph

FAULTS = Objective(alpha=0.5)
STAR = two_way({"oa": 2, "ob": 2, "oc": 6})


def shared_tour(problem):
    """All agents on one walk through the targets, evenly spaced."""
    graph, count = problem.graph, problem.agents.count
    lanes, stops = nx.DiGraph(list(graph.edges)), sorted(graph.targets)
    legs = zip(stops, stops[1:] + stops[:1], strict=True)
    walk = tuple(vertex for leg in legs for vertex in nx.shortest_path(lanes, *leg)[:-1])
    offsets = tuple(rank * walk_ticks(graph, walk) // count for rank in range(count))
    return [Route(walk, offsets, tuple(range(count)))]


def cleared(graph, agents, objective=FAULTS, seed=0, **settings):
    """What comes of a shared tour that has conflicts. Its value of 0 keeps the search from resting early."""
    problem = Problem(graph, agents, objective).planning
    start = assemble(problem, shared_tour(problem))
    assert find_conflicts(start.strategy, agents.clearance)
    return clear_routes(problem, [replace(start, value=0.0)], np.random.default_rng(seed), **settings)


@pytest.mark.parametrize("clearance", [0, 1, 3])
def test_a_dead_end_sets_the_spacing(clearance):
    # Another agent reaches c only after the last has come out, the clearance has passed, and it has gone in.
    gap = 6 + clearance + 1 + 6
    best = cleared(STAR, Agents(2, clearance=clearance))[0]
    assert best.value == (gap - 1) + 0.5 * (2 * gap - 1)
    assert not brute_force(best.strategy, clearance)


def test_an_agent_steps_into_a_room_that_is_no_target_to_let_another_pass():
    graph = two_way({"ab": 2, "bc": 2, "br": 1}, targets="ac")
    best = cleared(graph, Agents(2, clearance=0))[0]
    assert "r" in best.routes[0].walk and not brute_force(best.strategy, 0)


def test_agents_that_need_no_cover_split_a_path():
    graph = two_way(dict.fromkeys(["ab", "bc", "cd", "de", "ef"], 2))
    best = cleared(graph, Agents(2, clearance=50), Objective(PATROL))[0]
    assert best.value == 8 and sorted(sorted(set(group.walk)) for group in best.routes) == [
        [*"abc"],
        [*"def"],
    ]


def test_a_crowd_on_a_tree_finds_places_to_wait():
    # Four agents on seven vertices must all move, since one that parks at a leaf keeps its cover away.
    graph = two_way({"ao": 1, "bo": 1, "op": 1, "pc": 1, "pq": 3, "qd": 3})
    best = cleared(graph, Agents(4, clearance=0), effort=3)[0]
    assert np.isfinite(best.value) and not brute_force(best.strategy, 0)


def test_one_way_loops_take_turns_at_their_hub():
    edges = {("o", "a"): 3, ("a", "o"): 3, ("o", "b"): 2, ("b", "c"): 2, ("c", "o"): 2}
    best = cleared(Graph(edges, dict.fromkeys("abc", 1)), Agents(2, clearance=1))[0]
    assert best.value == 7 + 0.5 * 15 and not brute_force(best.strategy, 1)


@pytest.mark.parametrize(
    "objective",
    [Objective(PATROL), Objective(AVERAGE), Objective(INTRUDER, constants={"deadline": 9}), FAULTS],
    ids=["patrol", "average", "intruder", "faults"],
)
def test_every_objective_is_served_with_weights_and_dwell(objective):
    graph = replace(STAR, targets={"a": 3, "b": 1, "c": 1}, dwell={"a": 2, "c": 3})
    plans = cleared(graph, Agents(2 + (objective != FAULTS), clearance=1), objective, effort=0.5)
    assert plans and np.isfinite(plans[0].value)
    assert not any(brute_force(on_map(graph.with_stays(graph.vertices), one.strategy), 1) for one in plans)


@pytest.mark.parametrize(("coordinated", "memory"), [(True, 1), (False, 5), (False, (6, 7))])
def test_the_memory_cap_holds(coordinated, memory):
    agents = Agents(2, coordinated=coordinated, memory=memory, clearance=1)
    best = cleared(STAR, agents)[0]
    assert best.fits and best.value == 13 + 0.5 * 27 and not brute_force(best.strategy, 1)
    assert all(team.memory <= cap for team, cap in zip(best.strategy.teams, agents.caps, strict=True))


def test_agents_are_kept_apart_at_a_crossing():
    positions = dict(
        zip("abcd", [Position(0, 0), Position(1, 1), Position(1, 0), Position(0, 1)], strict=True)
    )
    edges = {("a", "b"): 3, ("b", "c"): 2, ("c", "d"): 3, ("d", "a"): 2}
    graph = Graph(edges, dict.fromkeys("abcd", 1), positions=positions)
    best = cleared(graph, Agents(2, clearance=0))[0]
    assert not find_conflicts(best.strategy) and not brute_force(best.strategy, 0)


def test_where_all_must_be_in_one_lift_there_is_no_plan():
    positions = {name: Position(0, 0, name) for name in "abcd"}
    graph = replace(two_way({"ab": 1, "bc": 1, "cd": 1}), positions=positions)
    assert cleared(graph, Agents(2, clearance=0), Objective(PATROL), effort=0.3) == []


def test_the_seed_fixes_the_plans_and_a_stop_still_leaves_one():
    agents = Agents(3, clearance=1)
    once, again = ([one.routes for one in cleared(STAR, agents, seed=4, effort=0.3)] for _ in range(2))
    assert once == again
    assert not brute_force(cleared(STAR, Agents(2, clearance=1), should_stop=lambda: True)[0].strategy, 1)


def test_nothing_is_returned_where_agents_cannot_pass():
    assert cleared(two_way({"ab": 1, "bc": 1}), Agents(2, clearance=0), effort=0.3) == []


def random_site(seed):
    """A random map. Every other one has positions and bodies, and every third has inspections."""
    rng = np.random.default_rng(seed)
    graph = replace(random_graph(rng, 7, longest=4), tick=1.0)
    if seed % 2:
        positions = {vertex: Position(*rng.uniform(0, 4, 2).tolist()) for vertex in graph.vertices}
        graph = replace(graph, positions=positions, radius=0.2)
    inspected = sorted(graph.targets)[: 2 * (seed % 3 == 0)]
    return replace(graph.with_stays(inspected), dwell=dict.fromkeys(inspected, 2))


def test_the_annealing_counts_conflicts_and_gaps_as_the_exact_methods_do():
    verdicts = []
    for seed in range(60):
        rng, margin = np.random.default_rng(seed), seed // 2 % 3
        objective = Objective(AVERAGE) if seed % 5 == 0 else FAULTS
        problem = Problem(random_site(seed), Agents(2 + seed // 6 % 2, clearance=margin), objective).planning
        named, start = named_vertices(problem.ground), shared_tour(problem)
        stop_graph = surroundings(problem.graph, named, [start[0].walk])
        annealer = Annealer(problem, stop_graph, gap_costs(problem.ground, 99), np.ones(len(named)), margin)
        plan = annealer.respaced(annealer.timed_routes(start, in_step=True), 1.5, rng)
        work = 30_000 * (seed % 4 // 2)
        end, _ = annealer.run(plan, work, seed, value=50, ends_when_clear=False, free_spacing=seed % 8 == 7)
        if not plan.routes["negative"].any():
            exact = assemble(problem, annealer.routes(plan))
            verdicts.append(keeps_clear(exact.strategy, margin))
            assert verdicts[-1] == (not end.penalties.any())
            assert not verdicts[-1] or end.last_value == pytest.approx(exact.value)
    assert 10 < sum(verdicts) < len(verdicts) - 10
