import itertools

import networkx as nx
import numpy as np
import pytest

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.routing.stop_graph import build_stop_graph, nearest
from ftrv_pipeline.routing.tours.annealing import Demand
from ftrv_pipeline.routing.tours.splits import Split, SplitSearch
from ftrv_pipeline.routing.walks.encoding import evenly_spaced, one_lap
from ftrv_pipeline.routing.walks.padding import padded
from ftrv_pipeline.strategies.walks import walk_ticks
from tests.routing.cases import random_map
from tests.support.graphs import two_way


def length(ticks, tour):
    return sum(ticks[a, b] for a, b in zip(tour, [*tour[1:], tour[0]], strict=True))


def shortest(ticks, stops):
    return min(length(ticks, (stops[0], *rest)) for rest in itertools.permutations(stops[1:]))


@pytest.mark.parametrize("seed", range(5))
def test_legs_are_shortest_paths_and_cycles(seed):
    graph, stops = random_map(seed, 12, longest=5, chords=14), [7, 0, 3, 10]
    lanes = nx.DiGraph([(*edge, {"weight": ticks}) for edge, ticks in graph.edges.items()])
    distance, stop_graph = nx.floyd_warshall(lanes), build_stop_graph(graph, stops, Budget())
    for (a, tail), (b, head) in itertools.product(enumerate(graph.vertices[v] for v in stops), repeat=2):
        least = min(graph.edges[tail, first] + distance[first][head] for first in graph.successors[tail])
        assert stop_graph.legs.ticks[a, b] == least
        walk = stop_graph.vertices(stop_graph.with_passed_stops(np.unique([a, b])))
        assert {tail, head} <= set(walk)
        assert walk_ticks(graph, walk) == least + distance[head][tail]


def best_split(ticks, urgency, agents, rng):
    demand = Demand(ticks, nearest(ticks, np.zeros(len(ticks), int)), urgency, np.ones(len(ticks), int), 1)
    search = SplitSearch(demand, Split((np.arange(len(ticks)),), (agents,)), rng, Budget())
    search.run(0.05)
    return search.ranked()[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_shortest_one_way_tour_is_found(seed):
    rng = np.random.default_rng(seed)
    ticks = rng.integers(1, 100, (8, 8))
    (tour,) = best_split(ticks, np.ones(8), 1, rng).tours
    assert sorted(tour) == list(range(8))
    assert length(ticks, tour) == shortest(ticks, range(8))


@pytest.mark.parametrize("seed", range(4))
def test_the_best_split_is_found(seed):
    rng = np.random.default_rng(seed)
    ticks = build_stop_graph(random_map(seed, 6, longest=20, chords=20), range(6), Budget()).legs.ticks
    urgency = rng.choice([0.25, 0.5, 1], 6)

    def load(tour, agents):
        return urgency[tour].max() * np.ceil(shortest(ticks, tour) / agents)

    least = np.inf
    for counts in ((3,), (2, 1), (1, 1, 1)):
        for owners in map(np.array, itertools.product(range(len(counts)), repeat=6)):
            tours = [np.flatnonzero(owners == tour) for tour in range(len(counts))]
            if all(map(len, tours)):
                least = min(least, max(map(load, tours, counts)))
    best = best_split(ticks, urgency, 3, rng)
    assert sorted(np.concatenate(best.tours)) == list(range(6))
    assert best.load == max(map(load, best.tours, best.agents)) == least


def test_padding_gives_the_walks_one_length():
    stop_graph = build_stop_graph(two_way({"AB": 5, "BC": 9, "CD": 1, "DE": 2}), range(5), Budget())
    draft = evenly_spaced(stop_graph, [np.array([0, 1]), np.array([2, 3, 4, 3])], [1, 1])
    assert [stop_graph.length(route.walk) for route in padded(stop_graph, draft)] == [10, 10]


def test_a_walk_that_repeats_itself_is_cut_to_one_lap():
    assert one_lap(np.array([0, 1, 0, 2, 0, 1, 0, 2])).tolist() == [0, 1, 0, 2]
    assert one_lap(np.array([0, 1, 0, 1, 0, 2])).tolist() == [0, 1, 0, 1, 0, 2]
