import math

import pytest

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.graphs.graph import Graph

EDGES = {("B", "A"): 1, ("A", "C"): 3, ("C", "B"): 1, ("A", "B"): 2}


def test_vertices_and_successors_follow_the_order_of_the_edges():
    graph = Graph(EDGES, {"A": 1})
    assert graph.index == {"B": 0, "A": 1, "C": 2}
    assert graph.successors == {"B": ("A",), "A": ("C", "B"), "C": ("B",)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tick": 0}, "tick is 0"),
        ({"targets": {}}, "no target"),
        ({"targets": {"Z": 1}}, "'Z' is on no edge"),
        ({"targets": {"A": math.nan}}, "weight of 'A' is nan"),
        *(({"edges": {("A", "A"): ticks}}, f"{ticks} ticks") for ticks in (0, 1.5, math.inf, math.nan)),
    ],
)
def test_invalid_graphs(change, message):
    with pytest.raises(InputError, match=message):
        Graph(**{"edges": EDGES, "targets": {"A": 1}, **change})


def test_dwell_brings_a_stay_and_is_left_out_where_it_is_zero():
    graph = Graph({("A", "B"): 1, ("B", "A"): 1, ("A", "A"): 5}, {"A": 1}, dwell={"A": 2.0, "B": 0})
    assert graph.dwell == {"A": 2} and graph.edges == {("A", "B"): 1, ("B", "A"): 1, ("A", "A"): 1}


@pytest.mark.parametrize(
    ("dwell", "message"),
    [
        (2, "a mapping"),
        ({"C": 1}, "on no edge"),
        ({"A": 0.5}, "whole"),
        ({"A": -1}, "0 or more"),
        ({"A": 10**7}, "limit"),
    ],
)
def test_a_wrong_dwell_is_refused(dwell, message):
    with pytest.raises(FtrvError, match=message):
        Graph({("A", "B"): 1, ("B", "A"): 1}, {"A": 1}, dwell=dwell)
