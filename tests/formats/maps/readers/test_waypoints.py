"""Each file holds the corners of a triangle with the sides 6, 8 and 10."""

import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import MAPS

NAMED = [
    "/**:\n  ros__parameters:\n    rate: 2\n    a: [1.0, 1.0]\n    b: [7.0, 1.0, 3.1]\n    c: [7.0, 9.0]",
    "r:\n  ros__parameters:\n    waypoints: [a, b, c]\n    at: {a: [1, 1], b: [7, 1], c: [7, 9]}",
    '{"frame": "map", "a": {"x": 1, "y": 1}, "b": {"X": 7, "Y": 1}, "c": {"pose": [7, 9, 0]}}',
    "round:\n- a: {x: 1, y: 1}\n- b: [7, 1]\n- c: {position: {x: 7, y: 9}}",
    "goals:\n  names: [a, b, c]\n  x: [1, 7, 7]\n  y: [1, 1, 9]",
    "waypoints: [a, b, c]\nwaypoints_x: [1, 7, 7]\nwaypoints_y: [1, 1, 9]",
    "- {Name: a, pos_x: 1, pos_y: 1}\n- {Name: b, pos_x: 7, pos_y: 1}\n- {Name: c, pos_x: 7, pos_y: 9}",
    "size: [2, 2]\nmiddle: [0, 0]\nstops:\n- {id: a, x: 1, y: 1}\n- {id: b, x: 7, y: 1}\n-"
    " {id: c, x: 7, y: 9}",
]
UNNAMED = [
    "waypoints: {x: [1, 7, 7], y: [1, 1, 9]}",
    "n:\n  ros__parameters:\n    xs: [1, 7, 7]\n    ys: [1, 1, 9]",
    "n:\n  ros__parameters:\n    route: [1, 1, 0, 7, 1, 0, 7, 9, 0]",
    "1.0,1.0,0.0\n7.0,1.0,1.57\n7.0,9.0,0.0\n1.0,9.5,0.0",
    "1.0 1.0 0 0 0 0 1\n7.0 1.0 0 0 0 0 1\n7.0 9.0 0 0 0 0 1",
]


@pytest.mark.parametrize("content", [*NAMED, *UNNAMED], ids=range(len(NAMED) + len(UNNAMED)))
def test_every_shape_gives_the_same_triangle(survey, content):
    found = survey(content)
    a, b, c, *_ = found.raw.vertices
    assert (found.times[a, b], found.times[b, c], found.times[c, a]) == (6, 8, 10)
    assert (a, c) == (("a", "c") if content in NAMED else ("waypoint0", "waypoint2"))


def test_keys_count_as_the_same_columns_do(survey):
    table = survey("name,x,y,priority,dwell_time\na,0,0,2,5 s\nb,3,0,,1 min")
    listed = survey(
        "- {name: a, x: 0, y: 0, priority: 2, dwell_time: 5 s}\n- {name: b, x: 3, y: 0, dwell_time: 1 min}"
    )
    assert (
        (listed.targets, listed.dwell)
        == (table.targets, table.dwell)
        == ({"a": 2, "b": 1}, {"a": 5, "b": 60})
    )


@pytest.mark.parametrize(
    "content",
    [
        "points:\n  a: {x: 1, y: 1, neighbors: [b]}\n  b: {x: 7, y: 1, neighbors: [a, c]}\n  c: {x: 7, y: 9}",
        "name,x,y,neighbours\na,1,1,b\nb,7,1,a;c\nc,7,9,b",
        '{"points": [{"id": "a", "pose": {"position": {"x": 1, "y": 1}}}, {"id": "b", "position": [7, 1]},'
        ' {"id": "c", "x": 7, "y": 9}], "links": [["a", "b"], ["b", "c"]]}',
    ],
)
def test_listed_lanes_are_the_only_ones(survey, content):
    assert survey(content).times == {("a", "b"): 6, ("b", "a"): 6, ("b", "c"): 8, ("c", "b"): 8}


@pytest.mark.parametrize(("last", "weights"), [("1.57", [1, 1, 1]), ("90", [1, 1, 1]), ("3", [2, 2, 3])])
def test_a_heading_without_a_title_is_no_weight(survey, last, weights):
    found = survey(f"d,0,0,1\na,1.5,1,2\nb,7.5,1,2\nc,7.5,9,{last}")
    assert list(found.targets.values()) == [1, *weights] and "has no header" in found.warnings[0]


def test_rows_that_may_be_points_or_a_matrix_are_warned_of(survey):
    assert "If they are points" in survey("a,1,1,2\nb,7,1,2\nc,7,9,3").warnings[0]


def test_a_second_list_is_warned_of(survey):
    found = survey("day: [[1, 1], [7, 1], [7, 9]]\nnight: [[0, 0], [1, 1]]")
    assert len(found.raw.vertices) == 3 and "Those under 'night' are not used" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nroute: [1, 1, 7, 1, 7, 9]", "line 2: this is one flat list of 6 numbers"),
        ("waypoints:\n  x: [1, 2, 3]\n  y: [1, 2]", "line 2: the lists of coordinates differ"),
        ("- {x: 0, y: 0, floor: 1}\n- {x: 1, y: 0, floor: 2}", "several levels"),
        ("- {x: 0, y: 0}\n- {x: 1, y: 0, priority: high}", "line 2: the weight of 'waypoint1' is 'high'"),
        ("- {id: a, x: 0, y: 0}\n- {id: b, x: 1, y: 0, neighbours: [z]}", "line 2.*'z'"),
    ],
)
def test_what_cannot_be_read_is_named(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)


@pytest.mark.parametrize(
    ("sample", "known", "added"),
    [
        ("waypoints", "waypoints:", "colour: red\nwaypoints:"),
        ("nav2", '"startid"', '"colour": 1, "startid"'),
        ("lif", '"nodeId"', '"colour": 1, "nodeId"'),
        ("site", '"levels"', '"colour": 1, "levels"'),
        ("building", "levels:", "colour: red\nlevels:"),
        ("tmap", "nodes:", "colour: red\nnodes:"),
        ("node_link", '"source"', '"colour": 1, "source"'),
        ("node_link", '"nodes"', '"colour": 1, "nodes"'),
        ("lines", '"features"', '"colour": 1, "features"'),
        ("plant", "<point ", '<point colour="red" '),
    ],
)
def test_every_reader_names_a_key_that_it_does_not_use(survey, sample, known, added):
    content = MAPS[sample][1]
    assert known in content
    assert any(
        "not used" in note and "'colour'" in note
        for note in survey(content.replace(known, added, 1)).notes.assumed
    )
