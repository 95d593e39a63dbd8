"""Lists of points, which serve as a map or as its targets.

A table has the columns `name,x,y`, or `lon,lat` in place of x and y, and may have `level`, `weight` and
`dwell`. `waypoints` reads those of YAML and JSON files. Points without a name are numbered from 0, as
`waypoint0`.
"""

import os
import re
from collections.abc import Callable, Collection, Sequence
from itertools import permutations
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.targets import (
    NAMES,
    WEIGHTS,
    TargetNeeds,
    find_dwell,
    read_needs,
)
from ftrv_pipeline.formats.maps.readers.geojson_parts import is_geojson
from ftrv_pipeline.formats.maps.readers.source import Source, may_be_file
from ftrv_pipeline.formats.maps.readers.tables import matrix
from ftrv_pipeline.formats.maps.readers.tables.edge_list import find_header
from ftrv_pipeline.formats.maps.readers.waypoints import EAST, NORTH, listed_points, lists_waypoints
from ftrv_pipeline.formats.parsing.length_keys import LengthKey, is_amount
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Header, Row, title_key
from ftrv_pipeline.graphs.geometry import distance, is_on_earth
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.limits import MAX_TIME
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_BEFORE, _AFTER = (
    ("", "pos", "position", "pose", "poseposition", "point", "map", "coord"),
    ("pos", "coord", "coordinate"),
)
_TITLES = {
    "name": (*NAMES, "point", "station", "stop", "site", "city"),
    **{
        axis: [
            word + unit
            for word in (*(start + axis for start in _BEFORE), *(axis + end for end in _AFTER), other)
            for unit in ("", "m", "cm", "mm")
        ]
        for axis, other in (("x", "easting"), ("y", "northing"))
    },
    "east": EAST,
    "north": NORTH,
    "level": ("level", "floor"),
    "weight": WEIGHTS[:-1],  # Beside x and y, a w is part of a quaternion.
}


_OTHER_SUFFIXES = (".yaml", ".yml", ".graph", ".map", ".tsp", ".atsp", ".graphml", ".json", ".geojson")


class MapPoint(NamedTuple):
    """A named position. `where` gives the file and line, to open a message."""

    name: str
    position: Position
    where: Callable[[], str]


class PointList(NamedTuple):
    """Points and what is asked for each. `named` has the names that the file gave, and not we."""

    points: Sequence[MapPoint]
    needs: Sequence[TargetNeeds]
    geographic: bool
    named: Collection[str]


def given_points(source: Source) -> Sequence[MapPoint] | None:
    """Return the points of `graph.targets` in metres, each name once; None if it is no file of points.

    This is for a reader that makes them vertices. Their weights and dwell are then applied by name.
    """
    word = source.options.targets
    if not isinstance(word, str | os.PathLike) or (
        isinstance(word, str) and (word == "all" or not may_be_file(word))
    ):
        return None
    found = read_points(Source.of_targets(word, source.options, source.notes), headerless=True)
    if found and found.geographic:
        raise InputError(
            f"{word} gives longitudes and latitudes. Give x and y in metres, in the map's frame."
        )
    return found and _distinct(found.points)


def read_points(source: Source, *, unit: str = "s", headerless: bool = False) -> PointList | None:
    """Return the points of a file, if it lists any. With `headerless`, rows such as `gate,1.5,2` are points
    too.
    """
    if is_document(source):
        return _from_document(source)
    header = _find_header(source) or (_assume_header(source) if headerless else None)
    return header and _from_table(source, header, unit)


def is_document(source: Source) -> bool:
    """Return whether the file gives points in JSON or YAML, and so is no table."""
    return is_geojson(source) or lists_waypoints(source)


def recognises(source: Source) -> bool:
    """Return whether the file lists waypoints, has columns for coordinates, or has rows that cannot be lanes.
    """
    if lists_waypoints(source):
        return True
    if source.is_json or source.text.path.suffix.lower() in _OTHER_SUFFIXES or find_header(source):
        return False
    if _find_header(source):
        return True
    header = None if matrix.recognises(source) else _assume_header(source)
    if header is None or len(header.body) < 3:
        return False
    import networkx as nx

    first, second = ({row.cells[at] for row in header.body} for at in (0, 1))
    if "name" in header.columns:  # As lanes, such rows would fall apart: no name comes twice.
        return len(first) == len(header.body) and len(second) > 1 and not first & second
    return any(map(_is_coordinate, first)) and not nx.is_connected(
        nx.Graph([row.cells[:2] for row in header.body])
    )


def read(source: Source) -> RawMap:
    """Every two points are joined by a straight line."""
    found = read_points(source, headerless=True)
    if found is None:
        raise InputError(f"{source.text.path} lists no points. Give one row for each: name, x, y.")
    return join_all(source, found)


