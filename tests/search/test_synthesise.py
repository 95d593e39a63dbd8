import math
import os
import signal
import threading
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftrv_pipeline import (
    Agents,
    Graph,
    Objective,
    Paper,
    Problem,
    Routes,
    Search,
    evaluate,
    from_networkx,
    load_strategy,
    save_strategy,
    synthesise,
)
from ftrv_pipeline.base.errors import NoPlanError, TooLargeError
from ftrv_pipeline.descent import runner
from ftrv_pipeline.descent.attempt import EXPLORE, Attempt, carry_out
from ftrv_pipeline.descent.steps import Iterate
from ftrv_pipeline.graphs.builtin import cycle, grid, path
from ftrv_pipeline.paper.rows import ROUNDING, ROWS
from ftrv_pipeline.strategies.team_chain import team_chain
from tests.support.naive import Naive
from tests.synthesis.small_spaces import spaces_of

QUICK = Search(restarts=24)
TINY = Search(restarts=8, steps=40)
UNSOLVED = Problem(path(7), Agents(2, memory=2))


def test_the_default_problem_is_solved_to_its_bound_and_stops_there():
    result = synthesise(Problem(path(5)), Search(restarts=100_000))
    assert (result.value, result.routes_value) == (pytest.approx(2), 3)
    assert result.optimal and "proved optimal" in result.summary
    chances = {move.p for team in result.strategy.teams for moves in team.rules.values() for move in moves}
    assert chances <= {0.5, 1.0}


def test_two_autonomous_agents_reach_one_plus_root_two():
    result = synthesise(Problem(path(5), Agents(2, coordinated=False, memory=2)), Search(restarts=64))
    assert result.value == pytest.approx(1 + math.sqrt(2), abs=0.002)
    assert [(team.size, team.memory <= 2) for team in result.strategy.teams] == [(1, True)] * 2


@pytest.mark.parametrize("number", [1, 2, 27])
def test_the_default_search_meets_quick_rows_of_the_paper(number):
    row = ROWS[number - 1]
    assert synthesise(row.problem).value <= min(row.paper_value + ROUNDING, 1.02 * row.best_known)


def test_the_optimum_of_an_average_is_found():
    # With no memory, B turns to A with chance p. ET(A) is 2/p - 1 from B and 2/p from C, so the long-run
    # average is (2/p - 1)/2 + (1 - p)/p = 2/p - 3/2. Weights 4 and 1 on the ends give p = 2/3.
    formula = "avg(4 * ET('A',0), ET('C',0))"
    result = synthesise(Problem(path(3), Agents(1, memory=1), Objective(formula)), QUICK)
    assert result.value == pytest.approx((4 * (3 - 1.5) + (6 - 1.5)) / 2, rel=1e-6)


def test_the_optimum_of_a_deadline_is_found():
    # From either end the other is two ticks away, and is missed unless B's one coin points to it. So the
    # terms are 3(1 - p) and p. Every fixed route misses for certain.
    formula = "max(3 * MISS('A',0,2), MISS('C',0,2))"
    result = synthesise(Problem(path(3), Agents(1, memory=1), Objective(formula)), QUICK)
    assert result.value == pytest.approx(0.75, rel=1e-6)


def test_the_optimum_with_two_faults_is_found():
    # Any one of three agents may be the last, so each must cover the path alone. With no memory that is
    # the fair coin at B, which takes 4 ticks from one end to the other.
    problem = Problem(
        path(3), Agents(3, coordinated=False, memory=1), Objective("max(ET(v,2) for v in targets)")
    )
    assert synthesise(problem, QUICK).value == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize(
    ("term", "optimum"),
    [
        ("ET(v,0) - 100", -96),
        ("ET(v,0) / 1000", 0.004),
        ("-1 / (1 + ET(v,0))", -0.2),
        ("(ET(v,0) - 1)**2", 9),
        ("log(1 + ET(v,0))", math.log(5)),
    ],
)
def test_negative_small_and_falling_terms_lead_to_the_fair_coin(term, optimum):
    problem = Problem(path(3), Agents(1, memory=1), Objective(f"max({term} for v in targets)"))
    assert synthesise(problem, TINY).value == pytest.approx(optimum, rel=1e-6)


