"""`synthesise` runs an optimiser on a problem, checks the best strategy and returns its exact values."""

import gc
import os
import signal
import statistics
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftrv_pipeline.base.checks import positive
from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.base.errors import InputError, NoPlanError
from ftrv_pipeline.evaluation.exact import evaluate_ground
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.reasons import refuse_impossible
from ftrv_pipeline.search.optimisers import Optimiser, Search
from ftrv_pipeline.strategies.conflict_words import breach
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.result import Progress, Result

# The garbage collector runs after this many new objects. Python's own figure is 700.
_OBJECTS_A_COLLECTION = 100_000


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
    optimiser = Search() if optimiser is None else optimiser
    if isinstance(optimiser, type) or not callable(getattr(optimiser, "run", None)):
        raise InputError(f"The optimiser is {optimiser!r}. Give an object with run(problem, context).")
    if seed < 0 or (threads is not None and threads < 1):
        raise InputError(f"seed is {seed} and threads is {threads}. Give a seed from 0 and threads from 1.")
    limits = {"time_limit": time_limit, "optimiser.time_limit": getattr(optimiser, "time_limit", None)}
    limit = min((positive(key, value) for key, value in limits.items() if value is not None), default=None)
    whole_map, problem = problem.graph, problem.patrolled
    refuse_impossible(problem)
    stop = stop or threading.Event()
    incumbent = Incumbent(problem.planning, limit, stop, progress)
    file = None if checkpoint is None else Path(checkpoint)
    context = Context(problem, incumbent, seed, threads or usable_cores(), file)
    with _ctrl_c_sets(stop), _few_collections():
        optimiser.run(problem, context)
        # If the clock ended the routes, it has a part in the result, however soon the rest was done.
        late = incumbent.status == "finished" and context.routes_were_cut
        status = "time_limit" if late else incumbent.status
        if (winner := context.winner()) is None:
            raise NoPlanError(_why_nothing(optimiser, context))
        strategy, kind = replace(winner[0], clearance=problem.agents.clearance), winner[1]
        if conflict := breach(strategy, strategy.clearance):
            raise NoPlanError(f"The plan that was found failed its proof: {conflict}. Try another seed.")
        # Routes that were cut short would flatter the result, so there is then no comparison.
        if context.route_sets is None and not incumbent.interrupted():
            context.plan_routes(time_share=1.0)
            context.route_sets = None if incumbent.interrupted() else context.route_sets
        evaluation, bound = evaluate_ground(strategy, problem.ground), context.bound
    incumbent.value = evaluation.value
    incumbent.advance(0, np.zeros(0), 1.0 if status == "finished" else 0.0)
    return Result(
        replace(strategy, graph=whole_map),
        evaluation,
        kind,
        context.routes_value(),
        bound,
        status,
        incumbent.seconds,
        incumbent.steps,
        statistics.median(incumbent.paces) if incumbent.paces else None,
        tuple(incumbent.curve),
    )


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
