"""Reads matrices of travel times, in which the cell in row A and column B is the time from A to B.

Names stand above the columns, before the rows, or both; with neither, vertices count from 0. A blank cell,
a dash, `inf` or `NA` means that there is no lane. So does 0, unless the matrix marks missing lanes in one of
those ways. A matrix that is filled on one side of its diagonal only is two-way.
Columns of remarks, whose titles name no row, are skipped.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.maps.readers.tables.edge_list import find_header
from ftrv_pipeline.formats.parsing.length_keys import NO_VALUE, LengthKey, is_amount, split_unit
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import SPACE, TITLE_ROWS, Row, check_width
from ftrv_pipeline.graphs.names import Names, folded, listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_NO_LANE = {*NO_VALUE, "x"}


class _Layout(NamedTuple):
    """Where a matrix lies in its table. If it is `labelled`, each row starts with the name of its vertex."""

    first_line: int
    columns: Sequence[str]
    rows: Sequence[Row]
    labelled: bool


def recognises(source: Source) -> bool:
    """Return whether the table is laid out as a matrix, even if a damaged one."""
    return not find_header(source) and _find_layout(source.table.rows) is not None


def read(source: Source) -> RawMap:
    """Return the map of a matrix. A positive time on the diagonal is a lane from a vertex to itself."""
    layout = _find_layout(source.table.rows) or _plain_layout(source.table.rows)
    if layout is None:
        raise InputError(f"{source.text.path} is not a matrix. Give one row and one column for each vertex.")
    size = len(layout.columns)
    source.check_size(vertices=size, edges=size * (size - 1))
    source.note_skipped(above=layout.first_line)
    tails, heads = _names(source, layout)
    if (
        size == 3
        and layout.first_line == layout.rows[0].line
        and not (layout.labelled or source.options.format)
    ):
        source.notes.warnings.append(
            "Three rows of three numbers were read as a matrix. If they are lanes, set graph.format=edges."
        )
    has_loops = any(
        row.cell(at + layout.labelled).strip("0.,").casefold() not in _NO_LANE
        for at, row in enumerate(layout.rows)
    )
    if has_loops and layout.first_line == layout.rows[0].line and not source.options.format:
        source.notes.warnings.append(
            "The rows have no header and were read as a matrix, though its diagonal is not empty. If they are"
            " points, add a header such as name,x,y."
        )
    filled = [
        (row.line, tail, head, cell)
        for tail, row in zip(tails, layout.rows, strict=True)
        for head, cell in zip(heads, row.cells[layout.labelled :], strict=False)
        if cell.casefold() not in _NO_LANE
    ]
    cells = [(line, *split_unit(cell)) for line, _, _, cell in filled]
    numerals = source.numerals((line, number) for line, number, _ in cells)
    factors, unit = LengthKey("the matrix", "").scales(
        [word for _, _, word in cells], lambda at, message: source.text.error(cells[at][0], message)
    )
    lanes = []
    for (line, tail, head, cell), (_, number, _), factor in zip(filled, cells, factors, strict=True):
        time = factor * numerals.read(line, number, f"time from {tail!r} to {head!r}")
        if time < 0:
            raise source.text.error(line, f"the time {cell} is negative. Leave the cell blank for no lane.")
        if time > 0 or tail != head:
            lanes.append(Lane(tail, head, time))
    if layout.labelled and layout.first_line != layout.rows[0].line:
        titles = next(row.cells for row in source.table.rows if row.line == layout.first_line)
        warn_unused([title for title in titles[1:] if title not in layout.columns], source.notes)
    return RawMap(heads, _complete(source, heads, lanes), unit=unit)


def _complete(source: Source, vertices: Sequence[str], lanes: list[Lane]) -> list[Lane]:
    """Mirror a triangular matrix, and drop the zeros if the matrix marks missing lanes in no other way."""
    lanes = _mirrored(source, vertices, lanes)
    zeros = sum(lane.length == 0 for lane in lanes)
    if zeros and sum(lane.tail != lane.head for lane in lanes) == len(vertices) * (len(vertices) - 1):
        source.notes.warnings.append(
            f"{zeros:,} zeros off the diagonal were read as no lane. For a lane of no length, write 0.000001."
        )
        return _mirrored(source, vertices, [lane for lane in lanes if lane.length > 0])
    return lanes


def _mirrored(source: Source, vertices: Sequence[str], lanes: list[Lane]) -> list[Lane]:
    order = {vertex: number for number, vertex in enumerate(vertices)}
    sides = {order[lane.tail] < order[lane.head] for lane in lanes if lane.tail != lane.head}
    if len(sides) != 1 or source.options.directed:
        return lanes
    source.notes.assumed.append("Only one triangle of the matrix is filled, so its lanes are two-way.")
    return [*lanes, *(lane.reverse() for lane in lanes if lane.tail != lane.head)]


def _find_layout(rows: Sequence[Row]) -> _Layout | None:
    """Return the layout of the matrix in these rows, below any captions, or None if they are no matrix."""
    if len(rows) > 2 * (max((len(row.cells) for row in rows), default=0) + TITLE_ROWS):
        return None
    for at in range(min(TITLE_ROWS, len(rows) - 1)):
        header, *body = _without_remarks(rows[at:])
        if layout := _named_both_ways(header, body):
            return layout
    plain = _plain_layout(rows)
    if plain is None or len(plain.rows) != len(plain.columns):
        return _named_by_rows(rows)
    # Up to three columns of numbers are an edge list, unless the diagonal is empty.
    empty_diagonal = all(
        row.cell(at).strip("0.,").casefold() in _NO_LANE for at, row in enumerate(plain.rows)
    )
    return plain if len(plain.columns) > 3 or empty_diagonal else None


def _named_both_ways(header: Row, body: Sequence[Row]) -> _Layout | None:
    """Return the layout if enough of the header's names also start the rows, and otherwise None."""
    labels = {folded(row.cells[0]) for row in body}
    # The corner may be blank, hold a word, or be left out.
    has_corner = folded(header.cells[0]) not in labels
    columns = header.cells[has_corner:]
    if len(columns) < 2 or not any(_holds_times(row.cells[1:]) for row in body[:2]):
        return None
    named = sum(folded(name) in labels for name in set(columns))
    is_square = named == len(columns) == len(body)
    in_words = len(columns) > 2 and not any(map(is_number, columns))
    if (is_square and (in_words or (has_corner and not is_number(header.cells[0])))) or (
        named > 1 and 2 * named >= len(columns) and (in_words or not header.cells[0])
    ):
        return _Layout(header.line, columns, body, labelled=True)
    return None


