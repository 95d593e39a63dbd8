"""How soon the commands answer, and what tracking costs a job of one minute.

python benchmarks/startup.py answers tracking
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import run_parts, table

from ftrv_pipeline.cores import usable_cores

PIPELINE = [sys.executable, "-m", "ftrv_pipeline"]
FTRV = [str(Path(sys.executable).with_name("ftrv"))]
RING = "from,to,length\na,b,1\nb,c,2\nc,a,1\n"

LONG_JOB = ["kappa=1", "alpha=0.5", "agent.memory=3", "optimiser.restarts=100000", "optimiser.time_limit=60"]


def wall_time(command: list[str], folder: str, code: int = 0) -> tuple[float, str]:
    """The seconds that a command takes, and what it prints."""
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != code:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, done.stdout


def answers(_: argparse.Namespace) -> bool:
    """The median of five, after one that is not counted."""
    cases = [
        ("Python alone", [sys.executable, "-c", ""], 0, 1.5),
        ("`--help`", [*PIPELINE, "--help"], 0, 1.5),
        ("a misspelt key", [*PIPELINE, "kapa=1"], 2, 1.5),
        ("`ftrv inspect`", [*FTRV, "inspect", "ring.csv"], 0, 1.5),
        ("the default job", PIPELINE, 0, 10.0),
    ]
    row, met = table("command", "seconds", "target"), True
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ring.csv").write_text(RING)
        for name, command, code, target in cases:
            seconds = statistics.median([wall_time(command, folder, code)[0] for _ in range(6)][1:])
            row(name, seconds, target)
            met &= seconds <= target
    return met


def tracking(_: argparse.Namespace) -> bool:
    """What the process that talks to the store takes from a job in a new store, beside the job's own time.

    It takes its processor time from the job's cores, and its last writes come after the job has ended.
    """
    with tempfile.TemporaryDirectory() as folder:
        words = [*LONG_JOB, "hydra.run.dir=job", "tracking.uri=sqlite:///mlflow.db"]
        command, used = psutil.Popen([*PIPELINE, *words], cwd=folder, stdout=subprocess.DEVNULL), 0.0
        while command.poll() is None:
            used = sum(command.cpu_times()[:2])
            time.sleep(0.05)
        gone, job = time.time(), json.loads(Path(folder, "job", "job.json").read_text())
    seconds, after = job["ended"] - job["started"], gone - job["ended"]
    share = (used / usable_cores() + after) / seconds
    table("job, s", "tracker's CPU, s", "after the job, s", "share")(seconds, used, after, f"{share:.1%}")
    return command.returncode == 0 and share < 0.05


if __name__ == "__main__":
    run_parts(__doc__, {"answers": answers, "tracking": tracking})
