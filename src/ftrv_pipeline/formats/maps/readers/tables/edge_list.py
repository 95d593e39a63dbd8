"""Edge lists: one row per lane, with two vertex names and, if lanes differ, a length or a time.

With a header, columns are found by their titles, and a `oneway` or `bidirectional` column may settle each
row's direction. Without one they are from, to, length. A row is two-way unless its reverse is listed too.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import SPACE, TITLE_ROWS, Header, Row, check_width, title_key
from ftrv_pipeline.graphs.length_keys import LengthKey, find_measures, note_measure
from ftrv_pipeline.graphs.names import Names, listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_ENDINGS = ("", "id", "node", "nodeid", "vertex", "name", "room", "place", "point", "waypoint", "location")
TITLES = {
    "tail": [
        *(word + end for word in ("from", "source", "tail", "start", "origin", "src") for end in _ENDINGS),
        *("u", "node1", "vertex1", "nodea", "von"),
    ],
    "head": [
        *(
            word + end
            for word in ("to", "target", "head", "end", "destination", "dest", "dst")
            for end in _ENDINGS
        ),
        *("node2", "vertex2", "nodeb", "nach", "v"),
    ],
    "one_way": ["oneway", "directed"],
    "two_way": ["twoway", "bidirectional"],
}
_NOT_LENGTHS = ("", "id", "key", "index", "no", "nr", "edge", "edgeid", "lane", "level", "floor", "unnamed0")
_ANSWERS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_MOST_ATTRIBUTES = 50
_ATTRIBUTE = re.compile(r"""['"](\w+)['"]: *(?:np\.\w+\()?([^,})]*)""")


def find_header(source: Source) -> Header | None:
    """The row that titles the two ends of a lane, unless it is itself a lane between places of such names."""
    header = source.table.header(TITLES, required=("tail", "head"))
    if header is None or any(map(is_number, header.row.cells)):
        return None
    cells = set(header.row.cells)
    if len(cells) == 2 and any(
        cells.intersection(row.cells)
        for row in source.table.rows
        if row.cells != header.row.cells and len(row.cells) == 2
    ):
        return None
    return header


def read(source: Source) -> RawMap:
    """Lanes without a length have length 1."""
    header = find_header(source) or _assume_header(source)
    if not header.body:
        raise InputError(f"{source.text.path} lists no lanes. Give one row for each: from, to, length.")
    ends = header.columns["tail"], header.columns["head"]
    vertices = list(dict.fromkeys(row.cell(end) for row in header.body for end in ends))
    source.check_size(vertices=len(vertices), edges=len(header.body))
    source.note_skipped(above=header.row.line or header.body[0].line)
    if not header.row.line and header.body[0].cell(2).startswith("{"):
        header = _unpack_attributes(header)
    measure = _choose_measure(source, header)
    for row in header.body:
        check_width(source.table, row, len(header.row.cells))
        if not all(map(row.cell, ends)):
            raise source.text.error(
                row.line, f"{listing(row.cells)} does not name both ends of a lane. Give from and to."
            )
    lengths, unit = source.amounts(header, measure.title) if measure else ([1.0] * len(header.body), "")
    rows = list(_read_rows(source, header, lengths))
    lanes = [lane for lane, _ in rows]
    listed = {(lane.tail, lane.head) for lane in lanes}
    back = [lane.reverse() for lane, one_way in rows if not one_way and (lane.head, lane.tail) not in listed]
    if back and len(header.columns) == 2:
        source.notes.assumed.append("A row is two-way unless its reverse is listed too (see graph.directed).")
    _question_names(source, vertices, by_position=not header.row.line)
    return RawMap(vertices, [*lanes, *back], unit=unit)


def _question_names(source: Source, vertices: list[str], *, by_position: bool) -> None:
    warn = source.notes.warnings.append
    for group in Names(vertices).look_alikes()[:3]:
        warn(f"{listing(group)} are separate vertices. If they are one, spell it one way.")
    if by_position and (decimals := [name for name in vertices if re.fullmatch(r"\d+[.,]\d+", name)]):
        warn(f"{listing(decimals, 3)} were read as names. If they are lengths, a column is missing.")


