"""The search over the starts of the annealing under a clearance, and over the spacings between agents.

One run of annealing tries to remove all conflicts at a given spacing. This search lengthens the laps until a
run succeeds. Then it shortens them again for as long as runs still succeed. A run *fails* if it does not give
the best plan so far.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.clearance.annealer import Annealer
from ftrv_pipeline.routing.walks.encoding import Walks

_WORK_A_STOP, _FEWEST_RUNS = 8000, 24
"""A run tries some tens of edits for each stop, unless the work would then allow fewer runs."""
_AFRESH = {True: 0.85, False: 0.4}
"""This share of a failing candidate's runs begins afresh, with the spare time put where the conflicts were.
The key says whether the penalty left is less than one conflict, which is the sign of a bottleneck."""
_RUN_OVERHEAD = 100_000
"""The work that the interpreter adds to a run."""
_PATIENCE = 0.5
"""The share of the work after which the search ends if it has not brought a better plan."""
_OVERTIME = 5
"""The work counts only from the first plan that is found, but in all it is at most so many times as much."""
_GRACE = 12
"""This many runs are still made after a request to stop, if there is nothing to return."""
_LOOSENING, _LOOSENING_POWER = 0.04, 1.6
"""Until a plan is found, laps get this share of extra time, times the failures to this power. Most maps need
little. A crowded one needs much, in steps that are small enough for the runs to build on each other."""
_MOST_WAITING = 2_000_000
"""All agents' laps together may wait this many ticks, since each is a rule of the strategy."""
_LEAST_GAIN, _MOST_GAIN = 0.002, 0.25
"""A run aims at a value that is lower than the best by a share in this range. A success doubles the share,
and a failure cuts it to a quarter."""


@dataclass(eq=False)
class Candidate:
    """One start of the annealing, and what has come of it."""

    start: Walks
    free_spacing: bool
    """Whether its routes have spacings of their own, which the annealing chooses."""
    plan: Walks
    """The routes from which its next run goes on."""
    best: Walks | None = None
    value: float = math.inf
    failures: int = 0
    """The runs since it last found the best plan."""
    penalty: float = math.inf
    """The penalty that `plan` was left with."""


class SpacingSearch:
    """The search for plans whose estimates are below `lowest`. It ends early if one reaches `goal`.

    Where targets are `alike`, the spacing decides the value, and a run need only get rid of the penalty.
    """

    def __init__(
        self,
        annealer: Annealer,
        rng: np.random.Generator,
        *,
        alike: bool,
        lowest: float,
        goal: float,
    ) -> None:
        self._annealer, self._rng, self._alike = annealer, rng, alike
        self._lowest, self._goal, self._wanted_gain, self._failures = lowest, goal, _LEAST_GAIN, 0

    def run(self, candidates: Sequence[Candidate], work: int, should_stop: Callable[[], bool]) -> None:
        """Give each run to the candidate that has failed least often and least badly."""
        stops = int(candidates[0].start.routes["stops"].sum())
        share = int(min(_WORK_A_STOP * stops, work // _FEWEST_RUNS))
        spent, gained, end, grace = 0, 0, work * (_OVERTIME if math.isinf(self._lowest) else 1), _GRACE
        while spent < end and beats(self._goal, self._lowest):
            grace -= should_stop()
            if grace < 0 or (
                self._lowest < math.inf and (grace < _GRACE or spent - gained > _PATIENCE * work)
            ):
                return
            candidate = min(candidates, key=lambda one: one.failures and one.failures * (one.penalty + 2))
            before = self._lowest
            spent += self._advance(candidate, share) + _RUN_OVERHEAD
            if self._lowest < before:
                gained, end = spent, min(end, spent + work)

    def _advance(self, candidate: Candidate, work: int) -> int:
        """Make one run, which goes on from the last or begins afresh, and return its work."""
        stuck = candidate.failures > 1 and self._lowest < math.inf
        afresh = stuck and self._rng.random() < _AFRESH[candidate.penalty <= self._annealer.margin + 1]
        plan = candidate.plan
        if afresh:
            plan = (candidate.best if candidate.best and self._rng.random() < 0.5 else candidate.start).copy()
        plan, value = self._aimed(candidate, plan, afresh)
        seed = int(self._rng.integers(2**31))
        end, penalty = self._annealer.run(
            plan, work, seed, value=value, ends_when_clear=self._alike, free_spacing=candidate.free_spacing
        )
        if beats(end.value, candidate.value):
            candidate.best, candidate.value = end.best, end.value
        if beats(end.value, self._lowest):
            self._lowest, self._wanted_gain = end.value, min(2 * self._wanted_gain, _MOST_GAIN)
            candidate.plan, candidate.failures, candidate.penalty = end.best.copy(), 0, 0
        else:
            self._fail(candidate, plan, penalty, afresh)
        return end.work

    def _fail(self, candidate: Candidate, plan: Walks, penalty: int, afresh: bool) -> None:
        self._wanted_gain, self._failures = max(self._wanted_gain / 4, _LEAST_GAIN), self._failures + 1
        candidate.failures += 1
        if not afresh or penalty <= candidate.penalty:
            candidate.plan, candidate.penalty = plan, penalty

    def _aimed(self, candidate: Candidate, plan: Walks, afresh: bool) -> tuple[Walks, float]:
        """Return the plan at the spacing that is worth trying next, and its estimate."""
        annealer, floor = self._annealer, self._annealer.floor
        if math.isinf(self._lowest):
            if self._failures and (factor := self._loosest(candidate) / plan.total_ticks) > 1:
                plan = self._scaled(plan, factor)
            return plan, annealer.estimate(plan)
        value = annealer.estimate(plan)
        if candidate.free_spacing or (not self._alike and self._rng.random() < 0.5):
            return plan, value
        aim = floor + (self._lowest - floor) * (1 - self._wanted_gain)
        # The value is only roughly in proportion to the spacing, so the steps are bounded, and repeated.
        if floor < value < aim and (afresh or candidate.failures):
            plan = self._scaled(plan, min((aim - floor) / (value - floor), 4))
            value = annealer.estimate(plan)
        for _ in range(3):
            if value >= self._lowest and value > floor:
                plan = self._scaled(plan, max((aim - floor) / (value - floor), 0.7))
                value = annealer.estimate(plan)
        return plan, value

    def _loosest(self, candidate: Candidate) -> float:
        """Return the ticks of all laps for the next try. They grow until one agent could move at a time."""
        start = candidate.start
        agents, stops = len(start.agents), int(start.routes["stops"].sum())
        most = min(
            agents * (start.total_ticks + stops * (self._annealer.margin + 1)), _MOST_WAITING // agents
        )
        return start.total_ticks + min(
            _LOOSENING * start.total_ticks * math.pow(self._failures, _LOOSENING_POWER), most
        )

    def _scaled(self, plan: Walks, factor: float) -> Walks:
        return self._annealer.respaced(plan, factor, self._rng)
