import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.registry import EXPORTERS
from ftrv_pipeline.fleet.exports.routes import as_csv
from ftrv_pipeline.fleet.timetable import timetable
from tests.fleet.exports.formats import on_map
from tests.fleet.plans import CONVOY, INSPECTING, OPPOSITE, SWAP, routes, site

FLEETS = ["nav2", "open_rmf", "vda5050"]


@pytest.mark.parametrize("form", FLEETS)
def test_a_plan_that_can_collide_says_so(export, form):
    assert "agent.clearance" in export(SWAP, form).err
    assert "agent.clearance" not in export(OPPOSITE, form).err


def test_a_start_on_a_lane_whose_end_another_robot_passes_first_is_named(export):
    assert "Agent 1 starts on the lane to 'B', its first place, but agent 0" in export(CONVOY, "nav2").err


def test_each_placeholder_is_named_with_its_flag(export):
    warning = export(INSPECTING, "vda5050").err
    assert all(flag in warning for flag in ("--manufacturer", "--robots", "--map-id", "--dwell-action"))
    assert "--fleet" in export(INSPECTING, "open_rmf").err


def test_a_flag_without_effect_and_an_unknown_unit_of_time_are_named(export):
    warning = export(OPPOSITE, "open_rmf", "--dwell-action a --wait-action b").err
    assert "--dwell-action has no effect" in warning and "--wait-action has no effect" in warning
    assert "taken as a second" in export(on_map(INSPECTING, unit=""), "vda5050").err


def test_other_files_in_the_folder_are_kept(tmp_path):
    (tmp_path / "agent7.json").write_text("old")
    (warning,) = EXPORTERS["nav2"].write(OPPOSITE, tmp_path).warnings
    assert "'agent7.json' from another export" in warning
    with pytest.raises(InputError, match="is a file"):
        EXPORTERS["nav2"].write(OPPOSITE, tmp_path / "agent7.json")
    (tmp_path / "agent1.json").write_text("strategy")
    with pytest.raises(InputError, match="the strategy itself"):
        EXPORTERS["vda5050"].write(OPPOSITE, tmp_path, keep=[tmp_path / "agent1.json"])
    assert [path.read_text() for path in sorted(tmp_path.glob("*.json"))] == ["strategy", "old"]


def test_routes_with_dwell_say_where_an_inspection_starts():
    rows = as_csv(timetable(INSPECTING, duration=6)).splitlines()
    assert rows[:5] == [
        "agent,name,level,time,x,y,dwell",
        "0,A,,0.0,0.0,0.0,2.0",
        "0,A,,1.0,0.0,0.0,0.0",
        "0,A,,2.0,0.0,0.0,0.0",
        "0,B,,6.0,4.0,0.0,0.0",
    ]


@pytest.mark.parametrize("form", EXPORTERS)
def test_every_export_names_what_it_loses_of_the_site(tmp_path, form):
    known = {"targets": {"A": 1}, "intervals": {"A": 9}, "docks": ("D",), "zones": {"aisle": {("A", "B")}}}
    graph = site({"AB": 2, "AD": 2}, {"A": (0, 0), "B": (2, 0), "D": (0, 2)}, **known)
    notes = " ".join(EXPORTERS[form].render(routes(graph, ("AB", 0)), tmp_path / "out").notes)
    assert all(words in notes for words in ("the docks 'D'", "the intervals of 'A'", "the zones 'aisle'"))
    assert "Also lost" not in " ".join(EXPORTERS[form].render(OPPOSITE, tmp_path / "out").notes)
