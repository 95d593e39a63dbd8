import csv
import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ftrv_pipeline.bounds import circulation, mean_waits
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.formats.maps.read import read_map
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.builtin import grid, paper_g, paper_h, path, triangle
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import AVERAGE, PATROL, RESILIENT, Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team, walk_ticks
from tests.support.figure_one import FIGURE_ONE
from tests.support.strategies import random_graph, random_strategy

FORMULAS = [
    RESILIENT,
    PATROL,
    AVERAGE,
    "max(w(v) * MISS(v,0,2*tick) for v in targets)",
    "max(ET(v,0) + 3*MISS(v,last,tick) for v in targets, 2*ET(v,last) - 3 for v in targets)",
    "max(1 - exp(-w(v)*ET(v,last)/9) for v in targets)",
    "avg(ET(v,last) + sqrt(VT(v,0)) - 2 for v in targets, w(v)*MISS(v,0,3) + ET(v,0)/2 for v in targets)",
]


def bound(graph, agents=1, formula=RESILIENT, **names):
    return lower_bound(Problem(graph, Agents(agents), Objective(formula, **names)))


def bound_and_value(strategy, formula):
    agents = strategy.agents
    objective = Objective(formula, kappa=0.1, alpha=0.5 * (agents > 1), constants={"last": agents - 1})
    problem = Problem(strategy.graph, Agents(agents), objective)
    return lower_bound(problem), strategy_value(strategy, problem.ground)


def one_way_ring(ticks, tick=1.0):
    names = [str(n) for n in range(len(ticks))]
    edges = dict(zip(itertools.pairwise([*names, "0"]), ticks, strict=True))
    return Graph(edges, dict.fromkeys(names, 1.0), tick)


@pytest.mark.parametrize(
    ("formula", "optimum"),
    [
        ("max(ET(v,0) for v in targets)", 2.5),
        ("max(ET(v,1) for v in targets)", 5.5),
        ("max(ET(v,0) for v in targets) + 2*max(ET(v,1) + VT(v,1) for v in targets)", 13.5),
        ("max(3*(ET(v,0) + tick) for v in targets)", 9),
        ("max(ET(v,0)**2 - 10 for v in targets)", -3.75),
        ("max(log(ET(v,0)) for v in targets)", math.log(2.5)),
        ("max(-1/(1 + ET(v,0)) for v in targets)", -1 / 3.5),
        ("max(ET('0',0), 7)", 7),
        ("max(VT(v,0) for v in targets)", 0),
        ("max(MISS(v,0,2.5) for v in targets)", 0),
        ("avg(ET(v,0) for v in targets)", 1.25),
        ("avg(2*ET(v,1) + 1 for v in targets)", 6.5),
        ("avg(MISS(v,0,1) for v in targets)", 0.5),
    ],
)
def test_evenly_spaced_agents_on_a_ring_are_proved_optimal(formula, optimum):
    """Two agents on a ring of 12 ticks of 0.5: the waits are 0 to 5 ticks, or 0 to 11 after a fault."""
    found = bound(one_way_ring([1, 4, 2, 5], tick=0.5), 2, formula)
    assert found == pytest.approx(optimum, abs=1e-6)
    assert found <= optimum


def test_the_papers_optimal_rows_are_proved_optimal():
    assert bound(path(5), 2) == pytest.approx(2)
    assert bound(triangle(), 3) == pytest.approx(5 / 3)


def test_an_intruder_where_every_vertex_is_one_tick_away():
    """Two more ticks see at most two of the nine other vertices, so one is missed with chance 7/9."""
    names = "ABCDEFGHIJ"
    graph = Graph(dict.fromkeys(itertools.permutations(names, 2), 1), dict.fromkeys(names, 1.0))
    assert bound(graph, 1, "max(MISS(v,0,2) for v in targets)") == pytest.approx(7 / 9)


