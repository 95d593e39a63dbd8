"""This module writes numbers, times, names and states as text for people."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import Place

_ROUNDING = 1e-9
"""Two figures that differ by less than this share do so only by floating-point error."""


def number(value: float, digits: int = 4) -> str:
    """Return a few significant digits, with no exponent in the everyday range."""
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def rounded_up(value: float) -> str:
    """Return a figure that is never below `value`, so that a promise stays true after rounding.

    A figure below 1,000 is exact if two decimals can give it. Any other is rounded up to four digits.
    """
    if not 0 < value < math.inf:
        return number(value)
    if value < 1000 and math.isclose(value, round(value, 2), rel_tol=_ROUNDING):
        return f"{round(value, 2):g}"
    step = min(10.0 ** (math.floor(math.log10(value)) - 3), 1.0)
    return number(math.ceil(value * (1 - _ROUNDING) / step) * step)


def percent(share: float) -> str:
    """Return a chance in per cent. Only a certain event reads 100%."""
    if 0.9995 <= share < 1 - _ROUNDING:
        return "over 99.9%"
    return "under 0.1%" if _ROUNDING < share < 0.001 else f"{round(100 * share, 1):g}%"


def time_unit(graph: Graph) -> str:
    """Return what the map's times are counted in."""
    return printable(graph.unit) or ("ticks" if graph.tick == 1 else "time units")


def unit_in_words(graph: Graph) -> str:
    """Return the unit as it reads after "in"."""
    return {"s": "seconds", "min": "minutes", "h": "hours"}.get(graph.unit, time_unit(graph))


def time_span(graph: Graph, value: float, digits: int = 4) -> str:
    """Return a time with its unit."""
    return "for ever" if math.isinf(value) else _with_unit(graph, number(value, digits))


def at_most(graph: Graph, value: float) -> str:
    """Return a time with its unit, rounded up."""
    return "for ever" if math.isinf(value) else _with_unit(graph, rounded_up(value))


def _with_unit(graph: Graph, figure: str) -> str:
    unit = time_unit(graph)
    return f"{figure} {unit.removesuffix('s') if figure == '1' and not graph.unit else unit}"


def time_range(graph: Graph, least: int, most: int) -> str:
    """Return ticks as a time, such as "2 s" or "2 to 5 s"."""
    longest = time_span(graph, most * graph.tick, 3)
    return longest if least == most else f"{number(least * graph.tick, 3)} to {longest}"


def chance(p: float) -> str:
    """Return a probability, as a simple fraction if it is one."""
    fraction = Fraction(p).limit_denominator(12)
    if fraction and abs(fraction - p) < 1e-9:
        return str(fraction)
    return f"{p:.3g}" if p < 0.9995 else f"{p:.9g}"


def counted(count: int, noun: str) -> str:
    """Return words such as "1 agent" or "3 agents"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def agents(numbers: Iterable[int]) -> str:
    """Return words such as "agent 2" or "agents 0, 1, 4 to 7"."""
    ordered = sorted(numbers)
    parts = []
    for _, pairs in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0]):
        run = [str(agent) for _, agent in pairs]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"agent{'s' if len(ordered) > 1 else ''} {', '.join(parts)}"


def printable(name: str, limit: int | None = None) -> str:
    """Return a user's text on one line, with control characters spelled out.

    A text of more than `limit` letters loses its middle.
    """
    text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in name)
    if limit is None or len(text) <= limit:
        return text
    tail = (limit - 1) // 2
    return f"{text[: limit - 1 - tail]}…{text[-tail:]}"


def places(at: Sequence[Place], limit: int | None = None) -> str:
    """Return where a team's agents are, or where they head, in the agents' order."""
    return " · ".join(
        printable(place, limit)
        if isinstance(place, str)
        else f"({printable(place.tail, limit)}→{printable(place.head, limit)} +{place.done})"
        for place in at
    )


def text_width(text: str, size: float) -> float:
    """Return about how wide a line is, in the unit of its font size."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return (0.61 * len(text) + 0.45 * wide) * size
