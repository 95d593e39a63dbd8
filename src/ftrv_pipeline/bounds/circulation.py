"""The greatest value that some agents provably cannot beat, from linear programmes over edge rates.

For a trial value, a programme finds the fewest agents whose rates satisfy the known cuts. Its dual prices
are checked here and prove a bound, so the result does not rest on the solver's tolerances. Each round adds
the cuts that the rates break, and moves the trial value by a Newton step.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, linprog

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.bounds.cuts import Cuts, balance, best_pay, single_vertex_cuts, violated_cuts
from ftrv_pipeline.graphs.paths import EdgeArrays

MARGIN = 1e-11
"""A proof must call for this share more agents than there are, so that rounding proves nothing."""

SETTLED = 1e-8
"""The rounds end when no more than this share is left to gain."""

MAX_EDGES = 20_000
"""On a larger map no programme is solved, and each target is priced by its quickest way in."""

ROUNDS = 20
CLOSING_ROUNDS = 4
WORK = 8e6
"""A budget for the programmes' sizes. Work is counted, not timed, so the bound is repeatable."""

SPARE = 1.02
"""A cut that is met this many times over is dropped."""

BATCH = 150_000
"""Edges times demands in one search for cuts."""


class Demands(Protocol):
    """What a strategy must do for each of `targets` to keep the objective at or below a value."""

    targets: Ints

    def at(self, value: float) -> tuple[Floats, Floats]:
        """Each demand's reach, which grows with `value`, and its share, which falls."""


class _Solution(NamedTuple):
    rates: Floats
    prices: Floats
    """Per cut."""
    potential: Floats
    """Per vertex."""


def unbeatable(edges: EdgeArrays, demands: Demands, agents: int, least: float) -> float:
    """A value, `least` or more, below which `agents` working agents cannot meet the demands."""
    cuts = single_vertex_cuts(edges, demands.targets)
    count, size = len(demands.targets), len(edges.ticks)
    bound = trial = _first_bound(edges, cuts, demands, agents, least)
    if size > MAX_EDGES:
        return bound
    order = np.random.default_rng(0).permutation(count)
    batch = min(count, max(1, BATCH // size))
    work, closing = 0.0, 0
    for round_ in range(ROUNDS + CLOSING_ROUNDS):
        reach, share = demands.at(trial)
        solution = _solve(edges, cuts, reach, share)
        if solution is None:
            break
        bound = _proved(edges, cuts, solution, demands, reach, agents, bound)
        trial = _newton_step(cuts, solution, demands, reach, agents, bound)
        settled = math.isclose(trial, bound, rel_tol=SETTLED)
        work += (len(cuts.edge) + 4 * size) * math.sqrt(len(cuts.demand) + edges.size)
        if round_ < ROUNDS and work < WORK:
            chosen = np.roll(order, -round_ * batch)[:batch]
            found = violated_cuts(edges, solution.rates, chosen, demands.targets, reach, share)
            if settled and batch == count and not len(found.demand):
                break
            cuts = _binding(cuts, solution, reach, share).joined(found)
        elif settled or closing == CLOSING_ROUNDS or (closing and work > 1.5 * WORK):
            break
        else:
            closing += 1
    return bound


def _binding(cuts: Cuts, solution: _Solution, reach: Floats, share: Floats) -> Cuts:
    """The single-vertex cuts, which come first, and those that the rates meet with little to spare."""
    met = cuts.totals(cuts.costs(reach) * solution.rates[cuts.edge])
    return cuts.only(np.flatnonzero((met < SPARE * share[cuts.demand]) | (np.arange(len(met)) < len(reach))))


def last_value(needed: Callable[[float], float], agents: int, start: float) -> float:
    """A value, as far above `start` as can be found, that needs more than `agents` agents. Else `start`."""

    @cache
    def lack(value: float) -> float:
        return needed(value) - agents * (1 + MARGIN)

    if not lack(start) > 0:
        return start
    low, width = start, abs(start) / 4 or 1.0
    while lack(low + width) > 0:
        low, width = low + width, width * 4
        if width > 1e100:
            return low
    root = brentq(lack, low, low + width, xtol=width * 1e-14, rtol=1e-13, disp=False)
    retreats = (root - share * (root - low) for share in (0, 1e-13, 1e-11, 1e-9, 1e-6, 1e-3))
    return float(next((value for value in retreats if lack(value) > 0), low))


def _first_bound(edges: EdgeArrays, cuts: Cuts, demands: Demands, agents: int, least: float) -> float:
    """Each visit takes the quickest edge into its target. Of several demands on a target, one counts."""

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        busy = np.full(len(share), np.inf)
        np.minimum.at(busy, cuts.cut, edges.ticks[cuts.edge] / cuts.costs(reach))
        by_vertex = np.zeros(edges.size)
        np.maximum.at(by_vertex, demands.targets, share * np.where(np.isfinite(busy), busy, 0))
        return float(by_vertex.sum())

    return last_value(needed, agents, least)


def _solve(edges: EdgeArrays, cuts: Cuts, reach: Floats, share: Floats) -> _Solution | None:
    """The rates that meet the cuts with the fewest agents, or None if the solver finds none."""
    unit = 1 + float(np.median(reach))
    shape = len(cuts.demand), len(edges.ticks)
    result = linprog(
        edges.ticks,
        A_ub=sparse.csr_array((-cuts.costs(reach) / unit, (cuts.cut, cuts.edge)), shape=shape),
        b_ub=-share[cuts.demand],
        A_eq=balance(edges),
        b_eq=np.zeros(edges.size),
    )
    if not (result.success and result.fun > 0):
        return None
    return _Solution(result.x / unit, np.maximum(0, -result.ineqlin.marginals) / unit, result.eqlin.marginals)


def _proved(
    edges: EdgeArrays,
    cuts: Cuts,
    solution: _Solution,
    demands: Demands,
    reach: Floats,
    agents: int,
    bound: float,
) -> float:
    """Raise `bound` as far as the prices that were found for `reach` prove.

    No edge earns more per tick than `pay`, so the agents' time is at least the cuts' worth over `pay`.
    At another value, each price shrinks by as much as any cost in its cut grows, and that still holds.
    """
    priced = np.flatnonzero(solution.prices)
    cuts, prices = cuts.only(priced), solution.prices[priced]
    costs = cuts.costs(reach)
    earnings = np.bincount(cuts.edge, prices[cuts.cut] * costs, len(edges.ticks)).astype(np.float64)
    pay = best_pay(edges, earnings, solution.potential)

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        growth = np.zeros(len(prices))
        np.maximum.at(growth, cuts.cut, cuts.costs(reach) / costs)
        return float(np.sum(prices * share[cuts.demand] / growth) / pay)

    return last_value(needed, agents, bound)


def _newton_step(
    cuts: Cuts, solution: _Solution, demands: Demands, reach: Floats, agents: int, bound: float
) -> float:
    """The value at which the programme is expected to need just `agents` agents. It proves nothing."""
    priced = np.flatnonzero(solution.prices)
    cuts, prices = cuts.only(priced), solution.prices[priced]
    rates = solution.rates[cuts.edge] + 1e-30
    worth = prices * cuts.totals(cuts.costs(reach) * rates)

    def needed(value: float) -> float:
        reach, share = demands.at(value)
        return float(np.sum(worth * share[cuts.demand] / cuts.totals(cuts.costs(reach) * rates)))

    return last_value(needed, agents, bound)
