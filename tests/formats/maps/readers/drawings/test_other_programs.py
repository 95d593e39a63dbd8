"""What particular programs write, and mean by it."""

import json

import pytest

from ftrv_pipeline.base.errors import InputError


def features(*shapes):
    listed = [
        {"properties": about, "geometry": {"type": kind, "coordinates": at}} for kind, at, about in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        ('"lit"=>"no","oneway"=>"-1"', {("p1", "p0")}),
        ({"oneway": "yes"}, {("p0", "p1")}),
        ('"access"=>"no"', set()),
        ('"distance"=>"9"', {("p0", "p1"), ("p1", "p0")}),
    ],
)
def test_gdals_other_tags_count_as_properties(survey, tags, ways):
    tagged = ("LineString", [[0, 0], [4, 0]], {"other_tags": tags})
    found = survey(features(tagged, ("LineString", [[4, 0], [4, 3], [0, 0]], {})), coordinates="metres")
    assert {lane[:2] for lane in found.raw.lanes if "p2" not in lane[:2]} == ways


def test_other_tags_in_a_table(survey):
    found = survey('from,to,length,other_tags\na,b,1,"""oneway""=>""yes"""\nb,c,1,\nc,a,1,')
    assert ("a", "b") in found.times and ("b", "a") not in found.times and len(found.times) == 5


def graphml(keys, data):
    return (
        f'<graphml>{keys}<graph edgedefault="directed"><node id="a"/><node id="b"/>'
        f'<edge source="a" target="b">{data}</edge></graph></graphml>'
    )


@pytest.mark.parametrize(("weight", "length"), [("1.0", 7), ("2.0", 2)])
def test_gephis_label_goes_before_its_default_weight(survey, weight, length):
    keys = '<key id="l" attr.name="Edge Label"/><key id="w" attr.name="weight"/>'
    found = survey(graphml(keys, f'<data key="l">7</data><data key="w">{weight}</data>'))
    assert found.times == {("a", "b"): length} and "'Edge Label'" in found.warnings[0]


@pytest.mark.parametrize(
    ("style", "ways"),
    [
        (' targetArrow="TRIANGLE">', {"ab"}),
        ('><PolylineEdgeStyle.sourceArrow><Arrow type="SIMPLE"/></PolylineEdgeStyle.sourceArrow>', {"ba"}),
        (' sourceArrow="DEFAULT" targetArrow="DEFAULT">', {"ab", "ba"}),
        (' targetArrow="NONE">', {"ab", "ba"}),
    ],
)
def test_the_arrows_of_yed_live(survey, style, ways):
    found = survey(
        graphml('<key id="s"/>', f'<data key="s"><PolylineEdgeStyle{style}</PolylineEdgeStyle></data>')
    )
    assert set(map("".join, found.times)) == ways


@pytest.mark.parametrize(("end", "is_warned"), [([5.2, 0.1], False), ([5, 3], True)])
def test_a_nav2_line_that_is_drawn_elsewhere_is_warned_of(survey, end, is_warned):
    nodes = [("Point", [0, 0], {"id": 1}), ("Point", [5, 0], {"id": 2})]
    found = survey(features(*nodes, ("LineString", [[0, 0], end], {"startid": 1, "endid": 2})))
    assert any("drawn for '1->2' end up to 3 m" in warning for warning in found.warnings) == is_warned


def test_a_header_with_one_end_names_the_other(survey):
    with pytest.raises(InputError, match=r"line 1: .* Add the column to\."):
        survey("source;distance;speed\na;1;2\nb;2;2")


def test_a_named_point_on_a_line_keeps_its_dwell_and_interval(survey):
    gate = ("Point", [0, 0], {"name": "gate", "dwell": 2, "interval": 60})
    found = survey(features(gate, ("LineString", [[0, 0], [4, 0]], {})), coordinates="metres")
    assert (found.dwell, found.intervals) == ({"gate": 2}, {"gate": 60})
