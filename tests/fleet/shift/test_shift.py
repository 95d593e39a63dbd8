"""The public face of a shift: its arguments, its refusals, its stopovers, and its planner in steps."""

import csv
from datetime import timedelta
from itertools import islice, pairwise, takewhile

import pytest

from ftrv_pipeline import FtrvError, Shift
from ftrv_pipeline.fleet.shift.settings import read_starts, read_time
from tests.fleet.shift.checker import check, saved
from tests.fleet.shift.sites import ring, routes, star
from tests.test_arguments import ODD, takes_or_refuses

BATTERY = {"run": 400, "charge": 100}


@pytest.mark.parametrize(("charge", "robots"), [(100, 3), (196, 4), (200, 4), (300, 4), (500, 5)])
def test_the_fewest_robots_allow_for_the_ways_to_the_docks(charge, robots):
    # More than 2 (1 + charge / 400) are needed. At 196 that is 2.98, which leaves no time for the ways.
    shift = Shift(ring(docks=6, spur=6), run=400, charge=charge)
    assert shift.robots == tuple(f"r{number}" for number in range(robots))
    assert repr(shift) == f"<Shift: {robots} robots keep 2 on patrol, seed 0>"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"robots": ["a", "b"]}, "needs 3 robots, but it has 2"),
        ({"robots": ["a", "b", "c"], "charge": 200}, "needs 4 robots, but it has 3"),
        ({"robots": ["a", "b", "c"], "withdraw": {"a": 50}}, "needs 4 robots, of which 1 will be withdrawn"),
        ({"charge": 900}, "at least 7 robots. They need 7 docks, and the plan has 4"),
        ({"robots": list("abcde")}, "has 5 robots. They need 5 docks, and the plan has 4"),
        ({"robots": ["a", "b", "a"]}, "names the robot 'a' twice"),
        ({"withdraw": {"zed": 5}}, "no robot 'zed' to withdraw"),
        ({"run": 10}, "lasts for 9 down to its reserve, but the way from a dock to 'E' and back takes 12"),
        ({"run": "soon"}, "run is 'soon'. Give a time"),
        ({"reserve": 10}, "a share from 0 to 1"),
        ({"starts": {"a": "A", "b": "A", "c": "C"}}, "'a' and 'b' both start at 'A'"),
        ({"starts": {"a": "Z"}}, "no vertex 'Z'"),
        ({"starts": {"a": ("A", 0.05)}}, "under the reserve"),
        ({"starts": {"a": ("E", 0.1), "b": "A", "c": "C"}}, "No way was found to bring every robot"),
        ({"starts": {"a": "A"}, "robots": ["b", "c", "d"]}, "'a' has a start, but is not among the robots"),
    ],
)
def test_a_refusal_says_what_is_needed(settings, message):
    with pytest.raises(FtrvError, match=message):
        Shift(ring(), **{**BATTERY, **settings})


def test_a_plan_without_docks_is_refused():
    with pytest.raises(FtrvError, match="no docks"):
        Shift(ring(docks=0), **BATTERY)


def test_a_dock_in_the_way_of_the_patrol_is_left_out(caplog, tmp_path):
    plan = ring(zones={"bay": [("d0", "d0"), ("A", "A")]})
    shift = saved(Shift(plan, **BATTERY), tmp_path, 900)
    assert "'d0' is not used" in caplog.text and check(plan, shift).faults == []


def test_a_plan_whose_own_agents_collide_gets_a_warning(caplog):
    Shift(routes(ring().graph, ("A B C D E F", 0), ("D C B A F E", 0), clearance=None), **BATTERY)
    assert "its agents can collide" in caplog.text


def test_robots_that_start_off_the_docks_need_docks_only_for_the_spares(tmp_path):
    plan = ring(docks=1)
    shift = saved(Shift(plan, **BATTERY, robots=["a", "b", "c"], starts={"a": "A", "b": "D"}), tmp_path, 1500)
    found = check(plan, shift)
    assert found.faults == [] and found.lost_visits == set() and shift["on_duty"] == 0


