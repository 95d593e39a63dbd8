"""Splits a table into trimmed text cells, and finds its header.

Cells are separated by commas, semicolons, tabs, bars or white space, whichever the lines agree on. Blank
rows, blank margins and `#` comments are left out. No cell is converted, so `01` and `NA` stay what they are.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ftrv_pipeline.formats.parsing.text import Text

SPACE = " "
TITLE_ROWS = 30
"""A header is looked for in so many first rows, which allows for a long caption above it."""

_SAMPLE_LINES = 200
"""The delimiter is guessed from so many lines, which is quick and outweighs any caption."""
_NUMBERED = re.compile(r"#\d+")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\{.*|#\s.*|\S+(?: [(\[][^\W\d]{1,9}[)\]])?)')
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad")) | {0xA0: " ", 0x202F: " "}
"""Text pasted from documents holds invisible characters and special spaces, which are normalised."""


class Row(NamedTuple):
    """The cells of one row, up to the last that is filled, and the line on which it starts."""

    line: int
    cells: tuple[str, ...]

    def cell(self, column: int | None) -> str:
        """Return a cell's text; empty if the row or the table lacks that column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Header(NamedTuple):
    """A header row, the column found for each role, and the rows below it."""

    row: Row
    columns: Mapping[str, int]
    body: Sequence[Row]


@dataclass(frozen=True)
class Table:
    """The rows of a file, and those that were left out as comments."""

    text: Text
    delimiter: str
    rows: Sequence[Row]
    comments: Sequence[Row] = ()
    padded: Collection[int] = ()
    """The lines of the rows that end in an empty cell, and so were not just cut short."""

    def header(self, titles: Mapping[str, Collection[str]], *, required: Collection[str]) -> Header | None:
        """Return the first row that has a title for each required role. Rows above it are a caption.

        `titles` gives each role's possible titles, best first, as `title_key` writes them. Where the header
        is repeated further down, as in files that were joined, it is left out of the body.
        """
        found: list[tuple[int, int, dict[str, int]]] = []
        for number, row in enumerate(self.rows[:TITLE_ROWS]):
            keys = [title_key(cell) for cell in row.cells]
            columns = {
                role: places[0]
                for role, known in titles.items()
                if (places := [keys.index(title) for title in known if title in keys])
            }
            if all(role in columns for role in required) and not self._is_sentence(number):
                found.append((len(keys) - len(columns), number, columns))
        if not found:
            return None
        # A caption of words may hold the titles too, but among more other words than the header does.
        _, number, columns = min(found) if self.delimiter == SPACE else found[0]
        row = self.rows[number]
        return Header(row, columns, [lower for lower in self.rows[number + 1 :] if lower.cells != row.cells])

    def _is_sentence(self, number: int) -> bool:
        """Return whether a row has so many more words than those below it that it must be a caption."""
        widths = [len(row.cells) for row in self.rows[number : number + _SAMPLE_LINES]]
        return self.delimiter == SPACE and len(widths) > 1 and widths[0] > max(widths[1:]) + 1


def title_key(title: str) -> str:
    """Return a column's title in lower case, without spaces, signs and a remark in brackets."""
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", unicodedata.normalize("NFKC", title))[0].casefold())


def check_width(table: Table, row: Row, width: int) -> None:
    """Refuse a row with more cells than the table has columns, as when a decimal comma splits a number."""
    if len(row.cells) > width:
        sign = "a space" if table.delimiter == SPACE else repr(table.delimiter)
        raise table.text.error(
            row.line,
            f"the row has {len(row.cells)} cells, but the table has {width} columns."
            f" Put a name or number that holds {sign} in quotes, or give each column a title.",
        )


