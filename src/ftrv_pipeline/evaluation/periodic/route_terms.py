"""Computes terms about one vertex and one number f of faults, where all visitors keep fixed routes.

The wait T is then not random: ET is T, VT is 0, and MISS is 0 or 1. T counts down to 0 before each visit, so
it takes every value up to its longest. With the worst f agents faulty, it ends when the (f + 1)-th different
agent arrives, so no set of faulty agents needs to be listed.

The visits within the routes' common period are listed one by one if they are few enough. Otherwise
`longest_wait.py` works with tables of the routes' phases. `all_waits.py` is a shortcut for many vertices.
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
    Scenario,
    Score,
    certain_atoms,
    deciding_index,
    is_affine,
    no_scenario,
    ticks_below,
    values_at,
)
from ftrv_pipeline.objectives.ground import Family, Measure

ALWAYS_LISTED = 150
"""Up to so many visits for each distinct period, listing them is faster than setting up tables."""
MAX_LISTED = 500_000
"""No more visits than this are listed, which bounds the memory."""
CELLS_PER_VISIT = 40
"""Listing one visit in Python costs about as much as so many numbers of a table in numpy."""
MANY_TERMS = 100
"""From so many terms on, it is faster to find the waits of all vertices at once."""


_Visit = tuple[int, int]
"""A visit is a time and an agent."""


class Longest(NamedTuple):
    """The longest finite wait, or -1 if there is none. `times` says when it begins, within each period."""

    ticks: int
    times: Callable[[], dict[int, int]]
    exact: bool = True


class _WaitDistribution(NamedTuple):
    """The long-run distribution of a finite wait, as a sum of uniform pieces.

    Piece i adds the chance `weight[i]` to each value from `low[i]` to `high[i]`.
    """

    low: Ints
    high: Ints
    weight: Floats


class RouteTerms:
    """Computes such terms from the visit times. The cost mostly grows with the visits, not the ticks."""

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
            elif listed := self._list_visits(vertex, 1):
                gaps = [(later[-1][0] - time, time) for time, later in _next_agents(*listed, faults + 1)]
                gap, visit = max(gaps, key=itemgetter(0))
                found = Longest(
                    gap - 1, lambda: dict.fromkeys(self._visit_times.by_period(agents), visit + 1)
                )
            else:
                by_phase = longest_wait.LongestWait(self._visit_times, Wait(vertex, agents), faults)
                found = Longest(by_phase.ticks, by_phase.times, by_phase.exact)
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
            Score(value, partial(self._scenario, family, term, wait), sure)
            for value, term, wait, sure in found
        ]

    def averages(self, family: Family, terms: Sequence[int]) -> dict[int, Score]:
        """Return the long-run average of each term, by its number."""
        scores = {}
        if len(terms) >= MANY_TERMS and is_affine(family):
            means = [self._means(family, terms, slot) for slot in range(len(family.slots))]
            values = values_at(family, terms, means, self._visitors.tick).tolist()
            scores = {
                t: Score(value, no_scenario)
                for t, value in zip(terms, values, strict=True)
                if math.isfinite(value)
            }
        return {term: scores.get(term) or self.average(family, term) for term in terms}

    def _means(self, family: Family, terms: Sequence[int], slot: int) -> Floats:
        """Return the long-run average of one atom of each term, or NaN where the shortcut does not apply."""
        (measure, faults), vertices = family.slots[slot], family.vertices[terms, 0]
        if measure != Measure.MISS:
            return mean_waits(self._visit_times, faults)[vertices] * float(measure == Measure.ET)
        own, deadlines = family.deadlines[terms, slot], np.zeros(len(self._visitors.of), np.int64)
        deadlines[vertices] = own
        shares = mean_waits(self._visit_times, faults, deadlines)[vertices]
        # The shortcut takes one deadline for each vertex, so terms with another are left unknown.
        return np.where(deadlines[vertices] == own, shares, np.nan)

    def average(self, family: Family, term: int) -> Score:
        """Return the long-run average of one term."""
        faults, vertex = family.slots[0].faults, int(family.vertices[term, 0])
        never = self._visitors.chance(self._visitors.of[vertex], 0, faults)
        low, high, weight = self._distribution(vertex, faults)
        if is_affine(family) and not never:
            means = [
                weight @ np.maximum(high - np.maximum(low - 1, deadline), 0)
                if slot.measure == Measure.MISS
                else weight @ ((low + high) / 2 * (high - low + 1)) * (slot.measure == Measure.ET)
                for slot, deadline in zip(family.slots, family.deadlines[term], strict=True)
            ]
            value = values_at(family, [term], list(np.array(means)[:, None]), self._visitors.tick)
            return Score(float(value[0]), partial(Scenario, means, {}))
        waits = ticks_below(int(high.max(initial=-1)) + 1).astype(np.float64)
        steps = np.bincount(low, weight, len(waits) + 1) - np.bincount(high + 1, weight, len(waits) + 1)
        # Summed from the far end, where the chances are least, so that these keep their precision.
        chances = -np.cumsum(steps[:0:-1])[::-1]
        if never:
            waits, chances = np.append(waits, np.inf), np.append(chances, never)
        values = self._values(family, term, waits)
        atoms = [
            float(atom[0]) for atom in certain_atoms(family, [term], waits[[deciding_index(values, True)]])
        ]
        with np.errstate(all="ignore"):
            return Score(float(values @ chances), partial(Scenario, atoms, {}))

    def _values(self, family: Family, term: int, waits: Floats) -> Floats:
        atoms = certain_atoms(family, [term], waits[None])
        return np.asarray(values_at(family, [term], atoms, self._visitors.tick)[0])

    def _worst_wait(self, family: Family, term: int, longest: int, endless: bool) -> float:
        """Return the wait at which a term is greatest, by trying every wait that occurs."""
        waits = ticks_below(longest + 1)[::-1].astype(np.float64)
        waits = np.append(np.inf, waits) if endless else waits
        return float(waits[np.argmax(self._values(family, term, waits))])

    def _scenario(self, family: Family, term: int, wait: float) -> Scenario:
        """Return the configuration and the faulty agents with which the wait has this length."""
        vertex, visit_times = int(family.vertices[term, 0]), self._visit_times
        atoms = [float(atom[0]) for atom in certain_atoms(family, [term], np.array([wait]))]
        if wait == math.inf:
            return Scenario(atoms, {}, self._visitors.of[vertex])
        longest = self.longest(vertex, family.slots[0].faults)
        times, team_states, faulty = longest.times(), {}, 0
        for agent in members(self._visitors.of[vertex]):
            period, team = visit_times.periods[agent], self._visitors.team_positions[agent][0]
            time = times[period] % period
            faulty |= bool(visit_times.waits(vertex, agent, np.array(time)) < longest.ticks) << agent
            team_states[team] = visit_times.place(team, time + longest.ticks - int(wait))
        return Scenario(atoms, team_states, faulty)

    def _list_visits(self, vertex: int, width: int) -> tuple[list[_Visit], int] | None:
        """Return the visits in the common period and that period, or None if tables would be cheaper.

        `width` is the number of columns that the tables would have.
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
            if count > ALWAYS_LISTED * len(periods):
                cells = sum(shared_periods(periods)) * width
                if count > min(MAX_LISTED, cells // CELLS_PER_VISIT):
                    return None
        visits = [
            (t, agent) for agent, lap, times in laps for time in times for t in range(time, period, lap)
        ]
        return sorted(visits), period

    def _distribution(self, vertex: int, faults: int) -> _WaitDistribution:
        visitors, agents = self._visitors, self._visitors.of[vertex]
        horizon = self.longest(vertex, faults).ticks + 1
        listed = self._list_visits(vertex, horizon) if agents else ([], 1)
        if listed is None:
            survival = sum(
                chance * longest_wait.survival(self._visit_times, Wait(vertex, agents & ~faulty), horizon)
                for faulty, chance in visitors.fault_sets(agents, faults)
                if faulty != agents
            )
            waits = np.arange(horizon)
            return _WaitDistribution(
                waits, waits, -np.diff(survival, prepend=1 - visitors.chance(agents, 0, faults))
            )
        visits, period = listed
        pieces = []
        for before, arrivals in _next_agents(visits, period, faults + 1):
            passed, until = 0, arrivals[0][0]
            # From the ticks up to the next visit, the wait ends with the first of these agents that works.
            for time, agent in arrivals if until > before else ():
                pieces.append((time - until, time - before - 1, visitors.chance(passed, 1 << agent, faults)))
                passed |= 1 << agent
        low, high, chance = np.array(pieces).reshape(-1, 3).T
        return _WaitDistribution(low.astype(np.int64), high.astype(np.int64), chance / period)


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
