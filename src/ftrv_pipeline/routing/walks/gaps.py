"""The estimated value of routes, from the gaps between the visits to each stop.

With f faults, a stop's worst gap is the longest stretch in which at most f different agents visit it. Routes
whose walks soon realign are merged visit by visit, so their phases count. Other routes are taken at their
worst phase, which is exact for coprime lengths and an upper bound otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.costs import ENDLESS, FINITE, GapCosts
from ftrv_pipeline.routing.walks.encoding import Walks

NEVER = 2**62
"""The gap at a stop that no working agent visits."""
_MERGED_VISITS = 96
"""Routes are merged at a stop if they realign within this many visits."""

_TIMING = record_type(period=int, agents=int, first_agent=int, next_agent=int, offset=int, leg=int, done=int)
_PASS = record_type(time=int, route=int, earlier=int)
_VISIT = record_type(time=int, agent=int)


class Scratch(NamedTuple):
    """The working arrays of one estimate."""

    timing: Records
    """Entry i describes route i by its `period`, its number of `agents` and its `first_agent`. It also gives
    agent i its `offset` and the `next_agent` on its route. `memory.py` keeps that agent's `leg` here, and the
    ticks of it that are `done`."""
    last_pass: Ints
    """For each stop, the last of its entries in `passes`, or -1."""
    passes: Records
    """When a route passes a stop. Each entry links to the `earlier` pass of the same stop."""
    visits: Records
    """The visits to one stop, in the order of time."""
    gaps: Ints
    """The worst gaps, as `[row, faults]`. The stops that only one route passes, and only once, share that
    route's row. The last two rows serve the other stops."""
    pieces: Floats
    terms: Floats


def make_scratch(walks: Walks, stops: int, costs: GapCosts) -> Scratch:
    """Return the working arrays for any walks that fit these."""
    return Scratch(
        timing=np.zeros(len(walks.route), _TIMING),
        last_pass=np.zeros(stops, dtype=np.int64),
        passes=np.zeros(walks.stops.size, _PASS),
        visits=np.zeros(walks.stops.size + _MERGED_VISITS, _VISIT),
        gaps=np.zeros((len(walks.route) + 2, costs.faults + 1), dtype=np.int64),
        pieces=np.zeros(len(costs.pieces)),
        terms=np.zeros(len(costs.base)),
    )


