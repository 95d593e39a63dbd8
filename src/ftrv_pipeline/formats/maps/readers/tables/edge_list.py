"""Reads edge lists, which have one row for each lane: two vertex names and perhaps a length or a time.

With a header, columns are found by their titles, and one such as `oneway` or `reverse_cost` may settle each
row's direction. Without one they are from, to, length. A row is two-way unless its reverse is listed too.
An origin-destination table is an edge list with a row for each ordered pair.

Real files are untidy, so much of this module tells headers, captions and damaged rows from lanes. A guess is
always reported in `source.notes`. A *measure* is a column that may hold the lengths.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import islice

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.directions import Direction
from ftrv_pipeline.formats.maps.readers.columns.lanes import LaneColumns, Travel, lanes_of, read_travel
from ftrv_pipeline.formats.maps.readers.columns.unused import suggested_meaning, warn_unused
from ftrv_pipeline.formats.maps.readers.columns.values import TAG_COLUMNS, with_tags
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.length_keys import LengthKey, find_measures, is_amount, note_measure
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import SPACE, TITLE_ROWS, Header, Row, check_width, title_key
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import folded, listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_ENDINGS = (
    *("", "id", "node", "nodeid", "vertex", "name", "room", "place", "point", "waypoint", "location"),
    *("vid", "fid", "oid", "pointid", "zone", "station", "stop", "stopid", "index"),
)
_TAILS = ("from", "source", "tail", "start", "origin", "src", "orig")
_HEADS = ("to", "target", "head", "end", "destination", "dest", "dst")
TITLES = {
    "tail": [
        *(word + end for word in _TAILS for end in _ENDINGS),
        *["u", "node1", "vertex1", "nodea", "von"],
        "inputid",
        "infid",
        "inputfid",
    ],
    "head": [
        *(word + end for word in _HEADS for end in _ENDINGS),
        *["node2", "vertex2", "nodeb", "nach", "v"],
        "nearfid",
    ],
}
_ORIGINS = ("orig", "input", "infid", "startvid", "fromid")
"""How the first title of an origin-destination table starts, in QGIS, ArcGIS, pgRouting and r5."""
_NOT_LENGTHS = (
    *("", "id", "key", "index", "no", "nr", "edge", "edgeid", "lane", "level", "floor", "unnamed0"),
    *("fid", "gid", "oid", "objectid", "osmid", "seq"),
)
"""Columns with these titles hold numbers that are not lengths."""
_MOST_ATTRIBUTES = 50
"""At most so many tags or attributes become columns, since each column has a cell in every row."""
_ATTRIBUTE = re.compile(r"""['"](\w+)['"]: *(?:np\.\w+\()?([^,})]*)""")


def find_header(source: Source) -> Header | None:
    """Return the row with titles for the two ends of a lane, unless it is itself a lane of the map."""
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
    """Return the map that the rows list. Lanes without a length have length 1."""
    header = find_header(source) or _assume_header(source)
    if not header.body:
        raise InputError(f"{source.text.path} lists no lanes. Give one row for each: from, to, length.")
    ends = [(row.cell(header.columns["tail"]), row.cell(header.columns["head"])) for row in header.body]
    vertices = list(dict.fromkeys(end for pair in ends for end in pair))
    source.check_size(vertices=len(vertices), edges=len(header.body))
    source.note_skipped(above=header.row.line or header.body[0].line)
    if not header.row.line and header.body[0].cell(2).startswith("{"):
        header = _unpack_attributes(header)
    header = _unpack_tags(header)
    _check_rows(source, header, ends)
    body = header.body
    others = {title: at for at, title in enumerate(header.row.cells) if at not in header.columns.values()}
    columns = LaneColumns(
        others,
        len(body),
        lambda title: [row.cell(others[title]) for row in body],
        partial(source.amounts, header),
        lambda at, message: source.text.error(body[at].line, message),
    )
    measures = _choose_measures(source, header, others)
    travel = read_travel(columns, measures, source.notes, allow_blanks=_lists_all_pairs(header, ends))
    unused = [title for title in others if title not in travel.used]
    source.notes.unused("Columns", unused)
    warn_unused(unused, source.notes)
    _warn_of_odd_names(source, vertices, by_position=not header.row.line)
    return RawMap(vertices, _lanes(source, ends, travel), unit=travel.unit)


