"""Terms about one vertex and one f, where all visitors keep fixed routes.

The wait T is then certain: ET is T, VT is 0, and MISS is 0 or 1. T counts down to 0 before each visit, so it
takes every value up to its longest. With f faults it ends when the (f + 1)-th different agent arrives, so no
set of faulty agents needs to be listed.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.evaluation.faults import Wait, members
from ftrv_pipeline.evaluation.periodic import longest_wait
from ftrv_pipeline.evaluation.periodic.all_waits import UNKNOWN, longest_waits, mean_waits
from ftrv_pipeline.evaluation.periodic.residues import shared_periods
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.evaluation.scores import (
    Score,
    Spot,
    certain_atoms,
    decisive,
    is_affine,
    nowhere,
    ticks_below,
    values_at,
)
from ftrv_pipeline.objectives.ground import Family, Measure

UNROLL = 150
"""Up to this many visits in a common period are always listed one by one. More are if tables would cost more.
"""
MAX_UNROLL = 500_000
CELLS_PER_VISIT = 40
MANY_TERMS = 100
"""From so many on, the waits of all vertices are quicker to find at once."""


_Visit = tuple[int, int]
"""A visit is a time and an agent."""


class Longest(NamedTuple):
    """The longest wait that does end, or -1 if none does; and, per period, the time at which it begins."""

    ticks: int
    times: Callable[[], dict[int, int]]
    exact: bool = True


class _Ramps(NamedTuple):
    """The long-run law of a finite wait: each value from `low` to `high` has the chance `weight`."""

    low: Ints
    high: Ints
    weight: Floats


class RouteTerms:
    """This scores such terms from the visit times, at a cost that grows with the visits and not with the
    ticks.
    """

    def __init__(self, visit_times: VisitTimes) -> None:
        self._visit_times, self._visitors = visit_times, visit_times.visitors
        self._longest: dict[tuple[int, int], Longest] = {}
        self._at_once: dict[int, Ints] = {}

    def longest(self, vertex: int, faults: int) -> Longest:
        """Return the longest wait for a vertex, over the sets of faulty agents that leave it a visitor."""
        agents = self._visitors.of[vertex]
        faults = min(faults, agents.bit_count() - 1)
        if (vertex, faults) not in self._longest:
            if not agents:
                found = Longest(-1, dict)
            elif unrolled := self._unroll(vertex, 1):
                gaps = [(later[-1][0] - time, time) for time, later in _next_agents(*unrolled, faults + 1)]
                gap, visit = max(gaps, key=itemgetter(0))
                found = Longest(
                    gap - 1, lambda: dict.fromkeys(self._visit_times.by_period(agents), visit + 1)
                )
            else:
                drifting = longest_wait.LongestWait(self._visit_times, Wait(vertex, agents), faults)
                found = Longest(drifting.ticks, drifting.times, drifting.exact)
            self._longest[vertex, faults] = found
        return self._longest[vertex, faults]

    def maxima(self, family: Family, terms: Sequence[int]) -> list[Score]:
        """Return the maximum of each term."""
        faults, vertices = family.slots[0].faults, family.vertices[terms, 0]
        ticks, exact = np.full(len(terms), UNKNOWN), np.ones(len(terms), dtype=bool)
        if len(terms) >= MANY_TERMS:
            if faults not in self._at_once:
                self._at_once[faults] = longest_waits(self._visit_times, faults)
            ticks = self._at_once[faults][vertices]
        for at in np.flatnonzero(ticks == UNKNOWN).tolist():
            ticks[at], _, exact[at] = self.longest(int(vertices[at]), faults)
        endless = self._visitors.counts[vertices] <= faults

        def values(waits: Floats) -> Floats:
            return values_at(family, terms, certain_atoms(family, terms, waits), self._visitors.tick)

        if not family.rises_with_wait:
            waits = np.array(list(map(partial(self._worst_wait, family), terms, ticks.tolist(), endless)))
        else:
            waits = np.where(ticks < 0, np.inf, ticks)
            if endless.any():
                forever = np.where(endless, np.inf, waits)
                waits = np.where(np.argmax([values(forever), values(waits)], axis=0), waits, forever)
        found = zip(
            values(waits).tolist(), terms, waits.tolist(), (exact | np.isinf(waits)).tolist(), strict=True
        )
        return [
            Score(value, partial(self._spot, family, term, wait), sure) for value, term, wait, sure in found
        ]

    def averages(self, family: Family, terms: Sequence[int]) -> dict[int, Score]:
        """The long-run average of each term."""
        scores = {}
        if len(terms) >= MANY_TERMS and is_affine(family):
            means = [self._means(family, terms, slot) for slot in range(len(family.slots))]
            values = values_at(family, terms, means, self._visitors.tick).tolist()
            scores = {
                t: Score(value, nowhere)
                for t, value in zip(terms, values, strict=True)
                if math.isfinite(value)
            }
        return {term: scores.get(term) or self.average(family, term) for term in terms}

    def _means(self, family: Family, terms: Sequence[int], slot: int) -> Floats:
        """The long-run average of one atom of each term, or NaN."""
        (measure, faults), vertices = family.slots[slot], family.vertices[terms, 0]
        if measure != Measure.MISS:
            return mean_waits(self._visit_times, faults)[vertices] * float(measure == Measure.ET)
        own, deadlines = family.deadlines[terms, slot], np.zeros(len(self._visitors.of), np.int64)
        deadlines[vertices] = own
        shares = mean_waits(self._visit_times, faults, deadlines)[vertices]
        # Of several deadlines for one vertex, only one is served.
        return np.where(deadlines[vertices] == own, shares, np.nan)

    def average(self, family: Family, term: int) -> Score:
        """The long-run average of a term."""
        faults, vertex = family.slots[0].faults, int(family.vertices[term, 0])
        never = self._visitors.chance(self._visitors.of[vertex], 0, faults)
        low, high, weight = self._ramps(vertex, faults)
        if is_affine(family) and not never:
            means = [
                weight @ np.maximum(high - np.maximum(low - 1, deadline), 0)
                if slot.measure == Measure.MISS
                else weight @ ((low + high) / 2 * (high - low + 1)) * (slot.measure == Measure.ET)
                for slot, deadline in zip(family.slots, family.deadlines[term], strict=True)
            ]
            value = values_at(family, [term], list(np.array(means)[:, None]), self._visitors.tick)
            return Score(float(value[0]), partial(Spot, means, {}))
        waits = ticks_below(int(high.max(initial=-1)) + 1).astype(np.float64)
        steps = np.bincount(low, weight, len(waits) + 1) - np.bincount(high + 1, weight, len(waits) + 1)
        # Summed from the far end, where the chances are least, so that these keep their precision.
        chances = -np.cumsum(steps[:0:-1])[::-1]
        if never:
            waits, chances = np.append(waits, np.inf), np.append(chances, never)
        values = self._values(family, term, waits)
        atoms = [float(atom[0]) for atom in certain_atoms(family, [term], waits[[decisive(values, True)]])]
        with np.errstate(all="ignore"):
            return Score(float(values @ chances), partial(Spot, atoms, {}))

    def _values(self, family: Family, term: int, waits: Floats) -> Floats:
        atoms = certain_atoms(family, [term], waits[None])
        return np.asarray(values_at(family, [term], atoms, self._visitors.tick)[0])

    def _worst_wait(self, family: Family, term: int, longest: int, endless: bool) -> float:
        waits = ticks_below(longest + 1)[::-1].astype(np.float64)
        waits = np.append(np.inf, waits) if endless else waits
        return float(waits[np.argmax(self._values(family, term, waits))])

    def _spot(self, family: Family, term: int, wait: float) -> Spot:
        vertex, visit_times = int(family.vertices[term, 0]), self._visit_times
        atoms = [float(atom[0]) for atom in certain_atoms(family, [term], np.array([wait]))]
        if wait == math.inf:
            return Spot(atoms, {}, self._visitors.of[vertex])
        longest = self.longest(vertex, family.slots[0].faults)
        times, places, faulty = longest.times(), {}, 0
        for agent in members(self._visitors.of[vertex]):
            period, team = visit_times.periods[agent], self._visitors.team_positions[agent][0]
            time = times[period] % period
            faulty |= bool(visit_times.waits(vertex, agent, np.array(time)) < longest.ticks) << agent
            places[team] = visit_times.place(team, time + longest.ticks - int(wait))
        return Spot(atoms, places, faulty)

    def _unroll(self, vertex: int, width: int) -> tuple[list[_Visit], int] | None:
        """Return the (time, agent) of each visit, and their period; None if tables of this width are
        cheaper.
        """
        visit_times = self._visit_times
        laps = [
            (agent, visit_times.periods[agent], visit_times.visits[agent][vertex])
            for agent in members(self._visitors.of[vertex])
        ]
        periods = list({lap for _, lap, _ in laps})
        period = math.lcm(*periods)
        if len(periods) > 1:
            count = sum(period // lap * len(times) for _, lap, times in laps)
            if count > UNROLL * len(periods):
                cells = sum(shared_periods(periods)) * width
                if count > min(MAX_UNROLL, cells // CELLS_PER_VISIT):
                    return None
        visits = [
            (t, agent) for agent, lap, times in laps for time in times for t in range(time, period, lap)
        ]
        return sorted(visits), period

    def _ramps(self, vertex: int, faults: int) -> _Ramps:
        visitors, agents = self._visitors, self._visitors.of[vertex]
        horizon = self.longest(vertex, faults).ticks + 1
        unrolled = self._unroll(vertex, horizon) if agents else ([], 1)
        if unrolled is None:
            outlast = sum(
                chance * longest_wait.survival(self._visit_times, Wait(vertex, agents & ~faulty), horizon)
                for faulty, chance in visitors.fault_sets(agents, faults)
                if faulty != agents
            )
            waits = np.arange(horizon)
            return _Ramps(waits, waits, -np.diff(outlast, prepend=1 - visitors.chance(agents, 0, faults)))
        visits, period = unrolled
        ramps = []
        for before, arrivals in _next_agents(visits, period, faults + 1):
            passed, until = 0, arrivals[0][0]
            # From the ticks up to the next visit, the wait ends with the first of these agents that works.
            for time, agent in arrivals if until > before else ():
                ramps.append((time - until, time - before - 1, visitors.chance(passed, 1 << agent, faults)))
                passed |= 1 << agent
        low, high, chance = np.array(ramps).reshape(-1, 3).T
        return _Ramps(low.astype(np.int64), high.astype(np.int64), chance / period)


def _next_agents(visits: Sequence[_Visit], period: int, count: int) -> list[tuple[int, list[_Visit]]]:
    """Return the time of each visit, with the first arrivals of the next `count` different agents after it.

    It goes backwards through two periods, and keeps the agents in the order of their next arrival.
    """
    ahead: list[_Visit] = []
    found = []
    for lap in (period, 0):
        for time, agent in reversed(visits):
            if lap == 0:
                found.append((time, ahead))
            ahead = [(time + lap, agent), *[later for later in ahead if later[1] != agent][: count - 1]]
    return found[::-1]
