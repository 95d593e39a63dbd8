"""The search's curve, in percent of a plot's width and height."""

import math
from typing import NamedTuple

from ftrv_pipeline.synthesis.result import Result


class Mark(NamedTuple):
    """A value, and how far along its axis it lies: from the left, or from the top."""

    value: float
    at: float


class Curve(NamedTuple):
    """The best exact value so far against the seconds spent."""

    path: str
    improvements: list[tuple[Mark, Mark]]
    times: list[Mark]
    values: list[Mark]
    routes: Mark | None
    bound: Mark | None


def search_curve(result: Result) -> Curve | None:
    """Return the curve of the search, or None if it left none."""
    points = [(point.seconds, point.best) for point in result.curve if math.isfinite(point.best)]
    if not points:
        return None
    points.append((max(result.seconds, points[-1][0]), result.value))
    steps = [point for at, point in enumerate(points) if at == 0 or point[1] < points[at - 1][1]]
    marks = [mark for mark in (result.routes_value, result.lower_bound) if mark is not None]
    levels = [level for level in (*marks, steps[0][1], steps[-1][1]) if math.isfinite(level)]
    low, high = min(levels), max(levels)
    margin = 0.12 * (high - low if high - low > 1e-6 * abs(high) else abs(high) or 1.0)
    low, high, end = low - margin, high + margin, points[-1][0] or 1.0

    def across(seconds: float) -> Mark:
        return Mark(seconds, round(100 * seconds / end, 2))

    def down(value: float) -> Mark:
        return Mark(value, round(100 * (high - value) / (high - low), 2))

    def line(value: float | None) -> Mark | None:
        return down(value) if value is not None and math.isfinite(value) else None

    dots = [(across(seconds), down(best)) for seconds, best in steps]
    path = f"M{dots[0][0].at} {dots[0][1].at}" + "".join(f"H{x.at}V{y.at}" for x, y in dots[1:]) + "H100"
    times, values = map(across, _round_numbers(0, end)), map(down, _round_numbers(low, high))
    return Curve(path, dots, list(times), list(values), line(result.routes_value), line(result.lower_bound))


def _round_numbers(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= (high - low) * (1 - 1e-9))
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
