"""What every map reader is given, and the checks that they share."""

import math
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.formats.parsing.numerals import Numerals, is_number
from ftrv_pipeline.formats.parsing.tables import TITLE_ROWS, Table, parse_table
from ftrv_pipeline.formats.parsing.text import Text, read_text
from ftrv_pipeline.graphs.limits import MAX_EDGES, check_size
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes

_MATRIX_SIDE = math.isqrt(MAX_EDGES)


@dataclass(frozen=True)
class Source:
    """A decoded map file, the options to read it with, and the notes that its reader adds to."""

    text: Text
    options: MapOptions
    notes: Notes
    names: Collection[str] = ()

    @classmethod
    def open(
        cls, path: str | os.PathLike[str], options: MapOptions, notes: Notes, names: Collection[str] = ()
    ) -> "Source":
        """Decode a file. `names` are vertices that it may name, so that they are not taken for comments."""
        text = read_text(path, encoding=options.encoding, setting="graph.encoding")
        if text.warning:
            notes.warnings.append(text.warning)
        return cls(text, options, notes, names)

    @cached_property
    def table(self) -> Table:
        """The file as a table."""
        self._check_table_size()
        return parse_table(self.text, names=self.names)

    def _check_table_size(self) -> None:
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
        """How often the pattern occurs, which shows a file to be too large sooner than parsing does."""
        return len(re.findall(pattern, self.text.content))

    def numerals(self, cells: Iterable[tuple[int, str]]) -> Numerals:
        """The reader of the table's numbers, under the user's choice of decimal mark."""
        return Numerals(self.table, cells, decimal=self.options.decimal, setting="graph.decimal")

    def note_skipped(self, *, above: int) -> None:
        """Note the table's comments, and its rows above the given line."""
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

    def check_size(self, *, vertices: int = 0, edges: int = 0) -> None:
        """Refuse the file if it announces or holds too much."""
        check_size(str(self.text.path), vertices=vertices, edges=edges)

    def number(self, line: int, word: str, what: str, *, least: float = -math.inf) -> float:
        """A finite number, in a format that has no thousands marks, so that a comma is a decimal mark."""
        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and value >= least):
            wanted = "a number" if least == -math.inf else f"a number from {least:g}"
            raise self.text.error(line, f"{what} is {word[:40]!r}. Give {wanted}.")
        return value

    def count(self, line: int, word: str, what: str, *, least: int = 0) -> int:
        """A whole number."""
        value = self.number(line, word, what, least=least)
        if not value.is_integer():
            raise self.text.error(line, f"{what} is {word[:40]!r}. Give a whole number.")
        return int(value)
