"""What a shift achieves, as the independent checker finds it in shift.json."""

import copy
import csv
import importlib.util
import json
import random
from dataclasses import replace

import pytest

import ftrv_pipeline as ftrv
from tests.fleet.shift.checker import check, saved
from tests.fleet.shift.sites import corridor, hexagon, ring, sentry, star

BATTERY = {"run": 400, "charge": 100}
ZONE = {"door": [("A", "A"), ("d0", "A"), ("A", "d0"), ("A", "B"), ("B", "A"), ("B", "B")]}
PLANS = {
    "ring": ring(),
    "one-way lanes": ring(one_way=True),
    "no clearance": ring(clearance=None),
    "long clearance": ring(clearance=3),
    "dwell": ring(dwell={"A": 3, "C": 2, "D": 3}),
    "no halt": ring(no_halt=list("ABDE")),
    "zone": ring(zones=ZONE),
    "bodies": hexagon(0.7),
    "randomised": star(),
    "a sentry with no clearance": sentry(0),
}


@pytest.mark.parametrize("name", PLANS)
def test_every_visit_is_made_on_time_with_no_conflict(name, tmp_path):
    plan = PLANS[name]
    shift = saved(ftrv.Shift(plan, **BATTERY, seed=3), tmp_path, 2500)
    found = check(plan, shift)
    assert found.faults == [] and found.lost_visits == set() and shift["late_visits"] == 0
    assert len(shift["robots"]) == plan.agents + 1
    assert all(found.gaps[target] <= gap for target, gap in found.planned_gaps.items())
    assert found.lowest_charge < 0.3, "A robot should use most of its battery before it is relieved."


@pytest.mark.parametrize(
    ("plan", "blind", "fault"),
    [
        (hexagon(0.7), hexagon(0), "bodies"),
        (ring(zones=ZONE), ring(), "door"),
        (ring(clearance=3), ring(clearance=0), "conflict"),
        (
            replace(corridor(1), graph=replace(corridor(1).graph, no_halt=["p1", "p2"])),
            corridor(1),
            "may be at",
        ),
    ],
)
def test_a_shift_that_ignores_a_rule_fails_the_checker(plan, blind, fault, tmp_path):
    assert any(
        fault in line for line in check(plan, saved(ftrv.Shift(blind, **BATTERY), tmp_path, 800)).faults
    )
    assert check(plan, saved(ftrv.Shift(plan, **BATTERY), tmp_path, 800)).faults == []


def test_the_checker_finds_a_flat_battery_and_a_lost_visit(tmp_path):
    shift = saved(ftrv.Shift(ring(), **BATTERY), tmp_path, 800)
    weak = copy.deepcopy(shift)
    weak["battery"]["run"] = 300
    assert "a battery falls" in check(ring(), weak).faults[0]
    shift["robots"].pop()
    assert check(ring(), shift).lost_visits


def test_all_are_on_duty_as_soon_as_the_map_allows(tmp_path):
    # The agents pass A and D at tick 0, and B and E at 4. A robot from d3 is at D at 2, and at E only at 6.
    # So the second agent is met at F at 8, by the robot from d0, which needs 2 + 4 ticks.
    shift = saved(ftrv.Shift(ring(), **BATTERY), tmp_path, 100)
    assert shift["on_duty"] == 8


def test_a_sentry_is_replaced_as_soon_as_the_clearance_allows(tmp_path):
    found = check(sentry(2), saved(ftrv.Shift(sentry(2), **BATTERY), tmp_path, 1500))
    assert found.faults == [] and found.gaps == {"post": 3}


def test_in_a_dead_end_the_others_step_aside_and_the_cost_is_stated(tmp_path):
    shift = saved(ftrv.Shift(corridor(2), **BATTERY), tmp_path, 450)
    found = check(corridor(2), shift)
    assert found.faults == [] and shift["late_visits"] == len(found.lost_visits) > 0
    assert shift["longest_gaps"] == found.gaps and shift["planned_gaps"] == found.planned_gaps
    # Robots can pass each other only at p0, which is 15 ticks from p5. So that end must wait for the way out,
    # a clearance that is passed by one tick, and the way in.
    assert max(found.gaps.values()) == found.gaps["p5"] == 15 + 2 + 15


