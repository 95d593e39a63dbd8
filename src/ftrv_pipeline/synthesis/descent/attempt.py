"""One try at a good strategy from each of some starts: descend, cut, polish, and cut again."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Floats
from ftrv_pipeline.synthesis.descent.rounding import Rounded, best_of, cut, snapped
from ftrv_pipeline.synthesis.descent.steps import Iterate, Schedule, descend
from ftrv_pipeline.synthesis.spaces.space import Point

EXPLORE = Schedule(300, order=(20, 60), gap=(1e-3, 1e-5), rate=(0.15, 0.1))
POLISH = Schedule(150, order=(60, 1500), gap=(1e-5, 1e-6), rate=(0.1, 0.005))
FINISH = Schedule(400, order=(1000, 100_000), gap=(1e-6, 1e-7), rate=(0.01, 0.0001))
_POLISHES = 3
_WORTH_REPEATING = 1e-3
_HOPELESS = 0.05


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
    """The least loss in the batch at each step of the first schedule."""
    seconds_per_step: float
    """Processor time for one step of one start in the first schedule."""


def carry_out(attempt: Attempt, should_stop: Callable[[], bool]) -> Outcome:
    """Once `should_stop` returns True, the starts are cut as they then stand."""
    began = time.thread_time()
    iterates, history = descend(attempt.iterates, attempt.schedule, should_stop, attempt.sharpness)
    steps, pace = history.size, (time.thread_time() - began) / max(history.size, 1)
    best = [best_of(cut(iterate)) for iterate in iterates]
    rival = min([attempt.rival, *(one.value for one in best if one)])
    active = {
        at: one
        for at, one in enumerate(best)
        if one and one.value <= rival + _HOPELESS * abs(rival) and attempt.schedule != FINISH
    }
    for _ in range(_POLISHES):
        active = {at: one for at, one in active.items() if not one.iterate.support.deterministic}
        if not active or should_stop():
            break
        iterates, losses = descend([one.iterate for one in active.values()], POLISH, should_stop)
        steps += losses.size
        for (at, old), iterate in zip(list(active.items()), iterates, strict=True):
            best[at] = active[at] = new = _better(old, best_of([*snapped(iterate), *cut(iterate)]))
            if old.value - new.value < _WORTH_REPEATING * abs(old.value):
                del active[at]
    points = tuple(one.point if one else None for one in best)
    return Outcome(points, steps, np.min(history, axis=1), pace)


def _better(old: Rounded, new: Rounded | None) -> Rounded:
    return new if new and new.value < old.value else old