def join_all(source: Source, found: PointList) -> RawMap:
    """Return the map in which a straight lane leads from each point to each other."""
    positions = {point.name: point.position for point in _distinct(found.points)}
    source.check_size(vertices=len(positions), edges=len(positions) * (len(positions) - 1))
    if len({at.level for at in positions.values()}) > 1:
        raise InputError(
            f"{source.text.path} lists points on several levels, and no way between them. Give an edge list."
        )
    source.notes.warnings.append(
        f"{source.text.path.name} lists points and no lanes, so every two waypoints are joined by a straight"
        " line, whatever stands between them. With a map, give them as graph.targets."
    )
    lanes = [
        Lane(tail, head, distance(positions[tail], positions[head], found.geographic))
        for tail, head in permutations(positions, 2)
    ]
    asked = {point.name: need for point, need in zip(found.points, found.needs, strict=True)}
    return RawMap(
        list(positions),
        lanes,
        positions,
        {name: need.weight for name, need in asked.items()},
        unit="s",
        geographic=found.geographic,
        dwell={name: need.dwell for name, need in asked.items() if need.dwell is not None},
        origin=Origin(
            coordinates="m" if lists_waypoints(source) or source.options.coordinates == "metres" else "",
            unnamed=frozenset(positions).difference(found.named),
        ),
    )


def _distinct(points: Sequence[MapPoint]) -> list[MapPoint]:
    by_name: dict[str, MapPoint] = {}
    for point in points:
        if by_name.setdefault(point.name, point).position != point.position:
            raise InputError(
                f"{point.where()}: a second point is named {point.name!r}. Give each its own name."
            )
    return list(by_name.values())


def _checked(source: Source, found: PointList) -> PointList:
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
    """Titles above numbers, which are not those of a matrix of places called x and y."""
    for axes in (("x", "y"), ("east", "north")):
        if header := source.table.header(_TITLES, required=axes):
            titles = {header.row.cells[header.columns[axis]] for axis in axes}
            cells = (row.cell(header.columns[axes[0]]) for row in header.body)
            has_numbers = not header.body or any(map(is_amount, cells))
            if has_numbers and not titles <= {row.cells[0] for row in header.body}:
                return header
    return None


def _assume_header(source: Source) -> Header | None:
    """By position: x and y, after a name and before a weight if there is room. Rows above them are titles."""
    rows = source.table.rows
    fits = [2 <= len(row.cells) <= 4 and all(map(is_number, row.cells[1:])) for row in rows]
    if True not in fits[:TITLE_ROWS] or not all(fits[(start := fits.index(True)) :]):
        return None
    if start and any(
        title_key(cell).startswith((*WEIGHTS[:-1], "dwell")) for cell in rows[start - 1].cells[1:3]
    ):
        return None
    rows, titles = rows[start:], ["name", "x", "y", "weight"]
    if max(len(row.cells) for row in rows) == 2:
        if not all(is_number(row.cells[0]) for row in rows):
            return None
        titles = ["x", "y"]
    elif any(_is_coordinate(row.cells[0]) for row in rows):
        titles = ["x", "y", "z", "yaw"]
    return Header(Row(0, tuple(titles)), {title: at for at, title in enumerate(titles)}, rows)


def _is_coordinate(cell: str) -> bool:
    """Return whether it is a number that would make an odd name."""
    return bool(re.fullmatch(r"-\d+([.,]\d+)?|\d*[.,]\d+", cell))


def _from_table(source: Source, header: Header, unit: str) -> PointList:
    columns, geographic = header.columns, not {"x", "y"} <= header.columns.keys()
    source.note_skipped(above=header.row.line or (header.body[0].line if header.body else 0))
    names = [row.cell(columns.get("name")) or f"waypoint{number}" for number, row in enumerate(header.body)]
    source.check_totals(header)
    read = {*columns.values(), find_dwell(header)}
    if unused := [title for at, title in enumerate(header.row.cells) if at not in read and header.row.line]:
        source.notes.assumed.append(
            f"Columns of {source.text.path.name} that are not used: {listing(unused)}."
        )
    needs = read_needs(source, header, names, unit)
    xs, ys = (
        source.amounts(header, LengthKey.of(header.row.cells[columns[axis]]))[0]
        for axis in (("east", "north") if geographic else ("x", "y"))
    )
    points = [
        MapPoint(name, Position(x, y, row.cell(columns.get("level"))), need.where)
        for name, x, y, row, need in zip(names, xs, ys, header.body, needs, strict=True)
    ]
    return _checked(
        source,
        PointList(points, needs, geographic, {row.cell(columns.get("name")) for row in header.body} - {""}),
    )


def _from_document(source: Source) -> PointList:
    points, needs, listed = [], [], list(listed_points(source))
    for number, (name, position, geographic, about) in enumerate(listed):
        if geographic != listed[0].geographic:
            raise about.error("some points have x and y, and some a longitude. Give all in one way.")
        if about["dwell"].number(0) < 0:
            raise about["dwell"].wrong("a time from 0")
        points.append(MapPoint(name or f"waypoint{number}", position, about.where))
        dwell = about["dwell"].number() if about["dwell"] else None
        needs.append(TargetNeeds(about.where, about["weight"].positive(1), dwell))
    geographic = any(point.geographic for point in listed)
    return _checked(source, PointList(points, needs, geographic, {point.name for point in listed} - {""}))
