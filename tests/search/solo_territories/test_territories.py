import re

import networkx as nx
import numpy as np
import pytest

from ftrv_pipeline import (
    Agents,
    Objective,
    Problem,
    Search,
    Strategy,
    evaluate,
    from_networkx,
    synthesise,
)
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.objective_parts import for_one_of
from ftrv_pipeline.search.solo_territories import stages
from ftrv_pipeline.search.solo_territories.partitioner import Partitioner
from ftrv_pipeline.search.team_territories.first_divisions import of_strategy
from ftrv_pipeline.strategies.conflicts import find_conflicts
from ftrv_pipeline.strategies.strategy import Move, State, Team
from tests.support.graphs import two_way

BRIEF = Search(effort=0.02)


def stars(count, leaves="ab"):
    """Hubs in a row, far apart, each a tick from its leaves."""
    edges = {(f"c{n}", f"c{n + 1}"): 20 for n in range(count - 1)}
    edges |= {(f"c{n}", f"{leaf}{n}"): 1 for n in range(count) for leaf in leaves}
    return two_way(edges, {f"{leaf}{n}": 1.0 for n in range(count) for leaf in leaves})


def intruder(deadline, faults=0):
    return Objective(f"max(w(v) * MISS(v,{faults},{deadline}) for v in targets)")


def tossing(hub, chances):
    """An agent that goes from the hub to each leaf with its chance, and back."""
    rules = {State((leaf,)): (Move((hub,), 0, 1.0),) for leaf in chances}
    rules[State((hub,))] = tuple(Move((leaf,), 0, p) for leaf, p in chances.items())
    return Team(State((hub,)), rules)


@pytest.mark.parametrize("clearance", [None, 1])
def test_each_star_gets_an_agent_where_every_route_loses(clearance):
    # From a leaf, two ticks allow one toss between the two leaves.
    result = synthesise(Problem(stars(4), Agents(4, clearance=clearance), intruder(2)), BRIEF)
    assert (result.routes_value, result.value) == (1, pytest.approx(0.5, abs=2e-3))
    assert not find_conflicts(result.strategy, 1)


@pytest.mark.parametrize(("agents", "value"), [(4, 0.5), (6, 0.25)])
def test_groups_on_one_territory_cover_for_a_fault(agents, value):
    # All but one of a star's agents must lose their toss.
    problem = Problem(stars(2), Agents(agents, coordinated=False, memory=1), intruder(2, faults=1))
    assert synthesise(problem, BRIEF).value <= value + 2e-3


def test_neighbours_share_a_target_between_them():
    # Alone, one agent tosses among three leaves, and misses with chance 2/3. If both go to the middle with
    # chance 1/5, their own leaves are missed with chance 3/5, and the middle with 16/25.
    edges = {(hub, leaf): 1 for hub, leaves in (("L", "abm"), ("R", "cdm")) for leaf in leaves}
    agents = Agents(2, coordinated=False, memory=1)
    problem = Problem(two_way(edges, dict.fromkeys("abcdm", 1.0)), agents, intruder(2))
    assert synthesise(problem, Search(effort=0.1)).value <= 0.64


def test_the_best_of_several_tries_is_kept_where_sharing_gains_much(monkeypatch):
    # A cut leaves one agent two leaves, and so 1/2. Shared, the chance q of going to the middle has
    # (1 - q)^2 = q.
    edges = {(hub, leaf): 1 for hub, leaves in (("L", "am"), ("R", "bm")) for leaf in leaves}
    agents, tries, even_out = Agents(2, coordinated=False, memory=1), [], stages._even_out

    def noted(divider, division, change, limits):
        found = even_out(divider, division, change, limits)
        tries.extend([divider.value(found)] * (change is stages.share))
        return found

    monkeypatch.setattr(stages, "_even_out", noted)
    value = synthesise(Problem(two_way(edges, dict.fromkeys("abm", 1.0)), agents, intruder(2))).value
    assert len(tries) == 3 and value <= min(tries) + 1e-9
    assert value <= (3 - 5**0.5) / 2 + 2e-3


def test_a_strategy_with_a_shared_target_is_split_into_regions_of_the_same_value():
    edges = {(hub, leaf): 1 for hub, leaves in (("L", "am"), ("R", "bm")) for leaf in leaves}
    problem = Problem(two_way(edges, dict.fromkeys("abm", 1.0)), Agents(2), intruder(2))
    teams = tossing("L", {"a": 0.9, "m": 0.1}), tossing("R", {"b": 0.7, "m": 0.3})
    territories = of_strategy(problem, Places(problem.graph), teams)
    assert [territory.value for territory in territories] == pytest.approx([0.9 * 0.7] * 2)
    assert evaluate(Strategy(problem.graph, teams), problem.objective).value == pytest.approx(0.63)


def test_one_agent_stands_for_the_survivors_of_its_group():
    problem, team = Problem(stars(1), Agents(3), intruder(2, faults=1)), tossing("c0", {"a0": 0.4, "b0": 0.6})
    alone = strategy_value(Strategy(problem.graph, (team,)), for_one_of(problem.ground, 3))
    assert alone == pytest.approx(0.6**2)
    assert strategy_value(Strategy(problem.graph, (team,) * 3), problem.ground) == pytest.approx(alone)


def test_a_load_counts_each_detour_at_its_own_rate():
    # The ends of the path are 8 ticks there and back at rate 2, and the spur adds 6 at rate 1. The far end
    # of the spur is committed for 2 ticks and then 5 from an end, which with the tick of the visit is 8.
    graph = two_way({("A", "B"): 2, ("B", "C"): 2, ("B", "D"): 3}, {"A": 2.0, "C": 2.0, "D": 1.0})
    partitioner = Partitioner(Places(graph), np.array([graph.index[v] for v in "ACD"]), apart=False)
    (tour,) = partitioner.partition(
        np.array([2.0, 2, 1]), np.full(3, np.inf), np.ones(1), np.random.default_rng(0)
    )
    assert tour.load == pytest.approx(np.hypot(2 * 8 + 6, 1.75 * 2 * 8))


def test_the_advice_for_a_hopeless_deadline_can_be_followed(caplog):
    graph = path(16)
    result = synthesise(Problem(graph, Agents(4), intruder(1)), BRIEF)
    assert (result.value, result.steps) == (1, 0)
    assert "cannot be met" in caplog.text and repr(graph.vertices[0]) in caplog.text
    # Four agents get four vertices each, which are 3 ticks from end to end. Pairs of vertices need eight.
    assert re.search(r"deadline to (\d+), or agent.count=(\d+)", caplog.text).groups() == ("3", "8")
    caplog.clear()
    for agents, deadline in ((4, 3), (8, 1)):
        assert synthesise(Problem(graph, Agents(agents), intruder(deadline)), BRIEF).value < 1
    assert not caplog.text


@pytest.mark.parametrize("dwell", [0, 1])
def test_a_light_target_that_is_never_visited_is_named(caplog, dwell):
    # A toss between the heavy leaves costs at least 4 / 2, and a certain miss at the far one only 1.
    site = nx.Graph([("hub", "a"), ("hub", "b"), ("hub", "far", {"length": 30})])
    nx.set_edge_attributes(site, {("hub", "a"): 1, ("hub", "b"): 1}, "length")
    graph = from_networkx(site, targets={"a": 4, "b": 4, "far": 1}, dwell=dwell)
    assert 1 < synthesise(Problem(graph, Agents(1), intruder(2 + dwell)), BRIEF).value < 4
    assert "never visits 'far':" in caplog.text
