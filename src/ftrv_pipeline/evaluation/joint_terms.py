"""Computes terms exactly on the joint Markov chain of some teams, by solving for hitting times.

The unit of work is a *case*, a term with its faulty agents chosen. ET and VT are the mean and variance of the
time until the chain hits a state that ends the wait, and MISS is the chance of no hit by the deadline.

A state that lasts d ticks stands for d configurations. From one of them to the next, ET falls by 1 and VT
stays the same. So the maximum of a term that rises with the wait needs only the first tick of each state, and
the average of an affine term only the middle one. Other terms need every tick.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation.faults import FaultCase, Visitors, Wait, members
from ftrv_pipeline.evaluation.scores import Scenario, Score, deciding_index, each_tick, is_affine, values_at
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.hitting import hitting_moments, limit_frequencies
from ftrv_pipeline.markov.product import product
from ftrv_pipeline.markov.survival import miss_probabilities
from ftrv_pipeline.objectives.ground import Family, Measure

MAX_MISS_WORK = 2 * 10**10
"""MISS is refused beyond so many multiply-adds (ticks times transitions), which take tens of seconds."""
BLOCK = 4_000_000
"""Cases are computed in blocks of about this many numbers, which bounds the memory."""


class Joint:
    """The joint chain of some teams, with the moments that have been solved for so far.

    `p` has the probability of each transition. `states[s, t]` is the state of team t in the joint state s,
    and `elapsed[s, t]` the ticks that the team has spent in it when s begins.
    """

    def __init__(
        self, visitors: Visitors, teams: Sequence[int], chain: Chain, p: Floats, states: Ints, elapsed: Ints
    ) -> None:
        self._visitors, self._teams = visitors, teams
        self._chain, self._p = chain, p
        self._states, self._elapsed = states, elapsed
        self._vertex_of = {
            agent: visitors.teams[team].at[states[:, teams.index(team)], member]
            for agent, (team, member) in enumerate(visitors.team_positions)
            if team in teams
        }
        self._means: dict[Wait, Floats] = {}
        self._variances: dict[Wait, Floats] = {}

    def scores(self, family: Family, cases: Sequence[FaultCase], average: bool) -> list[Score]:
        """Return the maximum or the average of each case over all configurations."""
        duration = self._chain.duration
        misses = any(slot.measure == Measure.MISS for slot in family.slots)
        if duration.max() == 1 or (family.rises_with_wait and not average):
            states, ticks = None, np.zeros(len(duration))
        elif average and is_affine(family) and not misses:
            states, ticks = None, (duration - 1) / 2
        else:
            states, spent = each_tick(duration)
            ticks = spent.astype(np.float64)
        shares = None
        if average:
            shares = self._frequencies if states is None else (self._frequencies / duration)[states]
        scores, step = [], max(1, BLOCK // (len(ticks) * len(family.slots)))
        for first in range(0, len(cases), step):
            block = cases[first : first + step]
            atoms = self._atoms(family, block, states, ticks)
            values = values_at(family, [case.term for case in block], atoms, self._visitors.tick)
            rows, columns = np.arange(len(block)), deciding_index(values, average)
            with np.errstate(all="ignore"):
                found = values[rows, columns] if shares is None else values @ shares
            there = np.array([atom[rows, columns] for atom in atoms]).T.tolist()
            at = (columns if states is None else states[columns]).tolist()
            scores += [
                Score(value, partial(self._scenario, *scenario))
                for value, *scenario in zip(found.tolist(), there, at, ticks[columns].tolist(), strict=True)
            ]
        return scores

    def largest_moments(self, waits: list[Wait], second: bool) -> list[tuple[float, float]]:
        """Return the largest E[T] of each wait and, if `second`, its largest E[T^2]."""
        found, step = [], max(1, BLOCK // self._chain.size)
        for first in range(0, len(waits), step):
            self._solve(waits[first : first + step], second)
            for wait in waits[first : first + step]:
                mean = self._means[wait]
                square = float((self._variances[wait] + mean**2).max()) if second else math.inf
                found.append((float(mean.max()), square))
        return found

    @cached_property
    def _frequencies(self) -> Floats:
        return limit_frequencies(self._chain, self._p)

    def _scenario(self, atoms: list[float], state: int, ticks: float) -> Scenario:
        team_states = zip(
            self._states[state].tolist(), (self._elapsed[state] + int(ticks)).tolist(), strict=True
        )
        return Scenario(atoms, dict(zip(self._teams, team_states, strict=True)))

    def _atoms(
        self, family: Family, cases: Sequence[FaultCase], states: Ints | None, ticks: Floats
    ) -> list[Floats]:
        """Return the values of each slot, as `[case, configuration]`."""
        moments = [at for at, slot in enumerate(family.slots) if slot.measure != Measure.MISS]
        variance = any(slot.measure == Measure.VT for slot in family.slots)
        self._solve(list(dict.fromkeys(case.waits[at] for at in moments for case in cases)), variance)
        atoms = []
        for at, slot in enumerate(family.slots):
            waits = [case.waits[at] for case in cases]
            if slot.measure == Measure.MISS:
                deadlines = family.deadlines[[case.term for case in cases], at]
                atoms.append(self._misses(waits, deadlines, every_tick=states is not None))
                continue
            known = self._means if slot.measure == Measure.ET else self._variances
            rows = np.array([known[wait] for wait in waits])
            rows = rows if states is None else rows[:, states]
            atoms.append(rows - ticks if slot.measure == Measure.ET else rows)
        return atoms

    def _hits(self, waits: Sequence[Wait]) -> Bools:
        """Return whether each joint state ends each wait, as `[wait, state]`."""
        hit = np.zeros((len(waits), self._chain.size), np.bool_)
        for row, wait in zip(hit, waits, strict=True):
            for agent in members(wait.agents):
                row |= self._vertex_of[agent] == wait.vertex
        return hit

    def _solve(self, waits: list[Wait], variance: bool) -> None:
        """Solve for the moments of the waits that are not cached yet. A full cache is emptied first."""
        if len(self._means) * self._chain.size > 4 * BLOCK:
            self._means, self._variances = {}, {}
        known = self._variances if variance else self._means
        if fresh := [wait for wait in waits if wait not in known]:
            means, variances = hitting_moments(self._chain, self._p, self._hits(fresh), variance=variance)
            self._means.update(zip(fresh, means, strict=True))
            if variance:
                self._variances.update(zip(fresh, variances, strict=True))

    def _misses(self, waits: Sequence[Wait], deadlines: Ints, every_tick: bool) -> Floats:
        """Return the chance that each wait passes its deadline, from each state or from each of its ticks."""
        chain, p, hit = self._chain, self._p, self._hits(waits)
        # Expand each state of d ticks into a path of d states of one tick.
        if every_tick:
            states, ticks = each_tick(chain.duration)
            last = ticks == chain.duration[states] - 1
            counts = np.where(last, np.diff(chain.rows)[states], 1)
            successors, leaves = np.repeat(np.arange(1, len(states) + 1), counts), np.repeat(last, counts)
            successors[leaves] = np.flatnonzero(ticks == 0)[chain.successors]
            p = np.ones(len(successors))
            p[leaves] = self._p
            chain = Chain(np.append(0, np.cumsum(counts)), successors, np.ones(len(states), np.int64))
            hit = hit[:, states]
        if int(deadlines.max()) * len(p) > MAX_MISS_WORK:
            raise TooLargeError(
                f"MISS has a deadline of {int(deadlines.max()):,} ticks, which is too many for a chain of"
                f" {chain.size:,} configurations. Lower the deadline, or raise graph.tick."
            )
        missed = np.minimum(miss_probabilities(chain, p, hit, deadlines), 1.0)
        missed[~hit.any(axis=1)] = 1.0
        return missed


def joint_states(visitors: Visitors, teams: Sequence[int]) -> int:
    """Estimate the number of joint states of some teams. One begins whenever a team enters a state."""
    parts = [visitors.teams[team] for team in teams]
    per_phase = [-(-part.configurations // part.period) for part in parts]
    joint = math.lcm(*(part.period for part in parts)) * math.prod(per_phase)
    return min(joint, sum(-(-joint * part.chain.size // part.configurations) for part in parts))


def join(visitors: Visitors, teams: Sequence[int], limit: int) -> Joint | None:
    """Return the joint chain of `teams`; None if several teams have more than `limit` joint states."""
    parts = [visitors.teams[team] for team in teams]
    if not parts:
        # With no team, the chain is one state that loops and ends no wait.
        still, nobody = np.array([0, 1]), np.zeros((1, 0), np.int64)
        return Joint(visitors, teams, Chain(still, still[:1], still[1:]), np.ones(1), nobody, nobody)
    if len(parts) == 1:
        own = np.arange(parts[0].chain.size)[:, None]
        return Joint(visitors, teams, parts[0].chain, parts[0].p, own, np.zeros_like(own))
    elapsed = np.array([part.elapsed for part in parts])
    joint = product([part.chain for part in parts], np.zeros_like(elapsed), elapsed - elapsed.min(), limit)
    if joint is None:
        return None
    p = joint.probabilities([part.p for part in parts])
    return Joint(visitors, teams, joint.chain, p, joint.members, joint.elapsed)
