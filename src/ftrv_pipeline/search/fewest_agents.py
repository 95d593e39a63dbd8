"""`agent.count=auto`: the fewest agents for which a plan that keeps the intervals is found.

The longest gap falls about as one over the number of agents. So each trial predicts the count from how far
the last one missed, as the secant method does, and a few trials close in on it. The proved bound is found in
the same way, with the lower bound in place of a plan.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ftrv_pipeline.base.errors import NoPlanError, TooLargeError
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.problem import MAX_AGENTS, Problem
from ftrv_pipeline.synthesis.result import Result

_ROUNDING = 1e-9
"""A bound that passes 1 by less than this proves nothing, since it may do so by floating-point error."""
_CHANCE_OF_A_MISS = "max(MISS(v,faults,interval(v) - tick) for v in targets)"
"""A plan keeps the intervals exactly if this is 0."""
_TRUSTED_MISSES = 2
"""After so many trials with too few agents the prediction is in doubt, and the steps double as well."""


def fewest_possible(problem: Problem, seconds: float) -> int:
    """Return a number of agents such that it is proved that fewer cannot keep the intervals.

    The bound of each trial may take `seconds`.
    """

    def by_mean(count: int) -> float:
        return (lower_bound(problem.with_count(count), seconds) or 0.0) - _ROUNDING

    def by_chance(count: int) -> float:
        """Agents that miss with a chance p make about the share 1 - p of the visits that are needed."""
        late = replace(
            problem.with_count(count), objective=replace(problem.objective, formula=_CHANCE_OF_A_MISS)
        )
        in_time = 1 - (lower_bound(late, seconds) or 0.0) + _ROUNDING
        return 1 / in_time

    fewest = _least_count(by_mean, problem.objective.faults + 1)
    if fewest is not None and problem.objective.faults:
        # With faults, more is proved from the chance of a miss, unless its deadline passes a size limit.
        with suppress(TooLargeError):
            fewest = _least_count(by_chance, fewest)
    if fewest is None:
        raise NoPlanError(
            f"No plan is possible: it is proved that not even {MAX_AGENTS} agents can keep the intervals."
            " Raise graph.interval or graph.speed, or name fewer targets."
        )
    return fewest


def fewest_found(
    problem: Problem, fewest: int, solve: Callable[[Problem], Result], is_over: Callable[[], bool]
) -> Result:
    """Return the result for the fewest agents that keep the intervals, from `fewest` on.

    Once the search `is_over`, the best result so far is returned, even if it misses the intervals.
    """
    results: dict[int, Result] = {}
    errors: dict[int, Exception] = {}

    def ratio(count: int) -> float:
        if results and is_over():
            return 0.0
        try:
            results[count] = solve(problem.with_count(count))
        except (NoPlanError, TooLargeError) as error:
            errors[count] = error
            # More agents need less memory. Any other obstacle only grows, so the search turns back.
            return math.inf if isinstance(error, NoPlanError) and problem.agents.caps else 0.0
        return _ratio(results[count])

    _least_count(ratio, fewest)
    best = min(results.values(), key=lambda one: (max(_ratio(one), 1.0), one.agents), default=None)
    if best is not None and (best.kept or is_over()):
        return best
    nearest = f" The nearest plan has {best.agents} agents. {_check(best).sentence}" if best else ""
    obstacle = f" With {min(errors)}: {errors[min(errors)]}" if errors else ""
    raise NoPlanError(
        f"No number of agents was found that keeps the intervals.{nearest}{obstacle} Raise the intervals of"
        " those targets, or set agent.count to a number to get the best plan for it."
    )


def _check(result: Result) -> IntervalCheck:
    assert result.evaluation.intervals is not None
    return result.evaluation.intervals


def _ratio(result: Result) -> float:
    """Return how far a plan is from keeping the intervals: at most 1 if it does."""
    check = _check(result)
    return min(check.ratio, 1.0) if check.kept else check.ratio


def _least_count(ratio: Callable[[int], float], first: int) -> int | None:
    """Return the least count from `first` on whose `ratio` is at most 1, if that falls as the count grows."""
    too_few, enough, count, misses = first - 1, MAX_AGENTS + 1, first, 0
    while enough - too_few > 1:
        if (found := ratio(count)) <= 1:
            enough = count
        else:
            too_few, misses = count, misses + 1
        guess = math.ceil(count * found) if found < math.inf else 2 * count
        if found > 1 and misses > _TRUSTED_MISSES:
            guess = max(guess, count + 2 ** (misses - _TRUSTED_MISSES))
        count = min(max(guess, too_few + 1), enough - 1)
    return enough if enough <= MAX_AGENTS else None
