"""Optimisers of a user's own, and going on from a saved strategy."""

import math
import threading
from dataclasses import replace
from itertools import pairwise

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline import Agents, FtrvError, Objective, Problem, Search, Strategy, synthesise
from ftrv_pipeline.graphs.builtin import cycle, path
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.walks import merge_teams, walk_team

LINE = Problem(path(3), Agents(1))


def coin(p, graph=LINE.graph):
    """One agent on A-B-C that turns to A with chance p. Its worst wait is 2 / min(p, 1 - p)."""
    back = (Move(("B",), 0, 1.0),)
    rules = {State(("A",)): back, State(("C",)): back}
    rules[State(("B",))] = (Move(("A",), 0, p), Move(("C",), 0, 1 - p))
    return Strategy(graph, (Team(State(("B",)), rules),))


def walks(graph, *words):
    return Strategy(graph, tuple(walk_team(graph, word) for word in words))


class Runs:
    def __init__(self, action, **settings):
        self.run = lambda problem, context: action(context)
        vars(self).update(settings)


def test_the_best_offer_is_the_result_with_its_bound_routes_and_curve():
    values = []
    result = synthesise(
        LINE, Runs(lambda context: values.extend(map(context.offer, map(coin, (0.2, 0.4, 0.9)))))
    )
    assert values == pytest.approx([10, 5, 20])
    assert (result.strategy, result.value, result.routes_value) == (coin(0.4), pytest.approx(5), 3)
    assert {point.step: point.best for point in result.curve} == pytest.approx({1: 10, 2: 5, 3: 5})
    assert result.lower_bound <= 3 and "worse than fixed routes" in result.summary


def test_reports_are_the_steps_of_the_curve():
    def run(context):
        for step in range(5000):
            context.report(1 / (step + 1), done=step / 5000)
        context.offer(context.routes()[0])

    result = synthesise(LINE, Runs(run))
    assert (result.steps, result.value, result.curve[1].loss) == (5000, 3, 0.5)
    assert len(result.curve) < 2500 and all(a.step < b.step for a, b in pairwise(result.curve))


def test_the_seed_fixes_the_generator():
    draw = Runs(lambda context: context.offer(coin(context.rng.uniform(0.1, 0.9))))
    one, same, other = (synthesise(LINE, draw, seed=seed).strategy for seed in (0, 0, 1))
    assert one == same != other


def test_a_signal_and_a_time_limit_stop_it():
    def endless(context):
        context.offer(coin(0.5))
        while not context.should_stop():
            pass

    stop = threading.Event()
    assert synthesise(LINE, Runs(endless), stop=stop, progress=lambda _: stop.set()).status == "stopped"
    assert synthesise(LINE, Runs(endless, time_limit=0.01)).status == "time_limit"
    assert synthesise(LINE, Runs(endless), time_limit=0.01).routes_value is None


def test_routes_that_the_clock_ended_are_owned_up_to():
    hurried = Runs(lambda context: context.plan_routes(time_share=0, compete=True), time_limit=1e6)
    assert synthesise(Problem(path(7), Agents(2), Objective(kappa=1)), hurried).status == "time_limit"


@pytest.mark.parametrize(
    ("optimiser", "message"),
    [
        (Runs(lambda context: None), r"Runs offered no strategy\. Call context.offer"),
        (
            Runs(lambda context: context.offer(walks(LINE.graph, "AB"))),
            "no strategy with a finite value, of 1",
        ),
        (Runs(lambda context: context.offer("A")), "offered is 'A'. Give a Strategy"),
        (Search, r"Give an object with run\(problem, context\)"),
    ],
)
def test_an_optimiser_that_gives_nothing_is_told_so(optimiser, message):
    with pytest.raises(FtrvError, match=message):
        synthesise(LINE, optimiser)


def one_team(strategy):
    return replace(strategy, teams=(merge_teams(strategy.graph, strategy.teams),))


SLOW = replace(path(3), edges={**path(3).edges, ("B", "C"): 2})
TRAP = Team(State(("C",)), {**walk_team(path(3), "AB").rules, State(("C",)): (Move(("B",), 0, 1.0),)})
MISFITS = [
    (Problem(path(3), Agents(2)), coin(0.5), "it is for 1 agent, and agent.count is 2"),
    (Problem(path(4), Agents(1)), coin(0.5), "its map has no vertex 'D'"),
    (LINE, coin(0.5, SLOW), "it takes 2 ticks from 'B' to 'C', and this map 1"),
    (LINE, coin(0.5, replace(path(3), tick=2.0)), "its tick is 2, and here it is 1"),
    (LINE, walks(path(3).with_stays("A"), "AABCB"), "it stays at 'A'.*graph.wait=true"),
    (Problem(path(3), Agents(1, memory=1)), walks(path(3), "ABCB"), "it needs 2 memory states"),
    (
        Problem(path(3), Agents(2, coordinated=False)),
        one_team(walks(path(3), "AB", "BC")),
        "2 of its agents share coins",
    ),
]
# As a start, the first of these gets a detour, and the others cannot be saved.
UNFIT_OFFERS = [
    (LINE, walks(cycle(3), "ABC"), "it goes from 'C' to 'A', and no edge"),
    (LINE, coin(1.5), r"the state at 'B' with memory 0\].moves\[1\].p is -0.5"),
    (LINE, Strategy(path(3), (TRAP,)), "start is not in a bottom component"),
    (LINE, Strategy(path(3), (Team(State(("A",)), {}),)), "The team can get to .* has no rule"),
]


@pytest.mark.parametrize(("problem", "strategy", "message"), MISFITS + UNFIT_OFFERS)
def test_an_offer_that_does_not_suit_is_refused(problem, strategy, message):
    with pytest.raises(FtrvError, match=f"offered.*{message}"):
        synthesise(problem, Runs(lambda context: context.offer(strategy)))


@pytest.mark.parametrize(("problem", "strategy", "message"), MISFITS)
def test_a_start_that_does_not_fit_is_refused_by_its_file(problem, strategy, message, tmp_path):
    ftrv.save_strategy(strategy, tmp_path / "old.json")
    with pytest.raises(FtrvError, match=rf"old\.json\) does not fit the problem: {message}"):
        synthesise(problem, Search(start=tmp_path / "old.json"))


def test_a_start_that_is_not_there_is_named():
    with pytest.raises(FtrvError, match=r"optimiser.start: .*nowhere\.json"):
        synthesise(LINE, Search(start="nowhere.json"))


def test_the_result_is_never_worse_than_the_start_however_small_the_budget():
    problem, least = Problem(path(5)), {"restarts": 1, "steps": 1}
    best = synthesise(problem)
    assert synthesise(problem, Search(**least)).value > best.value
    assert synthesise(problem, Search(start=best.strategy, **least)).value <= best.value


def test_a_start_is_gone_on_from_under_other_weights_and_another_objective():
    # The waits are 2/p for A, which weighs 3, and 2/(1 - p) for C. They meet at p = 3/4.
    graph = replace(path(3), targets={"A": 3.0, "C": 1.0})
    problem = Problem(graph, Agents(1, memory=1), Objective("max(w(v) * ET(v,0) for v in targets)"))
    result = synthesise(problem, Search(start=coin(0.5), restarts=1))
    assert result.value == pytest.approx(8, rel=1e-3) and result.strategy.graph == graph


def test_a_start_whose_value_is_infinite_does_no_harm():
    problem = Problem(path(3), Agents(2), Objective(alpha=0.5))
    start = walks(path(3), "AB", "BC")
    assert math.isfinite(synthesise(problem, Search(start=start, restarts=2, steps=10)).value)
