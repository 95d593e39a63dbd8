"""How soon the commands answer, what the first sweep costs, and what tracking costs a job."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.jobs import MOST_TIME, environment_for
from benchmarks.run import PROJECT, Run
from ftrv_pipeline.base.cores import usable_cores

PIPELINE = [sys.executable, "-m", "ftrv_pipeline"]
FTRV = [str(Path(sys.executable).with_name("ftrv"))]
RING = "from,to,length\na,b,1\nb,c,2\nc,a,1\n"

SWEEP = ["-m", "kappa=0,1", "alpha=0,0.5"]
"""This is the sweep of `make run`."""
NO_SEARCH = ["optimiser.restarts=1", "optimiser.steps=1"]
LONG_JOB = ["kappa=1", "alpha=0.5", "agent.memory=3", "optimiser.restarts=100000", "optimiser.time_limit=60"]


def wall_time(command: list[str], folder: str, code: int = 0) -> tuple[float, str]:
    """The seconds that a command takes, and what it prints."""
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != code:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, done.stdout


def startup(run: Run) -> None:
    """Give the median of five whole processes, after one that is not counted."""
    cases = [
        ("Python alone", [sys.executable, "-c", ""], 0, 1.5),
        ("`--help`", [*PIPELINE, "--help"], 0, 1.5),
        ("A misspelt key", [*PIPELINE, "kapa=1"], 2, 1.5),
        ("`ftrv inspect`", [*FTRV, "inspect", "ring.csv"], 0, 1.5),
        ("The default job", PIPELINE, 0, 10.0),
    ]
    show = run.table("Command", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ring.csv").write_text(RING)
        for name, command, code, target in run.chosen(cases):
            seconds = statistics.median([wall_time(command, folder, code)[0] for _ in range(6)][1:])
            show(name, round(seconds, 2))
            run.target(seconds <= target, f"{name} takes at most {target} s.")


def sweep_cost(checkout: Path, words: list[str], **environment: str) -> tuple[float, float]:
    """The seconds of a sweep in a new folder, and the CPU seconds of all its processes, as sampled."""
    environment = environment_for(checkout) | environment
    used: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        words = [*PIPELINE, *SWEEP, *words, "tracking.uri=sqlite:///mlflow.db"]
        command = psutil.Popen(words, cwd=folder, env=environment, stdout=log, stderr=log)
        while command.poll() is None:
            with suppress(psutil.Error):
                for process in (command, *command.children(recursive=True)):
                    used[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(0.1)
        if command.returncode:
            log.seek(0)
            raise SystemExit(log.read())
        return time.perf_counter() - began, sum(used.values())


def sweep(run: Run) -> None:
    """Time the sweep with an empty cache of kernels, and then with the cache that it filled."""
    show, totals = run.table("Checkout", "Kernels", "Seconds", "CPU s"), []
    for checkout in filter(None, [run.options.released, PROJECT]):
        with tempfile.TemporaryDirectory() as cache:
            costs = [sweep_cost(checkout, [], NUMBA_CACHE_DIR=cache) for _ in range(2)]
        for kernels, cost in zip(("not compiled", "compiled"), costs, strict=True):
            show("this one" if checkout == PROJECT else "the release", kernels, *cost)
        totals.append(sum(seconds for seconds, _ in costs))
    run.target(totals[-1] <= MOST_TIME * totals[0], "The sweeps are within 10% of the release's time.")


def tracking(run: Run) -> None:
    """What the process that talks to the store takes from a job in a new store, beside the job's own time.

    It takes its processor time from the job's cores, and its last writes come after the job has ended.
    """
    sweep_cost(PROJECT, NO_SEARCH)
    with tempfile.TemporaryDirectory() as folder:
        words = [*LONG_JOB, "hydra.run.dir=job", "tracking.uri=sqlite:///mlflow.db"]
        command, used = psutil.Popen([*PIPELINE, *words], cwd=folder, stdout=subprocess.DEVNULL), 0.0
        while command.poll() is None:
            used = sum(command.cpu_times()[:2])
            time.sleep(0.05)
        gone, job = time.time(), json.loads(Path(folder, "job", "job.json").read_text())
    seconds, after = job["ended"] - job["started"], gone - job["ended"]
    share = (used / usable_cores() + after) / seconds
    run.table("Job, s", "Supervisor, CPU s", "After the job, s", "Share")(
        seconds, used, after, f"{share:.1%}"
    )
    run.target(command.returncode == 0 and share < 0.05, "Tracking costs the job under 5%.")
