"""The values that the default search reaches, and its time and memory. Run it on an idle machine."""

import argparse
from contextlib import suppress

import networkx as nx
import numpy as np
from joblib import Parallel, delayed
from measure import alone, cases, map_file, run_parts, table, warm_up

from ftrv_pipeline import (
    Agents,
    FtrvError,
    Objective,
    Problem,
    Routes,
    Search,
    from_networkx,
    read_map,
    synthesise,
)
from ftrv_pipeline.objectives.objective import PATROL, RESILIENT
from ftrv_pipeline.paper.rows import ROUNDING, ROWS
from ftrv_pipeline.search.optimisers import Optimiser

RANDOM_GRAPHS = 20
MAP_CASES = [
    *(
        {"map": f"{name}.graph", "agents": agents, "objective": "resilient", "alpha": alpha}
        for name in ("ctcv", "grid", "example", "cumberland", "broughton")
        for agents, alpha in ((2, 0), (4, 0), (4, 0.5), (8, 0))
    ),
    {"map": "ctcv.graph", "agents": 1, "objective": "patrol"},
    # The optima that TSPLIB publishes.
    {"map": "burma14.tsp", "agents": 1, "objective": "patrol", "best_known": 3323},
    {"map": "berlin52.tsp", "agents": 1, "objective": "patrol", "best_known": 7542},
]


def _solve(
    problem: Problem, optimiser: Optimiser, seed: int, threads: int | None = None
) -> tuple[float, ...]:
    """The value, that of the fixed routes, the lower bound and the seconds."""
    result = synthesise(problem, optimiser, seed=seed, threads=threads)
    return result.value, result.routes_value or np.nan, result.lower_bound or np.nan, result.seconds


def _solve_warm(problem: Problem, optimiser: Optimiser, seed: int) -> tuple[float, ...]:
    warm_up()
    return _solve(problem, optimiser, seed)


def _side_by_side(jobs: list[tuple[Problem, Optimiser, int]]) -> list[tuple[float, ...]]:
    return Parallel(n_jobs=-1, batch_size=1)(delayed(_solve)(*job, threads=1) for job in jobs)


def rows(arguments: argparse.Namespace) -> bool:
    """The paper's rows, on one thread each."""
    chosen = [row for row in ROWS if row.number in (arguments.rows or [row.number])]
    runs = iter(_side_by_side([(row.problem, Search(), seed) for row in chosen for seed in arguments.seeds]))
    show, met = (
        table("Row", "Paper", "Best known", *(f"Seed {s}" for s in arguments.seeds), "Seconds", "Met"),
        True,
    )
    for row in chosen:
        values, _, _, seconds = zip(*(next(runs) for _ in arguments.seeds), strict=True)
        good = max(values) <= min(row.paper_value + ROUNDING, 1.02 * row.best_known)
        show(
            row.number, row.paper_value, row.best_known, *(f"{v:.3f}" for v in values), np.mean(seconds), good
        )
        met &= good
    return met


def random_problem(number: int) -> Problem:
    """A random tree of 6 to 12 vertices with up to three more edges, and settings like the paper's."""
    rng = np.random.default_rng([2023, number])
    size = int(rng.integers(6, 13))
    network = nx.random_labeled_tree(size, seed=int(rng.integers(2**31)))
    network.add_edges_from(rng.choice(size, 2, replace=False).tolist() for _ in range(rng.integers(4)))
    kappa, alpha = [(0, 0), (0, 0), (0.1, 0), (0, 0.1)][number % 4]
    agents = Agents(2, coordinated=False, memory=2) if number % 5 == 4 else Agents(2, memory=2 + number % 2)
    return Problem(from_networkx(network), agents, Objective(kappa=kappa, alpha=alpha))


def random(arguments: argparse.Namespace) -> bool:
    """The default budget against ten times as much."""
    numbers = arguments.rows or range(1, RANDOM_GRAPHS + 1)
    problems, seed = [random_problem(number) for number in numbers], arguments.seeds[0]
    runs = _side_by_side([(one, Search(effort=effort), seed) for effort in (10, 1) for one in problems])
    show, close = table("Graph", "Vertices", "Default", "Seconds", "Ten times", "Seconds", "Gap"), 0
    for number, problem, long, usual in zip(numbers, problems, runs, runs[len(problems) :], strict=False):
        gap = usual[0] / long[0] - 1
        show(number, len(problem.graph.vertices), usual[0], usual[3], long[0], long[3], f"{gap:.1%}")
        close += gap <= 0.02
    print(f"\nWithin 2%: {close} of {len(problems)}")
    return close >= 0.9 * len(problems)


