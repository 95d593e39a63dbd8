import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import GRAPHML
from tests.support.graphs import both_ways


def test_defaults_and_an_edge_with_its_own_direction(survey):
    found = survey(GRAPHML)
    assert found.times == {("R&D", "01"): 2, ("01", "R&D"): 1.5}
    assert found.raw.positions["01"][:2] == (2, 1)


def test_what_networkx_writes(survey):
    graph = nx.les_miserables_graph()
    expected = both_ways({(tail, head): weight for tail, head, weight in graph.edges(data="weight")})
    assert survey("\n".join(nx.generate_graphml(graph))).times == expected


@pytest.mark.parametrize(("crs", "geographic"), [("epsg:4326", True), ("+proj=utm +zone=33", False)])
def test_streets_as_osmnx_saves_them(survey, crs, geographic):
    streets = nx.MultiDiGraph(crs=crs)
    streets.add_nodes_from([(1, {"x": "16.6", "y": "49.2"}), (2, {"x": "16.7", "y": "49.2"})])
    streets.add_edges_from([(1, 2, {"length": "80.5"}), (1, 2, {"length": "95"})])
    found = survey("\n".join(nx.generate_graphml(streets)))
    assert found.times == {("1", "2"): 80.5}
    assert (found.raw.geographic, found.raw.unit) == (geographic, "s")


def test_yed_labels_and_groups(survey):
    content = """<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="d" for="node"/>
    <graph edgedefault="directed">
    <node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>Hall</y:NodeLabel></y:ShapeNode></data></node>
    <node id="n1"><graph><node id="n1::n0"><data key="d"><y:NodeLabel>Lab</y:NodeLabel></data></node>
    </graph></node><edge source="n0" target="n1::n0"/></graph></graphml>"""
    assert survey(content).times == {("Hall", "Lab"): 1}


@pytest.mark.parametrize("entity", ['"12"', 'SYSTEM "{file}"'])
def test_entities_are_never_expanded(survey, tmp_path, entity):
    (tmp_path / "length").write_text("12")
    doctype = f"<!DOCTYPE graphml [<!ENTITY e {entity.format(file=tmp_path / 'length')}>]>"
    with pytest.raises(InputError, match="line 2: XML entities are not read"):
        survey(GRAPHML.replace("<graphml", f"{doctype}<graphml").replace("1.5", "&e;"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</edge>", "</node>", "line 9: this is not valid XML"),
        ("1.5", "far", "line 9: .* the length is 'far'"),
        ('target="01"', 'target="1"', "line 8: an edge ends at '1'"),
        ('target="01"', "", "line 8: this <edge> has no target"),
        ('key="d0"', 'key="d9"', "line 9: the key 'd9' is not declared"),
        ("</graph>", "<hyperedge/></graph>", "line 10: hyperedges"),
        ("</graph>", "<a>" * 100, "line 10: elements are nested"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(GRAPHML.replace(old, new))


def diagram(*edges, labels=("Hall", "", "Lab")):
    """A yEd diagram whose edges each have their ends, arrows at those ends, and a label."""
    nodes = (
        f'<node id="n{n}"><data key="d"><y:NodeLabel>{text}</y:NodeLabel></data></node>'
        for n, text in enumerate(labels)
    )
    edge = '<edge source="n{}" target="n{}"><data key="d"><y:Arrows source="{}" target="{}"/>'
    edge += "<y:EdgeLabel>{}</y:EdgeLabel></data></edge>"
    body = "\n".join([*nodes, *(edge.format(*words.split("/")) for words in edges)])
    return f'<graphml xmlns:y="y"><key id="d"/><graph edgedefault="directed">{body}</graph></graphml>'


def test_yed_arrows_give_the_ways_and_labels_the_lengths(survey):
    found = survey(diagram("0/1/none/none/2,5 m", "1/2/delta/none/4", "0/2/standard/standard/9"))
    assert found.times == both_ways({("Hall", "n1"): 2.5, ("Hall", "Lab"): 9}) | {("Lab", "n1"): 4}


def test_an_edge_without_a_label_among_lengths_is_named(survey):
    with pytest.raises(InputError, match="line 6: from 'Hall' to 'Lab', the label is missing"):
        survey(diagram("0/1/none/none/2", "1/2/none/none/4", "0/2/none/none/"))


def test_a_target_is_found_by_label_or_by_id(survey):
    yed = diagram("0/1/none/none/", "1/2/none/none/", labels=("Main\nhall", "Door", "Door"))
    assert list(survey(yed, targets=["n0", "n2"]).targets) == ["Main hall", "n2"]
    with pytest.raises(InputError, match="'door' stands for the vertices 'n1', 'n2'"):
        survey(yed, targets=["door"])
    gephi = nx.path_graph(3)
    nx.set_node_attributes(gephi, {0: "Gate", 1: "Hall", 2: "Dock"}, "label")
    found = survey("\n".join(nx.generate_graphml(gephi)), targets={"gate": 2, "1": 1}, closed=["Hall-Dock"])
    assert (found.targets, found.closed) == ({"0": 2, "1": 1}, {("1", "2"), ("2", "1")})


def test_one_way_streets_in_an_undirected_graph(survey):
    streets = nx.MultiGraph([(1, 2, {"oneway": True, "from": 2, "to": 1}), (2, 3, {"oneway": True})])
    found = survey("\n".join(nx.generate_graphml(streets)))
    assert set(found.times) == {("2", "1"), ("2", "3"), ("3", "2")}
    assert "'oneway' is not used for '2-3'" in found.warnings[0]


def test_a_directed_graph_gains_a_way_back_only_if_told(survey):
    graph = nx.DiGraph([(1, 2, {"oneway": False})])
    found = survey("\n".join(nx.generate_graphml(graph)))
    assert len(found.times) == 1 and "no edge back" in found.warnings[0]
    assert len(survey("\n".join(nx.generate_graphml(graph)).replace("oneway", "directed")).times) == 2