def test_descents_with_no_route_to_start_from_take_a_deviation_to_zero():
    problem = Problem(cycle(4), Agents(1, memory=1), Objective("max(sqrt(VT(v,0)) for v in targets)"))
    full, rng = spaces_of(problem)[0].full, np.random.default_rng(0)
    starts = tuple(Iterate(full, 2 * rng.normal(size=len(full.moves))) for _ in range(8))
    outcome = carry_out(Attempt(starts, EXPLORE, (1.0,) * 8, math.inf), lambda: False)
    assert np.isfinite(outcome.losses).all()
    assert min(point.value for point in outcome.points) == 0


@pytest.mark.parametrize("optimiser", [Search(restarts=16, steps=60), Paper(restarts=2, steps=40)])
def test_a_seed_fixes_the_strategy_for_any_number_of_threads(optimiser):
    one, two, other = (
        synthesise(UNSOLVED, optimiser, seed=seed, threads=threads)
        for seed, threads in [(0, 1), (0, 3), (1, 1)]
    )
    assert (one.strategy, one.steps) == (two.strategy, two.steps)
    assert [point.loss for point in one.curve] == [point.loss for point in two.curve]
    assert [point.loss for point in one.curve] != [point.loss for point in other.curve]


def test_the_curve_falls_to_the_value():
    seen = []
    result = synthesise(UNSOLVED, TINY, progress=seen.append)
    assert all(
        a.step < b.step and a.best >= b.best - 1e-6 and a.done <= b.done for a, b in pairwise(result.curve)
    )
    assert (seen[0].best, seen[-1].best, seen[-1].done) == (result.routes_value, result.value, 1)


@pytest.mark.parametrize(
    "objective", [Objective(), Objective(kappa=1), Objective("avg(ET('A',0), ET('E',0))")]
)
def test_each_point_of_the_papers_curve_has_the_value_of_a_search_that_ends_there(objective):
    # One agent has one phase, and the rate is constant. So a shorter search is the beginning of a longer one.
    problem = Problem(path(5), Agents(1, memory=2), objective)
    curve = synthesise(problem, Paper(steps=60)).curve
    assert [point.step for point in curve] == list(range(1, 61))
    assert all(math.inf > a.best >= b.best - 1e-9 for a, b in pairwise(curve))
    for steps in (1, 7, 40):
        assert curve[steps - 1].best == pytest.approx(synthesise(problem, Paper(steps=steps)).value)


def stop_after(steps, action):
    fired = []

    def progress(point):
        if point.step > steps and not fired:
            fired.append(action())

    return progress


