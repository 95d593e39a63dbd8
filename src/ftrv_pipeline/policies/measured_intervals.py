"""Whether the gaps that were seen in a simulation or a log keep the graph's intervals."""

import math

from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.figures import PatrolFigures


def check_measured(graph: Graph, figures: PatrolFigures) -> IntervalCheck | None:
    """Compare the longest gaps that were seen with the graph's intervals. Return None if it has none."""
    gaps = {target: figures.targets[target].longest_gap for target in graph.intervals}
    # A target that had no visit was not yet due, if it was watched for less than its interval.
    for target, interval in graph.intervals.items():
        if gaps[target] == math.inf and figures.warm_up + figures.duration <= interval:
            gaps[target] = figures.warm_up + figures.duration
    return IntervalCheck(graph.intervals, gaps, unit=graph.unit) if gaps else None


def interval_facts(check: IntervalCheck | None) -> dict[str, object]:
    """Return the fields that say in JSON whether the intervals are kept, and by how much each is missed."""
    return {"kept": check.kept, "missed": check.missed} if check else {}


def measured_sentence(check: IntervalCheck) -> str:
    """Say whether the gaps that were seen keep the intervals. Unlike an exact check, that proves nothing."""
    return "The intervals were kept: no gap that was seen passed one." if check.kept else check.sentence
