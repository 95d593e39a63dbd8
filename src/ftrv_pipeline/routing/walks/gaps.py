"""The estimated value of routes, from the gaps between the visits to each stop.

With f faults, a stop's worst gap is the longest stretch in which at most f different agents visit it. Routes
whose walks soon realign are merged visit by visit, so their phases count. Other routes are taken at their
worst phase, which is exact for coprime lengths and an upper bound otherwise. `routing/costs.py` explains how
the gaps give the pieces and terms of the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.costs import ENDLESS, FINITE, GapCosts
from ftrv_pipeline.routing.walks.encoding import Walks
from ftrv_pipeline.routing.walks.timing import Passes

NEVER = 2**62
"""The gap at a stop that no working agent visits."""
_MERGED_VISITS = 96
"""Routes are merged at a stop if they realign within this many visits."""

_VISIT = record_type(time=int, wait=int, agent=int)


class GapScratch(NamedTuple):
    """The working arrays of one estimate."""

    visits: Records
    """The visits to one stop, in the order of time."""
    gaps: Ints
    """The worst gaps, as `[row, faults]`. The stops that only one route passes, and only once, share that
    route's row. Any other stop uses the next row, and the last row is for one group of its visits."""
    mean_costs: Floats
    """The cost of each piece under `avg`, with no fault."""
    terms: Floats


def make_gap_scratch(walks: Walks, costs: GapCosts) -> GapScratch:
    """Return the working arrays for any walks that fit these."""
    return GapScratch(
        visits=np.zeros(walks.steps.size + _MERGED_VISITS, _VISIT),
        gaps=np.zeros((len(walks.agents) + 2, costs.faults + 1), dtype=np.int64),
        mean_costs=np.zeros(len(costs.pieces)),
        terms=np.zeros(len(costs.base)),
    )


