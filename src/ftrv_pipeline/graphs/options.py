"""Defines and checks the settings that turn a map into a graph. Each is the config key `graph.<field>`."""

import codecs
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError

Name = str | int
Targets = Sequence[Name] | Mapping[str, float] | Mapping[int, float] | str | os.PathLike[str]
ClosedLanes = Sequence[str | Sequence[Name]]

COORDINATES = ("metres", "degrees")
UNKNOWN_SPACE = ("closed", "open")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """These options say how to read a map and what to patrol on it. With None, or "auto", the map decides.

    Args:
        speed: The speed of the agents. A lane's travel time is its length divided by the speed.
        tick: The step of time to which travel times are rounded up.
        targets: The vertices to visit: names, names with weights, the path of a table of names or of
            points, or "all".
        dwell: The time that a visit takes, for all targets or by name. Any dwell lets agents stay.
        interval: The longest time that may pass between two visits, for all targets or by name.
        docks: The vertices at which robots charge, and which the plan keeps off: names, the path of a table
            of names or of points, or "auto" for the chargers that the map marks. None means no docks.
        directed: Whether each row of an edge list is one-way.
        wait: Whether agents may stay at a vertex for a tick.
        closed: The lanes to leave out: `("A", "B")` or "A-B" in both directions, "A->B" in one.
        largest_component: Whether to keep the strongly connected component with the most targets, and to
            drop the other targets.
        radius: On a floor plan, the metres that a lane keeps from all that is occupied or unknown.
        sight: On a floor plan with no targets given, how many metres a robot sees. Targets are placed so
            that they see the floor.
        keepout: The YAML file of a Nav2 keep-out mask, which closes parts of a floor plan.
        unknown: On a floor plan, whether the grey in which map savers write unknown space is "closed", or is
            "open" where the map's thresholds make it free.
        inside: On a floor plan, a point (x, y) on the floor to patrol, where the largest part is not the one.
        lane_graph: The lane graph of an Open-RMF map to use, by number or name; by default the first.
        levels: The levels of an Open-RMF map from the lowest up, where the file does not order them.
        lift_time: The seconds that a lift takes from one level to the next, in an Open-RMF map.
        vehicle_type: The vehicle type whose nodes and edges are read from a LIF layout.
        coordinates: Whether the x and y of GeoJSON or of a table of points are "metres" or "degrees".
        length_key: The column or edge attribute that holds the length.
        format: The name of a reader, where the content and the name of the file mislead.
        encoding: The encoding of files that are not Unicode, such as cp1250.
        decimal: The decimal mark in tables: "point" or "comma".

    Raises:
        InputError: An option has the wrong type or is out of range.
    """

    speed: float = 1.0
    tick: float | None = None
    targets: Targets | None = None
    dwell: float | Mapping[str, float] = 0.0
    interval: float | Mapping[str, float] | None = None
    docks: Sequence[Name] | str | os.PathLike[str] | None = None
    directed: bool = False
    wait: bool = False
    closed: ClosedLanes = ()
    largest_component: bool = False
    radius: float = 0.25
    sight: float = 3.0
    keepout: str | os.PathLike[str] | None = None
    unknown: str = "closed"
    inside: Sequence[float] | None = None
    lane_graph: Name | None = None
    levels: Sequence[Name] | None = None
    lift_time: float = 20.0
    vehicle_type: Name | None = None
    coordinates: str | None = None
    length_key: str | None = None
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is None and isinstance(value, str) and value == "auto" and field.name != "docks":
                object.__setattr__(self, field.name, None)
            elif value is not None or field.default is not None:
                _CHECKS[field.name](f"graph.{field.name}", value)


def _is_name(value: object) -> bool:
    return isinstance(value, str) or (checks.is_whole(value) and not isinstance(value, float))


def _accepting(is_valid: Callable[[Any], bool], wanted: str) -> checks.Reader[object]:
    """Return a check that refuses each value which is not valid, and asks for `wanted` instead."""
    return lambda key, value: value if is_valid(value) else checks.refuse(key, value, wanted)


def _check_dwell(key: str, dwell: Any) -> None:
    time = checks.at_least(0, checks.number)
    (checks.mapping_of(time) if isinstance(dwell, Mapping) else time)(key, dwell)


def _check_interval(key: str, interval: Any) -> None:
    (checks.mapping_of(checks.positive) if isinstance(interval, Mapping) else checks.positive)(key, interval)


def _check_encoding(key: str, name: Any) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        checks.refuse(key, name, "an encoding such as cp1250")


def _check_targets(key: str, targets: Any) -> None:
    if isinstance(targets, str | os.PathLike):
        return
    if not ((checks.is_list(targets) or isinstance(targets, Mapping)) and len(targets)):
        wanted = "a list such as [A,C], weights such as {A:1,C:2}, the path of a CSV file, or all"
        checks.refuse(key, targets, wanted)
    for name in targets:
        if not _is_name(name):
            raise InputError(f"{key} holds {name!r}, which is not a name. Put the name in quotes.")
        if isinstance(targets, Mapping) and not (checks.is_number(targets[name]) and targets[name] > 0):
            raise InputError(f"{key} gives {name!r} weight {targets[name]!r}. Give a positive number.")


def _is_lane(lane: Any) -> bool:
    return isinstance(lane, str) or (checks.is_list(lane) and len(lane) == 2 and all(map(_is_name, lane)))


_check_name = _accepting(_is_name, "a name or a whole number")

_CHECKS: dict[str, checks.Reader[object]] = {
    **dict.fromkeys(("speed", "lift_time", "sight"), checks.positive),
    **dict.fromkeys(("directed", "wait", "largest_component"), checks.flag),
    **dict.fromkeys(("lane_graph", "vehicle_type"), _check_name),
    **dict.fromkeys(
        ("length_key", "format"),
        _accepting(lambda word: isinstance(word, str), "a name, in quotes if need be"),
    ),
    "tick": _accepting(lambda tick: checks.is_number(tick) and tick > 0, "a positive number, or auto"),
    "targets": _check_targets,
    "dwell": _check_dwell,
    "interval": _check_interval,
    "docks": _accepting(
        lambda docks: (
            isinstance(docks, str | os.PathLike) or (checks.is_list(docks) and all(map(_is_name, docks)))
        ),
        "a list of vertices such as [A,C], the path of a table, or auto",
    ),
    "closed": _accepting(
        lambda lanes: checks.is_list(lanes) and all(map(_is_lane, lanes)),
        "a list of lanes, such as [[A,B],[C,D]]",
    ),
    "radius": checks.at_least(0, checks.number),
    "keepout": _accepting(lambda path: isinstance(path, str | os.PathLike), "the path of a file"),
    "unknown": checks.one_of(UNKNOWN_SPACE),
    "inside": _accepting(
        lambda at: (
            checks.is_list(at) and len(at) == 2 and all(checks.is_number(v) and abs(v) < 1e9 for v in at)
        ),
        "a point [x,y] in metres",
    ),
    "levels": checks.list_of(_check_name),
    "coordinates": checks.one_of(COORDINATES),
    "encoding": _check_encoding,
    "decimal": checks.one_of(DECIMAL_MARKS),
}
