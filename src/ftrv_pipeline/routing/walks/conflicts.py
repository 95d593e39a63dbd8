"""The penalty of routes that must keep a clearance: about how many ticks must change to remove all conflicts.

All agents of a route make the same passes, one spacing apart. So two passes conflict if the time between them
is unsafe modulo the greatest common divisor of their spacings. Most edits change only a few passes, and only
the conflicts of those are counted again.
"""

import math
from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.motion.conflicts import rivals_at, shared_places
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.encoding import UNEDITED
from ftrv_pipeline.routing.walks.timing import Passes

LEAST_WEIGHT = 6
"""Each tick of a broken rule has at least this penalty, so that a stop's weight can rise in whole numbers."""
_PASS_WORK = 5
"""Checking a pass takes this much work, and one more for each row of its stop."""
_AT_STOP = -1
_RIVAL = record_type(stop=int, next=int, other_stop=int, other_next=int, least=int, most=int, bodies=bool)


class ConflictRules(NamedTuple):
    """The table of conflicts of `motion/conflicts.py`, by the numbers of stops, and the penalties."""

    rivals: Records = np.zeros(0, _RIVAL)
    """An agent that leaves `stop` for `next` conflicts with one that leaves `other_stop` for `other_next`
    from `least` to `most` ticks later. If a next stop is `_AT_STOP`, the row is about arriving at the stop
    instead, and a wait there widens the range. `bodies` marks the rows that keep bodies apart."""
    first_rival: Ints = np.zeros(0, np.int64)
    """The rows of each stop begin at these indices."""
    may_wait: Bools = np.zeros(0, np.bool_)
    weights: Ints = np.zeros(0, np.int64)
    """Each stop has a factor for its penalties. There are none without a clearance."""
    margin: int = 0
    flat_penalty: int = 0
    """Each conflict costs this, besides the ticks by which an agent would have to be earlier or later."""


def conflict_rules(stop_graph: StopGraph, margin: int, flat_penalty: int) -> ConflictRules:
    """Return the rules for a graph in which every vertex that can be reached is a stop."""
    graph, names = stop_graph.graph, [stop_graph.graph.vertices[vertex] for vertex in stop_graph.stops]
    lanes = stop_graph.edges[stop_graph.stops][:, stop_graph.stops].tocoo()
    edges = list(zip(lanes.row.tolist(), lanes.col.tolist(), lanes.data.astype(int).tolist(), strict=True))
    # The table names vertices and lanes of the map. For each, list the ways to use it and their extra ticks.
    uses = defaultdict(list)
    for stop, name in enumerate(names):
        uses[graph.site(name), graph.site(name)].append((stop, _AT_STOP, 0))
    for tail, head, ticks in edges:
        if tail != head:
            uses[graph.site(names[tail]), graph.site(names[head])].append((tail, head, ticks - 1))
    table = shared_places(graph, [(names[a], names[b]) for a, b, _ in edges], margin, with_slack=margin > 0)
    rows = set()
    for edge, rivals in rivals_at(table).items():
        for (other, place), (*one, lasts) in product(rivals, uses[edge]):
            for *its, other_lasts in uses[other]:
                least, most = -other_lasts - margin, lasts + margin
                if (
                    place.contact
                ):  # An inspection counts as setting out anew in each tick, and a lane only once.
                    least = place.contact.least - other_lasts * (other[0] == other[1])
                    most = place.contact.most + lasts * (edge[0] == edge[1])
                # The running totals need a table that reads exactly the same from both sides.
                rows.add((*one, *its, least, most, bool(place.contact)))
                rows.add((*its, *one, -most, -least, bool(place.contact)))
    listed = np.array(sorted(rows), _RIVAL)
    first = np.searchsorted(listed["stop"], np.arange(len(names) + 1))
    may_wait = np.array([(name, name) in graph.edges for name in names])
    return ConflictRules(listed, first, may_wait, np.full(len(names), LEAST_WEIGHT), margin, flat_penalty)


