import json
import math

import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.graphs import builtin


@pytest.mark.parametrize(
    ("graph", "reference"),
    [
        (builtin.path(5), nx.path_graph(5)),
        (builtin.path(41), nx.path_graph(41)),
        (builtin.cycle(3), nx.cycle_graph(3)),
        (builtin.cycle(30), nx.cycle_graph(30)),
        (builtin.grid(4), nx.grid_2d_graph(4, 4)),
    ],
)
def test_families_match_networkx(graph, reference):
    assert nx.is_isomorphic(nx.DiGraph(list(graph.edges)), reference.to_directed())
    assert set(graph.edges.values()) == {1}
    assert graph.targets == dict.fromkeys(graph.vertices, 1)


def test_the_path_of_five_has_the_papers_names():
    assert builtin.path().vertices == tuple("ABCDE")


@pytest.mark.parametrize(
    ("graph", "counts"),
    [(builtin.paper_g(), (16, 36, 16)), (builtin.paper_h(), (16, 34, 6)), (builtin.triangle(), (7, 18, 7))],
)
def test_sizes_of_the_papers_graphs(graph, counts):
    assert (len(graph.vertices), len(graph.edges), len(graph.targets)) == counts


@pytest.mark.parametrize(
    ("name", "graph"), [("G", builtin.paper_g()), ("H", builtin.paper_h()), ("triangle", builtin.triangle())]
)
def test_the_papers_graphs_edge_by_edge(shared, name, graph):
    printed = json.loads((shared / "paper" / "graphs.json").read_text())[name]
    pairs = {tuple(edge.split("-")) for edge in printed["edges"].split()}
    assert set(graph.edges) == pairs | {pair[::-1] for pair in pairs}
    assert set(graph.targets) == set(printed.get("targets", "").split() or graph.vertices)


@pytest.mark.parametrize(
    "graph", [builtin.path(), builtin.cycle(7), builtin.grid(3), builtin.paper_g(), builtin.paper_h()]
)
def test_neighbours_are_drawn_one_unit_apart(graph):
    lengths = [math.dist(graph.positions[tail][:2], graph.positions[head][:2]) for tail, head in graph.edges]
    assert lengths == pytest.approx([1] * len(lengths))


@pytest.mark.parametrize(("make", "size"), [(builtin.path, 1), (builtin.cycle, 2), (builtin.grid, 2.5)])
def test_impossible_sizes(make, size):
    with pytest.raises(InputError, match=r"graph\.size"):
        make(size)


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(TooLargeError, match=r"Lower graph\.size"):
        builtin.grid(10**9)
