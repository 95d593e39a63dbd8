"""Computes the waits of all vertices at once with numpy, where one vertex at a time would take seconds.

On fixed routes with f faults, the worst wait after a visit ends when the (f + 1)-th different agent arrives.
All visits are sorted by vertex and time, and each looks ahead by one visit at a time until it has seen that
many agents.

This works only where all routes through a vertex have the same period. Other vertices are reported as
unknown, and `route_terms.py` computes them one by one. That module also says when the longest wait begins.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes

UNKNOWN = -2
"""This marks a vertex whose wait was not computed. It is not -1, which means that no wait ends."""
_REPEATS = 8
"""A visit looks past at most so many repeat visits by agents already seen, which bounds the work."""
_BITS = 63
"""A set of agents is a 64-bit integer here, so a vertex that a later agent visits is left unknown."""


class _Arrivals(NamedTuple):
    """For some visits, a later one to the same vertex by an agent that has not come in between."""

    visit: Ints
    ticks: Ints
    """The ticks from the visit to that later one."""
    came_before: Ints
    """The agents that have come in between, one bit for each."""
    agent: Ints


class _Visits:
    """The visits by agents on fixed routes, sorted by vertex and then by time."""

    def __init__(self, visit_times: VisitTimes) -> None:
        visitors, rows = visit_times.visitors, [np.zeros((4, 0), np.int64)]
        for agent, (team, member) in enumerate(visitors.team_positions):
            if (chain := visitors.teams[team]).deterministic:
                own = np.broadcast_arrays(chain.at[:, member], chain.clock, agent, visit_times.periods[agent])
                rows.append(np.array(own)[:, own[0] >= 0])
        table = np.hstack(rows)
        self.vertex, self._time, self._agent, self.period = table[:, np.lexsort((table[1], table[0]))]
        counts = np.bincount(self.vertex, minlength=len(visitors.of))
        self._first, self._count = (np.cumsum(counts) - counts)[self.vertex], counts[self.vertex]
        self.visitors = visitors.counts
        self.known: Bools = counts > 0
        self.known[self.vertex[(self.period != self.period[self._first]) | (self._agent > _BITS)]] = False

    def arrivals(self, faults: int) -> Iterator[_Arrivals]:
        """Yield, step by step, the next `faults` + 1 different agents to come after each visit.

        A vertex for which that takes too many steps is marked in `known` as unknown.
        """
        waiting = np.flatnonzero(self.known[self.vertex])
        needed, came_before = np.minimum(self.visitors, faults + 1)[self.vertex], np.zeros_like(self.vertex)
        for ahead in range(1, faults + 2 + _REPEATS):
            laps, rank = np.divmod(waiting - self._first[waiting] + ahead, self._count[waiting])
            later = self._first[waiting] + rank
            new = came_before[waiting] & np.left_shift(1, self._agent[later]) == 0
            visit, later = waiting[new], later[new]
            ticks = self._time[later] + laps[new] * self.period[visit] - self._time[visit]
            yield _Arrivals(visit, ticks, came_before[visit], self._agent[later])
            came_before[visit] |= np.left_shift(1, self._agent[later])
            needed[visit] -= 1
            if not len(waiting := waiting[needed[waiting] > 0]):
                break
        self.known[self.vertex[waiting]] = False


def longest_waits(visit_times: VisitTimes, faults: int) -> Ints:
    """Return for each vertex the longest wait that ends, as `RouteTerms.longest` gives it, or UNKNOWN."""
    visits = _Visits(visit_times)
    found = np.full(len(visits.known), UNKNOWN)
    for arrivals in visits.arrivals(faults):
        np.maximum.at(found, visits.vertex[arrivals.visit], arrivals.ticks - 1)
    return np.where(visits.known, found, UNKNOWN)


def mean_waits(visit_times: VisitTimes, faults: int = 0, deadlines: Ints | None = None) -> Floats:
    """Return for each vertex the long-run mean of the wait, or the share of the waits that pass its deadline.

    It is NaN where it is unknown, or where the faults may leave no visitor.
    """
    visits = _Visits(visit_times)
    found, gaps = np.zeros(len(visits.known)), np.zeros_like(visits.vertex)
    for rank, (visit, ticks, came_before, agent) in enumerate(visits.arrivals(faults)):
        if rank == 0:
            gaps[visit] = ticks
        # Seen from the ticks between this visit and the next, the arrival is `low` to `ticks` - 1 ticks away.
        vertex, gap = visits.vertex[visit], gaps[visit]
        low = ticks - gap
        total = (
            gap * ((low + ticks - 1) / 2)
            if deadlines is None
            else np.maximum(ticks - np.maximum(low, deadlines[vertex] + 1), 0)
        )
        # It ends the wait if this agent works and all that came before are faulty. That chance is computed
        # once for each distinct pair of a set and an agent.
        sets, which = np.unique(came_before, return_inverse=True)
        pairs, pair = np.unique(which * (_BITS + 1) + agent, return_inverse=True)
        chances = [
            visit_times.visitors.chance(int(sets.view(np.uint64)[faulty]), 1 << working, faults)
            for faulty, working in (divmod(one, _BITS + 1) for one in pairs.tolist())
        ]
        found += np.bincount(vertex, np.array(chances)[pair] * total / visits.period[visit], len(found))
    return np.where(visits.known & (visits.visitors > faults), found, np.nan)
