"""Short closed walks through given vertices: a quick greedy one, and a good one from PyVRP."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import path_to_nearest

MAX_SOLVER_STOPS = 1000
"""Past this, the solver's set-up, which cannot be interrupted, takes too long."""


def greedy_walk(graph: Graph, wanted: Sequence[str]) -> tuple[str, ...]:
    """Always go to the nearest unvisited vertex, then home. The vertices must lie on a common cycle."""
    walk, left = [wanted[0]], set(wanted[1:])
    while left:
        walk += path_to_nearest(graph, walk[-1], left)
        left.remove(walk[-1])
    return (*walk, *path_to_nearest(graph, walk[-1], wanted[:1])[:-1])


def solve_tour(ticks: Ints, tour: Ints, iterations: int, seed: int, should_stop: Callable[[], bool]) -> Ints:
    """A tour of the same stops that is no longer. `ticks` holds their distances, and may be asymmetric."""
    if not 2 < len(tour) <= MAX_SOLVER_STOPS or iterations < 1 or should_stop():
        return tour
    import pyvrp

    # PyVRP annotates its matrices with a shape that no array has.
    distances: Any = ticks[np.ix_(tour, tour)]
    np.fill_diagonal(distances, 0)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in tour],
        clients=[pyvrp.Client(location) for location in range(1, len(tour))],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType()],
        distance_matrices=[distances],
        duration_matrices=[0 * distances],
    )
    done = itertools.count()

    def is_finished(best_cost: int) -> bool:
        return next(done) >= iterations or should_stop()

    result = pyvrp.solve(
        data,
        is_finished,
        seed,
        collect_stats=False,
        # The acceptance test looks this far back, so it must be short enough to settle within the budget.
        params=pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(history_length=1 + iterations // 50)),
        initial_solution=pyvrp.Solution(data, [list(range(len(tour) - 1))]),
    )
    return tour[[0, *(1 + visit.idx for visit in result.best.routes()[0] if visit.is_client())]]
