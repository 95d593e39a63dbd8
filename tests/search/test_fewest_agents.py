"""On a ring of 12 unit lanes, n evenly spaced agents leave gaps of 12 / n, or twice that with a fault."""

import threading
from dataclasses import replace

import networkx as nx
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.search.fewest_agents import _least_count
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.graphs import two_way


def ring(interval, faults=0, count="auto", **agents):
    graph = ftrv.from_networkx(nx.cycle_graph(12), interval=interval)
    objective = ftrv.Objective("intervals", constants={"faults": faults})
    return ftrv.Problem(graph, ftrv.Agents(count, **agents), objective)


@pytest.mark.parametrize(("interval", "faults", "agents"), [(12, 0, 1), (11, 0, 2), (4, 0, 3), (4, 1, 6)])
def test_the_ring_needs_so_many_agents(interval, faults, agents):
    result = ftrv.synthesise(ring(interval, faults), ftrv.Routes())
    assert (result.kept, result.agents, result.fewest_agents) == (True, agents, agents) and result.value <= 1


def test_the_default_search_improves_on_the_routes_that_settle_the_count():
    """On the paper's path, two agents with a coin wait 1 or 3 ticks, and so 2 on average. Routes wait 3."""
    graph = replace(two_way({"AB": 1, "BC": 1, "CD": 1, "DE": 1}), intervals=dict.fromkeys("ABCDE", 4))
    result = ftrv.synthesise(ftrv.Problem(graph, "auto", "intervals"), ftrv.Search(restarts=4), threads=1)
    assert (result.kept, result.agents, result.routes_value) == (True, 2, 1)
    assert result.value == pytest.approx(3 / 4)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_plan_that_keeps_them_beats_one_with_a_lower_value(order):
    graph = replace(two_way({"AB": 1, "BC": 1}, "AB"), intervals={"A": 8, "B": 8})
    back, toss = (Move(("B",), 0, 1.0),), (Move(("A",), 0, 0.9), Move(("C",), 0, 0.1))
    coin = Team(State(("B",)), {State(("A",)): back, State(("B",)): toss, State(("C",)): back})
    teams, values = [coin, walk_team(graph, "ABCBCB")], {}

    class Both:
        def run(self, problem, context):
            values.update({n: context.offer(Strategy(graph, (teams[n],))) for n in order})

    result = ftrv.synthesise(ftrv.Problem(graph, 1, "intervals"), Both())
    assert result.kept and result.value == values[1] == 6 / 8 > values[0]


def test_too_few_agents_get_the_best_plan_and_the_places_that_it_misses():
    result = ftrv.synthesise(ring(4, count=2), ftrv.Routes())
    assert (result.kept, result.value, result.fewest_agents) == (False, 1.5, None)
    assert set(result.evaluation.intervals.missed.values()) == {2}


def test_the_count_is_for_the_map_without_its_docks():
    """The dock is a short cut across the ring, and comes first among the vertices."""
    lanes = nx.Graph([("dock", 0), ("dock", 6), *nx.cycle_graph(12).edges])
    graph = ftrv.from_networkx(lanes, docks=["dock"], interval=4)
    result = ftrv.synthesise(ftrv.Problem(graph, "auto", "intervals"), ftrv.Routes())
    assert (result.kept, result.agents, result.fewest_agents, result.strategy.graph) == (True, 3, 3, graph)


def test_a_clearance_and_a_stop_are_honoured():
    result = ftrv.synthesise(ring(4, clearance=1), ftrv.Routes())
    assert result.kept and result.agents == 3 and not ftrv.find_conflicts(result, 1)
    (stop := threading.Event()).set()
    assert ftrv.synthesise(ring(4), stop=stop).status == "stopped"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ftrv.synthesise(ring(0.5)), "not even 64 agents"),
        (
            lambda: ftrv.synthesise(ring(6, 1, clearance=3), ftrv.Routes(effort=0.05)),
            "No number of agents was found",
        ),
        (lambda: ring({"0": 4}), "'1' has no interval"),
        (lambda: replace(ring(4), objective=ftrv.Objective()), "Add objective=intervals"),
        (lambda: ring(4, coordinated=False, memory=[1, 2]), "agent.memory lists 2 sizes"),
        (lambda: ftrv.synthesise(ring(4), ftrv.Search(start="plan.json")), "Set agent.count"),
        (lambda: ftrv.StrategyModule(ring(4)), "not auto"),
    ],
)
def test_what_cannot_be_done_is_refused(attempt, message):
    with pytest.raises(ftrv.FtrvError, match=message):
        attempt()


@pytest.mark.parametrize("needed", [1, 2, 7, 30, 64, 65])
@pytest.mark.parametrize(
    "shape", [lambda x: x, lambda x: x**0.05, lambda x: x**3], ids=["even", "flat", "steep"]
)
def test_the_least_count_is_found_however_the_gaps_fall(needed, shape):
    assert _least_count(lambda count: shape(needed / count), 1) == (needed if needed <= 64 else None)
