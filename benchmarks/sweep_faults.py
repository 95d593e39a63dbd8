"""A long sweep whose workers are killed at random: is any job lost or doubled, and does memory grow?

    python benchmarks/sweep_faults.py [--jobs 200] [--kills 25]

Kills are spread over the jobs and not over time, so a slow machine meets as many as a fast one. The memory
of each quarter of the sweep stands beside that of the first. Exits with 1 unless every job ended once.
"""

import argparse
import json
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


def harass(home: Path, jobs: int, kills: int, rng: random.Random) -> tuple[int, int, list[list[float]]]:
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=25)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    jobs, started = arguments.jobs, time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        code, killed, peaks = harass(home, jobs, min(arguments.kills, jobs), random.Random(arguments.seed))
        if code:
            print((home / "log").read_text()[-3000:])
        whole, runs = finished_runs(home)
        attempts = Counter(json.loads(path.read_text())["attempts"] for path in home.glob("sweep/*/job.json"))
    lost = sum(not whole[seed] for seed in range(jobs))
    doubled = sum(count > 1 for count in whole.values())
    print(f"{jobs} jobs, {killed} workers killed, exit code {code}, {time.monotonic() - started:.0f} s")
    print(f"runs in the store: {runs}; lost: {lost}; doubled: {doubled}")
    print("jobs by attempts: " + ", ".join(f"{count} x {times}" for times, count in sorted(attempts.items())))
    for column, name in enumerate(["supervisor", "largest worker"]):
        print(f"peak MB by quarter, {name}: " + ", ".join(f"{peak[column]:.0f}" for peak in peaks))
    return int(bool(code or lost or runs != jobs))


if __name__ == "__main__":
    sys.exit(main())
