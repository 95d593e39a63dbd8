import json

import jsonschema
import pytest

from ftrv_pipeline import Agents, Objective, Problem, Routes, read_map, synthesise
from ftrv_pipeline.graphs.graph import Origin
from tests.fleet.exports.formats import TOWER, check_order, on_map
from tests.fleet.plans import APART, INSPECTING, OPPOSITE, SQUARE, STAR, SWAP, routes, site
from tests.formats.maps.samples import LIF
from tests.support.awkward_names import AWKWARD, NAMES

NAMED = "--manufacturer acme --robots r-1 r-2 --map-id hall"


def base(order):
    return "".join(node["nodeId"] for node in order["nodes"] if node["released"])


@pytest.mark.parametrize("version", ["2.0", "2.1", "3.0"])
@pytest.mark.parametrize("strategy", [INSPECTING, STAR, TOWER, AWKWARD])
def test_orders_keep_the_rules_that_no_schema_states(export, strategy, version):
    files = export(strategy, "vda5050", f"--vda-version {version} --wait-action stand --duration 50").files
    assert list(files) == [f"agent{agent}.json" for agent in range(strategy.agents)]
    for order in files.values():
        check_order(order)
        assert order["version"] == f"{version}.0"
        assert order["timestamp"].endswith(".000Z" if version == "3.0" else ".00Z")


def shuttle(tmp_path, content):
    """Return a plan for one vehicle on a map of two vertices."""
    (tmp_path / "layout").write_text(content)
    problem = Problem(read_map(tmp_path / "layout", targets="all"), Agents(1), Objective())
    return synthesise(problem, Routes(), threads=1).strategy


def test_a_layouts_required_actions_and_curves_are_sent_or_named_as_lost(export, tmp_path):
    actions = [
        {"actionType": "horn", "requirementType": "REQUIRED", "blockingType": "NONE"}
        | {"actionParameters": [{"key": "tone", "value": 2}]},
        {"actionType": "pick", "requirementType": "CONDITIONAL"},
    ]
    own = json.dumps([{"vehicleTypeId": "cart", "actions": actions}])
    layout = LIF.replace('"nodeName"', f'"vehicleTypeNodeProperties": {own}, "nodeName"')
    strategy = shuttle(
        tmp_path, layout.replace('"maxSpeed"', f'"actions": {json.dumps(actions)}, "maxSpeed"')
    )
    order = export(strategy, "vda5050", "--duration 30").files["agent0.json"]
    check_order(order)
    horn = ("horn", "NONE", [{"key": "tone", "value": 2}])
    for part in (*order["nodes"], *order["edges"]):
        sent = [(one["actionType"], one["blockingType"], one["actionParameters"]) for one in part["actions"]]
        assert sent == ([horn] if part.get("nodeId", part.get("endNodeId")) == "N2" else [])
        assert part.get("trajectory", {}).get("degree") == (2 if part.get("startNodeId") == "N2" else None)
    warnings = export(strategy, "nav2", "--duration 30").err
    assert "required actions at 'N2', 'N1->N2' are lost" in warnings and "curves at 'N2->N1'" in warnings


def test_each_direction_of_a_path_has_its_own_id(export, tmp_path):
    points = "".join(
        f'<point name="{name}" xPosition="{x}" yPosition="0"/>' for name, x in (("A", 0), ("B", 2000))
    )
    path = 'name="P" sourcePoint="A" destinationPoint="B"'
    path += ' length="2000" maxVelocity="1000" maxReverseVelocity="1000"'
    done = export(shuttle(tmp_path, f"<model>{points}<path {path}/></model>"), "vda5050", "--duration 9")
    ids = {(edge["startNodeId"], edge["edgeId"]) for edge in done.files["agent0.json"]["edges"]}
    assert ids == {("A", "P"), ("B", "P_reverse")} and "'P_reverse'" in done.err


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_orders_pass_the_schema(export, shared, version):
    schema = json.loads((shared / "schemas/vda5050" / version / "order.schema").read_text())
    for order in export(INSPECTING, "vda5050", f"--vda-version {version} --duration 30").files.values():
        jsonschema.validate(order, schema)


