"""The search over starts and spacings: loosen until a timetable has no trouble, and then squeeze it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.clearance.annealer import Annealer, RunEnd
from ftrv_pipeline.routing.clearance.conveyors import SIZE, Conveyors, respaced

_WORK_A_STOP, _FEWEST_RUNS = 2500, 24
"""A run tries some tens of edits for each stop, unless the work would then allow fewer runs."""
_AFRESH = {True: 0.85, False: 0.4}
"""The share of a failing strand's runs that begin again, with the spare time put where it is sore. It is by
whether less than a conflict's worth of trouble is left, which is the sign of a bottleneck."""
_RUN_OVERHEAD = 30_000
"""The work that the interpreter adds to a run."""
_PATIENCE = 0.5
"""The share of the work after which the search ends if it has not brought a better timetable."""
_OVERTIME = 5
"""The work is multiplied by this at most, since it counts only from the first timetable that is found."""
_GRACE = 12
"""The runs that are still made when asked to stop, if there is nothing to return."""
_LOOSENING, _HASTE = 0.04, 1.6
"""Until a timetable is found, laps get this much more time, times the failures to this power. Most maps need
little, and a crowded one needs much, in steps small enough that the runs build on each other."""
_MOST_WAITING = 2_000_000
"""Ticks, over all agents' laps. Each is a rule of the strategy."""
_LEAST_SQUEEZE, _MOST_SQUEEZE = 0.002, 0.25
"""How far under the best value a run aims. A success doubles it, and a failure cuts it to a quarter."""


@dataclass(eq=False)
class Strand:
    """One start, and what has come of it."""

    start: Conveyors
    elastic: bool
    """Whether its groups have spacings of their own, which the annealing chooses."""
    plan: Conveyors
    best: Conveyors | None = None
    value: float = math.inf
    failures: int = 0
    """The runs since it last found the best timetable."""
    trouble: float = math.inf
    """What `plan` was left with."""


class Squeezer:
    """Seeks timetables whose estimates are under `lowest`, until one reaches `goal`.

    Where targets are `alike`, the spacing decides the value, and a run need only get rid of the trouble.
    `fits` may turn a timetable down, and says what work that took.
    """

    def __init__(
        self,
        annealer: Annealer,
        rng: np.random.Generator,
        fits: Callable[[Conveyors], tuple[bool, int]],
        *,
        alike: bool,
        lowest: float,
        goal: float,
    ) -> None:
        self._annealer, self._rng, self._fits, self._alike = annealer, rng, fits, alike
        self._lowest, self._goal, self._squeeze, self._failures = lowest, goal, _LEAST_SQUEEZE, 0

    def run(self, strands: Sequence[Strand], work: int, should_stop: Callable[[], bool]) -> None:
        """Give each run to the strand that has failed least often and least badly."""
        stops = int(strands[0].start.groups[:, SIZE].sum())
        share = int(min(_WORK_A_STOP * stops, work // _FEWEST_RUNS))
        spent, gained, end, grace = 0, 0, work * (_OVERTIME if math.isinf(self._lowest) else 1), _GRACE
        while spent < end and beats(self._goal, self._lowest):
            grace -= should_stop()
            if grace < 0 or (
                self._lowest < math.inf and (grace < _GRACE or spent - gained > _PATIENCE * work)
            ):
                return
            strand = min(strands, key=lambda one: one.failures and one.failures * (one.trouble + 2))
            before = self._lowest
            spent += self._advance(strand, share) + _RUN_OVERHEAD
            if self._lowest < before:
                gained, end = spent, min(end, spent + work)

    def _advance(self, strand: Strand, work: int) -> int:
        """One run, which goes on from the last or begins afresh. Returns its work."""
        stuck = strand.failures > 1 and self._lowest < math.inf
        afresh = stuck and self._rng.random() < _AFRESH[strand.trouble <= self._annealer.margin + 1]
        plan = strand.plan
        if afresh:
            plan = (strand.best if strand.best and self._rng.random() < 0.5 else strand.start).copy()
        plan, value = self._aimed(strand, plan, afresh)
        seed = int(self._rng.integers(2**31))
        end = self._annealer.run(plan, work, seed, value=value, hasty=self._alike, elastic=strand.elastic)
        fits, checking = self._fits(end.best) if beats(end.value, strand.value) else (False, 0)
        if fits:
            strand.best, strand.value = end.best, end.value
        if fits and beats(end.value, self._lowest):
            self._lowest, self._squeeze = end.value, min(2 * self._squeeze, _MOST_SQUEEZE)
            strand.plan, strand.failures, strand.trouble = end.best.copy(), 0, 0
        else:
            self._fail(strand, plan, end, afresh)
        return end.work + checking

    def _fail(self, strand: Strand, plan: Conveyors, end: RunEnd, afresh: bool) -> None:
        self._squeeze, self._failures = max(self._squeeze / 4, _LEAST_SQUEEZE), self._failures + 1
        strand.failures += 1
        if not afresh or end.trouble <= strand.trouble:
            strand.plan, strand.trouble = plan, end.trouble

    def _aimed(self, strand: Strand, plan: Conveyors, afresh: bool) -> tuple[Conveyors, float]:
        """The timetable at the spacing that is worth trying next, and its estimate."""
        annealer, floor = self._annealer, self._annealer.floor
        if math.isinf(self._lowest):
            if self._failures and (factor := self._loosest(strand) / plan.ticks) > 1:
                plan = self._scaled(plan, factor)
            return plan, annealer.estimate(plan)
        value = annealer.estimate(plan)
        if strand.elastic or (not self._alike and self._rng.random() < 0.5):
            return plan, value
        aim = floor + (self._lowest - floor) * (1 - self._squeeze)
        # The value is only roughly in proportion to the spacing, so the steps are bounded, and repeated.
        if floor < value < aim and (afresh or strand.failures):
            plan = self._scaled(plan, min((aim - floor) / (value - floor), 4))
            value = annealer.estimate(plan)
        for _ in range(3):
            if value >= self._lowest and value > floor:
                plan = self._scaled(plan, max((aim - floor) / (value - floor), 0.7))
                value = annealer.estimate(plan)
        return plan, value

    def _loosest(self, strand: Strand) -> float:
        """The ticks of all laps for the next try. It goes up to enough for one agent to move at a time."""
        start = strand.start
        agents, stops = start.agents, int(start.groups[:, SIZE].sum())
        most = min(agents * (start.ticks + stops * (self._annealer.margin + 1)), _MOST_WAITING // agents)
        return start.ticks + min(_LOOSENING * start.ticks * math.pow(self._failures, _HASTE), most)

    def _scaled(self, plan: Conveyors, factor: float) -> Conveyors:
        return respaced(self._annealer.roads, plan, factor, self._annealer.soreness, self._rng)