def maps(arguments: argparse.Namespace) -> bool:
    """Real maps, on one thread each. A case with `best_known` must come within 2% of it."""
    chosen, jobs = cases(arguments, MAP_CASES), []
    for case in chosen:
        targets = map_file(arguments, case["targets"]) if case.get("targets") else None
        graph = read_map(map_file(arguments, case["map"]), tick=float(case.get("tick", 1)), targets=targets)
        formula = {"resilient": RESILIENT, "patrol": PATROL}[case["objective"]]
        objective = Objective(formula, alpha=float(case.get("alpha", 0)))
        jobs.append((Problem(graph, Agents(int(case["agents"])), objective), Search(), arguments.seeds[0]))
    show, met = table("Map", "Agents", "Objective", "Best known", "Value", "Routes", "Bound", "Seconds"), True
    for case, (problem, _, _), run in zip(chosen, jobs, _side_by_side(jobs), strict=True):
        name, alpha = problem.graph.name + ", weighted" * bool(case.get("targets")), problem.objective.alpha
        objective = case["objective"] + f", alpha {alpha}" * bool(alpha)
        show(name, case["agents"], objective, case.get("best_known", "-"), *run)
        met &= run[0] <= min(
            float(case.get("routes", run[1])) + 1e-6, 1.02 * float(case.get("best_known", "inf"))
        )
    return met


def fleets(arguments: argparse.Namespace) -> bool:
    """Time and memory on all cores as the team and the map grow."""
    names = "cumberland.graph", "broughton.graph", "room-32-32-4.map"
    cumberland, broughton, room = (read_map(map_file(arguments, name)) for name in names)
    runs: list[tuple[Problem, Optimiser, float]] = [
        (Problem(cumberland, Agents(4)), Routes(), 10),
        (Problem(cumberland, Agents(4), Objective(alpha=0.5)), Search(), 60),
        *((Problem(cumberland, Agents(n)), Search(), 60 if n == 4 else np.inf) for n in (2, 4, 8, 16)),
        (Problem(broughton, Agents(8)), Search(), 180),
        (Problem(room, Agents(4)), Search(), np.inf),
        (Problem(room, Agents(16)), Search(), 300),
    ]
    show = table(
        "Map", "Vertices", "Agents", "Alpha", "Optimiser", "Value", "Routes", "Bound", "Seconds", "MB"
    )
    met = True
    for number, (problem, optimiser, limit) in enumerate(runs, 1):
        if number in (arguments.rows or [number]):
            run, megabytes = alone(_solve_warm, problem, optimiser, arguments.seeds[0])
            facts = (
                problem.graph.name,
                len(problem.graph.vertices),
                problem.agents.count,
                problem.objective.alpha,
            )
            show(*facts, type(optimiser).__name__.lower(), *run, round(megabytes))
            met &= run[3] <= limit and megabytes < 2048
    return met


def every_map(arguments: argparse.Namespace) -> bool:
    """A plan for 3 agents with alpha 0.5 on every file in the folder that reads as a map."""
    graphs = []
    for file in sorted(arguments.maps.rglob("*.*") if arguments.maps else [map_file(arguments, "*.graph")]):
        with suppress(FtrvError):
            graphs.append(read_map(file, largest_component=True))
    jobs: list[tuple[Problem, Optimiser, int]] = [
        (Problem(graph, Agents(3), Objective(alpha=0.5)), Search(), arguments.seeds[0]) for graph in graphs
    ]
    show, runs = table("Map", "Vertices", "Value", "Routes", "Bound", "Seconds"), _side_by_side(jobs)
    for graph, run in zip(graphs, runs, strict=True):
        show(graph.name, len(graph.vertices), *run)
    return all(run[0] <= run[1] for run in runs)


def intruder(arguments: argparse.Namespace) -> bool:
    """One agent in San Francisco, against an intruder who needs 20 minutes."""
    graph = read_map(map_file(arguments, "san_francisco.csv"))
    problem = Problem(graph, Agents(1), Objective("max(MISS(v,0,20) for v in targets)"))
    run = _solve(problem, Search(), arguments.seeds[0])
    table("Value", "Routes", "Bound", "Seconds")(*run)
    return run[0] < 0.85 and run[3] < 120


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (rows, random, maps, fleets, every_map, intruder)})
