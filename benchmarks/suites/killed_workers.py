"""A long sweep whose workers are killed at random: is any job lost or doubled, and does memory grow?

Kills are spread over the jobs and not over time, so a slow machine meets as many as a fast one. The memory
of each quarter of the sweep stands beside that of the first.
"""

import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import psutil

from benchmarks.run import Run

JOBS, KILLS = 200, 25
SMALL_JOB = ["kappa=1", "alpha=0.5", "agent.memory=2", "optimiser.restarts=1", "optimiser.steps=20"]
FILES = {"strategy.json", "result.json", "strategy.png", "report.html"}
LONGEST_DELAY = 1.5


def workers_of(sweep: psutil.Process) -> list[psutil.Process]:
    found = []
    for child in sweep.children():
        with suppress(psutil.Error):
            if any("LokyProcess" in word for word in child.cmdline()):
                found.append(child)
    return found


def sweep_with_kills(
    home: Path, jobs: int, kills: int, rng: random.Random
) -> tuple[int, int, list[list[float]]]:
    """The sweep's exit code, the kills, and for each quarter the peak MB of the supervisor and a worker."""
    words = [f"seed=range({jobs})", *SMALL_JOB, "hydra.sweep.dir=sweep", "tracking.uri=sqlite:///mlflow.db"]
    due, killed = sorted(rng.sample(range(jobs), kills)), 0
    peaks = [[0.0, 0.0] for _ in range(4)]
    with (home / "log").open("w") as log:
        command = [sys.executable, "-m", "ftrv_pipeline", "-m", *words]
        sweep = psutil.Popen(command, cwd=home, stdout=log, stderr=subprocess.STDOUT)
    while sweep.poll() is None:
        time.sleep(rng.uniform(0, LONGEST_DELAY))
        done = len(list(home.glob("sweep/*/result.json")))
        peak = peaks[min(4 * done // jobs, 3)]
        with suppress(psutil.Error):
            workers = workers_of(sweep)
            peak[0] = max(peak[0], sweep.memory_info().rss / 1e6)
            peak[1] = max([peak[1], *(worker.memory_info().rss / 1e6 for worker in workers)])
            if workers and killed < kills and due[killed] <= done:
                rng.choice(workers).kill()
                killed += 1
    return sweep.returncode, killed, peaks


def finished_runs(home: Path) -> tuple[Counter[int], int]:
    """How many finished runs with all their files each seed has, and how many runs there are in all."""
    with closing(sqlite3.connect(home / "mlflow.db")) as store:
        rows = store.execute(
            "SELECT run_uuid, value, status FROM runs JOIN params USING (run_uuid) WHERE key = 'seed'"
        ).fetchall()
    whole = Counter(
        int(seed)
        for run, seed, status in rows
        if status == "FINISHED" and {path.name for path in home.glob(f"artifacts/{run}/*/*")} >= FILES
    )
    return whole, len(rows)


def kills(run: Run) -> None:
    """Every job must end exactly once, with all its files."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        code, killed, peaks = sweep_with_kills(home, JOBS, KILLS, random.Random(run.seeds[0]))
        if code:
            print((home / "log").read_text()[-3000:])
        whole, runs = finished_runs(home)
    lost = sum(not whole[seed] for seed in range(JOBS))
    doubled = sum(count > 1 for count in whole.values())
    run.say(f"Of {JOBS} jobs, {lost} were lost and {doubled} doubled, after {killed} workers were killed.")
    show = run.table("Quarter", "Peak MB of the supervisor", "Of the largest worker")
    for quarter, peak in enumerate(peaks, 1):
        show(quarter, *map(round, peak))
    run.target(not (code or lost or runs != JOBS), "Every job ends exactly once.")
