"""Each promise of docs/floor_plans.md, measured on the pixels."""

import re

import networkx as nx
import numpy as np
import pytest
import yaml
from PIL import Image

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.read import read_map, survey_map
from ftrv_pipeline.graphs.options import MapOptions
from tests.graphs.roadmap import floors
from tests.graphs.roadmap.floors import FREE, WALL, Sketch, save
from tests.graphs.roadmap.promises import Survey

FLOORS = {
    "open hall": lambda: floors.hall(10, 0),
    "pillars": lambda: floors.hall(7, 2),
    "narrow doors, askew": lambda: floors.turned(floors.offices(2, door=0.65), 33),
    "long corridor": floors.ring,
    "winding": floors.winding,
    "maze": lambda: floors.maze(5),
    "noisy": lambda: floors.as_scanned(floors.turned(floors.offices(2), 12)),
}


def check_lanes(survey, radius=0.25):
    assert survey.clearance() >= radius - 1e-7
    assert survey.crossings() == survey.lost_loops() == 0
    assert survey.narrowest_pass() > 0.01
    assert len(survey.graph.vertices) <= 20 + survey.area
    assert survey.detour(3) <= 1.15


def two_rooms(door):
    sketch = Sketch(9, 5).room(0.5, 0.5, 5, 4.5).room(5.1, 0.5, 8.5, 4.5)
    return sketch.box(5, 2, 5.1, 2 + door, FREE).greys


def with_points(folder, rows):
    (folder / "points.csv").write_text("name,x,y\n" + "".join(f"{name},{x},{y}\n" for name, x, y in rows))
    return str(folder / "points.csv")


@pytest.mark.parametrize("name", FLOORS)
def test_the_promises_hold_in_a_turned_frame(name, tmp_path, caplog):
    greys, origin = FLOORS[name](), [3, -2, 0.6]
    survey = Survey(read_map(save(tmp_path, greys, origin=origin)), greys == FREE, origin=origin)
    check_lanes(survey)
    assert survey.in_sight() >= 0.99 and not caplog.records


@pytest.mark.parametrize(("resolution", "radius", "sight"), [(0.1, 0.4, 2), (0.25, 0.3, 50), (0.2, 0, 3)])
def test_the_promises_hold_for_other_robots_and_cells(resolution, radius, sight, tmp_path):
    greys = floors.offices(2, door=1.3, resolution=min(resolution, 0.1))
    graph = read_map(save(tmp_path, greys, resolution=resolution), radius=radius, sight=sight)
    survey = Survey(graph, greys == FREE, resolution, radius=radius)
    check_lanes(survey, radius)
    assert survey.in_sight(sight) >= 0.99


@pytest.mark.parametrize("name", ["depot", "small_warehouse", "tb3_sandbox"])
def test_the_promises_hold_on_real_maps(name, shared):
    path = shared / "maps" / "occupancy" / f"{name}.yaml"
    keys = yaml.safe_load(path.read_text())
    free = 1 - np.array(Image.open(path.with_name(keys["image"])).convert("L")) / 255 < keys["free_thresh"]
    survey = Survey(read_map(path), free, keys["resolution"], keys["origin"])
    check_lanes(survey)
    assert survey.in_sight() >= 0.99


def test_targets_are_few(tmp_path):
    # A disc of radius 3 covers 5.8 m of a corridor that is 1.5 m wide, so 29 m need five, and one to spare.
    assert len(read_map(save(tmp_path, Sketch(30, 2.5).room(0.5, 0.5, 29.5, 2).greys)).targets) in (5, 6)


def test_a_room_that_one_target_sees_still_has_a_lane(tmp_path):
    graph = read_map(save(tmp_path, Sketch(3, 3).room(0.5, 0.5, 2.5, 2.5).greys))
    assert list(graph.targets) == ["t1"] and set(graph.edges) == {("t1", "v1"), ("v1", "t1")}


def test_the_same_input_gives_the_same_roadmap(tmp_path):
    path = save(tmp_path, FLOORS["noisy"]())
    first, second = read_map(path), read_map(path)
    assert first == second and list(first.edges) == list(second.edges)


