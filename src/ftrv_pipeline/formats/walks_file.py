"""Reads a plan that is given as one closed walk for each agent, in either of two tables.

    Lobby, Ward A, Ward B              agent,  vertex, offset
    Lobby, Ward A, Ward B, @40         first,  Lobby,  0
                                       first,  Ward A

On the left each row is a walk. On the right each row is a stop, and an agent's stops stand in order. A walk
returns to its first vertex, which may be listed again. The offset is how far along it, in time, the agent
starts. An agent inspects each stop that has dwell, unless the stop is in brackets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import groupby, pairwise
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Header, Row, check_width, title_key
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import Names, folded
from ftrv_pipeline.graphs.paths import path_to_nearest
from ftrv_pipeline.problem import MAX_AGENTS
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team

MAX_STOPS = 500_000
"""The walks may have so many stops and stays, since each becomes a rule that is held in memory."""
TITLES = {
    "agent": ("agent", "robot", "guard", "vehicle", "route"),
    "vertex": ("vertex", "stop", "node", "waypoint", "place", "location", "name"),
    "offset": ("offset",),
}
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "description")
_MOST_COMPARED = 5000
"""A remark is compared with so many names, which keeps that quick on any map."""
_ARROWS = ("->", "\u2192")


class _Stop(NamedTuple):
    line: int
    vertex: str
    passes: bool
    """Whether the agent goes through with no inspection."""


@dataclass
class _Walk:
    """One agent's stops, and its offset in the map's unit of time."""

    stops: list[_Stop] = field(default_factory=list)
    offset: float | None = None


def read_walks(source: Source, graph: Graph, *, shortest_paths: bool = False) -> Strategy:
    """Return a strategy with one team for each walk.

    With `shortest_paths`, two stops that no edge joins are joined by a shortest path.
    """
    names, path = Names(graph.vertices), source.text.path
    if source.text.content.lstrip().startswith("{"):
        raise InputError(f"{path} is JSON, and not a table of walks. To score a strategy, leave out --map.")
    header = source.table.header(TITLES, required=("agent", "vertex"))
    if header is None or all(map(names.find, header.row.cells)):
        walks = _from_rows(source, names, graph)
    else:
        walks = _from_stops(source, names, header)
    if not walks:
        raise InputError(f"{path} lists no walk. Give one row per agent, such as A, B, C.")
    if len(walks) > MAX_AGENTS:
        raise TooLargeError(
            f"{path} lists {len(walks):,} walks, and the limit is {MAX_AGENTS}. If each row is one stop,"
            " put the header agent,vertex above them."
        )
    closed, stops_left = [], MAX_STOPS
    for walk in walks:
        closed.append(
            _with_inspections(source, graph, _closed_lap(source, graph, walk, shortest_paths, stops_left))
        )
        stops_left -= len(closed[-1])
    offsets = [round((walk.offset or 0) / graph.tick) for walk in walks]
    return Strategy(graph, tuple(walk_team(graph, *pair) for pair in zip(closed, offsets, strict=True)))


def _from_rows(source: Source, names: Names, graph: Graph) -> list[_Walk]:
    """Return the walks of a table that has one in each row."""
    rows = source.table.rows
    first = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if any(map(names.find, row.cells))), 0)
    for row in rows[:first]:
        source.notes.warnings.append(
            f"{source.text.where(row.line)} names no vertex, and was taken for a title."
        )
    filled = {at for row in rows[first:] for at, cell in enumerate(row.cells) if cell}
    filled -= _remark_columns(
        source, names, graph.vertices[:_MOST_COMPARED], rows[max(first - 1, 0) :], rows[first:]
    )
    walks = []
    for row in rows[first:]:
        walk, cells = _Walk(), [cell for at, cell in enumerate(row.cells) if at in filled]
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        if len(cells) > 1 and cells[-1].startswith("@") and names.find(cells[-1]) is None:
            walk.offset = _offset(source, row.line, source.number(row.line, cells.pop()[1:], "the offset"))
        for cell in cells:
            if not cell:
                raise source.text.error(row.line, "a cell between two stops is empty. Fill it or remove it.")
            if cell not in _ARROWS or names.find(cell):
                walk.stops.append(_stop(source, names, row.line, cell))
        if not walk.stops:
            raise source.text.error(row.line, "the walk has no stop. List the vertices that it passes.")
        walks.append(walk)
    return walks


def _remark_columns(
    source: Source, names: Names, known: Sequence[str], titled: Sequence[Row], body: Sequence[Row]
) -> set[int]:
    """Return the last column if it holds remarks: it names no vertex, and is titled so or unlike any name."""
    last = max((len(row.cells) for row in body), default=1) - 1
    texts = {row.cell(last) for row in body} - {""}
    if not last or any(text.startswith("@") or names.find(text.strip("()")) for text in texts):
        return set()
    wordy = len(texts) > 1 or any(" " in text for text in texts)
    may_be_typo = not wordy or any(
        get_close_matches(text[:60], known, 1) for text in sorted(texts)[:MAX_AGENTS]
    )
    if may_be_typo and title_key(titled[0].cell(last)) not in _REMARKS:
        return set()
    source.notes.warnings.append(
        f"The last column of {source.text.path.name} names no vertex, and was taken for remarks."
    )
    return {last}


def _from_stops(source: Source, names: Names, header: Header) -> list[_Walk]:
    """Return the walks of a table that has one stop in each row."""
    walks: dict[str, _Walk] = {}
    column, agent = header.columns.get("offset"), ""
    numerals = source.numerals((row.line, row.cell(column)) for row in header.body)
    for row in header.body:
        check_width(source.table, row, len(header.row.cells))
        # A spreadsheet names the agent once, in a merged cell or in its first row.
        if not (agent := folded(row.cell(header.columns["agent"])) or agent):
            raise source.text.error(row.line, "the stop belongs to no agent. Name one.")
        if not row.cell(header.columns["vertex"]):
            raise source.text.error(row.line, "the row has no vertex. Name its stop, or delete the row.")
        walk = walks.setdefault(agent, _Walk())
        walk.stops.append(_stop(source, names, row.line, row.cell(header.columns["vertex"])))
        if row.cell(column):
            offset = _offset(source, row.line, numerals.read(row.line, row.cell(column), "offset"))
            if walk.offset not in (None, offset):
                raise source.text.error(
                    row.line, f"the agent already has the offset {walk.offset:g}. Keep one."
                )
            walk.offset = offset
    return list(walks.values())


def _stop(source: Source, names: Names, line: int, cell: str) -> _Stop:
    passes = cell.startswith("(") and cell.endswith(")") and names.find(cell) is None
    return _Stop(line, names.require(cell[1:-1].strip() if passes else cell, source.text.where(line)), passes)


def _offset(source: Source, line: int, offset: float) -> float:
    if not 0 <= offset <= 1e15:
        raise source.text.error(line, f"the offset is {offset:g}. Give a time from 0 to the walk's length.")
    return offset


def _closed_lap(
    source: Source, graph: Graph, walk: _Walk, shortest_paths: bool, stops_left: int
) -> list[_Stop]:
    """Return the stops of one lap, without the first again, and check that an edge joins each to the next."""
    stops, first, last = list(walk.stops), walk.stops[0], walk.stops[-1]
    if len(stops) == 1 or last.vertex != first.vertex:
        stops.append(first._replace(line=last.line))
    lap: list[_Stop] = []
    for stop, (line, head, _) in pairwise(stops):
        lap.append(stop)
        if ((tail := stop.vertex), head) not in graph.edges:
            if tail == head:
                raise source.text.error(
                    line, f"the walk stays at {tail!r}. Add --wait, so that agents may stay."
                )
            if not (shortest_paths and (way := path_to_nearest(graph, tail, [head]))):
                remedy = (
                    "Correct the walk."
                    if shortest_paths
                    else "List the stops between, or add --shortest-paths."
                )
                raise source.text.error(line, f"no edge leads from {tail!r} to {head!r}. {remedy}")
            lap += [_Stop(line, vertex, True) for vertex in way[:-1]]
        if len(lap) > stops_left:
            raise _too_long(source)
    return lap


def _with_inspections(source: Source, graph: Graph, lap: list[_Stop]) -> list[str]:
    """Return the lap's vertices with the stays of each inspection added, unless the walk lists them."""
    vertices = [stop.vertex for stop in lap]
    # A run of stays may go on from the end of the lap into its start.
    turn = next((at for at, vertex in enumerate(reversed(vertices)) if vertex != vertices[0]), None)
    if turn is None or not graph.dwell:
        return vertices
    runs = [list(run) for _, run in groupby(lap[-turn:] + lap[:-turn], key=lambda stop: stop.vertex)]
    if listed := next((run[0] for run in runs if 0 < graph.dwell.get(run[0].vertex, 0) < len(run)), None):
        source.notes.warnings.append(
            f"{source.text.where(listed.line)} lists the stays of a whole inspection at {listed.vertex!r},"
            " so that walk inspects only where it lists them."
        )
        return vertices
    vertices = []
    for run in runs:
        dwell = 0 if all(stop.passes for stop in run) else graph.dwell.get(run[0].vertex, 0)
        vertices += [run[0].vertex] * max(len(run), dwell + 1)
        if len(vertices) > MAX_STOPS:
            raise _too_long(source)
    return vertices[turn:] + vertices[:turn]


def _too_long(source: Source) -> TooLargeError:
    return TooLargeError(
        f"{source.text.path} has more than {MAX_STOPS:,} stops and stays. Give shorter walks."
    )