def parse_table(text: Text, *, names: Collection[str] = ()) -> Table:
    """Split a text into rows. A row that opens with `#` is a comment, unless that cell is a name.

    A cell is a name if it is in `names` or also stands in a later column. If one name is like `#2`, all such
    cells are names.
    """
    content = unicodedata.normalize("NFC", text.content).translate(_INVISIBLE)
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', content, re.IGNORECASE):
        delimiter, content = declared[1], content[declared.end() :]
    else:
        delimiter = _find_delimiter(content)
    split = _split_on_space(content) if delimiter == SPACE else _split_on(delimiter, content, text)
    padded = {at for at, line in enumerate(content.split("\n"), 1) if line.rstrip(' "').endswith(delimiter)}
    rows = [row for row in split if row.cells]
    comments = _find_comments(rows, names, delimiter)
    rows = [row for row in rows if row.line not in comments]
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    if margin:
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    return Table(text, delimiter, rows, list(comments.values()), padded)


def _find_comments(rows: Sequence[Row], names: Collection[str], delimiter: str) -> dict[int, Row]:
    known = {cell for row in rows for cell in row.cells[1:] if cell.startswith("#")}.union(names)
    numbered = any(map(_NUMBERED.fullmatch, known))

    def is_comment(row: Row) -> bool:
        first = row.cells[0]
        if not first.startswith("#") or first in known or (numbered and _NUMBERED.fullmatch(first)):
            return False
        return not (first == "#" and row is rows[0] and delimiter != SPACE)  # The title of a row number.

    return {row.line: row for row in rows if is_comment(row)}


def _find_delimiter(content: str) -> str:
    """Return the delimiter whose count is the same in the most lines, or `SPACE` if none is common."""
    lines = [line for line in _QUOTED.sub("x", content[:500_000]).split("\n") if line.strip()]
    lines = [line for line in lines if not re.match(r"\s*#(\s|#|$)", line)][:_SAMPLE_LINES]
    lines = [re.sub(r"\s\{['}].*", " x", line) for line in lines]

    def agreement(counts: Iterator[int]) -> int:
        return max(Counter(count for count in counts if count).values(), default=0)

    def is_common(sign: str) -> bool:
        """Return whether a sign is in most lines, or in most of the lower half, below a long caption."""
        holds = [sign in line for line in lines]
        return any(2 * sum(part) > len(part) for part in (holds, holds[len(holds) // 2 :]))

    scores = {sign: agreement(line.count(sign) for line in lines) for sign in "\t;|," if is_common(sign)}
    if len(scores) > 1 and "," in scores:  # Beside another delimiter, a comma between digits is a decimal.
        scores[","] = agreement(re.sub(r"\d,\d", "", line).count(",") for line in lines)
    if not scores:
        return SPACE
    best = max(scores, key=scores.__getitem__)
    by_space = agreement(len(line.split()) - 1 for line in lines)
    if best == "\t" and by_space > scores[best]:
        return SPACE
    if best in "\t," and by_space >= scores[best] and _ends_in_split_number(lines, best):
        return SPACE
    return best


def _ends_in_split_number(lines: Sequence[str], sign: str) -> bool:
    """Return whether the lines are like `A B 1,5`: words, and the sign only just before the last digits."""
    shape = r"\s*[^\s,]+\s+[^\s,]+(\s+[\d.]+)*(\s+\d+,\d+)+\s*" if sign == "," else r"\S+ +\S+\t+[\d.,]+\s*"
    return all(re.fullmatch(shape, line[:200]) for line in lines if sign in line or sign == "\t")


def _split_on_space(content: str) -> Iterator[Row]:
    for number, line in enumerate(content.split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if len(words) > 1 and re.match(r"#\s", words[-1]):
            words.pop()
        yield _row(number, words)


def _split_on(delimiter: str, content: str, text: Text) -> Iterator[Row]:
    # Padding after a closing quote would offend the strict reader, and a quote in a comment means nothing.
    content = re.sub(rf'(?m)" +(?={re.escape(delimiter)}|$)', '"', content)
    content = re.sub(r"(?m)^# .*", "# comment", content)
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield _row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise text.error(line, "a quoted cell does not end where it should. Check the quotes.") from None


def _row(line: int, cells: Sequence[str]) -> Row:
    trimmed = [_unwrap(cell.strip()) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed))


def _unwrap(cell: str) -> str:
    """Return the text of a cell such as `="01"`, which spreadsheets write to keep a leading zero."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
