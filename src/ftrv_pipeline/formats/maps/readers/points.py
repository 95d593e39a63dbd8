"""Reads lists of points, which serve as a map, as its targets or as its docks.

A table has the columns `name,x,y`, or `lon,lat` in place of x and y, and may have `level`, `weight`, `dwell`,
`interval` and `neighbours`. The points of a YAML or JSON file are first laid out as such a table, by
`waypoints.py`. Points without a name are numbered from `waypoint0`. As a map, the points are joined by
straight lanes: each to its neighbours if they are listed, and otherwise to every other point.
"""

import os
import re
from collections.abc import Callable, Collection, Sequence
from itertools import permutations
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.points import AXES, TITLES, assume_header, is_coordinate
from ftrv_pipeline.formats.maps.readers.columns.targets import TargetNeeds, read_needs, time_columns
from ftrv_pipeline.formats.maps.readers.geojson_parts import is_geojson
from ftrv_pipeline.formats.maps.readers.source import Source, may_be_file
from ftrv_pipeline.formats.maps.readers.tables import matrix
from ftrv_pipeline.formats.maps.readers.tables.edge_list import find_header
from ftrv_pipeline.formats.maps.readers.waypoints import as_table, lists_waypoints
from ftrv_pipeline.formats.parsing.length_keys import LengthKey, is_amount
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import Header
from ftrv_pipeline.graphs.geometry import distance, is_on_earth
from ftrv_pipeline.graphs.graph import Edge, Origin, Position
from ftrv_pipeline.graphs.limits import MAX_TIME
from ftrv_pipeline.graphs.names import Names, listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_OTHER_SUFFIXES = (".yaml", ".yml", ".graph", ".map", ".tsp", ".atsp", ".graphml", ".json", ".geojson")
"""A file with one of these endings is in another format, so it is not taken for a table of points."""


class MapPoint(NamedTuple):
    """A named position. `where` gives the file and line, to open a message."""

    name: str
    position: Position
    where: Callable[[], str]


class PointList(NamedTuple):
    """The points of a file, each with its weight, dwell and interval. `named` has the names that it gave."""

    points: Sequence[MapPoint]
    needs: Sequence[TargetNeeds]
    geographic: bool
    named: Collection[str]
    neighbours: Sequence[str] = ()
    """If the file says which points are joined, this has each point's neighbours, as one text."""


def given_points(source: Source, key: str = "targets") -> Sequence[MapPoint] | None:
    """Return the points in the file that a map option names, in metres. Return None if there is none.

    This is for a reader that makes them vertices. Their weights and dwell are then applied by name.
    """
    word = getattr(source.options, key)
    if not isinstance(word, str | os.PathLike) or (
        isinstance(word, str) and (word == "all" or not may_be_file(word))
    ):
        return None
    found = read_points(Source.of_key(key, source.options, source.notes), headerless=True)
    if found and found.geographic:
        raise InputError(
            f"{word} gives longitudes and latitudes. Give x and y in metres, in the map's frame."
        )
    return found and _distinct(found.points)


def read_points(
    source: Source, *, unit: str = "s", headerless: bool = False, as_map: bool = False
) -> PointList | None:
    """Return the points of a file, if it lists any.

    With `headerless`, rows such as `gate,1.5,2` are points too. Only if they are read `as_map` do their
    neighbours count.
    """
    if is_document(source):
        records = as_table(source)
        header = records.table.header(TITLES, required=())
        if header is None or not header.body:
            raise InputError(f"{source.text.path} lists no points. Add some.")
        if not is_geojson(source):
            source.note_unused_keys()
        return _from_table(records, header, unit, as_map=as_map)
    header = _find_header(source) or (assume_header(source.table) if headerless else None)
    if header is None:
        return None
    source.note_skipped(above=header.row.line or (header.body[0].line if header.body else 0))
    source.check_totals(header)
    if not header.row.line:
        _note_assumed_columns(source, header)
    return _from_table(source, header, unit, as_map=as_map)


