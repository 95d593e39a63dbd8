"""What a long dwell costs: whole searches on cumberland, with 60 ticks at each target and with none.

Run it with: python benchmarks/dwell.py routes search --maps FOLDER
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

from measure import cases, map_file, run_parts, table

from ftrv_pipeline import Agents, Objective, Problem, Routes, Search, read_map, save_strategy, synthesise

DWELL = 60
MOST = 2.0
CASES = [{"agents": 2, "alpha": 0}, {"agents": 1, "alpha": 0}, {"agents": 4, "alpha": 0.5}]


def compare(optimiser: Routes | Search, arguments: argparse.Namespace) -> bool:
    """CPU seconds to find, bound, evaluate and save a plan."""
    row, ratios = table("agents", "alpha", "value", "CPU s", "value, dwell", "CPU s, dwell", "ratio"), []
    for case in cases(arguments, CASES):
        agents, objective, cells = Agents(int(case["agents"])), Objective(alpha=float(case["alpha"])), []
        for dwell in (0, DWELL):
            graph = read_map(map_file(arguments, "cumberland.graph"), tick=1, dwell=dwell)
            began = time.process_time()
            result = synthesise(Problem(graph, agents, objective), optimiser, threads=1)
            with tempfile.TemporaryDirectory() as folder:
                save_strategy(result.strategy, Path(folder, "strategy.json"))
            cells += [result.value, time.process_time() - began]
        ratios.append(cells[3] / cells[1])
        row(agents.count, objective.alpha, *cells, ratios[-1])
    return max(ratios) <= MOST


if __name__ == "__main__":
    run_parts(__doc__, {"routes": partial(compare, Routes()), "search": partial(compare, Search())})
