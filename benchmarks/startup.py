"""How soon the commands answer, what the first sweep costs, and what tracking costs a job of one minute.

    python benchmarks/startup.py answers tracking
    python benchmarks/startup.py first warm --released CHECKOUT

CHECKOUT is a clone at an earlier release, whose sweeps are timed beside this one's in the same environment.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from measure import table

from ftrv_pipeline.base.cores import usable_cores

PIPELINE = [sys.executable, "-m", "ftrv_pipeline"]
FTRV = [str(Path(sys.executable).with_name("ftrv"))]
RING = "from,to,length\na,b,1\nb,c,2\nc,a,1\n"

SWEEP = ["-m", "kappa=0,1", "alpha=0,0.5"]
"""That of `make run`."""
NO_SEARCH = ["optimiser.restarts=1", "optimiser.steps=1"]
LONG_JOB = ["kappa=1", "alpha=0.5", "agent.memory=3", "optimiser.restarts=100000", "optimiser.time_limit=60"]
COSTS = ("release, s", "CPU s", "now, s", "CPU s", "ratio")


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


def sweep_cost(checkout: Path, words: list[str], **environment: str) -> tuple[float, float]:
    """The seconds of a sweep in a new folder, and the CPU seconds of all its processes, as sampled."""
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve() / "src"), **environment}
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


def checkouts(arguments: argparse.Namespace) -> tuple[Path, Path]:
    """The release and this clone."""
    if arguments.released is None or not (arguments.released / "src" / "ftrv_pipeline").is_dir():
        raise SystemExit("Give --released CHECKOUT, as made by `git worktree add CHECKOUT COMMIT`.")
    return arguments.released, Path(__file__).parents[1]


def first(arguments: argparse.Namespace) -> bool:
    """With nothing compiled, the sweep takes at most half the release's time."""
    costs = []
    for checkout in checkouts(arguments):
        with tempfile.TemporaryDirectory() as cache:
            costs.append(sweep_cost(checkout, [], NUMBA_CACHE_DIR=cache))
    then, now = costs
    table("sweep", *COSTS)("first", *then, *now, now[0] / then[0])
    return now[0] <= then[0] / 2


def warm(arguments: argparse.Namespace) -> bool:
    """After a sweep that fills the usual cache. Without a search, the fixed costs are left."""
    row, met = table("sweep", *COSTS), True
    for checkout in checkouts(arguments):
        sweep_cost(checkout, NO_SEARCH)
    for name, words in (("warm, one step a job", NO_SEARCH), ("warm", [])):
        then, now = (sweep_cost(checkout, words) for checkout in checkouts(arguments))
        row(name, *then, *now, now[0] / then[0])
        met &= now[0] <= then[0]
    return met


def tracking(_: argparse.Namespace) -> bool:
    """What the process that talks to the store takes from a job in a new store, beside the job's own time.

    It takes its processor time from the job's cores, and its last writes come after the job has ended.
    """
    sweep_cost(Path(__file__).parents[1], NO_SEARCH)
    with tempfile.TemporaryDirectory() as folder:
        words = [*LONG_JOB, "hydra.run.dir=job", "tracking.uri=sqlite:///mlflow.db"]
        command, used = psutil.Popen([*PIPELINE, *words], cwd=folder, stdout=subprocess.DEVNULL), 0.0
        while command.poll() is None:
            used = sum(command.cpu_times()[:2])
            time.sleep(0.05)
        gone, job = time.time(), json.loads(Path(folder, "job", "job.json").read_text())
    seconds, after = job["ended"] - job["started"], gone - job["ended"]
    share = (used / usable_cores() + after) / seconds
    table("job, s", "supervisor's CPU, s", "after the job, s", "share")(seconds, used, after, f"{share:.1%}")
    return command.returncode == 0 and share < 0.05


def main() -> int:
    parts = {part.__name__: part for part in (answers, first, warm, tracking)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--released", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    missed = [name for name in arguments.parts if not parts[name](arguments)]
    print(f"\nMissed a target: {', '.join(missed)}" if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