def is_document(source: Source) -> bool:
    """Return whether the file gives points in JSON or YAML, and so is no table."""
    return is_geojson(source) or lists_waypoints(source)


def recognises(source: Source) -> bool:
    """Return whether the file has waypoints, columns for coordinates, or rows that cannot be lanes."""
    if lists_waypoints(source):
        return True
    if source.is_json or source.text.path.suffix.lower() in _OTHER_SUFFIXES or find_header(source):
        return False
    if _find_header(source):
        return True
    header = None if matrix.recognises(source) else assume_header(source.table)
    if header is None or len(header.body) < 3:
        return False
    first, second = ({row.cells[at] for row in header.body} for at in (0, 1))
    # With no header, rows of three cells could be name,x,y or from,to,length.
    if "name" in header.columns:  # If no name occurs twice, the rows would not connect as lanes.
        return len(first) == len(header.body) and len(second) > 1 and not first & second
    return any(map(is_coordinate, first)) and not _may_be_lanes(header)


def _may_be_lanes(header: Header) -> bool:
    """Return whether the rows join up as lanes with lengths, between rooms with numbers such as 1.01."""
    import networkx as nx

    rows = [row.cells for row in header.body]
    has_odd_row = any(
        len(cells) > 3 or cells[0] == cells[1] or any(re.fullmatch(r"-.*|0[.,]?0*", cell) for cell in cells)
        for cells in rows
    )
    return not has_odd_row and nx.is_connected(nx.Graph([cells[:2] for cells in rows]))


def read(source: Source) -> RawMap:
    """Return the map in which straight lanes join the points."""
    found = read_points(source, headerless=True, as_map=True)
    if found is None:
        raise InputError(f"{source.text.path} lists no points. Give one row for each: name, x, y.")
    return joined(source, found)


def joined(source: Source, found: PointList) -> RawMap:
    """Return the map with a straight lane from each point to its neighbours, or else to every other point."""
    positions = {point.name: point.position for point in _distinct(found.points)}
    pairs = _listed_pairs(source, found) if any(found.neighbours) else _all_pairs(source, positions)
    lanes = [Lane(a, b, distance(positions[a], positions[b], found.geographic)) for a, b in pairs]
    if any(positions[lane.tail].level != positions[lane.head].level for lane in lanes):
        raise InputError(
            f"{source.text.path} lists points on several levels, and no straight lane leads from one level to"
            " another. Give an edge list."
        )
    asked = {point.name: need for point, need in zip(found.points, found.needs, strict=True)}
    return RawMap(
        list(positions),
        lanes,
        positions,
        {name: need.weight for name, need in asked.items()},
        unit="s",
        geographic=found.geographic,
        dwell={name: need.dwell for name, need in asked.items() if need.dwell is not None},
        intervals={name: need.interval for name, need in asked.items() if need.interval is not None},
        origin=Origin(
            coordinates="m" if lists_waypoints(source) or source.options.coordinates == "metres" else "",
            unnamed=frozenset(positions).difference(found.named),
        ),
    )


def _all_pairs(source: Source, names: Collection[str]) -> list[Edge]:
    source.check_size(vertices=len(names), edges=len(names) * (len(names) - 1))
    source.notes.warnings.append(
        f"{source.text.path.name} lists points and no lanes, so every two waypoints are joined by a straight"
        " line, whatever stands between them. With a map, give them as graph.targets."
    )
    return list(permutations(names, 2))


def _listed_pairs(source: Source, found: PointList) -> list[Edge]:
    """Return both directions between each point and the neighbours that its cell lists."""
    names, pairs = Names([point.name for point in found.points]), []
    for point, cell in zip(found.points, found.neighbours, strict=True):
        for entry in cell.split("\n"):
            parts = [entry] if names.find(entry) else re.split(r"[,;|]", entry.strip("[]"))
            for part in (part.strip(" '\"") for part in parts):
                for word in [part] if names.find(part) else part.split():
                    pairs.append((point.name, names.find(word) or names.require(word, point.where())))
    source.check_size(vertices=len(found.points), edges=len(pairs))
    listed = dict.fromkeys(pairs)
    if one_sided := [f"{tail}->{head}" for tail, head in listed if (head, tail) not in listed]:
        source.notes.warnings.append(
            f"Only one end of {listing(one_sided, 3)} lists the other among its neighbours, and such a lane"
            " is read as two-way. For one-way lanes, give an edge list."
        )
    return list(listed | dict.fromkeys((head, tail) for tail, head in listed))