def test_ctrl_c_returns_the_best_so_far():
    interrupt = stop_after(100, lambda: os.kill(os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = synthesise(UNSOLVED, Search(restarts=10**6), progress=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "stopped" and result.value <= result.routes_value


def test_a_stopped_search_resumes_to_the_same_result_with_less_work(tmp_path, monkeypatch):
    optimiser, checkpoint, stop = Search(restarts=24, steps=40), tmp_path / "checkpoint", threading.Event()
    submitted = []
    submit = runner.ThreadPoolExecutor.submit
    monkeypatch.setattr(
        runner.ThreadPoolExecutor, "submit", lambda *call: submitted.append(1) or submit(*call)
    )
    whole = synthesise(UNSOLVED, optimiser)
    attempts, halfway = len(submitted), stop_after(whole.steps // 2, stop.set)
    assert (
        synthesise(UNSOLVED, optimiser, progress=halfway, stop=stop, checkpoint=checkpoint).status
        == "stopped"
    )
    submitted.clear()
    resumed = synthesise(UNSOLVED, optimiser, checkpoint=checkpoint)
    assert (resumed.strategy, resumed.steps) == (whole.strategy, whole.steps)
    assert 0 < len(submitted) < attempts


def test_a_checkpoint_that_is_damaged_or_of_another_problem_is_ignored(tmp_path):
    checkpoint, other = tmp_path / "checkpoint", Problem(path(7), Agents(2, memory=2), Objective(kappa=0.01))
    expected = synthesise(UNSOLVED, TINY).strategy
    synthesise(other, TINY, checkpoint=checkpoint)
    assert synthesise(UNSOLVED, TINY, checkpoint=checkpoint).strategy == expected
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    assert synthesise(UNSOLVED, TINY, checkpoint=checkpoint).strategy == expected


def test_a_problem_too_large_for_the_papers_method_is_refused_with_its_size():
    with pytest.raises(TooLargeError, match=r"e\+\d+ configurations.*Lower agent.count or agent.memory"):
        synthesise(Problem(grid(20), Agents(8, memory=3)), Paper())


def test_a_capped_team_too_large_for_a_descent_gets_routes_within_the_cap(caplog):
    result = synthesise(Problem(path(25), Agents(6, memory=2)), Search(effort=0.1))
    assert (result.value, result.steps) == (result.routes_value, 0)
    assert [team.memory <= 2 for team in result.strategy.teams] == [True]
    assert "No descent ran" in caplog.text and "configurations" in caplog.text


@pytest.mark.parametrize(
    ("problem", "optimiser"),
    [
        (UNSOLVED, Search(restarts=10**9, time_limit=0.3)),
        (UNSOLVED, Search(steps=10**12, time_limit=0.3)),
        (UNSOLVED, Search(effort=1e308, time_limit=0.3)),
        (UNSOLVED, Paper(restarts=10**12, time_limit=0.3)),
        (UNSOLVED, Paper(steps=10**12, time_limit=0.3)),
        (Problem(path(25), Agents(6)), Search(effort=1e308, time_limit=0.5)),
        (Problem(path(25), Agents(6)), Search(steps=10**12, time_limit=0.5)),
    ],
)
def test_an_endless_budget_runs_until_the_time_limit(problem, optimiser):
    result = synthesise(problem, optimiser)
    assert result.status == "time_limit" and math.isfinite(result.value)


def test_routes_that_need_more_memory_are_no_plan():
    problem = Problem(path(4), Agents(1, memory=1))
    with pytest.raises(NoPlanError, match=r"agent\.memory"):
        synthesise(problem, Routes())
    assert synthesise(problem, TINY).routes_value is None


def test_regions_beat_the_routes_of_a_large_team():
    # Eight agents have no joint chain that fits. Each gets a star, where a coin at the centre pays.
    edges = {(f"c{n}", f"c{n + 1}"): 50 for n in range(7)}
    edges |= {(f"c{n}", f"{leaf}{n}"): 1 for n in range(8) for leaf in "ab"}
    targets = {f"{leaf}{n}": weight for n in range(8) for leaf, weight in (("a", 1.0), ("b", 1.3))}
    graph = Graph(edges | {(v, u): ticks for (u, v), ticks in edges.items()}, targets)
    result = synthesise(
        Problem(graph, Agents(8, coordinated=False, memory=1)), Search(restarts=96, steps=100)
    )
    # The worst waits are 2/p for one leaf and 1.3 * 2/(1 - p) for the other, which meet at 4.6.
    assert result.value == pytest.approx(4.6, rel=2e-3)
    assert len(result.strategy.teams) == 8 and result.evaluation.exact


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    agents=st.sampled_from(
        [Agents(1), Agents(2), Agents(2, memory=1), Agents(2, coordinated=False, memory=(1, 2))]
    ),
    kappa=st.sampled_from([0, 0.5]),
    alpha=st.sampled_from([0, 0.3]),
)
def test_results_are_exact_within_the_cap_and_between_bound_and_routes(
    tmp_path_factory, seed, agents, kappa, alpha
):
    network = nx.connected_watts_strogatz_graph(4, 2, 0.6, seed=seed)
    nx.set_edge_attributes(network, {(u, v): 1 + (seed + u * v) % 3 for u, v in network.edges}, "length")
    objective = Objective(kappa=kappa, alpha=alpha * (agents.count > 1))
    result = synthesise(Problem(from_networkx(network), agents, objective), TINY, seed=seed)
    file = tmp_path_factory.mktemp("saved") / "strategy.json"
    save_strategy(result.strategy, file)
    strategy = load_strategy(file)

    def worst(f):
        terms = [lambda ET, VT, _, v=v: ET(v, f) + kappa * VT(v, f) ** 0.5 for v in strategy.graph.targets]
        return Naive(strategy).max(*terms)

    assert result.value == pytest.approx(worst(0) + (objective.alpha and alpha * worst(1)), rel=1e-6)
    assert result.value == pytest.approx(evaluate(strategy, objective).value, rel=1e-12)
    assert result.lower_bound <= result.value <= (result.routes_value or math.inf)
    for team, cap in zip(strategy.teams, agents.caps or [99] * len(strategy.teams), strict=True):
        assert team.memory <= cap and set(team.rules) <= set(team_chain(strategy.graph, team).states)
