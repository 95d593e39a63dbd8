"""Assembles the map for both of Open-RMF's formats, from waypoints on levels and the lanes between them.

It gives each waypoint a unique name, orders the levels, and adds a lane for each lift ride. A *mutex group*
is Open-RMF's name for a zone. No robot may halt at a *passthrough* point. Points are complex numbers x + yj.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.graph import Edge, Origin, Position
from ftrv_pipeline.graphs.names import Names, folded, listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_FLOOR = "l|lv|lvl|level|f|fl|floor|storey|story|etage|og"
_STOREYS = {
    "basement|cellar|keller|b|ug|kg": -1.0,
    "lg|lowerground": -0.5,
    "g|gf|ground|eg": 0.0,
    "r|rf|roof|rooftop|attic": math.inf,
    **{word: number + 1.0 for number, word in enumerate(_ORDINALS)},
}
"""The height in storeys of a level whose name matches each pattern."""

VertexKey = tuple[str, int]
"""A level, and the number of a vertex or anchor."""


class RmfWaypoint(NamedTuple):
    """A place in metres. `label` and `lift` are empty if it has no name, or is in no lift."""

    label: str
    point: complex
    lift: str
    mutex: str = ""
    passthrough: bool = False
    charger: bool = False


class RmfLane(NamedTuple):
    """One direction of a lane. Its speed limit is 0 if it has none, and its mutex group may be empty."""

    tail: VertexKey
    head: VertexKey
    limit: float
    mutex: str


def assemble(
    source: Source,
    waypoints: Mapping[VertexKey, RmfWaypoint],
    drawn: Sequence[RmfLane],
    elevations: Mapping[str, float | None],
    coordinates: str = "m",
) -> RawMap:
    """Return the map of these waypoints and lanes, in which the named waypoints are the targets."""
    source.check_size(vertices=len(waypoints), edges=len(drawn))
    names = _unique_names(source, waypoints)
    lanes = [
        Lane(
            names[tail],
            names[head],
            abs(waypoints[tail].point - waypoints[head].point),
            limit if limit > 0 else math.inf,
        )
        for tail, head, limit, _ in drawn
    ]
    rides = list(_lift_lanes(source, elevations, waypoints, names))
    source.note_lift_time(bool(rides))
    positions = {
        names[vertex_key]: Position(at.point.real, at.point.imag, vertex_key[0])
        for vertex_key, at in waypoints.items()
    }
    targets = {names[vertex_key]: 1.0 for vertex_key, waypoint in waypoints.items() if waypoint.label}
    if targets and source.options.targets is None:
        source.notes.assumed.append(
            "The named places are the targets (graph.targets=all takes every vertex)."
        )
    labels = [
        (names[vertex_key], at.label)
        for vertex_key, at in waypoints.items()
        if at.label not in ("", names[vertex_key])
    ]
    unnamed = frozenset(
        names[vertex_key] for vertex_key, at in waypoints.items() if at.label != names[vertex_key]
    )
    origin = Origin("open_rmf", coordinates, unnamed)
    unit = "" if coordinates == "px" else "s"
    zones: dict[str, list[Edge]] = {}
    for tail, head, _, mutex in [
        *drawn,
        *((vertex_key, vertex_key, 0, at.mutex) for vertex_key, at in waypoints.items()),
    ]:
        if mutex:
            zones.setdefault(mutex, []).append((names[tail], names[head]))
    no_halt = frozenset(names[vertex_key] for vertex_key, at in waypoints.items() if at.passthrough)
    raw = RawMap(list(positions), [*lanes, *rides], positions, targets, unit, labels=labels, origin=origin)
    chargers = [names[vertex_key] for vertex_key, at in waypoints.items() if at.charger]
    return replace(raw, zones=zones, no_halt=no_halt, chargers=chargers)


def _lift_lanes(
    source: Source,
    elevations: Mapping[str, float | None],
    waypoints: Mapping[VertexKey, RmfWaypoint],
    names: Mapping[VertexKey, str],
) -> Iterator[Lane]:
    """Yield two-way lanes between the stops of each lift, from each to the next above it."""
    stops: dict[str, dict[str, list[str]]] = {}
    for vertex_key, waypoint in waypoints.items():
        if waypoint.lift:
            stops.setdefault(waypoint.lift, {}).setdefault(vertex_key[0], []).append(names[vertex_key])
    order_matters = len(elevations) > 2 and any(len(levels) > 1 for levels in stops.values())
    height = {name: number for number, name in enumerate(_levels_upwards(source, elevations, order_matters))}
    for levels in stops.values():
        for lower, upper in pairwise(sorted(levels, key=height.__getitem__)):
            source.check_size(edges=len(levels[lower]) * len(levels[upper]))
            for ends in product(levels[lower], levels[upper]):
                ride = Lane(*ends, 0.0, delay=source.options.lift_time * (height[upper] - height[lower]))
                yield from (ride, ride.reverse())


def _levels_upwards(source: Source, elevations: Mapping[str, float | None], order_matters: bool) -> list[str]:
    """Return the levels from the lowest up: by `graph.levels`, else by elevation, else by name."""
    if source.options.levels is not None:
        given = [Names(elevations).find(str(level)) or "" for level in source.options.levels]
        if sorted(given) != sorted(elevations):
            raise InputError(
                f"graph.levels must list each of {listing(elevations, 30)} once, from the lowest up."
            )
        return given
    storeys = {name: _storey(name) for name in elevations}
    for basis, heights in (("elevations", elevations), ("names", storeys)):
        if len({height for height in heights.values() if height is not None}) == len(elevations):
            upwards = sorted(elevations, key=lambda name: heights[name] or 0.0)
            if order_matters:
                source.notes.assumed.append(
                    f"By their {basis}, the levels' order is {listing(upwards, 30)} (see graph.levels)."
                )
            return upwards
    upwards = sorted(elevations, key=lambda name: (elevations[name] or 0.0, storeys[name] or 0.0))
    if order_matters:
        source.notes.warnings.append(
            "Neither elevations nor names give the order of the levels, so lift rides may be wrong. It was"
            f" taken to be {listing(upwards, 30)}. Give graph.levels, from the lowest up."
        )
    return upwards


def _storey(name: str) -> float | None:
    """Return the height in storeys of a level called L2, 2F, floor_-1, B1, ground, and so on."""
    word = re.sub(r"[\s_.]|(?<=[a-z])-(?=[a-z])", "", folded(name))
    # In level-1 the dash may be a minus or not.
    if found := re.fullmatch(rf"(?:{_FLOOR})?(-?\d{{1,4}})(?:st|nd|rd|th)?(?:{_FLOOR})?", word):
        return None if re.search(r"[a-z]-\d", folded(name)) else float(found[1])
    if found := re.fullmatch(rf"(?:b|ug|basement)(?:{_FLOOR})?-?(\d{{1,4}})f?|(\d{{1,4}})ug", word):
        return -float(found[1] or found[2])
    return next(
        (
            at
            for sign, at in _STOREYS.items()
            if re.fullmatch(rf"(?:{_FLOOR})?(?:{sign})(?:floor|level)?", word)
        ),
        None,
    )


def _unique_names(source: Source, waypoints: Mapping[VertexKey, RmfWaypoint]) -> dict[VertexKey, str]:
    uses = Counter(waypoint.label for waypoint in waypoints.values() if waypoint.label)
    if repeated := [label for label, count in uses.items() if count > 1]:
        source.notes.assumed.append(f"Level and index are added to the repeated names {listing(repeated)}.")
    names, taken = {}, set(uses)
    for (level, index), (label, *_) in waypoints.items():
        name = label
        if uses[label] != 1:
            name = f"{label}_{level}_{index}" if label else f"{level}_{index}"
            while name in taken:
                name += "_"
        taken.add(name)
        names[level, index] = name
    return names
