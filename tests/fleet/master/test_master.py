import json
from dataclasses import replace
from itertools import pairwise

import jsonschema
import pytest

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.fleet.master import base
from ftrv_pipeline.fleet.master.display import status_lines
from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.graphs.graph import Origin
from tests.fleet.exports.formats import on_map
from tests.fleet.master.yard import Cart, Yard, where
from tests.fleet.plans import CONVOY, FULL_RING, INSPECTING, OPPOSITE, SQUARE, STAR, TURNING, routes, site

LANES = {"AB": 4, "BC": 4, "CD": 4, "DA": 4}
EVERYWHERE = routes(
    site(LANES, SQUARE, dwell=dict.fromkeys("ABCD", 2)), *(("AAABBBCCCDDD", at) for at in (0, 9))
)
"""Every vertex has an action, so no base can end on one."""
AND_A_LONER = routes(
    site(LANES | {"EF": 4}, SQUARE | {"E": (9, 0), "F": (9, 4)}, dwell={"A": 2}),
    *[("AAABCD", 0), ("AAABCD", 10), ("EF", 0)],
)
"""Two agents share a ring, and the third shares nothing."""
ON_LANES = routes(OPPOSITE.graph, ("ABCD", 1), ("ABCD", 10))
PLANS = [FULL_RING, CONVOY, INSPECTING, STAR, TURNING, EVERYWHERE]


def assert_as_planned(yard, duration):
    """Each cart has passed the vertices and made the inspections of its timed waypoints, once each."""
    assert yard.master.is_done
    for cart, route in zip(yard.carts, timetable(yard.strategy, duration=duration + 9).halts, strict=True):
        due = [halt for halt in route if halt.arrives <= duration]
        assert [name for name in cart.passed if ":" not in name] == [halt.vertex for halt in due]
        assert [at for kind, at in cart.done if kind == "inspect"] == [
            one.vertex for one in due if one.inspects
        ]


@pytest.mark.parametrize("strategy", PLANS)
def test_vehicles_of_any_speed_keep_the_plan_and_their_distance_though_messages_are_lost(strategy):
    yard = Yard(strategy, duration=45, loss=0.1)
    while not yard.master.is_done and yard.now < 900:
        for cart in yard.carts:
            cart.speed = yard.rng.choice([0, 0.5, 1, 3])
        yard.run(3)
    assert_as_planned(yard, 45)
    # Two robots may be a metre from one corner together, on different sides of it.
    assert yard.least_distance >= 0.5**0.5 - 1e-6


@pytest.mark.parametrize("strategy", PLANS)
def test_a_restart_at_any_moment_goes_on_from_the_vehicles_states(strategy):
    yard = Yard(strategy, duration=45)
    while not yard.master.is_done and yard.now < 900:
        yard.restart()
        yard.run(yard.rng.choice([0.25, 0.5, 1, 2.25, 5]))
    assert_as_planned(yard, 45)
    assert yard.least_distance >= 0.5**0.5 - 1e-6
    assert all("goes on from the order" in notice for notice in yard.said)


@pytest.mark.parametrize("version", ["2.0", "2.1", "3.0"])
def test_each_visit_is_reported_once_when_its_inspection_has_ended(version):
    yard = Yard(INSPECTING, duration=44, vda_version=version).run(99)
    assert_as_planned(yard, 44)
    mine = [(time, place) for time, place, robot in yard.visits if robot == "robot0"]
    assert "".join(place for _, place in mine) == "ACACA" and mine[0][0] >= 2 and not yard.said
    assert [message["headerId"] for message in yard.carts[0].received] == list(
        range(len(yard.carts[0].received))
    )


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_updates_pass_the_schema(shared, version):
    schema = json.loads((shared / f"schemas/vda5050/{version}.0/order.schema").read_text())
    for message in Yard(EVERYWHERE, vda_version=version).run(15).carts[1].received:
        jsonschema.validate(message, schema)


