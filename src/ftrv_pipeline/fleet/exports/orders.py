"""The messages that a master control sends in VDA 5050, version 2.0, 2.1 or 3.0.

An order lists nodes and the edges between them, which share one count of `sequenceId`. The export and
`ftrv drive` both build their orders here.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import Option
from ftrv_pipeline.fleet.exports.terms import DWELL_ACTION, METRES_PER_UNIT, ROBOTS, WAIT_ACTION, FleetTerms
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import Halt

Json = dict[str, Any]

VERSIONS = {short + end: f"{short}.0" for end in ("", ".0") for short in ("2.0", "2.1", "3.0")}
VERSION = Option("vda_version", "2.0, 2.1 (the default) or 3.0", {"choices": VERSIONS, "metavar": "VERSION"})
MANUFACTURER = Option("manufacturer", "as in the vehicles' MQTT topics", {"metavar": "NAME"})
MAP_ID = Option(
    "map_id",
    "the vehicles' id of the map, or LEVEL=ID for each level (default: the level's name)",
    {"nargs": "+", "action": "extend", "metavar": "ID"},
)
ORDER_ID = Option("order_id", "(default: patrol- and a hash of the plan)", {"metavar": "ID"})
ORDER_OPTIONS = (VERSION, MANUFACTURER, ROBOTS, MAP_ID, ORDER_ID, DWELL_ACTION, WAIT_ACTION, METRES_PER_UNIT)

_ID = re.compile(r"[A-Za-z0-9_.:-]+")


class OrderBuilder:
    """This builds the messages for the vehicles `robots`.

    The keywords are the flags of `ORDER_OPTIONS`. Warnings go to `fleet`.
    """

    def __init__(
        self,
        fleet: FleetTerms,
        order_id: str,
        robots: Sequence[str],
        *,
        vda_version: str = "2.1",
        manufacturer: str | None = None,
        map_id: Sequence[str] = (),
        dwell_action: str | None = None,
        wait_action: str | None = None,
        metres_per_unit: float | None = None,
    ) -> None:
        self.graph, self.robots, self.version = fleet.graph, list(robots), VERSIONS[vda_version]
        self.manufacturer = fleet.named(MANUFACTURER, manufacturer, "manufacturer")
        if re.search(r"[/+#$]", self.manufacturer):
            checks.refuse(MANUFACTURER.flag, manufacturer, "a name that fits an MQTT topic, without / + # $")
        for option, name in [(ORDER_ID, order_id), *((ROBOTS, robot) for robot in robots)]:
            if not _ID.fullmatch(name):
                checks.refuse(option.flag, name, "an id made of A-Z a-z 0-9 _ - . :")
        self.order_ids = [f"{order_id}-{robot}" for robot in range(len(robots))]
        self.places, self._lane_ids = _places(fleet, metres_per_unit, map_id), _edge_ids(fleet)
        self.sends_waits = wait_action is not None
        self._timed_actions = fleet.actions(dwell_action, wait_action)
        if metres_per_unit not in (None, 1) and fleet.required("trajectory"):
            raise InputError(
                "The layout's curves are in metres and cannot be scaled. Leave out --metres-per-unit."
            )
        _warn_of_ids(fleet, self._lane_ids)

    def node(self, order_id: str, sequence: int, halt: Halt, *, released: bool = True) -> Json:
        """Return the node of a halt, with the actions that the layout and the plan have there."""
        required = self.graph.origin.fields_of(halt.vertex, halt.vertex)
        actions = _actions(action_prefix(order_id, sequence), required, self._timed_actions(halt))
        identity = {"nodeId": halt.vertex, "sequenceId": sequence, "released": released}
        return identity | self.places[halt.vertex] | {"actions": actions}

    def extra_node(self, name: str, sequence: int, lane: Edge, share: float) -> Json:
        """Return a node without actions that the map does not have. It lies at a share of a lane."""
        tail, head = (self.places[vertex]["nodePosition"] for vertex in lane)
        position = tail | {axis: round(tail[axis] + share * (head[axis] - tail[axis]), 6) for axis in "xy"}
        return {
            "nodeId": name,
            "sequenceId": sequence,
            "released": True,
            "nodePosition": position,
            "actions": [],
        }

    def can_split(self, lane: Edge) -> bool:
        """Return whether an extra node may lie on a lane. A lift, a curve or an action forbids that."""
        tail, head = (self.graph.positions[vertex] for vertex in lane)
        return tail.level == head.level and not self.graph.origin.fields_of(*lane)

    def order(self, order_id: str, update: int, nodes: Sequence[Json], lanes: Sequence[Edge | None]) -> Json:
        """Return an order without its header. `lanes` has None for an edge that is no whole lane."""
        edges = []
        for (start, end), lane in zip(pairwise(nodes), lanes, strict=True):
            ends, sequence = (
                {"startNodeId": start["nodeId"], "endNodeId": end["nodeId"]},
                end["sequenceId"] - 1,
            )
            name = self._lane_ids[lane] if lane else "-".join(ends.values())
            required = self.graph.origin.fields_of(*lane) if lane else {}
            edges.append(
                {"edgeId": name, "sequenceId": sequence, "released": end["released"]}
                | (ends if self.version.startswith("2") else {})
                | {**required, "actions": _actions(action_prefix(order_id, sequence), required)}
            )
        return {
            "orderId": order_id,
            "orderUpdateId": update,
            "nodes": list(nodes),
            "edges": edges,
        }

    def instant_action(self, name: str, action_id: str) -> Json:
        """Return a message with one instant action, without its header."""
        actions = [{"actionType": name, "actionId": action_id, "blockingType": "HARD"}]
        # Some vehicles of version 2.0 still read the key of version 1.1.
        return {"actions": actions} | ({"instantActions": actions} if self.version == "2.0.0" else {})

    def header(self, robot: int, number: int, sent: datetime) -> Json:
        """Return the fields with which every message begins. `sent` is in UTC."""
        decimals = 3 if self.version.startswith("3") else 2
        return {
            "headerId": number,
            "timestamp": f"{sent:%Y-%m-%dT%H:%M:%S}.{f'{sent:%f}'[:decimals]}Z",
            "version": self.version,
            "manufacturer": self.manufacturer,
            "serialNumber": self.robots[robot],
        }


def action_prefix(order_id: str, sequence: int) -> str:
    """Return the text with which the id of each action of a node or an edge begins."""
    return f"{order_id}-{sequence}-"


def _actions(prefix: str, required: Mapping[str, Any], timed: Sequence[tuple[str, float]] = ()) -> list[Json]:
    """Return the actions that the layout requires, and then those of the plan, each with its duration."""
    own = [
        {
            "actionType": name,
            "blockingType": "HARD",
            "actionParameters": [{"key": "duration", "value": seconds}],
        }
        for name, seconds in timed
    ]
    return [
        {"actionType": action["actionType"], "actionId": f"{prefix}{number}", **action}
        for number, action in enumerate([*required.get("actions", ()), *own])
    ]


def _places(fleet: FleetTerms, scale: float | None, map_ids: Sequence[str]) -> dict[str, Json]:
    """Return each vertex's `nodePosition`. Vehicles that know their nodes by id need none."""
    if reason := fleet.why_not_metres(scale):
        if fleet.unnamed:
            raise InputError(
                f"A vehicle could not find {listing(fleet.unnamed, 3)}: the map gives them no id. {reason}"
            )
        unused = " --map-id and --metres-per-unit have no effect." if map_ids or scale else ""
        fleet.warn(f"The nodes have no position, so vehicles must know them by id.{unused} {reason}")
        return {vertex: {} for vertex in fleet.vertices}
    positions = fleet.positions(scale)
    ids = {at.level: at.level for at in fleet.graph.positions.values()}
    for entry in map_ids:
        level, equals, name = entry.rpartition("=")
        if not equals and len(ids) == len(map_ids) == 1:
            level = next(iter(ids))
        if level not in ids or not (equals or len(map_ids) == 1):
            wanted = f"LEVEL=ID, with a level among {listing(ids)}" if len(ids) > 1 else "one id"
            checks.refuse(MAP_ID.flag, entry, wanted)
        ids[level] = fleet.named(MAP_ID, name, "")
    if len({at.level for at in positions.values()}) > 1:
        fleet.warn("An edge between levels is a ride in a lift, which the master control has to arrange.")
    return {
        vertex: {"nodePosition": {"x": x, "y": y, "mapId": ids[level] or fleet.named(MAP_ID, None, "map")}}
        for vertex, (x, y, level) in positions.items()
    }


