"""Splits a strategy into subsystems: each randomised team, and all fixed routes of one period.

Each subsystem offers a table of *survival curves*, with one *row* for each of its configurations. A curve is
the chance that the subsystem has not ended a wait within t ticks, for t below a *horizon*.

Subsystems are independent except that they share the clock. `shared` is the part of a subsystem's period that
it has in common with the others, and a row's *phase* is its time modulo `shared`. Rows of different
subsystems occur together exactly if every two phases agree modulo the greatest common divisor of the periods.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.evaluation.faults import Wait, members
from ftrv_pipeline.evaluation.independent.survival_curves import MAX_CELLS, Curves
from ftrv_pipeline.evaluation.periodic.residues import shared_periods
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes, just_after
from ftrv_pipeline.evaluation.scores import each_tick
from ftrv_pipeline.markov.hitting import limit_frequencies

TAIL = 1e-10
"""Curves end where no wait is still going with a greater chance than this."""
FIRST_HORIZON = 96
"""Curves are first computed for so many ticks, which is cheap and shows how fast they decay."""


class RouteSubsystem:
    """Fixed routes of one period. A row is a time within it."""

    def __init__(self, visit_times: VisitTimes, agents: Sequence[int], times: Ints, shared: int) -> None:
        self._visit_times, self._times = visit_times, times
        self.configurations = visit_times.periods[agents[0]]
        self.agents = sum(1 << agent for agent in agents)
        self.shared, self.phases = shared, times % shared
        self._waits: dict[Wait, Floats] = {}

    @property
    def frequencies(self) -> Floats:
        """The share of time in each row."""
        return np.full(len(self._times), 1 / len(self._times))

    def waits(self, wait: Wait) -> Floats:
        """Return the ticks from each row until the subsystem ends a wait that it takes part in."""
        if wait not in self._waits:
            own = (
                self._visit_times.waits(wait.vertex, a, self._times)
                for a in members(wait.agents & self.agents)
            )
            self._waits[wait] = reduce(np.minimum, own)
        return self._waits[wait]

    def curves(self, wait: Wait, rows: Ints, horizon: int) -> Floats:
        """Return the chance that the subsystem has not ended the wait within t ticks, as `[row, t]`."""
        return np.asarray(np.arange(horizon) < self.waits(wait)[rows, None], np.float64)

    def highest(self, wait: Wait, horizon: int) -> Floats:
        """Return the greatest such chance for each t."""
        return np.asarray(np.arange(horizon) < self.waits(wait).max(), np.float64)

    def longest_horizon(self) -> int:
        """Return the longest horizon that fits in memory."""
        return MAX_CELLS // len(self.phases)

    def team_states(self, row: int) -> dict[int, tuple[int, int]]:
        """Return each team's state in a row, and the ticks spent in it."""
        teams = self._visit_times.visitors.teams_of(self.agents)
        return {team: self._visit_times.place(team, int(self._times[row])) for team in teams}


class RandomSubsystem:
    """A randomised team, with the methods of `RouteSubsystem`. A row is a state and the ticks spent in it."""

    def __init__(self, curves: Curves, team: int, shared: int, earliest: bool) -> None:
        self._curves, self._team, self._chain = curves, team, curves.visitors.teams[team]
        duration = self._chain.chain.duration
        self._states, self._ticks = each_tick(np.minimum(duration, shared) if earliest else duration)
        self._longest_offset = int(self._ticks.max())
        self.configurations, self.agents = self._chain.configurations, curves.visitors.agents_of[team]
        self.shared, self.phases = shared, (self._chain.clock[self._states] + self._ticks) % shared

    @cached_property
    def frequencies(self) -> Floats:
        chain = self._chain.chain
        return np.asarray((limit_frequencies(chain, self._chain.p) / chain.duration)[self._states])

    def curves(self, wait: Wait, rows: Ints, horizon: int) -> Floats:
        known = self._curves.of(self._team, wait, horizon + self._longest_offset)
        if not self._longest_offset:
            return known[rows, :horizon]
        return sliding_window_view(known, horizon, axis=1)[self._states[rows], self._ticks[rows]]

    def highest(self, wait: Wait, horizon: int) -> Floats:
        return np.asarray(self._curves.of(self._team, wait, horizon)[:, :horizon].max(axis=0))

    def longest_horizon(self) -> int:
        return MAX_CELLS // len(self.phases) - self._longest_offset

    def team_states(self, row: int) -> dict[int, tuple[int, int]]:
        return {self._team: (int(self._states[row]), int(self._ticks[row]))}


Subsystem = RouteSubsystem | RandomSubsystem


def subsystems_of(
    visit_times: VisitTimes, curves: Curves, waits: Sequence[Wait], earliest: bool
) -> list[Subsystem]:
    """Return the subsystems that bear on some waits.

    With `earliest`, a row is left out if an earlier one of the same phase makes every wait longer. That is
    enough for the maximum of a term that rises with the wait.
    """
    visitors, agents = visit_times.visitors, reduce(or_, (wait.agents for wait in waits))
    routes, teams = (
        visit_times.by_period(agents & ~visitors.randomised),
        visitors.teams_of(agents & visitors.randomised),
    )
    shared = shared_periods([*(visitors.teams[team].period for team in teams), *routes])
    found: list[Subsystem] = [
        RandomSubsystem(curves, team, shared[at], earliest) for at, team in enumerate(teams)
    ]
    for (period, group), span in zip(routes.items(), shared[len(teams) :], strict=True):
        if earliest:
            visits = (visit_times.visits[a][w.vertex] for w in waits for a in group if w.agents >> a & 1)
            times = just_after([time for times in visits for time in times], period, span)
        else:
            times = each_tick(np.array([period]))[1]
        found.append(RouteSubsystem(visit_times, group, times, span))
    return found


def horizon_for(subsystems: Sequence[Subsystem], wait: Wait, tail: float = TAIL) -> int | None:
    """Return the ticks after which the wait is over but for the chance `tail`; None if the curves do not fit.

    The highest curve decays at least geometrically, so what is cut off a mean is at most `tail` times the
    largest mean.
    """
    concerned = [subsystem for subsystem in subsystems if subsystem.agents & wait.agents]
    most = min(subsystem.longest_horizon() for subsystem in concerned)
    horizon = min(FIRST_HORIZON, most)
    while horizon > 0:
        highest = reduce(np.multiply, (subsystem.highest(wait, horizon) for subsystem in concerned))
        if highest[-1] <= tail:
            return int(np.argmax(highest <= tail)) + 1
        if horizon == most:
            break
        # The decay over the second half predicts the end.
        rate = np.log(highest[horizon // 2] / highest[-1]) / (horizon - horizon // 2)
        left = np.log(highest[-1] / tail) / rate if rate > 0 else np.inf
        # Give up early if the decay has had time to settle and the predicted end is far out of reach.
        settled = horizon > 8 * max(subsystem.configurations for subsystem in concerned)
        if settled and left > 10 * most:
            break
        horizon = min(most, int(min(4 * horizon, 1.05 * (horizon + left) + 8)))
    return None


def by_phase(subsystem: Subsystem, curves: Floats, fold: np.ufunc) -> Floats:
    """Fold the curves of all rows into one for each phase, with `np.maximum` or `np.add`."""
    order = np.argsort(subsystem.phases, kind="stable")
    groups = np.split(order, np.searchsorted(subsystem.phases[order], np.arange(1, subsystem.shared)))
    return np.array([fold.reduce(curves[rows], axis=0) for rows in groups])
