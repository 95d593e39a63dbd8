"""The paper's figures, cases solved by hand, and the outside checker."""

import json
import math
import runpy

import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.evaluation.exact import evaluate, strategy_value
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.objectives.objective import PATROL, Objective
from ftrv_pipeline.problem import ground_objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE, PAPER_VALUES, PATH
from tests.support.strategies import random_strategy


def coin(p=0.5, ticks=1, tick=1.0):
    """An agent stays at A, or with the chance p goes to B, `ticks` away, and is back a tick later."""
    graph = Graph({("A", "A"): 1, ("A", "B"): ticks, ("B", "A"): 1}, {"B": 1}, tick)
    rules = {
        State(("A",)): (Move(("A",), 0, 1 - p), Move(("B",), 0, p)),
        State(("B",)): (Move(("A",), 0, 1.0),),
    }
    return Strategy(graph, (Team(State(("A",)), rules),))


def value(strategy, formula, **settings):
    objective = Objective(formula, **settings)
    evaluation = evaluate(strategy, objective)
    assert evaluation.exact
    quick = strategy_value(strategy, ground_objective(objective, strategy.graph, strategy.agents))
    assert quick == pytest.approx(evaluation.value)
    return evaluation.value


@pytest.mark.parametrize("name", FIGURE_ONE)
def test_figure_one(name):
    evaluation = evaluate(FIGURE_ONE[name])
    assert (evaluation.et_max, evaluation.et_r_max) == pytest.approx(PAPER_VALUES[name])
    assert evaluation.value == evaluation.et_max
    assert (evaluation.sd_max == 0) == (name in "ade")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        # From A the wait is G + 2 ticks, with G geometric: its mean is 4 and its variance 2. A round spends
        # 2 ticks at A, and one each with 2, 1 and 0 ticks to go. A tick is 0.5.
        ("max(ET('B',0))", 4 * 0.5),
        ("max(VT('B',0))", 2 * 0.25),
        ("max(MISS('B',0,2))", 0.25),
        ("max(MISS('B',0,2.4))", 0.25),
        ("avg(ET('B',0))", (2 * 4 + 2 + 1) / 5 * 0.5),
        ("avg(VT('B',0))", 2 * 2 / 5 * 0.25),
        ("avg(MISS('B',0,0.5))", 3 / 5),
        ("avg(ET('B',0)**2)", (2 * 16 + 4 + 1) / 5 * 0.25),
        ("max(-(ET('B',0) - 0.5)**2)", 0),
        ("max(ET('A',0) + ET('B',0))", (3 + 2) * 0.5),
        ("2*max(ET('A',0), VT('B',0)) + avg(3, 5)", 2 * 1.5 + 4),
    ],
)
def test_a_geometric_wait_with_travel_time(formula, expected):
    assert value(coin(ticks=3, tick=0.5), formula) == pytest.approx(expected)


def test_the_maximum_is_taken_after_the_term():
    # From A the wait is geometric, with mean 2 and variance 2. From C it is a certain 3.
    graph = Graph({("A", "A"): 1, ("A", "B"): 1, ("B", "C"): 1, ("C", "B"): 3, ("B", "A"): 1}, {"B": 1})
    moves = {"A": {"A": 0.5, "B": 0.5}, "B": {"A": 0.5, "C": 0.5}, "C": {"B": 1}}
    rules = {State((at,)): tuple(Move((to,), 0, p) for to, p in row.items()) for at, row in moves.items()}
    evaluation = evaluate(Strategy(graph, (Team(State(("A",)), rules),)), Objective(kappa=1))
    assert (evaluation.et_max, evaluation.sd_max) == pytest.approx((3, math.sqrt(2)))
    assert evaluation.value == pytest.approx(2 + math.sqrt(2))
    assert evaluation.witnesses[0].states == (State(("A",)),)


def test_a_witness_may_lie_within_an_edge():
    (witness,) = evaluate(coin(ticks=9), Objective("max(-(ET('B',0) - 3)**2)")).witnesses
    assert witness.states == (State((OnEdge("A", "B", 6),)),)


def test_a_small_variance_does_not_cancel():
    p = 1 - 1e-10
    assert evaluate(coin(p, ticks=10**6)).sd_max == pytest.approx(math.sqrt(1 - p) / p, rel=1e-5)


def test_each_f_has_its_own_faulty_agents():
    # The agents reach A 4 ticks apart. When one has left it for good, they are due in 1, 5 and 9.
    assert value(FIGURE_ONE["e"], "max(ET('A',1) + ET('A',2))") == 5 + 9
    assert value(FIGURE_ONE["e"], "max(ET('A',1) - ET('A',2))") == 5 - 1
    # With one f, the faulty agent cannot be both A's visitor and E's.
    assert value(FIGURE_ONE["a"], "max(MISS('A',1,9) + MISS('E',1,9))") == 1


