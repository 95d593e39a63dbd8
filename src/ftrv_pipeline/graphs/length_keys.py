"""Which column or attribute holds an edge's length, and in which unit."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ftrv_pipeline.graphs.names import folded
from ftrv_pipeline.graphs.raw_map import Notes

_LENGTHS = ("length", "distance", "dist", "len")
_TIMES = ("time", "traveltime", "duration")
_COSTS = ("cost", "weight")
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hours"), "h"),
    "ms": "ms",
    "ticks": "",
}


class LengthKey(NamedTuple):
    """A title such as `Length (km)`: the factor to metres, and the unit of time that results if known."""

    title: str
    quantity: str
    factor: float = 1.0
    unit: str = ""

    @classmethod
    def of(cls, title: str) -> "LengthKey":
        """Read the quantity and the unit from a title."""
        *words, last = re.findall(r"[^\W_]+", folded(title)) or [""]
        quantity = "".join(word for word in words if word != "in")
        if last in _METRES:
            return cls(title, quantity or "length", _METRES[last], "s")
        if last in _TIME_UNITS:
            return cls(title, quantity or "time", unit=_TIME_UNITS[last])
        return cls(title, quantity + last)


def find_measures(
    titles: Collection[str], wanted: str | None, *, times_first: bool = False
) -> list[LengthKey]:
    """The titles that may hold the length, best first; only `wanted`, if it is given."""
    if wanted is not None:
        return [LengthKey.of(title) for title in titles if folded(title) == folded(wanted)]
    order = (*_TIMES, *_LENGTHS, *_COSTS) if times_first else (*_LENGTHS, *_TIMES, *_COSTS)
    found = [measure for measure in map(LengthKey.of, titles) if measure.quantity in order]
    return sorted(found, key=lambda measure: order.index(measure.quantity))


def note_measure(found: Sequence[LengthKey], notes: Notes) -> None:
    """Say that the first of the measures is used, and warn if there was a choice."""
    if not found:
        notes.assumed.append("No lengths are given, so every lane has length 1.")
        return
    title, _, factor, _ = found[0]
    converted = "" if factor == 1 else f" (in units of {factor:g} m)"
    notes.assumed.append(f"Travel time is {title!r}{converted} divided by graph.speed.")
    if len(found) > 1:
        notes.warnings.append(
            f"Lanes are timed by {title!r}, not by {found[1].title!r} (see graph.length_key)."
        )
