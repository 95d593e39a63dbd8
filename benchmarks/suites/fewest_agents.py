"""What `agent.count=auto` finds, and how much longer it takes than one job with that count."""

import time

from benchmarks.run import Run
from benchmarks.worker import load_kernels
from ftrv_pipeline import Agents, Objective, Problem, Result, Routes, Search, read_map, synthesise

MOST_JOBS = 5
"""The search for the count should take at most so many times as long as one job."""
# Each case is a map, the interval in seconds, the faults, the clearance and the optimiser.
CASES = [
    ("examples/office.yaml", 30, 0, 3, Search()),
    ("examples/office.yaml", 60, 1, 3, Routes()),
    ("ctcv.graph", 40, 0, None, Routes()),
    ("cumberland.graph", 180, 0, 3, Routes()),
    ("cumberland.graph", 180, 1, None, Search()),
    ("cumberland.graph", 45, 0, None, Routes()),
    ("broughton.graph", 180, 0, None, Routes()),
]


def _timed(problem: Problem, optimiser: Routes | Search, seed: int) -> tuple[Result, float]:
    began = time.process_time()
    return synthesise(problem, optimiser, seed=seed, threads=1), time.process_time() - began


def count(run: Run) -> None:
    """Times are CPU seconds on one thread."""
    load_kernels()
    columns = "Interval, s", "Faults", "Clearance", "Optimiser", "Agents", "Proved at least", "CPU s"
    show = run.table("Map", *columns, "One job, CPU s")
    for name, interval, faults, clearance, optimiser in run.chosen(CASES):
        graph = read_map(run.file(name), tick=1, interval=interval)
        problem = Problem(
            graph, Agents("auto", clearance=clearance), Objective("intervals", constants={"faults": faults})
        )
        found, seconds = _timed(problem, optimiser, run.seeds[0])
        _, one_job = _timed(problem.with_count(found.agents), optimiser, run.seeds[0])
        settings = interval, faults, clearance, type(optimiser).__name__.lower()
        show(graph.name, *settings, found.agents, found.fewest_agents, round(seconds, 1), round(one_job, 1))
        run.target(
            seconds <= MOST_JOBS * one_job, f"The count on {name} takes at most {MOST_JOBS} jobs' time."
        )