def test_failure_odds_weigh_the_faulty_sets():
    teams = tuple(walk_team(PATH, walk) for walk in ("AB", "BC", "DE"))
    # A is lost with the pairs {0, 1} and {0, 2}, which weigh 2 and 3. The pair {1, 2} weighs 6.
    assert value(Strategy(PATH, teams), "avg(MISS('A',2,9))", failure_odds=[1, 2, 3]) == pytest.approx(5 / 11)


def test_phase_matters():
    def spaced(offset):
        return Strategy(PATH, tuple(walk_team(PATH, "ABCDEDCB", start) for start in (0, offset)))

    assert [value(spaced(offset), PATROL) for offset in range(5)] == [8, 7, 6, 5, 4]


def test_a_target_that_is_never_visited():
    strategy = Strategy(PATH, (walk_team(PATH, "AB"),))
    evaluation = evaluate(strategy)
    assert (evaluation.value, evaluation.sd_max, evaluation.et_r_max) == (math.inf, math.inf, None)
    assert "ET('C',0) is infinite: no working agent ever visits" in evaluation.reason
    assert value(strategy, "avg(MISS('C',0,5) + MISS('D',0,5))") == 2
    assert wait_percentiles(strategy, [0.9]) == {"A": (1,), "B": (1,)} | dict.fromkeys("CDE", (math.inf,))


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("max(1/ET('B',0))", "a division by zero where ET('B',0) is 0"),
        ("avg(log(ET('B',0)))", "the log of 0"),
        ("max(sqrt(1 - VT('B',0)))", "the square root of a negative number where 1 - VT('B',0) is -1"),
        ("max(exp(1000*ET('B',0)))", "an overflow"),
    ],
)
def test_a_term_that_is_not_finite_is_named(formula, reason):
    with pytest.raises(InputError) as caught:
        evaluate(coin(), Objective(formula))
    assert reason in str(caught.value)
    assert strategy_value(coin(), ground_objective(Objective(formula), coin().graph, 1)) == math.inf


def test_a_team_is_scored_afresh_when_its_rules_or_its_graph_change():
    strategy = coin(0.5)
    assert evaluate(strategy).value == pytest.approx(2)
    strategy.teams[0].rules.update(coin(0.25).teams[0].rules)
    assert evaluate(strategy).value == pytest.approx(4)
    assert evaluate(Strategy(coin(ticks=3).graph, strategy.teams)).value == pytest.approx(6)


def test_a_start_that_does_not_recur_is_refused():
    rules = {State((at,)): (Move((to,), 0, 1.0),) for at, to in ("AB", "BC", "CB")}
    with pytest.raises(InputError, match="never returns to its start"):
        evaluate(Strategy(PATH, (Team(State(("A",)), rules),)))


def test_only_terms_that_need_every_tick_are_refused_on_a_very_fine_one():
    strategy = coin(ticks=10**9)
    assert value(strategy, "max(ET('B',0))") == 10**9 + 1
    assert value(strategy, "avg(ET('B',0))") == pytest.approx(10**9 / 2)
    with pytest.raises(TooLargeError, match=r"Raise graph\.tick"):
        value(strategy, "max((ET('B',0) - 5)**2)")


def test_percentiles_of_a_geometric_wait():
    # P(T > t) = 2^-t, which reaches 1/4 exactly at 2, and falls below 5% at 5 and below 1% at 7.
    assert wait_percentiles(coin(tick=3), (0.75, 0.95, 0.99)) == {"B": (6, 15, 21)}
    assert math.isnan(wait_percentiles(coin(1e-9), (0.95,))["B"][0])
    with pytest.raises(InputError, match="between 0 and 1"):
        wait_percentiles(coin(), (95,))


@pytest.mark.parametrize("seed", range(16))
def test_the_outside_checker_agrees(shared, tmp_path, seed):
    strategy = random_strategy(seed, agents=2 + seed // 8, size=5 - seed // 8)
    save_strategy(strategy, tmp_path / "s.json")
    score = runpy.run_path(str(shared / "tools" / "check_strategy.py"))["score"]
    expected = score(json.loads((tmp_path / "s.json").read_text()), 0.7, 0.3)
    evaluation = evaluate(strategy, Objective(kappa=0.7, alpha=0.3))
    for key in ("value", "et_max", "sd_max", "et_r_max"):
        assert getattr(evaluation, key) == pytest.approx(expected[key], rel=1e-6, abs=1e-6)
    assert value(strategy, PATROL) == pytest.approx(expected["patrol"], rel=1e-6)
