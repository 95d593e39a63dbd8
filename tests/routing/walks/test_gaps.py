import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.costs import agents_needed, gap_costs, named_vertices, urgencies
from ftrv_pipeline.routing.route_set import Route
from ftrv_pipeline.routing.stop_graph import build_stop_graph
from ftrv_pipeline.routing.walks.annealing import WalkProblem
from ftrv_pipeline.routing.walks.edits import edit_choices
from ftrv_pipeline.routing.walks.encoding import StopRoute
from ftrv_pipeline.routing.walks.pool import WalkSearch
from tests.routing.cases import random_map
from tests.support.graphs import two_way
from tests.support.naive import Naive

TERMS = [
    ("max", "ET(v,0) + sqrt(VT(v,0))", lambda v, ET, MISS: ET(v, 0)),
    ("max", "ET(v,1)", lambda v, ET, MISS: ET(v, 1)),
    ("max", "ET(v,2) * ET(v,2)", lambda v, ET, MISS: ET(v, 2) ** 2),
    ("max", "MISS(v,1,4)", lambda v, ET, MISS: MISS(v, 1, 4)),
    ("avg", "ET(v,0)", lambda v, ET, MISS: ET(v, 0)),
    ("avg", "MISS(v,0,1)", lambda v, ET, MISS: MISS(v, 0, 1)),
]


@given(st.integers(0, 10_000), st.sampled_from(TERMS))
def test_the_cost_of_the_gaps_is_the_value_of_the_routes(seed, term):
    (operator, text, reference), rng = term, np.random.default_rng(seed)
    graph = random_map(seed, 4, longest=2)
    problem = Problem(graph, Agents(3), Objective(f"{operator}(w(v) * ({text}) for v in targets)"))
    stops = named_vertices(problem.ground).tolist()
    stop_graph = build_stop_graph(graph, stops, Budget())
    routes = []
    for agents in ((0, 2), (1,)):
        walk = stop_graph.with_passed_stops(rng.permutation(len(stops)))
        routes.append(StopRoute(walk, agents, tuple(rng.integers(stop_graph.length(walk), size=len(agents)))))
    costs = gap_costs(problem.ground, 10)
    walk_problem = WalkProblem(stop_graph.legs, costs, agents_needed(costs), edit_choices(np.ones(3)))
    value = WalkSearch(stop_graph, walk_problem, rng, Budget()).estimate(tuple(routes)).value

    on_graph = [Route(stop_graph.vertices(walk), offsets, agents) for walk, agents, offsets in routes]
    terms = [lambda ET, VT, MISS, v=v, w=w: w * reference(v, ET, MISS) for v, w in graph.targets.items()]
    assert value == pytest.approx(getattr(Naive(assemble(problem, on_graph).strategy), operator)(*terms))


def costs_of(formula):
    graph = two_way({"AB": 1, "BC": 1}, {"A": 1.0, "B": 4.0, "C": 2.0})
    return gap_costs(Problem(graph, Agents(3), Objective(formula)).ground, 4)


def test_a_vertex_needs_one_agent_more_than_may_fail_unless_it_can_be_given_up():
    assert agents_needed(costs_of("max(ET(A,0)) + max(ET(B,2)) + max(MISS(C,1,3))")).tolist() == [1, 3, 0]


def test_urgency_follows_the_weight():
    assert urgencies(costs_of("max(w(v) * ET(v,0) for v in targets)"), 3).tolist() == [0.25, 1, 0.5]
