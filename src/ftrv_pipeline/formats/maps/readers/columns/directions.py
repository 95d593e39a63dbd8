"""Which ways a lane may be travelled, from a column such as `oneway`, `bidirectional` or `direction`.

The values are those of spreadsheets, OpenStreetMap, ArcGIS, Geofabrik's shapefiles, pgRouting, Gephi and vis.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import IntFlag

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.length_keys import words_of
from ftrv_pipeline.graphs.raw_map import Notes


class Way(IntFlag):
    """Forward is from the first end to the second."""

    NONE = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3


def _meaning(way: Way | None, words: str) -> dict[str, Way | None]:
    return dict.fromkeys(words.split(), way)


_YES, _NO = "true yes y 1 x ja wahr oui \u2713", "false no n 0 nein falsch non"
_PLAIN = {
    **_meaning(
        Way.FORWARD, "forward forwards fwd ft fromto ab oneway directed unidirectional to -> --> => > →"
    ),
    **_meaning(Way.BACKWARD, "backward backwards back bwd reverse reversed rev against tf tofrom ba from"),
    **_meaning(Way.BACKWARD, "-1 <- <-- <= < ←"),
    **_meaning(Way.BOTH, "both bothways bothdirections twoway bidirectional bidir bi undirected mutual"),
    **_meaning(Way.BOTH, "to,from from,to <-> <--> <=> <> ↔"),
    **_meaning(Way.NONE, "closed blocked neither"),
    **_meaning(None, "null nan na n/a unknown default"),
    "": None,
}
_CHANGING = ("reversible", "alternating", "[true,false]", "[false,true]")
"""OpenStreetMap's streets whose way changes over the day, and those that OSMnx merged from both kinds."""
_ONE_WAY = {
    **_PLAIN,
    **dict.fromkeys(_CHANGING),
    **_meaning(Way.FORWARD, _YES),
    **_meaning(Way.BOTH, f"{_NO} 2 none"),
}
_TWO_WAY = {**_PLAIN, **_meaning(Way.BOTH, _YES), **_meaning(Way.FORWARD, _NO)}
_TITLES = {
    r"(travel|lane|edge|driving|traffic|flow)?(direction|dir)s?(oftravel)?|(fahrt)?richtung|arrows": _PLAIN,
    r"(is)?(oneway|directed|unidirectional|einbahn(strasse)?)": _ONE_WAY,
    r"(is)?(twoway|bothways|bidirectional|bidir|undirected)": _TWO_WAY,
    r"type": _meaning(Way.FORWARD, "directed") | _meaning(Way.BOTH, "undirected mutual") | {"": None},
}

Error = Callable[[int, str], InputError]
"""This function makes the error about the lane at an index."""


def read_ways(
    titles: Collection[str], column: Callable[[str], Sequence[str]], error: Error, notes: Notes
) -> dict[str, list[Way | None]]:
    """Return the columns that give directions, each with every lane's way, or None where it does not say.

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
            is_other = meanings is _PLAIN and all(known.get(word) is None for word in words)
            if is_other or (pattern == "type" and not words <= known.keys()):
                continue
            for at, cell in enumerate(cells):
                if spelt[cell] not in known:
                    remedy = "forward, backward or both" if meanings is _PLAIN else "yes, no or -1"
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
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z])|(?<=\d)[.,]0+$", "", cell.casefold())


def _dialect(meanings: Mapping[str, Way | None], words: Collection[str]) -> Mapping[str, Way | None]:
    """Some codes have several meanings, and are read only where the rest of their column settles which."""
    if "ft" in words or "tf" in words:
        return {**meanings, "b": Way.BOTH, "n": Way.NONE}
    if meanings is _ONE_WAY and "b" in words:
        return {**meanings, "b": Way.BOTH, "f": Way.FORWARD, "t": Way.BACKWARD}
    if meanings is _PLAIN and "-1" in words:
        return {**meanings, "1": Way.FORWARD, "0": Way.BOTH}
    if meanings is _TWO_WAY:
        return {**meanings, "t": Way.BOTH, "f": Way.FORWARD}
    return meanings
