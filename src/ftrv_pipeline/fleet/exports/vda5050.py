"""A VDA 5050 order for each agent, in version 2.0, 2.1 or 3.0.

Nodes and edges share one count of `sequenceId`. The base, which is released and cannot be taken back, ends
before the first place that another robot is planned to use earlier. The rest is the horizon, for a master
control to release. So the orders are safe to send as they are.
"""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import DURATION, SEED, Export, Exporter, Option
from ftrv_pipeline.fleet.exports.fleet import DWELL_ACTION, METRES_PER_UNIT, ROBOTS, WAIT_ACTION, FleetExport
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import rivals_at, shared_places
from ftrv_pipeline.motion.rule import Halt
from ftrv_pipeline.strategies.strategy import Strategy

VERSIONS = {short + end: f"{short}.0" for end in ("", ".0") for short in ("2.0", "2.1", "3.0")}
VERSION = Option("vda_version", "2.0, 2.1 (the default) or 3.0", {"choices": VERSIONS, "metavar": "VERSION"})
MANUFACTURER = Option("manufacturer", "as in the vehicles' MQTT topics", {"metavar": "NAME"})
MAP_ID = Option(
    "map_id",
    "the vehicles' id of the map, or LEVEL=ID for each level (default: the level's name)",
    {"nargs": "+", "action": "extend", "metavar": "ID"},
)
ORDER_ID = Option("order_id", "(default: patrol- and a hash of the routes)", {"metavar": "ID"})
RELEASE_ALL = Option(
    "release_all", "release every node, where something else keeps vehicles apart", {"action": "store_true"}
)

_ID = re.compile(r"[A-Za-z0-9_.:-]+")
_UNSENT = {"2": "1970-01-01T00:00:00.00Z", "3": "1970-01-01T00:00:00.000Z"}
"""The sender sets the timestamp, and a fixed one keeps the files reproducible.

Version 3 has three decimals.
"""


def _render(
    strategy: Strategy,
    path: Path,
    *,
    seed: int = 0,
    duration: float | None = None,
    vda_version: str = "2.1",
    manufacturer: str | None = None,
    robots: Sequence[str] | None = None,
    map_id: Sequence[str] = (),
    order_id: str | None = None,
    dwell_action: str | None = None,
    wait_action: str | None = None,
    metres_per_unit: float | None = None,
    release_all: bool = False,
) -> Export:
    fleet = FleetExport(strategy, path, seed, duration)
    version = VERSIONS[vda_version]
    manufacturer, robots = fleet.named(MANUFACTURER, manufacturer, "manufacturer"), fleet.robots(robots)
    if order_id is None:
        order_id = f"patrol-{hashlib.sha256(ascii(fleet.routes).encode()).hexdigest()[:8]}"
    if re.search(r"[/+#$]", manufacturer):
        checks.refuse(MANUFACTURER.flag, manufacturer, "a name that fits an MQTT topic, without / + # $")
    for option, name in [(ORDER_ID, order_id), *((ROBOTS, robot) for robot in robots)]:
        if not _ID.fullmatch(name):
            checks.refuse(option.flag, name, "an id made of A-Z a-z 0-9 _ - . :")
    places, lanes = _places(fleet, metres_per_unit, map_id), _edge_ids(fleet)
    actions_at, required = fleet.actions(dwell_action, wait_action), fleet.graph.origin.fields_of
    if metres_per_unit not in (None, 1) and fleet.required("trajectory"):
        raise InputError(
            "The layout's curves are in metres and cannot be scaled. Leave out --metres-per-unit."
        )
    bases = [len(route) for route in fleet.routes] if release_all else _safe_bases(fleet)
    for agent, (route, base) in enumerate(zip(fleet.routes, bases, strict=True)):
        order = f"{order_id}-{agent}"
        nodes = [
            {"nodeId": halt.vertex, "sequenceId": 2 * n, "released": n < base}
            | places[halt.vertex]
            | {"actions": _actions(f"{order}-{2 * n}", required(halt.vertex, halt.vertex), actions_at(halt))}
            for n, halt in enumerate(route)
        ]
        edges = [
            {"edgeId": lanes[tail, head], "sequenceId": 2 * n - 1, "released": n < base}
            | ({"startNodeId": tail, "endNodeId": head} if version.startswith("2") else {})
            | {**required(tail, head), "actions": _actions(f"{order}-{2 * n - 1}", required(tail, head))}
            for n, (tail, head) in enumerate(pairwise(halt.vertex for halt in route), 1)
        ]
        header = {
            "headerId": 0,
            "timestamp": _UNSENT[version[0]],
            "version": version,
            "manufacturer": manufacturer,
        }
        identity = {"serialNumber": robots[agent], "orderId": order, "orderUpdateId": 0}
        fleet.add(f"agent{agent}.json", {**header, **identity, "nodes": nodes, "edges": edges})
    _warn_of_ids(fleet, lanes)
    released, total = sum(bases), sum(map(len, fleet.routes))
    if release_all:
        apart = "nothing in these orders. Every node is released, and a base cannot be taken back."
    elif released == total:
        apart = "their routes share no place, so every node is released."
    else:
        apart = (
            f"{released:,} of {total:,} nodes are released, up to where another robot goes first."
            " Vehicles stop there until a master control releases more, as ftrv_pipeline.Dispatcher decides"
            " (see docs/fleets.md, or --release-all)."
        )
    waits = "" if wait_action else ", waits (see --wait-action)"
    others = ", the layout's headings and optional actions" if fleet.graph.origin.format == "lif" else ""
    lost = f"times{waits}{others} and speed limits. Set headerId and timestamp when you send an order."
    return fleet.finish(lost=lost, apart=apart, sends_order_fields=True)


