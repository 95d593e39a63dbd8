"""Proves the main lower bound, by a cutting-plane method over the *rates* at which agents take each edge.

The long-run rates of any strategy form a circulation, and the number of agents is the sum of each rate times
its edge's ticks. A trial value of the objective makes a *demand* on each target: a visit within `reach`
ticks, on average or with the chance `share`. The demands give linear inequalities on the rates, the *cuts*
(`cuts.py`). A linear programme finds the fewest agents whose rates satisfy the known cuts. If that is more
than there are, the value is *refuted*: no strategy reaches it.

Each round adds the cuts that the rates violate, and moves the trial value by a Newton step. The dual prices
are checked here, so the bound does not rest on the solver's tolerances.
"""

import math
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, linprog

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.bounds.cuts import (
    LEAST_VIOLATION,
    Cuts,
    Separation,
    balance,
    max_earning_rate,
    single_vertex_cuts,
)
from ftrv_pipeline.bounds.demands import Demands
from ftrv_pipeline.bounds.latency import departure_cuts, latency_cuts
from ftrv_pipeline.bounds.second_agent import second_agent_cuts
from ftrv_pipeline.bounds.steadiness import steadiness_cuts
from ftrv_pipeline.graphs.paths import EdgeArrays

MARGIN = 1e-11
"""A proof must call for this share more agents than there are, so that rounding proves nothing."""

SETTLED = 1e-8
"""The rounds end when no more than this share is left to gain."""

MAX_EDGES = 20_000
"""On a map with more edges the programme would be too slow, and only `counting_bound` applies."""

MAX_EQUAL_EDGES = 5000
"""This is the limit where all edges take equally long, since counting is then nearly as good."""

ROUNDS = 20
"""Cuts are added in at most this many rounds. Maps of a few hundred edges settle in 10 to 15."""

CLOSING_ROUNDS = 4
"""Once no more cuts are sought, the trial value alone is moved in at most this many rounds."""

STALL_ROUNDS, STALL_GAIN = 4, 1e-3
"""No more cuts are sought once so many rounds have raised a positive bound by less than this share."""

WORK = 8e6
"""The sizes of all programmes add up to at most this. Work is counted, so that the bound is repeatable."""

SPARE = 1.02
"""A cut whose left side is this multiple of its right side is dropped, to keep the programme small."""

BATCH = 150_000
"""One search for cuts covers at most this many edges times demands, which bounds its flow network."""


class _Solution(NamedTuple):
    rates: Floats
    prices: Floats
    """The dual price of each cut."""
    potential: Floats
    """The dual price of the balance at each vertex."""


