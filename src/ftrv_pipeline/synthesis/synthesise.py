"""From a problem to a strategy."""

import os
import signal
import statistics
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.errors import InputError, NoPlanError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.synthesis.descent.checkpoint import Checkpoint
from ftrv_pipeline.synthesis.descent.runner import Runner
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.optimisers import Optimiser, Paper, Routes, Search
from ftrv_pipeline.synthesis.result import Progress, Result
from ftrv_pipeline.synthesis.routes.planner import plan_routes
from ftrv_pipeline.synthesis.search.algorithm_one import PaperMethod
from ftrv_pipeline.synthesis.search.default import SearchMethod

# Under a time limit, fixed routes leave the rest of it to the descents.
_ROUTES_SHARE = 0.5


def synthesise(
    problem: Problem,
    optimiser: Optimiser | None = None,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Find a strategy with a low value; by default with `Search()`, on all cores.

    With no time limit, the seed fixes the result, whatever the number of threads. Setting `stop`, or Ctrl-C,
    returns the best strategy so far. A search that was stopped goes on from its `checkpoint` file.
    """
    optimiser = optimiser or Search()
    if seed < 0 or (threads is not None and threads < 1):
        raise InputError(f"seed is {seed} and threads is {threads}. Give a seed from 0 and threads from 1.")
    stop = stop or threading.Event()
    record = Incumbent(problem, optimiser.time_limit, stop, progress)
    method = (
        SearchMethod(problem, optimiser)
        if isinstance(optimiser, Search)
        else PaperMethod(problem, optimiser)
        if isinstance(optimiser, Paper)
        else None
    )
    routes_rng, rng = np.random.default_rng(seed).spawn(2)
    with _ctrl_c_sets(stop):
        bound = lower_bound(problem)
        plans = plan_routes(
            problem,
            routes_rng,
            effort=1.0 if isinstance(optimiser, Paper) else optimiser.effort,
            should_stop=lambda: record.interrupted() or _routes_are_late(optimiser, record),
        )
        routes = next((plan for plan in plans if plan.fits), None)
        if not isinstance(optimiser, Paper):
            record.bound = bound
            if routes is not None:
                record.keep(routes.strategy, routes.value, routes.kind)
        record.advance(0, np.zeros(0), 0.0)
        if method is not None and not (record.over() and record.strategy):
            identity = repr((problem, replace(optimiser, time_limit=None)))
            journal = None if checkpoint is None else Checkpoint(Path(checkpoint), identity)
            with closing(Runner(threads or _cores(), record, journal)) as runner:
                method.run(plans, rng, runner, record)
        status = record.status
        if record.strategy is None:
            raise NoPlanError(_why_no_plan(optimiser, status, bool(plans)))
        evaluation = evaluate(record.strategy, problem.objective)
    record.value = evaluation.value
    record.advance(0, np.zeros(0), 1.0 if status == "finished" else 0.0)
    return Result(
        record.strategy,
        evaluation,
        record.kind,
        routes.value if routes else None,
        bound,
        status,
        record.seconds,
        record.steps,
        statistics.median(record.paces) if record.paces else None,
        tuple(record.curve),
    )


def _routes_are_late(optimiser: Optimiser, record: Incumbent) -> bool:
    limit = optimiser.time_limit
    return limit is not None and not isinstance(optimiser, Routes) and record.seconds > _ROUTES_SHARE * limit


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _why_no_plan(optimiser: Optimiser, status: str, routes_exist: bool) -> str:
    if status != "finished":
        return "The search ended before it had a plan. Give it more time, or set agent.memory=auto."
    if routes_exist:
        other = ", or use optimiser=search" if isinstance(optimiser, Routes) else ""
        return f"No plan was found within agent.memory. Raise it or set it to auto{other}."
    return (
        "No plan with a finite value was found. Check that the agents can keep visiting every target,"
        " and that the formula is defined for every wait."
    )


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
