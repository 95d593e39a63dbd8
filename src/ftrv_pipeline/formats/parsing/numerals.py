"""Reads numbers in table cells, with a decimal point or comma, and with or without thousands marks.

The cells of a table settle the decimal mark together. If they leave it open, as `1,250` alone does in a
table of tabs, the user is asked and nothing is guessed.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

from ftrv_pipeline.formats.parsing.tables import Table

_MARKS = {"point": ".", "comma": ","}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '\u2019]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return any(_value(cell, mark) is not None for mark in ".,")


class Numerals:
    """The reader of the numbers of one table. `cells` are all that should be numbers, each with its line."""

    def __init__(
        self, table: Table, cells: Iterable[tuple[int, str]], *, decimal: str | None = None, setting: str = ""
    ) -> None:
        self._text = table.text
        self.mark = _MARKS[decimal] if decimal else _find_mark(table, cells, setting)

    def read(self, line: int, cell: str, what: str) -> float:
        """Return the cell's finite value. `what` names it in an error."""
        value = _value(cell, self.mark)
        if value is None or not math.isfinite(value):
            found = repr(cell[:40]) if cell else "missing"
            raise self._text.error(line, f"the {what} is {found}. Give a number, such as 2{self.mark}5.")
        return value


def _value(cell: str, mark: str) -> float | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    cell = cell.removeprefix("'")
    if len(cell) > 400 or not _PATTERNS[mark].fullmatch(cell):
        return None
    return float(re.sub(rf"[^\deE+{mark}-]", "", cell).replace(",", "."))


def _find_mark(table: Table, cells: Iterable[tuple[int, str]], setting: str) -> str:
    """Return the decimal mark that the first unambiguous cell has, or else the delimiter's usual one."""
    usual = "," if table.delimiter == ";" else "."
    doubtful = None
    for line, cell in cells:
        if cell.isdigit():
            continue
        point, comma = _value(cell, "."), _value(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        if point != comma and usual not in cell:
            doubtful = doubtful or (line, f"{cell!r} may mean {point:g} or {comma:g}.")
    if doubtful:
        remedy = f"Set {setting} to point or comma." if setting else "Write it without a thousands mark."
        raise table.text.error(doubtful[0], f"{doubtful[1]} {remedy}")
    return usual
