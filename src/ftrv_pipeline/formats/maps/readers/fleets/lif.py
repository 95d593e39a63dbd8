"""Reads VDMA's Layout Interchange Format (LIF), versions 1 and 2: nodes, one-way edges and stations.

Positions are metres, and a node's `mapId` is its level. Each node and edge lists the vehicle types that may
use it, with a greatest speed and perhaps a curve. The nodes of stations are the targets. Required actions and
curves are kept for the VDA 5050 export. A node that offers the action `startCharging` is a charger.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_SPEEDS = ("maxSpeed", "maximumSpeed")
_CHORDS = 100
"""Each span of a curve is measured by this many chords. They miss a quarter circle by a part in 100,000."""
_HIGHEST_DEGREE = 20
"""Real curves have a degree of 2 or 3. The limit bounds the work for a damaged file."""


def recognises(source: Source) -> bool:
    """Return whether the file is JSON with layouts of nodes."""
    return source.has_keys("layouts") and (source.has_keys("nodeId") or source.has_keys("lifVersion"))


def read(source: Source) -> RawMap:
    """Return the map for one vehicle type.

    Vertices are named by their `nodeId`. A target may also be asked for by its station or its `nodeName`.
    """
    document = source.document
    layouts = [layout for origin in (document, *document["origins"]) for layout in origin["layouts"]]
    nodes, edges = ([part for layout in layouts for part in layout[key]] for key in ("nodes", "edges"))
    source.check_size(vertices=len(nodes), edges=len(edges))
    storeys = {
        node["nodeId"].text(): layout["layoutLevelId"].text("")
        for layout in layouts
        for node in layout["nodes"]
    }
    vehicle = _choose_vehicle(source, edges)
    positions: dict[str, Position] = {}
    chargers = []
    order_fields: dict[tuple[str, str, str], dict[str, Any]] = {}
    for node in nodes:
        name, at = node["nodeId"].text(), node["nodePosition"]
        position = Position(at["x"].number(), at["y"].number(), node["mapId"].text(storeys[name]))
        if (own := _properties(node, "Node", vehicle)) is not None:
            if positions.setdefault(name, position) != position:
                raise node.error(f"a second node has the id {name!r}. Give each its own.")
            order_fields[name, name, ""] = _order_fields(own)
            chargers += [name for action in own["actions"] if action["actionType"].value == "startCharging"]

    def node_of(part: Part) -> str:
        if part.text() not in storeys:
            raise part.wrong("the id of a node")
        return part.text()

    lanes = []
    unused: list[str] = []
    for edge in edges:
        tail, head = node_of(edge["startNodeId"]), node_of(edge["endNodeId"])
        own = _properties(edge, "Edge", vehicle)
        if own is not None and tail in positions and head in positions:
            limit = min(own[key].number(math.inf) for key in _SPEEDS)
            if limit <= 0:
                raise own.error(
                    f"the edge from {tail!r} to {head!r} allows a speed of {limit:g}. Give more than 0."
                )
            guided = own["physicalLineGuidedProperty"]["length"].number(0)
            length = max(distance(positions[tail], positions[head]), _curve_length(own["trajectory"]), guided)
            is_ride = storeys[tail] != storeys[head] and storeys[tail] and storeys[head]
            delay = source.options.lift_time if is_ride else 0.0
            lanes.append(Lane(tail, head, length, limit, delay, edge["edgeId"].text("")))
            order_fields[tail, head, lanes[-1].name] = _order_fields(own)
            unused += edge.mapping()
            unused += [key for key in own.mapping() if key not in _SPEEDS and "rotation" not in key.lower()]
    warn_unused((key for key in unused if key != "reentryAllowed"), source.notes)
    source.note_lift_time(any(lane.delay for lane in lanes))
    if any(positions[lane.tail].level != positions[lane.head].level and not lane.delay for lane in lanes):
        source.notes.warnings.append("Edges between maps are measured as if the maps had one origin.")
    labels = [(node["nodeId"].text(), node["nodeName"].text("")) for node in nodes]
    targets = {}
    for station in (station for layout in layouts for station in layout["stations"]):
        for name in (name for name in map(node_of, station["interactionNodeIds"]) if name in positions):
            labels += [(name, station[key].text("")) for key in ("stationId", "stationName")]
            targets[name] = 1.0
    if targets and source.options.targets is None:
        source.notes.assumed.append(
            "The nodes of stations are the targets (graph.targets=all takes every node)."
        )
    source.notes.assumed.append("Actions and turning take no time.")
    labels = [(name, label) for name, label in labels if label and name in positions]
    source.note_unused_keys()
    origin = Origin(
        coordinates="m", order_fields={key: found for key, found in order_fields.items() if found}
    )
    return RawMap(
        list(positions), lanes, positions, targets, "s", labels=labels, origin=origin, chargers=chargers
    )


def _order_fields(properties: Part) -> dict[str, Any]:
    """Return the required actions and the curve of a node or edge, as a VDA 5050 order has them."""
    actions = [
        {
            "actionType": action["actionType"].text(),
            "blockingType": action["blockingType"].text("HARD"),
            "actionParameters": [
                {"key": each["key"].text(), "value": each["value"].value}
                for each in action["actionParameters"]
            ],
        }
        for action in properties["actions"]
        if action["requirementType"].text("").upper() == "REQUIRED" or action["required"].flag(False)
    ]
    fields: dict[str, Any] = {"actions": actions} if actions else {}
    if (curve := properties["trajectory"]).mapping():
        fields["trajectory"] = {
            "degree": curve["degree"].whole(1),
            "knotVector": [knot.number() for knot in curve["knotVector"]],
            "controlPoints": [
                {"x": at["x"].number(), "y": at["y"].number(), "weight": at["weight"].positive(1.0)}
                for at in curve["controlPoints"]
            ],
        }
    return fields


def _by_vehicle(part: Part, kind: str) -> dict[str, Part]:
    """Return the properties of a node or edge for each vehicle type."""
    found = {own["vehicleTypeId"].text(): own for own in part[f"vehicleType{kind}Properties"]}
    # Version 2 names a type by its manufacturer and series, which VDA 5050 joins with a dot.
    for own in part[f"mobileRobotType{kind}Properties"]:
        found |= {
            f"{each['manufacturer'].text()}.{each['seriesName'].text()}": own
            for each in own["mobileRobotTypes"]
        }
    return found


def _properties(part: Part, kind: str, vehicle: str) -> Part | None:
    """Return the properties for this vehicle, or None if the node or edge is only for others."""
    found = _by_vehicle(part, kind)
    return found.get(vehicle) if found else part[f"vehicleType{kind}Property"]


def _choose_vehicle(source: Source, edges: list[Part]) -> str:
    """Return the vehicle type that the user chose, or else the one that may use the most edges."""
    uses = Counter(vehicle for edge in edges for vehicle in _by_vehicle(edge, "Edge"))
    if source.options.vehicle_type is not None:
        if (wanted := str(source.options.vehicle_type)) not in uses:
            raise InputError(
                f"graph.vehicle_type is {wanted!r}. {source.text.path} has {listing(uses) or 'none'}."
            )
        return wanted
    vehicle = max(uses, key=uses.__getitem__, default="")
    if len(uses) > 1:
        source.notes.warnings.append(
            f"The layout is read for {vehicle!r}, out of {listing(uses)}. Choose with graph.vehicle_type."
        )
    return vehicle


def _curve_length(curve: Part) -> float:
    """Return the length of a NURBS curve, measured along short chords, or 0 if there is no curve."""
    if not curve.mapping():
        return 0.0
    from scipy.interpolate import BSpline

    degree, knots = (
        curve["degree"].whole(1, within=(1, _HIGHEST_DEGREE)),
        [knot.number() for knot in curve["knotVector"]],
    )
    points = [(at["x"].number(), at["y"].number(), 1.0) for at in curve["controlPoints"]]
    weights = np.array([at["weight"].positive(1.0) for at in curve["controlPoints"]])
    spans = np.unique(knots[degree : len(points) + 1])
    if (
        len(knots) != len(points) + degree + 1
        or knots != sorted(knots)
        or len(points) <= degree
        or len(spans) < 2
    ):
        raise curve.error(
            f"a curve of degree {degree} with {len(points)} control points needs more points than its"
            f" degree, and {len(points) + degree + 1} rising knots. Correct it."
        )
    with np.errstate(all="ignore"):
        # A NURBS is a B-spline of the weighted control points, divided by the same spline of the weights.
        steps = np.linspace(spans[:-1], spans[1:], _CHORDS + 1, axis=1).ravel()
        along = BSpline(knots, np.array(points) * weights[:, None], degree)(steps)
        length = float(np.linalg.norm(np.diff(along[:, :2] / along[:, 2:], axis=0), axis=1).sum())
    if not math.isfinite(length):
        raise curve.error("the curve has no finite length. Check its control points.")
    return length