@pytest.mark.parametrize("seed", range(12))
def test_robots_are_brought_in_from_anywhere(seed, tmp_path):
    draw = random.Random(seed)
    plan = draw.choice([ring(), ring(one_way=True), ring(dwell={"B": 2}), hexagon(0.7), corridor(2)])
    places = draw.sample(plan.graph.vertices, 3)
    starts = {name: (place, draw.choice([0.2, 0.6, 1])) for name, place in zip("abc", places, strict=True)}
    shift = saved(ftrv.Shift(plan, run=2000, charge=400, starts=starts), tmp_path, 100)
    assert check(plan, shift).faults == [] and shift["on_duty"] < 100
    assert {one["name"]: (one["path"][0][0], one["charge"]) for one in shift["robots"]} == starts


def test_robots_that_start_nearly_empty_charge_before_the_patrol_begins(tmp_path):
    starts = {f"r{number}": (f"d{number}", 0.1) for number in range(3)}
    shift = saved(ftrv.Shift(ring(), run=400, charge=160, starts=starts), tmp_path, 3000)
    found = check(ring(), shift)
    assert found.faults == [] and found.lost_visits == set() and 20 < shift["on_duty"] < 160


@pytest.mark.parametrize("time", [0, 3, 170, 555, 901])
def test_a_withdrawn_robot_docks_for_good_and_no_visit_is_lost(time, tmp_path):
    shift = saved(ftrv.Shift(ring(), **BATTERY, withdraw={"r1": time}), tmp_path, 2000)
    found = check(ring(), shift)
    assert found.faults == [] and found.lost_visits == set() and len(shift["robots"]) == 4
    dock, arrives, leaves = shift["robots"][1]["path"][-1]
    assert dock in shift["docks"] and arrives <= time + 24 and leaves == 2000


def test_the_seed_fixes_the_shift(tmp_path):
    first, again, other = (
        saved(ftrv.Shift(star(), **BATTERY, seed=seed), tmp_path, 900) for seed in (1, 1, 2)
    )
    assert first == again and first["robots"] != other["robots"]


@pytest.mark.parametrize("number", range(7))
def test_a_day_on_a_public_map(number, shared, tmp_path):
    row = list(csv.DictReader((shared / "maps" / "shifts.csv").read_text().splitlines()))[number]
    graph = ftrv.read_map(shared / "maps" / row["map"], tick=1, targets="all", docks=row["docks"].split())
    agents, objective = (
        ftrv.Agents(int(row["agents"]), clearance=3),
        ftrv.Objective(alpha=float(row["alpha"])),
    )
    plan = ftrv.synthesise(ftrv.Problem(graph, agents, objective), ftrv.Routes(effort=0.1), threads=1)
    ftrv.save_strategy(plan, tmp_path / "strategy.json")
    shift = saved(ftrv.Shift(plan, run=int(row["run"]), charge=int(row["charge"])), tmp_path, "24h")
    spec = importlib.util.spec_from_file_location("check_shift", shared / "tools" / "check_shift.py")
    spec.loader.exec_module(tool := importlib.util.module_from_spec(spec))
    found = tool.check(json.loads((tmp_path / "strategy.json").read_text()), shift)
    assert found["faults"] == [] and len(shift["robots"]) <= len(graph.docks)
    assert found["longest_gaps"] == shift["longest_gaps"]
    if "ctcv" in row["map"]:
        assert max(found["longest_gaps"].values()) < 2 * max(shift["planned_gaps"].values())
    else:
        assert all(gap <= plan.evaluation.targets[v].mean + 1 for v, gap in found["longest_gaps"].items())
