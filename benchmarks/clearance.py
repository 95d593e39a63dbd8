"""What agent.clearance costs, in value and in CPU seconds, beside the same job without it.

routes   optimiser=routes on ten cases: about a minute
search   the default search on the same cases
large    16 agents on room-32-32-4, with the default search

A part fails if a job takes over three times as long, or if the median loss is over 3%. The worst loss is only
shown: on ctcv a dead end forces 90% on any fixed routes (docs/collisions.md).
"""

import argparse
import statistics
import time
from collections.abc import Mapping, Sequence
from typing import Any

from measure import cases, map_file, run_parts, table

import ftrv_pipeline as ftrv
from ftrv_pipeline.search.optimisers import Optimiser
from ftrv_pipeline.strategies.conflicts import find_conflicts

CLEARANCE = 3
MOST_SLOWDOWN, MOST_MEDIAN_LOSS = 3.0, 0.03
COLUMNS = ("map", "agents", "alpha")
SITES = [
    ("ctcv.graph", 4, 0),
    ("ctcv.graph", 4, 0.5),
    ("ctcv.graph", 8, 0),
    ("example.graph", 4, 0.5),
    ("example.graph", 8, 0.5),
    ("cumberland.graph", 4, 0),
    ("cumberland.graph", 4, 0.5),
    ("cumberland.graph", 8, 0.5),
    ("office.building.yaml", 6, 0.5),
    ("office.building.yaml", 8, 0.5),
]
LARGE = [("room-32-32-4.map", 16, 0), ("room-32-32-4.map", 16, 0.5)]


def solve(problem: ftrv.Problem, optimiser: Optimiser, seed: int) -> tuple[ftrv.Result, float]:
    """The result, and its CPU seconds."""
    began = time.process_time()
    return ftrv.synthesise(problem, optimiser, seed=seed, threads=1), time.process_time() - began


def compare(arguments: argparse.Namespace, default: Sequence[tuple[Any, ...]], optimiser: Optimiser) -> bool:
    """A row of `--cases` may add `best_known`, a value to reach."""
    lanes = {("o", leaf): 1 for leaf in "abc"} | {(leaf, "o"): 1 for leaf in "abc"}
    star = ftrv.Graph(lanes, dict.fromkeys("abc", 1.0))
    solve(ftrv.Problem(star, ftrv.Agents(2, clearance=2), ftrv.Objective(alpha=1)), ftrv.Routes(), 0)
    row = table(*COLUMNS, "seed", "without", "with", "loss", "CPU s without", "with", "ratio", "plan")
    rows: list[Mapping[str, Any]] = cases(
        arguments, [dict(zip(COLUMNS, one, strict=True)) for one in default]
    )
    losses, met = [], True
    for case in rows:
        graph = ftrv.read_map(map_file(arguments, case["map"]), speed=1, tick=1)
        count, objective = int(case["agents"]), ftrv.Objective(alpha=float(case["alpha"]))
        for seed in arguments.seeds:
            (free, before), (clear, after) = (
                solve(
                    ftrv.Problem(graph, ftrv.Agents(count, clearance=clearance), objective), optimiser, seed
                )
                for clearance in (None, CLEARANCE)
            )
            losses.append(clear.value / free.value - 1)
            met &= after <= MOST_SLOWDOWN * before and not find_conflicts(clear.strategy, CLEARANCE)
            met &= clear.value <= float(case.get("best_known", "inf"))
            figures = free.value, clear.value, f"{losses[-1]:.1%}", before, after, after / before
            row(graph.name, count, objective.alpha, seed, *figures, clear.kind)
    print(f"\nThe loss is {statistics.median(losses):.1%} in the median, and at most {max(losses):.1%}.")
    return met and statistics.median(losses) <= MOST_MEDIAN_LOSS


if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "routes": lambda arguments: compare(arguments, SITES, ftrv.Routes()),
            "search": lambda arguments: compare(arguments, SITES, ftrv.Search()),
            "large": lambda arguments: compare(arguments, LARGE, ftrv.Search()),
        },
    )
