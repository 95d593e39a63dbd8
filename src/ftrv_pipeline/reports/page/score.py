"""This module prepares the page's account of the objective's value, which the page calls the score.

It sets the score beside that of fixed routes and the lower bound, says what sets it, and lays out the curve
of the search that found it.
"""

import math
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from ftrv_pipeline.evaluation.values import Witness
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge, Place
from ftrv_pipeline.reports import wording
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.result import Result

CUT_SHORT = {
    "finished": "",
    "time_limit": " The search reached its time limit.",
    "stopped": " The search was stopped early.",
}


class Bar(NamedTuple):
    """A bar shows one value of the objective beside the others."""

    label: str
    value: float
    share: float
    """This is the length of the bar, as a share of the largest finite value."""


class WorstCase(NamedTuple):
    """This has the term, configuration and fault that set one `max`, in words."""

    term: str
    value: float
    vertices: str
    places: list[str]
    fault: str


class Mark(NamedTuple):
    """A mark has a value, and the per cent of its axis at which it lies, from the left or from the top."""

    value: float
    at: float


class Curve(NamedTuple):
    """The curve shows the best exact value so far against the seconds spent. `path` is for SVG."""

    path: str
    improvements: list[tuple[Mark, Mark]]
    times: list[Mark]
    values: list[Mark]
    routes: Mark | None
    bound: Mark | None


def verdict(result: Result) -> str:
    """Return what kind of plan it is, and how it compares with fixed routes and the lower bound."""
    return f"{result.summary[:1].upper()}{result.summary[1:]}.{CUT_SHORT[result.status]}"


def bars(plan: float, routes: float | None, bound: float | None) -> list[Bar]:
    """Return the plan's value, and those that are known of fixed routes and the lower bound."""
    values = {"This plan": plan, "Best fixed routes": routes, "Lower bound": bound}
    known = {label: value for label, value in values.items() if value is not None}
    largest = max((value for value in known.values() if 0 < value < math.inf), default=1.0)
    return [Bar(label, value, min(max(value / largest, 0.0), 1.0)) for label, value in known.items()]


def worst_case(strategy: Strategy, witness: Witness) -> WorstCase:
    """Spell a witness out. Teams with no bearing on it are left out."""
    places, first = [], 0
    for team, state in zip(strategy.teams, witness.states, strict=True):
        if state is not None:
            for agent, place in enumerate(state.at, first):
                stayed = witness.stayed[agent] if witness.stayed else 0
                places.append(f"Agent {agent} {_where(strategy.graph, place, stayed)}")
            if team.memory > 1:
                places[-1] += f" ({'shared ' if team.size > 1 else ''}memory {state.memory})"
        first += team.size
    return WorstCase(
        witness.term,
        witness.value,
        ", ".join(map(wording.printable, witness.vertices)),
        places,
        wording.agents(witness.faulty).capitalize() if witness.faulty else "None",
    )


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
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(tick) for tick in ticks if low <= tick <= high]


def _where(graph: Graph, place: Place, stayed: int) -> str:
    if isinstance(place, OnEdge):
        tail, head = wording.printable(place.tail), wording.printable(place.head)
        return f"left {tail} for {head}, {wording.time_span(graph, place.done * graph.tick)} ago"
    if 0 < stayed < graph.dwell.get(place, 0):
        return f"has been at {wording.printable(place)} for {wording.time_span(graph, stayed * graph.tick)}"
    return f"is at {wording.printable(place)}"
