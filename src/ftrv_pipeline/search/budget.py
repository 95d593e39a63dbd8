"""The budget of the descents in territories, and the settings that steer all descents."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from ftrv_pipeline.base.budget import Budget, Stage
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.synthesis.incumbent import Incumbent

Tag = TypeVar("Tag")

# Each step of a batch costs this many reference seconds in Python, besides the compiled loss.
_INTERPRETER_SECONDS = 4e-5
# This many attempts are under way at once, so at most this many threads are kept busy.
_AHEAD = 8
# Removing the unlikely moves after a descent costs about this many steps, plus these reference seconds.
_ROUNDING_STEPS, _ROUNDING_SECONDS = 20, 4e-3
# The steps that follow it have fewer moves, and cost about this share of a full step.
_POLISHING = 0.5


class SearchSettings(NamedTuple):
    """The arguments of `Search` that steer the descents."""

    restarts: int | None
    steps: int | None
    effort: float
    symmetric: bool


class DescentBudget(Budget):
    """A budget that runs descents and counts their cost.

    It is the first `share` of a search that may spend `seconds` reference seconds in all. If the user has
    set `optimiser.restarts`, it counts descents instead, and the seconds only tell which spaces cost too
    much.
    """

    def __init__(
        self, seconds: float, share: float, settings: SearchSettings, runner: Runner, incumbent: Incumbent
    ) -> None:
        began = incumbent.time_spent
        super().__init__(
            (settings.restarts or seconds) * share,
            incumbent.over,
            lambda: (incumbent.time_spent - began) / max(1 - began, 1e-9) / share,
        )
        self.settings, self.incumbent, self._runner = settings, incumbent, runner
        self.seconds, self._share = seconds * share, share

    def stage(self, until: float, idle_share: float, idle_rounds: int) -> Stage:
        """Return a stopping rule. A number of `optimiser.restarts` is carried out even without a gain."""
        if self.settings.restarts:
            return Stage(self, until)
        return Stage(self, until, idle_share, idle_rounds * self.settings.effort)

    def fitted(self, schedule: Schedule) -> Schedule:
        """Return the schedule with the user's number of steps, if there is one."""
        return schedule._replace(steps=self.settings.steps or schedule.steps)

    def charge(self, seconds: float, descents: int = 0) -> None:
        """Count work that took these reference seconds and held this many descents."""
        self.spend(descents if self.settings.restarts else seconds)

    def descend(self, attempts: Iterable[tuple[Tag, Attempt]]) -> Iterator[tuple[Tag, Outcome]]:
        """Run the attempts, the costliest first, and yield each outcome with the tag of its attempt."""
        priced = [((tag, step_cost(one.iterates[0].support), one), one) for tag, one in attempts]
        priced.sort(key=lambda pair: -pair[0][1])
        for (tag, cost, attempt), outcome in self._runner.run(priced, _AHEAD):
            count = len(attempt.iterates)
            full = min(count * attempt.schedule.steps, outcome.steps)
            in_kernels = cost * (full + _POLISHING * (outcome.steps - full) + count * _ROUNDING_STEPS)
            in_python = _INTERPRETER_SECONDS * outcome.steps / count + count * _ROUNDING_SECONDS
            self.charge(in_kernels + in_python, count)
            self.incumbent.advance(outcome.steps, outcome.losses, min(self.used, 1.0) * self._share)
            yield tag, outcome