def _lanes(source: Source, ends: Sequence[Edge], travel: Travel) -> list[Lane]:
    """Return the lanes of all rows. A two-way row adds no lane back if another row lists that lane."""
    directions, ones = travel.directions, [1.0] * len(ends)
    rows = list(zip(ends, directions, travel.there or ones, travel.back or ones, strict=True))
    listed = {pair[:: -1 if direction == Direction.BACKWARD else 1] for pair, direction, _, _ in rows}
    two_way = {
        pair
        for pair, direction, _, _ in rows
        if direction in (None, Direction.BOTH) and travel.back is travel.there
    }
    lanes, returns, guessed = [], [], []
    for (tail, head), direction, there, back in rows:
        if tail == head and there == 0:
            continue
        if direction is None:
            direction = (
                Direction.FORWARD if source.options.directed or (head, tail) in listed else Direction.BOTH
            )
            guessed.append((tail, head, direction))
        elif direction == Direction.BOTH and (head, tail) in two_way:
            direction = Direction.FORWARD
        found = list(lanes_of(tail, head, direction, there, back))
        lanes += found[:1]
        returns += found[1:]
    if any(tail == head and there == 0 for (tail, head), _, there, _ in rows):
        source.notes.assumed.append("A row of no length from a vertex to itself is no lane (see graph.wait).")
    if unpaired := [f"{tail}->{head}" for tail, head, direction in guessed if direction == Direction.BOTH]:
        source.notes.assumed.append("A row is two-way unless its reverse is listed too (see graph.directed).")
        if 2 * len(unpaired) < sum(tail != head for tail, head, _ in guessed):
            source.notes.warnings.append(
                f"Most lanes are listed in both directions, but not {listing(unpaired, 3)}, read as two-way"
                " too. If that is one-way, set graph.directed=true."
            )
    return [*lanes, *returns]


def _lists_all_pairs(header: Header, ends: Sequence[Edge]) -> bool:
    """Return whether it is an origin-destination table, in which a pair with no way between has a blank."""
    if any(tail == head for tail, head in ends):
        return len(set(ends)) >= len({end for pair in ends for end in pair}) ** 2
    pairs = set(ends)
    is_titled = title_key(header.row.cells[header.columns["tail"]]).startswith(_ORIGINS)
    return is_titled and all((head, tail) in pairs for tail, head in pairs)


def _check_rows(source: Source, header: Header, ends: Sequence[Edge]) -> None:
    """Refuse or warn of rows that lack a cell, in which a length may have slipped into a name's column."""
    error, body, width = source.text.error, header.body, len(header.row.cells)
    for row, pair in zip(body, ends, strict=True):
        check_width(source.table, row, width)
        if not all(pair):
            raise error(
                row.line, f"{listing(row.cells)} does not name both ends of a lane. Give from and to."
            )
    source.check_totals(header)
    least = min(len(row.cells) for row in body)
    numeric = [
        at for at in range(least, width) if 2 * sum(is_amount(row.cell(at)) for row in body) >= len(body)
    ]
    full = max(numeric, default=least - 1) + 1
    known = {end for row, pair in zip(body, ends, strict=True) if len(row.cells) >= full for end in pair}
    in_words = not any(map(is_amount, known))
    doubtful = []
    for row, pair in zip(body, ends, strict=True):
        if len(row.cells) < full:
            is_cut = row.line not in source.table.padded
            unknown_numbers = [end for end in pair if end not in known and is_amount(end)]
            if unknown_numbers and is_cut:
                raise error(
                    row.line,
                    f"the row has {len(row.cells)} cells for {width} columns, so {unknown_numbers[0]!r} may"
                    " be a length and not a vertex. Add the missing cell, even if it is empty.",
                )
            if is_cut or (unknown_numbers and in_words):
                doubtful.append(f"line {row.line}")
    if doubtful:
        source.notes.warnings.append(
            f"{source.text.path.name} lacks a {header.row.cells[full - 1]!r} on {', '.join(doubtful[:5])}."
            " Check that no cell before it is missing."
        )


