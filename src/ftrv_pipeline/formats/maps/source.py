"""What every map reader is given, and the checks that they share."""

import math
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from ftrv_pipeline.formats.numerals import Numerals
from ftrv_pipeline.formats.tables import Table, parse_table
from ftrv_pipeline.formats.text import Text, read_text
from ftrv_pipeline.graphs.limits import check_size
from ftrv_pipeline.graphs.network import Notes
from ftrv_pipeline.graphs.options import MapOptions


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
        return parse_table(self.text, names=self.names)

    def numerals(self, cells: Iterable[tuple[int, str]]) -> Numerals:
        """The reader of the table's numbers, under the user's choice of decimal mark."""
        return Numerals(self.table, cells, decimal=self.options.decimal, setting="graph.decimal")

    def note_skipped(self, *, above: int) -> None:
        """Note the table's comments, and its rows above the given line."""
        lines = sorted([*self.table.comments, *(row.line for row in self.table.rows if row.line < above)])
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
