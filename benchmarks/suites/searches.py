"""The time and memory of whole searches. They use every core, so run them on an idle machine."""

import time

from benchmarks.run import Run
from benchmarks.suites.engine import full_support
from benchmarks.suites.steps import HEADLINE_ROWS
from benchmarks.timing import alone
from benchmarks.worker import load_kernels
from ftrv_pipeline import Agents, Objective, Problem, Routes, Search, read_map, synthesise
from ftrv_pipeline.graphs.builtin import grid, path
from ftrv_pipeline.paper.rows import ROWS

LEAST_GAIN = 1.7
"""Two threads should make a search so many times as fast. A part of it always runs on one."""


def threads(run: Run) -> None:
    """The strategy must not depend on the count of threads."""
    load_kernels()
    show = run.table("Row", "One thread, s", "Two, s", "Ratio")
    for number in run.options.rows or HEADLINE_ROWS:
        one, two = (synthesise(ROWS[number - 1].problem, threads=count) for count in (1, 2))
        if one.strategy != two.strategy:
            raise SystemExit(f"On row {number}, one thread and two found different strategies.")
        show(number, round(one.seconds, 1), round(two.seconds, 1), round(one.seconds / two.seconds, 2))
        met = one.seconds >= LEAST_GAIN * two.seconds
        run.target(met, f"Two threads make row {number} {LEAST_GAIN} times as fast.")


def symmetry(run: Run) -> None:
    """Each case has three coordinated agents."""
    load_kernels()
    show = run.table("Problem", "Symmetric", "States", "Value", "Seconds")
    cases = {"Row 25": ROWS[24].problem, "Path of 13, memory 3": Problem(path(13), Agents(3, memory=3))}
    for name, problem in run.chosen(cases.items()):
        for symmetric in (False, True):
            states = full_support(problem, symmetric=symmetric).chain.size
            result = synthesise(problem, Search(symmetric=symmetric), seed=run.seeds[0])
            show(name, "yes" if symmetric else "no", states, result.value, round(result.seconds, 1))


def _seconds(problem: Problem, seed: int) -> float:
    load_kernels()
    return synthesise(problem, seed=seed).seconds


def fleets(run: Run) -> None:
    """Each default search has a process of its own."""
    show = run.table("Map", "Vertices", "Agents", "`alpha`", "Seconds", "Peak MB")
    # Each case is a map, the agents, alpha, and the seconds that a user should have to wait at most.
    cases = [
        ("cumberland.graph", 4, 0, 60),
        ("cumberland.graph", 4, 0.5, 60),
        ("cumberland.graph", 16, 0, 60),
        ("broughton.graph", 8, 0, 180),
        ("room-32-32-4.map", 4, 0, 300),
        ("room-32-32-4.map", 16, 0, 300),
    ]
    for name, agents, alpha, most in run.chosen(cases):
        graph = read_map(run.file(name), tick=1)
        seconds, megabytes = alone(
            _seconds, Problem(graph, Agents(agents), Objective(alpha=alpha)), run.seeds[0]
        )
        show(graph.name, len(graph.vertices), agents, alpha, round(seconds, 1), round(megabytes))
        run.target(
            seconds <= most and megabytes < 2048, f"{agents} agents on {name} need under {most} s and 2 GB."
        )


def limits(run: Run) -> None:
    """A job of fixed routes, with its bound, should keep its limit to within a second or a tenth."""
    load_kernels()
    show = run.table("Vertices", "Agents", "Limit, s", "Value", "Seconds")
    for side, agents, limit in run.chosen([(200, 2, 1), (71, 32, 1), (71, 32, 10)]):
        problem, began = Problem(grid(side), Agents(agents)), time.perf_counter()
        value = synthesise(problem, Routes(time_limit=limit), seed=run.seeds[0], threads=1).value
        seconds = time.perf_counter() - began
        show(side**2, agents, limit, value, round(seconds, 1))
        met = seconds <= limit + max(1, limit / 10)
        run.target(met, f"{agents} agents on {side**2} vertices keep a limit of {limit} s.")