def test_a_node_is_added_on_a_lane_only_where_a_vehicle_is_held():
    yard = Yard(OPPOSITE).run(60)
    assert len(yard.carts[0].passed) > 12 and not any(":" in name for name in yard.carts[0].passed)
    yard = Yard(OPPOSITE)
    yard.carts[1].speed = 0
    assert yard.run(60).carts[0].passed == ["A", "B", "B:C:3"]
    assert "waits for robot1" in status_lines(yard.master)[0]


@pytest.mark.parametrize("wait_action", [None, "stand"])
def test_fast_vehicles_keep_the_timetable_and_its_waits(wait_action):
    yard = Yard(routes(OPPOSITE.graph, ("A" * 31 + "B", 0), ("C", 0)), wait_action=wait_action, duration=120)
    yard.carts[0].speed = 2
    times = [time for time, place, _ in yard.run(900).visits if place == "B"]
    # The lap takes 38 s, of which 30 are a wait. The agent at C never moves.
    assert times == pytest.approx([34, 72, 110], abs=10)
    assert yard.master.is_done and bool(yard.carts[0].done) == bool(wait_action)


def test_a_long_order_is_followed_by_a_new_one_which_a_restart_finds(monkeypatch):
    monkeypatch.setattr(base, "LONGEST_ORDER", 4)
    yard = Yard(INSPECTING, duration=90).run(50)
    assert "." in yard.carts[0].order
    yard.restart()
    assert_as_planned(yard.run(200), 90)
    assert len(yard.carts[0].statuses) <= 4


def assert_only_the_dependent_one_is_held(yard):
    before = [len(cart.passed) for cart in yard.run(25).carts]
    after = [len(cart.passed) for cart in yard.run(20).carts]
    assert after[:2] == before[:2] and after[2] >= before[2] + 4 and yard.least_distance > 0.7
    assert "waits for robot0" in status_lines(yard.master)[1]


@pytest.mark.parametrize("is_offline", [False, True])
def test_a_silent_vehicle_is_named_and_holds_only_those_behind_it_until_it_is_back(is_offline):
    yard = Yard(AND_A_LONER, duration=90).run(5)
    yard.carts[0].is_silent = True
    if is_offline:
        yard.master.hear(0, "connection", b'{"connectionState": "CONNECTIONBROKEN"}', yard.now)
    assert "robot0 has gone silent" in yard.run(0.25 if is_offline else 5.25).words
    assert_only_the_dependent_one_is_held(yard)
    yard.carts[0].is_silent = False
    assert_as_planned(yard.run(200), 90)
    assert yard.said[1:] == ["robot0 is in order again."]


def test_a_vehicle_that_is_never_heard_is_named_and_the_rest_start():
    yard = Yard(AND_A_LONER)
    yard.carts[0].is_silent = True
    assert_only_the_dependent_one_is_held(yard)
    assert "robot0 is silent" in yard.words and not yard.carts[0].received


def test_a_restart_goes_on_at_once_with_vehicles_that_report_only_now_and_then():
    yard = Yard(OPPOSITE).run(60)
    yard.restart()
    for cart in yard.carts:
        cart.is_silent = True
    assert "robot1 is silent" in yard.run(20).words
    for cart in yard.carts:
        cart.is_silent, count = False, len(cart.passed)
        yard.run(10)
    assert len(cart.passed) >= count + 2


def test_the_time_without_a_broker_is_nobodys_silence():
    yard = Yard(INSPECTING, duration=60).run(10).run(100, with_master=False)
    yard.master.listen(yard.now)
    yard.master.step(yard.now)
    assert_as_planned(yard.run(100), 60)
    assert not yard.said and yard.least_distance > 0.7


