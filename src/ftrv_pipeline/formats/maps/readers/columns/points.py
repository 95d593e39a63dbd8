"""Knows the titles of the columns in a table of points, and guesses the columns of a table without titles."""

import re
from collections.abc import Iterable, Sequence

from ftrv_pipeline.formats.maps.readers.columns.targets import NAMES, WEIGHTS
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Header, Row, Table, title_key

_BEFORE_AXIS = ("", "pos", "position", "pose", "poseposition", "point", "map", "coord")
_AFTER_AXIS = ("pos", "coord", "coordinate")
TITLES = {
    "name": (*NAMES, "point", "station", "stop", "site", "city"),
    **{
        axis: [
            word + unit
            for word in (
                *(start + axis for start in _BEFORE_AXIS),
                *(axis + end for end in _AFTER_AXIS),
                other,
            )
            for unit in ("", "m", "cm", "mm")
        ]
        for axis, other in (("x", "easting"), ("y", "northing"))
    },
    "east": ("lon", "lng", "long", "longitude"),
    "north": ("lat", "latitude"),
    "level": ("level", "floor"),
    "weight": WEIGHTS[:-1],  # Beside x and y, a w is part of a quaternion.
    "neighbours": ("neighbours", "neighbors", "adjacent", "connections", "connectedto", "links", "edges"),
}
"""For each role of a column, these are its usual titles, in lower case and without punctuation."""
AXES = (("x", "y"), ("east", "north"))
_HEAVIEST = 20
"""In a column without a title, a larger number is more likely a heading in degrees than a weight."""


def include_position(titles: Iterable[str]) -> bool:
    """Return whether there are titles for both coordinates among these."""
    keys = set(map(title_key, titles))
    return any(all(keys.intersection(TITLES[axis]) for axis in axes) for axes in AXES)


def is_coordinate(cell: str) -> bool:
    """Return whether the cell is a negative or decimal number, which would make an odd name."""
    return bool(re.fullmatch(r"-\d+([.,]\d+)?|\d*[.,]\d+|-?[\d.,]+[eE][-+]\d+", cell))


def assume_header(table: Table) -> Header | None:
    """Return the columns of rows of numbers that have no titles, or None if the rows are of another kind.

    The columns are x and y, perhaps after a name. After a name, x and y, one more column may be a weight. Any
    other column, such as a height or a heading, has an empty title.
    """
    rows = table.rows
    fits = [len(row.cells) >= 2 and all(map(is_number, row.cells[1:])) for row in rows]
    if True not in fits[:TITLE_ROWS] or not all(fits[(start := fits.index(True)) :]):
        return None
    if start and any(
        title_key(cell).startswith((*WEIGHTS[:-1], "dwell", "interval", "maxinterval"))
        for cell in rows[start - 1].cells[1:3]
    ):
        return None
    rows = rows[start:]
    width = max(len(row.cells) for row in rows)
    if _opens_with_x(rows):
        roles = ["x", "y"]
    elif width == 2:
        return None
    else:
        has_weights = width == 4 and all(_is_weight(row.cell(3) or "1") for row in rows)
        roles = ["name", "x", "y", "weight"] if has_weights else ["name", "x", "y"]
    titles = (*roles, *[""] * (width - len(roles)))
    return Header(Row(0, titles), {role: at for at, role in enumerate(roles)}, rows)


def _opens_with_x(rows: Sequence[Row]) -> bool:
    """Return whether the first column holds coordinates. Whole numbers there may also be names."""
    first = [row.cells[0] for row in rows]
    if not all(map(is_number, first)):
        return False
    if any(map(is_coordinate, first)) or all(len(row.cells) == 2 for row in rows):
        return True
    # Names do not come twice, and x and y are written with the same precision.
    is_decimal = [
        any(row.cell(at) and not row.cell(at).lstrip("-").isdigit() for row in rows) for at in (1, 2)
    ]
    is_serial = first in ([str(n) for n in range(start, start + len(rows))] for start in (0, 1))
    repeats = len(set(first)) < len({row.cells for row in rows})
    return repeats or (is_decimal == [False, True] and not is_serial)


def _is_weight(cell: str) -> bool:
    """Return whether the number is a whole or a half, as weights are and headings in radians are not."""
    found = re.fullmatch(r"(\d{1,9})([.,][05]0*)?", cell)
    return bool(found) and 0 < float(cell.replace(",", ".")) <= _HEAVIEST
