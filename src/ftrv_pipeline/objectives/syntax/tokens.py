"""Splits a formula into tokens, and refuses any other character with a hint at what was meant."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ftrv_pipeline.objectives.syntax.mistakes import Mistake, Span
from ftrv_pipeline.objectives.syntax.tree import NAME, NUMBER

_TOKEN = re.compile(
    rf"""(?P<space>[\s\ufeff]+) | (?P<number>{NUMBER}) | (?P<name>{NAME})
    | (?P<quoted>'(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*") | (?P<symbol>\*\*|[-+*/(),\[\]])""",
    re.VERBOSE | re.DOTALL,
)

_REMEDIES = {
    "^": "Write ** for a power.",
    "{}|": "Write a set of terms as max(ET(v,0) for v in targets).",
    "\u2018\u2019\u201c\u201d`": "Use plain quotes, as in 'A'.",
    "\u00b7\u00d7\u22c5": "Write * for a product.",
    "\u2212\u2013\u2014": "Write a plain - for minus.",
    "<>=!": "There are no comparisons. For the chance of a wait above d, write MISS(v,f,d).",
}


class Token(NamedTuple):
    """A word of a formula. Its `kind` is "number", "name", "quoted", "symbol" or "end"."""

    kind: str
    text: str
    span: Span


def tokens(text: str) -> Iterator[Token]:
    """Yield the words of `text`, then an end mark."""
    at = 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            raise Mistake(_complaint(text[at]), Span(at, at + 1))
        if match.lastgroup != "space":
            yield Token(str(match.lastgroup), match.group(), Span(*match.span()))
        at = match.end()
    end = len(text.rstrip())
    yield Token("end", "", Span(end, end))


def unquote(word: str) -> str:
    """Return the text between the quotes. A backslash before a quote or a backslash is dropped."""
    return re.sub(r"""\\(['"\\])""", r"\1", word[1:-1])


def _complaint(character: str) -> str:
    if character in "'\"":
        return f"This quote is never closed. End the name with {character}."
    remedy = next(
        (remedy for characters, remedy in _REMEDIES.items() if character in characters),
        "Use numbers, names, brackets and + - * / **, and put the name of a vertex in quotes.",
    )
    return f"A formula cannot contain {character!r}. {remedy}"
