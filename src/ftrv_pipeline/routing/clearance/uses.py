"""The log of who uses each shared place when, and the costs that follow from it.

These are the penalty for conflicts, and the cost of the gaps between visits. Both depend on one place alone,
so an edit pays only for the places whose uses it changes. `timed_routes.py` explains laps and spacings.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.clearance.roads import FIRST_SIDE, VISITS, Roads
from ftrv_pipeline.routing.clearance.timed_routes import TimedRoutes
from ftrv_pipeline.routing.costs import GapCosts
from ftrv_pipeline.routing.walks.gaps import NEVER, curve_at

HOPELESS = 10**9
"""This is the penalty of a place with more uses than the log can hold, and of a wait that never ends."""

_USE = record_type(begins=int, lasts=int, row=int, side=int)
_PLACE = record_type(count=int, kept_count=int, penalty=int, new_penalty=int, weight=int)
_VISIT = record_type(phase=int, lasts=int, row=int, turn=int)


class UseLog(NamedTuple):
    """The uses that timed routes make, and what is needed to take back the last change to them."""

    uses: Records
    """The array is `[place, use]`.

    A use `begins` in a tick of the lap of its `row`, and `lasts` some more.
    """
    kept: Records
    """The uses before the change."""
    places: Records
    """Each place has the `count` of its uses, and its `penalty`, which is multiplied by its `weight`. If it
    has changed, it also has a `new_penalty` and the `kept_count` from before. Otherwise that count is -1."""
    changed: Ints
    """This lists the places that have changed."""
    conflict_penalty: int
    """Each conflict costs this, besides the ticks by which it would have to move."""
    visits: Records
    """The visits to one vertex are sorted here."""
    seen: Ints
    """The agents that may be the faulty ones are listed here."""


def empty_log(weights: Ints, conflict_penalty: int, most_uses: int, agents: int) -> UseLog:
    """Return a log for places with these weights, each of which can have fewer than `most_uses` uses."""
    (uses, kept), places = np.empty((2, len(weights), most_uses), _USE), np.zeros(len(weights), _PLACE)
    places["kept_count"], places["weight"] = -1, weights
    visits, seen = np.zeros(most_uses, _VISIT), np.zeros(agents, np.int64)
    return UseLog(uses, kept, places, np.zeros_like(weights), conflict_penalty, visits, seen)


@subroutine
def log_leg(
    roads: Roads, log: UseLog, plan: TimedRoutes, source: int, row: int, leg: int, adding: bool, changed: int
) -> int:
    """Add or remove the uses from one stop of row `source` to the next, as uses by the route in `row`.

    `changed` places are listed in `log.changed` so far. Return how many are listed afterwards.
    """
    route, stop, vertices = plan.routes[source], plan.stops[source, leg], len(roads.sites)
    lap, goal = (
        route.agents * route.spacing,
        plan.stops[source, leg + 1 if leg + 1 < route.size else 0].vertex,
    )
    # The agent is `at` a vertex, or on an edge, which is numbered after the vertices.
    at, time, wait = stop.vertex, stop.arrives, stop.wait
    while True:
        for number in range(roads.first_use[at], roads.first_use[at + 1]):
            use = roads.uses[number]
            kind, begins = roads.places[use.place], time + use.delay
            if kind.is_bodies and at < vertices and wait <= 0:
                continue  # A body that only passes a vertex is counted on the edges before and after it.
            lasts = use.lasts + (wait if kind.is_bodies or not kind.may_wait else min(wait, lap - 1))
            begins = begins if 0 <= begins < lap else begins % lap
            # The logging stands here in full, since a call for each use would double the time of the
            # annealing.
            place, side, state = use.place, use.side, log.places[use.place]
            count = state.count
            if state.kept_count < 0:
                state.kept_count, log.changed[changed] = count, place
                changed += 1
                for entry in range(count):
                    log.kept[place, entry] = log.uses[place, entry]
            if adding:
                entry = min(count, log.uses.shape[1] - 1)
                new = log.uses[place, entry]
                new.begins, new.lasts, new.row, new.side, state.count = begins, lasts, row, side, entry + 1
                continue
            for entry in range(count):
                old = log.uses[place, entry]
                if old.begins == begins and old.lasts == lasts and old.row == row and old.side == side:
                    log.uses[place, entry], state.count = log.uses[place, count - 1], count - 1
                    break
        time += wait if at < vertices else roads.edges[at - vertices].ticks
        if not 0 <= time < lap:
            time %= lap
        if at == goal or (at >= vertices and roads.edges[at - vertices].head == goal):
            return changed
        at, wait = vertices + roads.onwards[goal, at] if at < vertices else roads.edges[at - vertices].head, 0


@subroutine
def penalty_at(kinds: Records, log: UseLog, routes: Records, place: int) -> int:
    """Return about how many ticks must change at a place, times its weight.

    `kinds` is `Roads.places`. It counts conflicts, negative waits, waits where halting is forbidden, and
    memory past the cap.
    """
    count, margin, total = log.places[place].count, kinds[place].margin, 0
    if count == log.uses.shape[1]:
        return HOPELESS
    for first in range(count):
        one = log.uses[place, first]
        mine, spacing, agents = max(one.lasts, 0), routes[one.row].spacing, routes[one.row].agents
        total += mine - one.lasts if kinds[place].may_wait else abs(one.lasts)
        memory = 0
        for second in range(first + 1):
            other = log.uses[place, second]
            theirs, same = max(other.lasts, 0), other.row == one.row
            memory += theirs + 1 if same and other.side == VISITS else 0
            if (same and agents == 1) or (one.side >= FIRST_SIDE and one.side == other.side):
                continue
            period, apart = routes[other.row].spacing, other.begins - one.begins
            period = period if period == spacing else math.gcd(period, spacing)
            if same and mine + margin - spacing < apart < spacing - theirs - margin:
                continue
            # The other use recurs with every period. These are its beginnings that are too close.
            begins = (apart + theirs + margin) % period - theirs - margin
            for _ in range(agents + routes[other.row].agents):
                if begins > mine + margin:
                    break
                if not same or (begins - apart) % (agents * spacing):  # Otherwise it is the agent's own.
                    depth = min(mine + margin - begins, begins + theirs + margin) + 1
                    # Past the margin, depth says less: agents that meet head-on need more than a shift.
                    total += log.conflict_penalty + min(depth, (depth + 3 * margin + 3) // 4)
                begins += period
        if one.side == VISITS and mine + 1 < agents * spacing:
            total += min(max(memory - routes[one.row].cap, 0), mine + 1)
    return int(total * log.places[place].weight)


@subroutine
def sort_visits(log: UseLog, routes: Records, vertex: int) -> int:
    """Sort the visits to a vertex by their phase in the spacing, and return their number.

    If routes of several spacings visit it, only those with the spacing of the first count.
    """
    visits, count, spacing = log.visits, 0, 0
    for number in range(log.places[vertex].count):
        use = log.uses[vertex, number]
        if use.side == VISITS and (count == 0 or routes[use.row].spacing == spacing):
            spacing, at = routes[use.row].spacing, count
            turn = use.begins // spacing
            phase = use.begins - turn * spacing
            while at and visits[at - 1].phase > phase:
                visits[at] = visits[at - 1]
                at -= 1
            visit = visits[at]
            visit.phase, visit.lasts, visit.row, visit.turn = phase, use.lasts, use.row, turn
            count += 1
    return count


@subroutine
def piece_cost(log: UseLog, routes: Records, costs: GapCosts, piece: int, count: int) -> float:
    """Return the cost of a piece of the objective, whose vertex has `count` visits from `sort_visits`."""
    visits, seen, curve = log.visits, log.seen, costs.pieces[piece].curve
    faults, averaged = costs.pieces[piece].faults, costs.pieces[piece].averaged
    worst, mean, idle = 1 if count else NEVER, 0.0, 0
    spacing = routes[visits[0].row].spacing
    for visit in range(count):
        # The gap after a visit ends with the first agent that is one more than can be faulty.
        at, turns, found, gap, first = visit, 0, 0, 0, 0
        while found <= faults and turns <= faults + 1:
            at += 1
            if at == count:
                at, turns = 0, turns + 1
            row = visits[at].row
            agent = (visits[at].turn - turns) % routes[row].agents * len(routes) + row if faults else 0
            seen[found], earlier = agent, 0
            while seen[earlier] != agent:
                earlier += 1
            found += earlier == found
            gap = max(
                visits[at].phase + turns * spacing - visits[visit].phase - max(visits[visit].lasts, 0), 1
            )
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
