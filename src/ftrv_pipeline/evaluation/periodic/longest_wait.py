"""Computes the wait for a vertex on fixed routes whose common period is too long to list every visit.

Routes of one period form a group. Groups are coupled only through their *phase*: the time modulo the part of
the group's period that it shares with the others. So each group is summarised in a table with one row for
each phase, and `residues.contract` combines the tables by the Chinese remainder theorem.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation.faults import Wait
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table, shared_periods
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes, just_after

MAX_ROWS = 1_000_000
"""A table of phases has at most so many rows, which keeps one vertex to a fraction of a second."""
MAX_CELLS = 30_000_000
"""A table of phases by ticks has at most so many numbers, which is 240 MB."""


class LongestWait:
    """The longest wait for a vertex when `faults` of its visitors are faulty. At least one must be left.

    Routes of one period give a table [phase, j] of their longest wait with j of their agents faulty. If the
    tables would be too long, the phases between periods are left free, and `ticks` is an upper bound.
    """

    def __init__(self, visit_times: VisitTimes, wait: Wait, faults: int) -> None:
        self._visit_times, self._vertex, self._faults = visit_times, wait.vertex, faults
        self._groups = visit_times.by_period(wait.agents)
        self._shared = shared_periods(list(self._groups))
        self.exact = max(self._shared) <= MAX_ROWS and longest_table(self._shared) <= MAX_ROWS
        if not self.exact:
            self._shared = [1] * len(self._shared)
        self.ticks = int(self._longest(self._tables(self._candidates())))

    def times(self) -> dict[int, int]:
        """Return a time within each period, such that these times occur together and begin the wait."""
        candidates = self._candidates()
        tables = self._tables(candidates)
        for at, (agents, shared) in enumerate(zip(self._groups.values(), self._shared, strict=True)):
            # Bisect this group's times, keeping a half in which the longest wait still occurs.
            while len(candidates[at]) > 1:
                first, second = np.array_split(candidates[at], 2)
                tables[at] = self._table(agents, shared, first)
                candidates[at] = first if self._longest(tables) == self.ticks else second
            tables[at] = self._table(agents, shared, candidates[at])
        return {period: int(times[0]) for period, times in zip(self._groups, candidates, strict=True)}

    def _candidates(self) -> list[Ints]:
        """Return for each group the times at which a longest wait can begin, which are soon after a visit."""
        visits = self._visit_times.visits
        return [
            just_after([time for agent in agents for time in visits[agent][self._vertex]], period, shared)
            for (period, agents), shared in zip(self._groups.items(), self._shared, strict=True)
        ]

    def _tables(self, candidates: Sequence[Ints]) -> list[Floats]:
        return list(map(self._table, self._groups.values(), self._shared, candidates))

    def _table(self, agents: Sequence[int], shared: int, times: Ints) -> Floats:
        """Return a group's longest wait from these times, as `[phase, number of its faulty agents]`."""
        waits = np.full((len(times), max(len(agents), self._faults + 1)), np.inf)
        for column, agent in enumerate(agents):
            waits[:, column] = self._visit_times.waits(self._vertex, agent, times)
        waits.sort()
        table = np.full((shared, self._faults + 1), -1.0)
        np.maximum.at(table, times % shared, waits[:, : self._faults + 1])
        return table

    def _longest(self, tables: Sequence[Floats]) -> float:
        return float(contract(tables, _share_faults, np.max)[-1])


def _share_faults(left: Floats, right: Floats) -> Floats:
    """Return the longest wait for the first of two groups, over the ways to share j faults between them."""
    both = np.minimum(left[:, :1], right)
    for spent in range(1, left.shape[1]):
        later = np.minimum(left[:, spent, None], right[:, :-spent])
        np.maximum(both[:, spent:], later, out=both[:, spent:])
    return both


def survival(visit_times: VisitTimes, wait: Wait, horizon: int) -> Floats:
    """Return the share of all time from which the wait exceeds t, for each t below `horizon`."""
    groups = visit_times.by_period(wait.agents)
    shared = shared_periods(list(groups))
    if max(*groups, max(shared) * horizon) > MAX_CELLS or longest_table(shared) * horizon > 30 * MAX_CELLS:
        raise TooLargeError(
            f"avg needs waits of up to {horizon:,} ticks on routes that repeat together only every"
            f" {math.lcm(*groups):,} ticks, which is too much. Raise graph.tick."
        )
    tables = []
    for (period, agents), rows in zip(groups.items(), shared, strict=True):
        times = np.arange(period)
        waits = reduce(np.minimum, [visit_times.waits(wait.vertex, agent, times) for agent in agents])
        cells = times % rows * (horizon + 1) + np.minimum(waits, horizon).astype(np.int64)
        counts = np.bincount(cells, minlength=rows * (horizon + 1)).reshape(rows, -1)
        tables.append(np.cumsum(counts[:, :0:-1], axis=1)[:, ::-1] / (period // rows))
    step = max(1, MAX_ROWS // longest_table(shared))
    pieces = ([table[:, at : at + step] for table in tables] for at in range(0, horizon, step))
    return np.concatenate([contract(piece, np.multiply, np.mean) for piece in pieces])
