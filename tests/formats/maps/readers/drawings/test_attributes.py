import math

import networkx as nx
import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.read import from_networkx
from ftrv_pipeline.graphs.graph import Position


def pair(first=None, second=None, **edge):
    graph = nx.Graph()
    graph.add_nodes_from([("A", first or {}), ("B", second or {})])
    graph.add_edge("A", "B", **edge)
    return graph


def test_a_grid_with_tuples_for_nodes():
    graph = from_networkx(nx.grid_2d_graph(2, 3), targets=[(0, 0), (1, 2)])
    assert (len(graph.edges), graph.targets) == (14, {"0_0": 1, "1_2": 1})
    assert from_networkx(nx.grid_2d_graph(2, 3), targets={(0, 1): 4}).targets == {"0_1": 4}


def test_a_directed_multigraph():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(0, 1, 5), (0, 1, np.float32(2)), (1, 0, np.int64(7))])
    assert from_networkx(graph).edges == {("0", "1"): 2, ("1", "0"): 7}


def test_length_wins_over_weight_with_a_warning(caplog):
    assert from_networkx(pair(length=3, weight=8)).edges["A", "B"] == 3
    assert "graph.length_key" in caplog.text
    assert from_networkx(pair(length=3, weight=8), length_key="weight").edges["A", "B"] == 8


def test_coordinates_give_lengths_where_there_are_none():
    graph = from_networkx(pair({"pos": np.array([0, 0])}, {"pos": (3, 4), "level": 2}))
    assert (graph.edges["A", "B"], graph.positions["B"]) == (5, Position(3, 4, "2"))


def test_a_degree_of_longitude_at_sixty_north():
    graph = from_networkx(pair({"lon": 10, "lat": 60}, {"lon": 11, "lat": 60}), tick=1)
    assert graph.geographic
    assert graph.edges["A", "B"] == pytest.approx(math.tau * 6_371_009 / 360 / 2, rel=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "targets"),
    [
        ({"target": True, "weight": 3}, {}, {"A": 3}),
        ({"target": False}, {}, {"B": 1}),
        ({"weight": 0}, {"weight": 2}, {"B": 2}),
    ],
)
def test_targets_come_from_the_nodes(first, second, targets):
    assert from_networkx(pair(first, second)).targets == targets


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.empty_graph(3), "no edges"),
        (nx.Graph([(1, "1")]), "two nodes are named '1'"),
        (pair(weight=-1), "the weight -1 is negative"),
        (nx.Graph([(1, 2, {"length": 1}), (2, 3)]), "from '2' to '3', the length is missing"),
        (pair({"pos": "here"}), "two numbers"),
        (pair({"weight": "high"}), "weight 'high'"),
        (pair({"target": False}, {"weight": 0}), "No node is a target"),
    ],
)
def test_graphs_that_cannot_be_read(graph, message):
    with pytest.raises(InputError, match=message):
        from_networkx(graph)