def test_far_pairs_cannot_be_served_by_local_loops():
    """Local loops alone would prove 3. Shuttling takes 104 ticks a round, with waits of up to 103."""
    lanes = {("A", "B"): 1, ("B", "C"): 50, ("C", "D"): 1}
    graph = Graph({**lanes, **{(v, u): t for (u, v), t in lanes.items()}}, dict.fromkeys("ABCD", 1.0))
    assert 85 < bound(graph) <= 103
    assert 35 < bound(graph, 1, AVERAGE) <= 103 / 2


@pytest.mark.parametrize(("agents", "size"), [(1, 4), (2, 9), (3, 14)])
def test_an_intruder_is_sure_to_succeed_once_the_path_outgrows_the_team(agents, size):
    """The agent at one end covers three vertices within two ticks, and each other agent five."""
    formula = "max(MISS(v,0,2) for v in targets)"
    assert bound(path(size), agents, formula) == pytest.approx(1)
    assert bound(path(3 * agents), agents, formula) < 0.9


@pytest.mark.parametrize("term", ["-ET(v,0)", "ET(v,0) - VT(v,0)", "1/(ET(v,0) - 2)"])
@pytest.mark.parametrize("operator", ["max", "avg"])
def test_no_bound_is_reported_where_none_is_known(operator, term):
    assert bound(path(3), 1, f"max(ET(A,0)) + {operator}({term} for v in targets)") is None


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("formula", [PATROL, AVERAGE])
def test_the_bound_scales_with_the_tick_and_the_weights(formula, scale):
    graph = paper_h()
    wanted = pytest.approx(scale * bound(graph, 2, formula), rel=1e-3, abs=0)
    assert bound(replace(graph, tick=scale), 2, formula) == wanted
    assert bound(replace(graph, targets=dict.fromkeys(graph.targets, scale)), 2, formula) == wanted


def test_a_map_too_large_for_a_programme_still_gets_the_counting_bound(monkeypatch):
    for module, limit in ((circulation, "MAX_EQUAL_EDGES"), (mean_waits, "MAX_SIZE")):
        monkeypatch.setattr(module, limit, 10)
        monkeypatch.delattr(module, "linprog")
    assert bound(grid(4), 2) == pytest.approx(7)
    assert bound(grid(4), 2, AVERAGE) == pytest.approx(3.5)


@pytest.mark.parametrize("formula", FORMULAS)
def test_no_random_strategy_is_below_the_bound(formula):
    pairs = [
        bound_and_value(random_strategy(seed, agents=1 + seed % 3, size=3), formula) for seed in range(12)
    ]
    assert all(low <= value for low, value in pairs)
    assert sum(low > 0 and value < math.inf for low, value in pairs) >= 3


@pytest.mark.parametrize("formula", FORMULAS[:4])
def test_no_random_strategy_with_dwell_is_below_the_bound(formula):
    pairs = [
        bound_and_value(random_strategy(n, agents=1 + n % 2, size=2, dwell=2), formula) for n in range(8)
    ]
    assert all(low <= value for low, value in pairs)
    assert sum(low > 0 and value < math.inf for low, value in pairs) >= 3


def test_dwell_adds_to_the_lap_of_a_ring():
    graph = replace(one_way_ring([1, 4, 2, 5]), dwell={"0": 3, "2": 5})
    assert bound(graph, 2, PATROL) == pytest.approx(10)


def test_with_no_time_only_counting_is_done(monkeypatch):
    for module in (circulation, mean_waits):
        monkeypatch.delattr(module, "linprog")
    for formula, counted in ((RESILIENT, 7), (AVERAGE, 3.5)):
        assert lower_bound(Problem(grid(4), Agents(2), Objective(formula)), 0) == pytest.approx(counted)


@pytest.mark.parametrize("name", FIGURE_ONE)
def test_the_papers_strategies_are_not_below_the_bound(name):
    for formula in FORMULAS:
        low, value = bound_and_value(FIGURE_ONE[name], formula)
        assert low <= value


