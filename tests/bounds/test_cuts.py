"""No strategy breaks an inequality of any argument, for any set, and tours meet them with little room."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.bounds.latency import departure_cuts, folded, latency_cuts
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.bounds.second_agent import second_agent_cuts
from ftrv_pipeline.bounds.stand_ins import StandInDemands
from ftrv_pipeline.bounds.steadiness import steadiness_cuts
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from tests.bounds.every_set import examples, least_room
from tests.support.graphs import two_way
from tests.support.strategies import random_graph


def plain_cuts(separation, _):
    return separation.plain_cuts()


def waits(faults):
    return [f"ET(v,{faults})", *(f"MISS(v,{faults},{ticks}*tick)" for ticks in (2, 9, 15))]


@pytest.mark.parametrize(
    ("argument", "agents", "terms", "faults"),
    [
        (plain_cuts, 1, waits(0), 0),
        (plain_cuts, 2, waits(0), 0),
        (latency_cuts, 1, waits(0), 0),
        (latency_cuts, 2, waits(1), 1),
        (departure_cuts, 1, waits(0)[1:], 0),
        (departure_cuts, 2, waits(0)[1:], 0),
        (second_agent_cuts, 2, waits(1), 1),
        (second_agent_cuts, 3, waits(1)[:2], 1),
        (second_agent_cuts, 3, waits(2)[::2], 2),
        (steadiness_cuts, 1, [f"ET(v,0) + {kappa}*sqrt(VT(v,0))" for kappa in (0.1, 1, 9)], 0),
        (steadiness_cuts, 2, ["ET(v,0) + VT(v,0)**0.5", "3*(ET(v,0) + 2*sqrt(VT(v,0))) + 1"], 0),
    ],
)
def test_no_strategy_breaks_a_cut(argument, agents, terms, faults):
    rooms = [least_room(argument, one, term, faults) for one in examples(agents) for term in terms]
    assert 1 - 1e-9 <= min(rooms) < 1.6


@pytest.mark.parametrize(("agents", "faults"), [(2, 1), (3, 1), (3, 2)])
def test_no_strategy_breaks_a_cut_for_stand_ins(agents, faults):
    rooms = [
        least_room(argument, one, f"MISS(v,{faults},{ticks}*tick)", faults, StandInDemands)
        for one in examples(agents)
        for argument, ticks in ((plain_cuts, 7), (plain_cuts, 15), (latency_cuts, 11), (departure_cuts, 11))
    ]
    assert 1 - 1e-9 <= min(rooms) < 1.6


def test_a_deadline_under_a_fault_takes_two_visitors():
    """Twelve vertices, each a tick from the others. Three agents would do, so the survivors prove nothing.

    With two, a visit costs s + 4 and each vertex is owed s, so s is 4/5. That is 1 - 2 MISS.
    """
    names = "ABCDEFGHIJKL"
    graph = Graph(dict.fromkeys(itertools.permutations(names, 2), 1), dict.fromkeys(names, 1.0))
    bound = lower_bound(Problem(graph, Agents(4), Objective("max(MISS(v,1,4) for v in targets)")))
    assert bound == pytest.approx(0.1)


def star_walk(chance):
    """From the centre, the near leaf with a chance, and otherwise the far one."""
    graph = two_way({("O", "A"): 1, ("O", "B"): 2})
    rules = {State((leaf,)): (Move(("O",), 0, 1.0),) for leaf in "AB"}
    rules[State(("O",))] = Move(("A",), 0, chance), Move(("B",), 0, 1 - chance)
    return Strategy(graph, (Team(State(("O",)), rules),))


@pytest.mark.parametrize("kappa", [0.1, 0.5, 2])
def test_no_tuned_coin_breaks_a_cut_or_beats_the_bound_with_kappa(kappa):
    plans = [star_walk(chance) for chance in np.linspace(0.1, 0.9, 9)]
    term = f"ET(v,0) + {kappa}*sqrt(VT(v,0))"
    assert min(least_room(steadiness_cuts, plan, term) for plan in plans) >= 1 - 1e-9
    problem = Problem(plans[0].graph, Agents(1), Objective(kappa=kappa))
    assert lower_bound(problem) <= min(strategy_value(plan, problem.ground) for plan in plans)


def test_kappa_raises_the_bound_on_the_path_as_by_hand():
    """With P = V + 1, the middle needs the rate 1/(2P) from each side, and each such trip is a gap of 4 at
    an end. So the ends, with the rest of the time, have P (1/2 - 1/(2P)) = 1 + penalty (4 - P) / (2P).
    """
    penalty = 2 * (1 + math.sqrt(2))
    period = max(np.roots([1, penalty - 3, -4 * penalty]))
    assert lower_bound(Problem(path(5), Agents(2), Objective(kappa=1))) == pytest.approx(period - 1)


def test_a_deviation_of_another_wait_adds_nothing():
    for other in ("VT(C,0)", "VT(v,1)"):
        objective = Objective(
            f"max(ET(v,0) + sqrt({other}) for v in ends, ET(C,0))", groups={"ends": ["A", "E"]}
        )
        assert lower_bound(Problem(path(5), Agents(2), objective)) == pytest.approx(2)


def test_a_fault_needs_a_second_agent_near_each_end():
    """Rooms at both ends of a long corridor. By counting, one and a half agents would serve each."""
    graph = two_way({("A", "B"): 1, ("B", "C"): 40, ("C", "D"): 1})
    objective = Objective("max(ET(v,1) for v in targets)")
    assert lower_bound(Problem(graph, Agents(3), objective)) > 40
    assert lower_bound(Problem(graph, Agents(4), objective)) <= 1


def test_a_tree_is_folded_into_itself():
    graph = two_way(
        {("out", "O"): 5, ("O", "A"): 2, ("O", "F"): 1, ("F", "B"): 3, ("F", "C"): 4, ("F", "x"): 9}
    )
    inside, members = (np.isin(graph.vertices, list(names))[None] for names in ("OAFBCx", "OABC"))
    assert folded(EdgeArrays(graph), inside, members) == (10, 2)


@pytest.mark.parametrize("seed", range(12))
def test_no_mixture_of_orders_reaches_the_members_sooner_than_the_folded_tree_says(seed):
    """The best chances over the members, by a programme over every gate and order, are at least as good."""
    rng = np.random.default_rng(seed)
    lanes = {(str(rng.integers(n)), str(n)): int(rng.integers(1, 6)) for n in range(1, 7)}
    edges = EdgeArrays(random_graph(rng, 7, longest=5) if seed % 3 == 0 else two_way(lanes | {("2", "5"): 4}))
    inside = np.arange(7) > 0
    members = inside & (np.arange(7) != 1 + seed % 6)
    length, nearest = folded(edges, inside[None], members[None])
    ticks, times = dijkstra(edges.matrix.toarray() + 99 * (np.arange(7) == 0)), []
    for gate in set(edges.heads[edges.tails == 0]):
        for order in itertools.permutations(np.flatnonzero(members)):
            times.append(np.cumsum(ticks[[gate, *order[:-1]], order])[np.argsort(order)])
    assert nearest <= length
    best = linprog(
        [0] * 5 + [-1],
        A_ub=np.c_[-np.array(times), np.ones(len(times))],
        b_ub=np.zeros(len(times)),
        A_eq=[[1] * 5 + [0]],
        b_eq=[1],
    )
    assert 0 < length <= -best.fun + 1e-9
