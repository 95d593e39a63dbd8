"""One agent walks A, B, C, B. Its longest waits are 3, 1 and 3, and its mean waits 1.5, 0.5 and 1.5."""

from dataclasses import replace

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.objectives.syntax.parser import parse
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.graphs import two_way

GRAPH = replace(two_way({"AB": 1, "BC": 1}, {"A": 1, "B": 2, "C": 3}), intervals={"A": 4, "B": 4, "C": 8})
WALK = ftrv.Strategy(GRAPH, (walk_team(GRAPH, "ABCB"),))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sum(max(ET(v,0)) for v in targets)", 7),
        ("sum(w(v) * max(ET(v,0)) for v in targets) / sum(w(v) for v in targets)", 14 / 6),
        ("sum(avg(ET(v,0)) + max(ET(v,0)) for v in ['A', 'B']) + max(ET(C,0))", 9),
        ("sum(max(ET(A,0)), avg(ET(B,0)))", 3.5),
        ("sum(sum(k * max(ET(v,0)) for k in [1, 2]) for v in [A])", 9),
        ("sum(max(ET(u,0) + ET(v,0) for u in [B]) for v in [A, C])", 6),
        ("max(sum(ET(v,0) for v in targets))", 4),
        ("sum(max(ET(v,faults) + tick) / interval(v) for v in targets)", 2),
        ("intervals", 1),
    ],
)
def test_a_sum_has_the_value_worked_out_by_hand(formula, value):
    formula = ftrv.Objective(formula).formula
    assert ftrv.evaluate(WALK, formula).value == pytest.approx(value)
    assert parse(str(parse(formula))) == parse(formula)


def test_a_users_names_win_over_the_new_words():
    names = {"constants": {"sum": 2, "interval": 5}, "groups": {"faults": ["B"]}}
    assert (
        ftrv.evaluate(WALK, ftrv.Objective("max(sum * ET(v,0) + interval for v in faults)", **names)).value
        == 7
    )
    assert ftrv.evaluate(WALK, "max(ET(A,faults) for faults in [0])").value == 3


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("sum()", "has no part"),
        ("sum(ET(v,0) for v in targets)", r"Write max\(ET\(v,0\)\)"),
        ("sum(w(v) for v in targets)", "needs a max"),
        ("sum(max(ET(v,0) for v in targets) for v in targets)", "is taken"),
        ("sum(max(ET(A,0)) for kappa2 in doors)", "no group doors"),
        ("sum(-max(ET(v,0)) for v in targets)", "negative"),
        ("sum(max(ET(A,0))" + "".join(f" for v{n} in targets" for n in range(20)) + ")", "the limit is"),
    ],
)
def test_a_mistake_in_a_sum_is_named(formula, message):
    with pytest.raises(ftrv.FtrvError, match=message):
        ftrv.evaluate(WALK, formula)


def test_the_search_minimises_a_sum():
    """Each end is at best visited every 4 ticks, or one more often at a greater cost to the other."""
    problem = ftrv.Problem(GRAPH, 1, "sum(max(ET(v,0)) for v in targets)")
    result = ftrv.synthesise(problem, ftrv.Search(restarts=2, steps=30), threads=1)
    assert result.value == pytest.approx(7) and result.lower_bound <= 7
