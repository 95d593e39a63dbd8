"""The lower bound and its CPU seconds: on public maps, and under a time limit on a very large one.

Run it with: python benchmarks/bounds.py maps limit --maps FOLDER
"""

import argparse
import time

from measure import cases, map_file, run_parts, table

from ftrv_pipeline import Agents, Objective, Problem, read_map
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.graphs.builtin import grid
from ftrv_pipeline.objectives.objective import AVERAGE

CASES = [
    {"map": "cumberland.graph", "tick": 1, "agents": 2},
    {"map": "cumberland.graph", "tick": 1, "agents": 2, "kappa": 1},
    {"map": "cumberland.graph", "tick": 1, "agents": 4, "alpha": 0.5},
    {"map": "ctcv.graph", "tick": 1, "agents": 4, "alpha": 0.5},
    {"map": "broughton.graph", "tick": 1, "agents": 4},
    {"map": "cumberland.graph", "tick": 2, "agents": 1, "deadline": 300},
    {"map": "cumberland.graph", "tick": 2, "agents": 4, "deadline": 70},
    {"map": "cumberland.graph", "tick": 2, "agents": 4, "deadline": 150, "faults": 1},
    {"map": "ctcv.graph", "tick": 1, "agents": 1, "deadline": 80},
    {"map": "office.building.yaml", "tick": 1, "agents": 2, "deadline": 24},
]


def intruder(deadline: float, faults: float = 0) -> Objective:
    """The objective for an intruder who needs so long, and knows of so many faulty agents."""
    return Objective(f"max(w(v) * MISS(v,{faults:g},{deadline}) for v in targets)")


def maps(arguments: argparse.Namespace) -> bool:
    """The bound from counting alone, beside that from all arguments."""
    row, gains = table("Map", "Agents", "Objective", "By counting", "Bound", "CPU s"), []
    for case in cases(arguments, CASES):
        names = {
            name: float(case[name]) for name in ("kappa", "alpha", "deadline", "faults") if case.get(name)
        }
        objective = intruder(**names) if "deadline" in names else Objective(**names)
        graph = read_map(map_file(arguments, case["map"]), tick=float(case["tick"]))
        problem, began = Problem(graph, Agents(int(case["agents"])), objective), time.process_time()
        bound, seconds = lower_bound(problem), time.process_time() - began
        settings = " ".join(f"`{name}={value:g}`" for name, value in names.items()) or "`resilient`"
        row(
            case["map"],
            case["agents"],
            settings,
            counted := lower_bound(problem, 0),
            bound,
            round(seconds, 1),
        )
        gains.append(bound - counted)
    return min(gains) >= 0


def limit(_: argparse.Namespace) -> bool:
    """With the share that a job of one second gives it, the bound should take a tenth of a second."""
    row, times = table("Vertices", "Objective", "Bound", "CPU s"), []
    objectives = {"resilient": Objective(), "average": Objective(AVERAGE), "intruder": intruder(500)}
    for graph in (grid(30), grid(71), grid(200)):
        for name, objective in objectives.items():
            problem, began = Problem(graph, Agents(2), objective), time.process_time()
            bound = lower_bound(problem, 1 / 20)
            times.append(time.process_time() - began)
            row(len(graph.vertices), name, bound, times[-1])
    return max(times) <= 0.1


if __name__ == "__main__":
    run_parts(__doc__, {"maps": maps, "limit": limit})
