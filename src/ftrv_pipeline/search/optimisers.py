"""The protocol of an optimiser, and the settings of the three that are built in.

Each of them imports its engine inside `run`, so that checking a config loads neither torch nor numba.
"""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ftrv_pipeline.base.checks import flag, positive, refuse, whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.jit.compiling import compiling_ahead, off_the_clock
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.inspections import as_planned
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.suitability import suited_start

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.context import Context


class Optimiser(Protocol):
    """An optimiser is any object with a method `run`.

    If it also has an attribute `time_limit`, in seconds, then `context.should_stop()` keeps to that limit.
    """

    def run(self, problem: Problem, context: "Context") -> None:
        """Hand strategies for `problem` to `context.offer`, until done or `context.should_stop()`."""


@contextmanager
def _compiling_for_descents() -> Iterator[None]:
    """Let a second process compile the loss on a first run, while this one compiles the exact values."""
    with compiling_ahead("ftrv_pipeline.descent.warm_up") as started:
        if started:
            with off_the_clock():
                from ftrv_pipeline.descent.warm_up import compile_values

                compile_values()
        yield


def _check(settings: object, counts: tuple[str, ...], amounts: tuple[str, ...]) -> None:
    """Refuse settings that are not positive, and store the `counts` as whole numbers."""
    for key in (*counts, *amounts):
        if (value := getattr(settings, key)) is not None or getattr(type(settings), key) is not None:
            if key in counts:
                object.__setattr__(settings, key, whole(f"optimiser.{key}", value))
            positive(f"optimiser.{key}", value)


@dataclass(frozen=True, kw_only=True)
class Search:
    """The default optimiser. It plans fixed routes, and improves on them by gradient descents.

    Args:
        restarts: The number of descents. None scales it with the problem.
        steps: Gradient steps in one descent. None leaves it to the search.
        effort: Multiplies the default budget.
        time_limit: Seconds after which the best strategy so far is returned.
        symmetric: Descend only over strategies that treat the agents alike, which narrows the search.
        start: A strategy, a `Result` or the path of a strategy.json to go on from. The result is never worse.

    Raises:
        FtrvError: A budget is not a positive number.
    """

    restarts: int | None = None
    steps: int | None = None
    effort: float = 1.0
    time_limit: float | None = None
    symmetric: bool = False
    start: Strategy | str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        _check(self, ("restarts", "steps"), ("effort", "time_limit"))
        flag("optimiser.symmetric", self.symmetric)
        object.__setattr__(self, "start", getattr(self.start, "strategy", self.start))
        if not isinstance(self.start, Strategy | str | os.PathLike | None):
            refuse("optimiser.start", self.start, "the path of a strategy.json")

    def start_for(self, problem: Problem) -> Strategy | None:
        """Return the start on the problem's graph, or raise an `FtrvError` that says what does not fit.

        A start that takes a closed lane gets a detour. If none fits, there is no start.
        """
        from ftrv_pipeline.formats.strategy_file import load_strategy

        if self.start is None:
            return None
        if problem.agents.is_auto:
            raise InputError("optimiser.start is a plan for so many agents. Set agent.count to that number.")
        problem = problem.patrolled
        if isinstance(self.start, Strategy):
            return suited_start(problem, self.start, "optimiser.start")
        try:
            saved = load_strategy(os.path.expanduser(self.start))  # noqa: PTH111
        except InputError as error:
            raise InputError(f"optimiser.start: {error}") from None
        return suited_start(problem, saved, f"optimiser.start ({self.start})")

    def run(self, problem: Problem, context: "Context") -> None:
        """Search as `docs/method.md` describes."""
        start = self.start_for(problem)
        if start is None and self.start is not None:
            logging.getLogger(__name__).warning(
                "optimiser.start takes a closed lane, and no detour fits. The search starts afresh."
            )
        if start is not None and problem.graph.dwell:
            context.consider(start)
            start = as_planned(start, problem.planning.graph)
        with _compiling_for_descents():
            with off_the_clock():
                from ftrv_pipeline.search.budget import SearchSettings
                from ftrv_pipeline.search.default import SearchMethod
            settings = SearchSettings(self.restarts, self.steps, self.effort, self.symmetric)
            SearchMethod(context, settings).run(start)


@dataclass(frozen=True, kw_only=True)
class Routes:
    """The optimiser that gives fixed routes only.

    Args:
        effort: Multiplies the default budget.
        time_limit: Seconds after which the best routes so far are returned.

    Raises:
        FtrvError: A budget is not a positive number.
    """

    effort: float = 1.0
    time_limit: float | None = None

    def __post_init__(self) -> None:
        _check(self, (), ("effort", "time_limit"))

    def run(self, problem: Problem, context: "Context") -> None:
        """Plan routes as `docs/routes.md` describes."""
        context.plan_routes(self.effort, time_share=1.0, compete=True)
        context.require_plan(", or use optimiser=search")


@dataclass(frozen=True, kw_only=True)
class Paper:
    """Algorithm 1 of the paper.

    Args:
        restarts: The number of random starts.
        steps: Gradient steps from each.
        learning_rate: The learning rate of Adam.
        time_limit: Seconds after which the best strategy so far is returned.

    Raises:
        FtrvError: A budget is not a positive number.
    """

    restarts: int = 1
    steps: int = 600
    learning_rate: float = 0.1
    time_limit: float | None = None

    def __post_init__(self) -> None:
        _check(self, ("restarts", "steps"), ("learning_rate", "time_limit"))

    def run(self, problem: Problem, context: "Context") -> None:
        """Descend as `docs/method.md` describes."""
        with _compiling_for_descents():
            with off_the_clock():
                from ftrv_pipeline.search.algorithm_one import PaperMethod, PaperSettings
            settings = PaperSettings(self.restarts, self.steps, self.learning_rate)
            PaperMethod(context.incumbent.problem, settings).run(context)


OPTIMISERS: Mapping[str, type[Optimiser]] = {"search": Search, "routes": Routes, "paper": Paper}
"""The built-in optimisers, by the names that `optimiser=` takes."""
