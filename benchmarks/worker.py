"""Solve the cases that arrive as lines of JSON, on one thread, and answer each with a line of JSON.

This file also runs against earlier releases, so it uses only names that they have.
"""

import json
import random
import sys
import time
from typing import Any

import networkx as nx

import ftrv_pipeline as ftrv
from ftrv_pipeline.paper.rows import ROWS

WEIGHTS, SHARES = (1, 2, 4), (0.6, 0.25, 0.15)
"""Most places of a site are ordinary, and a few matter much more."""
FORMULAS = {
    "patrol": "max(w(v) * (ET(v,{faults}) + tick) for v in targets)",
    "intruder": "max(w(v) * MISS(v,{faults},{deadline}) for v in targets)",
    "average": "avg(w(v) * ET(v,{faults}) for v in targets)",
}


def seeded_weights(vertices: list[str], seed: int) -> dict[str, int]:
    """Draw a weight for each vertex, in the order of their names."""
    return dict(
        zip(sorted(vertices), random.Random(seed).choices(WEIGHTS, SHARES, k=len(vertices)), strict=True)
    )


def graph_of(case: dict[str, Any]) -> ftrv.Graph:
    """Read the case's map at a speed of 1, or build its list of edges."""
    if "edges" in case:
        return ftrv.from_networkx(nx.Graph(map(tuple, case["edges"])))
    settings = {key: float(case[key]) for key in ("tick", "dwell") if key in case}
    settings |= {key: case[key] for key in ("targets", "largest_component") if key in case}
    graph = ftrv.read_map(case["map"], **settings)
    if "weights_seed" not in case:
        return graph
    weights = seeded_weights(list(graph.targets), int(case["weights_seed"]))
    return ftrv.read_map(case["map"], **settings | {"targets": weights})


def problem_of(case: dict[str, Any]) -> ftrv.Problem:
    """Build the problem from the columns that docs/benchmarks.md lists."""
    if "row" in case:
        return ROWS[case["row"] - 1].problem
    name = "intruder" if "deadline" in case else case.get("objective", "resilient")
    formula = [] if name == "resilient" else [FORMULAS[name].format_map({"faults": 0} | case)]
    objective = ftrv.Objective(*formula, **{key: float(case.get(key, 0)) for key in ("kappa", "alpha")})
    team = {key: case[key] for key in ("coordinated", "memory") if key in case}
    clearance = float(case["clearance"]) if "clearance" in case else None
    return ftrv.Problem(
        graph_of(case), ftrv.Agents(int(case["agents"]), clearance=clearance, **team), objective
    )


def solve(case: dict[str, Any]) -> list[float | None]:
    """Return the value, that of the best fixed routes, the lower bound and the CPU seconds."""
    optimiser = {"search": ftrv.Search, "routes": ftrv.Routes}[case.get("optimiser", "search")]
    problem, began = problem_of(case), time.process_time()
    result = ftrv.synthesise(
        problem, optimiser(effort=float(case.get("effort", 1))), seed=case["seed"], threads=1
    )
    return [result.value, result.routes_value, result.lower_bound, time.process_time() - began]


def load_kernels() -> None:
    """Solve tiny problems of each kind, so that no case pays for imports or compiling."""
    star = {"edges": [["o", "a"], ["o", "b"], ["o", "c"], ["c", "d"]], "agents": 2}
    for settings in ({"alpha": 0.1}, {"deadline": 2}, {"alpha": 1, "clearance": 1}):
        ftrv.synthesise(problem_of(star | settings), ftrv.Search(restarts=2, steps=5), threads=1)


if __name__ == "__main__":
    load_kernels()
    for line in sys.stdin:
        try:
            print(json.dumps(solve(json.loads(line))), flush=True)
        except ftrv.FtrvError as error:
            raise SystemExit(str(error)) from None
