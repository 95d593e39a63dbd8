"""`synthesise` runs an optimiser on a problem, checks the best strategy and returns its exact values."""

import gc
import logging
import math
import os
import signal
import statistics
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.evaluation.exact import evaluate_ground
from ftrv_pipeline.jit.compiling import clock
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.crowding import crowding_warning
from ftrv_pipeline.routing.clearance.reasons import refuse_impossible
from ftrv_pipeline.search.fewest_agents import fewest_found, fewest_possible
from ftrv_pipeline.search.optimisers import OPTIMISERS, Optimiser, Routes, Search
from ftrv_pipeline.strategies.conflict_words import breach
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.result import Progress, Result

# The garbage collector runs after this many new objects. Python's own figure is 700.
_OBJECTS_A_COLLECTION = 100_000
# Under a time limit with agent.count=auto, the bound for one count gets this share of it. One trial gets this
# share of what is left, since two to four trials are usual.
_BOUND_SHARE, _TRIAL_SHARE = 0.02, 1 / 3
# A time limit must be positive. With this one, a search returns its very first plan.
_LEAST_SECONDS = 1e-3


def synthesise(
    problem: Problem,
    optimiser: Optimiser | None = None,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Result:
    """Find a strategy with a low value.

    Args:
        problem: What to solve.
        optimiser: `Search()` by default; or `Routes`, `Paper`, or any object with `run(problem, context)`.
        seed: With no time limit it fixes the result, whatever the number of threads.
        threads: By default, the cores that the process may use.
        progress: Called with each point of the curve.
        stop: Setting it, like Ctrl-C, returns the best strategy so far.
        checkpoint: A file from which a search that was stopped goes on.
        time_limit: Seconds, for any optimiser. Of this and the optimiser's own, the lower counts.

    Returns:
        The best strategy, its exact values, the lower bound and the value of fixed routes.

    Raises:
        FtrvError: A setting is wrong, the problem is too large, or no strategy with a finite value was found.
            What an optimiser of your own raises passes through.
    """
    checks.instance_of(Problem)("The problem", problem)
    optimiser = Search() if optimiser is None else optimiser
    if isinstance(optimiser, str) and optimiser in OPTIMISERS:
        optimiser = OPTIMISERS[optimiser]()
    if isinstance(optimiser, type) or not callable(getattr(optimiser, "run", None)):
        checks.refuse("The optimiser", optimiser, "an object with run(problem, context), such as Search()")
    if not (progress is None or callable(progress)):
        checks.refuse("progress", progress, "a function that takes a Progress")
    if not (stop is None or all(hasattr(stop, method) for method in ("is_set", "set"))):
        checks.refuse("stop", stop, "a threading.Event")
    limits = {"time_limit": time_limit, "optimiser.time_limit": getattr(optimiser, "time_limit", None)}
    run = _Run(
        checks.at_least(0, checks.whole)("seed", seed),
        checks.optional(checks.at_least(1, checks.whole))("threads", threads) or usable_cores(),
        stop or threading.Event(),
        min((checks.positive(key, x) for key, x in limits.items() if x is not None), default=math.inf),
        progress,
        checks.optional(checks.path)("checkpoint", checkpoint),
    )
    with _ctrl_c_sets(run.stop), _few_collections():
        return (_solve_with_fewest if problem.agents.is_auto else _solve)(problem, optimiser, run)


@dataclass(frozen=True)
class _Run:
    """The checked keywords of `synthesise`."""

    seed: int
    threads: int
    stop: threading.Event
    time_limit: float
    progress: Callable[[Progress], None] | None
    checkpoint: Path | None
    is_trial: bool = False
    """Whether this only tries a count of agents, so that a warning about its fleet would mislead."""


def _solve(whole: Problem, optimiser: Optimiser, run: _Run) -> Result:
    """Run the optimiser off the docks, and prove and evaluate its best strategy on the whole map."""
    problem = whole.patrolled
    refuse_impossible(problem)
    incumbent = Incumbent(problem.planning, run.time_limit, run.stop, run.progress)
    context = Context(problem, incumbent, run.seed, run.threads, run.checkpoint)
    optimiser.run(problem, context)
    # If the clock ended the routes, it has a part in the result, however soon the rest was done.
    late = incumbent.status == "finished" and context.routes_were_cut
    status = "time_limit" if late else incumbent.status
    if (winner := context.winner()) is None:
        raise NoPlanError(_why_nothing(optimiser, context))
    strategy, kind = Strategy(whole.graph, winner[0].teams, problem.agents.clearance), winner[1]
    if conflict := breach(strategy, strategy.clearance):
        raise NoPlanError(f"The plan that was found failed its proof: {conflict}. Try another seed.")
    # Routes that were cut short would flatter the result, so there is then no comparison.
    if context.route_sets is None and not incumbent.interrupted():
        context.plan_routes(time_share=1.0)
        context.route_sets = None if incumbent.interrupted() else context.route_sets
    evaluation, bound = evaluate_ground(strategy, whole.ground, whole.objective.faults), context.bound
    if not run.is_trial and (
        warning := crowding_warning(problem, strategy, evaluation.value, context.smaller_fleet)
    ):
        logging.getLogger(__name__).warning("%s", warning)
    incumbent.value, incumbent.on_map = evaluation.value, None
    incumbent.advance(0, np.zeros(0), 1.0 if status == "finished" else 0.0)
    return Result(
        strategy,
        evaluation,
        kind,
        context.routes_value(),
        bound,
        status,
        incumbent.seconds,
        incumbent.steps,
        statistics.median(incumbent.paces) if incumbent.paces else None,
        tuple(incumbent.curve),
        whole.objective,
    )


def _solve_with_fewest(problem: Problem, optimiser: Optimiser, run: _Run) -> Result:
    """Find the fewest agents that keep the intervals, and return the optimiser's plan for so many.

    The default search tries each count with fixed routes alone. If a randomised plan keeps the intervals
    however its coins fall, then so do the fixed routes that result when each coin always falls one way.
    """
    began = clock()

    def with_time_left(share: float) -> _Run:
        return replace(run, time_limit=max(share * (run.time_limit - (clock() - began)), _LEAST_SECONDS))

    def is_over() -> bool:
        return run.stop.is_set() or clock() - began > run.time_limit

    def trial(counted: Problem) -> Result:
        return _solve(
            counted,
            tried,
            replace(with_time_left(_TRIAL_SHARE), progress=None, checkpoint=None, is_trial=True),
        )

    tried = optimiser
    if isinstance(optimiser, Search):
        optimiser.start_for(problem)
        tried = Routes(effort=optimiser.effort)
    fewest = fewest_possible(problem, _BOUND_SHARE * run.time_limit)
    result = fewest_found(problem, fewest, trial, is_over)
    if tried is not optimiser and not is_over():
        searched = _solve(problem.with_count(result.agents), optimiser, with_time_left(1.0))
        result = searched if searched.kept else result
    status = "stopped" if run.stop.is_set() else "time_limit" if is_over() else result.status
    return replace(result, fewest_agents=fewest, status=status, seconds=clock() - began)


def _why_nothing(optimiser: Optimiser, context: Context) -> str:
    name = type(optimiser).__name__
    if context.offers:
        return (
            f"The optimiser {name} offered no strategy with a finite value, of {context.offers:,} in all."
            " `evaluate(strategy, problem.objective).reason` says which wait never ends."
        )
    late = "" if context.incumbent.status == "finished" else " before it was stopped"
    return f"The optimiser {name} offered no strategy{late}. Call context.offer(strategy) in its run."


@contextmanager
def _few_collections() -> Iterator[None]:
    """Make Python's garbage collector run less often.

    A large plan is a million objects, and the usual collections would take a third of the time of its search.
    """
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_A_COLLECTION:
        yield
        return
    gc.set_threshold(_OBJECTS_A_COLLECTION, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _ctrl_c_sets(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C sets `stop`; a second one interrupts. A handler of the caller's is left alone."""
    usual = signal.default_int_handler
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not usual
    ):
        yield
        return

    def handle(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
