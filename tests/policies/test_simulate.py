import inspect
import math
from dataclasses import replace
from pathlib import Path

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline import FtrvError, Graph, simulate
from tests.fleet.plans import OPPOSITE
from tests.support.graphs import two_way
from tests.test_arguments import ODD, takes_or_refuses

RING = two_way({"AB": 2, "BC": 2, "CD": 2, "DA": 2})


class Clockwise:
    def __init__(self):
        self.seen = []

    def choose(self, view):
        self.seen.append(
            view._replace(
                headings=dict(view.headings),
                last_visit=dict(view.last_visit),
                own_last_visit=dict(view.own_last_visit),
                neighbours=dict(view.neighbours),
            )
        )
        return "ABCDA"["ABCD".index(view.vertex) + 1]

    def at(self, agent, time):
        return next(view for view in self.seen if (view.agent, view.time) == (agent, time))


class Answers:
    def __init__(self, answer):
        self.answer = answer

    def choose(self, view):
        return (
            self.answer(view)
            if view.time >= 4 and view.agent == 1
            else "ABCDA"["ABCD".index(view.vertex) + 1]
        )


def test_a_policy_of_ones_own_is_scored_in_the_maps_unit():
    graph = replace(RING, tick=0.5, targets={"A": 3, "B": 1})
    seen = simulate(Clockwise(), graph=graph, starts=["A", "C"], duration=100)
    assert (seen.mean_idleness, seen.worst_idleness, seen.mean_gap, seen.worst_weighted) == (1.25, 2, 2, 6)
    assert list(seen.targets) == ["A", "B"] and len(repr(seen)) < 200


def test_what_a_policy_sees():
    policy = Clockwise()
    simulate(policy, graph=replace(RING, tick=0.5), starts=["A", "C"], duration=10, faulty=[1], lost={1: 3.5})
    view = policy.at(0, 3)
    assert (view.vertex, view.neighbours, view.graph.tick) == ("D", {"C": 1, "A": 1}, 0.5)
    assert [view.own_last_visit[name] for name in "ABCD"] == [0, 1, 2, 3]
    assert view.last_visit["A"] == 2  # The faulty agent has announced this visit.
    assert policy.at(1, 0).headings == {0: "B", 1: "C"} and policy.at(0, 4).headings == {0: "A"}
    assert max(view.time for view in policy.seen if view.agent == 1) == 3


@pytest.mark.parametrize("absence", [{"faulty": [1]}, {"lost": {1: 0}}, {"lost": {1: 7}}])
def test_the_visits_of_a_faulty_or_lost_agent_do_not_count(absence):
    seen = simulate(Clockwise, graph=RING, starts=["A", "C"], duration=80, **absence)
    assert (seen.mean_idleness, seen.worst_idleness) == (4.5, 8)


def test_all_agents_may_be_lost():
    assert simulate("cyclic", graph=RING, agents=2, lost={0: 0, 1: 3}).mean_idleness == math.inf


def test_a_loss_is_watched_by_default_and_one_after_the_end_is_named(caplog):
    assert simulate("cyclic", graph=RING, agents=2, lost={0: 20_000}).worst_idleness == 8
    assert simulate("cyclic", graph=RING, agents=2, lost={0: 20_000}, duration=50).worst_idleness == 4
    assert "lost only after" in caplog.text


def test_an_agent_stays_for_the_dwell_unless_its_policy_passes():
    class Hurried(Clockwise):
        def inspects(self, view):
            return False

    graph, policy = replace(RING, dwell={"B": 5}), Clockwise()
    assert simulate(policy, graph=graph, starts=["A"], duration=130).mean_idleness == 7
    assert [view.time for view in policy.seen[:3]] == [0, 7, 9] and "B" not in policy.at(0, 7).neighbours
    hurried = simulate(Hurried, graph=graph, starts=["A"], duration=80).targets
    assert (hurried["A"].worst_idleness, hurried["B"].worst_idleness) == (8, math.inf)


def test_an_agent_may_stay_where_the_map_allows_it():
    seen = simulate(
        Answers(lambda view: view.vertex), graph=RING.with_stays("C"), starts=["B", "A"], duration=80
    )
    assert seen.targets["C"].worst_idleness == 1
    assert seen.meetings.shared == {"C": 10}


def test_head_on_meetings_are_counted():
    seen = simulate("random", graph=two_way({"AB": 3}), starts=["A", "B"], duration=30)
    assert seen.meetings == ({("A", "B"): 10}, {})


