"""Open-RMF buildings (`*.building.yaml`) and the nav graphs that are generated from them.

Each level lists `vertices` and `lanes`, a lane being `[from, to, parameters]` with indices into the level's
vertices. A building's vertex is `[x, y, z, name, parameters]`, and its lanes belong to numbered lane graphs.
A nav graph's vertex is `[x, y, parameters]` in metres. Only vertices on a lane are places, and the named ones
are the targets. No lane joins levels: the vertices inside one lift do.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers.fleets.rmf_frames import (
    Frame,
    building_frames,
    parameter,
    reference_level,
    vertex_index,
)
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_SHAFT_GAP = 0.05

Spot = tuple[str, int]
"""A level, and an index into its vertices."""


class _Waypoint(NamedTuple):
    label: str
    point: complex
    lift: str


def recognises(source: Source) -> bool:
    """Whether it has levels."""
    return (source.has_keys("levels") and not source.has_keys("nodes")) or source.opens_with(
        r"""^["']?levels["']?:"""
    )


def read(source: Source) -> RawMap:
    """A vertex without a name is called after its level and index, as in `L1_17`."""
    document = source.document
    levels = document["levels"]
    if not levels.mapping():
        raise document.error("there are no `levels`, so this is no Open-RMF building or nav graph. Give one.")
    is_building = any(len(level["vertices"][0]) > 3 for _, level in levels.items())
    frames = (
        building_frames(document, source.notes) if is_building else dict.fromkeys(levels.mapping(), Frame())
    )
    drawn = [(name, lane) for name, level in levels.items() for lane in level["lanes"]]
    if is_building:
        drawn = _choose_lane_graph(source, drawn)
    elif source.options.lane_graph is not None:
        source.notes.warnings.append("graph.lane_graph has no effect: a nav graph is one lane graph already.")
    ends = [[(name, vertex_index(lane[end], levels[name])) for end in (0, 1)] for name, lane in drawn]
    waypoints = {
        (level, index): _waypoint(levels[level]["vertices"][index], frames[level], is_building)
        for level, index in sorted({spot for pair in ends for spot in pair})
    }
    names = _unique_names(source, waypoints)
    lanes = []
    for (_, lane), (tail, head) in zip(drawn, ends, strict=True):
        limit = parameter(lane[2], "speed_limit").number(0)
        length = abs(waypoints[tail].point - waypoints[head].point)
        lanes.append(Lane(names[tail], names[head], length, limit if limit > 0 else math.inf))
        if parameter(lane[2], "bidirectional" if is_building else "is_bidirectional").flag(False):
            lanes.append(lanes[-1].reverse())
    if is_building:
        waypoints |= _in_shafts(document, frames, waypoints)
    lanes += _rides(source, levels, waypoints, names)
    positions = {
        names[spot]: Position(at.point.real, at.point.imag, spot[0]) for spot, at in waypoints.items()
    }
    targets = {names[spot]: 1.0 for spot, waypoint in waypoints.items() if waypoint.label}
    if targets and source.options.targets is None:
        source.notes.assumed.append(
            "The named places are the targets (graph.targets=all takes every vertex)."
        )
    if any(level["doors"].value for _, level in levels.items()) or document["doors"].value:
        source.notes.assumed.append("Doors take no time to pass.")
    unit = "s" if all(frame.in_metres for frame in frames.values()) else ""
    return RawMap(list(positions), lanes, positions, targets, unit)


def _choose_lane_graph(source: Source, drawn: list[tuple[str, Part]]) -> list[tuple[str, Part]]:
    numbers = [parameter(lane[2], "graph_idx").whole(0) for _, lane in drawn]
    present = ", ".join(map(str, sorted(set(numbers))))
    wanted = str(min(numbers, default=0) if source.options.lane_graph is None else source.options.lane_graph)
    if numbers and wanted not in map(str, numbers):
        raise InputError(
            f"graph.lane_graph is {wanted}, but {source.text.path} has only {present}. Pick one."
        )
    if len(set(numbers)) > 1:
        source.notes.assumed.append(f"Lane graph {wanted} is read, out of {present} (see graph.lane_graph).")
    return [lane for lane, number in zip(drawn, numbers, strict=True) if str(number) == wanted]


def _waypoint(vertex: Part, frame: Frame, is_building: bool) -> _Waypoint:
    parameters = vertex[4 if is_building else 2]
    label = (vertex[3] if is_building else parameters["name"]).text("").strip()
    lift = parameter(parameters, "lift").text("") or parameter(parameters, "lift_cabin").text("")
    return _Waypoint(label, frame.place(vertex[0], vertex[1]), lift)


def _unique_names(source: Source, waypoints: Mapping[Spot, _Waypoint]) -> dict[Spot, str]:
    uses = Counter(waypoint.label for waypoint in waypoints.values() if waypoint.label)
    if repeated := [label for label, count in uses.items() if count > 1]:
        source.notes.assumed.append(f"Level and index are added to the repeated names {listing(repeated)}.")
    names, taken = {}, set(uses)
    for (level, index), (label, _, _) in waypoints.items():
        name = label
        if uses[label] != 1:
            name = f"{label}_{level}_{index}" if label else f"{level}_{index}"
            while name in taken:
                name += "_"
        taken.add(name)
        names[level, index] = name
    return names


def _in_shafts(
    building: Part, frames: Mapping[str, Frame], waypoints: Mapping[Spot, _Waypoint]
) -> dict[Spot, _Waypoint]:
    """Open-RMF also counts an unmarked vertex as inside a lift if it lies in the shaft's rectangle."""
    inside = {}
    for name, lift in building["lifts"].items():
        frame = frames.get(lift["reference_floor_name"].text("") or reference_level(building))
        if frame is None or not frame.in_metres or lift["width"].value is None:
            continue
        centre, turn = frame.place(lift["x"], lift["y"]), cmath.rect(1, lift["yaw"].number(0))
        width, depth = (lift[side].number() + 2 * _SHAFT_GAP for side in ("width", "depth"))
        served = lift["level_doors"].mapping().keys() - {
            spot[0] for spot, at in waypoints.items() if at.lift == name
        }
        for spot, waypoint in waypoints.items():
            offset = (waypoint.point - centre) / turn
            if spot[0] in served and 2 * abs(offset.real) <= width and 2 * abs(offset.imag) <= depth:
                inside[spot] = waypoint._replace(lift=waypoint.lift or name)
    return inside


def _rides(
    source: Source, levels: Part, waypoints: Mapping[Spot, _Waypoint], names: Mapping[Spot, str]
) -> Iterator[Lane]:
    """Two-way lanes between a lift's stops, each to the next above it."""
    stops: dict[str, list[Spot]] = {}
    for spot, waypoint in waypoints.items():
        if waypoint.lift:
            stops.setdefault(waypoint.lift, []).append(spot)
    upwards = sorted(levels.mapping(), key=lambda name: levels[name]["elevation"].number(0))
    height = {name: number for number, name in enumerate(upwards)}
    seconds = source.options.lift_time
    for spots in stops.values():
        for lower, upper in pairwise(sorted(spots, key=lambda spot: height[spot[0]])):
            if lower[0] != upper[0]:
                ride = Lane(
                    names[lower], names[upper], 0.0, delay=seconds * (height[upper[0]] - height[lower[0]])
                )
                yield from (ride, ride.reverse())
    if stops:
        source.notes.assumed.append(
            f"A lift takes {seconds:g} s from one level to the next (see graph.lift_time)."
        )
