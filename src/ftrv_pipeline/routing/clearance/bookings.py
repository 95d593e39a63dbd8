"""Who claims each resource when, and what that costs: in conflicts, and in the gaps between visits.

All of it depends on one resource alone, so an edit pays only for the resources whose claims it changes.
"""

import math
from typing import NamedTuple

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.clearance.conveyors import (
    AGENTS,
    ARRIVES,
    CAP,
    SIZE,
    SPACING,
    VERTEX,
    WAIT,
    Conveyors,
)
from ftrv_pipeline.routing.clearance.roads import FORTH, VISITS, Roads
from ftrv_pipeline.routing.costs import AVERAGED, CURVE, FAULTS, GapCosts
from ftrv_pipeline.routing.walks.gaps import NEVER, curve_at

BEGINS, LASTS, ROW, SIDE = range(4)
COUNT, KEPT_COUNT, CHANGED, TROUBLE, NEW_TROUBLE, FINE, WEIGHT = range(7)
HOPELESS = 10**9
"""The trouble of a resource with more claims than there is room for, or of a wait that never ends."""


class Bookings(NamedTuple):
    """The claims of a timetable, and what is needed to take back the last change to them."""

    claims: Ints
    """[resource, claim]: the tick of the lap at which it BEGINS, the ticks that it LASTS after that one, the
    group's ROW, and the SIDE."""
    kept: Ints
    """The claims before the change."""
    tally: Ints
    """[resource]: the COUNT of its claims; the KEPT_COUNT, or -1 if it has not changed; its TROUBLE and its
    NEW_TROUBLE; the FINE for a conflict there, besides its depth;
    and the WEIGHT of its trouble. The column CHANGED lists the resources that have changed."""
    visits: Ints
    """Room to sort the visits to one vertex."""
    seen: Ints
    """Room to list the agents that may be the faulty ones."""


@subroutine
def book(
    roads: Roads,
    bookings: Bookings,
    plan: Conveyors,
    source: int,
    row: int,
    leg: int,
    adding: bool,
    changed: int,
) -> int:
    """Add or remove the claims from one stop of row `source` to the next. Return the count of the CHANGED."""
    stops, claims, tally = plan.stops, bookings.claims, bookings.tally
    lap = plan.groups[source, AGENTS] * plan.groups[source, SPACING]
    goal = stops[source, leg + 1 if leg + 1 < plan.groups[source, SIZE] else 0, VERTEX]
    place, time, wait = stops[source, leg, VERTEX], stops[source, leg, ARRIVES], stops[source, leg, WAIT]
    # A place is a vertex, or an edge numbered after the vertices.
    lasts, vertices = min(wait, lap - 1), len(roads.sites)
    while True:
        for claim in range(roads.claim_rows[place], roads.claim_rows[place + 1]):
            resource, side = roads.claims[claim, 0], roads.claims[claim, 1]
            count = tally[resource, COUNT]
            if tally[resource, KEPT_COUNT] < 0:
                tally[resource, KEPT_COUNT], tally[changed, CHANGED] = count, resource
                changed += 1
                copy_claims(claims, bookings.kept, resource, count)
            if adding:
                at = min(count, claims.shape[1] - 1)
                claims[resource, at, BEGINS], claims[resource, at, LASTS] = time, lasts
                claims[resource, at, ROW], claims[resource, at, SIDE] = row, side
                tally[resource, COUNT] = at + 1
                continue
            for at in range(count):
                same = claims[resource, at, BEGINS] == time and claims[resource, at, LASTS] == lasts
                if same and claims[resource, at, ROW] == row and claims[resource, at, SIDE] == side:
                    for field in range(4):
                        claims[resource, at, field] = claims[resource, count - 1, field]
                    tally[resource, COUNT] = count - 1
                    break
        time += wait if place < vertices else lasts + 1
        if not 0 <= time < lap:
            time %= lap
        if place == goal or (place >= vertices and roads.edges[place - vertices, 0] == goal):
            return changed
        if place < vertices:
            edge = roads.onwards[goal, place]
            place, lasts = vertices + edge, roads.edges[edge, 1] - 1
        else:
            place, lasts, wait = roads.edges[place - vertices, 0], 0, 0


@subroutine
def copy_claims(source: Ints, sink: Ints, resource: int, count: int) -> None:
    """Loops compile far sooner than slices do."""
    for at in range(count):
        for field in range(4):
            sink[resource, at, field] = source[resource, at, field]


