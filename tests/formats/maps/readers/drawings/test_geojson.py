import json
import math

import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import LINES
from tests.support.graphs import both_ways

DEGREE = math.tau * 6_371_009 / 360


def drawing(*shapes, crs=None):
    """Each shape is a point or a line, perhaps with its properties."""
    features = []
    for shape in shapes:
        points, properties = shape if isinstance(shape, tuple) else (shape, None)
        kind = "LineString" if isinstance(points[0], list) else "Point"
        features.append({"properties": properties, "geometry": {"type": kind, "coordinates": points}})
    named = {"crs": {"properties": {"name": f"urn:ogc:def:crs:EPSG::{crs}"}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features, **named})


def test_lines_join_at_inner_points_and_keep_their_direction(survey):
    found = survey(LINES)
    assert found.times == both_ways({("p0", "p1"): 6, ("p1", "p2"): 8, ("p2", "p3"): 5}) | {("p2", "p0"): 10}
    assert (list(found.targets), found.raw.unit, found.warnings) == (["p0", "p2", "p3"], "s", [])


@pytest.mark.parametrize(
    ("line", "crs", "metres", "warning"),
    [
        ([[10, 60], [10.001, 60]], None, DEGREE / 2000, ""),
        ([[10, 60], [10.001, 60]], 4258, DEGREE / 2000, ""),
        ([[1e6, 2e5], [1e6 + 3937, 2e5]], 2263, 1200, ""),  # US survey feet
        ([[0, 8399738], [100, 8399738]], 3857, 50, "lengths are corrected"),  # Mercator at 60 degrees
        ([[500, 0], [503, 4]], None, 5, "read as metres"),
        ([[0, 0], [3, 0]], None, 3 * DEGREE, "graph.coordinates=metres"),
    ],
)
def test_reference_systems(survey, line, crs, metres, warning):
    found = survey(drawing(line, crs=crs))
    assert found.times["p0", "p1"] == pytest.approx(metres, rel=2e-3)
    assert warning in "".join(found.warnings) and bool(found.warnings) == bool(warning)


def test_named_points_are_the_targets_at_the_nearest_spot(survey):
    marks = ([7, 2], {"name": "well", "weight": 3, "dwell": 5}), ([2, 0], {"name": "p0"}), [9, 9]
    found = survey(drawing([[0, 0], [10, 0]], *marks), coordinates="metres")
    assert found.times == pytest.approx(both_ways({("p0_", "p0"): 2, ("p0", "well"): 5, ("well", "p1"): 3}))
    assert (found.targets, found.dwell) == ({"well": 3, "p0": 1}, {"well": 5})
    assert "'well', by 2 m" in found.warnings[0]


def test_a_bridge_does_not_join_the_line_below(survey):
    def crossing(height):
        lines = [[-5, 0, 0], [0, 0, 0], [5, 0, 0]], [[0, -5, height], [0, 0, height], [0, 5, height]]
        return len(survey(drawing(*lines), coordinates="metres").components)

    assert (crossing(0.3), crossing(6)) == (1, 2)


def test_an_end_that_only_touches_a_line_is_named(survey):
    found = survey(drawing([[0, 0], [10, 0]], [[5, 0.1], [5, 5]]), coordinates="metres")
    assert len(found.components) == 2 and "'p2' touch or nearly touch" in found.warnings[0]


def test_a_given_length_is_shared_among_the_segments(survey):
    content = drawing(([[0, 0], [1, 0], [4, 0]], {"minutes": 8}))
    found = survey(content, coordinates="metres", length_key="minutes")
    assert (found.times["p0", "p1"], found.times["p2", "p1"], found.raw.unit) == (2, 6, "min")
    assert "'minutes'" in survey(content, coordinates="metres").warnings[0]


@pytest.mark.parametrize("in_pieces", [False, True])
def test_a_ring_of_many_points_is_planned_on_few_and_keeps_its_length(survey, in_pieces):
    ring = [[500 * math.cos(math.tau * n / 900), 500 * math.sin(math.tau * n / 900)] for n in range(901)]
    lines = [ring[n : n + 2] for n in range(900)] if in_pieces else [ring]
    found = survey(drawing(*lines), coordinates="metres")
    assert (len(found.raw.vertices), len(found.targets) <= 4, len(found.kept) <= 54) == (900, True, True)
    assert sum(found.kept_times.values()) == pytest.approx(2 * math.tau * 500, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EPSG:32632", "EPSG:4326", "line 1: 500000, 100 is no longitude"),
        ("EPSG:32632", "our own", "line 1: the crs 'our own' is not known"),
        ('"-1"', '"sometimes"', "line 4: 'sometimes' under 'oneway'"),
        ("LineString", "Polygon", "has no lines"),
    ],
)
def test_damage_is_named(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(LINES.replace(old, new))


def test_openstreetmaps_roundabouts_and_changing_streets(survey):
    found = survey(
        LINES.replace('"oneway": "-1"', '"junction": "roundabout"').replace('"no"', '"reversible"')
    )
    assert {edge for edge in found.times if edge[::-1] not in found.times} == {("p0", "p2")}
    assert "'oneway' is not used for 1 lanes" in found.warnings[0]
