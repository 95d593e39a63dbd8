"""Writing tables as CSV, Markdown and LaTeX, so that users' text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

Cell = str | float | None

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_UNSET = re.compile(r"[^ -~\xc0-\xff]|[\xd0\xd7\xde\xf0\xf7\xfe]")
"""All but ASCII and the Latin-1 letters of LaTeX's default font encoding, which lacks eth and thorn."""


def csv_table(records: Sequence[Mapping[str, Cell]]) -> str:
    """Return records that share their keys as CSV.

    Numbers keep all their digits, and None is an empty cell.
    """
    text = io.StringIO()
    for row in [list(records[0]), *(record.values() for record in records)]:
        csv.writer(text).writerow(inert(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode(errors="backslashreplace").decode()


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or that starts with one already."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("'", "\t", "\r", "\n"))
    return f"'{text}" if runs else text


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Iterable[int] = ()) -> str:
    """Cells are Markdown already. Columns are flush right, but for those in `left`."""
    lines = [[cell.replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(4, *map(len, column)) for column in zip(*lines, strict=True)]
    flush_left = {column % len(header) for column in left}
    lines.insert(1, [":---" if at in flush_left else "---:" for at in range(len(header))])

    def padded(at: int, cell: str) -> str:
        return cell.ljust(widths[at]) if at in flush_left else cell.rjust(widths[at])

    return "\n".join(f"| {' | '.join(padded(*cell) for cell in enumerate(line))} |" for line in lines)


def markdown_literal(text: str) -> str:
    """Return a code span on one line: nothing in it becomes markup, a link or mathematics."""
    line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    space = " " if "`" in line else ""
    return f"{fence}{space}{line}{space}{fence}" if line else ""


def latex_literal(text: str) -> str:
    """Return the text on one line, with LaTeX's special characters escaped. What pdflatex cannot set is
    coded.
    """
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    return _UNSET.sub(
        lambda found: f"{{[}}U+{ord(found[0]):04X}]", "".join(_LATEX.get(char, char) for char in line)
    )