def _without_remarks(rows: Sequence[Row]) -> Sequence[Row]:
    """Return only the column that names the rows, and the columns that those names head."""
    header, *body = rows
    titles = [folded(cell) for cell in header.cells]
    words = [at for at, cell in enumerate(body[0].cells) if folded(cell) in titles and not is_number(cell)]
    for column in dict.fromkeys([0, *[at for at in words if body[0].cells[at]][:2]]):
        labels = {folded(row.cell(column)) for row in body} - {""}
        kept = [at for at, title in enumerate(titles) if title in labels and at != column]
        others = set(range(max(len(row.cells) for row in rows))) - {column, *kept}
        if column == 0 and not others:
            break
        # A further column of times lacks its row or its title, which is an error to be named.
        if len(kept) == len(labels) == len(body) > 2 and not any(
            at >= len(titles) or _holds_times([row.cell(at) for row in body]) for at in others
        ):
            return [Row(row.line, tuple(map(row.cell, (column, *kept)))) for row in rows]
    return rows


def _named_by_rows(rows: Sequence[Row]) -> _Layout | None:
    """Return the layout of rows that each hold a name and its times. Fewer than three may be lanes."""
    body = [row for at, row in enumerate(rows) if at >= TITLE_ROWS or len(row.cells) > 2]
    if len(body) > 2 and max(len(row.cells) for row in body) == len(body) + 1:
        body = [row for row in rows if row.line >= body[0].line]
        if _holds_times(body[0].cells[1:]) and not is_number(body[0].cells[0]):
            return _Layout(body[0].line, [row.cells[0] for row in body], body, labelled=True)
    return None


def _plain_layout(rows: Sequence[Row]) -> _Layout | None:
    """Return the layout of rows that hold only times, perhaps under a row of names."""
    start = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if _holds_times(row.cells)), None)
    if start is None:
        return None
    body = rows[start:]
    width = max(len(row.cells) for row in body)
    if start and len(rows[start - 1].cells) == max(width, len(body)) and all(rows[start - 1].cells):
        return _Layout(rows[start - 1].line, rows[start - 1].cells, body, labelled=False)
    if len(body) == width + 1 > 4 and len(set(body[0].cells)) == width:
        return _Layout(body[0].line, body[0].cells, body[1:], labelled=False)
    return _Layout(body[0].line, [str(number) for number in range(width)], body, labelled=False)


def _holds_times(cells: Sequence[str]) -> bool:
    return all(is_amount(cell) or cell.casefold() in _NO_LANE for cell in cells)


def _names(source: Source, layout: _Layout) -> tuple[Sequence[str], Sequence[str]]:
    """Return the vertex of each row and of each column.

    Where rows and columns differ in letter case, the rows' spelling is used.
    """
    error, columns = source.text.error, layout.columns
    if wrong := [name for name, count in Counter(columns).items() if count > 1 or not name]:
        raise error(layout.first_line, f"{listing(wrong)} cannot name a column. Give each its own name.")
    for row in layout.rows:
        check_width(source.table, row, len(columns) + layout.labelled)
    _check_short_rows(source, layout)
    if len(layout.rows) != len(columns):
        counts = f"{len(layout.rows)} rows and {len(columns)} columns"
        raise error(layout.rows[-1].line, f"the matrix has {counts}. Give one of each for every vertex.")
    if not layout.labelled:
        return columns, columns
    names = Names(columns)
    tails: dict[str, str] = {}
    for row in layout.rows:
        tail = names.require(row.cells[0], source.text.where(row.line))
        if tail in tails:
            raise error(row.line, f"{tail!r} has a second row. Keep one of them.")
        tails[tail] = row.cells[0]
    return list(tails.values()), [tails[column] for column in columns]


def _check_short_rows(source: Source, layout: _Layout) -> None:
    """Refuse short rows in a table separated by spaces, unless they form a lower triangle."""
    if source.table.delimiter != SPACE:
        return
    # With no delimiter to hold its place, a missing cell would shift the rest of its row.
    widths = [sum(map(bool, row.cells)) - layout.labelled for row in layout.rows]
    if all(width - number == widths[0] <= 1 for number, width in enumerate(widths)):
        return
    for row, width in zip(layout.rows, widths, strict=True):
        if width < len(layout.columns):
            message = f"the row has {width} times for {len(layout.columns)} columns. Write - for no lane."
            raise source.text.error(row.line, message)
