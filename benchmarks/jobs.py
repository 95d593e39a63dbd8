"""Solve many cases, one on each core, with this checkout and if asked with a release beside it."""

import json
import os
import statistics
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.run import PROJECT, Case, Run, cell_text
from ftrv_pipeline.base.cores import usable_cores

MOST_VALUE, MOST_TIME = 1.01, 1.10
"""A value may be so many times the release's, and so may the total time. Less than that is noise."""


class Solved(NamedTuple):
    """What one search reached, and its CPU seconds on one thread."""

    value: float
    routes: float | None
    bound: float | None
    seconds: float


def environment_for(checkout: Path) -> dict[str, str]:
    """Return the variables under which Python imports the package from that checkout."""
    return os.environ | {"PYTHONPATH": str(checkout.resolve() / "src")}


def label(case: Case) -> str:
    """Name a case by its map and its settings."""
    hidden = ("map", "edges", "seed", "targets", "best_known", "target")
    settings = [f"{key}={cell}" for key, cell in case.items() if key not in hidden]
    return " ".join([map_name(case), *settings]).strip()


def map_name(case: Case) -> str:
    """Name a case's map, and say if its targets have weights."""
    weighted = "targets" in case or "weights_seed" in case
    return Path(case.get("map", "")).name.partition(".")[0] + (", weighted" if weighted else "")


def solve(run: Run, cases: Sequence[Case], seeds: Sequence[int] | None = None) -> list[list[Solved]]:
    """Return each case's outcome for each seed.

    With `--released`, the same core solves a job with the release and then with this checkout, so that both
    meet the same load. The comparison is printed, and never goes into the docs.
    """
    seeds = seeds or run.seeds
    checkouts = [*filter(None, [run.options.released]), PROJECT]
    jobs = [_located(run, case) | {"seed": seed} for case in cases for seed in seeds]
    workers: dict[tuple[int, Path], subprocess.Popen[str]] = {}

    def solve_with(checkout: Path, job: Case) -> Solved:
        key = threading.get_ident(), checkout
        if key not in workers:
            workers[key] = stack.enter_context(_start_worker(checkout))
        print(json.dumps(job), file=workers[key].stdin, flush=True)
        answer = workers[key].stdout.readline()
        if not answer:
            raise SystemExit(f"The case `{label(job)}` failed in {checkout}.")
        return Solved(*json.loads(answer))

    with ExitStack() as stack, ThreadPoolExecutor(usable_cores()) as pool:
        outcomes = list(pool.map(lambda job: [solve_with(one, job) for one in checkouts], jobs))
    *released, ours = (
        [list(side[at : at + len(seeds)]) for at in range(0, len(jobs), len(seeds))]
        for side in zip(*outcomes, strict=True)
    )
    if released:
        _compare(run, cases, released[0], ours)
    return ours


def _located(run: Run, case: Case) -> Case:
    return case | {key: str(run.file(case[key])) for key in ("map", "targets") if key in case}


def _start_worker(checkout: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    environment = environment_for(checkout) | {"OMP_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _compare(run: Run, cases: Sequence[Case], released: list[list[Solved]], ours: list[list[Solved]]) -> None:
    """Print the mean over the seeds of each case, beside the release's."""
    print("\n| Case | Release | Now | Release, CPU s | Now, CPU s |\n|---|---|---|---|---|")
    for number, (case, *sides) in enumerate(zip(cases, released, ours, strict=True), 1):
        then, now = (statistics.mean(one.value for one in side) for side in sides)
        seconds = (round(statistics.mean(one.seconds for one in side), 1) for side in sides)
        print(f"| {number}. " + " | ".join(map(cell_text, (label(case), then, now, *seconds))) + " |")
        run.target(now <= MOST_VALUE * then, f"Case {number} is within 1% of the release's value.")
    then, now = (sum(one.seconds for seeds in side for one in seeds) for side in (released, ours))
    print(f"\nThe release took {then:.0f} CPU seconds, and this checkout {now:.0f} ({now / then - 1:+.0%}).")
    run.target(now <= MOST_TIME * then, "The total time is within 10% of the release's.")
