"""Finds the column or attribute that holds an edge's length, and converts the units of its values.

A *measure* is a column that holds lengths, times or costs. Its title is parsed into a `LengthKey`. A unit may
stand in the title, as in `Length (km)`, or in each value, as in `12.5 m`.
"""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.numerals import is_number
from ftrv_pipeline.graphs.names import folded, listing
from ftrv_pipeline.graphs.raw_map import Notes

_LENGTHS = ("length", "distance", "dist", "len", "neardist", "traveldistance")
_TIMES = ("time", "traveltime", "duration")
_COSTS = ("cost", "weight")
_BACK = ("reverse", "reversed", "rev", "back", "backward", "backwards", "return", "tf", "ba")
"""These words in a title mark the column for travelling a lane backwards."""
_THERE = ("forward", "forwards", "fwd", "there", "ab")
_SUMS = ("total", "agg")
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    "cm": 0.01,
    "mm": 0.001,
}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    "ms": "ms",
    "ticks": "",
}
NO_VALUE = (
    "",
    "-",
    "\u2013",
    "\u2014",
    "inf",
    "infinity",
    "\u221e",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "none",
    "null",
)
"""A cell with one of these texts counts as blank."""
SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_WITH_UNIT = re.compile(r"(.{0,60}[\d.,])\s{0,3}([a-zA-Z]{1,10})\.?")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d)", re.ASCII)


class LengthKey(NamedTuple):
    """A parsed title such as `Length (km)`: the `quantity` that it measures, and the `word` for its unit.

    `is_back` marks a column for the way back, such as `reverse_cost`, and `is_sum` a total, such as
    `agg_cost`.
    """

    title: str
    quantity: str
    word: str = ""
    is_back: bool = False
    is_sum: bool = False

    @classmethod
    def of(cls, title: str) -> "LengthKey":
        """Read the quantity and the unit from a title."""
        words = words_of(re.sub(r"(?i)^(r(?=cost)|reverse(?=cost|length|time))", "reverse ", title))
        words = words[1:] if len(words) > 1 and words[0] == "ft" else words  # From-to, as in FT_Minutes.
        flags = any(word in _BACK for word in words), any(word in _SUMS for word in words)
        *words, last = [word for word in words if word not in (*_BACK, *_THERE, *_SUMS, "in")] or [""]
        quantity = "".join(words)
        if last in _METRES or last in _TIME_UNITS:
            key = cls(title, quantity or ("length" if last in _METRES else "time"), last, *flags)
            return key._replace(word="min") if last == "m" and key.is_time else key
        return cls(title, quantity + last, "", *flags)

    @property
    def is_time(self) -> bool:
        """Whether the title speaks of a time."""
        return any(word in self.quantity for word in ("time", "duration", "dwell", "interval"))

    def scales(
        self, words: Sequence[str], error: Callable[[int, str], InputError]
    ) -> tuple[list[float], str]:
        """Return the factor that converts each value, and the unit of time that results.

        `words` has each value's own unit, or is empty there. Lengths become metres, which count as seconds at
        a speed of 1. Times keep their unit if they agree on one. `error` makes the error about the value at
        an index.
        """
        words = ["min" if word == "m" and self.is_time else word for word in words]
        stated = dict.fromkeys(word for word in (self.word, *words) if word)
        if not stated:
            return [1.0] * len(words), ""
        first = next(iter(stated))
        unit = _TIME_UNITS.get(first, "s")
        unit_sizes = _METRES
        if first not in _METRES:
            units = {_TIME_UNITS.get(word) for word in stated}
            unit = unit if self.word or len(units) == 1 else "s"
            unit_sizes = {
                word: SECONDS[own] / SECONDS[unit] for word, own in _TIME_UNITS.items() if own and unit
            }
            unit_sizes = unit_sizes or {first: 1.0}
        for at, word in enumerate(words):
            if word and word not in unit_sizes:
                raise error(at, f"{self.title!r} holds both {first} and {word}. Give all in one of them.")
        is_plain = all(_METRES.get(word) == 1 or _TIME_UNITS.get(word) == "s" for word in stated)
        if "" in words and not (self.word or is_plain):
            raise error(words.index(""), f"this {self.title!r} has no unit, but others have. Give it one.")
        return [unit_sizes[word or first] for word in words], unit


def words_of(title: str) -> list[str]:
    """Return the words of a title in lower case, also where only capitals part them, as in `maxSpeed`."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title)))


def split_unit(value: str) -> tuple[str, str]:
    """Split `12.5 m` into its number and its unit, and read `0:01:30` as seconds. Other text stays whole."""
    if value.isdigit():
        return value, ""
    if clock := _CLOCK.fullmatch(value):
        return str(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])), "s"
    found = _WITH_UNIT.fullmatch(value)
    word = found[2].lower() if found else ""
    return (found[1], word) if found and (word in _METRES or word in _TIME_UNITS) else (value, "")


def is_amount(cell: str) -> bool:
    """Return whether the cell is a number, with a unit or without."""
    return is_number(split_unit(cell)[0])


def find_measures(
    titles: Collection[str], wanted: str | None, *, times_first: bool = False
) -> list[LengthKey]:
    """Return the titles that may hold the length, best first; only `wanted`, if it is given."""
    if wanted is not None:
        return [LengthKey.of(title) for title in titles if folded(title) == folded(wanted)]
    order = (*_TIMES, *_LENGTHS, *_COSTS) if times_first else (*_LENGTHS, *_TIMES, *_COSTS)
    keys = [key for key in map(LengthKey.of, titles) if key.quantity in order]

    def rank(key: LengthKey) -> tuple[object, ...]:
        """Return a sort key that prefers a column with a reverse column, and among those one with a unit."""
        is_paired = reverse_of(key, keys) is not None
        return not is_paired, is_paired and not key.word, order.index(key.quantity), key.is_sum

    return sorted((key for key in keys if not key.is_back), key=rank)


def reverse_of(key: LengthKey, others: Sequence[LengthKey]) -> LengthKey | None:
    """Return the title that holds the way back for this one, as `reverse_cost` does for `cost`."""
    if key.is_back or key.quantity not in (*_LENGTHS, *_TIMES, *_COSTS):
        return None
    backs = [other for other in others if other.is_back and other.quantity == key.quantity]
    return min(backs, key=lambda other: other.word != key.word, default=None)


def note_measure(found: Sequence[LengthKey], notes: Notes) -> None:
    """Say that the first of the measures is used, and warn if there was a choice."""
    if not found:
        notes.assumed.append("No lengths are given, so every lane has length 1.")
        return
    title, factor = found[0].title, _METRES.get(found[0].word, 1)
    converted = "" if factor == 1 else f" (in units of {factor:g} m)"
    notes.assumed.append(f"Travel time is {title!r}{converted} divided by graph.speed.")
    if len(found) > 1:
        notes.warnings.append(
            f"Lanes are timed by {title!r}, not by {listing([key.title for key in found[1:]])} (see"
            " graph.length_key)."
        )
