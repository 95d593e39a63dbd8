from collections import Counter

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.strategies.team_chain import team_chain
from ftrv_pipeline.strategies.walks import merge_teams, walk_team
from tests.support.figure_one import FIGURE_ONE, PATH
from tests.support.strategies import random_strategy


def places(graph, team):
    """A fixed lap, tick by tick."""
    return [state.at for state in team_chain(graph, team, every_tick=True).states]


def test_the_offset_counts_ticks():
    graph = Graph({("A", "B"): 2, ("B", "A"): 3}, {"A": 1})
    lap = ["A", OnEdge("A", "B", 1), "B", OnEdge("B", "A", 1), OnEdge("B", "A", 2)]
    for offset in range(-1, 7):
        assert places(graph, walk_team(graph, "AB", offset)) == [(lap[(offset + t) % 5],) for t in range(5)]


@pytest.mark.parametrize(("walk", "memory"), [("AB", 1), ("ABAB", 1), ("ABCB", 2), ("ABCDEDEDCBAB", 3)])
def test_the_memory_is_the_most_passes_of_a_vertex(walk, memory):
    assert walk_team(PATH, walk).memory == memory


@pytest.mark.parametrize("seed", range(15))
def test_a_merged_team_moves_as_its_parts_did_with_the_least_memory(seed):
    strategy = random_strategy(seed, "routes", agents=3)
    graph, teams = strategy.graph, strategy.teams
    merged = merge_teams(graph, [merge_teams(graph, teams[:2]), teams[2]])
    laps, joint = [places(graph, team) for team in teams], places(graph, merged)
    assert all(len(joint) % len(lap) == 0 for lap in laps)
    assert joint == [tuple(lap[t % len(lap)][0] for lap in laps) for t in range(len(joint))]
    assert merged.memory == max(Counter(joint).values())


def test_merging_stops_at_the_limit():
    teams = FIGURE_ONE["e"].teams
    assert merge_teams(PATH, teams, limit=11) is None
    assert len(merge_teams(PATH, teams, limit=12).rules) == 12


def test_wrong_input_is_refused():
    with pytest.raises(InputError, match="from 'C' to 'A'"):
        walk_team(PATH, "ABC")
    with pytest.raises(InputError, match="fixed lap"):
        merge_teams(PATH, FIGURE_ONE["b"].teams)
