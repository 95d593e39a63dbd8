"""Reads files of targets, which are tables `vertex,weight,dwell,interval` or lists of points.

A table's header may be left out, and so may the weight, which is then 1. A point stands for the vertex of its
name. If no point is named like a vertex, each stands for the nearest vertex.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.targets import NAMES, WEIGHTS, read_needs, time_columns
from ftrv_pipeline.formats.maps.readers.points import PointList, is_document, read_points
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import SPACE, TITLE_ROWS, Header, Row, Table, title_key
from ftrv_pipeline.graphs.geometry import nearest
from ftrv_pipeline.graphs.names import Names, listing
from ftrv_pipeline.graphs.raw_map import RawMap

TITLES = {"vertex": NAMES, "weight": WEIGHTS}
_NOT_WEIGHTS = (
    "",
    "id",
    "index",
    "x",
    "y",
    "z",
    "yaw",
    "theta",
    "lon",
    "lat",
    "longitude",
    "latitude",
    "level",
    "floor",
)
"""Columns with these titles hold numbers that are not weights."""


class TargetFile(NamedTuple):
    """A file gives each of its vertices a weight, and may give it a dwell and an interval."""

    weights: dict[str, float]
    dwell: dict[str, float]
    intervals: dict[str, float]


def read_targets(source: Source, raw: RawMap) -> TargetFile:
    """Return what a file asks for the vertices of a map."""
    by_name = not (raw.takes_points or is_document(source)) and _names_vertices(source.table, raw.names)
    if not by_name and (found := read_points(source, unit=raw.unit, headerless=raw.takes_points)):
        rows = list(zip(_vertices_at(source, found, raw), found.needs, strict=True))
    else:
        header = _find_header(_join_names(source.table, raw.names), raw.names)
        if not header.body:
            raise InputError(f"{source.text.path} lists no vertices. Give one row for each, with its name.")
        source.note_skipped(above=header.row.line or header.body[0].line)
        read = {*header.columns.values(), *time_columns(header).values()}
        source.notes.unused(
            f"Columns of {source.text.path.name}",
            (title for at, title in enumerate(header.row.cells) if at not in read),
        )
        vertices = [
            raw.names.require(row.cell(header.columns["vertex"]), source.text.where(row.line))
            for row in header.body
        ]
        rows = list(zip(vertices, read_needs(source, header, vertices, raw.unit), strict=True))
    asked = TargetFile({}, {}, {})
    for vertex, (where, *values) in rows:
        for what, known, value in zip(("weight", "dwell", "interval"), asked, values, strict=True):
            if value is not None and known.setdefault(vertex, value) != value:
                raise InputError(
                    f"{where()}: {vertex!r} already has {what} {known[vertex]:g}. Keep one of its rows."
                )
    return asked


def _names_vertices(table: Table, names: Names) -> bool:
    """Return whether a column of names holds vertices, so that any coordinates beside it are only remarks."""
    header = table.header(TITLES, required=["vertex"])
    return bool(header and any(names.find(row.cell(header.columns["vertex"])) for row in header.body))


def _vertices_at(source: Source, found: PointList, raw: RawMap) -> list[str]:
    """Return the vertex of each point: by name if any name matches a vertex, and otherwise the nearest."""
    points = found.points
    is_named = bool(found.named) or raw.takes_points or all(point.name in raw.targets for point in points)
    if not raw.positions or (is_named and any(raw.names.find(point.name) is not None for point in points)):
        return [raw.names.require(point.name, point.where()) for point in points]
    if found.geographic and not raw.geographic:
        raise InputError(
            f"{source.text.path} gives longitudes and latitudes, but the map does not. Give the places by"
            " name, or by x and y in the map's frame."
        )
    matches = nearest([point.position for point in points], raw.positions, raw.geographic)
    for point, (_, gap) in zip(points, matches, strict=True):
        if gap == math.inf:
            raise InputError(f"{point.where()}: the map has no level {point.position.level!r}. Correct it.")
    point, (vertex, gap) = max(zip(points, matches, strict=True), key=lambda pair: pair[1][1])
    source.notes.warnings.append(
        f"No point of {source.text.path.name} is named like a vertex, so each stands for the nearest vertex."
        f" The farthest is {point.name!r}, {gap:.3g} from {vertex!r}."
    )
    return [vertex for vertex, _ in matches]


def _join_names(table: Table, names: Names) -> Table:
    """Join the cells that together name a vertex, in a table where nothing but spaces parts the cells."""
    if table.delimiter != SPACE:
        return table

    def joined(row: Row) -> Row:
        for words in (len(row.cells), len(row.cells) - 1):
            if words > 1 and names.find(name := " ".join(row.cells[:words])) is not None:
                return Row(row.line, (name, *row.cells[words:]))
        return row

    return replace(table, rows=[joined(row) for row in table.rows])


def _find_header(table: Table, names: Names) -> Header:
    """Return the table's header, or assume the columns vertex and weight if it has none."""
    rows = table.rows
    if header := table.header(TITLES, required=TITLES):
        return header
    header = table.header(TITLES, required=["vertex"])
    if header and not any(is_number(cell) or names.find(cell) for cell in header.row.cells):
        return _with_weights(table, header)
    start = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if names.find(row.cells[0])), 0)
    # A leading row may be a misspelt target. It is a caption only if it lacks the weight that others have.
    weighted = start > 0 and is_number(rows[start].cell(1))
    if not weighted or any(len(row.cells) == 2 and is_number(row.cells[1]) for row in rows[:start]):
        start = 0
    return Header(Row(0, tuple(TITLES)), {"vertex": 0, "weight": 1}, rows[start:])


def _with_weights(table: Table, header: Header) -> Header:
    """Return the header with its only other column of numbers, if it has one, as the weights."""
    numeric = [
        at
        for at, title in enumerate(header.row.cells)
        if at not in (header.columns["vertex"], *time_columns(header).values())
        and title_key(title) not in _NOT_WEIGHTS
        and any(is_number(row.cell(at)) for row in header.body)
    ]
    if len(numeric) > 1:
        titles = listing([header.row.cells[at] for at in numeric])
        raise table.text.error(
            header.row.line, f"any of {titles} may be the weight. Title one of them weight."
        )
    return header._replace(columns={**header.columns, "weight": numeric[0]}) if numeric else header
