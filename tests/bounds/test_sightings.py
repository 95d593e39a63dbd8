"""The intruder who sees the agents, against every walk and every configuration."""

import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from ftrv_pipeline.bounds import sightings
from ftrv_pipeline.bounds.demands import Atoms, Demands
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from tests.support.graphs import two_way
from tests.support.strategies import random_graph


def intruder(graph, agents, deadline, faults=0):
    return Problem(
        graph, Agents(agents), Objective(f"max(w(v) * MISS(v,{faults},{deadline}*tick) for v in targets)")
    )


def walks(graph, vertex, ticks):
    """The vertices of every walk that ends in time."""
    if ticks < 0:
        return {frozenset()}
    ahead = (walks(graph, head, ticks - graph.edges[vertex, head]) for head in graph.successors[vertex])
    return {rest | {vertex} for found in ahead for rest in found}


def one_look(graph, options):
    """The least worst weighted miss, if each agent draws one of its walks."""
    columns = [(agent, walk) for agent, own in enumerate(options) for walk in own]
    return linprog(
        [0] * len(columns) + [1],
        A_ub=[[-(v in walk) for _, walk in columns] + [-1 / weight] for v, weight in graph.targets.items()],
        b_ub=[-1] * len(graph.targets),
        A_eq=[[agent == own for own, _ in columns] + [0] for agent in range(len(options))],
        b_eq=[1] * len(options),
    ).fun


def by_brute_force(graph, agents, deadline, faults):
    """The least value at which the edges that some configuration allows can serve the targets."""
    values = {}
    for (tail, head), ticks in graph.edges.items():
        values[tail, head] = min(
            max(one_look(graph, working) for working in itertools.combinations(options, agents - faults))
            for others in itertools.combinations_with_replacement(graph.vertices, agents - 1)
            for options in [
                [walks(graph, head, deadline - ticks + 1), *(walks(graph, v, deadline) for v in others)]
            ]
        )
    for value in sorted({*values.values(), *graph.targets.values()}):
        allowed = nx.DiGraph(edge for edge in values if values[edge] <= value)
        wanted = {target for target, weight in graph.targets.items() if weight > value + 1e-9}
        parts = [
            part for part in nx.strongly_connected_components(allowed) if len(part) > 1 and part & wanted
        ]
        if wanted <= set().union(*parts) and len(parts) * (faults + 1) <= agents:
            return value
    raise AssertionError("the heaviest weight is always a value")


def alone(problem, faults):
    edges = EdgeArrays(problem.graph)
    demands = Demands(Atoms(problem.ground.summands[0].families), problem.ground, faults)
    return sightings.sighting_bound(edges, demands, 0.0, math.inf)


@pytest.mark.parametrize(
    ("seed", "agents", "faults"), [(n, 1, 0) for n in range(6)] + [(6, 2, 0), (10, 2, 0), (8, 2, 1)]
)
def test_the_argument_proves_what_brute_force_does(monkeypatch, seed, agents, faults):
    graph, deadline = (
        random_graph(np.random.default_rng(seed), 5 - faults),
        6 - 2 * (agents - faults) + seed % 2,
    )
    problem, wanted = (
        intruder(graph, agents, deadline, faults),
        by_brute_force(graph, agents, deadline, faults),
    )
    assert 0 < alone(problem, faults) == pytest.approx(wanted, abs=1e-5)
    for limit, low in (("MAX_CHOICES", 1), ("MAX_TABLE", 200), ("PROGRAMMES", 2)):
        with monkeypatch.context() as patch:
            patch.setattr(sightings, limit, low)
            assert alone(problem, faults) <= wanted + 1e-9


def test_in_the_middle_of_a_path_an_agent_must_choose_an_end():
    """With 5 ticks it reaches only one, and it has to pass the middle. A coin there attains one half."""
    graph = replace(path(5), targets={"A": 1, "E": 1})
    rules = {State(("C",)): (Move(("B",), 0, 0.5), Move(("D",), 0, 0.5))}
    for near, end in ("BA", "DE"):
        rules |= {State((near,)): (Move((end,), 0, 1),), State((end,)): (Move((near,), 1, 1),)}
        rules[State((near,), 1)] = (Move(("C",), 0, 1),)
    problem = intruder(graph, 1, 5)
    assert strategy_value(Strategy(graph, (Team(State(("C",)), rules),)), problem.ground) == 0.5
    assert lower_bound(problem) == pytest.approx(0.5)


def test_an_agent_is_bound_to_a_lane_but_not_to_an_inspection():
    assert lower_bound(intruder(two_way({("A", "B"): 5}), 1, 8)) == pytest.approx(1)
    # The agent leaves A at random before the dwell is over, which is what keeps B from being lost for sure.
    graph = replace(two_way({("A", "B"): 1}), dwell={"A": 4})
    rules = {
        State(("A",)): (Move(("A",), 0, 0.5), Move(("B",), 0, 0.5)),
        State(("B",)): (Move(("A",), 0, 1),),
    }
    problem = Problem(graph, Agents(1), Objective("max(MISS(A,0,30), MISS(B,0,2))"))
    value = strategy_value(Strategy(graph, (Team(State(("B",)), rules),)), problem.ground)
    assert lower_bound(problem) <= value < 0.7
