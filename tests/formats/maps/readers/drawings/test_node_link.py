import json

import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.read import from_networkx
from tests.formats.maps.samples import NODE_LINK


def test_lengths_and_weights(survey):
    found = survey(NODE_LINK)
    assert (found.times, found.targets) == ({("A", "1"): 3, ("1", "A"): 4}, {"A": 2, "1": 1})


@pytest.mark.parametrize("key", ["edges", "links"])
@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(3, 2), nx.cycle_graph(4, nx.MultiDiGraph), nx.les_miserables_graph()]
)
def test_a_saved_graph_reads_as_the_graph_itself(survey, graph, key):
    assert survey(json.dumps(nx.node_link_data(graph, edges=key))).graph().edges == from_networkx(graph).edges


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"target": "A"', '"target": "B"', "line 5: an edge ends at 'B'"),
        ('"weight": 3', '"weight": NaN', "line 4: .* the weight is missing"),
        ('"id": 1', '"id": "A"', "line 3: two nodes are named 'A'"),
        ("links", "adjacency", "line 1: a map in JSON needs"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(NODE_LINK.replace(old, new))


@pytest.mark.parametrize(
    "content",
    [
        '{"nodes": ["a", "b"], "edges": [{"from": "a", "to": "b", "length": 5}]}',
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b", "cost": 5}]}',
        '{"nodes": {"a": [0, 0], "b": [3, 4]}, "edges": [["a", "b"]]}',
        '[{"source": "a", "target": "b", "distance": 5}]',
        '{"graph": {"nodes": {"a": {}, "b": {}},'
        ' "edges": [{"source": "a", "target": "b", "metadata": {"time": 5}}]}}',
        '{"nodes": [{"key": "a"}, {"key": "b"}],'
        ' "edges": [{"source": "a", "target": "b", "attributes": {"weight": 5}}]}',
        json.dumps(nx.cytoscape_data(nx.Graph([("a", "b", {"weight": 5})]))),
        "nodes: [a, b]\nedges:\n- [a, b, 5]",
    ],
    ids=range(8),
)
def test_dialects(survey, content):
    assert survey(content).times == {("a", "b"): 5, ("b", "a"): 5}


def test_d3_counts_its_nodes_and_names_them_by_label(survey):
    content = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}'
    assert survey(content, targets=["b"]).targets == {"1": 1}