@pytest.mark.parametrize(
    "key", ["strategy", "run", "charge", "reserve", "robots", "starts", "withdraw", "seed"]
)
def test_an_odd_argument_is_taken_or_refused(key):
    good = {name: value for name, value in {"strategy": star(), **BATTERY}.items() if name != key}
    assert [fault for odd in ODD for fault in takes_or_refuses(Shift, **good, **{key: odd})] == []


def test_an_odd_argument_of_a_method_is_taken_or_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shift = Shift(star(), **BATTERY)
    faults = [takes_or_refuses(shift.stopovers, robot=odd) for odd in ODD]
    faults += [takes_or_refuses(shift.save, duration=50, path=odd) for odd in ODD]
    faults += [takes_or_refuses(shift.save, path="shift.json", duration=odd) for odd in ODD]
    assert not any(faults)
    for duration, message in ((1, "ends before all roles are filled"), (1e11, "Give at most")):
        with pytest.raises(FtrvError, match=message):
            shift.save("shift.json", duration)


@pytest.mark.parametrize(
    ("given", "unit", "time"),
    [
        ("90min", "s", 5400),
        ("1.5 h", "min", 90),
        ("0:01:30", "s", 90),
        ("25", "", 25),
        (timedelta(hours=1), "s", 3600),
    ],
)
def test_a_time_may_have_a_unit(given, unit, time):
    assert read_time("run", given, ring(unit=unit).graph) == time


@pytest.mark.parametrize(
    ("given", "unit"), [("4h", ""), ("4km", "s"), ("-4h", "s"), ("inf", "s"), ("1,5h", "s")]
)
def test_a_time_with_no_plain_meaning_is_refused(given, unit):
    with pytest.raises(FtrvError, match="run is"):
        read_time("run", given, ring(unit=unit).graph)


@pytest.mark.parametrize(
    "text",
    [
        "robot,place,charge\nann,A,0.5\nbob,d1,\n",
        "\ufeffThis morning\r\n\r\nPlace;Robot;Charge\r\n a ;ann;0,5\r\nd1;bob;1\r\n",
        "robot\tplace\tbattery (%)\nann\tA\t50\nbob\td1\t100\n",
        "ann,A,50%\nbob,d1\n",
    ],
)
def test_a_table_of_starts_reads_the_same_however_it_was_saved(text, tmp_path):
    (tmp_path / "starts.csv").write_text(text, encoding="utf-8", newline="")
    assert read_starts(tmp_path / "starts.csv", ring().graph) == {"ann": ("A", 0.5), "bob": ("d1", 1)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("ann,A,80", "line 2: the charge is '80'"),
        ("ann,A\nann,B", "line 3: the robot 'ann' already has a start"),
        ("ann,Q", "line 2: the map has no vertex 'Q'"),
        ("ann,,1", "line 2: the row has no place"),
        ("ann,A,0,5", "line 2: the row has 4 cells"),
        ("", "lists no starts"),
    ],
)
def test_a_bad_table_of_starts_is_refused_by_its_line(rows, message, tmp_path):
    (tmp_path / "starts.csv").write_text(f"robot,place,charge\n{rows}\n")
    with pytest.raises(FtrvError, match=message):
        read_starts(tmp_path / "starts.csv", ring().graph)


def test_the_stopovers_and_both_files_hold_one_path(tmp_path):
    plan = ring(tick=0.5, dwell={"B": 2}, clearance=0.5)
    shift = Shift(plan, run=200, charge=50, robots=["=ann", "bob", "cy"])
    shift.save(tmp_path, 600)
    stored = saved(shift, tmp_path, 600)
    assert (stored["end"], stored["battery"]) == (1200, {"run": 400, "charge": 100, "reserve": 0.1})
    path = [(vertex, arrives / 2, leaves / 2) for vertex, arrives, leaves in stored["robots"][0]["path"][:-1]]
    stopovers = list(islice(shift.stopovers("=ann"), len(path)))
    assert [(one.name, one.time, one.leave) for one in stopovers] == path
    assert {(one.name, one.dwell) for one in stopovers if one.dwell} == {("B", 1)}
    rows = list(csv.DictReader((tmp_path / "routes.csv").read_text().splitlines()))[: len(path)]
    assert [(row["name"], float(row["time"]), float(row["leave"])) for row in rows] == path
    assert [float(row["dwell"]) for row in rows] == [one.dwell for one in stopovers] and rows[0][
        "robot"
    ] == "'=ann"


