"""A plan given as one closed walk per agent, in either of two tables.

    Lobby, Ward A, Ward B              agent,  vertex, offset
    Lobby, Ward A, Ward B, @40         first,  Lobby,  0
                                       first,  Ward A

On the left a row is a walk. On the right it is a stop, and an agent's stops stand in order. A walk returns
to its first vertex, which may be listed again. The offset is how far along it, in time, the agent starts.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import networkx as nx

from ftrv_pipeline.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Header, check_width
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import Names, folded
from ftrv_pipeline.problem import MAX_AGENTS
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team

MAX_STOPS = 500_000
TITLES = {
    "agent": ("agent", "robot", "guard", "vehicle", "route"),
    "vertex": ("vertex", "stop", "node", "waypoint", "place", "location", "name"),
    "offset": ("offset",),
}
_ARROWS = ("->", "\u2192")


@dataclass
class _Walk:
    """Each stop with its line, and the offset in the map's unit of time."""

    stops: list[tuple[int, str]] = field(default_factory=list)
    offset: float | None = None


def read_walks(source: Source, graph: Graph, *, shortest_paths: bool = False) -> Strategy:
    """One team per walk. With `shortest_paths`, stops that no edge joins are joined by the quickest way."""
    names, path = Names(graph.vertices), source.text.path
    if source.text.content.lstrip().startswith("{"):
        raise InputError(f"{path} is JSON, and not a table of walks. To score a strategy, leave out --map.")
    header = source.table.header(TITLES, required=("agent", "vertex"))
    if header is None or all(map(names.find, header.row.cells)):
        walks = _from_rows(source, names)
    else:
        walks = _from_stops(source, names, header)
    if not walks:
        raise InputError(f"{path} lists no walk. Give one row per agent, such as A, B, C.")
    if len(walks) > MAX_AGENTS:
        raise TooLargeError(
            f"{path} lists {len(walks):,} walks, and the limit is {MAX_AGENTS}. If each row is one stop,"
            " put the header agent,vertex above them."
        )
    closed, room, roads = [], MAX_STOPS, None
    if shortest_paths:
        roads = nx.DiGraph((*edge, {"weight": ticks}) for edge, ticks in graph.edges.items())
    for walk in walks:
        closed.append(_close(source, graph, walk, roads, room))
        room -= len(closed[-1])
    offsets = [round((walk.offset or 0) / graph.tick) for walk in walks]
    return Strategy(graph, tuple(walk_team(graph, *pair) for pair in zip(closed, offsets, strict=True)))


def _from_rows(source: Source, names: Names) -> list[_Walk]:
    rows = source.table.rows
    first = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if any(map(names.find, row.cells))), 0)
    for row in rows[:first]:
        source.notes.warnings.append(
            f"{source.text.where(row.line)} names no vertex, and was taken for a title."
        )
    filled = {at for row in rows[first:] for at, cell in enumerate(row.cells) if cell}
    walks = []
    for row in rows[first:]:
        walk, cells = _Walk(), [cell for at, cell in enumerate(row.cells) if at in filled]
        if len(cells) > 1 and cells[-1].startswith("@") and names.find(cells[-1]) is None:
            walk.offset = _offset(source, row.line, source.number(row.line, cells.pop()[1:], "the offset"))
        for cell in cells:
            if not cell:
                raise source.text.error(row.line, "a cell between two stops is empty. Fill it or remove it.")
            if cell not in _ARROWS or names.find(cell):
                walk.stops.append((row.line, names.require(cell, source.text.where(row.line))))
        if not walk.stops:
            raise source.text.error(row.line, "the walk has no stop. List the vertices that it passes.")
        walks.append(walk)
    return walks


def _from_stops(source: Source, names: Names, header: Header) -> list[_Walk]:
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
        vertex = names.require(row.cell(header.columns["vertex"]), source.text.where(row.line))
        walk.stops.append((row.line, vertex))
        if row.cell(column):
            offset = _offset(source, row.line, numerals.read(row.line, row.cell(column), "offset"))
            if walk.offset not in (None, offset):
                raise source.text.error(
                    row.line, f"the agent already has the offset {walk.offset:g}. Keep one."
                )
            walk.offset = offset
    return list(walks.values())


def _offset(source: Source, line: int, offset: float) -> float:
    if not 0 <= offset <= 1e15:
        raise source.text.error(line, f"the offset is {offset:g}. Give a time from 0 to the walk's length.")
    return offset


def _close(source: Source, graph: Graph, walk: _Walk, roads: "nx.DiGraph | None", room: int) -> list[str]:
    """The vertices of one round, without the first again. Gaps are bridged on `roads`, if given."""
    stops, (last_line, last), first = list(walk.stops), walk.stops[-1], walk.stops[0][1]
    if len(stops) == 1 or last != first:
        stops.append((last_line, first))
    vertices: list[str] = []
    for (_, tail), (line, head) in pairwise(stops):
        if (tail, head) in graph.edges:
            vertices.append(tail)
        elif tail == head:
            raise source.text.error(line, f"the walk stays at {tail!r}. Add --wait, so that agents may stay.")
        elif roads and (way := _quickest(roads, tail, head)):
            vertices += way
        else:
            remedy = "Correct the walk." if roads else "List the stops between, or add --shortest-paths."
            raise source.text.error(line, f"no edge leads from {tail!r} to {head!r}. {remedy}")
        if len(vertices) > room:
            raise TooLargeError(f"{source.text.path} has more than {MAX_STOPS:,} stops. Give shorter walks.")
    return vertices


def _quickest(roads: "nx.DiGraph", start: str, end: str) -> list[str]:
    """The quickest way, without its end; empty if there is none."""
    try:
        return list(nx.shortest_path(roads, start, end, weight="weight")[:-1])
    except nx.NetworkXNoPath:
        return []