def test_a_rejected_order_is_named_at_once_and_tried_again():
    yard = Yard(AND_A_LONER).run(5)
    yard.carts[0].rejects = True
    while not yard.carts[0].errors:
        yard.run(0.25)
    assert yard.run(0.25).said == ["robot0 has rejected its order (orderError, no such action)."]
    assert_only_the_dependent_one_is_held(yard)
    yard.carts[0].rejects = False
    assert yard.run(11).said[1:] == ["robot0 is in order again."]


def test_a_failed_action_is_named_at_once_is_no_visit_and_lasts_until_a_restart():
    yard = Yard(AND_A_LONER)
    yard.carts[0].fails = True
    while "FAILED" not in yard.carts[0].statuses.values():
        yard.run(0.25)
    assert "robot0 has failed the action" in yard.words and "at 'A'" in yard.words
    assert_only_the_dependent_one_is_held(yard)
    assert ("A", "robot0") not in [visit[1:] for visit in yard.visits]
    yard.carts[0].fails = False
    yard.restart()
    assert ("A", "robot0") in [visit[1:] for visit in yard.run(40).visits]


def test_a_duration_that_a_failure_makes_impossible_ends_with_an_error():
    yard = Yard(AND_A_LONER, duration=40)
    yard.carts[0].fails = True
    with pytest.raises(FtrvError, match="unfinished because of 'robot0'"):
        yard.run(60)
    assert len(yard.carts[2].passed) == 11


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"operatingMode": "MANUAL"}, "is in the mode MANUAL"),
        ({"safetyState": {"eStop": "MANUAL"}}, "emergency stop"),
        ({"errors": [{"errorType": "motor\x1b[2J", "errorLevel": "FATAL"}]}, r"fatal error (motor\x1b[2J)"),
        ({"orderId": "other", "nodeStates": [{"nodeId": "X", "sequenceId": 2}]}, "has lost its order"),
        ({"lastNodeSequenceId": 0}, "has given up its order"),
        ({"agvPosition": {"x": 2, "y": 2, "mapId": "map"}}, "but the end of its order is"),
    ],
)
def test_a_vehicle_that_cannot_take_an_order_is_named_and_gets_none(change, words):
    yard = Yard(AND_A_LONER).run(5).run(20, with_master=False)
    yard.carts[0].more, count = change, len(yard.carts[0].received)
    assert words in yard.run(0.25).words
    assert len(yard.run(20).carts[0].received) == count


def test_a_vehicle_that_was_switched_off_and_on_goes_on_from_the_end_of_its_base():
    yard = Yard(OPPOSITE, duration=60).run(9)
    old = yard.carts[0]
    yard.carts[0] = Cart(old.name, 2, 2)
    assert f"It goes on once it stands on {old.end['nodeId']!r}" in yard.run(20).words
    assert not yard.carts[0].received
    yard.carts[0].at = where(old.end)
    assert yard.run(99).master.is_done and yard.carts[0].passed[-1] == "D"


def test_a_state_that_is_overtaken_by_a_later_one_is_ignored():
    yard = Yard(OPPOSITE).run(0.5)
    old = json.dumps(yard.carts[0].state() | {"orderUpdateId": 0, "nodeStates": []}).encode()
    yard.run(9).master.hear(0, "state", old, yard.now)
    yard.master.step(yard.now)
    assert not yard.said


def test_a_malformed_state_is_logged_once_and_ignored():
    yard = Yard(INSPECTING, duration=30).run(3)
    good = yard.carts[0].state()
    wrong = [None, "x", -1, 1.5, [], [None], {"x": None}, float("nan"), 10**400, [{"sequenceId": "1"}]]
    keys = ["orderUpdateId", "lastNodeSequenceId", "serialNumber", "nodeStates", "agvPosition"]
    payloads = [json.dumps(good | {key: one}).encode() for key in keys for one in wrong]
    for payload in [*payloads, b"", b"\xff\x00", b"[]", b"[" * 10**5, b"{}", b"{}"]:
        for topic in ("connection", "state"):
            yard.master.hear(0, topic, payload, yard.now)
    yard.master.hear(0, "state", json.dumps(good | {"lastNodeSequenceId": 10**6}).encode(), yard.now)
    count = len(yard.said)
    yard.master.hear(0, "state", b"{}", yard.now)
    assert len(yard.said) == count and all("robot0 has sent a malformed" in notice for notice in yard.said)
    assert "its orderUpdateId is 1.5" in yard.words and "it is not JSON" in yard.words
    assert_as_planned(yard.run(99), 30)