def _warn_of_odd_names(source: Source, vertices: list[str], *, by_position: bool) -> None:
    """Warn of names that differ only in spelling, and of names that look like lengths or coordinates."""
    warn = source.notes.warnings.append
    alike: dict[str, list[str]] = {}
    for name in vertices:  # pandas writes 1 as 1.0 in a column that has a gap.
        alike.setdefault(re.sub(r"\.0?$", "", folded(name)), []).append(name)
    for group in [group for group in alike.values() if len(group) > 1][:3]:
        warn(f"{listing(group)} are separate vertices. If they are one, spell it one way.")
    if by_position and (decimals := [name for name in vertices if re.fullmatch(r"\d+[.,]\d+", name)]):
        warn(
            f"{listing(decimals, 3)} were read as names. If they are lengths, a column is missing. If they"
            " are coordinates, add the header x,y."
        )


def _assume_header(source: Source) -> Header:
    """Name the columns by their position. Leading rows that name no vertex of the rest are a caption."""
    rows = source.table.rows
    if not rows:
        return Header(Row(0, ()), {}, [])
    _check_ends(source)
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    mentions = Counter(cell for row in rows for cell in row.cells[:2])
    first_pair = next((at for at, row in enumerate(rows) if len(row.cells) == 2), 0)

    def is_caption(row: Row) -> bool:
        if len(row.cells) == width > 2 and (is_amount(row.cells[2]) or row.cells[2].startswith("{")):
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


def _check_ends(source: Source) -> None:
    """Refuse a header that titles only one end of a lane, beside columns such as its length."""
    for role, other in (("tail", "to"), ("head", "from")):
        header = source.table.header(TITLES, required=[role])
        if header and not any(map(is_number, header.row.cells)) and source.table.delimiter != SPACE:
            rest = [title for at, title in enumerate(header.row.cells) if at != header.columns[role]]
            if rest and all(map(suggested_meaning, rest)):
                raise source.text.error(
                    header.row.line,
                    f"the columns {listing(header.row.cells)} do not give both ends of a lane. Add the"
                    f" column {other}.",
                )


def _unpack_tags(header: Header) -> Header:
    """Make a column of each OpenStreetMap tag, where GDAL has put several into one."""
    titles = header.row.cells
    if not any(title in TAG_COLUMNS for title in titles):
        return header
    rows = [with_tags(dict(zip(titles, row.cells, strict=False))) for row in header.body]
    keys = list(
        dict.fromkeys(key for row in rows for key in row if key not in titles and suggested_meaning(key))
    )
    keys = keys[:_MOST_ATTRIBUTES]
    body = [
        Row(
            row.line,
            (*map(row.cell, range(max(len(titles), len(row.cells)))), *(tags.get(key, "") for key in keys)),
        )
        for row, tags in zip(header.body, rows, strict=True)
    ]
    return Header(Row(header.row.line, (*titles, *keys)), header.columns, body) if keys else header


def _unpack_attributes(header: Header) -> Header:
    """Make a column of each attribute in rows such as `A B {'weight': 3}`, which networkx writes."""
    attributes = [dict(_ATTRIBUTE.findall(row.cell(2))) for row in header.body]
    keys = list(islice(dict.fromkeys(key for found in attributes for key in found), _MOST_ATTRIBUTES))
    body = [
        Row(row.line, (row.cell(0), row.cell(1), *(found.get(key, "").strip("' ") for key in keys)))
        for row, found in zip(header.body, attributes, strict=True)
    ]
    return Header(Row(0, ("from", "to", *keys)), header.columns, body)


def _choose_measures(source: Source, header: Header, others: dict[str, int]) -> list[LengthKey]:
    """Return the columns that may hold the lengths, best first: by title, or else the only numeric one."""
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
            if title_key(title) not in _NOT_LENGTHS
            and suggested_meaning(title) in (None, "length")
            and any(is_amount(row.cell(at)) for row in header.body)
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
    return found
