"""An attempt: a batch of descents that run together, each from its own start.

Each descent explores with gradient steps, and rounds the unlikely moves to zero. A promising result is then
polished by finer steps on the moves that remain, and rounded again.

The loss stands in for the maximum by a power mean over the states, weighted by the time spent in each. Its
*order* says how near it is to the maximum, and its *gap* is the weight that states keep once they are
abandoned. A schedule moves both, and the learning rate, over the steps of a descent.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.rounding import Rounded, best_of, cut, snapped
from ftrv_pipeline.descent.spaces.space import Point
from ftrv_pipeline.descent.steps import Iterate, Schedule, descend

EXPLORE = Schedule(300, order=(20, 60), gap=(1e-4, 1e-14), rate=(0.15, 0.1))
"""This schedule finds which moves matter. At lower orders, strategies collapse into fixed routes.

The gap must fall as the order rises, or the abandoned states would set the loss.
"""
POLISH = Schedule(150, order=(60, 1500), gap=(1e-5, 1e-6), rate=(0.1, 0.005))
"""This schedule evens out the worst cases on the moves that are left, to about a thousandth of the value."""
FINISH = Schedule(400, order=(1000, 100_000), gap=(1e-6, 1e-7), rate=(0.01, 0.0001), polished=False)
"""This schedule finds the last digits of the winner. Its rate is too low to leave the optimum."""

# A polish may free further moves to be cut. It is repeated so many times, while it gains this share.
_POLISHES, _WORTH_REPEATING = 3, 1e-3
# Polishing seldom gains more than this share, so what trails by more is left as it is.
_MOST_FROM_POLISHING = 0.05


class Attempt(NamedTuple):
    """Starts that descend as one batch."""

    iterates: tuple[Iterate, ...]
    schedule: Schedule
    sharpness: tuple[float, ...]
    """For each start, a factor on the schedule's orders. Which suits a problem cannot be foretold."""
    rival: float
    """The best value so far. What ends far above it is not polished."""


class Outcome(NamedTuple):
    """What an attempt found from each start, and what it took."""

    points: tuple[Point | None, ...]
    steps: int
    losses: Floats
    """The least loss in the batch along the first schedule."""
    seconds_per_step: float
    """Processor time for one step of one start in the first schedule."""


def carry_out(attempt: Attempt, should_stop: Callable[[], bool]) -> Outcome:
    """Make the attempt. Once `should_stop` returns True, the strategies are rounded as they then stand."""
    began = time.thread_time()
    iterates, steps, history = descend(attempt.iterates, attempt.schedule, should_stop, attempt.sharpness)
    pace = (time.thread_time() - began) / max(steps, 1)
    best = [best_of(cut(iterate)) for iterate in iterates]
    rival = min([attempt.rival, *(one.value for one in best if one)])
    # These results are still being polished, under the numbers of their starts.
    active = {
        at: one
        for at, one in enumerate(best)
        if one and one.value <= rival + _MOST_FROM_POLISHING * abs(rival) and attempt.schedule.polished
    }
    for _ in range(_POLISHES):
        active = {at: one for at, one in active.items() if not one.iterate.support.deterministic}
        if not active or should_stop():
            break
        iterates, more, _ = descend([one.iterate for one in active.values()], POLISH, should_stop)
        steps += more
        for (at, old), iterate in zip(list(active.items()), iterates, strict=True):
            best[at] = active[at] = new = _better(old, best_of([*snapped(iterate), *cut(iterate)]))
            if old.value - new.value < _WORTH_REPEATING * abs(old.value):
                del active[at]
    points = tuple(one.point if one else None for one in best)
    return Outcome(points, steps, history, pace)


def _better(old: Rounded, new: Rounded | None) -> Rounded:
    return new if new and new.value < old.value else old
