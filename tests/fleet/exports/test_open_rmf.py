import json

import jsonschema
import pytest
import referencing

from ftrv_pipeline.graphs.graph import Origin
from tests.fleet.exports.formats import on_map
from tests.fleet.plans import INSPECTING, OPPOSITE, routes, site

NAMED = "--fleet guards --robots ann bo"


def from_rmf(strategy, unnamed="", **more):
    return on_map(strategy, origin=Origin("open_rmf", "m", frozenset(unnamed)), **more)


def places(done):
    return done.files["agent0.json"]["request"]["description"]["places"]


def test_a_route_without_actions_is_a_patrol_of_one_round(export):
    done = export(from_rmf(OPPOSITE), "open_rmf", NAMED, "--duration 16")
    assert done.files["agent1.json"] == {
        "type": "robot_task_request",
        "fleet": "guards",
        "robot": "bo",
        "request": {"category": "patrol", "description": {"places": list("CDABC"), "rounds": 1}},
    }
    assert done.err == "" and "plans its own path" in done.out and "traffic negotiation" in done.out


def test_a_dwell_is_an_action_in_a_composed_task_and_counts_in_seconds(export):
    done = export(from_rmf(INSPECTING, unit="min"), "open_rmf", NAMED, "--duration 7 --dwell-action scan")
    request = done.files["agent0.json"]["request"]
    scan = {
        "category": "scan",
        "description": {"seconds": 120},
        "unix_millis_action_duration_estimate": 120_000,
    }
    steps = [
        {"category": "go_to_place", "description": "A"},
        {"category": "perform_action", "description": scan},
    ]
    assert request["category"] == "compose"
    assert [phase["activity"] for phase in request["description"]["phases"]] == [
        {"category": "sequence", "description": {"activities": steps}},
        {"category": "go_to_place", "description": "B"},
    ]


def test_unnamed_places_are_left_out_and_never_numbered(export):
    done = export(from_rmf(OPPOSITE, "BD", targets={"A": 1, "B": 1}), "open_rmf", "--duration 16")
    assert places(done) == list("ACA")
    assert "targets 'B' have no name" in done.err and "places 'D' have no name" in done.err
    assert places(export(from_rmf(OPPOSITE, "BCD"), "open_rmf")) == ["A"]
    assert "names none on the route" in export(from_rmf(OPPOSITE, "ABCD"), "open_rmf", code=2).err


def test_a_file_that_does_not_list_the_unnamed_places_has_them_told_by_their_form(export):
    names = ["hall", "L1_7", "bay_L1_9", "room_2"]
    graph = site(
        dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), 1),
        dict.fromkeys(names, (0, 0, "L1")),
        origin=Origin(),
    )
    done = export(routes(graph, (names, 0)), "open_rmf", "--duration 4")
    assert places(done) == ["hall", "room_2", "hall"] and "Check that the fleet's nav graph" in done.err


@pytest.mark.parametrize("strategy", [OPPOSITE, INSPECTING])
def test_every_layer_passes_its_schema(export, shared, strategy):
    schemas = {path.stem: json.loads(path.read_text()) for path in shared.glob("schemas/open_rmf/*.json")}
    known = [
        (one["$id"], referencing.Resource.from_contents(one)) for one in schemas.values() if "$id" in one
    ]

    def check(name, content):
        registry = referencing.Registry().with_resources(known)
        jsonschema.Draft202012Validator(schemas[name], registry=registry).validate(content)

    for message in export(strategy, "open_rmf", "--duration 30 --wait-action stand").files.values():
        request = message["request"]
        check("robot_task_request", message)
        check(f"task_description__{request['category']}", request["description"])
        activities = [phase["activity"] for phase in request["description"].get("phases", [])]
        for activity in activities:
            check(f"event_description__{activity['category']}", activity["description"])
            if activity["category"] == "sequence":
                activities.extend(activity["description"]["activities"])
