"""This module puts the waits for the targets into words and columns, in the same way for every objective.

The figures come from `figures.py`. Each time that is promised is rounded up, so that it holds on a stopwatch.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.figures import ByTarget, PageFigures, finite, worst

MOST_NAMES = 3
"""A sentence names at most so many targets. The table has them all."""


class KeyFigure(NamedTuple):
    """A key figure is shown large on the first screen, with the place that it holds for."""

    label: str
    place: str
    figure: str


class Column(NamedTuple):
    """This is a column of the table of targets. A target that `values` lacks has an empty cell."""

    title: str
    meaning: str
    values: Mapping[str, float]
    text: Callable[[float], str] = wording.rounded_up
    endless: str = "never"
    marked: Collection[str] = ()
    """The cells of these targets stand out."""

    def cell(self, target: str) -> str:
        """Return the text of a target's cell."""
        if target not in self.values:
            return "\N{EN DASH}"
        return self.endless if self.values[target] == math.inf else self.text(self.values[target])


def named(graph: Graph, targets: Collection[str]) -> str:
    """Return words such as "'A', 'B'", or "every target"."""
    return "every target" if len(targets) == len(graph.targets) > 1 else listing(targets, MOST_NAMES)


def promise(figures: PageFigures, waits: ByTarget) -> str:
    """Return a sentence on the longest of these waits. It has nothing on a target that is never visited."""
    if not (visited := finite(waits)):
        return ""
    graph, (longest, targets) = figures.graph, worst(visited)
    which = "target" if len(visited) == len(graph.targets) else "other target"
    time, place = wording.at_most(graph, longest), named(graph, targets)
    where = (
        f"{'That wait occurs' if len(targets) == len(graph.targets) else 'The wait is longest'} at {place}."
    )
    if figures.fixed:
        return f"No {which} waits more than {time} for its next visit. {where}"
    return f"From any moment, every {which} is visited within {time} on average. {where}"


def promise_with_fault(figures: PageFigures) -> str:
    """Return a sentence on the worst that one faulty agent can do, or nothing if there is only one agent."""
    if not (waits := {name: figures.waits_with_fault.get(name, 0.0) for name in finite(figures.waits)}):
        return ""
    graph, (longest, targets) = figures.graph, worst(waits)
    if longest == math.inf:
        rely = f"{len(targets):,} of {len(graph.targets):,} {'relies' if len(targets) == 1 else 'rely'}"
        return f"If an agent fails, a target can go unvisited: {rely} on a single agent."
    return f"If any one agent fails, the longest wait is {_time(figures, longest)}." if longest else ""


def key_figures(figures: PageFigures) -> Iterator[KeyFigure]:
    """Yield the longest wait among the targets that are visited, with and without a fault."""
    graph, visited = figures.graph, finite(figures.waits)
    if figures.unvisited:
        count = wording.counted(len(figures.unvisited), "target")
        yield KeyFigure("Never visited", listing(figures.unvisited, MOST_NAMES), count)
    label = "Longest wait" if figures.fixed else "Longest mean wait"
    rows, others = {label: figures.waits}, ", among the other targets" * bool(figures.unvisited)
    if not figures.fixed and all(math.isfinite(figures.percentiles[99][name]) for name in visited):
        rows["Time within which 99 waits in 100 end"] = figures.percentiles[99]
    if figures.waits_with_fault:
        rows[f"{label} if one agent fails"] = figures.waits_with_fault
    for label, waits in rows.items() if visited else ():
        longest, targets = worst({name: waits[name] for name in visited})
        if longest == math.inf:
            count = wording.counted(len(targets), "target")
            yield KeyFigure("Left to a single agent, which may fail", named(graph, targets), count)
        else:
            yield KeyFigure(label + others, f"at {named(graph, targets)}", wording.at_most(graph, longest))


def wait_columns(figures: PageFigures) -> Iterator[Column]:
    """Yield the columns of waits. On fixed routes a wait does not vary, so one figure says all."""
    if figures.fixed:
        yield Column("Longest wait", "The longest time from one visit to the next.", figures.waits)
    else:
        meaning = "The mean time until the next visit, from the worst moment. One wait may be much longer."
        yield Column("Mean wait", meaning, figures.waits)
        for level, times in figures.percentiles.items():
            meaning = f"From any moment, a visit comes within this time with a chance of at least {level}%."
            yield Column(f"{level} in 100 within", meaning, times)
        spreads = finite({name: wait.sd for name, wait in figures.evaluation.targets.items()})
        yield Column("Spread", "The largest standard deviation of the wait.", spreads, wording.number)
    if figures.waits_with_fault:
        meaning = f"The {'longest' if figures.fixed else 'mean'} wait if the agent that matters most fails."
        yield Column("If one agent fails", meaning, figures.waits_with_fault)


def site_columns(graph: Graph) -> Iterator[Column]:
    """Yield the columns of what the user has set for each target, where anything is set."""
    if set(graph.targets.values()) != {1}:
        yield Column("Weight", "How much the target counts beside the others.", graph.targets, wording.number)
    if graph.dwell:
        times = {name: graph.dwell.get(name, 0) * graph.tick for name in graph.targets}
        yield Column("Inspection", "How long an agent must stay before its visit counts.", times)


def _time(figures: PageFigures, wait: float) -> str:
    return wording.at_most(figures.graph, wait) + ("" if figures.fixed else " on average")