def test_the_stopovers_of_a_withdrawn_robot_never_end():
    stopovers = Shift(ring(), **BATTERY, withdraw={"r0": 0}).stopovers(0)
    stays = list(takewhile(lambda one: one.time < 3000, stopovers))
    assert {one.name for one in stays} == {"d0"} and len(stays) > 3
    assert all(one.leave == following.time for one, following in pairwise(stays))


def stepped(relay, step, until, report=lambda relay: None):
    """Return each robot's path as [vertex, arrives, leaves], planned so many ticks at a time."""
    paths = None
    for tick in range(step, until + 1, step):
        stretch = relay.advance(tick)
        paths = paths or [[] for _ in stretch]
        for path, arrivals in zip(paths, stretch, strict=True):
            for arrives, vertex in arrivals:
                if path and path[-1][0] == vertex:
                    path[-1][2] = arrives
                else:
                    path.append([vertex, arrives, arrives])
        report(relay)
    return paths


@pytest.mark.parametrize("plan", [star(), ring(dwell={"A": 3})])
def test_the_size_of_the_steps_changes_nothing(plan):
    shift = Shift(plan, run=333, charge=77)
    assert (
        stepped(shift.relay(), 1, 1400)
        == stepped(shift.relay(), 35, 1400)
        == stepped(shift.relay(), 1400, 1400)
    )


def test_a_robot_that_reports_less_charge_is_relieved_sooner(tmp_path):
    shift = Shift(star(), run=1000, charge=100, strict=False)
    stored = saved(shift, tmp_path, 1000)

    def first_return(charge):
        paths = stepped(
            shift.relay(), 10, 1000, lambda relay: relay.now == 100 and relay.correct(0, charge, 90)
        )
        robots = [robot | {"path": path} for robot, path in zip(stored["robots"], paths, strict=True)]
        found = check(
            star(), stored | {"robots": robots, "battery": {"run": 9999, "charge": 1, "reserve": 0}}
        )
        assert found.faults == [] and found.lost_visits == set()
        return next(arrives for vertex, arrives, _ in paths[0][1:] if vertex in ("d0", "d1"))

    # The reserve is reached 1000 * (charge - 0.1) ticks after the report.
    assert 860 < first_return(0.91) <= 900 and 250 < first_return(0.3) <= 290 and first_return(0.05) < 140


def test_with_no_charged_spare_a_role_stays_empty_until_there_is_one():
    relay = Shift(star(), run=400, charge=200, strict=False).relay()
    relay.advance(280)
    relay.correct(1, 0, 280)
    relay.battery = relay.battery._replace(charge=600)
    tired, spare = ([tick for tick, at in path if at in "xyz"] for path in relay.advance(440))
    # The tired robot has its reserve left at 360. The spare needs 60 ticks for the reserve, and more to work.
    assert relay.shortages == 1 and 340 < tired[-1] <= 354 and spare[0] > 370


def test_an_endless_shift_keeps_only_a_window_of_time():
    def size(thing, seen):
        """Count the values that an object holds, apart from the plan and its map."""
        if id(thing) in seen or isinstance(thing, str | int | float):
            return 1
        seen.add(id(thing))
        if isinstance(thing, dict):
            return sum(size(part, seen) for part in thing.values())
        if hasattr(thing, "__len__"):
            return sum(size(part, seen) for part in thing)
        return size(getattr(thing, "__dict__", {}), seen)

    relay, sizes = Shift(star(), **BATTERY).relay(), []
    for tick in range(500, 20_001, 500):
        relay.advance(tick)
        sizes.append(size(relay, {id(relay._site)}))
    assert 50 < max(sizes[20:]) < 1.5 * max(sizes[:20])
