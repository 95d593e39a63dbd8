"""Lists of points, which serve as a map or as its targets.

A table has the columns `name,x,y`, or `lon,lat` in place of x and y, and may have `level`, `weight` and
`dwell`. A YAML or JSON file lists `waypoints`, as Nav2's panel and its GPS logger save them. Points without a
name are numbered from 0, as `waypoint0`.
"""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source, may_be_file
from ftrv_pipeline.formats.maps.readers.tables.edge_list import find_header
from ftrv_pipeline.formats.maps.readers.target_columns import NAMES, WEIGHTS, TargetNeeds, read_needs
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import Header, Row
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.length_keys import split_unit
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_EAST, _NORTH = ("lon", "lng", "long", "longitude"), ("lat", "latitude")
_AXIS = (
    "{}",
    "pos{}",
    "position{}",
    "pose{}",
    "poseposition{}",
    "{}pos",
    "{}coord",
    "{}coordinate",
    "point{}",
    "map{}",
)
_TITLES = {
    "name": (*NAMES, "point", "station", "stop", "site", "city"),
    "x": [*(f"{form}{unit}".format("x") for form in _AXIS for unit in ("", "m", "cm", "mm")), "easting"],
    "y": [*(f"{form}{unit}".format("y") for form in _AXIS for unit in ("", "m", "cm", "mm")), "northing"],
    "east": _EAST,
    "north": _NORTH,
    "level": ("level", "floor"),
    "weight": WEIGHTS[:-1],  # Beside x and y, a w is part of a quaternion.
}
_LISTS = ("waypoints", "poses", "points", "goals", "locations")


class MapPoint(NamedTuple):
    """A named position. `where` gives the file and line, to open a message."""

    name: str
    position: Position
    where: Callable[[], str]


class PointList(NamedTuple):
    """Points and what is asked for each. `named` is false if the names are ours."""

    points: Sequence[MapPoint]
    needs: Sequence[TargetNeeds]
    geographic: bool
    named: bool = True


