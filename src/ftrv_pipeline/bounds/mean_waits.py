"""Proves a lower bound on a weighted sum of long-run averages of ET and MISS atoms.

A *cut* of `cuts.py` is a linear function of the rates at which agents take the edges. For a *reach* d, it is
at least the share of time from which a vertex is visited within d ticks. So MISS averages at least 1 minus
the cut, and ET at least the sum of those differences over d = 0, ..., span - 1, for any *span*. Each such
inequality is a *row* of a linear programme that minimises the weighted sum. Rows are added by a cutting-plane
method, and the dual prices are checked here, so the bound does not rest on the solver's tolerances.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize_scalar

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.bounds.circulation import BATCH, MARGIN, ROUNDS, WORK, time_left
from ftrv_pipeline.bounds.cuts import Cuts, Separation, balance, max_earning_rate, single_vertex_cuts
from ftrv_pipeline.graphs.paths import EdgeArrays

MAX_SIZE = 8000
"""With more edges and atoms than this, the programme would be too slow, and only counting is used."""

SPAN_FACTORS = (1.0, 2.0, 0.5, 4.0)
"""These multiples of an atom's likely period are the first spans, and in turn the reach of new cuts."""


class Waits(NamedTuple):
    """The atoms of the sum, with one entry for each. The weight of an ET atom is per tick."""

    vertices: Ints
    weights: Floats
    is_miss: Bools
    deadlines: Ints


class _Rows(NamedTuple):
    """Cuts, whose demands are atoms, each summed over a span of reaches. A MISS atom's span is 1."""

    cuts: Cuts
    spans: Floats

    def costs(self, waits: Waits) -> Floats:
        """Return the mean cost over the span, for each edge of each cut."""
        cuts, span = self.cuts, self.spans[self.cuts.cut]
        beyond = np.maximum(0, span - 1 - cuts.depth)
        rising = np.where(cuts.entry > 0, beyond, np.minimum(beyond, cuts.ticks - 1))
        mean = 1 + rising * (beyond - (rising - 1) / 2) / span
        return np.where(waits.is_miss[cuts.demand[cuts.cut]], cuts.costs(waits.deadlines.astype(float)), mean)

    def floors(self, waits: Waits, rates: Floats) -> Floats:
        """Return what each row demands of its atom's average at these rates."""
        return self.spans * (1 - self.cuts.totals(self.costs(waits) * rates[self.cuts.edge]))

    def only(self, keep: Bools) -> "_Rows":
        return _Rows(self.cuts.only(np.flatnonzero(keep)), self.spans[keep])

    def joined(self, other: "_Rows") -> "_Rows":
        return _Rows(self.cuts.joined(other.cuts), np.concatenate([self.spans, other.spans]))


def least_total(edges: EdgeArrays, waits: Waits, agents: int, deadline: float) -> float:
    """Return a lower bound on the weighted sum with `agents` working agents, stopping by `deadline`."""
    unit = float(waits.weights.max())
    waits = waits._replace(weights=waits.weights / unit)
    bound, periods = _counting_bound(edges, waits, agents)
    if len(edges.ticks) + len(periods) <= MAX_SIZE and time.monotonic() < deadline:
        bound = max(bound, _cutting_bound(edges, waits, periods, agents, deadline))
    return max(0.0, bound) * unit


def _counting_bound(edges: EdgeArrays, waits: Waits, agents: int) -> tuple[float, Floats]:
    """Return a bound, and each atom's period, if every visit took just the quickest edge into its vertex.

    With one visit in L ticks, ET averages at least (L - 1) / 2. By Lagrangian relaxation, for any price on
    the agents' time, the sum is at least what the atoms cost at their best periods, visits included, less the
    price of all that time.
    """
    quickest = np.full(edges.size, edges.ticks.max())
    np.minimum.at(quickest, edges.heads, edges.ticks)
    ticks = (quickest / np.bincount(waits.vertices, waits.weights, edges.size).clip(1e-300))[waits.vertices]

    def bound(log_price: float) -> float:
        visit = math.exp(log_price) * ticks
        period = np.maximum(1, np.floor(np.sqrt(2 * visit))) + np.array([[0], [1]])
        mean = np.min((period - 1) / 2 + visit / period, axis=0)
        each = np.where(waits.is_miss, np.minimum(1, visit / (waits.deadlines + 1)), mean)
        return float(waits.weights @ each - math.exp(log_price) * agents * (1 + MARGIN))

    best = minimize_scalar(lambda x: -bound(x), bounds=(-25, 45), method="bounded", options={"xatol": 1e-10})
    return bound(best.x), np.maximum(1, np.sqrt(2 * math.exp(best.x) * ticks))


