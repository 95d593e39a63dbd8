from itertools import pairwise

import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import BUILDING, NAV_GRAPH
from tests.support.graphs import both_ways


def test_a_nav_graph(survey):
    found = survey(NAV_GRAPH, lift_time=12)
    assert found.times == {
        ("01", "L1_1"): 10,
        ("L1_1", "01"): 5,
        **both_ways({("L1_1", "L2_0"): 12, ("L2_0", "no"): 2}),
    }
    assert list(found.targets) == ["01", "no"]


def test_the_clinic(survey):
    found = survey(BUILDING, speed=2)
    assert (len(found.raw.vertices), len(found.times), len(found.targets)) == (21, 43, 10)
    by_hand = {
        ("entrance", "reception"): 100 * 0.05 / 0.5,
        ("laboratory", "loading_bay"): 180 * 0.05 / 2,
        ("upper_5", "drug_store"): 150 * 0.04 / 2,
        ("ground_7", "upper_0"): 20,
    }
    assert {edge: found.times[edge] for edge in by_hand} == pytest.approx(by_hand)
    assert ("loading_bay", "laboratory") not in found.times


def test_fiducials_undo_a_turned_floor_plan(survey):
    turned = (
        BUILDING.replace("25, 12.5, north_west", "-12.5, 25, north_west")
        .replace("775, 512.5, south_east", "-512.5, 775, south_east")
        .replace("[725, 250,", "[-250, 725,")
    )
    for content in (BUILDING, turned):
        positions = survey(content).raw.positions
        assert positions["upper_0"][:2] == pytest.approx((29, -10))
        assert positions["ground_7"][:2] == pytest.approx((29, -10))


def test_an_unmarked_vertex_in_the_shaft_is_in_the_lift(survey):
    assert survey(BUILDING.replace(", {lift_cabin: [1, bed_lift]}", "")).times == survey(BUILDING).times


def test_a_lift_that_passes_a_level_takes_longer(survey):
    content = BUILDING.replace("\nlifts:", "\n  mezzanine: {elevation: 2}\nlifts:")
    assert survey(content).times["ground_7", "upper_0"] == 40


def test_choosing_a_lane_graph(survey):
    assert survey(BUILDING, lane_graph=1).raw.vertices == ["entrance", "reception", "charger"]
    with pytest.raises(InputError, match="has only 0, 1"):
        survey(BUILDING, lane_graph=2)


def test_repeated_names_stay_apart(survey):
    targets = survey(BUILDING.replace("ward_a", "pharmacy")).targets
    assert {"pharmacy_ground_4", "pharmacy_upper_3"} <= set(targets)


def test_without_a_measurement_lengths_are_pixels(survey):
    found = survey(BUILDING.replace("measurements:", "unused:"))
    assert (found.times["laboratory", "loading_bay"], found.raw.unit) == (180, "")
    assert "pixels, not metres" in found.warnings[0]


@pytest.mark.parametrize(
    ("system", "east", "north"),
    # At 60 degrees north, a degree is 55,800 m of longitude and 111,412 m of latitude.
    [("cartesian_meters", 0.001, 0.001), ("wgs84", 55.8, 111.412)],
)
def test_other_coordinate_systems(survey, system, east, north):
    content = f"""coordinate_system: {system}
levels:
  site:
    vertices: [[10, 60, 0, A], [10.001, 60, 0, B], [10, 60.001, 0, C]]
    lanes: [[0, 1, {{}}], [0, 2, {{}}]]
"""
    assert survey(content).times == pytest.approx({("A", "B"): east, ("A", "C"): north}, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[10, 12, ", "[10, 99, ", "there is no vertex 99"),
        ("[340, 40, ", "[340, top, ", r"levels\.ground\.vertices\[4\]\[1\] is 'top'"),
        ("[3, 30]", "[3, 0]", "a measurement needs"),
        ("reference_image", "web_mercator", "the coordinate system 'web_mercator'"),
        ("level_name: ground", "level_name: attic", "the reference level 'attic'"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    line = BUILDING[: BUILDING.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: {message}"):
        survey(BUILDING.replace(old, new))


def tower(*levels):
    level = "  {}:\n    lanes: [[0, 1, {{}}]]\n    vertices: [[0, 0, {{lift: up}}], [1, 0, {{}}]]\n"
    return "levels:\n" + "".join(map(level.format, sorted(levels)))


def stacked(found):
    return {
        frozenset(found.raw.positions[end].level for end in edge)
        for edge, time in found.times.items()
        if time == 20
    }


@pytest.mark.parametrize(
    "upwards", ["B2 B1 L1", "L2 L9 L10", "basement ground first_floor roof", "B1F 1F 2F", "UG EG 1.OG"]
)
def test_levels_without_elevations_are_ordered_by_name(survey, upwards):
    found = survey(tower(*upwards.split()))
    assert (stacked(found), found.warnings) == (set(map(frozenset, pairwise(upwards.split()))), [])


def test_an_order_that_names_leave_open_is_asked_for(survey):
    content = tower("lobby", "offices", "garage")
    assert "graph.levels" in survey(content).warnings[0]
    found = survey(content, levels=["lobby", "Garage", "offices"])
    assert (stacked(found), found.warnings) == (
        {frozenset(("garage", end)) for end in ("lobby", "offices")},
        [],
    )
    with pytest.raises(InputError, match=r"graph\.levels must list each"):
        survey(content, levels=["lobby", "garage"])


def test_the_shaft_beats_a_stale_mark(survey):
    unmarked = BUILDING.replace(", {lift_cabin: [1, bed_lift]}", "")
    assert "drug_store]" in unmarked
    found = survey(unmarked.replace("drug_store]", "drug_store, {lift_cabin: [1, bed_lift]}]"))
    assert found.times == survey(BUILDING).times and "lift_cabin mark of 'upper_" in found.warnings[0]


def test_a_nav_graphs_lift_beats_a_stale_mark(survey):
    assert (
        survey(NAV_GRAPH.replace("name: no", "name: no, lift_cabin: goods")).times == survey(NAV_GRAPH).times
    )


def test_a_lift_time_without_a_lift_is_warned_of(survey):
    assert "graph.lift_time has no effect" in survey(tower("L1"), lift_time=5).warnings[0]
