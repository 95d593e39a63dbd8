from collections import Counter
from itertools import combinations, pairwise

import pytest

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.meetings import count_meetings
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE, PATH
from tests.support.strategies import random_strategy


def meetings(strategy, ticks):
    return count_meetings(strategy.graph, Simulator(strategy).replay(0, ticks), 0, ticks)


def test_agents_half_a_tour_apart_share_the_middle_twice_a_lap():
    assert meetings(FIGURE_ONE["d"], 80) == ({}, {"C": 20})


def test_agents_an_odd_distance_apart_swap_places():
    strategy = Strategy(PATH, tuple(walk_team(PATH, "ABCDEDCB", offset) for offset in (0, 3)))
    assert meetings(strategy, 80) == ({("B", "C"): 10, ("C", "D"): 10}, {})


def test_agents_on_their_own_ground_never_meet():
    assert meetings(FIGURE_ONE["a"], 80) == ({}, {})


def test_three_agents_at_a_vertex_are_three_pairs():
    assert meetings(Strategy(PATH, (walk_team(PATH, "AB"),) * 3), 2) == ({}, {"A": 3, "B": 3})


def test_following_along_a_long_edge_is_no_meeting():
    ring = Graph({("A", "B"): 5, ("B", "C"): 5, ("C", "A"): 5}, {"A": 1})
    assert meetings(Strategy(ring, tuple(walk_team(ring, "ABC", at) for at in (0, 1))), 60) == ({}, {})


@pytest.mark.parametrize("seed", range(12))
def test_counts_equal_those_from_every_pair_of_legs(seed):
    strategy, end = random_strategy(seed, agents=3), 60
    names, tracks = strategy.graph.vertices, Simulator(strategy).replay(0, end)
    stops = [list(zip(track.ticks.tolist(), track.vertices.tolist(), strict=True)) for track in tracks]
    head_on, shared = Counter(), Counter()
    for first, second in combinations(stops, 2):
        shared.update(names[vertex] for tick, vertex in set(first) & set(second) if 0 <= tick < end)
        for (left, tail), (arrived, head) in pairwise(first):
            for (other_left, other_tail), (other_arrived, other_head) in pairwise(second):
                opposed = tail != head and (tail, head) == (other_head, other_tail)
                dated = max(left, other_left)
                if opposed and max(left, other_left) < min(arrived, other_arrived) and 0 <= dated < end:
                    head_on[names[min(tail, head)], names[max(tail, head)]] += 1
    assert meetings(strategy, end) == (head_on, shared)
