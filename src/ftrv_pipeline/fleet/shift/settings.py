"""What a user says about a shift: its battery, times such as 90min, and the robots' names and starts."""

import logging
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from itertools import combinations
from typing import Any, NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.shift.roles import Stop
from ftrv_pipeline.formats.parsing.length_keys import SECONDS, LengthKey, split_unit
from ftrv_pipeline.formats.parsing.numerals import Numerals
from ftrv_pipeline.formats.parsing.tables import Header, Row, check_width, parse_table
from ftrv_pipeline.formats.parsing.text import read_text
from ftrv_pipeline.graphs.graph import Graph, vertex_name
from ftrv_pipeline.graphs.names import Names, folded

logger = logging.getLogger(__name__)

MAX_TICKS = 10**12
"""A longer time is refused, since a float could no longer count its ticks with room to spare."""
TITLES = {
    "robot": ("robot", "vehicle", "agent", "name"),
    "place": ("place", "vertex", "node", "waypoint", "location", "start"),
    "charge": ("charge", "battery", "level"),
}


class Battery(NamedTuple):
    """A battery lasts for `run` ticks and fills in `charge` ticks. It must keep the share `reserve`.

    It drains at an even rate in each tick off a dock, and fills at an even rate on one.
    """

    run: float
    charge: float
    reserve: float

    def curve(
        self, level: float, first: int, last: int, stops: Iterable[Stop], docks: Collection[str]
    ) -> Iterator[tuple[float, float]]:
        """Yield each tick at which the level changes its slope, with that level, from one tick to another.

        The robot has `level` at `first`. The stops are in order, and must include all of its stays on docks.
        """
        yield first, level
        for vertex, arrives, leaves in stops:
            if vertex in docks and (arrives := max(arrives, first)) < (leaves := min(leaves, last)):
                level -= (arrives - first) / self.run
                yield arrives, level
                if (full := arrives + (1 - level) * self.charge) < leaves:
                    yield full, 1.0
                first, level = leaves, min(level + (leaves - arrives) / self.charge, 1.0)
                yield first, level
        if first < last:
            yield last, level - (last - first) / self.run


class Start(NamedTuple):
    """A robot stands at a vertex, with a share of a full battery."""

    place: str
    charge: float = 1.0


def read_time(key: str, raw: Any, graph: Graph, *, may_be_zero: bool = False) -> float:
    """Return a time in the map's unit. Where that is known, it may also be text such as 90min or 4h."""
    wanted = f"a time {'from' if may_be_zero else 'above'} 0 in the map's unit"
    wanted += ", or one such as 90min or 4h" * (graph.unit in SECONDS)
    time, word = (raw.total_seconds(), "s") if isinstance(raw, timedelta) else (raw, "")
    if isinstance(raw, str):
        time, word = split_unit(raw.strip())
        try:
            time = float(time)
        except ValueError:
            checks.refuse(key, raw, wanted)
    if not (checks.is_number(time) and (time > 0 or (may_be_zero and time == 0))):
        checks.refuse(key, raw, wanted)
    if word:
        if graph.unit not in SECONDS:
            checks.refuse(
                key, raw, "a plain number, since the map does not say what its times are counted in"
            )
        (factor,), _ = LengthKey(key, "time", graph.unit).scales(
            [word], lambda *_: checks.refuse(key, raw, wanted)
        )
        time *= factor
    if time > MAX_TICKS * graph.tick:
        checks.refuse(key, raw, f"a time of at most {MAX_TICKS * graph.tick:g}")
    return float(time)


def read_share(key: str, raw: Any) -> float:
    """Return a share of a full battery."""
    if not (checks.is_number(raw) and 0 <= raw <= 1):
        checks.refuse(key, raw, "a share from 0 to 1, such as 0.25")
    return float(raw)


def read_names(key: str, raw: Any) -> tuple[str, ...]:
    """Return the names of robots, which must not be blank or alike."""
    names = checks.list_of(checks.text)(key, raw)
    if not all(map(folded, names)):
        raise InputError(f"{key} has a robot without a name. Name each one.")
    for one, other in combinations(names, 2):
        if one == other:
            raise InputError(f"{key} names the robot {one!r} twice. Give each robot its own name.")
    return names


def read_starts(raw: Any, graph: Graph) -> dict[str, Start]:
    """Return the starts from the path of a table, or from a mapping to a place or a place and a charge."""
    if isinstance(raw, str | os.PathLike):
        return _read_table(raw, graph)
    if not isinstance(raw, Mapping):
        checks.refuse("starts", raw, "the path of a table, or a mapping such as {'r0': ('Lobby', 0.8)}")
    starts, vertices = {}, Names(graph.vertices)
    for robot, given in zip(read_names("starts", list(raw)), raw.values(), strict=True):
        where = f"The start of {robot!r}"
        place, charge = given if checks.is_list(given) and len(given) == 2 else (given, 1)
        vertex = vertices.require(vertex_name(f"the start of {robot!r}", place), where)
        starts[robot] = Start(vertex, read_share(f"The charge of {robot!r}", charge))
    return starts


def _read_table(path: str | os.PathLike[str], graph: Graph) -> dict[str, Start]:
    text, vertices = read_text(checks.path("starts", path)), Names(graph.vertices)
    if text.warning:
        logger.warning("%s", text.warning)
    table = parse_table(text, names=graph.vertices)
    header = table.header(TITLES, required=("robot", "place"))
    if header is None and table.rows and vertices.find(table.rows[0].cell(1)):
        header = Header(Row(0, tuple(TITLES)), {role: at for at, role in enumerate(TITLES)}, table.rows)
    if header is None or not header.body:
        raise InputError(
            f"{text.path} lists no starts. Give it a row for each robot under robot,place,charge."
        )
    column = header.columns.get("charge")
    others = [
        title for at, title in enumerate(header.row.cells) if title and at not in header.columns.values()
    ]
    if others and column is None:
        logger.warning("%s has no column 'charge', so all start full. %r is not read.", text.path, others[0])
    numerals = Numerals(table, ((row.line, row.cell(column).rstrip("% ")) for row in header.body))
    starts: dict[str, Start] = {}
    for row in header.body:
        check_width(table, row, len(header.row.cells))
        robot, place, cell = (row.cell(header.columns.get(role)) for role in TITLES)
        if not (robot and place):
            raise text.error(row.line, f"the row has no {'place' if robot else 'robot'}. Fill it in.")
        if robot in starts:
            raise text.error(row.line, f"the robot {robot!r} already has a start. Keep one row for it.")
        charge = numerals.read(row.line, cell.rstrip("% "), "charge") if cell else 1.0
        if cell and "%" in cell + header.row.cell(column):
            charge /= 100
        if not cell and any(other.cell(column) for other in header.body):
            logger.warning("%s has no charge, so %r starts full.", text.where(row.line), robot)
        if not 0 <= charge <= 1:
            raise text.error(row.line, f"the charge is {cell!r}. Give a share such as 0.8, or write 80%.")
        starts[robot] = Start(vertices.require(place, text.where(row.line)), charge)
    return starts
