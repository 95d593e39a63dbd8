"""From the text of a formula to its value for a strategy: by hand, and against the naive evaluator."""

import math
import random

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.exact import evaluate, strategy_value
from ftrv_pipeline.graphs.builtin import cycle
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.objectives.formulas import ground, python_value, tame_term
from tests.support.naive import Naive
from tests.support.strategies import KINDS, random_strategy

# One agent tosses a coin each tick of 2 seconds: stay, or change sides. Half of the time it is at A. From
# B, the ticks to A are geometric, with mean 2 and variance 2: so ET is 4 and VT is 8.
SIDES = Graph({(u, v): 1 for u in "AB" for v in "AB"}, {"A": 3.0, "B": 1.0}, tick=2.0)
TOSS = tuple(Move((side,), 0, 0.5) for side in "AB")
COIN = Strategy(SIDES, (Team(State(("A",)), {State((side,)): TOSS for side in "AB"}),))

# Three agents go round a ring of six, at offsets 0, 1 and 3. A gap of g between visits has waits 0 .. g-1.
# The gaps are 1, 2, 3 with all working; (3, 3), (1, 5), (2, 4) without agent 1, 2, 0; and 6 with one left.
RING = cycle(6)
CONVOY = Strategy(RING, tuple(walk_team(RING, "ABCDEF", offset) for offset in (0, 1, 3)))


def value(strategy, formula, **names):
    return strategy_value(strategy, ground(formula, strategy.graph, strategy.agents, **names))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("max(ET(A,0))", 4),
        ("max(VT(A,0))", 8),
        ("max(MISS(A,0,0))", 1),
        ("max(MISS(A,0,4))", 1 / 4),
        ("max(MISS(A,0,5.9))", 1 / 4),
        ("max(MISS(A,0,3*tick))", 1 / 8),
        ("avg(ET(A,0))", 2),
        ("avg(VT(A,0))", 4),
        ("avg(MISS(A,0,4))", 1 / 8),
        ("avg(ET(A,0)**2)", 8),
        ("avg(w(v) * ET(v,0) for v in targets)", (6 + 2) / 2),
        ("avg(ET(A,0), 10)", 6),
        ("max(w(v) * (ET(v,0) + tick) for v in targets)", 18),
        ("max(ET(A,0) + ET(B,0))", 4),
        ("max(ET(A,0)) + max(ET(B,0))", 8),
        ("max(ET(A,0) * ET(B,0))", 0),
        ("max(ET(A,0) - VT(A,0))", 0),
        ("max(VT(A,0) / (1 + ET(A,0)))", 8 / 5),
        ("max(-1 - ET(A,0))", -1),
        ("max((ET(A,0) - 3)**2)", 9),
        ("max(2**ET(A,0))", 16),
        ("max(sqrt(VT(A,0)))", math.sqrt(8)),
        ("max(log(1 + ET(A,0)))", math.log(5)),
        ("avg(exp(-ET(A,0)))", (1 + math.exp(-4)) / 2),
        ("max(ET(A,0) + kappa*VT(A,0)) + alpha*avg(c*ET(B,0))", 4 + 0.5 * 8 + 3 * 10 * 2),
    ],
)
def test_a_coin_by_hand(formula, expected):
    assert value(COIN, formula, kappa=0.5, alpha=3, constants={"c": 10}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("max(ET(A,0))", 2),
        ("max(ET(A,1))", 4),
        ("max(ET(A,2))", 5),
        ("max(VT(A,2))", 0),
        ("max(MISS(A,1,3))", 1),
        ("max(MISS(A,1,4))", 0),
        ("avg(ET(A,0))", (0 + 1 + 3) / 6),
        ("avg(ET(A,1))", (6 + 10 + 7) / 18),
        ("avg(ET(A,2))", 15 / 6),
        ("avg(MISS(A,1,2))", (0 + 2 + 1) / 18),
        # One surviving agent for both atoms: it is never far from both of two opposite vertices.
        ("max(ET(A,2) + ET(D,2))", 5 + 2),
        # Each f has its own faulty agents. The lone one has just left A, and then the pair waits up to 4.
        ("max(ET(A,2) - ET(A,1))", 5),
        ("max(ET(A,2) + ET(A,1))", 5 + 4),
    ],
)
def test_faults_on_a_ring_by_hand(formula, expected):
    assert value(CONVOY, formula) == pytest.approx(expected, abs=1e-12)


def test_failure_odds_weigh_the_surviving_sets_of_avg_alone():
    odds = {"failure_odds": [1, 2, 5]}
    assert value(CONVOY, "avg(ET(A,1))", **odds) == pytest.approx((1 * 7 + 2 * 6 + 5 * 10) / 6 / 8)
    assert value(CONVOY, "max(ET(A,1))", **odds) == 4


def test_a_division_by_zero_names_the_term():
    with pytest.raises(InputError, match=r"1/ET\('A',0\) is infinite.*division by zero"):
        evaluate(COIN, Objective("max(1/ET(A,0))"))


def test_an_endless_wait_names_the_term():
    found = evaluate(Strategy(SIDES, (walk_team(SIDES, "A"),)), Objective("max(2*ET(B,0))"))
    assert found.value == math.inf
    assert "2*ET('B',0) is infinite" in found.reason


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("agents", [2, 3])
def test_random_formulas_agree_with_the_naive_evaluator(kind, agents):
    rng, finite = random.Random(f"{kind}{agents}"), 0
    for seed in range(9 if agents == 2 else 3):
        strategy = random_strategy(seed, kind, agents=agents, size=3, longest=4 - agents)
        odds = [rng.uniform(0.1, 2) for _ in range(agents)]
        naive, targets = Naive(strategy, odds), list(strategy.graph.targets)
        for operator in ("max", "avg") * 2:
            leaves = [
                shape.format(rng.choice(["v", repr(rng.choice(targets))]), rng.choice([0, *range(agents)]))
                for shape in ("ET({},{})", "VT({},{})", "MISS({},{},2.5)", "w({0})*ET({0},{1})")
            ]
            text = tame_term(rng, leaves, rng.randint(0, 2))
            terms = [python_term(text, v=v, w=strategy.graph.targets.get) for v in targets]
            wanted = getattr(naive, operator)(*terms)
            if math.isfinite(wanted):
                found = value(strategy, f"{operator}({text} for v in targets)", failure_odds=odds)
                assert found == pytest.approx(wanted, rel=1e-6, abs=1e-7), (seed, operator, text)
                finite += 1
    assert finite >= 6


def python_term(text, **names):
    return lambda ET, VT, MISS: python_value(text, ET=ET, VT=VT, MISS=MISS, **names)
