import math

import pytest

from ftrv_pipeline.errors import InputError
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
        ({"targets": {"A": math.nan}}, "weight nan"),
        *(({"edges": {("A", "A"): ticks}}, f"{ticks} ticks") for ticks in (0, 1.5, math.inf, math.nan)),
    ],
)
def test_invalid_graphs(change, message):
    with pytest.raises(InputError, match=message):
        Graph(**{"edges": EDGES, "targets": {"A": 1}, **change})
