"""Reads Open-RMF buildings (`*.building.yaml`), and the nav graphs that are generated from them.

Each level lists `vertices` and `lanes`, a lane being `[from, to, parameters]` with indices into the level's
vertices. A building's vertex is `[x, y, z, name, parameters]`, and its lanes belong to numbered lane graphs.
A nav graph's vertex is `[x, y, parameters]` in metres. Only vertices on a lane are places, and the named ones
are the targets. No lane joins levels: the vertices inside one lift do.

This module finds the places, lanes and lifts. `rmf_frames.py` converts a building's pixels to metres, and
`rmf_levels.py` assembles the map. Points are complex numbers x + yj.
"""

import cmath
import math
from collections.abc import Mapping

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.fleets.rmf_frames import (
    Frame,
    building_frames,
    parameter,
    reference_level,
    vertex_index,
)
from ftrv_pipeline.formats.maps.readers.fleets.rmf_levels import RmfLane, RmfWaypoint, VertexKey, assemble
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import RawMap

_SHAFT_GAP = 0.05
"""Open-RMF leaves this many metres between a cabin and its shaft."""


def recognises(source: Source) -> bool:
    """Return whether the file has the key `levels` of a building or a nav graph."""
    return (source.has_keys("levels") and not source.has_keys("nodes")) or source.opens_with(
        r"""^["']?levels["']?:"""
    )


def read(source: Source) -> RawMap:
    """Return the map. A vertex without a name is called after its level and index, as in `L1_17`."""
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
        for level, index in sorted({vertex_key for pair in ends for vertex_key in pair})
    }
    two_way = "bidirectional" if is_building else "is_bidirectional"
    lanes = []
    for (_, lane), (tail, head) in zip(drawn, ends, strict=True):
        about = parameter(lane[2], "speed_limit").number(0), parameter(lane[2], "mutex").text("").strip()
        ways = [RmfLane(tail, head, *about), RmfLane(head, tail, *about)]
        lanes += ways[: 1 + parameter(lane[2], two_way).flag(False)]
    keys = (key for _, lane in drawn for key in lane[2].mapping())
    warn_unused((key for key in keys if key not in ("speed_limit", two_way)), source.notes)
    heights = {
        name: level["elevation"].number() if level["elevation"] else None for name, level in levels.items()
    }
    marks = {
        vertex_key: _lift_marks(levels[vertex_key[0]]["vertices"][vertex_key[1]], is_building)
        for vertex_key in waypoints
    }
    if is_building:
        lifts = _in_shafts(
            document, frames, heights, waypoints, {vertex_key: a or b for vertex_key, (a, b) in marks.items()}
        )
    else:  # `lift` was worked out from the shafts, and `lift_cabin` only copied from the building.
        has_shafts = any(lift for lift, _ in marks.values())
        lifts = {vertex_key: lift if has_shafts else mark for vertex_key, (lift, mark) in marks.items()}
    if stale := [
        f"{vertex_key[0]}_{vertex_key[1]}"
        for vertex_key, (_, mark) in marks.items()
        if mark and mark != lifts[vertex_key]
    ]:
        source.notes.warnings.append(
            f"The lift_cabin mark of {listing(stale)} is not used, as the lift does not stop there. Check"
            " the lifts."
        )
    if any(level["doors"].value for _, level in levels.items()) or document["doors"].value:
        source.notes.assumed.append("Doors take no time to pass.")
    waypoints = {
        vertex_key: waypoint._replace(lift=lifts[vertex_key]) for vertex_key, waypoint in waypoints.items()
    }
    # Degrees become metres from a vertex of our choice, which is not the robots' frame.
    in_frame = "" if document["coordinate_system"].value == "wgs84" and is_building else "m"
    coordinates = in_frame if all(frame.in_metres for frame in frames.values()) else "px"
    source.note_unused_keys()
    return assemble(source, waypoints, lanes, heights, coordinates)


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


def _waypoint(vertex: Part, frame: Frame, is_building: bool) -> RmfWaypoint:
    label = (vertex[3] if is_building else vertex[2]["name"]).text("").strip()
    parameters = vertex[4 if is_building else 2]
    mutex = parameter(parameters, "mutex").text("").strip()
    marks = (parameter(parameters, key).flag(False) for key in ("is_passthrough_point", "is_charger"))
    return RmfWaypoint(label, frame.place(vertex[0], vertex[1]), "", mutex, *marks)


def _lift_marks(vertex: Part, is_building: bool) -> tuple[str, str]:
    """Return the lifts that a vertex names in its parameters `lift` and `lift_cabin`."""
    parameters = vertex[4 if is_building else 2]
    return parameter(parameters, "lift").text(""), parameter(parameters, "lift_cabin").text("")


def _in_shafts(
    building: Part,
    frames: Mapping[str, Frame],
    elevations: Mapping[str, float | None],
    waypoints: Mapping[VertexKey, RmfWaypoint],
    marks: Mapping[VertexKey, str],
) -> dict[VertexKey, str]:
    """Return the lift that each vertex stands in, or an empty name.

    As in Open-RMF, the rectangle of the shaft decides. Where that is unknown, the vertex's own mark does.
    """
    lifts = dict(marks)
    for name, lift in building["lifts"].items():
        frame = frames.get(lift["reference_floor_name"].text("") or reference_level(building))
        if frame is None or not (frame.in_metres and lift["width"]):
            continue
        centre, turn = frame.place(lift["x"], lift["y"]), cmath.rect(1, lift["yaw"].number(0))
        width, depth = (lift[side].number() + 2 * _SHAFT_GAP for side in ("width", "depth"))
        lowest, highest = (
            default if (height := elevations.get(lift[key].text(""))) is None else height
            for key, default in (("lowest_floor", -math.inf), ("highest_floor", math.inf))
        )
        marked = {level for (level, _), mark in marks.items() if mark == name}
        stops = {
            level
            for level in {*lift["level_doors"].attributes(), *marked}
            if lowest <= (elevations.get(level) or 0) <= highest
        }
        for vertex_key, waypoint in waypoints.items():
            own = frames[vertex_key[0]]
            if vertex_key[0] in marked and not (own is frame or (own.is_aligned and frame.is_aligned)):
                continue
            offset = 2 * (waypoint.point - centre) / turn
            if vertex_key[0] in stops and abs(offset.real) <= width and abs(offset.imag) <= depth:
                lifts[vertex_key] = name
            elif lifts[vertex_key] == name:
                lifts[vertex_key] = ""
    return lifts
