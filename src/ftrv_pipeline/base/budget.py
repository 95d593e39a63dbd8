"""The budget of a search: how much work it may do, how much it has done, and when a stage should end.

Work is counted and never timed, so that a seed fixes the result on every machine. Its usual unit is the
*reference second*: each step of a search says how long it would take on the core on which the estimates
were fitted. A budget can also count whole descents.
"""

import math
from collections.abc import Callable

from ftrv_pipeline.base.comparison import beats

NOTICEABLE = 2e-3
"""A gain below this share of the value is kept, but it is no reason to go on searching."""

# Callbacks come at most once in this many reference seconds, so that they cost next to nothing.
_SHORTEST_INTERVAL = 0.1
# A stage ends after this many rounds in a row that spent nothing, since it could otherwise go on for ever.
_MOST_EMPTY_ROUNDS = 50


class Budget:
    """An amount of work that may be spent, and the count of what has been spent.

    Args:
        total: The work that may be spent. The steps of the search keep to it by asking `lasts`.
        should_stop: Returns True once the search must end early, as after Ctrl-C.
        time_used: Under a time limit, returns the share of this budget's time that has passed.
    """

    def __init__(
        self,
        total: float = math.inf,
        should_stop: Callable[[], bool] = lambda: False,
        time_used: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self.total, self.should_stop, self._time_used = total, should_stop, time_used
        self.spent = self._given_up = self._stage_end = 0.0
        self._callbacks: list[tuple[float, float, Callable[[], None]]] = []

    @property
    def used(self) -> float:
        """The share of the budget that is spent or given up, or the share of its time if that is more."""
        return max((self.spent + self._given_up) / self.total, self._time_used())

    def lasts(self, until: float = 1.0) -> bool:
        """Return whether the search goes on and has used less than the share `until` of the budget."""
        return self.used < until and not self.should_stop()

    def begin(self, work: float) -> None:
        """Set `work` aside for the next stage. What the stage before it did not spend is given up."""
        self._given_up = max(self._given_up, self._stage_end - self.spent)
        self._stage_end += work

    def every(self, work: float, callback: Callable[[], None]) -> None:
        """Call `callback` each time that this much more work has been spent."""
        work = max(work, _SHORTEST_INTERVAL)
        self._callbacks.append((self.spent + work, work, callback))

    def spend(self, work: float) -> None:
        """Count work that has been done, and call the callbacks that are due."""
        self.spent += work
        for number, (due, interval, callback) in enumerate(self._callbacks):
            if self.spent >= due:
                self._callbacks[number] = self.spent + interval, interval, callback
                callback()


class StoppingRule:
    """The stopping rule of a loop that lowers a value in rounds: `while rule.goes_on(value): ...`.

    Args:
        budget: The budget that the rounds spend.
        until: The loop ends when this share of the budget is used. Its first round is made in any case.
        idle_share: It also ends when this share of the budget has brought no noticeable gain.
        idle_rounds: It also ends when this many rounds have brought no noticeable gain.
    """

    def __init__(
        self, budget: Budget, until: float = 1.0, idle_share: float = math.inf, idle_rounds: float = math.inf
    ) -> None:
        self._budget, self._until = budget, until
        self._idle_share, self._idle_rounds = idle_share, idle_rounds
        self._value, self._used_at_gain = math.inf, budget.used
        self._idle, self._empty, self._spent = -1, 0, -1.0

    def goes_on(self, value: float) -> bool:
        """Return whether to make another round."""
        budget, is_first = self._budget, self._spent < 0
        self._empty = self._empty + 1 if budget.spent == self._spent else 0
        self._idle, self._spent = self._idle + 1, budget.spent
        if beats(value, self._value, NOTICEABLE):
            self._value, self._used_at_gain, self._idle = value, budget.used, 0
        stalled = self._idle >= self._idle_rounds or budget.used - self._used_at_gain > self._idle_share
        if stalled or self._empty >= _MOST_EMPTY_ROUNDS:
            return False
        return budget.lasts(1.0 if is_first else self._until)
