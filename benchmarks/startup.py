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

from measure import run_parts, table

PIPELINE = [sys.executable, "-m", "ftrv_pipeline"]
FTRV = [str(Path(sys.executable).with_name("ftrv"))]
RING = "from,to,length\na,b,1\nb,c,2\nc,a,1\n"

LONG_JOB = ["kappa=1", "alpha=0.5", "agent.memory=3", "optimiser.restarts=100000", "optimiser.time_limit=60"]
SAME_JOB_UNTRACKED = """
from ftrv_pipeline import *
from ftrv_pipeline.graphs.builtin import path

problem = Problem(path(5), Agents(2, memory=3), Objective(kappa=1, alpha=0.5))
result = synthesise(problem, Search(restarts=100000, time_limit=60))
save_strategy(result.strategy, "strategy.json")
draw(result.strategy, "strategy.png", evaluation=result.evaluation)
write_report(result.strategy, problem.objective, "report.html", result=result)
print(result.steps)
"""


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
    """Gradient steps for each second of the whole process, with the pipeline and with the engine alone."""
    row = table("job", "seconds", "steps", "cost")
    with tempfile.TemporaryDirectory() as folder:
        seconds, steps = wall_time([sys.executable, "-c", SAME_JOB_UNTRACKED], folder)
        row("from Python, untracked", seconds, int(steps), "")
        pace, costs = int(steps) / seconds, []
        for name in ("tracked in a new store", "tracked in a store that exists"):
            words = [*LONG_JOB, "hydra.run.dir=job", "tracking.uri=sqlite:///mlflow.db"]
            seconds = wall_time([*PIPELINE, *words], folder)[0]
            done = json.loads(Path(folder, "job", "result.json").read_text())["steps"]
            costs.append(1 - done / seconds / pace)
            row(name, seconds, done, f"{costs[-1]:.1%}")
    return max(costs) < 0.05


if __name__ == "__main__":
    run_parts(__doc__, {"answers": answers, "tracking": tracking})
