"""This module says whether a plan keeps the targets' intervals, and how many agents that takes.

A target's interval is the longest time that may pass between two visits. `evaluation/intervals.py` has found
the longest gap that any draw can give, so these words hold for randomised plans too.
"""

import math
from collections.abc import Iterator

from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.waits import Column

MOST_MISSED = 5
"""The opening names so many of the missed targets. The table marks them all."""


def interval_verdict(graph: Graph, check: IntervalCheck) -> str:
    """Say that the intervals are kept, or which are missed and by how much."""
    missed, failed = check.missed, wording.counted(check.faults, "agent")
    if not missed:
        even = f", even with {failed} failed" if check.faults else ", while no agent fails"
        which = "target" if len(check.intervals) == len(graph.targets) else "target that has an interval"
        return f"The intervals are kept: every {which} is visited in time{even}."
    places = [f"{listing([name])} by {_late_by(graph, check, name)}" for name in list(missed)[:MOST_MISSED]]
    more = f"; and {len(missed) - MOST_MISSED:,} more in the table" * (len(missed) > MOST_MISSED)
    count = f"{len(missed):,} of {wording.counted(len(check.intervals), 'interval')}"
    verb = "is" if len(missed) == 1 else "are"
    return f"{count} {verb} missed{f' with {failed} failed' * bool(check.faults)}: {'; '.join(places)}{more}."


def count_verdict(check: IntervalCheck, agents: int, fewest: int) -> str:
    """Set the number of agents that `agent.count=auto` found beside its proved lower bound."""
    bound = f"The proved lower bound is {fewest}"
    if not check.kept:
        return f"The search ended before it found enough agents. {bound}."
    found = f"{wording.counted(agents, 'agent')} {'is' if agents == 1 else 'are'} enough."
    if agents == fewest:
        return f"{found} {bound}, so no plan can do with fewer."
    return (
        f"{found} {bound}: no plan can do with fewer than that, and none was found with fewer than {agents}."
    )


def interval_columns(check: IntervalCheck, *, fixed: bool) -> Iterator[Column]:
    """Yield the columns that set each interval beside the longest gap. The missed ones are marked."""
    failed = f", with {wording.counted(check.faults, 'agent')} failed" * bool(check.faults)
    missed = check.missed
    late = dict.fromkeys(check.intervals, 0.0) | missed

    def text(time: float) -> str:
        return wording.rounded_up(time) if time else "kept"

    yield Column("Missed by", "How much too late a visit can come.", late, text, "no limit", missed)
    yield Column("Interval", "The time that may pass between two visits.", check.intervals, "{:g}".format)
    # On fixed routes with no fault, the table has this already as the longest wait.
    if check.faults or not fixed:
        meaning = f"The longest time that can pass between two visits, whatever the agents choose{failed}."
        yield Column("Longest possible", meaning, check.longest_gaps, endless="no limit")


def _late_by(graph: Graph, check: IntervalCheck, target: str) -> str:
    gap, interval = check.longest_gaps[target], check.intervals[target]
    allowed = wording.time_span(graph, interval, 6)
    if gap == math.inf:
        return f"any amount (its wait has no limit, where {allowed} is allowed)"
    return (
        f"{wording.at_most(graph, gap - interval)} ({wording.at_most(graph, gap)} where {allowed} is allowed)"
    )