@subroutine
def walks_value(
    walks: Walks, listed: Passes, costs: GapCosts, scratch: GapScratch
) -> tuple[float, float, int]:
    """Return the value, a smoothed value that is 0 at best, and the work done."""
    visits, gaps, mean_costs, terms = scratch
    passes, pieces, curves, step = listed.entries, costs.pieces, costs.curves, costs.step
    work, agents, faults = len(pieces) + len(terms), len(walks.agents), costs.faults
    general, latest = agents, agents + 1
    for route in range(agents):
        gaps[route, 0] = 0
    for term in range(len(terms)):
        terms[term] = costs.base[term]

    # Each round takes the pieces from `first` to `end`, which are those of one stop.
    first = 0
    while first < len(pieces):
        stop, end, averages = pieces[first].stop, first, False
        while end < len(pieces) and pieces[end].stop == stop:
            averages = averages or pieces[end].averaged
            mean_costs[end] = curves[pieces[end].curve, -1]
            end += 1
        at = listed.last[stop]
        once = at >= 0 and passes[at].earlier < 0 and passes[at].wait <= 0 and not averages
        row = passes[at].route if once else general
        if row == general or gaps[row, 0] == 0:
            for lost in range(faults + 1):
                gaps[row, lost] = NEVER
            # This loop takes all routes at once if they soon realign, and otherwise one route at a time.
            common = _common_period(walks.routes, passes, at)
            while at >= 0:
                period = common if common else walks.routes[passes[at].route].lap
                count, at = _list_visits(walks, passes, at, period, common > 0, visits)
                work += 2 + count * (2 + faults + count // 16 + (end - first) * averages)
                _worst_gaps(visits, count, period, gaps, latest)
                _combine(gaps, row, latest)
                for piece in range(first, end if averages else first):
                    mean = _mean_cost(visits, count, period, curves, pieces[piece].curve, step)
                    mean_costs[piece] = min(mean_costs[piece], mean)
        for piece in range(first, end):
            lost = pieces[piece].faults
            cost = _curve_at(curves, pieces[piece].curve, step, gaps[row, lost])
            if pieces[piece].averaged:
                # The chance of the worst fault grows with their number. This is a guide, and not exact.
                share_lost = min(1.0, 2.0 * lost / agents)
                cost = (1 - share_lost) * mean_costs[piece] + share_lost * cost
            if cost >= FINITE:
                return ENDLESS, ENDLESS, work
            terms[pieces[piece].term] += cost
        first = end
    value, smooth = _sum_up(costs, terms)
    return value, smooth, work


@subroutine
def _sum_up(costs: GapCosts, terms: Floats) -> tuple[float, float]:
    """Return the value and the smoothed value of the objective, given its terms.

    The smoothed `max` lies halfway between the worst term and the 4-norm of all, so that every term moves it.
    """
    value = smooth = 0.0
    for summand in range(len(costs.weights)):
        start, end = costs.first_term[summand], costs.first_term[summand + 1]
        least, highest, total, powers = costs.least[summand], -np.inf, 0.0, 0.0
        for term in range(start, end):
            highest = max(highest, terms[term])
            total += terms[term]
            powers += (terms[term] - least) ** 4
        exact = total / (end - start) if costs.averaged[summand] else highest
        norm = exact - least if costs.averaged[summand] else math.sqrt(math.sqrt(powers / (end - start)))
        value += costs.weights[summand] * exact
        smooth += costs.weights[summand] * max(exact - least + norm, 0.0) / 2
    return value, smooth


@subroutine
def _combine(gaps: Ints, row: int, other: int) -> None:
    """Shorten the gaps in `row` by the visits of further agents, whose own gaps are in the row `other`.

    The faults are shared between the two groups of agents in the worst way.
    """
    for lost in range(gaps.shape[1] - 1, -1, -1):
        longest = 0
        for share in range(lost + 1):
            longest = max(longest, min(gaps[row, lost - share], gaps[other, share]))
        gaps[row, lost] = longest


@subroutine
def _mean_cost(visits: Records, count: int, period: int, curves: Floats, curve: int, step: float) -> float:
    """Return the mean of a curve over all ticks of the period. While an agent waits, the gap is 1."""
    total = 0.0
    for visit in range(count):
        before = visits[visit - 1 if visit else count - 1]
        between = visits[visit].time - before.time + (0 if visit else period)
        gap = max(between - before.wait, 1)
        total += gap * _curve_at(curves, curve, step, gap) + (between - gap) * curves[curve, 0]
    return total / period


@subroutine
def _common_period(routes: Records, passes: Records, at: int) -> int:
    """Return the ticks after which the routes in the list at `at` realign, or 0 if that takes too long."""
    period = visits = 0
    while at >= 0:
        route = passes[at].route
        own, laps = routes[route].lap, 1
        if period and own != period:
            shared = math.gcd(period, own)
            laps = period // shared
            visits *= own // shared
        visits += laps * routes[route].agents
        if visits > _MERGED_VISITS:
            return 0
        period, at = laps * own, passes[at].earlier
    return period


@subroutine
def _list_visits(
    walks: Walks, passes: Records, at: int, period: int, merged: bool, visits: Records
) -> tuple[int, int]:
    """Sort the visits that the list of passes at `at` makes in a period: all if `merged`, else one route's.

    Return their number, and where the rest of the list begins.
    """
    count, first_route = 0, passes[at].route
    while at >= 0 and (merged or passes[at].route == first_route):
        own, agent = walks.routes[passes[at].route].lap, walks.routes[passes[at].route].first_agent
        while agent >= 0:
            time = passes[at].time - walks.agents[agent].offset
            time += own if time < 0 else 0
            while time < period:
                entry = count
                while entry > 0 and visits[entry - 1].time > time:
                    visits[entry] = visits[entry - 1]
                    entry -= 1
                visits[entry].time, visits[entry].wait, visits[entry].agent = (
                    time,
                    max(passes[at].wait, 0),
                    agent,
                )
                count += 1
                time += own
            agent = walks.agents[agent].next
        at = passes[at].earlier
    return count, at


@subroutine
def _worst_gaps(visits: Records, count: int, period: int, gaps: Ints, row: int) -> None:
    """Set `gaps[row, f]` to the longest stretch between two visits in which only f different agents come."""
    levels = gaps.shape[1]
    for lost in range(levels):
        gaps[row, lost] = 1
    for start in range(count):
        faulty = lost = 0  # One bit for each agent, of which there are at most 64.
        for later in range(start + 1, start + count + 1):
            visit = later if later < count else later - count
            gap = (
                visits[visit].time
                - visits[start].time
                - visits[start].wait
                + (0 if later < count else period)
            )
            gaps[row, lost] = max(gaps[row, lost], gap)
            if not faulty >> visits[visit].agent & 1:
                faulty |= 1 << visits[visit].agent
                lost += 1
                if lost == levels:
                    break
        for rest in range(lost, levels):
            gaps[row, rest] = NEVER
    for lost in range(1, levels):
        gaps[row, lost] = max(gaps[row, lost], gaps[row, lost - 1])


@subroutine
def _curve_at(curves: Floats, curve: int, step: float, gap: int) -> float:
    """Interpolate a curve, and continue it in a straight line past its end."""
    if gap == NEVER:
        return float(curves[curve, -1])
    along = (gap - 1) / step
    index = min(int(along + 1e-9), curves.shape[1] - 3)
    low = curves[curve, index]
    return float(low + max(along - index, 0.0) * (curves[curve, index + 1] - low))
