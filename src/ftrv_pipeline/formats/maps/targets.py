"""Tables of targets: `vertex,weight`. The header may be left out, and so may the weight, which is then 1."""

from dataclasses import replace

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import SPACE, TITLE_ROWS, Header, Row, Table, check_width, title_key
from ftrv_pipeline.graphs.names import Names, listing

TITLES = {
    "vertex": ("vertex", "target", "node", "nodeid", "name", "place", "room", "waypoint", "location", "id"),
    "weight": ("weight", "priority", "importance", "w"),
}


def read_targets(source: Source) -> dict[str, float]:
    """The weight of each target. `source.names` are the map's vertices."""
    names, error = Names(source.names), source.text.error
    table = _join_names(source.table, names)
    header = _find_header(table, names)
    if not header.body:
        raise InputError(f"{source.text.path} lists no targets. Give one row for each: vertex, weight.")
    source.note_skipped(above=header.row.line or header.body[0].line)
    column = header.columns.get("weight")
    numerals = source.numerals((row.line, row.cell(column)) for row in header.body)
    weights: dict[str, float] = {}
    for row in header.body:
        check_width(table, row, len(header.row.cells))
        vertex = names.require(row.cell(header.columns["vertex"]), source.text.where(row.line))
        weight = numerals.read(row.line, row.cell(column) or "1", f"weight of {vertex!r}")
        if weight <= 0:
            raise error(
                row.line, f"{vertex!r} has weight {weight:g}. Give a positive one, or delete the row."
            )
        if weights.setdefault(vertex, weight) != weight:
            raise error(row.line, f"{vertex!r} already has weight {weights[vertex]:g}. Keep one of its rows.")
    return weights


def _join_names(table: Table, names: Names) -> Table:
    """Where nothing but spaces parts the cells, a name may be several of them."""
    if table.delimiter != SPACE:
        return table

    def joined(row: Row) -> Row:
        for words in (len(row.cells), len(row.cells) - 1):
            if words > 1 and names.find(name := " ".join(row.cells[:words])) is not None:
                return Row(row.line, (name, *row.cells[words:]))
        return row

    return replace(table, rows=[joined(row) for row in table.rows])


def _find_header(table: Table, names: Names) -> Header:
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
    """Under a title that is not known, the only column of numbers holds the weights."""
    numeric = [
        at
        for at, title in enumerate(header.row.cells)
        if at != header.columns["vertex"]
        and title_key(title) not in ("", "id", "index", "x", "y", "z", "level", "floor")
        and any(is_number(row.cell(at)) for row in header.body)
    ]
    if len(numeric) > 1:
        titles = listing([header.row.cells[at] for at in numeric])
        raise table.text.error(
            header.row.line, f"any of {titles} may be the weight. Title one of them weight."
        )
    return header._replace(columns={**header.columns, "weight": numeric[0]}) if numeric else header
