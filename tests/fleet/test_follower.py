import json
import math
import os
import subprocess
import sys
from itertools import islice, pairwise

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.follower import Follower, Stopover, Waypoint
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.simulation.simulator import shared_coins
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.fleet.plans import CONVOY, INSPECTING, routes
from tests.support.figure_one import FIGURE_ONE
from tests.support.strategies import random_strategy

ROBOT = """
import itertools, json, sys
from ftrv_pipeline.fleet.follower import Follower
follower = Follower(sys.argv[1], seed=7, agent=int(sys.argv[2]))
names = [waypoint.name for waypoint in itertools.islice(follower, 600)]
print(json.dumps([names, list(sys.modules)]))
"""


def test_followers_in_separate_processes_keep_to_a_coordinated_plan(tmp_path):
    save_strategy(FIGURE_ONE["c"], tmp_path / "strategy.json")
    routes = []
    for agent in "01":
        command = [sys.executable, "-c", ROBOT, tmp_path / "strategy.json", agent]
        output = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": agent})
        names, modules = json.loads(output)
        assert not {"torch", "mlflow", "hydra", "numba", "matplotlib"} & set(modules)
        routes.append(names)
    together = ["".join(pair) for pair in zip(*routes, strict=True)]
    # Agents that tossed their own coins would also be at C together, or repeat a pair.
    assert set(together[1::2]) == {"BD"}
    assert set(together[::2]) == {"AC", "AE", "CE"}
    assert all(before != after for before, after in pairwise(together[::2]))
    assert routes[1] == [waypoint.name for waypoint in islice(Follower(FIGURE_ONE["c"], 7, 1), 600)]


def test_the_coins_never_change():
    # printf '7:1:12' | sha256sum
    assert shared_coins(7, 1)(12) == (0xE9D1E95385FB8E97 >> 11) / 2**53


def test_moves_are_taken_with_their_chances():
    names = "".join(waypoint.name for waypoint in islice(Follower(FIGURE_ONE["b"]), 20_000))
    assert names.count("ABC") / names.count("AB") == pytest.approx(math.sqrt(2) / 2, abs=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_each_leg_is_an_edge_and_takes_its_time(seed):
    strategy = random_strategy(seed, longest=3)
    graph = strategy.graph
    for agent in range(strategy.agents):
        for before, after in pairwise(islice(Follower(strategy, seed, agent), 50)):
            assert after.time - before.time == graph.edges[before.name, after.name] * graph.tick


def test_the_order_of_rules_and_moves_does_not_matter():
    strategy = FIGURE_ONE["c"]
    (team,) = strategy.teams
    turned = Team(team.start, {state: moves[::-1] for state, moves in reversed(team.rules.items())})
    assert list(islice(Follower(strategy), 50)) == list(
        islice(Follower(Strategy(strategy.graph, (turned,))), 50)
    )


def test_a_start_on_an_edge_leads_to_its_head():
    positions = {"A": Position(0, 0, "L1"), "B": Position(-1.5, 2, "L2")}
    graph = Graph({("A", "B"): 4, ("B", "A"): 4}, {"A": 1}, 0.1, positions)
    follower = Follower(Strategy(graph, (walk_team(graph, "AB", 1),)))
    assert follower.next_waypoint() == Waypoint("B", "L2", 0.3, -1.5, 2)
    assert follower.next_waypoint() == Waypoint("A", "L1", 0.7, 0, 0)


def test_a_restarted_robot_rejoins_the_plan():
    route = list(islice(Follower(FIGURE_ONE["c"], 3, 1), 103))
    restarted = Follower(FIGURE_ONE["c"], 3, 1)
    assert [restarted.next_waypoint(after=100.5), restarted.next_waypoint()] == route[101:]
    with pytest.raises(InputError, match="after is inf"):
        restarted.next_waypoint(after=math.inf)


@pytest.mark.parametrize("agent", [-1, 2])
def test_unknown_agent_is_refused(agent):
    with pytest.raises(InputError, match="from 0 to 1"):
        Follower(FIGURE_ONE["c"], 0, agent)


def test_a_stopover_says_how_long_to_inspect_and_when_to_leave():
    follower = Follower(INSPECTING, agent=1)
    assert [follower.next_stopover() for _ in range(4)] == [
        Stopover("C", "", 0, 4, 4, leave=2, dwell=0),  # It starts within an inspection.
        Stopover("D", "", 6, 0, 4, leave=6, dwell=0),
        Stopover("A", "", 10, 0, 0, leave=12, dwell=2),
        Stopover("B", "", 16, 4, 0, leave=17, dwell=0),
    ]
    assert follower.next_stopover(after=42) == Stopover("C", "", 43, 4, 4, leave=46, dwell=3)


def test_an_agent_that_never_leaves_has_one_stopover_after_another():
    follower = Follower(routes(INSPECTING.graph, ("A", 0)))
    assert [follower.next_stopover()[2:] for _ in range(2)] == [(0, 0, 0, 2, 2), (3, 0, 0, 5, 2)]


def test_the_start_on_a_lane_is_the_vertex_before_it():
    assert Follower(CONVOY).start == Waypoint("A", "", -3, 0, 0)