def test_an_order_with_all_its_names_has_no_warning(export):
    done = export(
        INSPECTING, "vda5050", NAMED, "--dwell-action scan --wait-action stand --duration 18 --order-id night"
    )
    order = done.files["agent0.json"]
    assert (order["manufacturer"], order["serialNumber"], order["orderId"]) == ("acme", "r-1", "night-0")
    assert [node["nodePosition"] for node in order["nodes"]] == [
        {"x": x, "y": y, "mapId": "hall"} for x, y in SQUARE.values()
    ]
    assert [
        [(one["actionType"], one["actionParameters"][0]["value"]) for one in node["actions"]]
        for node in order["nodes"]
    ] == [[("scan", 2)], [("stand", 1)], [("scan", 3)], []]
    assert done.err == "" and "Lost: times" in done.out and "Dispatcher" in done.out


def test_the_base_ends_before_the_first_place_where_another_robot_goes_first(export):
    def bases(strategy, flags=""):
        return [base(order) for order in export(strategy, "vda5050", f"--duration 12 {flags}").files.values()]

    assert bases(OPPOSITE) == ["AB", "CD"]
    assert bases(OPPOSITE, "--release-all") == ["ABCD", "CDAB"]
    assert bases(SWAP) == ["A", "B"]
    assert bases(APART) == ["ABAB", "DCDC"]
    assert bases(routes(site({"AC": 4, "BD": 4}, SQUARE), ("AC", 0), ("BBD", 0))) == ["AC", "B"]


def test_the_same_routes_give_the_same_files_and_others_another_order_id(export):
    first, again, other = (export(STAR, "vda5050", f"--seed {seed}") for seed in (1, 1, 2))
    assert first.texts == again.texts
    assert first.files["agent0.json"]["orderId"] != other.files["agent0.json"]["orderId"]


def test_ids_are_the_maps_own(export):
    origin = Origin("lif", "m", lane_ids={("A", "B"): "B-C", ("C", "D"): "e7"})
    done = export(on_map(OPPOSITE, origin=origin), "vda5050", "--duration 12")
    assert [edge["edgeId"] for edge in done.files["agent0.json"]["edges"]] == ["B-C", "B-C_", "e7"]
    assert "none for 'B-C_', 'D-A'" in done.err
    done = export(AWKWARD, "vda5050")
    assert {node["nodeId"] for order in done.files.values() for node in order["nodes"]} == set(NAMES)
    assert "characters outside" in done.err


def test_levels_are_maps(export):
    done = export(TOWER, "vda5050", "--duration 7 --map-id l:1=upper")
    nodes = done.files["agent0.json"]["nodes"]
    assert [node["nodePosition"]["mapId"] for node in nodes] == ["L/1", "L/1", "upper", "upper"]
    assert "lift" in done.err
    assert "LEVEL=ID" in export(TOWER, "vda5050", "--map-id upper", code=2).err


@pytest.mark.parametrize("change", [{"positions": {}}, {"geographic": True}, {"origin": Origin("x", "px")}])
def test_without_metres_nodes_go_by_id_alone(export, change):
    done = export(on_map(OPPOSITE, **change), "vda5050")
    assert "nodePosition" not in done.texts["agent0.json"] and "must know them by id" in done.err


def test_a_node_with_neither_id_nor_metres_is_refused(export):
    cells = on_map(OPPOSITE, origin=Origin("movingai", "cell", frozenset("ABCD")))
    assert "could not find 'A'" in export(cells, "vda5050", code=2).err
    assert "only labels" in export(cells, "vda5050", "--metres-per-unit 0.5").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--robots a", "needs 2 different names"),
        ("--robots a a", "needs 2 different names"),
        ("--robots a b/c", "an id made of"),
        ("--manufacturer a/b", "MQTT topic"),
        ("--map-id L9=x", "one id"),
        ("--map-id a b", "one id"),
        ("--metres-per-unit 0", "positive"),
        ("--fleet x", "--format open_rmf only"),
    ],
)
def test_mistakes_are_named(export, flags, message):
    assert message in export(OPPOSITE, "vda5050", flags, code=2).err
