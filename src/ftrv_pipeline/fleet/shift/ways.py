"""Safe-interval path planning (Phillips and Likhachev, 2011), which finds every way of a shift.

A *safe interval* is a vertex with a longest run of ticks for which a robot can stand there. Arriving early in
one is never worse than arriving late, since the robot can wait. So A* needs only one node for each safe
interval, and not one for each tick. The same search runs backwards in time, on mirrored obstacles.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from ftrv_pipeline.fleet.shift.bookings import FOREVER, Obstacles
from ftrv_pipeline.fleet.shift.roles import Stop
from ftrv_pipeline.fleet.shift.site import Distances


class Reached(NamedTuple):
    """A robot can be at a vertex from the tick `arrives`, and stay until the tick `until`."""

    vertex: str
    arrives: int
    until: int
    before: "Reached | None" = None
    left: int = 0
    """This is the tick at which it left the vertex of `before`."""

    def stops(self, leaves: int) -> tuple[Stop, ...]:
        """Return the way here, on which the last stop lasts until a tick."""
        stops: list[Stop] = []
        node: Reached | None = self
        while node:
            stops.append((node.vertex, node.arrives, leaves))
            leaves, node = node.left, node.before
        return tuple(reversed(stops))


def explore(obstacles: Obstacles, source: str, tick: int, limit: int, to_go: Distances) -> Iterator[Reached]:
    """Yield the earliest arrival in each safe interval that a robot can reach from a vertex at a tick.

    `to_go` has the least ticks from each vertex to the goal. The arrivals come in the order of that plus
    their tick, and those for which this sum passes `limit` are left out.
    """
    site, forbidden = obstacles.site, obstacles.forbidden
    neighbours, no_halt = site.backwards if obstacles.backwards else site.onwards, site.graph.no_halt

    def stay_until(vertex: str, arrives: int) -> int:
        present, staying = forbidden((vertex, vertex))
        until = min(present.next_inside(arrives) - 1, staying.next_inside(arrives))
        return min(until, arrives) if vertex in no_halt else until

    first = Reached(source, tick, stay_until(source, tick))
    order, earliest = count(), {(source, first.until): tick}
    # Of equally promising nodes, the one that is nearest to the goal goes first.
    queue = [(tick + to_go[source], to_go[source], next(order), first)] if first.until >= tick else []
    while queue and queue[0][0] <= limit:
        node = heapq.heappop(queue)[-1]
        if node.arrives > earliest[node.vertex, node.until]:
            continue
        site.searched += 1
        yield node
        for head, ticks, edge in neighbours[node.vertex]:
            leaves, latest = node.arrives, min(node.until, limit - ticks - to_go[head])
            if leaves > latest:
                continue
            lane, present = forbidden(edge)[1], forbidden((head, head))[0]
            while (leaves := lane.next_outside(leaves)) <= latest:
                if (arrives := present.next_outside(leaves + ticks)) > leaves + ticks:
                    leaves = arrives - ticks
                    continue
                until = stay_until(head, arrives)
                if arrives < earliest.get((head, until), FOREVER):
                    earliest[head, until] = arrives
                    reached = Reached(head, arrives, until, node, leaves)
                    heapq.heappush(queue, (arrives + to_go[head], to_go[head], next(order), reached))
                leaves = until + 1 - ticks


def earliest_way_home(
    obstacles: Obstacles, source: str, tick: int, limit: int, to_docks: Distances
) -> tuple[Stop, ...] | None:
    """Return the way that first reaches a dock on which the robot can stay for ever, by the tick `limit`."""
    for node in explore(obstacles, source, tick, limit, to_docks):
        if node.until >= FOREVER and not to_docks[node.vertex]:
            return node.stops(FOREVER)
    return None


def latest_way(mirrored: Obstacles, source: str, since: int, goal: str, tick: int) -> tuple[Stop, ...] | None:
    """Return the way that is at `goal` at a tick and leaves `source`, where the robot is `since`, last."""
    for node in explore(mirrored, goal, -tick, -since, mirrored.site.ticks_from(source)):
        if node.vertex == source and node.until >= -since:
            return tuple((vertex, -b, -a) for vertex, a, b in reversed(node.stops(-since)))
    return None