def _assume_header(source: Source) -> Header:
    """Columns by position. Leading rows that are unlike the rest, and name no vertex of it, are a caption."""
    rows = source.table.rows
    if not rows:
        return Header(Row(0, ()), {}, [])
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    mentions = Counter(cell for row in rows for cell in row.cells[:2])
    first_pair = next((at for at, row in enumerate(rows) if len(row.cells) == 2), 0)

    def is_caption(row: Row) -> bool:
        if len(row.cells) == width > 2 and (is_number(row.cells[2]) or row.cells[2].startswith("{")):
            return False
        names_no_vertex = all(mentions[cell] == 1 for cell in row.cells[:2])
        if len(row.cells) == width == 2:  # Only a header's two names may be missing from a connected map.
            return names_no_vertex and row is not rows[-1] and rows.index(row) == first_pair
        return names_no_vertex

    start = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if not is_caption(row)), 0)
    if start and width == 2:
        if source.table.delimiter != SPACE and find_measures(rows[start - 1].cells[1:2], None):
            raise source.text.error(
                rows[start - 1].line,
                f"the columns {listing(rows[start - 1].cells)} do not give both ends of a lane."
                " Title them from and to.",
            )
        source.notes.warnings.append(
            f"{source.text.where(rows[start - 1].line)} was taken for a title, as no other row has its names."
        )
    if start and len(rows[start - 1].cells) == width:
        source.notes.assumed.append(
            f"Lanes lead from {rows[start - 1].cell(0)!r} to {rows[start - 1].cell(1)!r}."
        )
        return Header(rows[start - 1], {"tail": 0, "head": 1}, rows[start:])
    if width > 3:
        raise source.text.error(
            rows[start].line,
            f"the rows have {width} cells and no header. Add one, such as from,to,length, and put names or"
            " numbers that hold the delimiter in quotes.",
        )
    return Header(Row(0, ("from", "to", "length")[: max(width, 2)]), {"tail": 0, "head": 1}, rows[start:])


def _unpack_attributes(header: Header) -> Header:
    """networkx writes `A B {'weight': 3}`: make a column of each attribute."""
    attributes = [dict(_ATTRIBUTE.findall(row.cell(2))) for row in header.body]
    keys = list(islice(dict.fromkeys(key for found in attributes for key in found), _MOST_ATTRIBUTES))
    body = [
        Row(row.line, (row.cell(0), row.cell(1), *(found.get(key, "").strip("' ") for key in keys)))
        for row, found in zip(header.body, attributes, strict=True)
    ]
    return Header(Row(0, ("from", "to", *keys)), header.columns, body)


def _choose_measure(source: Source, header: Header) -> LengthKey | None:
    others = {title: at for at, title in enumerate(header.row.cells) if at not in header.columns.values()}
    wanted, where = source.options.length_key, source.text.where(header.row.line or header.body[0].line)
    found = find_measures(others, wanted, times_first=True)
    if not found and wanted is not None:
        raise InputError(
            f"{where}: graph.length_key is {wanted!r}. The columns are {listing(header.row.cells)}."
        )
    if not found:
        found = [
            LengthKey.of(title)
            for title, at in others.items()
            if title_key(title) not in _NOT_LENGTHS and any(is_number(row.cell(at)) for row in header.body)
        ]
        if len(found) > 1:
            titles = listing([measure.title for measure in found])
            raise InputError(f"{where}: any of {titles} may be the length. Name one with graph.length_key.")
        if found:
            source.notes.warnings.append(
                f"{found[0].title!r} is the only column of numbers, and was taken for the length."
                " Confirm it with graph.length_key, or delete it."
            )
    note_measure(found, source.notes)
    if unused := [title for title in others if title and not (found and title == found[0].title)]:
        source.notes.assumed.append(f"Columns that are not used: {listing(unused)}.")
    return found[0] if found else None


def _read_rows(source: Source, header: Header, lengths: list[float]) -> Iterator[tuple[Lane, bool]]:
    """Each row's lane, and whether it is one-way."""
    error = source.text.error
    for row, length in zip(header.body, lengths, strict=True):
        tail, head = row.cell(header.columns["tail"]), row.cell(header.columns["head"])
        if length < 0:
            raise error(row.line, f"the length {length:g} is negative. Give 0 or more.")
        one_way = source.options.directed
        for role, meaning in (("one_way", True), ("two_way", False)):
            if answer := row.cell(header.columns.get(role)):
                if answer.casefold() not in _ANSWERS:
                    raise error(
                        row.line, f"{answer[:40]!r} does not say whether the lane is one-way. Give yes or no."
                    )
                one_way = _ANSWERS[answer.casefold()] == meaning
        yield Lane(tail, head, length), one_way