@subroutine
def walks_cost(walks: Walks, ticks: Ints, costs: GapCosts, scratch: Scratch) -> tuple[float, float, int]:
    """Return the value, a smoothed value that is 0 at best, and the work done.

    This fills `scratch.timing`.
    """
    timing, last_pass, passes, visits, gaps, piece_costs, terms = scratch
    pieces, curves, step = costs.pieces, costs.curves, costs.step
    work = _list_passes(walks, ticks, timing, last_pass, passes) + len(pieces) + len(terms)
    agents, faults = len(walks.route), costs.faults
    worst, own = agents, agents + 1
    for route in range(agents):
        gaps[route, 0] = 0
    for term in range(len(terms)):
        terms[term] = costs.base[term]

    first = 0
    while first < len(pieces):
        stop, end, averages = pieces[first].stop, first, False
        while end < len(pieces) and pieces[end].stop == stop:
            averages = averages or pieces[end].averaged
            piece_costs[end] = curves[pieces[end].curve, -1]
            end += 1
        at = last_pass[stop]
        row = passes[at].route if at >= 0 and passes[at].earlier < 0 and not averages else worst
        if row == worst or gaps[row, 0] == 0:
            for lost in range(faults + 1):
                gaps[row, lost] = NEVER
            common = _common_period(timing, passes, at)
            while at >= 0:
                period = common if common else timing[passes[at].route].period
                count, at = _list_visits(timing, passes, at, period, common > 0, visits)
                work += 2 + count * (2 + faults + count // 16)
                _worst_gaps(visits, count, period, gaps, own)
                for lost in range(faults, -1, -1):
                    longest = 0
                    for share in range(lost + 1):
                        longest = max(longest, min(gaps[row, lost - share], gaps[own, share]))
                    gaps[row, lost] = longest
                for piece in range(first, end if averages else first):
                    mean, curve = 0.0, pieces[piece].curve
                    work += count
                    for visit in range(count):
                        gap = visits[visit].time - visits[visit - 1 if visit else count - 1].time
                        gap += 0 if visit else period
                        mean += gap * curve_at(curves, curve, step, max(gap, 1)) / period
                    piece_costs[piece] = min(piece_costs[piece], mean)
        for piece in range(first, end):
            lost = pieces[piece].faults
            cost = curve_at(curves, pieces[piece].curve, step, gaps[row, lost])
            if pieces[piece].averaged:
                # The chance of the worst fault grows with their number; this is a guide, not exact.
                share_lost = min(1.0, 2.0 * lost / agents)
                cost = (1 - share_lost) * piece_costs[piece] + share_lost * cost
            if cost >= FINITE:
                return ENDLESS, ENDLESS, work
            terms[pieces[piece].term] += cost
        first = end

    value = smooth = 0.0
    # The smooth cost lies halfway between the worst term and the 4-norm of all, which every term moves.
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
    return value, smooth, work


@subroutine
def _list_passes(walks: Walks, ticks: Ints, timing: Records, last_pass: Ints, passes: Records) -> int:
    """Time the walks, space the agents, and list the passes of each stop. Return their number."""
    for stop in range(len(last_pass)):
        last_pass[stop] = -1
    count = 0
    for route in range(len(walks.route)):
        time = 0
        for index in range(walks.steps[route]):
            stop = walks.stops[route, index]
            passes[count].time, passes[count].route, passes[count].earlier = time, route, last_pass[stop]
            last_pass[stop] = count
            count += 1
            time += ticks[stop, walks.stops[route, index + 1]]
        timing[route].period, timing[route].agents, timing[route].first_agent = time, 0, -1
    for agent in range(len(walks.route)):
        route = walks.route[agent]
        timing[agent].offset = timing[route].agents * timing[route].period
        timing[agent].next_agent, timing[route].first_agent = timing[route].first_agent, agent
        timing[route].agents += 1
    for agent in range(len(walks.route)):
        route = walks.route[agent]
        offset = timing[agent].offset // timing[route].agents + walks.nudges[agent]
        timing[agent].offset = offset % timing[route].period
    return count


@subroutine
def _common_period(timing: Records, passes: Records, at: int) -> int:
    """Return the ticks after which the routes that pass a stop realign, or 0 if that takes too many
    visits.
    """
    period = visits = 0
    while at >= 0:
        route = passes[at].route
        own, laps = timing[route].period, 1
        if period and own != period:
            shared = math.gcd(period, own)
            laps = period // shared
            visits *= own // shared
        visits += laps * timing[route].agents
        if visits > _MERGED_VISITS:
            return 0
        period, at = laps * own, passes[at].earlier
    return period


@subroutine
def _list_visits(
    timing: Records, passes: Records, at: int, period: int, merged: bool, visits: Records
) -> tuple[int, int]:
    """Sort the visits of the next route, or of all if `merged`. Return their number and the next pass."""
    count, first_route = 0, passes[at].route
    while at >= 0 and (merged or passes[at].route == first_route):
        own, agent = timing[passes[at].route].period, timing[passes[at].route].first_agent
        while agent >= 0:
            time = passes[at].time - timing[agent].offset
            time += own if time < 0 else 0
            while time < period:
                entry = count
                while entry > 0 and visits[entry - 1].time > time:
                    visits[entry] = visits[entry - 1]
                    entry -= 1
                visits[entry].time, visits[entry].agent = time, agent
                count += 1
                time += own
            agent = timing[agent].next_agent
        at = passes[at].earlier
    return count, at


@subroutine
def _worst_gaps(visits: Records, count: int, period: int, gaps: Ints, row: int) -> None:
    """Set `gaps[row, f]` to the longest stretch between two visits in which only f different agents come."""
    levels = gaps.shape[1]
    for lost in range(levels):
        gaps[row, lost] = 0
    for start in range(count):
        faulty = lost = 0  # One bit for each agent, of which there are at most 64.
        for later in range(start + 1, start + count + 1):
            visit = later if later < count else later - count
            gap = visits[visit].time - visits[start].time + (0 if later < count else period)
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
def curve_at(curves: Floats, curve: int, step: float, gap: int) -> float:
    """Interpolate a curve, and continue it in a straight line past its end."""
    if gap == NEVER:
        return float(curves[curve, -1])
    along = (gap - 1) / step
    index = min(int(along + 1e-9), curves.shape[1] - 3)
    low = curves[curve, index]
    return float(low + max(along - index, 0.0) * (curves[curve, index + 1] - low))
