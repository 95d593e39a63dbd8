"""What the benchmarks share: timing, peak memory, tables, and the chain of a problem."""

import argparse
import csv
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch

from ftrv_pipeline import Problem
from ftrv_pipeline.descent.loss.autograd import Batch, Smoothing
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.spaces.phases import phase_spaces
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.spaces.support import Support
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.joint import batch_size
from ftrv_pipeline.search.warm_up import warm_up

Value = TypeVar("Value")

SMOOTHING = Smoothing(order=8, gap=1e-3, variance=1e-3)
PUBLISHED = """Where the maps are published:
  *.graph            github.com/davidbsp/patrolling_sim
  *.building.yaml    github.com/open-rmf/rmf_demos
  *.map              movingai.com/benchmarks
  *.tsp              TSPLIB, as at github.com/mastqe/tsplib
  san_francisco.csv  the matrix of travel times in github.com/conhugh/RoSSO, saved as CSV"""


class Timing(NamedTuple):
    """Seconds: the median, and half the distance between the quartiles."""

    median: float
    spread: float

    def __str__(self) -> str:
        return f"{self.median * 1e3:.3g} ± {self.spread / self.median:.0%}"


def timed(action: Callable[[], object], per: int = 1, seconds: float = 0.5) -> Timing:
    """Repeat an action for about `seconds`, and at least five times after a first that is not counted."""
    action()
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    low, median, high = statistics.quantiles(times)
    return Timing(median / per, (high - low) / 2 / per)


def alone(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    """The function's result in a new process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _with_peak(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    return function(*arguments), peak_megabytes()


def full_support(problem: Problem, *, symmetric: bool = False) -> Support:
    """The chain with every move open, of agents that start at one vertex."""
    places, agents = Places(problem.graph), problem.agents
    shapes = shapes_for(places, agents, range(agents.count), [np.ones(places.vertices, bool)] * agents.count)
    return next(
        phase_spaces(problem, places, compile_program(problem.ground), shapes, symmetric=symmetric)
    ).full


class Engine:
    """One step of a batch as large as the search would make, through the autograd function."""

    def __init__(self, support: Support) -> None:
        torch.set_num_threads(1)
        self.restarts = batch_size(step_cost(support))
        self.batch = Batch([support.circuit] * self.restarts, support.program.tables)
        self.smoothing = np.array([SMOOTHING] * self.restarts)
        self.logits = torch.from_numpy(np.random.default_rng(0).normal(size=sum(self.batch.sizes)))
        self._ones = torch.ones(self.restarts, dtype=torch.float64)

    def step(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The losses and their gradient."""
        losses = self.batch.losses(self.logits.requires_grad_(), self.smoothing)
        return losses, torch.autograd.grad(losses, self.logits, self._ones)[0]


def table(*columns: str) -> Callable[..., None]:
    """Print the head of a Markdown table, and return what prints a row."""

    def row(*cells: object) -> None:
        print(
            "| " + " | ".join(f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells) + " |",
            flush=True,
        )

    print()
    row(*columns)
    print("|" + "---|" * len(columns))
    return row


def map_file(arguments: argparse.Namespace, name: str) -> Path:
    """A public map, found by its name in the folder of `--maps`."""
    found = sorted(arguments.maps.rglob(Path(name).name)) if arguments.maps else []
    if not found:
        raise SystemExit(f"This needs {Path(name).name}. Name its folder with --maps.\n{PUBLISHED}")
    return found[0]


def cases(arguments: argparse.Namespace, default: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The rows of `--cases`, or else the default ones, as far as `--rows` chooses them."""
    rows = list(csv.DictReader(arguments.cases.read_text().splitlines())) if arguments.cases else default
    return [row for number, row in enumerate(rows, 1) if number in (arguments.rows or [number])]


def run_parts(description: str | None, parts: dict[str, Callable[[argparse.Namespace], bool]]) -> None:
    """Run the parts named on the command line. The exit code is 1 if one of them missed a target."""
    parser = argparse.ArgumentParser(
        description=description, epilog=PUBLISHED, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--rows", type=int, nargs="+", help="only these rows of the part's table, from 1")
    parser.add_argument("--maps", type=Path, metavar="FOLDER", help="holds the public maps, at any depth")
    parser.add_argument(
        "--cases", type=Path, metavar="FILE", help="a CSV file in place of the part's own cases"
    )
    arguments = parser.parse_args()
    warm_up()
    missed = [name for name in arguments.parts if not parts[name](arguments)]
    print(f"\nMissed a target: {', '.join(missed)}" if missed else "\nEvery target is met.")
    raise SystemExit(bool(missed))
