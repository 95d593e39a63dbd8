import math

import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import NAV2, POINTS, WAYPOINTS

FEATURE = '{{"properties": {{}}, "geometry": {{"type": "Point", "coordinates": [{}]}}}}'


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y\na,0,0\nb,3,0\nc,3,4",
        "Y (mm);X (mm);Label\n0;0;a\n0;3000;b\n4000;3000;c",
        "pos_x,pos_y,yaw\n0,0,1\n3,0,1\n3,4,1",
        "a 0 0\nb 3 0\nc 3 4",
        "Ort;Rechts;Hoch\na;0;0\nb;3;0\nc;3;4",
        "-1.5,1,0\n1.5,1,0\n1.5,5,0\n9.5,9,0",
        "[[0, 0], [3, 0, 1.57], [3, 4]]",
        "- {x: 0, y: 0}\n- {x: 3, y: 0}\n- {x: 3, y: 4}",
        "poses:\n"
        + "".join(f"- pose: {{position: {{x: {x}, y: {y}}}}}\n" for x, y in ((0, 0), (3, 0), (3, 4))),
        '{"waypoints": {"a": [0, 0], "b": [3, 0], "c": [3, 4]}}',
        '{"type": "FeatureCollection", "features": ['
        + ",".join(map(FEATURE.format, ["0, 500", "3, 500", "3, 504"]))
        + "]}",
    ],
    ids=range(11),
)
def test_points_are_joined_by_straight_lines_with_a_warning(survey, content):
    found = survey(content)
    a, b, c, *_ = found.raw.vertices
    assert (found.times[a, b], found.times[c, b], found.times[a, c]) == (3, 4, 5)
    assert "lists points and no lanes" in found.warnings[-1]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,lat,lon\na,0,10\nb,0.001,10", {}),
        ("name,x,y\na,10,0\nb,10,0.001", {"coordinates": "degrees"}),
        (
            "waypoints:\n- {latitude: 0, longitude: 10, yaw: 0}\n- {latitude: 0.001, longitude: 10, yaw: 0}",
            {},
        ),
    ],
)
def test_degrees(survey, content, options):
    found = survey(content, **options)
    assert found.raw.geographic
    assert list(found.times.values()) == pytest.approx([math.tau * 6_371_009 / 360_000] * 2)


@pytest.mark.parametrize(
    "content",
    [
        ",x,y\nx,0,1\ny,2,0",
        "a,1,5\nb,1,3\nc,1,4",
        "1.01,1.02,5\n1.01,1.03,4\n1.01,1.04,3",
        "from,to,length,x,y\na,b,1,0,0",
    ],
)
def test_lanes_that_look_like_points_stay_lanes(survey, content):
    assert not survey(content).raw.positions


def test_weights_and_dwell(survey):
    found = survey("name,x,y,priority,dwell (min)\na,0,0,2,\nb,3,0,,0.5", dwell=4)
    assert (found.targets, found.dwell) == ({"a": 2, "b": 1}, {"a": 4, "b": 30})


def test_on_a_map_of_lanes_a_point_stands_for_its_name_or_else_the_nearest_vertex(survey, tmp_path):
    (tmp_path / "poses.yaml").write_text(WAYPOINTS)
    found = survey(NAV2, targets=tmp_path / "poses.yaml")
    assert list(found.targets) == ["4", "9"]
    assert "2.24 from" in found.warnings[0]
    (tmp_path / "named.csv").write_text("name,x,y,weight\n9,0,0,2")
    assert survey(NAV2, targets=tmp_path / "named.csv").targets == {"9": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (POINTS + "NA,9,9", "line 5: a second point is named 'NA'"),
        (POINTS + "yard,9", "line 5: 'yard' lacks a coordinate"),
        (POINTS + "Total,6,4", "line 5: this is a row of totals"),
        ("name,lon,lat\na,10,95", "line 2: .* not on the Earth"),
        ("name,x,y,floor\na,0,0,1\nb,1,1,2", "several levels"),
        (WAYPOINTS.replace("pose: [4, 6, 0]", "yaw: 1"), "line 6: this waypoint has no position"),
    ],
)
def test_damage_is_named(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)
