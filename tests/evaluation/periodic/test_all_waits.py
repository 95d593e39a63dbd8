import numpy as np
import pytest

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.faults import Visitors
from ftrv_pipeline.evaluation.periodic import route_terms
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


def test_a_fault_adds_the_next_gap_to_half_of_the_waits():
    ring = builtin.cycle(120)
    strategy = Strategy(ring, tuple(walk_team(ring, ring.vertices, offset) for offset in (0, 20)))
    assert evaluate(strategy, Objective("avg(ET(v,1) for v in targets)")).value == pytest.approx(119 / 2)
    missed = evaluate(strategy, Objective("avg(MISS(v,1,89) for v in targets)")).value
    assert missed == pytest.approx(30 / 120)


@pytest.mark.parametrize("term", ["ET(v,1)", "MISS(v,0,9)", "2 * MISS(v,2,30) + ET(v,2) + VT(v,2)"])
def test_all_averages_at_once_are_those_found_one_by_one(term, monkeypatch):
    rng, finite = np.random.default_rng(len(term)), 0
    graph = Graph({(a, b): int(rng.integers(1, 4)) for a in "ABC" for b in "ABC"}, dict.fromkeys("ABC", 1.0))
    for _ in range(15):
        walks = [rng.choice(list("ABC"), rng.integers(3, 20)).tolist() for _ in "ab"]
        teams = [walk_team(graph, walks[agent // 4], rng.integers(50)) for agent in range(rng.integers(3, 6))]
        odds = tuple(rng.uniform(0.2, 1, len(teams)).tolist())
        objective = Objective(f"avg({term} for v in targets)", failure_odds=odds)
        values = []
        for many in (1, 100):
            monkeypatch.setattr(route_terms, "MANY_TERMS", many)
            values.append(evaluate(Strategy(graph, tuple(teams)), objective).value)
        assert values[0] == pytest.approx(values[1])
        finite += np.isfinite(values[0])
    assert finite > 8


def test_an_agent_past_the_64th_cannot_stand_in_for_itself():
    ring = builtin.cycle(120)
    parked = [walk_team(ring, ring.vertices[:2]) for _ in range(64)]
    strategy = Strategy(ring, (*parked, *(walk_team(ring, ring.vertices, offset) for offset in (0, 1))))
    waits = longest_waits(VisitTimes(Visitors(strategy)), 1)
    assert set(waits[2:].tolist()) <= {UNKNOWN, 119}