@subroutine
def trouble(bookings: Bookings, groups: Ints, resource: int, margin: int) -> int:
    """About how many ticks must change at a resource: for its conflicts, warps and memory past the cap."""
    claims, count, total = bookings.claims, bookings.tally[resource, COUNT], 0
    if count == claims.shape[1]:
        return HOPELESS
    for one in range(count):
        row, side = claims[resource, one, ROW], claims[resource, one, SIDE]
        mine, spacing, agents = (
            max(claims[resource, one, LASTS], 0),
            groups[row, SPACING],
            groups[row, AGENTS],
        )
        total += mine - claims[resource, one, LASTS]
        memory = 0
        for other in range(one + 1):
            theirs, same = max(claims[resource, other, LASTS], 0), claims[resource, other, ROW] == row
            memory += theirs + 1 if same and claims[resource, other, SIDE] == VISITS else 0
            if (same and agents == 1) or (side >= FORTH and side == claims[resource, other, SIDE]):
                continue
            period = groups[claims[resource, other, ROW], SPACING]
            period = period if period == spacing else math.gcd(period, spacing)
            # The other claim recurs with every period. These are its beginnings that are too close.
            apart = claims[resource, other, BEGINS] - claims[resource, one, BEGINS]
            if same and mine + margin - spacing < apart < spacing - theirs - margin:
                continue
            begins = (apart + theirs + margin) % period - theirs - margin
            for _ in range(agents + groups[claims[resource, other, ROW], AGENTS]):
                if begins > mine + margin:
                    break
                if not same or (begins - apart) % (agents * spacing):  # Else it is the agent's own.
                    depth = min(mine + margin - begins, begins + theirs + margin) + 1
                    # Past the margin, depth says less: agents that meet head-on need more than a shift.
                    total += bookings.tally[resource, FINE] + min(depth, (depth + 3 * margin + 3) // 4)
                begins += period
        if side == VISITS and mine + 1 < agents * spacing:
            total += min(max(memory - groups[row, CAP], 0), mine + 1)
    return int(total * bookings.tally[resource, WEIGHT])


@subroutine
def sort_visits(bookings: Bookings, groups: Ints, site: int) -> int:
    """List the visits to a site by their phase in the spacing. Of several spacings only one counts."""
    claims, visits, count, spacing = bookings.claims, bookings.visits, 0, 0
    for claim in range(bookings.tally[site, COUNT]):
        row = claims[site, claim, ROW]
        if claims[site, claim, SIDE] == VISITS and (count == 0 or groups[row, SPACING] == spacing):
            spacing, at = groups[row, SPACING], count
            turn = claims[site, claim, BEGINS] // spacing
            phase = claims[site, claim, BEGINS] - turn * spacing
            while at and visits[at - 1, 0] > phase:
                for field in range(4):
                    visits[at, field] = visits[at - 1, field]
                at -= 1
            visits[at, 0], visits[at, 1], visits[at, 2], visits[at, 3] = (
                phase,
                claims[site, claim, LASTS],
                row,
                turn,
            )
            count += 1
    return count


@subroutine
def piece_cost(bookings: Bookings, groups: Ints, costs: GapCosts, piece: int, count: int) -> float:
    """The cost of a piece of the objective, whose vertex has these sorted visits."""
    visits, seen, curve = bookings.visits, bookings.seen, costs.pieces[piece, CURVE]
    faults, averaged = costs.pieces[piece, FAULTS], costs.pieces[piece, AVERAGED]
    worst, mean, idle = 1 if count else NEVER, 0.0, 0
    spacing = groups[visits[0, 2], SPACING]
    for visit in range(count):
        # The gap after a visit ends with the first agent that is one more than can be faulty.
        at, turns, found, gap, first = visit, 0, 0, 0, 0
        while found <= faults and turns <= faults + 1:
            at += 1
            if at == count:
                at, turns = 0, turns + 1
            row = visits[at, 2]
            agent = (visits[at, 3] - turns) % groups[row, AGENTS] * len(groups) + row if faults else 0
            seen[found], earlier = agent, 0
            while seen[earlier] != agent:
                earlier += 1
            found += earlier == found
            gap = max(visits[at, 0] + turns * spacing - visits[visit, 0] - max(visits[visit, 1], 0), 1)
            first = first or gap
        if found <= faults:
            worst = NEVER
            break
        worst = max(worst, gap)
        if averaged:  # The share of the time with the worst fault is a guide, not exact.
            mean += first * curve_at(
                costs.curves, curve, costs.step, first + (gap - first) * faults // len(seen)
            )
            idle += first
    if averaged and worst < NEVER:
        return float((mean + max(spacing - idle, 0) * costs.curves[curve, 0]) / max(spacing, idle))
    return curve_at(costs.curves, curve, costs.step, worst)
