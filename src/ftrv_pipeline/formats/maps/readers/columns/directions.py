"""Reads in which directions a lane may be travelled, from a column such as `oneway` or `direction`.

The values are those of spreadsheets, OpenStreetMap, ArcGIS, Geofabrik's shapefiles, pgRouting, Gephi and vis.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import IntFlag

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.length_keys import words_of
from ftrv_pipeline.graphs.raw_map import Notes


class Direction(IntFlag):
    """The directions in which a lane is open. Forward is from its first end to its second."""

    NONE = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3


def _words_for(direction: Direction | None, words: str) -> dict[str, Direction | None]:
    return dict.fromkeys(words.split(), direction)


_YES, _NO = "true yes y 1 x ja wahr oui \u2713", "false no n 0 nein falsch non"
_DIRECTION_WORDS = {
    **_words_for(
        Direction.FORWARD, "forward forwards fwd ft fromto ab oneway directed unidirectional to -> --> => > →"
    ),
    **_words_for(
        Direction.BACKWARD, "backward backwards back bwd reverse reversed rev against tf tofrom ba from"
    ),
    **_words_for(Direction.BACKWARD, "-1 <- <-- <= < ←"),
    **_words_for(
        Direction.BOTH, "both bothways bothdirections twoway bidirectional bidir bi undirected mutual"
    ),
    **_words_for(Direction.BOTH, "to,from from,to <-> <--> <=> <> ↔"),
    **_words_for(Direction.NONE, "closed blocked neither"),
    **_words_for(None, "null nan na n/a unknown default"),
    "": None,
}
_CHANGING = ("reversible", "alternating", "[true,false]", "[false,true]")
"""OpenStreetMap's streets whose way changes over the day, and those that OSMnx merged from both kinds."""
_ONE_WAY_WORDS = {
    **_DIRECTION_WORDS,
    **dict.fromkeys(_CHANGING),
    **_words_for(Direction.FORWARD, _YES),
    **_words_for(Direction.BOTH, f"{_NO} 2 none"),
}
_TWO_WAY_WORDS = {
    **_DIRECTION_WORDS,
    **_words_for(Direction.BOTH, _YES),
    **_words_for(Direction.FORWARD, _NO),
}
_TITLES = {
    r"(travel|lane|edge|driving|traffic|flow)?(direction|dir)s?(oftravel)?"
    r"|(fahrt)?richtung|arrows": _DIRECTION_WORDS,
    r"(is)?(oneway|directed|unidirectional|einbahn(strasse)?)": _ONE_WAY_WORDS,
    r"(is)?(twoway|bothways|bidirectional|bidir|undirected)": _TWO_WAY_WORDS,
    r"type": _words_for(Direction.FORWARD, "directed")
    | _words_for(Direction.BOTH, "undirected mutual")
    | {"": None},
}
"""For each pattern of a column's title, this has the meaning of the words in its cells."""

Error = Callable[[int, str], InputError]
"""This function makes the error about the lane at an index."""


def read_directions(
    titles: Collection[str], column: Callable[[str], Sequence[str]], error: Error, notes: Notes
) -> dict[str, list[Direction | None]]:
    """Return each column that gives directions, with every lane's direction, or None where it is silent.

    A `direction` that holds something else, such as compass points, is left out.
    """
    found = {}
    keys = {title: "".join(words_of(re.split(r"[(\[]", title)[0])) for title in titles}
    for pattern, meanings in _TITLES.items():
        for title in (title for title, key in keys.items() if re.fullmatch(pattern, key)):
            cells = column(title)
            spelt = {cell: _spelling(cell) for cell in set(cells)}
            words = set(spelt.values())
            known = _dialect(meanings, words)
            is_other = meanings is _DIRECTION_WORDS and all(known.get(word) is None for word in words)
            if is_other or (pattern == "type" and not words <= known.keys()):
                continue
            for at, cell in enumerate(cells):
                if spelt[cell] not in known:
                    remedy = "forward, backward or both" if meanings is _DIRECTION_WORDS else "yes, no or -1"
                    raise error(
                        at,
                        f"{cell[:40]!r} under {title!r} does not say which way the lane leads. Give"
                        f" {remedy}.",
                    )
            if changing := sum(spelt[cell] in _CHANGING for cell in cells):
                notes.warnings.append(
                    f"{title!r} is not used for {changing:,} lanes, where it gives no one way."
                )
            found[title] = [known[spelt[cell]] for cell in cells]
    return found


def is_one_way_title(title: str) -> bool:
    """Return whether the column only says if a lane is one-way."""
    return "".join(words_of(title)).removeprefix("is") == "oneway"


def _spelling(cell: str) -> str:
    """Return a cell in lower case, without spaces, hyphens inside words or a trailing `.0`."""
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z])|(?<=\d)[.,]0+$", "", cell.casefold())


def _dialect(
    meanings: Mapping[str, Direction | None], words: Collection[str]
) -> Mapping[str, Direction | None]:
    """Return the meanings with those ambiguous codes added that the rest of the column makes clear."""
    # ArcGIS writes FT, TF and N, and Geofabrik writes F, T and B.
    if "ft" in words or "tf" in words:
        return {**meanings, "b": Direction.BOTH, "n": Direction.NONE}
    if meanings is _ONE_WAY_WORDS and "b" in words:
        return {**meanings, "b": Direction.BOTH, "f": Direction.FORWARD, "t": Direction.BACKWARD}
    if meanings is _DIRECTION_WORDS and "-1" in words:
        return {**meanings, "1": Direction.FORWARD, "0": Direction.BOTH}
    if meanings is _TWO_WAY_WORDS:
        return {**meanings, "t": Direction.BOTH, "f": Direction.FORWARD}
    return meanings
