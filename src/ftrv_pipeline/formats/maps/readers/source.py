"""Defines `Source`, the file that every map reader is given, with the parsing and checks that they share.

A source offers its text as a table or as a JSON or YAML document, parsed on demand. It also carries the
user's map options, and the `notes` in which a reader records its assumptions and warnings for the user.
"""

import math
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.parsing.documents import Part, parse_json, parse_yaml
from ftrv_pipeline.formats.parsing.length_keys import NO_VALUE, LengthKey, split_unit
from ftrv_pipeline.formats.parsing.numerals import Numerals, is_number
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Header, Table, parse_table
from ftrv_pipeline.formats.parsing.text import Text, read_text
from ftrv_pipeline.graphs.limits import MAX_EDGES, check_size
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes

_MATRIX_SIDE = math.isqrt(MAX_EDGES)
"""A full matrix with more rows than this would have too many edges."""
_OPENING = 200_000
"""This many characters hold the opening of any format, and are searched in a few milliseconds."""


def may_be_file(word: str) -> bool:
    """Return whether a word that is no vertex is meant as a path, and is not just a misspelt name."""
    return os.path.lexists(word) or "." in word or "/" in word


@dataclass(frozen=True)
class Source:
    """A decoded map file, the options to read it with, and the notes that its reader adds to."""

    text: Text
    options: MapOptions
    notes: Notes
    names: Collection[str] = ()
    records: Table | None = None
    """The records of a JSON or YAML file stand here, once they are laid out as a table."""

    @classmethod
    def open(
        cls, path: str | os.PathLike[str], options: MapOptions, notes: Notes, names: Collection[str] = ()
    ) -> "Source":
        """Decode a file. `names` are vertices that it may name, so that they are not taken for comments."""
        text = read_text(path, encoding=options.encoding, setting="graph.encoding")
        if text.warning:
            notes.warnings.append(text.warning)
        return cls(text, options, notes, names)

    @classmethod
    def of_key(cls, key: str, options: MapOptions, notes: Notes, names: Collection[str] = ()) -> "Source":
        """Decode the file that the map option `key` names, such as `targets`."""
        try:
            return cls.open(getattr(options, key), options, notes, names)
        except InputError as error:
            raise InputError(f"graph.{key}: {error}") from None

    @cached_property
    def table(self) -> Table:
        """The file as a table."""
        if self.records:
            return self.records
        self._check_table_size()
        return parse_table(self.text, names=self.names)

    @property
    def is_json(self) -> bool:
        """Whether the file opens as JSON does."""
        return bool(re.match(r'\s*(\{\s*["}]|\[\s*(\[\s*[-\d"]|\{\s*"))', self.text.content))

    @property
    def is_xml(self) -> bool:
        """Whether the file opens as XML does."""
        return bool(re.match(r"\s*<(\?xml|!|graphml|model)", self.text.content))

    @cached_property
    def document(self) -> Part:
        """The file as JSON or YAML."""
        is_json = self.is_json or self.text.path.suffix.lower() in (".json", ".geojson")
        return parse_json(self.text) if is_json else parse_yaml(self.text)

    def opens_with(self, pattern: str) -> bool:
        """Return whether the pattern occurs near the top, in any letter case.

        `^` is the start of any line.
        """
        return bool(re.search(pattern, self.text.content[:_OPENING], re.MULTILINE | re.IGNORECASE))

    def has_keys(self, *keys: str) -> bool:
        """Return whether the file is JSON, and has each of these keys at some depth."""
        return self.is_json and all(re.search(rf'"{key}"\s*:', self.text.content) for key in keys)

    def _check_table_size(self) -> None:
        """Refuse a table with too many rows before it is parsed.

        A matrix may have fewer than an edge list.
        """
        rows = self.occurrences(r"(?m)^[^\w\n]*\w")
        limit = MAX_EDGES
        last_row = re.findall(r'[^\s,;|"]+', self.text.content.rstrip().rpartition("\n")[2])
        if len(last_row) > _MATRIX_SIDE and all(map(is_number, last_row[1:_MATRIX_SIDE])):
            limit = _MATRIX_SIDE
        if rows > limit + TITLE_ROWS:
            raise TooLargeError(
                f"{self.text.path} has {rows:,} rows, and the limit is {limit:,}. Use a smaller map."
            )

    def occurrences(self, pattern: str) -> int:
        """Count the matches of a pattern, which finds a file too large faster than parsing it would."""
        return len(re.findall(pattern, self.text.content))

    def numerals(self, cells: Iterable[tuple[int, str]]) -> Numerals:
        """Return the reader of the table's numbers, under the user's choice of decimal mark."""
        return Numerals(self.table, cells, decimal=self.options.decimal, setting="graph.decimal")

    def amounts(self, header: Header, key: LengthKey) -> tuple[list[float], str]:
        """Return a column of lengths in metres or of times, and the unit of time that results if it is known.

        A unit may stand in the title or in each cell. A cell that is blank, or says so, gives NaN.
        """
        column = header.row.cells.index(key.title)
        cells = {at: split_unit(row.cell(column)) for at, row in enumerate(header.body)}
        cells = {at: cell for at, cell in cells.items() if cell[0].casefold() not in NO_VALUE}
        lines = [header.body[at].line for at in cells]
        numerals = self.numerals(zip(lines, (number for number, _ in cells.values()), strict=True))
        factors, unit = key.scales(
            [word for _, word in cells.values()], lambda at, message: self.text.error(lines[at], message)
        )
        values = [math.nan] * len(header.body)
        for (at, (number, _)), line, factor in zip(cells.items(), lines, factors, strict=True):
            values[at] = factor * numerals.read(line, number, key.title)
        return values, unit

    def check_totals(self, header: Header) -> None:
        """Refuse a last row of totals, whose sums would pass for names or coordinates."""
        word = header.body[-1].cells[0] if len(header.body) > 1 else ""
        is_total = re.fullmatch(r"(?i)(grand )?(totals?|sum|summe|gesamt):?", word)
        if is_total and not any(word in row.cells for row in header.body[:-1]):
            raise self.text.error(header.body[-1].line, "this is a row of totals. Delete it.")

    def note_skipped(self, *, above: int) -> None:
        """Tell the user which lines were skipped: the comments, and the rows above the given line."""
        comments = self.table.comments
        for row in [row for row in comments if re.fullmatch(r"#\w+", row.cells[0])][:3]:
            if is_number(row.cells[-1]) and len(row.cells) == len(self.table.rows[-1].cells):
                self.notes.warnings.append(
                    f"{self.text.where(row.line)} was skipped as a comment. If {row.cells[0]!r} is a name,"
                    " spell it without the #."
                )
        lines = sorted(row.line for row in [*comments, *(row for row in self.table.rows if row.line < above)])
        if lines:
            shown = ", ".join(map(str, lines[:10])) + (", ..." if len(lines) > 10 else "")
            self.notes.assumed.append(
                f"Lines of {self.text.path.name} skipped as titles or comments: {shown}."
            )

    def note_unused_keys(self, *, besides: str = "") -> None:
        """Name the keys of the document that have not been read. A reader calls this last.

        The key `besides` only marks the format, as `type` does in GeoJSON.
        """
        unused = (key for key in self.document.unused_keys() if key != besides)
        self.notes.unused(f"Keys of {self.text.path.name}", unused)

    def note_lift_time(self, any_rides: bool) -> None:
        """Tell the user how long a lift ride takes, or that `graph.lift_time` has no effect."""
        seconds = self.options.lift_time
        if any_rides:
            self.notes.assumed.append(
                f"A lift takes {seconds:g} s from one level to the next (see graph.lift_time)."
            )
        elif seconds != MapOptions.lift_time:
            self.notes.warnings.append("graph.lift_time has no effect: no lift joins the levels of this map.")

    def check_size(self, *, vertices: int = 0, edges: int = 0) -> None:
        """Refuse the file if it announces or holds too much."""
        check_size(str(self.text.path), vertices=vertices, edges=edges)

    def number(self, line: int, word: str, what: str, *, least: float = -math.inf) -> float:
        """Parse a finite number from a format that has no thousands marks. A comma is a decimal mark."""
        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and value >= least):
            wanted = "a number" if least == -math.inf else f"a number from {least:g}"
            raise self.text.error(line, f"{what} is {word[:40]!r}. Give {wanted}.")
        return value

    def count(self, line: int, word: str, what: str, *, least: int = 0) -> int:
        """Parse a whole number. `what` names it in an error message."""
        value = self.number(line, word, what, least=least)
        if not value.is_integer():
            raise self.text.error(line, f"{what} is {word[:40]!r}. Give a whole number.")
        return int(value)
