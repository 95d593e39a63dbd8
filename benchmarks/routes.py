"""The route search beside an earlier release: its time, its time limit, and its time to compile.

    python benchmarks/routes.py sooner limits compiling --released CHECKOUT --maps FOLDER
    python benchmarks/routes.py work --maps FOLDER

CHECKOUT is a clone at that release, which needs PyVRP. Each job has a process of its own, and one thread.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from measure import PUBLISHED, map_file, table

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.routing import planner
from ftrv_pipeline.routing.shortlist import assembly_seconds

Case = Mapping[str, Any]

CASES: dict[str, Case] = {
    "room-32-32-4, 4 agents": {"map": "room-32-32-4.map", "agents": 4, "faster": 3},
    "broughton, 8 agents": {"map": "broughton.graph", "agents": 8},
    "broughton, 4 agents, intruder": {"map": "broughton.graph", "agents": 4, "deadline": 220, "faster": 3},
    "cumberland, 2 agents, intruder": {"map": "cumberland.graph", "agents": 2, "deadline": 150, "faster": 3},
    "cumberland, 4 agents": {"map": "cumberland.graph", "agents": 4},
    "berlin52, 1 agent": {"map": "berlin52.tsp", "agents": 1},
}
LIMITS: list[Case] = [
    {"grid": 200, "agents": 2, "limit": 1},
    {"grid": 71, "agents": 32, "limit": 1},
    {"grid": 71, "agents": 32, "limit": 10},
]

# Only names that both versions have.
PROBLEM = """
import ftrv_pipeline as ftrv
from ftrv_pipeline.graphs.builtin import grid
graph = grid(case["grid"]) if "grid" in case else ftrv.read_map(case["map"], tick=1)
miss = [f"max(MISS(v,0,{case['deadline']}) for v in targets)"] if "deadline" in case else []
problem = ftrv.Problem(graph, ftrv.Agents(case["agents"]), ftrv.Objective(*miss))
"""
JOB = f"""
import json, sys, time
case = json.loads(sys.argv[1])
{PROBLEM}
import numba, numpy
from ftrv_pipeline.routing.planner import plan_routes
run = ftrv.synthesise
if case.get("cold"):
    import torch  # As in a default job. Its objects slow down the garbage collector.
    numba.njit(lambda: 0)()
else:
    plan_routes(ftrv.Problem(grid(5)), numpy.random.default_rng(0), effort=0.1)
began, cpu = time.perf_counter(), time.process_time()
if "grid" in case:
    value = run(problem, ftrv.Routes(time_limit=case.get("limit")), seed=case["seed"], threads=1).value
else:
    value = plan_routes(problem, numpy.random.default_rng(case["seed"]))[0].value
print(json.dumps([value, time.process_time() - cpu, time.perf_counter() - began]))
"""


def _located(arguments: argparse.Namespace, case: Case) -> Case:
    file = {"map": str(map_file(arguments, case["map"]))} if "map" in case else {}
    return {**case, **file, "seed": arguments.seed}


def _both(arguments: argparse.Namespace, case: Case, **variables: str) -> list[list[float]]:
    """The value, CPU seconds and seconds, of the release and of this clone."""
    if arguments.released is None or not (arguments.released / "src" / "ftrv_pipeline").is_dir():
        raise SystemExit("Give --released CHECKOUT, as made by `git worktree add CHECKOUT COMMIT`.")
    found = []
    for clone in (arguments.released, Path(__file__).parents[1]):
        environment = {**os.environ, "PYTHONPATH": str(clone / "src"), "OMP_NUM_THREADS": "1", **variables}
        command = [sys.executable, "-c", JOB, json.dumps(_located(arguments, case))]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        found.append(json.loads(done.stdout))
    return found


def sooner(arguments: argparse.Namespace) -> bool:
    """The route search alone. No value is 1% worse, and the marked cases are three times as fast."""
    row, met = table("Case", "Release", "CPU s", "Now", "CPU s", "Times as fast"), True
    for name, case in CASES.items():
        (before, slow, _), (now, fast, _) = _both(arguments, case)
        row(name, before, slow, now, fast, slow / fast)
        met &= now <= 1.01 * before and slow / fast >= case.get("faster", 1)
    return met


def limits(arguments: argparse.Namespace) -> bool:
    """A whole job keeps its time limit to within a second or a tenth."""
    row, met = table("Grid", "Agents", "Limit", "Release", "Seconds", "Now", "Seconds", "CPU s"), True
    for case in LIMITS:
        (before, _, slow), (now, cpu, fast) = _both(arguments, case)
        row(*case.values(), round(before), slow, round(now), fast, cpu)
        met &= fast <= case["limit"] + max(1, case["limit"] / 10)
    return met


def compiling(arguments: argparse.Namespace) -> bool:
    """A tiny job with nothing compiled takes at most half as long."""
    with tempfile.TemporaryDirectory() as folder:
        case = {"grid": 3, "agents": 2, "cold": True}
        (_, slow, _), (_, fast, _) = _both(arguments, case, NUMBA_CACHE_DIR=folder)
    table("Release, CPU s", "Now, CPU s", "Ratio")(slow, fast, fast / slow)
    return fast <= slow / 2


def work(arguments: argparse.Namespace) -> bool:
    """The clock agrees with the counted work: its pace differs by under a factor of two between cases."""
    row, paces = table("Case", "Counted seconds", "CPU s", "Pace"), []
    for name, case in [("", {"grid": 5, "agents": 2}), *CASES.items()]:
        names: dict[str, Any] = {"case": _located(arguments, case)}
        exec(PROBLEM, names)
        with mock.patch.object(planner, "Budget", return_value=(budget := Budget())):
            began = time.process_time()
            found = planner.plan_routes(names["problem"], np.random.default_rng(arguments.seed))
            seconds = time.process_time() - began
        if name:  # The first run loads the kernels.
            counted = budget.spent + sum(assembly_seconds(routes.groups) for routes in found)
            paces.append(seconds / counted)
            row(name, counted, seconds, paces[-1])
    return max(paces) < 2 * min(paces)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sooner, limits, compiling, work)}
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=PUBLISHED, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--maps", type=Path, metavar="FOLDER", help="holds the public maps, at any depth")
    parser.add_argument("--released", type=Path, metavar="CHECKOUT")
    given = parser.parse_args()
    missed = [name for name in given.parts if not parts[name](given)]
    print(f"\nMissed a target: {', '.join(missed)}" if missed else "\nEvery target is met.")
    raise SystemExit(bool(missed))
