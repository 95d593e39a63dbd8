"""Every atom and operator, by every method, against the dense chain of all agents."""

import math
from functools import cache

import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.exact import evaluate, strategy_value
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective
from tests.support.naive import Naive
from tests.support.strategies import KINDS, random_strategy

# Each term as a formula and as a function. It ranges over the targets v, and u is the last of them.
TERMS = {
    "ET(v,0)": lambda E, V, M, v, u: E(v, 0),
    "VT(v,0)": lambda E, V, M, v, u: V(v, 0),
    "MISS(v,0,3)": lambda E, V, M, v, u: M(v, 0, 3),
    "ET(v,1) + 2*sqrt(VT(v,1))": lambda E, V, M, v, u: E(v, 1) + 2 * np.sqrt(V(v, 1)),
    "MISS(v,1,4) - MISS(v,1,1)/2": lambda E, V, M, v, u: M(v, 1, 4) - M(v, 1, 1) / 2,
    "3*ET(v,0) - VT(v,0) + MISS(u,1,2)": lambda E, V, M, v, u: 3 * E(v, 0) - V(v, 0) + M(u, 1, 2),
    "-(ET(v,0) - 2.2)**2": lambda E, V, M, v, u: -((E(v, 0) - 2.2) ** 2),
    "ET(v,0) + ET(u,0)": lambda E, V, M, v, u: E(v, 0) + E(u, 0),
    "ET(v,0) * exp(-ET(u,1))": lambda E, V, M, v, u: E(v, 0) * np.exp(-E(u, 1)),
    "log(1 + ET(v,0)) / (1 + MISS(u,0,2))": lambda E, V, M, v, u: np.log(1 + E(v, 0)) / (1 + M(u, 0, 2)),
    "1 / (1 + ET(v,1))": lambda E, V, M, v, u: 1 / (1 + E(v, 1)),
    "MISS(v,2,5) + MISS(u,1,2)": lambda E, V, M, v, u: M(v, 2, 5) + M(u, 1, 2),
    "MISS(v,2,5)": lambda E, V, M, v, u: M(v, 2, 5),
}
SEEDS = range(20)
FIRST_WITH_DWELL = 12


@cache
def example(seed):
    """A strategy of two or three agents whose dense chain is small, with its failure odds."""
    agents, kind = 2 + seed // len(KINDS) % 2, KINDS[seed % len(KINDS)]
    for attempt in range(100 * seed, 100 * seed + 100):
        dwell = 3 * (seed >= FIRST_WITH_DWELL)
        strategy = random_strategy(attempt, kind, agents=agents, size=6 - agents - bool(dwell), dwell=dwell)
        odds = [1.0, 3.0, 0.5][:agents]
        naive = Naive(strategy, odds)
        inspects = all(not naive.waiting(v, ()).all() for v in strategy.graph.targets)
        if 8 <= naive.size <= 300 and inspects and bool(dwell) == bool(strategy.graph.dwell):
            return strategy, odds, naive
    raise AssertionError("no example of a fitting size")


@cache
def expected(seed, operator, text):
    strategy, _, naive = example(seed)
    *_, last = targets = list(strategy.graph.targets)
    value = getattr(naive, operator)(*(lambda *atoms, v=v: TERMS[text](*atoms, v, last) for v in targets))
    return value if math.isfinite(value) else math.inf


def objective_for(seed, operator, text):
    strategy, odds, _ = example(seed)
    formula = f"{operator}({text} for v in targets for u in last)"
    return Objective(formula, groups={"last": list(strategy.graph.targets)[-1:]}, failure_odds=odds)


def terms_for(strategy):
    return [text for text in TERMS if strategy.agents > 2 or "v,2" not in text]


@pytest.fixture(params=["small", "as_if_large"])
def method(request):
    if request.param == "as_if_large":
        request.getfixturevalue("without_joint_chains")


@pytest.mark.parametrize("operator", ["max", "avg"])
@pytest.mark.parametrize("seed", SEEDS)
def test_values(method, seed, operator):
    strategy, _, _ = example(seed)
    for text in terms_for(strategy):
        ground = ground_objective(objective_for(seed, operator, text), strategy.graph, strategy.agents)
        value = strategy_value(strategy, ground)
        assert value == pytest.approx(expected(seed, operator, text), rel=1e-6, abs=1e-6), text


@pytest.mark.parametrize("seed", SEEDS)
def test_table_of_waits(method, seed):
    strategy, _, naive = example(seed)
    evaluation = evaluate(strategy)
    assert evaluation.exact
    for v, wait in evaluation.targets.items():
        assert wait.mean == pytest.approx(naive.max(lambda E, V, M, v=v: E(v, 0)))
        assert wait.sd**2 == pytest.approx(naive.max(lambda E, V, M, v=v: V(v, 0)), abs=1e-9, rel=1e-6)
        assert wait.mean_with_fault == pytest.approx(naive.max(lambda E, V, M, v=v: E(v, 1)))


@pytest.mark.parametrize("text", ["ET(v,1) + 2*sqrt(VT(v,1))", "-(ET(v,0) - 2.2)**2", "ET(v,0) + ET(u,0)"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_witness_attains_the_value(method, seed, text):
    strategy, _, naive = example(seed)
    evaluation = evaluate(strategy, objective_for(seed, "max", text))
    (witness,) = evaluation.witnesses
    bearing = [
        state for state, team in zip(witness.states, strategy.teams, strict=True) for _ in team.start.at
    ]
    matching = [
        all(state in (None, own) for state, own in zip(witness.states, configuration, strict=True))
        and all(
            [there[agent] for there in past[1 : 1 + strategy.graph.dwell.get(past[0][agent], 0)]].count(
                past[0][agent]
            )
            == ticks
            for agent, ticks in enumerate(witness.stayed)
            if bearing[agent]
        )
        for configuration, past in zip(naive.configurations, naive.pasts, strict=True)
    ]
    last = list(strategy.graph.targets)[-1]
    vertex = next((v for v in witness.vertices if v != last), last)
    values = naive.values(lambda *atoms: TERMS[text](*atoms, vertex, last), {0: (), 1: witness.faulty})
    assert any(matching)
    assert len(witness.faulty) <= 1
    assert values[matching] == pytest.approx(evaluation.value, rel=1e-6, abs=1e-6)
    assert witness.value == evaluation.value


@pytest.mark.parametrize("formula", ["max(1 / ET(v,0)", "avg(log(ET(v,0))", "max(sqrt(ET(v,0) - 0.1)"])
@pytest.mark.parametrize("seed", range(4))
def test_a_term_that_fails_only_at_a_visit_is_noticed(method, seed, formula):
    with pytest.raises(InputError, match=r"The term .* where ET\('v\d',0\)"):
        evaluate(example(seed)[0], Objective(f"{formula} for v in targets)"))


@pytest.mark.parametrize("seed", SEEDS)
def test_percentiles(method, seed):
    strategy, _, naive = example(seed)
    levels, tick = (0.6, 0.95), strategy.graph.tick
    for vertex, times in wait_percentiles(strategy, levels).items():
        for level, time in zip(levels, times, strict=True):
            assert naive.miss(vertex, (), time).max() <= 1 - level + 1e-9
            assert time == 0 or naive.miss(vertex, (), time - tick).max() > 1 - level
