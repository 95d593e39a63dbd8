"""Reads Open-RMF's site files (`*.site.json`), as the site editor saves them.

Levels and lift cabins hold numbered `anchors`, in metres. Under `navigation.guided`, a lane joins two
anchors, both ways unless its `reverse` is `Disable`, and a location names one. Each belongs to `All` graphs,
to `Only` some, or to `AllExcept` some. An anchor in a cabin is a place on each level from which a lane leads
to it.

An *anchor* is a position, held here as a complex number x + yj. `rmf_levels.py` assembles the map.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.fleets.rmf_frames import Frame
from ftrv_pipeline.formats.maps.readers.fleets.rmf_levels import RmfLane, RmfWaypoint, assemble
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import RawMap

_WALL, _GAP, _DOOR = 0.1, 0.01, 0.05
"""The site editor's defaults for a cabin, in metres."""


class _Cabin(NamedTuple):
    """A lift's cabin: its centre, the direction that it faces, its depth and width, and its levels."""

    centre: complex
    facing: complex
    size: complex
    visits: list[str]

    def holds(self, level: str, point: complex) -> bool:
        offset = 2 * (point - self.centre) / self.facing
        return (
            level in self.visits and abs(offset.real) <= self.size.real and abs(offset.imag) <= self.size.imag
        )


def recognises(source: Source) -> bool:
    """Return whether the file is JSON with levels of anchors."""
    return source.has_keys("levels", "anchors") or source.has_keys("levels", "format_version")


def read(source: Source) -> RawMap:
    """Return the map. An anchor without a location is called after its level and number, as in `L1_17`."""
    site = source.document
    guided, levels = site["navigation"]["guided"], _level_names(site["levels"])
    graph = _choose_graph(source, guided["graphs"])
    cabins = {key: _cabin(site, lift, levels) for key, lift in site["lifts"].items()}
    on_level = {
        key: (levels[at], anchor)
        for at, level in site["levels"].items()
        for key, anchor in level["anchors"].items()
    }
    in_cabin = {
        key: (at, anchor)
        for at, lift in site["lifts"].items()
        for key, anchor in lift["cabin_anchors"].items()
    }
    labels = {
        str(place["anchor"].whole()): place["name"].text("").strip()
        for _, place in guided["locations"].items()
        if _belongs(place, graph)
    }

    def mutex(part: Part) -> str:
        number = str(part["mutex"].whole()) if part["mutex"] else ""
        return guided["mutex_groups"][number]["name"].text(number) if number else ""

    mutexes = {
        str(at["anchor"].whole()): mutex(at) for _, at in guided["locations"].items() if _belongs(at, graph)
    }

    chargers = {
        str(at["anchor"].whole())
        for _, at in guided["locations"].items()
        if _belongs(at, graph) and any(tag.value == "Charger" for tag in at["tags"])
    }

    def waypoint(level: str, key: str) -> RmfWaypoint:
        if key in in_cabin:
            lift, anchor = in_cabin[key]
            point = cabins[lift].centre + cabins[lift].facing * _point(anchor)
        else:
            point = _point(on_level[key][1])
            lift = next((at for at, cabin in cabins.items() if cabin.holds(level, point)), "")
        return RmfWaypoint(labels.get(key, ""), point, lift, mutexes.get(key, ""), charger=key in chargers)

    drawn: list[RmfLane] = []
    skipped = []
    for number, lane in guided["lanes"].items():
        if not _belongs(lane, graph):
            continue
        ends = [str(lane["anchors"][end].whole()) for end in (0, 1)]
        for end in ends:
            if end not in on_level and end not in in_cabin and not site["anchors"][end]:
                raise lane["anchors"].error(f"the site has no anchor {end}. Correct the lane.")
        # A lane exists on each level that both of its ends are on. A cabin is on every level that it visits.
        places = [
            [on_level[end][0]]
            if end in on_level
            else cabins[in_cabin[end][0]].visits
            if end in in_cabin
            else []
            for end in ends
        ]
        shared = [level for level in places[0] if level in places[1]]
        skipped += [] if shared else [number]
        for level in shared:
            tail, head = ((level, int(end)) for end in ends)
            drawn.append(RmfLane(tail, head, lane["forward"]["speed_limit"].number(0), mutex(lane)))
            if (back := _motion_back(lane)) is not None:
                drawn.append(RmfLane(head, tail, back["speed_limit"].number(0), mutex(lane)))
    if skipped:
        source.notes.warnings.append(
            f"The lanes {listing(skipped)} are left out: their ends are on no one level, or the lift does"
            " not stop there."
        )
    warn_unused(
        (
            key
            for _, lane in guided["lanes"].items()
            for key in lane.mapping()
            if key not in ("forward", "reverse")
        ),
        source.notes,
    )
    vertex_keys = sorted({vertex_key for lane in drawn for vertex_key in (lane.tail, lane.head)})
    if lost := [labels[key] for key in labels.keys() - {str(number) for _, number in vertex_keys}]:
        source.notes.warnings.append(
            f"The locations {listing(sorted(lost))} are on no lane, and are left out."
        )
    if any(level["doors"].mapping() for _, level in site["levels"].items()):
        source.notes.assumed.append("Doors take no time to pass.")
    heights = {key: level["properties"]["elevation"] for key, level in site["levels"].items()}
    elevations = {levels[key]: height.number() if height else None for key, height in heights.items()}
    source.note_unused_keys()
    return assemble(
        source,
        {vertex_key: waypoint(vertex_key[0], str(vertex_key[1])) for vertex_key in vertex_keys},
        drawn,
        elevations,
    )


