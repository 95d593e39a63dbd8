"""A lower bound from targets that lie too far apart.

A demand (see `demands.py`) with a positive share needs, at every moment, a working agent within its reach: in
its *ball*. Take a moment at which one such target is visited. Each further ball that is disjoint from that
target and from the other balls needs an agent of its own.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.bounds.circulation import last_value
from ftrv_pipeline.bounds.demands import Demands
from ftrv_pipeline.graphs.paths import EdgeArrays

MAX_DISTANCES = 500_000
"""With more demands times vertices than this, a sample of the demands is used."""

STARTS = 4
"""How many targets are tried as the visited one."""


def out_of_reach(edges: EdgeArrays, demands: Demands, least: float) -> float:
    """Return a value, `least` or more, below which the working agents cannot be near enough to all
    targets.
    """
    sample = np.random.default_rng(0).permutation(len(demands.targets))[: MAX_DISTANCES // edges.size]
    targets = demands.targets[sample]
    distances = edges.distances_to(targets)

    def needed(value: float) -> float:
        reach, share = (column[sample] for column in demands.at(value))
        kept = share > 1e-12
        balls = distances[kept] <= reach[kept, None] * (1 + 1e-12)
        return _packed(balls, targets[kept], demands.working + 1)

    return last_value(needed, demands.working, least)


def _packed(balls: Bools, targets: Ints, enough: float) -> int:
    """Return how many disjoint sets a greedy choice finds, up to `enough`: one target, then the loneliest
    balls.
    """
    crowding = balls.sum(axis=0)
    starts = targets[np.argsort(crowding[targets], kind="stable")[:STARTS]]
    balls = balls[np.argsort(balls @ crowding, kind="stable")]
    most = 0
    for start in starts:
        count, free = 1, balls[~balls[:, start]]
        while len(free) and count < enough:
            count, free = count + 1, free[~free[:, free[0]].any(axis=1)]
        most = max(most, count)
    return most
