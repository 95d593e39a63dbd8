"""Builds the table of conflicts, which lists the ground that two agents cannot use at once.

A *shared place* is such ground. An agent *uses* a vertex in each tick in which it is there. It uses a lane,
in one direction, from the tick in which it leaves until the tick before it arrives. Both are written as edges
of the map, with `(v, v)` for the vertex v. Two agents *conflict* if they use the two sides of a shared place
within the clearance of each other, or if their bodies touch.

The proof, the planners, the dispatcher and the exports all read this table, so a new kind of shared place
needs only new rows here.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Literal, NamedTuple

from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.motion.bodies import Contact, contacts
from ftrv_pipeline.motion.overlaps import crossing_pairs, lifts

_ROUNDING = 1e-9
"""A clearance that passes a whole number of ticks by less than this does so only by floating-point error."""
_LONGEST_MARGIN = 2**60
"""No plan lasts this many ticks, and sums of a few margins still fit 64 bits."""


class SharedPlace(NamedTuple):
    """An agent that uses an edge in `first` is in the way of another that uses an edge in `second`.

    Agents may follow each other along a lane, so the sides of a lane are its two directions. The sides of a
    vertex, a lift or a zone are equal, since only one agent at a time may be there.
    """

    kind: Literal["vertex", "lane", "lift", "zone", "crossing", "bodies"]
    names: tuple[str, ...]
    """The vertex, the lane's ends, the lift's stops, the zone's name, or the ends of the two edges."""
    first: frozenset[Edge]
    second: frozenset[Edge]
    contact: Contact | None = None
    """For bodies, each side is one edge, and this says at which timing they touch. No clearance is added."""


Rivals = Mapping[Edge, list[tuple[Edge, SharedPlace]]]
"""For each edge, the edges that are in its way, each with the place that the two share."""


def margin_ticks(graph: Graph, clearance: float) -> int:
    """Return the clearance in ticks, rounded up. Uses that are at most this far apart conflict."""
    return math.ceil(min(clearance / graph.tick - _ROUNDING, _LONGEST_MARGIN))


def shared_places(
    graph: Graph, edges: Iterable[Edge], margin: int | None, *, with_slack: bool = False
) -> list[SharedPlace]:
    """Return the table of conflicts for agents that take only these edges.

    Args:
        graph: The map, or a graph with entrances. An entrance counts as its target.
        edges: Edges of that graph.
        margin: The clearance in ticks. Bodies that could touch only where this is broken at a vertex are left
            out, which makes the table much smaller. With None, they are all listed.
        with_slack: Whether bodies must stay apart even if an agent is up to a tick late. The dispatcher can
            order agents only by whole ticks, so plans with a clearance are made with this slack.
    """
    ticks = {(graph.site(tail), graph.site(head)): graph.edges[tail, head] for tail, head in edges}
    table = [
        _exclusive("vertex", (one,), [(one, one)]) for one in sorted({v for edge in ticks for v in edge})
    ]
    for lane in sorted(lane for lane in ticks if lane[0] < lane[1] and lane[::-1] in ticks):
        table.append(SharedPlace("lane", lane, frozenset({lane}), frozenset({lane[::-1]})))
    table += [_exclusive("lift", stops, inside) for stops, inside in lifts(graph)]
    table += [_exclusive("zone", (name,), inside) for name, inside in graph.zones.items()]
    crossings = crossing_pairs(graph, ticks)
    for one, other in crossings:
        sides = frozenset({one, one[::-1]}), frozenset({other, other[::-1]})
        table.append(SharedPlace("crossing", (*one, *other), *sides))
    crossed = {frozenset(map(frozenset, pair)) for pair in crossings}
    for one, other, contact in contacts(graph, ticks, margin, with_slack=with_slack):
        if frozenset({frozenset(one), frozenset(other)}) not in crossed:
            table.append(SharedPlace("bodies", (*one, *other), frozenset({one}), frozenset({other}), contact))
    return table


def rivals_at(places: Iterable[SharedPlace]) -> Rivals:
    """Return the table by edge. Each contact is turned so that the edge that is looked up is its first."""
    rivals: dict[Edge, list[tuple[Edge, SharedPlace]]] = defaultdict(list)
    for place in places:
        turned = place._replace(contact=place.contact.turned()) if place.contact else place
        for one, other in product(place.first, place.second):
            rivals[one].append((other, place))
            if place.first != place.second:
                rivals[other].append((one, turned))
    return dict(rivals)


def blocked_by_docks(graph: Graph) -> set[Edge]:
    """Return the edges on which an agent would conflict with a robot that stands on a dock."""
    parked = {(dock, dock) for dock in graph.docks}
    rivals = rivals_at(shared_places(graph, parked.union(graph.edges), None))
    blocked = {edge for dock in parked for edge, _ in rivals[dock]}
    return {edge for edge in graph.edges if not blocked.isdisjoint([edge, *zip(edge, edge, strict=True)])}


def _exclusive(
    kind: Literal["vertex", "lift", "zone"], names: tuple[str, ...], inside: Collection[Edge]
) -> SharedPlace:
    return SharedPlace(kind, names, frozenset(inside), frozenset(inside))
