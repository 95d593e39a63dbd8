"""Scoring a log of real visits, and finding the places at which it falls short of the plan's promise."""

import math
from collections import Counter
from typing import NamedTuple, cast

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.formats.visit_log import VisitLog
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import halts
from ftrv_pipeline.simulation.estimates import CONFIDENCE
from ftrv_pipeline.simulation.figures import PatrolFigures
from ftrv_pipeline.simulation.runner import Patrol, Stretch, watch
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.simulation.tracks import Track

STANDARD_ERRORS = 4
"""By chance, a mean lies so far above its expectation at about one target in 30,000."""
_LAPS = 10
"""So many laps show how long a plan waits at each target, even if it tosses coins for that."""


class Shortfall(NamedTuple):
    """A target's `figure`, which is "worst_idleness" or "mean_gap", was worse than the plan promises."""

    figure: str
    seen: float
    promised: float


def watch_log(graph: Graph, log: VisitLog) -> PatrolFigures:
    """Measure a log from its first visit to its last. Its times are not rounded to ticks."""
    ticks = cast(Ints, log.times / graph.tick)  # The runner's sums hold for fractions of a tick too.
    visits = Track(ticks, np.array([graph.index[place] for place in log.places]))
    end = float(visits.ticks.max())
    return watch(graph, [Patrol([Stretch(end, [visits])], 0, end)], served=set(log.places))


def shortfalls(simulator: Simulator, log: VisitLog, seen: PatrolFigures) -> dict[str, Shortfall]:
    """Return the targets whose gaps in the log are longer than the plan can explain, the worst first.

    Fixed routes promise a longest gap. A randomised plan promises a mean gap, and makes long gaps rare: its
    limit is the gap that a log of this length passes by chance only once in a hundred logs.
    """
    strategy, tick = simulator.strategy, simulator.graph.tick
    waits, halted, visits = evaluate(strategy).targets, _longest_waits(simulator), Counter(log.places)
    rare_waits = wait_percentiles(strategy, [1 - (1 - CONFIDENCE) / len(log.places)])
    found = {}
    for target, figures in seen.targets.items():
        # A gap is a tick longer than a wait. A log may also have a single row for a robot that stands still.
        longest, mean = (wait + tick + halted[target] for wait in (*rare_waits[target], waits[target].mean))
        error = STANDARD_ERRORS * waits[target].sd / math.sqrt(max(visits[target], 1))
        # A target that is missing from a short log may just not have been due.
        gap = min(figures.worst_idleness, seen.duration)
        if gap > longest + tick / 2:
            found[target] = Shortfall("worst_idleness", figures.worst_idleness, longest)
        elif min(figures.mean_gap, gap) > mean + error + tick / 2:
            found[target] = Shortfall("mean_gap", figures.mean_gap, mean)
    return dict(sorted(found.items(), key=lambda entry: entry[1].promised - entry[1].seen))


def _longest_waits(simulator: Simulator) -> dict[str, float]:
    """Return for each vertex the longest time that an agent stands there, beyond an inspection."""
    graph = simulator.graph
    longest = dict.fromkeys(graph.vertices, 0.0)
    for track in simulator.replay(0, _LAPS * simulator.lap):
        names = [graph.vertices[vertex] for vertex in track.vertices]
        stops = list(halts(graph, zip(track.ticks.tolist(), names, strict=True)))
        for halt in stops:
            wait = halt.waits * graph.tick if len(stops) > 1 else math.inf
            longest[halt.vertex] = max(longest[halt.vertex], wait)
    return longest
