"""Teams whose joint chain is out of reach, against closed forms; and middling ones against that chain."""

import math

import numpy as np
import pytest

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation import dispatch
from ftrv_pipeline.evaluation.exact import evaluate, strategy_value
from ftrv_pipeline.evaluation.independent import branch_and_bound
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.evaluation.periodic import longest_wait
from ftrv_pipeline.evaluation.periodic.residues import contract, shared_periods
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.naive import Naive
from tests.support.strategies import random_strategy

PRIMES = [number for number in range(1000, 1200) if all(number % d for d in range(2, 35))][:16]


def value(strategy, formula):
    return strategy_value(strategy, ground_objective(Objective(formula), strategy.graph, strategy.agents))


def petals(periods, offsets=None):
    """Each agent keeps its own loop through the hub."""
    edges = {}
    for agent, period in enumerate(periods):
        edges["hub", f"far{agent}"], edges[f"far{agent}", "hub"] = period - 1, 1
    graph = Graph(edges, {"hub": 1})
    offsets = offsets or [0] * len(periods)
    return Strategy(graph, tuple(walk_team(graph, ["hub", f"far{a}"], at) for a, at in enumerate(offsets)))


def gamblers(chances):
    """Each agent waits at its own post, and with its chance steps to the hub and back."""
    edges, teams = {}, []
    for agent, p in enumerate(chances):
        post = f"post{agent}"
        edges |= {(post, post): 1, (post, "hub"): 1, ("hub", post): 1}
        rules = {
            State((post,)): (Move((post,), 0, 1 - p), Move(("hub",), 0, p)),
            State(("hub",)): (Move((post,), 0, 1.0),),
        }
        teams.append(Team(State((post,)), rules))
    return Strategy(Graph(edges, {"hub": 1}), tuple(teams))


def test_sixteen_agents_evenly_spaced_on_a_finely_timed_tour():
    names, leg = [f"v{number}" for number in range(160)], 10**7
    graph = Graph(dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), leg), dict.fromkeys(names, 1))
    strategy = Strategy(graph, tuple(walk_team(graph, names, 10 * leg * agent) for agent in range(16)))
    gap, evaluation = 10 * leg, evaluate(strategy, Objective(alpha=1))
    assert (evaluation.et_max, evaluation.sd_max, evaluation.et_r_max) == (gap - 1, 0, 2 * gap - 1)
    assert evaluation.exact and len(evaluation.witnesses[1].faulty) == 1
    assert value(strategy, "max(ET('v0',5))") == 6 * gap - 1
    # The next agent is the faulty one in one case of 16.
    assert value(strategy, "avg(ET('v0',1))") == pytest.approx((gap - 1) / 2 + gap / 16, rel=1e-12)


def test_sixteen_tours_of_co_prime_lengths():
    strategy = petals(PRIMES)
    evaluation = evaluate(strategy)
    assert (evaluation.value, evaluation.et_r_max, evaluation.exact) == (PRIMES[0] - 1, PRIMES[1] - 1, True)
    assert value(strategy, "max(ET('hub',4))") == PRIMES[4] - 1
    assert value(strategy, "max(ET('hub',0) + ET('far0',0))") == 2 * PRIMES[0] - 3
    outlasts = [math.prod((p - 1 - t) / p for p in PRIMES) for t in range(PRIMES[0])]
    assert value(strategy, "avg(ET('hub',0))") == pytest.approx(sum(outlasts))
    assert value(strategy, "avg(MISS('hub',0,50))") == pytest.approx(outlasts[50])
    assert wait_percentiles(strategy, (0.95,)) == {"hub": (PRIMES[0] - 1,)}


def test_a_common_divisor_keeps_tours_from_ever_leaving_together():
    # Visits fall on multiples of 10 but for those of the shortest tour, which fall 5 later. The two shortest
    # tours are equal, so one's gap is cut by the other's visit.
    periods = [10 * p for p in (PRIMES[0], *PRIMES[:5])]
    assert evaluate(petals(periods, [5, 0, 0, 0, 0, 0])).value == periods[0] - 5 - 1


@pytest.mark.parametrize("periods", [(4, 6, 9), (6, 10, 15), (8, 8, 12, 5)])
def test_tours_with_tangled_periods(without_joint_chains, periods):
    strategy = petals(periods, list(range(1, 1 + len(periods))))
    naive = Naive(strategy)
    for f in range(len(periods)):
        assert value(strategy, f"max(ET('hub',{f}))") == naive.max(lambda E, V, M, f=f: E("hub", f))
        expected = naive.avg(lambda E, V, M, f=f: E("hub", f) ** 2)
        assert value(strategy, f"avg(ET('hub',{f})**2)") == pytest.approx(expected)


