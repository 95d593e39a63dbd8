import math

import pytest

from ftrv_pipeline.graphs.graph import Origin, Position
from tests.fleet.exports.formats import TOWER, on_map
from tests.fleet.plans import INSPECTING, OPPOSITE, SQUARE
from tests.support.awkward_names import AWKWARD


def poses(file):
    return [tuple(entry["pose"]) for entry in file["waypoints"].values()]


def test_waypoints_are_a_mapping_in_driving_order_and_face_the_next_with_w_first(export):
    done = export(OPPOSITE, "nav2", "--duration 44")
    waypoints, root = done.files["agent0.yaml"]["waypoints"], math.sqrt(0.5)
    assert list(waypoints) == [f"waypoint{number}" for number in range(12)]
    assert poses(done.files["agent0.yaml"]) == [(x, y, 0) for x, y in SQUARE.values()] * 3
    turns = [[1, 0, 0, 0], [root, 0, 0, root], [0, 0, 0, 1], [root, 0, 0, -root]]
    for entry, turn in zip(waypoints.values(), [*(turns * 3)[:11], turns[2]], strict=True):
        assert list(entry) == ["pose", "orientation"] and entry["orientation"] == pytest.approx(turn)
    assert done.err == "" and "plans its own path" in done.out and "obstacle avoidance" in done.out


def test_a_stay_is_one_waypoint_and_the_dwell_becomes_a_setting(export):
    done = export(INSPECTING, "nav2", "--duration 18")
    assert len(poses(done.files["agent0.yaml"])) == 4
    assert '# "B" at 6 s, wait for 1 s' in done.texts["agent0.yaml"]
    assert '# "C" at 11 s, inspect for 3 s' in done.texts["agent0.yaml"]
    assert "3000 (ms)" in done.err and "--visits-only" in done.err
    only = export(INSPECTING, "nav2", "--duration 18 --visits-only")
    assert poses(only.files["agent0.yaml"]) == [(0, 0, 0), (4, 4, 0)]


def test_each_level_has_its_own_file_inside_the_folder(export):
    done = export(TOWER, "nav2", "--duration 14")
    assert {name: poses(file) for name, file in done.files.items()} == {
        "agent0_L_1.yaml": [(1, 0, 0), (0, 0, 0), (0, 0, 0), (1, 0, 0)],
        "agent0_l_1_.yaml": [(0, 0, 0), (0, 2, 0), (0, 0, 0)],
    }
    assert 'leaves for level "l:1"' in done.texts["agent0_L_1.yaml"] and "no lift" in done.err


def test_names_stay_in_their_comments_and_small_numbers_stay_numbers(export):
    assert all(list(file) == ["waypoints"] for file in export(AWKWARD, "nav2").files.values())
    tiny = on_map(OPPOSITE, positions={**OPPOSITE.graph.positions, "A": Position(1e-5, -1e-12)})
    assert poses(export(tiny, "nav2").files["agent0.yaml"])[0] == (1e-5, 0, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": {}}, "no coordinates for 'A'"),
        ({"positions": {"A": Position(0, 0)}}, "no coordinates for 'B'"),
        ({"geographic": True}, "degrees"),
        ({"origin": Origin("graphml", "px")}, "pixels"),
        ({"origin": Origin("movingai", "cell")}, "cells"),
    ],
)
def test_a_map_without_metres_is_refused(export, change, message):
    assert message in export(on_map(OPPOSITE, **change), "nav2", code=2).err


def test_coordinates_are_scaled_or_else_doubted(export):
    unknown = on_map(OPPOSITE, origin=Origin("graphml"))
    assert "does not say that its coordinates are metres" in export(unknown, "nav2").err
    scaled = export(unknown, "nav2", "--metres-per-unit 0.05")
    assert poses(scaled.files["agent1.yaml"])[0] == (0.2, 0.2, 0) and scaled.err == ""