def _level_names(levels: Part) -> dict[str, str]:
    """Return each level's name.

    The editor calls each new level `<Unnamed>`, so a name may need the level's number.
    """
    names = {key: level["properties"]["name"].text("") or key for key, level in levels.items()}
    return (
        names
        if len(set(names.values())) == len(names)
        else {key: f"{name}_{key}" for key, name in names.items()}
    )


def _choose_graph(source: Source, graphs: Part) -> str | None:
    names = {key: graph["name"].text(key) for key, graph in graphs.items()}
    wanted = source.options.lane_graph
    if wanted is None:
        found = min(names, key=lambda key: (len(key), key), default=None)
    elif (
        found := next((key for key, name in names.items() if name == str(wanted)), str(wanted))
    ) not in names:
        raise InputError(
            f"graph.lane_graph is {wanted}, but {source.text.path} has {listing(names.values()) or 'none'}."
            " Pick one."
        )
    if found and len(names) > 1:
        source.notes.assumed.append(
            f"Lane graph {names[found]!r} is read, out of {listing(names.values())} (see graph.lane_graph)."
        )
    return found


def _belongs(part: Part, graph: str | None) -> bool:
    """Return whether a lane or a location is part of the chosen lane graph."""
    graphs = part["graphs"]
    if graph is None or graphs.value in (None, "All"):
        return True
    if not isinstance(graphs.value, dict) or not (graphs["Only"] or graphs["AllExcept"]):
        raise graphs.wrong("All, Only or AllExcept")
    listed = {str(key.whole()) for key in graphs["Only"] or graphs["AllExcept"]}
    return (graph in listed) == bool(graphs["Only"])


def _motion_back(lane: Part) -> Part | None:
    """Return the settings for travelling a lane backwards, or None if it is one-way."""
    reverse = lane["reverse"]
    if isinstance(reverse.value, dict) and "Different" in reverse.value:
        return reverse["Different"]
    if reverse.value not in (None, "Same", "Disable"):
        raise reverse.wrong("Same, Disable or Different")
    return None if reverse.value == "Disable" else lane["forward"]


def _point(anchor: Part) -> complex:
    at = anchor["CategorizedTranslate2D"]["General"] or anchor["Pose3D"]["trans"] or anchor["Translate2D"]
    return Frame().place(at[0], at[1])


def _cabin(site: Part, lift: Part, levels: Mapping[str, str]) -> _Cabin:
    """Return a lift's cabin, from the two anchors left and right of its front door, seen from inside."""
    about = lift["properties"]
    left, right = (_point(site["anchors"][str(about["reference_anchors"][end].whole())]) for end in (0, 1))
    if left == right:
        raise about["reference_anchors"].error("a lift's two anchors are in one place. Move them apart.")
    facing, cabin = -1j * (left - right) / abs(left - right), about["cabin"]["Rect"]
    size = complex(cabin["depth"].number(), cabin["width"].number())
    front = cabin["wall_thickness"].number(_WALL) + cabin["gap"].number(_GAP)
    behind = size.real / 2 + front + cabin["front_door"]["thickness"].number(_DOOR) / 2
    doors = lift["cabin_doors"].items()
    visits = {str(level.whole()) for _, door in doors for level in door["visits"]}
    stops = [
        name for key, name in levels.items() if key in visits or not any(door["visits"] for _, door in doors)
    ]
    return _Cabin(
        (left + right) / 2 + facing * complex(-behind, cabin["shift"].number(0)), facing, size, stops
    )