def test_phases_that_cannot_be_tabulated_give_a_bound(without_joint_chains, monkeypatch):
    strategy = petals((12, 18), (0, 3))
    assert evaluate(strategy).value == 11
    monkeypatch.setattr(longest_wait, "MAX_ROWS", 1)
    evaluation = evaluate(petals((12, 24), (0, 6)))
    assert evaluation.value == 11 and "value" in evaluation.bounds and not evaluation.exact


def test_an_average_over_too_many_ticks_is_refused():
    with pytest.raises(TooLargeError, match=r"Raise graph\.tick"):
        value(petals([10**8 + p for p in (7, 37, 39)]), "avg(ET('hub',0))")


@pytest.mark.parametrize("agents", [2, 16, 64])
def test_many_random_agents_on_one_target(agents):
    # From the posts, the wait is geometric. All are at their posts for the share `away` of the time.
    chances = [0.01 + 0.0005 * agent for agent in range(agents)]
    none, away = math.prod(1 - p for p in chances), math.prod(1 / (1 + p) for p in chances)
    strategy = gamblers(chances)
    evaluation = evaluate(strategy)
    assert evaluation.exact
    assert evaluation.value == pytest.approx(1 / (1 - none), rel=1e-8)
    assert evaluation.sd_max == pytest.approx(math.sqrt(none) / (1 - none), rel=1e-7)
    assert evaluation.et_r_max == pytest.approx(1 / (1 - none / (1 - chances[-1])), rel=1e-8)
    assert value(strategy, "max(MISS('hub',0,7))") == pytest.approx(none**7)
    assert value(strategy, "avg(ET('hub',0))") == pytest.approx(away / (1 - none))
    assert value(strategy, "avg(VT('hub',0))") == pytest.approx(away * none / (1 - none) ** 2)
    assert wait_percentiles(strategy, (0.95,))["hub"] == (math.ceil(math.log(0.05) / math.log(none)),)


def test_waits_too_long_for_curves_go_to_the_joint_chain_or_are_bounded(monkeypatch):
    monkeypatch.setattr(dispatch, "SMALL_CHAIN", 0)
    evaluation = evaluate(gamblers([1e-7] * 2))
    assert evaluation.exact and evaluation.value == pytest.approx(1 / (1 - (1 - 1e-7) ** 2))
    monkeypatch.setattr(dispatch, "LAST_RESORT", 0)
    evaluation = evaluate(gamblers([1e-7] * 2))
    assert "value" in evaluation.bounds and evaluation.value == pytest.approx(1e7)


FORMULAS = [
    "max(ET(v,0) + sqrt(VT(v,0)) for v in targets)",
    "max(VT(v,0) - ET(v,0) for v in targets)",
    "max(MISS(v,0,9) for v in targets)",
    "avg(VT(v,0) for v in targets)",
    "avg(sqrt(ET(v,0)) for v in targets)",
]


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_curves_against_the_joint_chain_and_bounds_above_it(seed, monkeypatch):
    strategy = random_strategy(seed, "autonomous", agents=3, size=5, longest=2)
    monkeypatch.setattr(dispatch, "SMALL_CHAIN", 10**6)
    expected = [value(strategy, formula) for formula in FORMULAS]
    monkeypatch.setattr(dispatch, "SMALL_CHAIN", 0)
    monkeypatch.setattr(dispatch, "LAST_RESORT", 0)
    assert [value(strategy, formula) for formula in FORMULAS] == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(branch_and_bound, "MAX_LEAF", 4)
    monkeypatch.setattr(dispatch, "WORK", 3 * 10**6)
    hurried = [evaluate(strategy, Objective(formula)) for formula in FORMULAS]
    assert any("value" in evaluation.bounds for evaluation in hurried)
    for evaluation, exact in zip(hurried, expected, strict=True):
        assert evaluation.value >= exact - 1e-6 * abs(exact)
        assert "value" in evaluation.bounds or evaluation.value == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_contraction_against_the_whole_period(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 16, size=4).tolist()
    tables = [rng.random((length, 2)) for length in lengths]
    rows = np.array([table[np.arange(math.lcm(*lengths)) % len(table)] for table in tables])
    assert contract(tables, np.multiply, np.mean) == pytest.approx(rows.prod(axis=0).mean(axis=0))
    assert contract(tables, np.minimum, np.max) == pytest.approx(rows.min(axis=0).max(axis=0))


def test_shared_periods():
    assert shared_periods([12, 18, 35, 5, 11]) == [6, 6, 5, 5, 1]
