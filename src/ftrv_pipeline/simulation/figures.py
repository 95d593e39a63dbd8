"""The figures of a patrol, as the runner measures them. Times are in the map's unit."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.estimates import ENDLESS, mean_of
from ftrv_pipeline.simulation.meetings import Meetings

FIGURES = ("mean_idleness", "worst_idleness", "mean_gap", "worst_weighted")


class TargetFigures(NamedTuple):
    """One target's figures. The first four mean what they do in `PatrolFigures`.

    Attributes:
        longest_gap: The worst idleness of all runs together.
    """

    mean_idleness: float
    worst_idleness: float
    mean_gap: float
    worst_weighted: float
    longest_gap: float


@dataclass(frozen=True)
class PatrolFigures:
    """What was seen of a patrol. With several runs, each of the first four figures is the mean over the runs.

    A figure is `math.inf` if a target was left unvisited.

    Attributes:
        mean_idleness: The time since a target's last visit, averaged over time and over the targets.
        worst_idleness: The longest gap between two visits to a target. The gap left open at the end counts.
        mean_gap: The mean time between two visits to a target, averaged over the targets.
        worst_weighted: The largest product of a target's weight and its worst idleness.
        targets: The same figures for each target.
        confidence: For each of those four names, the ends of its 99% interval. It is empty for a single run.
        meetings: How often two agents met in all runs, as counters `head_on` by lane and `shared` by vertex.
        runs: The number of independent runs.
        warm_up: The least time for which a run went on before it was watched.
        duration: The time for which each run was then watched.
    """

    mean_idleness: float
    worst_idleness: float
    mean_gap: float
    worst_weighted: float
    targets: dict[str, TargetFigures] = field(repr=False)
    confidence: dict[str, tuple[float, float]] = field(repr=False)
    meetings: Meetings = field(repr=False)
    runs: int
    warm_up: float
    duration: float

    @property
    def longest_gap(self) -> float:
        """The worst idleness of all runs together."""
        return self.targets[self.worst_target].longest_gap

    @property
    def worst_target(self) -> str:
        """The target at which the longest gap was seen."""
        return max(self.targets, key=lambda target: self.targets[target].longest_gap)


def summarise(
    graph: Graph, ticks: Floats, meetings: Meetings, warm_up: float, watched: float
) -> PatrolFigures:
    """`ticks` holds the mean idleness, the worst idleness and the mean gap, as [run, target, figure]."""
    mean, worst, gap = np.moveaxis(ticks * graph.tick, 2, 0)
    weighted = worst * list(graph.targets.values())
    by_run = dict(zip(FIGURES, (mean.mean(1), worst.max(1), gap.mean(1), weighted.max(1)), strict=True))
    estimates = {name: mean_of(seen) if seen.max() < math.inf else ENDLESS for name, seen in by_run.items()}
    by_target = np.column_stack([mean.mean(0), worst.mean(0), gap.mean(0), weighted.mean(0), worst.max(0)])
    rows = zip(graph.targets, by_target.tolist(), strict=True)
    targets = {target: TargetFigures(*map(_rounded, row)) for target, row in rows}
    intervals = {name: (_rounded(low), _rounded(high)) for name, (_, low, high) in estimates.items()}
    return PatrolFigures(
        **{name: _rounded(estimate.value) for name, estimate in estimates.items()},
        targets=targets,
        confidence=intervals if len(ticks) > 1 else {},
        meetings=meetings,
        runs=len(ticks),
        warm_up=_rounded(warm_up * graph.tick),
        duration=_rounded(watched * graph.tick),
    )


def _rounded(time: float) -> float:
    """Return the time to twelve digits, which turns 3 * 0.1 into 0.3."""
    return float(f"{time:.12g}")