def _distinct(points: Sequence[MapPoint]) -> list[MapPoint]:
    """Drop repeated points, and refuse two different points of one name."""
    by_name: dict[str, MapPoint] = {}
    for point in points:
        if by_name.setdefault(point.name, point).position != point.position:
            raise InputError(
                f"{point.where()}: a second point is named {point.name!r}. Give each its own name."
            )
    return list(by_name.values())


def _check_coordinates(source: Source, found: PointList) -> PointList:
    if not found.points:
        raise InputError(f"{source.text.path} lists no points. Add some.")
    if source.options.coordinates:
        found = found._replace(geographic=source.options.coordinates == "degrees")
    for name, at, where in found.points:
        if not abs(at.x) + abs(at.y) <= MAX_TIME:
            raise InputError(
                f"{where()}: {name!r} lacks a coordinate, or lies too far out. Give its x and y."
            )
        if found.geographic and not is_on_earth(at):
            raise InputError(
                f"{where()}: {name!r} lies at longitude {at.x:g} and latitude {at.y:g}, which is not on the"
                " Earth. Swap the two, or set graph.coordinates=metres."
            )
    return found


def _find_header(source: Source) -> Header | None:
    """Return the header that has columns for coordinates, unless it heads a matrix of places x and y."""
    for axes in AXES:
        if header := source.table.header(TITLES, required=axes):
            titles = {header.row.cells[header.columns[axis]] for axis in axes}
            cells = (row.cell(header.columns[axes[0]]) for row in header.body)
            has_numbers = not header.body or any(map(is_amount, cells))
            if has_numbers and not titles <= {row.cells[0] for row in header.body}:
                return header
    return None


def _note_assumed_columns(source: Source, header: Header) -> None:
    """Say how columns without titles were read. It is a warning where they might mean something else."""
    titles, first = header.row.cells, [row.cells[0] for row in header.body]
    may_be_names = len(titles) > 2 and all(map(is_number, first)) and not any(map(is_coordinate, first))
    is_guess = may_be_names or ("name" in header.columns and len(titles) > 3)
    rest = ", and the rest is not used" if "" in titles else ""
    (source.notes.warnings if is_guess else source.notes.assumed).append(
        f"{source.text.path.name} has no header, so its columns were read as"
        f" {', '.join(header.columns)}{rest}. If they mean something else, add a header such as"
        " name,x,y,weight or x,y,yaw."
    )


def _from_table(source: Source, header: Header, unit: str, *, as_map: bool) -> PointList:
    columns = {role: at for role, at in header.columns.items() if as_map or role != "neighbours"}
    geographic = not {"x", "y"} <= columns.keys()
    names = [row.cell(columns.get("name")) or f"waypoint{number}" for number, row in enumerate(header.body)]
    read = {*columns.values(), *time_columns(header).values()}
    source.notes.unused(
        f"{'Keys of the points in' if source.records else 'Columns of'} {source.text.path.name}",
        (title for at, title in enumerate(header.row.cells) if at not in read),
    )
    needs = read_needs(source, header, names, unit)
    xs, ys = (
        source.amounts(header, LengthKey.of(header.row.cells[columns[axis]]))[0] for axis in AXES[geographic]
    )
    points = [
        MapPoint(name, Position(x, y, row.cell(columns.get("level"))), need.where)
        for name, x, y, row, need in zip(names, xs, ys, header.body, needs, strict=True)
    ]
    named = {row.cell(columns.get("name")) for row in header.body} - {""}
    neighbours = [row.cell(columns.get("neighbours")) for row in header.body]
    return _check_coordinates(source, PointList(points, needs, geographic, named, neighbours))
