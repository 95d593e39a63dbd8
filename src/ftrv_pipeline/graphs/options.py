"""The settings that turn a map into a graph. Each field is the config key `graph.<field>`."""

import codecs
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real

from ftrv_pipeline.errors import InputError

Name = str | int
Targets = Sequence[Name] | Mapping[str, float] | Mapping[int, float] | str | os.PathLike[str]
ClosedLanes = Sequence[str | Sequence[Name]]

FORMATS = (
    "edges",
    "matrix",
    "patrolling_sim",
    "open_rmf",
    "nav2",
    "graphml",
    "node_link",
    "movingai",
    "tsplib",
)
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """How to read a map and what to patrol on it. With None, or "auto", the map decides."""

    speed: float = 1.0
    """Travel time is length / speed."""
    tick: float | None = None
    """The unit to which travel times are rounded up."""
    targets: Targets | None = None
    """Names, names with weights, the path of a `vertex,weight` table, or "all"."""
    directed: bool = False
    """Each row of an edge list is one-way."""
    wait: bool = False
    """Agents may stay at a vertex for a tick."""
    closed: ClosedLanes = ()
    """Lanes to leave out: `("A", "B")` or "A-B" in both directions, "A->B" in one."""
    largest_component: bool = False
    """Keep the strongly connected component with the most targets, and drop the other targets."""
    lane_graph: int | None = None
    """Which lane graph of an Open-RMF building to use; by default the lowest."""
    lift_time: float = 20.0
    """Seconds for a lift ride from one level to the next, in an Open-RMF map."""
    length_key: str | None = None
    """The column or edge attribute that holds the length."""
    format: str | None = None
    """One of `FORMATS`."""
    encoding: str | None = None
    """The encoding of files that are not Unicode, such as cp1250."""
    decimal: str | None = None
    """The decimal mark in tables: "point" or "comma"."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is None and isinstance(value, str) and value == "auto":
                object.__setattr__(self, field.name, None)
        _require("speed", self.speed, is_positive(self.speed), "a positive number")
        _require("tick", self.tick, self.tick is None or is_positive(self.tick), "a positive number, or auto")
        _require("lift_time", self.lift_time, is_positive(self.lift_time), "a positive number of seconds")
        for key in ("directed", "wait", "largest_component"):
            _require(key, getattr(self, key), isinstance(getattr(self, key), bool), "true or false")
        if self.lane_graph is not None:
            _require("lane_graph", self.lane_graph, _is_whole(self.lane_graph), "a whole number")
        if self.length_key is not None:
            _require("length_key", self.length_key, isinstance(self.length_key, str), "a column's name")
        if self.format is not None:
            _require("format", self.format, self.format in FORMATS, f"one of {', '.join(FORMATS)}")
        if self.decimal is not None:
            _require("decimal", self.decimal, self.decimal in DECIMAL_MARKS, "point or comma")
        if self.encoding is not None:
            _require("encoding", self.encoding, _is_encoding(self.encoding), "an encoding such as cp1250")
        _check_targets(self.targets)
        _check_closed(self.closed)


def is_positive(value: object) -> bool:
    """Whether the value is a finite number above 0."""
    return isinstance(value, Real) and not isinstance(value, bool) and not value <= 0 and value < 1e300


def _require(key: str, value: object, holds: bool, wanted: str) -> None:
    if not holds:
        raise InputError(f"graph.{key} is {value!r}. Give {wanted}.")


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_name(value: object) -> bool:
    return isinstance(value, str) or _is_whole(value)


def _is_list(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _check_targets(targets: Targets | None) -> None:
    if targets is None or isinstance(targets, str | os.PathLike):
        return
    wanted = "a list such as [A,C], weights such as {A:1,C:2}, the path of a CSV file, or all"
    _require("targets", targets, isinstance(targets, Collection) and len(targets) > 0, wanted)
    for name in targets:
        if not _is_name(name):
            raise InputError(f"graph.targets holds {name!r}, which is not a name. Put the name in quotes.")
    if isinstance(targets, Mapping):
        for name, weight in targets.items():
            if not is_positive(weight):
                raise InputError(f"graph.targets gives {name!r} weight {weight!r}. Give a positive number.")


def _check_closed(closed: ClosedLanes) -> None:
    wanted = "a list of lanes, such as [[A,B],[C,D]]"
    _require("closed", closed, _is_list(closed), wanted)
    for lane in closed:
        is_pair = _is_list(lane) and len(lane) == 2 and all(map(_is_name, lane))
        _require("closed", closed, is_pair or isinstance(lane, str), wanted)