def _edge_ids(fleet: FleetTerms) -> dict[Edge, str]:
    """Return the map's own id for each lane that is taken, or else its two ends.

    Where the map has one id for both directions, the one that it lists second gets the ending `_reverse`.
    """
    own = fleet.graph.origin.lane_ids
    first = {name: lane for lane, name in reversed(list(own.items()))}
    ids, taken = {}, set(own.values())
    for lane in fleet.lanes:
        name = f"{own[lane]}_reverse" if lane in own else "-".join(lane)
        while name in taken:
            name += "_"
        ids[lane] = own[lane] if lane in own and first[own[lane]] == lane else name
        taken.add(ids[lane])
    return ids


def _warn_of_ids(fleet: FleetTerms, lanes: Mapping[Edge, str]) -> None:
    own = fleet.graph.origin.lane_ids
    if fleet.unnamed:
        fleet.warn(
            f"The map gives {listing(fleet.unnamed, 3)} no id. These nodeIds are only labels, so vehicles"
            " must drive by nodePosition."
        )
    if own and (missing := [name for lane, name in lanes.items() if lane not in own]):
        fleet.warn(
            f"The map has ids for lanes, but none for {listing(missing, 3)}. Vehicles may refuse these."
        )
    if renamed := [name for lane, name in lanes.items() if own.get(lane, name) != name]:
        fleet.warn(
            "The map has one id for both directions of some lanes, and an order needs one for each. So the"
            f" way back is called {listing(renamed, 3)}. Check that the vehicles accept that."
        )
    if odd := [name for name in (*fleet.vertices, *map(own.get, lanes)) if name and not _ID.fullmatch(name)]:
        fleet.warn(
            f"The ids {listing(odd, 3)} have characters outside A-Z a-z 0-9 _ - . : and vehicles may refuse"
            " them. They are written as they are: rename them in the map."
        )
