"""The budget of the descents in territories, and the settings that steer all descents.

It is the `Budget` of `base/budget.py`, with the price of a descent added.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ftrv_pipeline.base.budget import Budget, StoppingRule
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.synthesis.context import Context

Task = tuple[Callable[[Outcome], None], Attempt]
"""An attempt, after the function that takes its outcome."""

ENDLESS = 10**12
"""A budget of more descents or seconds than this is never spent, and its arithmetic could overflow."""

# Each step of a batch costs this many reference seconds in Python, besides the compiled loss.
_INTERPRETER_SECONDS = 4e-5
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
        self, seconds: float, share: float, settings: SearchSettings, runner: Runner, context: Context
    ) -> None:
        incumbent, began = context.incumbent, context.incumbent.time_spent
        super().__init__(
            (settings.restarts or seconds) * share,
            incumbent.over,
            lambda: (incumbent.time_spent - began) / max(1 - began, 1e-9) / share,
        )
        self.settings, self.incumbent, self.rng, self._runner = settings, incumbent, context.rng, runner
        self.seconds, self._share = seconds * share, share

    def stopping_rule(self, until: float, idle_share: float, idle_rounds: int) -> StoppingRule:
        """Return the rule for a stage. Under `optimiser.restarts`, no stage ends for lack of gain."""
        if self.settings.restarts:
            return StoppingRule(self, until)
        return StoppingRule(self, until, idle_share, idle_rounds * self.settings.effort)

    def charge(self, seconds: float, descents: int = 0) -> None:
        """Count work that took these reference seconds and held this many descents."""
        self.spend(descents if self.settings.restarts else seconds)

    def descend(self, tasks: Iterable[Task]) -> None:
        """Run the attempts and hand on their outcomes. The costliest go first, to keep the threads busy."""
        ordered = sorted(tasks, key=lambda task: -step_cost(task[1].iterates[0].support))
        for (take, attempt), outcome in self._runner.run((task, task[1]) for task in ordered):
            self.charge(_reference_seconds(attempt, outcome), len(attempt.iterates))
            self.incumbent.advance(outcome.steps, outcome.losses, min(self.used, 1.0) * self._share)
            take(outcome)


def _reference_seconds(attempt: Attempt, outcome: Outcome) -> float:
    count = len(attempt.iterates)
    exploring = min(count * attempt.schedule.steps, outcome.steps)
    steps = exploring + _POLISHING * (outcome.steps - exploring) + count * _ROUNDING_STEPS
    in_python = _INTERPRETER_SECONDS * outcome.steps / count + count * _ROUNDING_SECONDS
    return steps * step_cost(attempt.iterates[0].support) + in_python
