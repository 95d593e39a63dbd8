import re
import threading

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
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.advice import deadline_advice
from ftrv_pipeline.search.budget import DescentBudget, SearchSettings
from ftrv_pipeline.search.territories import changes, stages
from ftrv_pipeline.search.territories.divider import Divider
from ftrv_pipeline.search.territories.first_divisions import division_of
from ftrv_pipeline.search.territories.objective_parts import for_one_of
from ftrv_pipeline.search.territories.partitioner import Partitioner
from ftrv_pipeline.search.territories.territory import all_teams
from ftrv_pipeline.strategies.conflicts import find_conflicts
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.walks import walk_team
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.incumbent import Incumbent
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


@pytest.fixture
def divider_for():
    runners = []

    def make(problem):
        context = Context(problem, Incumbent(problem, None, threading.Event(), None), 0, 1, None)
        settings = SearchSettings(restarts=None, steps=None, effort=1.0, symmetric=False)
        runners.append(Runner(context, settings))
        return Divider(
            problem, Places(problem.graph), DescentBudget(100, 1.0, settings, runners[-1], context)
        )

    yield make
    for runner in runners:
        runner.close()


def tried(divider, change, division):
    """The division that the change proposes, after its descents."""
    (trial,) = next(filter(None, (change(divider, division) for _ in range(50))))
    divider.budget.descend([task for one in trial.due for task in one.descents.next_round()])
    return trial.division


def test_routes_are_grouped_by_their_vertices_and_under_a_clearance_by_any_that_they_share(divider_for):
    graph = path(7)
    teams = [
        walk_team(graph, walk, offset) for walk, offset in (("AB", 0), ("FG", 0), ("BCDEDC", 3), ("FG", 1))
    ]
    free, clear = (
        division_of(divider_for(Problem(graph, Agents(4, clearance=gap))), teams) for gap in (None, 0)
    )
    assert {one.members: one.value for one in free} == {(0,): 1, (2,): 5, (1, 3): 0}
    assert sorted(one.members for one in clear) == [(0, 2), (1, 3)]
    assert not (clear[0].area & clear[1].area).any()
    assert all_teams(free) == all_teams(clear) == teams


def test_joined_neighbours_do_what_neither_can_alone(divider_for):
    # The longer of two routes on five vertices waits 3 ticks. A team with a coin reaches the paper's 2.
    problem = Problem(path(5), Agents(2))
    divider = divider_for(problem)
    division = division_of(divider, [walk_team(problem.graph, "ABCB"), walk_team(problem.graph, "DE")])
    (team,) = tried(divider, changes.join, division)
    assert divider.value(division) == 3 and team.value < 2.7
    assert evaluate(Strategy(problem.graph, team.teams)).value == pytest.approx(team.value)
    assert not changes.join(divider, division)


def test_an_idle_agent_out_of_touch_is_led_to_the_territory_that_it_joins(divider_for):
    # One agent stands on E, and the other shuttles between A and B, which wait 5 ticks. E matters so little
    # that its agent does better to help at B, three edges away.
    edges = {("A", "B"): 3, ("B", "C"): 1, ("C", "D"): 1, ("D", "E"): 1}
    graph = two_way(edges, {"A": 1.0, "B": 1.0, "E": 0.01})
    divider = divider_for(Problem(graph, Agents(2), Objective("max(w(v) * ET(v,0) for v in targets)")))
    division = [
        divider.around_tour([agent], own, divider.tour(own, 5), 5)
        for agent, own in enumerate(np.array([[1.0, 1, 0], [0, 0, 1]]))
    ]
    assert divider.value(division) == 5
    assert divider.value(tried(divider, changes.join, division)) < 5


def test_a_route_hands_a_target_to_its_neighbour(divider_for):
    # A shuttle between two vertices waits 1 tick, and a sweep of three waits 3.
    problem = Problem(path(4), Agents(2))
    divider = divider_for(problem)
    first = [
        (walk_team(problem.graph, "ABCB"), [1.0, 1, 1, 0]),
        (walk_team(problem.graph, "DC"), [0.0, 0, 0, 1]),
    ]
    division = [
        divider.around_teams([agent], np.array(own), [team], np.ones(4, bool))
        for agent, (team, own) in enumerate(first)
    ]
    assert divider.value(division) == 3
    values = (divider.value(tried(divider, changes.hand_over, division)) for _ in range(12))
    assert any(value == pytest.approx(1) for value in values)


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
    agents, tries, improve = Agents(2, coordinated=False, memory=1), [], stages.TerritorySearch._improve

    def noted(search, division, stage):
        found = improve(search, division, stage)
        tries.extend([max(one.value for one in found)] * (stage is stages._SHARE))
        return found

    monkeypatch.setattr(stages.TerritorySearch, "_improve", noted)
    value = synthesise(Problem(two_way(edges, dict.fromkeys("abm", 1.0)), agents, intruder(2))).value
    assert len(tries) == 3 and value <= min(tries) + 1e-9
    assert value <= (3 - 5**0.5) / 2 + 2e-3


def test_a_strategy_with_a_shared_target_is_split_into_territories_of_the_same_value(divider_for):
    edges = {(hub, leaf): 1 for hub, leaves in (("L", "am"), ("R", "bm")) for leaf in leaves}
    problem = Problem(two_way(edges, dict.fromkeys("abm", 1.0)), Agents(2), intruder(2))
    teams = tossing("L", {"a": 0.9, "m": 0.1}), tossing("R", {"b": 0.7, "m": 0.3})
    territories = division_of(divider_for(problem), teams)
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
    problem = Problem(graph, Agents(1), intruder(2 + dwell))
    result = synthesise(problem, BRIEF)
    assert 1 < result.value < 4
    assert "never visits 'far':" in caplog.text
    assert deadline_advice(problem, result.strategy, result.value, result.lower_bound) in caplog.messages
