"""The route search as a job sees it: its first plan, its progress, stops and limits."""

import threading

import pytest

from ftrv_pipeline import Agents, Problem, Routes, Search, synthesise
from ftrv_pipeline.graphs import builtin
from tests.routing.cases import random_map

PROBLEM = Problem(random_map(0, 25, longest=9, chords=40), Agents(3))


@pytest.mark.parametrize("optimiser", [Routes(effort=1e308), Search(effort=1e308)])
@pytest.mark.parametrize("reports", [1, 4])
def test_the_first_report_has_a_plan_and_a_stop_leaves_the_best_so_far(optimiser, reports):
    seen, stop = [], threading.Event()

    def watch(point):
        seen.append(point.best)
        if len(seen) == reports:
            stop.set()

    result = synthesise(PROBLEM, optimiser, progress=watch, stop=stop)
    assert result.status == "stopped"
    assert result.value == result.routes_value == min(seen) <= seen[0] < float("inf")
    assert (seen[reports - 1] < seen[0]) == (reports > 1)


def test_progress_rises_while_routes_are_planned():
    seen = []
    synthesise(PROBLEM, Routes(effort=0.2), progress=lambda point: seen.append(point.done))
    assert seen == sorted(seen)
    assert len({done for done in seen if 0 < done < 1}) >= 3


def test_any_effort_runs_until_the_limit():
    assert synthesise(Problem(builtin.path(5)), Routes(effort=1e308, time_limit=0.3)).status == "time_limit"


def test_routes_that_meet_the_bound_end_the_search():
    result = synthesise(Problem(builtin.cycle(8)), Routes(effort=1e308))
    assert (result.status, result.value, result.optimal) == ("finished", 8 / 2 - 1, True)
