"""A lower bound on a weighted sum of long-run averages of ET and MISS atoms.

A vertex that is visited at rate r has a visit within d ticks for at most (d + 1) r of the time. So MISS
averages at least 1 - (d + 1) r, and ET at least the sum over d of the positive ones among these, which is
(L - 1) / 2 at r = 1 / L. Put a price on each atom's visits. The sum is then at least what the atoms cost
at their best rates, less the most that the agents can earn. A linear programme finds good prices.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize_scalar

from ftrv_pipeline.arrays import Bools, Floats, Ints
from ftrv_pipeline.evaluation.circulation import MARGIN
from ftrv_pipeline.evaluation.cuts import Network

MAX_SIZE = 8000
"""Edges and atoms. Past this no programme is solved, and a visit is priced by its quickest way in."""

GRIDS = [ratio ** np.arange(10, -11, -1) for ratio in (1.2, 1.03)]
"""The periods that a programme may choose between, as multiples of a guess: a coarse grid, then a fine."""


class Waits(NamedTuple):
    """One entry per atom. The weight of an ET atom is per tick."""

    vertices: Ints
    weights: Floats
    is_miss: Bools
    deadlines: Ints


def least_total(network: Network, waits: Waits, agents: int) -> float:
    """What the weighted sum is at least, with `agents` working agents."""
    unit = float(waits.weights.max())
    waits = waits._replace(weights=waits.weights / unit)
    quickest = np.full(network.size, network.ticks.max())
    np.minimum.at(quickest, network.heads, network.ticks)
    at_vertex = np.bincount(waits.vertices, waits.weights)[waits.vertices]
    bound, prices = _best_multiple(waits, quickest[waits.vertices] * waits.weights / at_vertex, agents)
    for grid in GRIDS if len(network.ticks) + len(prices) <= MAX_SIZE else []:
        periods = np.maximum(1, np.sqrt(2 * prices / waits.weights))[:, None] * grid
        if (solved := _solve(network, waits, periods, agents)) is not None:
            found, prices = _best_multiple(waits, solved, agents)
            bound = max(bound, found)
    return max(0.0, bound) * unit


def _best_multiple(waits: Waits, prices: Floats, agents: int) -> tuple[float, Floats]:
    """The best bound from a multiple of prices at which no agent earns over 1 a tick, and that multiple."""

    def bound(log_scale: float) -> float:
        scale = np.exp(log_scale)
        asked = scale * prices
        period = np.maximum(1, np.floor(np.sqrt(2 * asked / waits.weights))) + np.array([[0], [1]])
        mean = np.min(waits.weights * (period - 1) / 2 + asked / period, axis=0)
        miss = np.minimum(waits.weights, asked / (waits.deadlines + 1))
        return float(np.where(waits.is_miss, miss, mean).sum() - scale * agents * (1 + MARGIN))

    best = minimize_scalar(lambda x: -bound(x), bounds=(-20, 40), method="bounded", options={"xatol": 1e-10})
    return bound(best.x), np.exp(best.x) * prices


def _solve(network: Network, waits: Waits, periods: Floats, agents: int) -> Floats | None:
    """Prices at which no agent earns over 1 a tick, from the best rates under a piecewise linear cost."""
    knots = np.maximum(1, np.round(periods))
    knots = np.where(waits.is_miss[:, None], waits.deadlines[:, None] + 1, knots)
    before = np.column_stack([2 * knots[:, 0], knots[:, :-1]])
    widths = np.diff(1 / knots, axis=1, prepend=0)
    gains = waits.weights[:, None] * np.where(waits.is_miss[:, None], knots, before * knots / 2)
    atom, piece = np.nonzero(widths)
    unit, edges = float(np.median(knots)), len(network.ticks)
    visits = network.entering(network.heads)[waits.vertices]
    pieces = sparse.csr_array((np.ones(len(atom)), (atom, np.arange(len(atom)))))
    result = linprog(
        np.concatenate([np.zeros(edges), -gains[atom, piece] / np.median(gains)]),
        A_ub=sparse.block_array([[-visits, pieces], [sparse.csr_array(network.ticks[None]), None]]),
        b_ub=np.append(np.zeros(len(knots)), agents * unit),
        A_eq=sparse.hstack([network.balance, sparse.csr_array((network.size, len(atom)))]),
        b_eq=np.zeros(network.size),
        bounds=[(0, None)] * edges + [(0, width * unit) for width in widths[atom, piece]],
    )
    if not result.success:
        return None
    prices = np.maximum(0, -result.ineqlin.marginals[:-1])
    pay = network.best_pay(prices @ visits, result.eqlin.marginals)
    return prices / pay if pay > 0 else None
