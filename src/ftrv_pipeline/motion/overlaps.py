"""Where a map's positions show that different vertices or lanes are one spot: lifts, and crossings.

Lanes that join levels are the rides of a lift, and rides that share a stop are those of one lift. Any other
lane is the straight line between its ends.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.conflicts import Contest, Hold

_TOUCH = 1e-9
"""Lines that are this share of the map's width apart touch."""


def lifts(graph: Graph) -> list[Contest]:
    """Each lift. An agent is in it at its stops and on its rides."""
    rides = [lane for lane in _drawn(graph, graph.edges) if _is_ride(graph, lane)]
    stops: dict[str, frozenset[str]] = {}
    for ride in rides:
        joined = frozenset(ride).union(*(stops.get(end, ()) for end in ride))
        stops.update(dict.fromkeys(joined, joined))
    found = []
    for names in sorted({tuple(sorted(own)) for own in stops.values()}):
        own = [ride for ride in rides if ride[0] in names]
        inside = _both_ways(*own) | {(name, name) for name in names}
        found.append(Contest("lift", names, inside, inside))
    return found


def crossings(graph: Graph, among: Iterable[Hold]) -> Iterator[Contest]:
    """Each two of these lanes that cross, or of which one ends between the ends of the other."""
    levels: dict[str, list[Hold]] = {}
    for lane in _drawn(graph, among):
        if not _is_ride(graph, lane):
            levels.setdefault(graph.positions[lane[0]].level, []).append(lane)
    for lanes in levels.values():
        for one, other in _touching(graph, lanes):
            yield Contest("crossing", (*one, *other), _both_ways(one), _both_ways(other))


def _drawn(graph: Graph, edges: Iterable[Hold]) -> list[Hold]:
    """The lanes whose ends have positions, each in one direction."""
    ends = ((graph.site(tail), graph.site(head)) for tail, head in edges)
    placed = graph.positions
    return sorted({(min(a, b), max(a, b)) for a, b in ends if a != b and a in placed and b in placed})


def _is_ride(graph: Graph, lane: Hold) -> bool:
    return graph.positions[lane[0]].level != graph.positions[lane[1]].level


def _both_ways(*lanes: Hold) -> frozenset[Hold]:
    return frozenset(way for tail, head in lanes for way in ((tail, head), (head, tail)))


def _touching(graph: Graph, lanes: Sequence[Hold]) -> Iterator[tuple[Hold, Hold]]:
    """Sweep from left to right, so that a lane meets only those beside it."""
    points = np.array([[graph.positions[end][:2] for end in lane] for lane in lanes], dtype=float)
    points -= points.min(axis=(0, 1))
    points /= points.max() or 1.0
    order = np.argsort(points[:, :, 0].min(axis=1), kind="stable")
    points = points[order]
    low, high = points.min(axis=1), points.max(axis=1) + _TOUCH
    for one, end in enumerate(np.searchsorted(low[:, 0], high[:, 0], side="right").tolist()):
        beside = (low[one + 1 : end, 1] <= high[one, 1]) & (low[one, 1] <= high[one + 1 : end, 1])
        others = one + 1 + np.flatnonzero(beside)
        theirs = points[others]
        mine = np.broadcast_to(points[one], theirs.shape)
        their_side, their_end_on_mine = _ends_against(theirs, mine)
        my_side, my_end_on_theirs = _ends_against(mine, theirs)
        across = (their_side.prod(axis=1) < 0) & (my_side.prod(axis=1) < 0)
        for other in others[across | (their_end_on_mine | my_end_on_theirs).any(axis=1)].tolist():
            first, second = sorted((lanes[order[one]], lanes[order[other]]))
            yield first, second


def _ends_against(ends: Floats, lines: Floats) -> tuple[Floats, Bools]:
    """[pair, end]: the side of its line on which an end lies, as -1, 0 or 1; and whether between its ends."""
    along, to_end = lines[:, 1:] - lines[:, :1], ends - lines[:, :1]
    length = np.maximum(np.hypot(along[..., 0], along[..., 1]), _TOUCH)
    aside = (along[..., 0] * to_end[..., 1] - along[..., 1] * to_end[..., 0]) / length
    ahead = (along * to_end).sum(axis=2) / length
    side = np.sign(aside) * (abs(aside) > _TOUCH)
    return side, (side == 0) & (ahead > _TOUCH) & (ahead < length - _TOUCH)