@subroutine
def mark_changes(old_routes: Records, old: Passes, routes: Records, new: Passes) -> None:
    """Mark the passes that are in only one of the two lists as `changed`."""
    count = old_count = 0
    for row in range(len(routes)):
        for at in range(old_count, old_count + old_routes[row].stops):
            old.entries[at].changed = routes[row].edited != UNEDITED
        old_count += old_routes[row].stops
    for row in range(len(routes)):
        route, before = routes[row], old_routes[row]
        in_step = (
            route.edited != UNEDITED and route.agents == before.agents and route.spacing == before.spacing
        )
        for at in range(count, count + route.stops * in_step):
            one = new.entries[at]
            earlier = old.last[one.stop]
            while earlier >= 0 and one.changed:
                other = old.entries[earlier]
                same = other.time == one.time and other.wait == one.wait and other.next == one.next
                if same and other.changed and other.route == row:
                    one.changed = other.changed = False
                earlier = other.earlier
        count += route.stops


@subroutine
def add_penalties(
    rules: ConflictRules, routes: Records, passes: Passes, by_stop: Ints, factor: int, most: float
) -> tuple[int, int]:
    """Add the penalties in which the changed passes have a part, times `factor`, to those of their stops.

    Return their sum and the work done. The count ends early once the sum is over `most`.
    """
    count = total = work = 0
    for row in range(len(routes)):
        count += routes[row].stops
    for at in range(count):
        one = passes.entries[at]
        if not one.changed:
            continue
        penalty = rules.weights[one.stop] * (max(-one.wait, 0) if rules.may_wait[one.stop] else abs(one.wait))
        by_stop[one.stop] += factor * penalty
        total += penalty
        work += _PASS_WORK + rules.first_rival[one.stop + 1] - rules.first_rival[one.stop]
        for number in range(rules.first_rival[one.stop], rules.first_rival[one.stop + 1]):
            rival = rules.rivals[number]
            other_at = passes.last[rival.other_stop] if rival.next in (_AT_STOP, one.next) else -1
            while other_at >= 0:
                other = passes.entries[other_at]
                # Two changed passes are counted once, with the later of them.
                if rival.other_next in (_AT_STOP, other.next) and not (other.changed and other_at > at):
                    ticks = _conflict(rival, one, other, routes, rules.margin, rules.flat_penalty)
                    if ticks:
                        penalty = ticks * max(rules.weights[one.stop], rules.weights[other.stop])
                        by_stop[one.stop] += factor * penalty
                        by_stop[other.stop] += factor * penalty
                        total += penalty
                other_at = other.earlier
        if total > most:
            break
    return total, work


@subroutine
def _conflict(rival: Any, one: Any, other: Any, routes: Records, margin: int, flat_penalty: int) -> int:
    """Return the penalty of two passes under one row of the table, before it is weighted."""
    route, other_route, same = routes[one.route], routes[other.route], one.route == other.route
    begins, lasts = _use(one, rival.next, rival.bodies)
    other_begins, other_lasts = _use(other, rival.other_next, rival.bodies)
    apart, least, most = other_begins - begins, rival.least - other_lasts, rival.most + lasts
    period = route.spacing
    if min(lasts, other_lasts) < 0 or (
        same and (route.agents == 1 or most - period < apart < least + period)
    ):
        return 0
    period = period if period == other_route.spacing else math.gcd(period, other_route.spacing)
    first, agents = least + (apart - least) % period, route.agents + other_route.agents
    if most - first >= agents * period:  # Counting more conflicts than there are agents would only cost time.
        return int((agents + 1) * (flat_penalty + margin + 1 + (most - least) // 8))
    total = 0
    for offset in range(first, most + 1, period):
        if not same or (offset - apart) % route.lap:  # Otherwise one agent makes both passes.
            depth = min(most - offset, offset - least) + 1
            # Past the margin, the depth counts a quarter: agents that meet head-on need more than a shift.
            total += flat_penalty + min(depth, (depth + 3 * margin + 3) // 4)
    return total


@subroutine
def _use(one: Any, following: int, bodies: bool) -> tuple[int, int]:
    """Return the tick in which a pass begins to use its stop or its lane, and for how many more it waits.

    A body that does not wait at a stop is counted on its lanes alone, which is marked by a wait of -1.
    """
    if following != _AT_STOP:
        return one.time + one.wait, 0
    return one.time, max(one.wait, 0) + (one.next == one.stop) - bodies
