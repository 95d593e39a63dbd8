"""Reports mistakes in a formula, with a caret under the smallest offending part."""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError, TooLargeError

CONTEXT = 45
"""This many characters of a long line are shown on each side of a mistake."""


class Span(NamedTuple):
    """The characters of a formula from `start` up to `end`."""

    start: int = 0
    end: int = 0


class Mistake(InputError):
    """What is wrong with one part of a formula, and the remedy."""

    def __init__(self, message: str, span: Span) -> None:
        super().__init__(message)
        self.span = span


class Excess(Mistake):
    """A mistake in which a part of the formula exceeds a limit on size."""


@contextmanager
def pointing_into(text: str) -> Iterator[None]:
    """Turn a `Mistake` into an error that quotes `text`, with a caret under the place."""
    try:
        yield
    except Mistake as mistake:
        kind = TooLargeError if isinstance(mistake, Excess) else InputError
        raise kind(f"{mistake}\n{_excerpt(text, mistake.span)}") from None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the known name most like `word`, whatever its case and leading zeros, if any is like it."""
    plain = {name.casefold().lstrip("0"): name for name in known}
    close = difflib.get_close_matches(word.casefold().lstrip("0"), plain, n=1, cutoff=0.5)
    return plain[close[0]] if close else None


def some_of(names: Iterable[str], shown: int = 8) -> str:
    """Return the first few names, for a message."""
    listed = list(names)
    return ", ".join(listed[:shown]) + (f" and {len(listed) - shown} more" if len(listed) > shown else "")


def _excerpt(text: str, span: Span) -> str:
    line_start = text.rfind("\n", 0, span.start) + 1
    line_end = len(text) if (found := text.find("\n", span.start)) < 0 else found
    end = min(span.end, line_end, span.start + CONTEXT)
    first, last = max(line_start, span.start - CONTEXT), min(line_end, end + CONTEXT)
    before = ("..." if first > line_start else "") + text[first : span.start]
    marked = text[span.start : end]
    line = before + marked + text[end:last] + ("..." if last < line_end else "")
    shown = "".join(character if character.isprintable() else " " for character in line)
    return f"    {shown}\n    {' ' * _width(before)}{'^' * max(1, _width(marked))}"


def _width(text: str) -> int:
    """Return the columns that `text` takes in a terminal."""
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))
