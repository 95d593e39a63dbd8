"""The settings that turn a map into a graph. Each field is the config key `graph.<field>`."""

import codecs
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError

Name = str | int
Targets = Sequence[Name] | Mapping[str, float] | Mapping[int, float] | str | os.PathLike[str]
ClosedLanes = Sequence[str | Sequence[Name]]

COORDINATES = ("metres", "degrees")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """How to read a map and what to patrol on it. With None, or "auto", the map decides."""

    speed: float = 1.0
    """Travel time is length / speed."""
    tick: float | None = None
    """The unit to which travel times are rounded up."""
    targets: Targets | None = None
    """Names, names with weights, the path of a table of names or of points, or "all"."""
    dwell: float | Mapping[str, float] = 0.0
    """The time that a visit takes, for all targets or by name. Any dwell lets agents stay at a vertex."""
    directed: bool = False
    """Each row of an edge list is one-way."""
    wait: bool = False
    """Agents may stay at a vertex for a tick."""
    closed: ClosedLanes = ()
    """Lanes to leave out: `("A", "B")` or "A-B" in both directions, "A->B" in one."""
    largest_component: bool = False
    """Keep the strongly connected component with the most targets, and drop the other targets."""
    radius: float = 0.25
    """On a floor plan, the metres that a lane keeps from all that is occupied or unknown."""
    sight: float = 3.0
    """On a floor plan with no targets given, the metres from a target within which all the floor lies."""
    keepout: str | os.PathLike[str] | None = None
    """The YAML file of a Nav2 keep-out mask, which closes areas of a floor plan."""
    lane_graph: Name | None = None
    """Which lane graph of an Open-RMF map to use, by number or name; by default the first."""
    levels: Sequence[Name] | None = None
    """The levels of an Open-RMF map from the lowest up, where the file does not order them."""
    lift_time: float = 20.0
    """Seconds for a lift ride from one level to the next, in an Open-RMF map."""
    vehicle_type: Name | None = None
    """The vehicle type whose nodes and edges are read from a LIF layout."""
    coordinates: str | None = None
    """Whether the x and y of GeoJSON or of a table of points are "metres" or "degrees"."""
    length_key: str | None = None
    """The column or edge attribute that holds the length."""
    format: str | None = None
    """The name of a reader, where content and file name mislead."""
    encoding: str | None = None
    """The encoding of files that are not Unicode, such as cp1250."""
    decimal: str | None = None
    """The decimal mark in tables: "point" or "comma"."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is None and isinstance(value, str) and value == "auto":
                object.__setattr__(self, field.name, None)
            elif value is not None or field.default is not None:
                _CHECKS[field.name](f"graph.{field.name}", value)


def _is_name(value: object) -> bool:
    return isinstance(value, str) or (checks.is_whole(value) and not isinstance(value, float))


def _check_tick(key: str, tick: Any) -> None:
    if not (checks.is_number(tick) and tick > 0):
        checks.refuse(key, tick, "a positive number, or auto")


def _check_dwell(key: str, dwell: Any) -> None:
    time = checks.at_least(0, checks.number)
    (checks.mapping_of(time) if isinstance(dwell, Mapping) else time)(key, dwell)


def _check_name(key: str, name: Any) -> None:
    if not _is_name(name):
        checks.refuse(key, name, "a name or a whole number")


def _check_text(key: str, word: Any) -> None:
    if not isinstance(word, str):
        checks.refuse(key, word, "a name, in quotes if need be")


def _check_path(key: str, path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        checks.refuse(key, path, "the path of a file")


def _check_encoding(key: str, name: Any) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        checks.refuse(key, name, "an encoding such as cp1250")


def _check_targets(key: str, targets: Any) -> None:
    if isinstance(targets, str | os.PathLike):
        return
    if not (isinstance(targets, Collection) and len(targets)):
        wanted = "a list such as [A,C], weights such as {A:1,C:2}, the path of a CSV file, or all"
        checks.refuse(key, targets, wanted)
    for name in targets:
        if not _is_name(name):
            raise InputError(f"{key} holds {name!r}, which is not a name. Put the name in quotes.")
        if isinstance(targets, Mapping) and not (checks.is_number(targets[name]) and targets[name] > 0):
            raise InputError(f"{key} gives {name!r} weight {targets[name]!r}. Give a positive number.")


def _check_closed(key: str, closed: Any) -> None:
    def is_lane(lane: Any) -> bool:
        return isinstance(lane, str) or (checks.is_list(lane) and len(lane) == 2 and all(map(_is_name, lane)))

    if not (checks.is_list(closed) and all(map(is_lane, closed))):
        checks.refuse(key, closed, "a list of lanes, such as [[A,B],[C,D]]")


_CHECKS: dict[str, checks.Reader[object]] = {
    **dict.fromkeys(("speed", "lift_time", "sight"), checks.positive),
    **dict.fromkeys(("directed", "wait", "largest_component"), checks.flag),
    **dict.fromkeys(("lane_graph", "vehicle_type"), _check_name),
    **dict.fromkeys(("length_key", "format"), _check_text),
    "tick": _check_tick,
    "targets": _check_targets,
    "dwell": _check_dwell,
    "closed": _check_closed,
    "radius": checks.at_least(0, checks.number),
    "keepout": _check_path,
    "levels": checks.list_of(_check_name),
    "coordinates": checks.one_of(COORDINATES),
    "encoding": _check_encoding,
    "decimal": checks.one_of(DECIMAL_MARKS),
}
