"""The page's figures against a stopwatch, which reads the timed routes that robots would drive."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.reports.page.figures import PageFigures
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE, PATH

SLOW = replace(PATH, edges=dict.fromkeys(PATH.edges, 3), tick=0.51, unit="s")
# The laps take 24, 12 and 18 ticks, so the agents drift against each other.
DRIFTING = Strategy(SLOW, tuple(walk_team(SLOW, walk) for walk in ("ABCDEDCB", "CDED", "BCDCBA")))


def figures_of(strategy, objective=None):
    objective = objective or Objective()
    return PageFigures(strategy, objective, evaluate(strategy, objective))


def gaps(strategy, target, faulty=(), ticks=2000):
    """Return the times from each visit to the next."""
    tracks, vertex = Simulator(strategy).replay(0, ticks), strategy.graph.index[target]
    working = [track for agent, track in enumerate(tracks) if agent not in faulty]
    times = sorted({tick for track in working for tick in track.ticks[track.vertices == vertex].tolist()})
    return [(later - earlier) * strategy.graph.tick for earlier, later in pairwise(times)]


def test_on_fixed_routes_each_wait_is_the_longest_gap_under_every_set_of_faults():
    found = figures_of(DRIFTING).waits_by_faults()
    assert len(found) == 7
    for faulty, waits in found.items():
        seen = {target: max(own) for target in "ABCDE" if (own := gaps(DRIFTING, target, faulty))}
        assert waits == pytest.approx(seen)


def test_with_coins_a_wait_is_the_mean_gap_after_the_worst_visit():
    # A is skipped at most once in a row, with the chance 1/2: its gaps are 2 or 4. B's are always 2.
    figures = figures_of(FIGURE_ONE["c"])
    assert figures.waits == pytest.approx({"A": 3, "B": 2, "C": 3, "D": 2, "E": 3})
    assert figures.percentiles[99]["A"] == max(gaps(FIGURE_ONE["c"], "A")) == 4
    # Agent 0 alone comes to A and B. Each agent comes to C as often as the other.
    without_first, without_second = (figures.waits_by_faults()[agent,] for agent in (0, 1))
    assert list(without_first) == list("CDE") and list(without_second) == list("ABC")
    assert without_first["C"] == pytest.approx(without_second["C"])
    assert without_first["C"] == pytest.approx(figures.waits_with_fault["C"])


def test_no_time_passes_at_a_target_that_an_agent_never_leaves():
    graph = PATH.with_stays("A")
    figures = figures_of(Strategy(graph, (walk_team(graph, "A"), walk_team(graph, "BCDEDC"))))
    assert (figures.waits["A"], figures.average_waits["A"], figures.waits["B"]) == (0, 0, 6)


def test_the_average_wait_is_that_from_a_random_moment_of_the_clock():
    for target, wait in figures_of(DRIFTING).average_waits.items():
        seen = gaps(DRIFTING, target, ticks=7200)
        assert wait == pytest.approx(sum(gap * gap / 2 for gap in seen) / sum(seen), rel=0.005)


@pytest.mark.parametrize(("deadline", "on_a_tick", "between"), [(4, 0, 0), (3.5, 0, 1), (3, 0, 1), (0, 1, 1)])
def test_an_intruder_gains_by_starting_between_two_ticks(deadline, on_a_tick, between):
    # E is visited every 4 ticks. Whoever starts as the agent leaves has nearly 4, and else at most 3.
    figures = figures_of(FIGURE_ONE["a"], Objective("intruder", constants={"deadline": deadline}))
    assert (figures.escapes["E"], figures.escapes_between_ticks["E"]) == (on_a_tick, between)


def test_a_targets_score_counts_only_the_terms_that_name_it():
    # The largest ET is 1 at A and 3 at E, and the long-run mean at E is 1.5.
    objective = Objective("2*max(ET('A',0), ET('E',0)) + avg(ET('E',0))")
    assert figures_of(FIGURE_ONE["a"], objective).scores == pytest.approx({"A": 2, "E": 7.5})
    assert figures_of(FIGURE_ONE["a"], Objective(alpha=1)).scores["A"] == math.inf
