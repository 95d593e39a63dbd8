import numpy as np
import pytest

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.faults import Visitors
from ftrv_pipeline.evaluation.periodic.all_waits import UNKNOWN, longest_waits, mean_waits
from ftrv_pipeline.evaluation.periodic.route_terms import RouteTerms
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import AVERAGE, Objective
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team


@pytest.mark.parametrize("faults", range(3))
def test_all_waits_at_once_are_those_found_one_by_one(faults):
    rng, known = np.random.default_rng(faults), 0
    graph = Graph({(a, b): int(rng.integers(1, 4)) for a in "ABCDEF" for b in "ABCDEF"}, {"A": 1.0})
    for _ in range(40):
        walks = [rng.choice(list(rng.choice(list("ABCDEF"), 3)), rng.integers(1, 30)).tolist() for _ in "ab"]
        teams = [walk_team(graph, walks[agent // 3], rng.integers(50)) for agent in range(rng.integers(1, 6))]
        timetable = VisitTimes(Visitors(Strategy(graph, tuple(teams))))
        for vertex, wait in enumerate(longest_waits(timetable, faults)):
            assert wait in (UNKNOWN, RouteTerms(timetable).longest(vertex, faults).ticks)
            known += wait != UNKNOWN
    assert known > 60


def test_64_agents_on_a_long_ring():
    ring = builtin.cycle(192)
    found = evaluate(Strategy(ring, tuple(walk_team(ring, ring.vertices, 3 * n) for n in range(64))))
    assert (found.et_max, found.et_r_max) == (3 - 1, 6 - 1)


def test_the_mean_wait_weighs_each_gap_by_its_length():
    ring = builtin.cycle(120)
    strategy = Strategy(ring, tuple(walk_team(ring, ring.vertices, offset) for offset in (0, 0, 20)))
    expected = (sum(range(20)) + sum(range(100))) / 120
    assert mean_waits(VisitTimes(Visitors(strategy))) == pytest.approx([expected] * 120)
    assert evaluate(strategy, Objective(AVERAGE)).value == pytest.approx(expected)
