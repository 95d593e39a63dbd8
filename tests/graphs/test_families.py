import math
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.graphs.builtin import KINDS, grid

FAMILIES = ("random_tree", "random_grid", "random_geometric")


def make(family, size, seed):
    return KINDS[family].make(size, seed)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [3, 4, 9])
def test_each_graph_is_connected_two_way_and_of_its_size(family, size):
    for seed in range(20):
        graph = make(family, size, seed)
        assert len(graph.vertices) == len(graph.targets) == size ** (2 if family == "random_grid" else 1)
        assert nx.is_strongly_connected(nx.DiGraph(list(graph.edges)))
        assert all(graph.edges[head, tail] == ticks for (tail, head), ticks in graph.edges.items())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_fixes_the_graph(family):
    edges = [tuple(make(family, 8, seed).edges) for seed in (*range(20), 0)]
    assert edges[0] == edges[-1] and len(set(edges)) == 20


def test_all_sixteen_trees_on_four_vertices_are_about_equally_likely():
    counts = Counter(frozenset(make("random_tree", 4, seed).edges) for seed in range(1600))
    assert len(counts) == 16 and {len(edges) for edges in counts} == {6}
    assert 65 < min(counts.values()) <= max(counts.values()) < 135


@pytest.mark.parametrize(("size", "edges"), [(2, 3), (3, 9), (4, 18)])
def test_a_grid_loses_edges_and_gains_none(size, edges):
    graph = make("random_grid", size, 1)
    assert len(graph.edges) == 2 * edges and graph.edges.items() < grid(size).edges.items()


@pytest.mark.parametrize("seed", range(5))
def test_a_geometric_graph_joins_near_points_and_its_minimum_spanning_tree(seed):
    graph, complete = make("random_geometric", 25, seed), nx.Graph()
    for a, b in combinations(graph.vertices, 2):
        complete.add_edge(a, b, weight=math.dist(graph.positions[a][:2], graph.positions[b][:2]))
    tree = nx.minimum_spanning_tree(complete)
    expected = {
        (a, b): math.ceil(length)
        for a, b, length in complete.to_directed().edges(data="weight")
        if length <= 1.4 or tree.has_edge(a, b)
    }
    assert graph.edges == expected


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [1, 2.5, 10**9])
def test_an_impossible_size_is_refused(family, size):
    with pytest.raises(FtrvError, match=r"graph\.size"):
        make(family, size, 0)
