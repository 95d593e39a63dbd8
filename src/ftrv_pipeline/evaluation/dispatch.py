"""Chooses how to compute each *case*, which is a term with its faulty agents chosen, and computes it.

A case that involves one team, or a small joint chain of several, is solved as a linear system
(`joint_terms.py`). Any other case is *hard*, and goes to branch and bound over the survival curves of its
teams (`independent`). The hard cases share a budget of work. If one does not finish, its joint chain is tried
after all, and if that is too large, the case gets an upper bound that is marked as not exact.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import or_

import numpy as np

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation.faults import FaultCase, Wait
from ftrv_pipeline.evaluation.independent.product_terms import Independent
from ftrv_pipeline.evaluation.joint_terms import Joint, join, joint_states
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.evaluation.scores import Score, no_scenario, rank_key, term_range, units
from ftrv_pipeline.objectives.ground import Family, Measure, Op
from ftrv_pipeline.objectives.ranges import Range

SMALL_CHAIN = 1_000
"""Up to this many joint states of several teams, solving the joint chain is faster than branch and bound."""
SMALL_CYCLE = 20_000
"""The same limit where all teams keep fixed routes. It is higher, since their joint chain is one cycle."""
LAST_RESORT = 40_000
"""Up to this many joint states, the joint chain is tried for a case that branch and bound left open."""
WORK = 2 * 10**9
"""One family of terms may spend this much work on curves, which takes a few seconds."""
SECOND_ROUND_SHARES = 8
"""In the second round, a case may spend so many even shares of the budget, so that at least some finish."""


class CaseScorer:
    """Computes cases under one strategy, and keeps the chains, curves and bounds that later cases can use."""

    def __init__(self, visit_times: VisitTimes) -> None:
        self._visitors, self._independent = visit_times.visitors, Independent(visit_times)
        self._joints: dict[tuple[int, ...], Joint | None] = {}
        self._known_upper: dict[tuple[Measure, Wait], float] = {}

    def maxima(self, family: Family, cases: Sequence[FaultCase], floor: float | None) -> list[Score]:
        """Return each case's maximum. A case that cannot be the greatest of its term may be given too low.

        With a `floor`, so may any case that cannot be the greatest of all or cannot exceed the floor.
        """
        scores, hard = self._on_small_chains(family, cases, average=False)
        if hard:
            self._search(family, cases, hard, scores, floor)
        return [scores[number] for number in range(len(cases))]

    def averages(self, family: Family, cases: Sequence[FaultCase]) -> list[Score]:
        """Return the long-run average of each case."""
        scores, hard = self._on_small_chains(family, cases, average=True)
        end = self._independent.work + WORK
        for done, number in enumerate(hard):
            case, score = cases[number], None
            if (left := end - self._independent.work) > 0:
                score = self._independent.average(family, case, left / (len(hard) - done))
            if score is None or not score.exact:
                score = self._on_large_chain(family, case, average=True) or score
            scores[number] = score or Score(self._bounds(family, [case])[0], no_scenario, exact=False)
        return [scores[number] for number in range(len(cases))]

    def _search(
        self,
        family: Family,
        cases: Sequence[FaultCase],
        hard: list[int],
        scores: dict[int, Score],
        floor: float | None,
    ) -> None:
        """Add the maxima of the `hard` cases to `scores`, by branch and bound.

        A case needs work only while its upper bound exceeds the best value known in its group. A group is one
        term's cases or, with a `floor`, all cases. In a first round the open cases share the budget evenly.
        In a second, those with the highest bounds get what is left.
        """
        group_of = [case.term if floor is None else 0 for case in cases]
        best_in = dict.fromkeys(group_of, -math.inf if floor is None else floor)
        for number, score in scores.items():
            best_in[group_of[number]] = max(best_in[group_of[number]], score.value)
        scores |= dict.fromkeys(hard, Score(-math.inf, no_scenario))
        bounds = dict(zip(hard, self._bounds(family, [cases[number] for number in hard]), strict=True))

        def still_open() -> list[int]:
            return sorted((n for n in hard if bounds[n] > best_in[group_of[n]]), key=lambda n: -bounds[n])

        def record(number: int, score: Score, bound: float) -> None:
            scores[number] = max(scores[number], score, key=rank_key)
            bounds[number] = min(bounds[number], bound)
            best_in[group_of[number]] = max(best_in[group_of[number]], score.value)

        end = self._independent.work + WORK
        for shares in (1, SECOND_ROUND_SHARES):
            queue = still_open()
            for done, number in enumerate(queue):
                least, left = best_in[group_of[number]], end - self._independent.work
                if bounds[number] > least and left > 0:
                    share = left * min(1.0, shares / (len(queue) - done))
                    record(number, *self._independent.maximum(family, cases[number], least, share))
        for number in still_open():
            if bounds[number] > best_in[group_of[number]] and (
                exact := self._on_large_chain(family, cases[number])
            ):
                record(number, exact, -math.inf)
        for number in still_open():
            scores[number] = Score(bounds[number], scores[number].scenario, exact=False)
        # If the term is a single atom, remember its upper bounds, which tighten those of later terms.
        if [step.op for step in family.tape] == [Op.ATOM]:
            (measure, _), (unit,) = family.slots[0], units(family, self._visitors.tick)
            for number in hard:
                highest = max(bounds[number], best_in[group_of[number]])
                self._known_upper[measure, cases[number].waits[0]] = highest / unit

    def _teams(self, case: FaultCase) -> tuple[int, ...]:
        return self._visitors.teams_of(reduce(or_, [wait.agents for wait in case.waits]))

    def _joint(self, teams: tuple[int, ...], limit: int) -> Joint | None:
        """Return the joint chain of some teams, or None if several teams have over `limit` joint states."""
        if len(teams) > 1 and joint_states(self._visitors, teams) > limit:
            return None
        if teams not in self._joints:
            self._joints[teams] = join(self._visitors, teams, 4 * LAST_RESORT)
        return self._joints[teams]

    def _on_small_chains(
        self, family: Family, cases: Sequence[FaultCase], average: bool
    ) -> tuple[dict[int, Score], list[int]]:
        """Return the scores of the cases with a small joint chain, and the numbers of the hard cases."""
        groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for number, case in enumerate(cases):
            groups[self._teams(case)].append(number)
        scores: dict[int, Score] = {}
        hard = []
        for teams, numbers in groups.items():
            fixed = all(self._visitors.teams[team].deterministic for team in teams)
            if joint := self._joint(teams, SMALL_CYCLE if fixed else SMALL_CHAIN):
                scores.update(
                    zip(numbers, joint.scores(family, [cases[n] for n in numbers], average), strict=True)
                )
            else:
                hard += numbers
        return scores, hard

    def _on_large_chain(self, family: Family, case: FaultCase, average: bool = False) -> Score | None:
        """Return the exact value, if the joint chain can give it."""
        if joint := self._joint(self._teams(case), LAST_RESORT):
            with suppress(TooLargeError):
                return joint.scores(family, [case], average)[0]
            self._joints[self._teams(case)] = None
        return None

    def _bounds(self, family: Family, cases: Sequence[FaultCase]) -> list[float]:
        """Return an upper bound on each case, from the chain of each team alone.

        The wait for several teams is no longer than that for any one of them. So ET is bounded by one team's
        E[T], VT by its E[T^2], and MISS by Markov's inequality.
        """
        visitors = self._visitors
        waits = dict.fromkeys(wait for case in cases for wait in case.waits)
        parts: dict[int, dict[Wait, None]] = defaultdict(dict)
        for wait in waits:
            for team in visitors.teams_of(wait.agents):
                parts[team][visitors.part(wait, team)] = None
        variance = any(slot.measure == Measure.VT for slot in family.slots)
        alone: dict[Wait, tuple[float, float]] = {}
        for team, own in parts.items():
            if joint := self._joint((team,), 0):
                alone.update(zip(own, joint.largest_moments(list(own), variance), strict=True))
        highs = np.empty((len(family.slots), len(cases)))
        for number, case in enumerate(cases):
            for at, (slot, wait) in enumerate(zip(family.slots, case.waits, strict=True)):
                moments = [alone[visitors.part(wait, team)] for team in visitors.teams_of(wait.agents)]
                high = min((pair[slot.measure == Measure.VT] for pair in moments), default=math.inf)
                if slot.measure == Measure.MISS:
                    highs[at, number] = min(1.0, high / (family.deadlines[case.term, at] + 1))
                else:
                    highs[at, number] = min(high, self._known_upper.get((slot.measure, wait), math.inf))
        ranges = [Range(np.zeros(len(cases)), high) for high in highs]
        values = term_range(family, [case.term for case in cases], ranges, visitors.tick).high
        return list(values.tolist())
