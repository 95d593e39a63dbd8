from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.read import apply_options, read_map, survey_map
from ftrv_pipeline.formats.maps.registry import FORMATS
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Origin
from ftrv_pipeline.graphs.options import MapOptions
from tests.formats.maps.samples import EXAMPLES, MAPS, MOVINGAI, PATROLLING_SIM, TSPLIB


def test_the_samples_cover_every_format():
    assert {kind for kind, _ in MAPS.values()} == set(FORMATS) - {"floor_plan"}  # It needs an image too.


@pytest.mark.parametrize("sample", MAPS)
def test_the_format_is_found_without_a_telling_name(tmp_path, sample):
    kind, content = MAPS[sample]
    (tmp_path / "map").write_text(content, encoding="utf-8")
    assert survey_map(tmp_path / "map", MapOptions())[0] == kind


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?>\n<osm version="0.6"/>', "OSMnx"),
        ("graph [\n  node [\n", "is GML"),
        ("digraph site {\n a -> b\n}", "Graphviz"),
        ('{"format": "ftrv-strategy"}', "a strategy, not a map"),
    ],
)
def test_other_files_are_recognised(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)


def test_the_example_with_its_targets():
    options = MapOptions(targets=EXAMPLES / "clinic_targets.csv")
    graph = read_map(EXAMPLES / "clinic.building.yaml", options, speed=0.5)
    assert (graph.name, graph.unit, len(graph.targets), graph.targets["pharmacy"]) == ("clinic", "s", 7, 3)
    assert graph.edges["laboratory", "loading_bay"] * graph.tick == pytest.approx(18, abs=graph.tick)


def test_default_options_leave_a_built_in_graph_as_it_is():
    assert apply_options(builtin.paper_h()) == builtin.paper_h()


def test_options_apply_to_a_built_in_graph():
    graph = apply_options(builtin.cycle(3), speed=0.5, closed=["A-C"], targets={"A": 2})
    assert (graph.edges, graph.targets) == (dict.fromkeys(builtin.path(3).edges, 2), {"A": 2})


@pytest.mark.parametrize(
    "option",
    [
        {"directed": True},
        {"radius": 1},
        {"sight": 9},
        {"keepout": "mask.yaml"},
        {"levels": ["a"]},
        {"vehicle_type": "a"},
        {"coordinates": "metres"},
        {"decimal": "comma"},
    ],
)
def test_an_option_without_effect_is_warned_of(survey, option):
    assert f"graph.{next(iter(option))} has no effect" in survey(MOVINGAI, **option).warnings[0]


def test_an_unknown_format_is_refused(survey):
    with pytest.raises(InputError, match=r"graph\.format is 'xlsx'\. Give one of edges, "):
        survey(MOVINGAI, format="xlsx")


TOO_LARGE = {
    "rows": lambda: "A,B\n" * 1_000_100,
    "matrix": lambda: ("1," * 1100 + "\n") * 1100,
    "patrolling_sim": lambda: PATROLLING_SIM.replace("3 100", "100001 100"),
    "tsplib": lambda: TSPLIB.replace(": 3", ": 1001"),
    "movingai": lambda: "type octile\nheight 400\nwidth 400\nmap\n" + ("." * 400 + "\n") * 400,
    "graphml": lambda: "<graphml><graph>" + '<node id="a"/>' * 100_001,
    "nav2": lambda: '{"type": "FeatureCollection", "features": [' + '{"type": "Point"},' * 100_001,
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_size_limits(survey, case):
    with pytest.raises(TooLargeError, match="the limit is"):
        survey(TOO_LARGE[case]())


@pytest.mark.parametrize(
    ("content", "origin"),
    [
        (MAPS["nav_graph"][1], Origin("open_rmf", "m", frozenset({"L1_1", "L2_0"}))),
        (MAPS["site"][1], Origin("open_rmf", "m", frozenset({"low_71", "top_71"}))),
        (MAPS["lines"][1], Origin("geojson", "", frozenset({"p0", "p1", "p2", "p3"}))),
        (MAPS["waypoints"][1], Origin("points", "m")),
        (MAPS["nav2"][1], Origin("nav2", "m")),
        (MOVINGAI, Origin("movingai", "cell", frozenset({"x0y0", "x1y0", "x1y1", "x2y1"}))),
        (
            MAPS["lif"][1].replace('{"startNodeId": "N1"', '{"edgeId": "e7", "startNodeId": "N1"'),
            Origin("lif", "m", lane_ids={("N1", "N2"): "e7"}),
        ),
    ],
    ids=lambda value: getattr(value, "format", "") if isinstance(value, Origin) else "",
)
def test_a_graph_tells_exports_which_names_and_coordinates_are_the_maps_own(survey, content, origin):
    assert replace(survey(content).graph().origin, order_fields={}) == origin


def test_of_parallel_lanes_the_quickest_gives_the_id(survey):
    path = '<path name="{}" sourcePoint="B" destinationPoint="A" length="{}" maxVelocity="1000"/>'
    content = MAPS["plant"][1].replace(
        "<location", path.format("short", 900) + path.format("long", 990) + "<location"
    )
    assert survey(content).graph().origin.lane_ids == {("B", "A"): "short"}