def cutting_plane_bound(edges: EdgeArrays, demands: Demands, least: float, deadline: float) -> float:
    """Return a value, `least` or more, below which the demands cannot be met.

    No round starts after `deadline`, which is a time of the monotonic clock.
    """
    count, size = len(demands.targets), len(edges.ticks)
    trial = bound = least
    if size > (MAX_EDGES if np.ptp(edges.ticks) else MAX_EQUAL_EDGES):
        return bound
    cuts = single_vertex_cuts(edges, demands.targets)
    order = np.random.default_rng(0).permutation(count)
    batch = min(count, max(1, BATCH // size))
    work, closing, proved = 0.0, 0, [-math.inf] * STALL_ROUNDS
    for round_ in range(ROUNDS + CLOSING_ROUNDS):
        reach, share = demands.at(trial)
        solution = _solve(edges, cuts, reach, share, deadline)
        if solution is None:
            break
        bound = _certified_bound(edges, cuts, solution, demands, trial, bound)
        trial = _newton_step(cuts, solution, demands, trial, bound)
        settled = math.isclose(trial, bound, rel_tol=SETTLED)
        work += (len(cuts.edge) + 4 * size) * math.sqrt(len(cuts.demand) + edges.size)
        if time.monotonic() > deadline:
            break
        proved.append(bound)
        stalled = bound - proved[-1 - STALL_ROUNDS] < STALL_GAIN * bound
        # Seek new cuts while that pays. Then a few closing rounds only move the trial value.
        if round_ < ROUNDS and work < WORK and not (stalled or closing):
            chosen = np.roll(order, -round_ * batch)[:batch]
            found = _violated_cuts(
                Separation(edges, solution.rates, chosen, demands.targets, reach, share),
                demands,
                reach,
                share,
            )
            if settled and batch == count and not len(found.demand):
                break
            cuts = _tight_cuts(cuts, solution, reach, share).joined(found)
        elif settled or closing == CLOSING_ROUNDS or (closing and work > 1.5 * WORK):
            break
        else:
            closing += 1
    return bound


def _violated_cuts(separation: Separation, demands: Demands, reach: Floats, share: Floats) -> Cuts:
    """Return the cuts of every argument that the rates break."""
    cuts = separation.plain_cuts()
    for argument in (latency_cuts, departure_cuts, second_agent_cuts, steadiness_cuts):
        if found := argument(separation, demands):
            met = found.totals(found.costs(reach, share) * separation.rates[found.edge])
            cuts = cuts.joined(found.only(np.flatnonzero(met < share[found.demand] - LEAST_VIOLATION)))
    return cuts


def _tight_cuts(cuts: Cuts, solution: _Solution, reach: Floats, share: Floats) -> Cuts:
    """Return the single-vertex cuts, which come first, and those that the rates meet with little to spare."""
    met = cuts.totals(cuts.costs(reach, share) * solution.rates[cuts.edge])
    return cuts.only(np.flatnonzero((met < SPARE * share[cuts.demand]) | (np.arange(len(met)) < len(reach))))


def highest_refuted(needed: Callable[[float], float], agents: float, start: float) -> float:
    """Return the highest value found that needs more than `agents` agents, or else `start`.

    `needed` gives the agents that a value needs at least. The root is bracketed and found by Brent's method.
    """

    @cache
    def missing_agents(value: float) -> float:
        return needed(value) - agents * (1 + MARGIN)

    if not missing_agents(start) > 0:
        return start
    low, width = start, abs(start) / 4 or 1.0
    while missing_agents(low + width) > 0:
        low, width = low + width, width * 4
        if width > 1e100:
            return low
    root = brentq(missing_agents, low, low + width, xtol=width * 1e-14, rtol=1e-13, disp=False)
    # The root may lie just on the wrong side, so step back until the value is surely refuted.
    retreats = (root - share * (root - low) for share in (0, 1e-13, 1e-11, 1e-9, 1e-6, 1e-3))
    return float(next((value for value in retreats if missing_agents(value) > 0), low))


def counting_bound(edges: EdgeArrays, demands: Demands, least: float) -> float:
    """Return the bound that follows if each visit takes only the quickest edge into its target."""
    loops, quickest = edges.tails == edges.heads, np.full(edges.size, np.inf)
    np.minimum.at(quickest, edges.heads[~loops], edges.ticks[~loops].astype(np.float64))
    ticks = np.minimum(quickest[demands.targets], edges.ticks.max())
    # An agent that stays at the target meets a demand alone.
    most = np.where(np.isin(demands.targets, edges.heads[loops]), 1, np.inf)

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        spent = np.minimum(1 + reach, ticks)
        busy = np.minimum(most, share * ticks / np.maximum(share * spent + 1 + reach - spent, 1e-300))
        by_vertex = np.zeros(edges.size)
        np.maximum.at(by_vertex, demands.targets, busy)
        return float(by_vertex.sum())

    return highest_refuted(needed, demands.working, least)


def time_left(deadline: float) -> dict[str, float]:
    """Return the solver's options for ending by a time of the monotonic clock."""
    return {"time_limit": max(0.0, deadline - time.monotonic())} if math.isfinite(deadline) else {}


def _solve(edges: EdgeArrays, cuts: Cuts, reach: Floats, share: Floats, deadline: float) -> _Solution | None:
    """Return the rates that meet the cuts with the fewest agents, or None if the solver finds none."""
    unit = 1 + float(np.median(reach))
    shape = len(cuts.demand), len(edges.ticks)
    result = linprog(
        edges.ticks,
        A_ub=sparse.csr_array((-cuts.costs(reach, share) / unit, (cuts.cut, cuts.edge)), shape=shape),
        b_ub=-share[cuts.demand],
        A_eq=balance(edges),
        b_eq=np.zeros(edges.size),
        options=time_left(deadline),
    )
    if not (result.success and result.fun > 0):
        return None
    prices = np.maximum(0, -result.ineqlin.marginals) / unit * (share[cuts.demand] > 0)
    return _Solution(result.x / unit, prices, result.eqlin.marginals)


def _certified_bound(
    edges: EdgeArrays, cuts: Cuts, solution: _Solution, demands: Demands, trial: float, bound: float
) -> float:
    """Raise `bound` as far as the dual prices that were found for `trial` prove, by weak duality.

    Let an edge earn its cost in each cut times the cut's price. The agents must earn the priced sum of the
    shares in each tick, and none can earn more than `earning_rate`, which bounds their number from below. For
    another value, each price is divided by the largest growth of a cost in its cut, so no edge earns more.
    """
    priced = np.flatnonzero(solution.prices)
    cuts, prices = cuts.only(priced), solution.prices[priced]
    costs = cuts.costs(*demands.at(trial))
    earnings = np.bincount(cuts.edge, prices[cuts.cut] * costs, len(edges.ticks)).astype(np.float64)
    earning_rate = max_earning_rate(edges, earnings, solution.potential)

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        growth = np.full(len(prices), 1e-300)
        np.maximum.at(growth, cuts.cut, cuts.costs(reach, share) / costs)
        return float(np.sum(prices * share[cuts.demand] / growth) / earning_rate)

    return highest_refuted(needed, demands.working, bound)


def _newton_step(cuts: Cuts, solution: _Solution, demands: Demands, trial: float, bound: float) -> float:
    """Return the next trial value, at which the programme is expected to need just the agents there are."""
    priced = np.flatnonzero(solution.prices)
    cuts, prices = cuts.only(priced), solution.prices[priced]
    rates = solution.rates[cuts.edge] + 1e-30
    weights = prices * cuts.totals(cuts.costs(*demands.at(trial)) * rates)

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        met = np.maximum(cuts.totals(cuts.costs(reach, share) * rates), 1e-300)
        return float(np.sum(weights * share[cuts.demand] / met))

    return highest_refuted(needed, demands.working, bound)