def test_specks_and_rays_outside_make_no_rooms(tmp_path):
    greys = floors.as_scanned(floors.hall(6, 0), specks=0)
    graph = read_map(save(tmp_path, greys))
    assert all(3.5 < value < 9.5 for at in graph.positions.values() for value in at[:2])


@pytest.mark.parametrize(("door", "passable"), [(0.5, True), (0.45, False)])
def test_a_door_is_used_if_it_is_just_as_wide_as_the_robot(door, passable, tmp_path, caplog):
    graph = read_map(save(tmp_path, two_rooms(door)))
    assert any(at.x > 5.1 for at in graph.positions.values()) == passable
    assert ("13 m² of free floor are cut off" in caplog.text) != passable


def test_given_points_are_the_targets_and_are_joined_directly(tmp_path):
    greys, rows = floors.hall(10, 2), [("v1", 1.013, 1.2), ("far", 9.9, 8.77), ("side", 9, 1)]
    graph = read_map(save(tmp_path, greys), targets=with_points(tmp_path, rows))
    assert [(name, *graph.positions[name][:2]) for name in graph.targets] == rows
    check_lanes(Survey(graph, greys == FREE))


def test_two_points_on_one_spot_keep_both_names(tmp_path, caplog):
    rows = [("start", 1, 1), ("turn", 4, 4), ("end", 1, 1)]
    graph = read_map(save(tmp_path, two_rooms(1)), targets=with_points(tmp_path, rows))
    assert list(graph.targets) == ["start", "turn", "end"] and "'end' lies on 'start'" in caplog.text


@pytest.mark.parametrize(
    ("x", "y", "fault", "nearest"),
    [
        (5.05, 4, "in a wall", (4.75, 4)),
        (0.6, 3, "nearer than graph.radius", (0.75, 3)),
        (7, 3.5, "out of reach", (4.75, 3.5)),
        (0.1, 3, "in unknown space", (0.75, 3)),
        (2, -40, "off the map", (2, 0.75)),
    ],
)
def test_a_bad_point_is_named_with_the_nearest_place_that_does(x, y, fault, nearest, tmp_path):
    path, good = save(tmp_path, two_rooms(0.3)), [("a", 1, 1), ("b", 4, 4)]
    with pytest.raises(InputError, match=rf"points.csv, line 4: 'bad' at .* is {fault}") as refusal:
        read_map(path, targets=with_points(tmp_path, [*good, ("bad", x, y)]))
    place = tuple(map(float, re.findall(r"would do is \((.*), (.*)\)", str(refusal.value))[0]))
    assert place == pytest.approx(nearest, abs=0.05)
    assert "bad" in read_map(path, targets=with_points(tmp_path, [*good, ("bad", *place)])).targets


def test_largest_component_drops_points_out_of_reach_and_the_points_choose_the_room(tmp_path):
    targets = with_points(tmp_path, [("a", 1, 1), ("b", 6, 1), ("c", 8, 4)])
    _, survey = survey_map(
        save(tmp_path, two_rooms(0.3)), MapOptions(targets=targets, largest_component=True)
    )
    assert list(survey.graph().targets) == ["b", "c"] and survey.stranded == ["a"]


def test_a_loop_is_kept_though_no_target_needs_it(tmp_path):
    greys = Sketch(13, 5).room(0.5, 0.5, 12.5, 4.5).box(9, 2, 11, 3, WALL).greys
    graph = read_map(save(tmp_path, greys), targets=with_points(tmp_path, [("a", 1, 1), ("b", 1, 4)]))
    loops = nx.cycle_basis(nx.Graph(list(graph.edges)))
    assert max(graph.positions[vertex].x for loop in loops for vertex in loop) > 11


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"radius": 2.2}, "fits nowhere"), ({"radius": 1e9}, "fits nowhere"), ({"sight": 0.1}, "graph.sight")],
)
def test_a_robot_that_cannot_patrol_is_refused(settings, message, tmp_path):
    with pytest.raises(InputError, match=f"floor.yaml: .*{message}"):
        read_map(save(tmp_path, two_rooms(1)), **settings)
