"""Reads and checks the graph that a `strategy.json` holds. docs/files.md defines its fields.

A `Part` is a value in the JSON document, which checks its own type and can name its line in an error.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.graph import FORMATS_WITH_ZONES, MAX_DWELL, Backdrop, Edge, Graph, Origin, Position
from ftrv_pipeline.graphs.options import MapOptions

MAX_WHOLE = 10**12
"""Larger whole numbers in a file are refused, so that sums of them fit 64 bits."""
VERTEX = "a vertex name"
"""An error message asks for a vertex in these words."""


def saved_graph(root: Part) -> Graph:
    """Read and check the graph. An `InputError` names the line and the field at fault."""
    edges: dict[tuple[str, str], int] = {}
    for entry in root.member("edges").entries("a list of edges"):
        tail, head, ticks = entry.entries("[tail, head, ticks]", 3)
        edge, time = (tail.text(wanted=VERTEX), head.text(wanted=VERTEX)), ticks.whole(within=(1, MAX_WHOLE))
        if edges.setdefault(edge, time) != time:
            raise entry.fault(f"repeats the edge from {edge[0]!r} to {edge[1]!r} with other ticks. Keep one.")
    targets, vertices = dict(root.member("targets").items()), {vertex for edge in edges for vertex in edge}
    if not targets:
        raise root.member("targets").fault("is empty. Name at least one vertex, with its weight.")
    for target, weight in targets.items():
        if target not in vertices:
            raise weight.fault("is on no edge. Correct the name or remove the target.")
    about = root["map"]
    about = about if isinstance(about.value, dict) else replace(about, value=None)
    fields: dict[str, Any] = {
        "targets": {target: weight.positive() for target, weight in targets.items()},
        "tick": root["tick"].positive(1.0),
        "positions": {vertex: _position(at) for vertex, at in about["positions"].items()},
        "unit": about["unit"].text(""),
        "name": about["name"].text(""),
        "geographic": about["geographic"].flag(False),
        "dwell": _dwell(root, edges),
        "origin": _origin(about["origin"], has_zones=root["zones"].value is not None),
        "backdrop": _backdrop(about["floor_plan"]) if about["floor_plan"] else None,
        "radius": _radius(root["radius"], on_floor_plan=bool(about["floor_plan"])),
        "zones": {name: frozenset(_edge(edge) for edge in zone) for name, zone in root["zones"].items()},
        "no_halt": frozenset(vertex.text(wanted=VERTEX) for vertex in root["no_halt"]),
        "intervals": {target: time.positive() for target, time in root["intervals"].items()},
        "docks": tuple(vertex.text(wanted=VERTEX) for vertex in root["docks"]),
    }
    try:
        return Graph(edges, **fields)
    except InputError as error:
        raise root.error(str(error)) from None


def _radius(field: Part, *, on_floor_plan: bool) -> float:
    """Return the robots' radius. Files before version 3 have none, so on a floor plan it is the default."""
    if (radius := field.number(MapOptions.radius if on_floor_plan else 0.0)) < 0:
        raise field.wrong("metres from 0")
    return radius


def _edge(field: Part) -> Edge:
    tail, head = field.entries("[tail, head]", 2)
    return tail.text(wanted=VERTEX), head.text(wanted=VERTEX)


def _dwell(root: Part, edges: Mapping[tuple[str, str], int]) -> dict[str, int]:
    dwell = {}
    for vertex, ticks in root["dwell"].items():
        if root.member("version").value == 1:
            raise ticks.fault('would be ignored by a reader of version 1. Set "version" to 2.')
        dwell[vertex] = ticks.whole(within=(0, MAX_DWELL))
        if dwell[vertex] and edges.get((vertex, vertex)) != 1:
            raise ticks.fault(f'needs a stay among the "edges". Add {json.dumps([vertex, vertex, 1])}.')
    return {vertex: ticks for vertex, ticks in dwell.items() if ticks}


def _origin(origin: Part, *, has_zones: bool) -> Origin:
    ids = ([part.text() for part in lane.entries("[tail, head, id]", 3)] for lane in origin["lane_ids"])
    return Origin(
        origin["format"].text(""),
        origin["coordinates"].text(""),
        frozenset(vertex.text(wanted=VERTEX) for vertex in origin["unnamed"]),
        {(tail, head): name for tail, head, name in ids},
        dict(map(_order_fields, origin["order_fields"])),
        lacks_zones=origin["format"].text("") in FORMATS_WITH_ZONES and not has_zones,
    )


def _order_fields(entry: Part) -> tuple[tuple[str, str, str], dict[str, Any]]:
    tail, head, name, fields = entry.entries("[tail, head, id, fields]", 4)
    for action in fields["actions"]:
        action.member("actionType").text()
    return (tail.text(wanted=VERTEX), head.text(wanted=VERTEX), name.text()), fields.mapping()


def _backdrop(field: Part) -> Backdrop:
    x, y, yaw = (part.number() for part in field.member("origin").entries("[x, y, yaw]", 3))
    return Backdrop(field.member("image").text(), field.member("resolution").positive(), (x, y, yaw))


def _position(field: Part) -> Position:
    x, y, *level = field.entries("[x, y] or [x, y, level]", 2, 3)
    return Position(x.number(), y.number(), level[0].text() if level else "")