def test_a_vehicle_in_the_wrong_place_is_told_nothing_and_nobody_drives_into_it():
    yard = Yard(AND_A_LONER)
    yard.carts[0].at = 9 + 3j
    yard.run(20)
    assert "robot0 is at (9.00, 3.00) on the map 'map', but its start is 'A' at (0.00, 0.00)" in yard.words
    assert not yard.carts[0].received and yard.carts[1].passed[1] == "D" and yard.carts[2].passed == ["E"]
    yard.carts[0].at = 0.2
    assert all(len(cart.passed) > 5 for cart in yard.run(30).carts)


@pytest.mark.parametrize("starts", [(0, 4 + 4j), (4, 4j), (0, 4j), (4, 4 + 4j)])
def test_an_agent_that_starts_on_a_lane_may_start_at_either_end(starts):
    yard = Yard(ON_LANES, duration=40)
    for cart, at in zip(yard.carts, starts, strict=True):
        cart.at = complex(at)
    yard.run(0.5).restart()
    assert yard.run(99).master.is_done and yard.least_distance > 0.7 and len(yard.said) == 2


def test_a_start_past_a_place_where_another_goes_first_is_refused():
    yard = Yard(routes(OPPOSITE.graph, ("ABCD", 3), ("ABCD", 1)))
    yard.carts[1].at = 4 + 0j
    assert "robot1 is past a place where robot0 has to go first" in yard.run(9).words
    assert not any(cart.received for cart in yard.carts)


def test_another_plan_does_not_go_on_from_the_orders_of_this_one():
    yard = Yard(OPPOSITE, order_id="night").run(9).run(20, with_master=False)
    counts = [len(cart.received) for cart in yard.carts]
    yard.strategy = routes(OPPOSITE.graph, ("BADC", 0), ("BADC", 8))
    yard.restart()
    assert "does not fit this plan" in yard.run(9).words
    assert [len(cart.received) for cart in yard.carts] == counts


def test_nobody_is_held_at_a_vertex_that_forbids_halting():
    lanes = {edge: ticks for edge, ticks in OPPOSITE.graph.edges.items() if edge != ("B", "B")}
    yard = Yard(
        routes(replace(OPPOSITE.graph, edges=lanes, no_halt=frozenset("B")), ("ABCD", 0), ("ABCD", 8))
    )
    yard.carts[1].speed = 0.4
    assert "B" in yard.run(60).carts[0].passed
    assert all(order["nodes"][-1]["nodeId"] != "B" for cart in yard.carts for order in cart.received)


def test_a_curve_is_never_split_and_a_standstill_for_that_is_named():
    curved = {(a, b, ""): {"trajectory": {}} for a, b in pairwise("ABCDA")}
    origin = Origin("lif", "m", order_fields=curved)
    yard = Yard(on_map(OPPOSITE, origin=origin), duration=30)
    yard.carts[1].speed = 0.5
    assert yard.run(99).master.is_done
    assert all("trajectory" in edge for order in yard.carts[0].received for edge in order["edges"])
    with pytest.raises(FtrvError, match="wait for each other"):
        Yard(on_map(FULL_RING, origin=origin)).run(9)


def test_a_map_without_metres_is_refused():
    with pytest.raises(InputError, match=r"need positions.*--metres-per-unit"):
        Yard(on_map(OPPOSITE, origin=Origin("movingai", "cell")))
