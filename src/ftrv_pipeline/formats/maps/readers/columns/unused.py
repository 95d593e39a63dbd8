"""Warns of a column or attribute that is not read, but whose title suggests that it may matter."""

import re
from collections.abc import Collection, Iterable

from ftrv_pipeline.formats.parsing.length_keys import LengthKey, words_of
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Notes

# For each meaning, the pattern is searched in the words of a title, joined by spaces.
_SIGNS = {
    "direction": r"direct(ion|ed)|(one|two|both) ?way|revers|backward|forward|arrow|richtung|einbahn"
    r"|\b(dir|sense|flow|against|back)\b",
    "closure": r"clos(ed|ure)|blocked|locked|disable|enable|passable|restrict|forbid|prohibit|allowed|barrier"
    r"|availab|travers|navigable|walkable|drivable|obstruct|gesperrt|no ?(go|entry)|keep ?out"
    r"|\b(open|(in)?active|status|state|access|accessible|usable)\b",
    "speed": r"speed|velocit|geschwind|\b(vel|vmax|v max|max v|kph|kmh|km h|mph|mps|m s|pace)\b",
    "length": r"length|distan|duration|cost|weight|penalty|delay|travel ?time|l(ä|ae)nge|entfernung"
    r"|\b(len|leng|dist|time)\b",
}
_OF_VISITS = r"priorit|importan|weight|dwel|duration|\b(wait|stay|pause)"
"""In a title about a vertex, these words suggest how much it matters or how long a visit takes."""


def suggested_meaning(title: str) -> str | None:
    """Return "direction", "closure", "speed" or "length" if a title suggests one, and otherwise None."""
    words = " ".join(words_of(title[:200]))
    found = next((kind for kind, sign in _SIGNS.items() if re.search(sign, words)), None)
    key = LengthKey.of(title[:200])
    return found or ("length" if key.word and key.quantity in ("length", "time") else None)


def warn_unused(titles: Iterable[str], notes: Notes, of: str = "lanes", kinds: Collection[str] = ()) -> None:
    """Warn of the titles that suggest a meaning, or only one of `kinds`. `of` says what they describe."""
    found: dict[str, list[str]] = {}
    for title in dict.fromkeys(titles):
        is_of_visits = "weight or dwell" in kinds and re.search(_OF_VISITS, " ".join(words_of(title[:200])))
        kind = "weight or dwell" if is_of_visits else suggested_meaning(title)
        if kind and (not kinds or kind in kinds):
            found.setdefault(kind, []).append(title)
    for kind, named in found.items():
        notes.warnings.append(
            f"Not used, though it may give a {kind} of {of}: {listing(named, 20)}. Check that the plan can do"
            " without it."
        )