def _cutting_bound(edges: EdgeArrays, waits: Waits, periods: Floats, agents: int, deadline: float) -> float:
    """Solve, drop the rows with room to spare, add those that the rates break, and repeat."""
    singles = single_vertex_cuts(edges, waits.vertices)
    rows = _Rows(singles, np.ones(len(periods)))
    for factor in SPAN_FACTORS:
        rows = rows.joined(_Rows(singles, np.ceil(factor * periods)).only(~waits.is_miss))
    count, size = len(periods), len(edges.ticks)
    order, batch = np.random.default_rng(0).permutation(count), min(count, max(1, BATCH // size))
    bound, work, idle = 0.0, 0.0, 0
    for round_ in range(ROUNDS):
        solution = _solve(edges, waits, rows, periods, agents, deadline)
        if solution is None:
            break
        proved, rates, means = solution
        bound = max(bound, proved)
        work += (len(rows.cuts.edge) + 4 * size) * math.sqrt(len(rows.spans) + edges.size)
        if work > WORK / 2 or idle == len(SPAN_FACTORS):
            break
        reach = np.where(waits.is_miss, waits.deadlines, 2 * means * SPAN_FACTORS[round_ % len(SPAN_FACTORS)])
        chosen = np.roll(order, -round_ * batch)[:batch]
        cuts = singles.joined(
            Separation(edges, rates, chosen, waits.vertices, reach, np.ones(count)).plain_cuts()
        )
        found = _best_spans(cuts, waits, rates, 8 * (periods + 2 * means))
        found = found.only(found.floors(waits, rates) > means[found.cuts.demand] * (1 + 1e-7) + 1e-9)
        idle = 0 if len(found.spans) else idle + 1
        rows = rows.only(rows.floors(waits, rates) >= 0.7 * means[rows.cuts.demand]).joined(found)
    return bound


def _best_spans(cuts: Cuts, waits: Waits, rates: Floats, longest: Floats) -> _Rows:
    """Return each cut with its strongest span, which ends at the last reach at which the cut is below 1."""
    # Give each cut a reach of its own, and find all of them by one binary search.
    apart = cuts._replace(demand=np.arange(len(cuts.demand)))
    last = np.zeros(len(cuts.demand))
    for step in 2.0 ** np.arange(math.ceil(math.log2(longest.max())), -1, -1):
        short = apart.totals(apart.costs(last + step) * rates[cuts.edge]) < 1
        last += step * (short & (last + step < longest[cuts.demand]))
    return _Rows(cuts, np.where(waits.is_miss[cuts.demand], 1, last + 1))


def _solve(
    edges: EdgeArrays, waits: Waits, rows: _Rows, periods: Floats, agents: int, deadline: float
) -> tuple[float, Floats, Floats] | None:
    """Return the bound that the programme's prices prove, its rates on the edges, and its atoms' averages."""
    cuts, costs, size, count = rows.cuts, rows.costs(waits), len(edges.ticks), len(rows.spans)
    # The variables are scaled to be near 1, for the solver's sake.
    scales = np.where(waits.is_miss, 1, periods)
    unit = float(np.median(np.where(waits.is_miss, waits.deadlines + 1, periods)))
    scale = float(np.mean(waits.weights * scales))
    visits = sparse.csr_array((costs / unit, (cuts.cut, cuts.edge)), shape=(count, size))
    averages = sparse.csr_array(
        (scales[cuts.demand] / rows.spans, (np.arange(count), cuts.demand)), shape=(count, len(scales))
    )
    result = linprog(
        np.concatenate([np.zeros(size), waits.weights * scales / scale]),
        A_ub=sparse.block_array([[-visits, -averages], [sparse.csr_array(edges.ticks[None] / unit), None]]),
        b_ub=np.append(-np.ones(count), agents),
        A_eq=sparse.hstack([balance(edges), sparse.csr_array((edges.size, len(scales)))]),
        b_eq=np.zeros(edges.size),
        options=time_left(deadline),
    )
    if not result.success:
        return None
    prices = np.maximum(0, -result.ineqlin.marginals[:-1]) * scale
    # Scale the prices down until they are feasible for the dual, so that weak duality gives a proof.
    spent = np.bincount(cuts.demand, prices / rows.spans, len(scales))
    prices /= np.maximum(1, spent / waits.weights)[cuts.demand]
    earning_rate = max_earning_rate(edges, prices @ visits * unit, result.eqlin.marginals * scale * unit)
    proved = float(prices.sum() * (1 - MARGIN) - agents * max(0.0, earning_rate))
    return proved, np.maximum(0, result.x[:size]) / unit, np.maximum(0, result.x[size:]) * scales
