import math
import random

import numpy as np
import pytest

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.policies.simulate import simulate
from ftrv_pipeline.simulation import waits
from ftrv_pipeline.simulation.estimates import deviation_of, mean_of
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.simulation.waits import sample_wait
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE
from tests.support.strategies import random_strategy


def fork(p):
    """From B: to C with chance p, in 3 ticks, or else to A and back, in 2. A tick lasts 0.5."""
    graph = Graph({("A", "B"): 1, ("B", "A"): 1, ("B", "C"): 3, ("C", "B"): 3}, {"A": 1, "C": 1}, tick=0.5)
    back = (Move(("B",), 0, 1.0),)
    coin = (Move(("A",), 0, 1 - p), Move(("C",), 0, p))
    rules = {State(("A",)): back, State(("B",)): coin, State(("C",)): back}
    return Simulator(Strategy(graph, (Team(State(("B",)), rules),)))


def test_wait_from_an_edge_matches_the_geometric_law():
    # 2 ticks to B, then 2 for each failure (mean 3, variance 12), then 3.
    start = [State((OnEdge("C", "B", 1),))]
    wait = sample_wait(fork(0.25), "C", start, random.Random(0), samples=20_000)
    assert wait.mean.covers(0.5 * 11) and not wait.mean.covers(0.5 * 11.5)
    assert wait.sd.covers(0.5 * math.sqrt(48)) and not wait.sd.covers(0.5 * 7.5)


def test_wait_is_zero_at_the_target():
    assert sample_wait(fork(0.25), "C", [State(("C",))], random.Random(0), samples=50).mean.value == 0


@pytest.mark.parametrize(("faulty", "expected"), [((), 2), ([0], 2), ([1], 2), ([0, 1], math.inf)])
def test_either_agent_of_a_shared_tour_reaches_the_middle(faulty, expected):
    wait = sample_wait(
        Simulator(FIGURE_ONE["d"]), "C", [None, None], random.Random(0), faulty=faulty, samples=9
    )
    assert wait.mean == (expected,) * 3


def test_a_faulty_agents_visit_does_not_count():
    wait = sample_wait(Simulator(FIGURE_ONE["d"]), "A", [None, None], random.Random(0), faulty=[0], samples=9)
    assert wait.mean.value == 4


def test_a_visit_too_rare_to_sample_is_refused(monkeypatch):
    monkeypatch.setattr(waits, "MAX_STEPS", 1000)
    with pytest.raises(TooLargeError, match="ftrv evaluate"):
        sample_wait(fork(1e-12), "C", [None], random.Random(0), samples=2)


def test_intervals_cover_a_skewed_law_as_often_as_they_claim():
    rows = np.random.default_rng(0).exponential(size=(500, 400))
    assert sum(mean_of(row, unseen=row.max()).covers(1) for row in rows) >= 490
    assert sum(deviation_of(row, unseen=row.max()).covers(1) for row in rows) >= 490
    assert not any(mean_of(row, unseen=row.max()).covers(1.5) for row in rows)


def test_a_slow_team_does_not_make_a_fast_one_walk_for_ever():
    graph = Graph({("A", "B"): 1, ("B", "A"): 1, ("B", "C"): 10**10, ("C", "B"): 10**10}, {"A": 1, "C": 1})
    simulator = Simulator(Strategy(graph, (walk_team(graph, "AB"), walk_team(graph, "BC"))))
    assert [track.ticks.tolist() for track in simulator.replay(0, 2)] == [[0, 1, 2, 3], [0, 10**10]]
    assert simulator.lap < 10**6


def test_a_wait_under_dwell_counts_the_ticks_stayed_so_far():
    graph = Graph({("A", "B"): 1, ("B", "A"): 1}, {"A": 1}, dwell={"A": 3})
    simulator = Simulator(Strategy(graph, (walk_team(graph, "AAAAB"), walk_team(graph, "AAAB"))))
    assert simulator.visitors == {"A": [0]}
    for stayed in range(4):
        states = [State(("A",), stayed), None]
        wait = sample_wait(simulator, "A", states, random.Random(0), stayed=(stayed, 0), samples=2)
        assert wait.mean.value == 3 - stayed
    assert simulate(simulator.strategy, duration=40).worst_idleness == 5


@pytest.mark.parametrize("seed", range(8))
def test_samples_under_dwell_bear_out_the_exact_waits(seed):
    strategy = random_strategy(seed, size=2, dwell=2)
    simulator, rng = Simulator(strategy), random.Random(seed)
    terms = "max(ET(v,0) for v in targets)", "max(ET(v,1) for v in targets)"
    for witness in evaluate(strategy, Objective(" + ".join(terms))).witnesses:
        options = {"faulty": witness.faulty, "stayed": witness.stayed, "samples": 500}
        assert sample_wait(simulator, *witness.vertices, witness.states, rng, **options).mean.covers(
            witness.value
        )
    mean = evaluate(strategy, Objective("avg(ET(v,0) + tick for v in targets)")).value
    low, high = simulate(strategy, seed=seed, runs=20, duration=1500).confidence["mean_idleness"]
    assert low * 0.999 <= mean <= high * 1.001
