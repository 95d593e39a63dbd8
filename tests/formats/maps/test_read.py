import pytest

from ftrv_pipeline.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.read import apply_options, read_map, survey_map
from ftrv_pipeline.formats.maps.registry import FORMATS
from ftrv_pipeline.graphs import builtin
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