def test_no_policy_enters_a_dock_or_a_dead_end():
    edges = {**RING.edges, ("A", "dock"): 1, ("dock", "A"): 1}
    for graph in (
        Graph(edges, RING.targets, docks=["dock"]),
        Graph({**RING.edges, ("A", "pit"): 1}, RING.targets),
    ):
        simulate(policy := Clockwise(), graph=graph, starts=["A"], duration=8)
        assert set(policy.seen[0].neighbours) == {"B", "D"}
        with pytest.raises(FtrvError, match="no dock, and that an agent can come back to"):
            simulate("cr", graph=graph, starts=[graph.vertices[-1]])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda view: 1 / 0, r"raised ZeroDivisionError at .*test_simulate.py, line \d+"),
        (lambda view: view.last_visit.clear(), "raised AttributeError"),
        (lambda view: "C", "returned 'C', which is no neighbour.*'B', 'D'"),
        (lambda view: "A", "graph.wait=true"),
        (lambda view: None, "returned None"),
        (lambda view: ["B"], r"returned \['B'\]"),
    ],
)
def test_a_policys_mistake_names_the_agent_the_time_and_the_place(answer, message):
    with pytest.raises(FtrvError, match=f"agent 1 at 'A' at time 4, the policy Answers .*{message}"):
        simulate(Answers(answer), graph=RING, starts=["A", "C"])


def test_the_seed_fixes_the_figures_and_several_runs_give_an_interval():
    first, again, other = (
        simulate("random", graph=RING, agents=1, seed=s, duration=4000, runs=6) for s in (1, 1.0, 2)
    )
    assert first == again != other
    # On a ring of four, the steps back to a vertex have the mean 4 and the mean square 24. Each is 2 ticks.
    for name, exact in (("mean_gap", 8), ("mean_idleness", (4 * 24 + 8) / (2 * 8))):
        low, high = first.confidence[name]
        assert 0.9 * exact < low < exact < high < 1.1 * exact


def test_each_of_several_runs_gets_a_fresh_copy():
    simulate(policy := Clockwise(), graph=RING, agents=1, runs=2, duration=8)
    assert policy.seen == []


def test_a_strategy_may_be_a_path_or_come_with_its_own_map(tmp_path):
    assert simulate(OPPOSITE, graph=OPPOSITE.graph).worst_idleness == 8
    ftrv.save_strategy(OPPOSITE, path := tmp_path / "plan.json")
    assert simulate(path).worst_idleness == simulate(str(path), agents=2).worst_idleness == 8


@pytest.mark.parametrize(
    ("patrol", "arguments", "message"),
    [
        ("seb", {}, "one of random, cr, sebs"),
        (object(), {}, r"choose\(self, view\)"),
        ("nowhere:Policy", {}, "no module nowhere"),
        ("math:Policy", {}, "no class Policy"),
        (Answers, {}, "Making Answers raised TypeError"),
        ("cr", {"graph": None}, "graph is not set"),
        ("cr", {"agents": None}, "agents is not set"),
        ("cr", {"starts": ["A"]}, "1 vertices for 2 agents"),
        ("cr", {"starts": ["A", "Z"]}, "no vertex 'Z'"),
        ("cr", {"faulty": [2]}, "from 0 to 1"),
        ("cr", {"lost": {0: -1}}, "lost agent 0"),
        *(("cr", {"duration": time}, "Give a positive time") for time in (0, -1, math.nan, math.inf, 1e15)),
        (OPPOSITE, {}, "its own graph"),
    ],
)
def test_mistakes_are_named(patrol, arguments, message):
    with pytest.raises(FtrvError, match=message):
        simulate(patrol, **{"graph": RING, "agents": 2} | arguments)


@pytest.mark.parametrize("good", [{"patrol": OPPOSITE}, {"patrol": "cr", "graph": RING, "agents": 2}])
def test_a_wrong_type_raises_no_other_error(good):
    calls = [
        {"duration": 8} | good | {key: odd} for key in inspect.signature(simulate).parameters for odd in ODD
    ]
    assert [error for call in calls for error in takes_or_refuses(simulate, **call)] == []


def test_the_manuals_example_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "comparing.md").read_text(encoding="utf-8")
    exec(page.partition("```python")[2].partition("```")[0], names := {})
    # Three agents see at most 3 of the 16 vertices in a tick, so the mean gap is at least 16 / 3.
    assert names["mine"].mean_gap >= 16 / 3 and capsys.readouterr().out