def _actions(
    prefix: str, required: Mapping[str, Any], timed: Sequence[tuple[str, float]] = ()
) -> list[dict[str, object]]:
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
        {"actionType": action["actionType"], "actionId": f"{prefix}-{number}", **action}
        for number, action in enumerate([*required.get("actions", ()), *own])
    ]


def _places(fleet: FleetExport, scale: float | None, map_ids: Sequence[str]) -> dict[str, dict[str, object]]:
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


def _edge_ids(fleet: FleetExport) -> dict[Edge, str]:
    """Return the map's own id for each lane that is taken, or else its two ends.

    Where the map has one id for both directions, the one that it lists second gets the ending `_reverse`.
    """
    own = fleet.graph.origin.lane_ids
    first = {name: lane for lane, name in reversed(list(own.items()))}
    ids, taken = {}, set(own.values())
    for lane in dict.fromkeys(
        edge for route in fleet.routes for edge, _ in _uses(route) if edge[0] != edge[1]
    ):
        name = f"{own[lane]}_reverse" if lane in own else "-".join(lane)
        while name in taken:
            name += "_"
        ids[lane] = own[lane] if lane in own and first[own[lane]] == lane else name
        taken.add(name)
    return ids


def _warn_of_ids(fleet: FleetExport, lanes: Mapping[Edge, str]) -> None:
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


def _uses(route: Sequence[Halt]) -> Iterator[tuple[Edge, int]]:
    """Yield each vertex and lane in turn, with the tick from which it is used. The first is used from the
    start.
    """
    yield (route[0].vertex, route[0].vertex), -1
    for before, halt in pairwise(route):
        yield (before.vertex, halt.vertex), before.leaves
        yield (halt.vertex, halt.vertex), halt.arrives


def _safe_bases(fleet: FleetExport) -> list[int]:
    """Return, for each agent, how many nodes come before the first place that another agent uses no later."""
    first: dict[Edge, dict[int, int]] = {}
    for agent, route in enumerate(fleet.routes):
        for edge, tick in _uses(route):
            first.setdefault(edge, {}).setdefault(agent, tick)
    # A vehicle may halt at any node of its base, so each vertex counts as a stay.
    graph = replace(fleet.graph, no_halt=frozenset()).with_stays(fleet.vertices)
    rivals = rivals_at(shared_places(graph, first, None, with_slack=True))

    def base(agent: int, route: Sequence[Halt]) -> int:
        for step, (edge, tick) in enumerate(_uses(route)):
            users = (user for rival, _ in rivals.get(edge, ()) for user in first.get(rival, {}).items())
            if step and any(other != agent and since <= tick for other, since in users):
                return (step + 1) // 2
        return len(route)

    return [base(agent, route) for agent, route in enumerate(fleet.routes)]


VDA5050 = Exporter(
    "vda5050",
    "a VDA 5050 order for each agent",
    (
        *(SEED, DURATION, VERSION, MANUFACTURER, ROBOTS, MAP_ID, ORDER_ID),
        *(DWELL_ACTION, WAIT_ACTION, METRES_PER_UNIT, RELEASE_ALL),
    ),
    _render,
    into_folder=True,
)