@pytest.mark.parametrize("seed", range(8))
def test_the_best_of_all_short_tours_is_not_below_the_bound_and_not_far_above(seed):
    graph, agents = random_graph(np.random.default_rng(seed), 4, longest=4), 1 + seed % 2
    walks, tours = [[graph.vertices[0]]], []
    for walk in walks:
        if len(walk) < 7:
            walks += [[*walk, head] for head in graph.successors[walk[-1]]]
        if len(set(walk)) == 4 and (walk[-1], walk[0]) in graph.edges:
            tours.append(walk)
    tours = sorted(tours, key=lambda tour: walk_ticks(graph, tour))[:12]
    plans = [
        Strategy(graph, tuple(walk_team(graph, t, n * walk_ticks(graph, t) // agents) for n in range(agents)))
        for t in tours
    ]
    for formula in (PATROL, AVERAGE):
        problem = Problem(graph, Agents(agents), Objective(formula))
        best = min(strategy_value(plan, problem.ground) for plan in plans)
        assert 0.6 * best < lower_bound(problem) <= best


@pytest.mark.parametrize("formula", [PATROL, FORMULAS[3]])
def test_tuned_coins_on_a_weighted_star_are_not_below_the_bound(formula):
    """A coin beats every tour against the intruder, so a bound that assumed tours would fail here."""
    graph = Graph({edge: 1 for leaf in "AB" for edge in (("O", leaf), (leaf, "O"))}, {"A": 1.5, "B": 1.0})
    values = []
    for p in np.linspace(0.05, 0.95, 19):
        rules = {State((leaf,)): (Move(("O",), 0, 1.0),) for leaf in "AB"}
        rules[State(("O",))] = (Move(("A",), 0, p), Move(("B",), 0, 1 - p))
        strategy = Strategy(graph, (Team(State(("O",)), rules),))
        values.append(strategy_value(strategy, Problem(graph, Agents(1), Objective(formula)).ground))
    assert 0 < bound(graph, 1, formula) <= min(values)


def test_the_table_in_the_docs():
    page = (Path(__file__).resolve().parents[2] / "docs" / "bounds.md").read_text(encoding="utf-8")
    for name, agents in (("path", 2), ("paper_g", 2), ("paper_h", 2), ("triangle", 3)):
        cells = [
            f"{bound(getattr(builtin, name)(), agents, formula):.2f}" for formula in (RESILIENT, AVERAGE)
        ]
        assert f"| `{name}` | {agents} | {' | '.join(cells)} |" in page


def test_the_papers_rows_lie_between_the_flow_bound_and_the_best_value(shared):
    named = {"G": paper_g(), "H": paper_h(), "triangle": triangle()}
    rows = csv.DictReader((shared / "paper" / "tables.csv").read_text().splitlines())
    for row in {(row["graph"], row["agents"], row["alpha"]): row for row in list(rows)[::-1]}.values():
        graph = named.get(row["graph"]) or path(int(row["graph"][1:]))
        found = bound(graph, int(row["agents"]), kappa=float(row["kappa"]), alpha=float(row["alpha"]))
        assert float(row["lower_bound"]) - 5e-4 <= found <= float(row["best_known"]) + 5e-4, row


def test_real_maps_lie_between_the_flow_bound_and_the_best_value(shared):
    maps = shared / "maps"
    for row in csv.DictReader((maps / "values.csv").read_text().splitlines()):
        if row["alpha"] == "0" and ("broughton" not in row["map"] or row["agents"] == "8"):
            graph = read_map(
                maps / row["map"], tick=1, targets=maps / row["targets"] if row["targets"] else None
            )
            formula = {"resilient": RESILIENT, "patrol": PATROL}[row["objective"]]
            found = bound(graph, int(row["agents"]), formula, alpha=float(row["alpha"]))
            assert float(row["lower_bound"] or 0) - 0.051 <= found <= float(row["best_known"]), row
