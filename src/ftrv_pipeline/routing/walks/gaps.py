"""The cost of a layout, from the gaps between the visits to each stop.

With f faults, a stop's worst gap is the longest stretch in which at most f different agents visit it. Groups
whose walks soon realign are merged visit by visit, so their phases count. Other groups are taken at their
worst phase, which is exact for coprime lengths and an upper bound otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.costs import (
    AVERAGED,
    CURVE,
    ENDLESS,
    FAULTS,
    FINITE,
    STOP,
    TERM,
    GapCosts,
)
from ftrv_pipeline.routing.walks.encoding import GROUP, NUDGE, STEPS, WALK

NEVER = 2**62
"""The gap at a stop that no working agent visits."""
_MERGED_VISITS = 96
"""Groups are merged at a stop if they realign within this many visits."""

PERIOD, SIZE, FIRST_MEMBER, NEXT_MEMBER, OFFSET = range(5)
_TIME, _BY, _EARLIER = range(3)


class Scratch(NamedTuple):
    """Room for one evaluation."""

    timing: Ints
    """PERIOD, SIZE and FIRST_MEMBER of each group; NEXT_MEMBER and OFFSET of each agent."""
    last_pass: Ints
    passes: Ints
    """A linked list for each stop of when a walk passes it, and by which group."""
    visits: Ints
    """The times and agents of the visits to one stop, in order."""
    gaps: Ints
    """[row, faults]: a row per group for the stops that it alone passes once, then two to work in."""
    pieces: Floats
    terms: Floats


def make_scratch(layout: Ints, stops: int, costs: GapCosts) -> Scratch:
    """Room for any layout of this shape."""
    return Scratch(
        timing=np.zeros((5, len(layout)), dtype=np.int64),
        last_pass=np.zeros(stops, dtype=np.int64),
        passes=np.zeros((3, layout.size), dtype=np.int64),
        visits=np.zeros((2, layout.size + _MERGED_VISITS), dtype=np.int64),
        gaps=np.zeros((len(layout) + 2, costs.faults + 1), dtype=np.int64),
        pieces=np.zeros(len(costs.pieces)),
        terms=np.zeros(len(costs.base)),
    )


@subroutine
def layout_cost(layout: Ints, ticks: Ints, costs: GapCosts, scratch: Scratch) -> tuple[float, float, int]:
    """The value, a smoother stand-in that is 0 at best, and the work done. Fills `scratch.timing`."""
    timing, last_pass, passes, visits, gaps, piece_costs, terms = scratch
    pieces, curves, step = costs.pieces, costs.curves, costs.step
    work = _list_passes(layout, ticks, timing, last_pass, passes) + len(pieces) + len(terms)
    agents, faults = len(layout), costs.faults
    worst, own = agents, agents + 1
    for group in range(agents):
        gaps[group, 0] = 0
    for term in range(len(terms)):
        terms[term] = costs.base[term]

    first = 0
    while first < len(pieces):
        stop, end, averages = pieces[first, STOP], first, False
        while end < len(pieces) and pieces[end, STOP] == stop:
            averages = averages or pieces[end, AVERAGED] > 0
            piece_costs[end] = curves[pieces[end, CURVE], -1]
            end += 1
        at = last_pass[stop]
        row = passes[_BY, at] if at >= 0 and passes[_EARLIER, at] < 0 and not averages else worst
        if row == worst or gaps[row, 0] == 0:
            for lost in range(faults + 1):
                gaps[row, lost] = NEVER
            common = _common_period(timing, passes, at)
            while at >= 0:
                period = common if common else timing[PERIOD, passes[_BY, at]]
                count, at = _list_visits(timing, passes, at, period, common > 0, visits)
                work += 2 + count * (2 + faults + count // 16)
                _worst_gaps(visits, count, period, gaps, own)
                for lost in range(faults, -1, -1):
                    longest = 0
                    for share in range(lost + 1):
                        longest = max(longest, min(gaps[row, lost - share], gaps[own, share]))
                    gaps[row, lost] = longest
                for piece in range(first, end if averages else first):
                    mean, curve = 0.0, pieces[piece, CURVE]
                    work += count
                    for visit in range(count):
                        gap = visits[_TIME, visit] - visits[_TIME, visit - 1 if visit else count - 1]
                        gap += 0 if visit else period
                        mean += gap * curve_at(curves, curve, step, max(gap, 1)) / period
                    piece_costs[piece] = min(piece_costs[piece], mean)
        for piece in range(first, end):
            lost = pieces[piece, FAULTS]
            cost = curve_at(curves, pieces[piece, CURVE], step, gaps[row, lost])
            if pieces[piece, AVERAGED]:
                # The chance of the worst fault grows with their number; this is a guide, not exact.
                share_lost = min(1.0, 2.0 * lost / agents)
                cost = (1 - share_lost) * piece_costs[piece] + share_lost * cost
            if cost >= FINITE:
                return ENDLESS, ENDLESS, work
            terms[pieces[piece, TERM]] += cost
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
def _list_passes(layout: Ints, ticks: Ints, timing: Ints, last_pass: Ints, passes: Ints) -> int:
    """Time the walks, space the agents, and list the passes of each stop. Return their number."""
    for stop in range(len(last_pass)):
        last_pass[stop] = -1
    count = 0
    for group in range(len(layout)):
        time = 0
        for column in range(WALK, WALK + layout[group, STEPS]):
            stop = layout[group, column]
            passes[_TIME, count], passes[_BY, count], passes[_EARLIER, count] = time, group, last_pass[stop]
            last_pass[stop] = count
            count += 1
            time += ticks[stop, layout[group, column + 1]]
        timing[PERIOD, group], timing[SIZE, group], timing[FIRST_MEMBER, group] = time, 0, -1
    for agent in range(len(layout)):
        group = layout[agent, GROUP]
        timing[OFFSET, agent] = timing[SIZE, group] * timing[PERIOD, group]
        timing[NEXT_MEMBER, agent], timing[FIRST_MEMBER, group] = timing[FIRST_MEMBER, group], agent
        timing[SIZE, group] += 1
    for agent in range(len(layout)):
        group = layout[agent, GROUP]
        offset = timing[OFFSET, agent] // timing[SIZE, group] + layout[agent, NUDGE]
        timing[OFFSET, agent] = offset % timing[PERIOD, group]
    return count


@subroutine
def _common_period(timing: Ints, passes: Ints, at: int) -> int:
    """The ticks after which the groups that pass a stop realign, or 0 if that takes too many visits."""
    period = visits = 0
    while at >= 0:
        group = passes[_BY, at]
        own, laps = timing[PERIOD, group], 1
        if period and own != period:
            shared = math.gcd(period, own)
            laps = period // shared
            visits *= own // shared
        visits += laps * timing[SIZE, group]
        if visits > _MERGED_VISITS:
            return 0
        period, at = laps * own, passes[_EARLIER, at]
    return period


@subroutine
def _list_visits(
    timing: Ints, passes: Ints, at: int, period: int, merged: bool, visits: Ints
) -> tuple[int, int]:
    """Sort the visits of the next group, or of all if `merged`. Return their number and the next pass."""
    count, first_group = 0, passes[_BY, at]
    while at >= 0 and (merged or passes[_BY, at] == first_group):
        own, agent = timing[PERIOD, passes[_BY, at]], timing[FIRST_MEMBER, passes[_BY, at]]
        while agent >= 0:
            time = passes[_TIME, at] - timing[OFFSET, agent]
            time += own if time < 0 else 0
            while time < period:
                slot = count
                while slot > 0 and visits[_TIME, slot - 1] > time:
                    visits[_TIME, slot], visits[_BY, slot] = (
                        visits[_TIME, slot - 1],
                        visits[_BY, slot - 1],
                    )
                    slot -= 1
                visits[_TIME, slot], visits[_BY, slot] = time, agent
                count += 1
                time += own
            agent = timing[NEXT_MEMBER, agent]
        at = passes[_EARLIER, at]
    return count, at


@subroutine
def _worst_gaps(visits: Ints, count: int, period: int, gaps: Ints, row: int) -> None:
    """For each number of faults, the longest stretch between two visits that so few agents alone serve."""
    levels = gaps.shape[1]
    for lost in range(levels):
        gaps[row, lost] = 0
    for start in range(count):
        faulty = lost = 0  # One bit for each agent, of which there are at most 64.
        for later in range(start + 1, start + count + 1):
            visit = later if later < count else later - count
            gap = visits[_TIME, visit] - visits[_TIME, start] + (0 if later < count else period)
            gaps[row, lost] = max(gaps[row, lost], gap)
            if not faulty >> visits[_BY, visit] & 1:
                faulty |= 1 << visits[_BY, visit]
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
    column = min(int(along + 1e-9), curves.shape[1] - 3)
    low = curves[curve, column]
    return float(low + max(along - column, 0.0) * (curves[curve, column + 1] - low))
