import networkx as nx
import numpy as np
import pytest

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays, path_to_nearest
from tests.support.strategies import random_graph


@pytest.mark.parametrize("seed", range(4))
def test_distances_and_paths_are_those_of_networkx(seed):
    graph = random_graph(np.random.default_rng(seed), 7, longest=9)
    other = nx.DiGraph((*edge, {"weight": ticks}) for edge, ticks in graph.edges.items())
    ticks, edges = nx.floyd_warshall_numpy(other, graph.vertices), EdgeArrays(graph)
    assert (edges.distances_from(np.arange(7)) == ticks).all()
    assert (edges.distances_to(np.arange(7)) == ticks.T).all()
    path = [graph.vertices[0], *path_to_nearest(graph, graph.vertices[0], graph.vertices[4:])]
    assert nx.path_weight(other, path, "weight") == ticks[0, 4:].min()


def test_a_path_has_an_edge_or_is_empty():
    graph = Graph({("A", "B"): 1, ("B", "A"): 1, ("B", "C"): 1}, {"A": 1})
    assert path_to_nearest(graph, "A", ["A"]) == ["B", "A"]
    assert path_to_nearest(graph, "C", ["A"]) == []
