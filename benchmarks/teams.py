"""Default runs where randomness pays: teams against an intruder, or with weights. Run it on an idle machine.

A file of `--cases` has the columns map, tick and agents, and may have deadline, faults, targets (a table of
weights) and target (a value to reach). With a deadline the objective is `intruder`, and else `patrol`.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from measure import PUBLISHED, cases, map_file, table

CASES = [
    {"map": name, "tick": tick, "agents": agents, "deadline": deadline}
    for name, tick, agents, deadline in [
        ("office.building.yaml", 1, 2, 36),
        ("office.building.yaml", 1, 4, 18),
        ("cumberland.graph", 2, 1, 300),
        ("cumberland.graph", 2, 2, 150),
        ("cumberland.graph", 2, 4, 70),
        ("cumberland.graph", 2, 8, 36),
        ("grid.graph", 3, 2, 54),
        ("grid.graph", 3, 4, 27),
        ("broughton.graph", 2, 4, 220),
        ("room-32-32-4.map", 1, 4, None),
    ]
] + [{"map": "cumberland.graph", "tick": 2, "agents": 4, "deadline": 150, "faults": 1}]
SLOW_SECONDS, FASTER, TOLERANCE = 30, 3, 1.01
"""Where the release takes so long we are to be so many times as fast, within this factor of its value."""

# Each run has a process of its own, and uses only names that the release has too. A short run comes first, so
# that no compiling is timed.
_RUN = """
import json, sys, time
from ftrv_pipeline import Agents, Graph, Objective, Problem, Search, read_map, synthesise
file, targets, tick, agents, formula, faults, seed = json.loads(sys.argv[1])
small = Graph({(a, b): 1 for a, b in ["AB", "BA", "BC", "CB"]}, {"A": 1.0, "C": 2.0})
synthesise(Problem(small, Agents(1), Objective(formula, constants={"f": 0})), Search(restarts=2, steps=5))
objective = Objective(formula, constants={"f": faults})
problem = Problem(read_map(file, tick=tick, targets=targets), Agents(agents), objective)
began = time.process_time()
result = synthesise(problem, seed=seed, threads=1)
print(json.dumps([result.value, result.routes_value, result.lower_bound, time.process_time() - began]))
"""


def _run(arguments: argparse.Namespace, case: Mapping[str, Any], checkout: Path | None) -> list[float]:
    """The value, that of fixed routes, the lower bound and the CPU seconds, on one thread."""
    term = f"MISS(v,f,{case['deadline']})" if case.get("deadline") else "(ET(v,f) + tick)"
    targets = str(map_file(arguments, case["targets"])) if case.get("targets") else None
    job = [str(map_file(arguments, case["map"])), targets, float(case["tick"]), int(case["agents"])]
    job += [f"max(w(v) * {term} for v in targets)", int(case.get("faults") or 0), arguments.seed]
    environment = os.environ | ({"PYTHONPATH": str(checkout / "src")} if checkout else {})
    command = [sys.executable, "-c", _RUN, json.dumps(job)]
    return list(json.loads(subprocess.check_output(command, env=environment)))


def plans(arguments: argparse.Namespace) -> bool:
    """Values, routes, bounds and CPU seconds; with `--released`, beside those of that checkout."""
    columns = ["Map", "Agents", "Deadline", "Value", "Routes", "Bound", "CPU s", "To reach"]
    show = table(*columns, *(["Released", "Its CPU s"] if arguments.released else []))
    met, shares = True, []
    for case in cases(arguments, CASES):
        value, *_, seconds = ours = _run(arguments, case, None)
        name = Path(case["map"]).name.partition(".")[0] + (", weighted" if case.get("targets") else "")
        name += f", f = {case['faults']}" if case.get("faults") else ""
        cells = [name, case["agents"], case.get("deadline") or "", *ours, case.get("target", "")]
        if case.get("target"):
            shares.append(value / float(case["target"]))
        if arguments.released:
            theirs, *_, their_seconds = _run(arguments, case, arguments.released)
            cells += [theirs, their_seconds]
            met &= value <= TOLERANCE * theirs
            met &= their_seconds <= SLOW_SECONDS or FASTER * seconds <= their_seconds
        show(*cells)
    if shares:
        print(f"\nOf the value to reach: median {statistics.median(shares):.3f}, most {max(shares):.3f}")
    return met and max(shares, default=0) <= 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog=PUBLISHED)
    parser.add_argument("--maps", type=Path, metavar="FOLDER", help="holds the public maps, at any depth")
    parser.add_argument("--cases", type=Path, metavar="FILE", help="a CSV file in place of the usual cases")
    parser.add_argument("--rows", type=int, nargs="+", help="only these cases, from 1")
    parser.add_argument("--released", type=Path, metavar="CHECKOUT", help="a checkout to compare with")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.released and not (given.released / "src" / "ftrv_pipeline").is_dir():
        parser.error("Give --released CHECKOUT, as made by `git worktree add CHECKOUT COMMIT`.")
    every = plans(given)
    print("\nEvery target is met." if every else "\nMissed a target.")
    raise SystemExit(not every)