def given_points(source: Source) -> Sequence[MapPoint] | None:
    """The points of `graph.targets` in metres, each name once; None if it is no file of points.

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


def read_points(
    source: Source, *, unit: str = "s", headerless: bool = False, lenient: bool = False
) -> PointList | None:
    """The points of a file, if it lists points.

    With `headerless`, rows such as `gate,1.5,2` are points too. With `lenient`, a table in which a named row
    has no coordinates is no list of points, and so no error.
    """
    if _is_document(source):
        return _from_document(source)
    header = _find_header(source) or (_assume_header(source) if headerless else None)
    if header and lenient and "name" in header.columns:
        column = header.columns.get("x", header.columns.get("east"))
        if not all(is_number(split_unit(row.cell(column))[0]) for row in header.body):
            return None
    return header and _from_table(source, header, unit)


def recognises(source: Source) -> bool:
    """Whether the file is a list of waypoints, or a table with columns for coordinates."""
    if _is_document(source):
        return True
    may_be_table = (
        not source.is_json and source.opens_with(r"(x|lon|lng|east)") and not source.opens_with(r"\A\s*<")
    )
    return may_be_table and _find_header(source) is not None and find_header(source) is None


def read(source: Source) -> RawMap:
    """Every two points are joined by a straight line."""
    found = read_points(source, headerless=True)
    if found is None:
        raise InputError(f"{source.text.path} lists no points. Give one row for each: name, x, y.")
    return join_all(source, found)


def join_all(source: Source, found: PointList) -> RawMap:
    """The map in which a straight lane leads from each point to each other."""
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
    for name, (x, y, _), where in found.points:
        if found.geographic and not (abs(x) <= 360 and abs(y) <= 90):
            raise InputError(
                f"{where()}: {name!r} lies at longitude {x:g} and latitude {y:g}, which is not on the Earth."
                " Swap the two, or set graph.coordinates=metres."
            )
    return found


def _find_header(source: Source) -> Header | None:
    """Titles above numbers, which are not those of a matrix of places called x and y."""
    for axes in (("x", "y"), ("east", "north")):
        if header := source.table.header(_TITLES, required=axes):
            titles = {header.row.cells[header.columns[axis]] for axis in axes}
            cells = (row.cell(header.columns[axes[0]]) for row in header.body)
            has_numbers = not header.body or any(is_number(split_unit(cell)[0]) for cell in cells)
            if has_numbers and not titles <= {row.cells[0] for row in header.body}:
                return header
    return None


def _assume_header(source: Source) -> Header | None:
    rows = source.table.rows
    if not rows or not all(2 <= len(row.cells) <= 4 and all(map(is_number, row.cells[1:])) for row in rows):
        return None
    titles: tuple[str, ...] = ("name", "x", "y", "weight")
    if all(len(row.cells) == 2 for row in rows):
        if not all(is_number(row.cells[0]) for row in rows):
            return None
        titles = ("x", "y")
    elif any(re.fullmatch(r"-\d+|-?\d*[.,]\d+", row.cells[0]) for row in rows):
        raise source.text.error(
            rows[0].line,
            "the rows hold numbers alone. Add a header that says which is which, such as x,y,yaw.",
        )
    return Header(Row(0, titles), {title: at for at, title in enumerate(titles)}, rows)


def _from_table(source: Source, header: Header, unit: str) -> PointList:
    columns, geographic = header.columns, not {"x", "y"} <= header.columns.keys()
    source.note_skipped(above=header.row.line or header.body[0].line)
    names = [row.cell(columns.get("name")) or f"waypoint{number}" for number, row in enumerate(header.body)]
    needs = read_needs(source, header, names, unit)
    xs, ys = (
        source.amounts(header, header.row.cells[columns[axis]])[0]
        for axis in (("east", "north") if geographic else ("x", "y"))
    )
    points = [
        MapPoint(name, Position(x, y, row.cell(columns.get("level"))), need.where)
        for name, x, y, row, need in zip(names, xs, ys, header.body, needs, strict=True)
    ]
    return _checked(source, PointList(points, needs, geographic, "name" in columns))


def _is_document(source: Source) -> bool:
    if source.is_json:
        if source.text.content.lstrip()[0] == "[":
            return True
        return any(map(source.has_keys, _LISTS)) and not any(map(source.has_keys, ("edges", "links")))
    is_list = source.opens_with(r"\A(\s*(#.*|---)\n)*\s*- +(\[ *[-\d]|\{? *\w+:)")
    return is_list or source.opens_with(rf"""^["']?({"|".join(_LISTS)})["']? *:""")


def _from_document(source: Source) -> PointList:
    listed = document = source.document
    if isinstance(document.value, dict):
        listed = document[next((key for key in _LISTS if key in document.value), _LISTS[0])]
    entries = listed.items() if isinstance(listed.value, dict) else [("", entry) for entry in listed]
    points, needs, kinds, named = [], [], set(), False
    for number, (key, entry) in enumerate(entries):
        own = entry if isinstance(entry.value, dict) else replace(entry, value={})
        name = own["name"].text("") or own["label"].text("") or own["id"].text("") or key
        x, y, geographic = _coordinates(entry)
        named |= bool(name)
        kinds.add(geographic)
        if len(kinds) > 1:
            raise entry.error("some points have x and y, and some a longitude. Give all in one way.")
        weight, dwell = own["weight"].number(1), own["dwell"].number(0)
        if weight <= 0 or dwell < 0:
            raise entry.error("a weight must be positive, and a dwell 0 or more. Correct this point's.")
        points.append(MapPoint(name or f"waypoint{number}", Position(x, y), entry.where))
        needs.append(TargetNeeds(entry.where, weight, None if own["dwell"].value is None else dwell))
    return _checked(source, PointList(points, needs, True in kinds, named))


def _coordinates(entry: Part) -> tuple[float, float, bool]:
    """From `[x, y, ...]`, or a mapping that has x and y, a longitude and latitude, or a pose with those."""
    while isinstance(entry.value, dict):
        keys = {key.lower(): key for key in entry.value}
        for east, north, geographic in ((("x",), ("y",), False), (_EAST, _NORTH, True)):
            pair = [keys[key] for axis in (east, north) for key in axis if key in keys]
            if len(pair) == 2:
                return entry[pair[0]].number(), entry[pair[1]].number(), geographic
        inner = next((keys[key] for key in ("pose", "position", "point", "translation") if key in keys), None)
        if inner is None:
            raise entry.error("this waypoint has no position. Give it x and y, or a pose.")
        entry = entry[inner]
    return entry[0].number(), entry[1].number(), False
