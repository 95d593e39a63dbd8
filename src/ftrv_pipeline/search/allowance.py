"""The work that a search may do, and when a stage has stopped gaining. Work is counted, and never timed."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.synthesis.incumbent import Incumbent

Tag = TypeVar("Tag")

NOTICEABLE = 2e-3
"""A smaller share of the value is no gain that is worth waiting for."""
INTERPRETER_SECONDS = 4e-5
"""Reference seconds for a step of a batch, besides the compiled loss."""

# Attempts that are under way at once, and so the most threads that are kept busy.
_AHEAD = 8
# The cuts after a descent cost about as much as so many steps, and these reference seconds.
_CUTTING_STEPS, _CUTTING_SECONDS = 20, 4e-3
# A step that polishes is on a cut chain, and costs about this share of a full one.
_POLISHING = 0.5
# Whatever the budget, a stage ends after so many rounds in a row that bring nothing new to descend in.
_ROUNDS_IN_VAIN = 50


class SearchSettings(NamedTuple):
    """The arguments of `Search` that steer the descents."""

    restarts: int | None
    steps: int | None
    effort: float
    symmetric: bool


class Allowance:
    """The share from `done[0]` to `done[1]` of a search, whose whole budget is so many reference `seconds`.

    With `optimiser.restarts` it is that share of the descents, and the seconds only say what is too dear.
    """

    def __init__(
        self,
        seconds: float,
        done: tuple[float, float],
        settings: SearchSettings,
        runner: Runner,
        incumbent: Incumbent,
    ) -> None:
        self.settings, self.incumbent, self._runner, self._done = settings, incumbent, runner, done
        self.seconds, self.descents = seconds * (done[1] - done[0]), 0
        self._seconds, self._began = 0.0, incumbent.time_spent

    @property
    def spent(self) -> float:
        """The share that is used up. Under a time limit the clock counts too, so later stages get a turn."""
        (first, last), restarts = self._done, self.settings.restarts
        of_time = (self.incumbent.time_spent - self._began) / max(1 - self._began, 1e-9) * (1 - first)
        work = self.descents / restarts / (last - first) if restarts else self._seconds / self.seconds
        return max(work, of_time / (last - first))

    def lasts(self, until: float = 1.0) -> bool:
        """Whether the search goes on, and less than this share is spent."""
        return self.spent < until and not self.incumbent.over()

    def fitted(self, schedule: Schedule) -> Schedule:
        """The schedule with the user's number of steps."""
        return schedule._replace(steps=self.settings.steps or schedule.steps)

    def charge(self, seconds: float) -> None:
        """Count work other than descents."""
        self._seconds += seconds

    def descend(self, attempts: Iterable[tuple[Tag, Attempt]]) -> Iterator[tuple[Tag, Outcome]]:
        """Carry out the attempts, the dearest first, and count them."""
        priced = [((tag, step_cost(one.iterates[0].support), one), one) for tag, one in attempts]
        priced.sort(key=lambda pair: -pair[0][1])
        for (tag, cost, attempt), outcome in self._runner.run(priced, _AHEAD):
            count = len(attempt.iterates)
            full = min(count * attempt.schedule.steps, outcome.steps)
            self._seconds += cost * (full + _POLISHING * (outcome.steps - full) + count * _CUTTING_STEPS)
            self._seconds += INTERPRETER_SECONDS * outcome.steps / count + count * _CUTTING_SECONDS
            self.descents += count
            done = float(np.interp(self.spent, (0, 1), self._done))
            self.incumbent.advance(outcome.steps, outcome.losses, done)
            yield tag, outcome


class Stage:
    """Rounds of work until the share `until` of the allowance is spent, or they have stopped gaining.

    That is after `rounds` rounds, or the share `work` of the allowance, with no noticeable gain. Both grow
    with `optimiser.effort`. A number of `optimiser.restarts` is carried out, whether it gains or not.
    """

    def __init__(self, allowance: Allowance, until: float, work: float, rounds: int) -> None:
        self._allowance, self._until, self._work, self._rounds = allowance, until, work, rounds
        self._value, self._since = math.inf, allowance.spent
        self._idle = self._in_vain = self._descents = -1

    def goes_on(self, value: float, *, excused: bool = False) -> bool:
        """Whether to make a round, now that the value is this. An `excused` one is made even with no gain."""
        allowance, first = self._allowance, self._descents < 0
        self._in_vain = self._in_vain + 1 if allowance.descents == self._descents else 0
        self._idle, self._descents = self._idle + (not excused), allowance.descents
        if beats(value, self._value, NOTICEABLE):
            self._value, self._since, self._idle = value, allowance.spent, 0
        stalled = self._idle >= self._rounds * allowance.settings.effort
        stalled |= allowance.spent - self._since > self._work
        if (stalled and not excused and not allowance.settings.restarts) or self._in_vain >= _ROUNDS_IN_VAIN:
            return False
        return allowance.lasts(1.0 if first else self._until)
