"""How much work the route search does, and what it passes on meanwhile."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing import first_routes, planner
from ftrv_pipeline.routing.rounds import RoundWork, rounds, usual_budget
from tests.routing.cases import random_map
from tests.support.graphs import two_way


def planned(problem, **settings):
    return planner.plan_routes(problem, np.random.default_rng(0), **settings)


@pytest.fixture
def budget(monkeypatch):
    budget = Budget()
    monkeypatch.setattr(planner, "Budget", lambda **_: budget)
    return budget


def ring_of_rooms(size):
    """Its shortest tour takes 8 ticks for each room. A greedy walk leaves the rooms for a second lap."""
    ring = {(f"v{n}", f"v{(n + 1) % size}"): 2 for n in range(size)}
    return two_way(ring | {(f"v{n}", f"room{n}"): 3 for n in range(size)})


def test_rounds_double_until_the_effort_is_given_out():
    assert [one.walks for one in rounds(RoundWork(1, 2), 10)] == [2, 4, 8, 6]
    assert [one.splits for one in itertools.islice(rounds(RoundWork(1, 2), 1e308), 3)] == [1, 2, 4]


def test_stages_that_gain_nothing_end_early(budget):
    assert planned(Problem(builtin.cycle(40), Agents(1)))[0].value == 39
    assert budget.spent < sum(usual_budget(40, 1, 1, True)) / 3


def test_a_deadline_that_no_tour_comes_near_gets_a_brief_look(budget):
    problem = Problem(ring_of_rooms(50), Agents(2), Objective("max(MISS(v,0,50) for v in targets)"))
    assert planned(problem)[0].value == 1
    assert budget.spent < sum(usual_budget(100, 2, 3, True)) / 10


@pytest.mark.parametrize(("deadline", "value"), [(8 * 12 - 1, 0), (8 * 12 - 2, 1)])
def test_a_deadline_that_only_the_shortest_tour_meets_is_met(deadline, value):
    problem = Problem(ring_of_rooms(12), Agents(1), Objective(f"max(MISS(v,0,{deadline}) for v in targets)"))
    offered = []
    assert planned(problem, offer=offered.append)[0].value == value
    assert offered[0].value == 1


def test_each_offer_is_better_and_the_last_is_the_result():
    offered = []
    best = planned(Problem(random_map(0, 25, 9, 40), Agents(3)), effort=0.2, offer=offered.append)[0]
    values = [routes.value for routes in offered]
    assert values == sorted(values, reverse=True)
    assert values[0] > values[-1] == best.value


@pytest.mark.parametrize(("alpha", "kind"), [(0, "one tour per agent"), (1, "2 tours with 3 and 2 agents")])
def test_a_shared_tour_with_many_rules_is_preceded_by_its_arcs(monkeypatch, alpha, kind):
    monkeypatch.setattr(first_routes, "_QUICK_RULES", 50)
    problem = Problem(builtin.cycle(30), Agents(5), Objective(alpha=alpha))
    (arcs,) = planned(problem, out_of_time=lambda _: True)
    assert arcs.kind == kind
    assert 5 + 11 * alpha < arcs.value < math.inf
    offered = []
    planned(problem, offer=offered.append, should_stop=lambda: len(offered) > 1)
    assert [routes.value for routes in offered] == [arcs.value, 5 + 11 * alpha]


def test_inspections_lengthen_the_tour_and_not_the_search(budget):
    graph = ring_of_rooms(8)
    assert planned(Problem(graph, Agents(1)))[0].value == 8 * 8 - 1
    without = budget.spent
    dwell = {vertex: 60 for vertex in graph.vertices if vertex.startswith("room")}
    inspected = replace(graph.with_stays(dwell), dwell=dwell)
    assert planned(Problem(inspected, Agents(1)).planning)[0].value == 8 * 8 + 8 * 60 - 1
    assert budget.spent - without < 1.5 * without
