"""Finds the lifts and the crossings of a map from its positions, and the lanes that come near each other.

A lane that joins two levels is a ride in a lift. Any other lane is the straight line between its ends.

Near pairs are found with an R-tree of the lanes' bounding boxes.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.graphs.geometry import EARTH_RADIUS, project
from ftrv_pipeline.graphs.graph import Edge, Graph

TOUCH = 1e-9
"""Lines touch if they are this share of the map's width apart, which allows for rounded coordinates."""
_TRIM = 1e-6
"""This share of the map's width is cut off both ends of a lane, so that lanes with a common end do not cross.

It is a thousand times `TOUCH`, so such lanes still cross if their angle is under a twentieth of a degree.
"""


class Lines(NamedTuple):
    """Edges as straight lines in a plane, scaled so that the map is 1 wide."""

    edges: list[Edge]
    ends: Floats
    """The coordinates, as `[edge, end, axis]`."""
    levels: Ints
    width: float
    """The true width, in metres if the positions give metres."""


def lifts(graph: Graph) -> list[tuple[tuple[str, ...], list[Edge]]]:
    """Return the stops of each lift, and the edges inside it. Rides that share a stop belong to one lift."""
    placed = graph.positions
    if len({at.level for at in placed.values()}) < 2:
        return []
    lanes = ((graph.site(tail), graph.site(head)) for tail, head in graph.edges)
    rides = [(a, b) for a, b in lanes if a in placed and b in placed and placed[a].level != placed[b].level]
    stops_with: dict[str, frozenset[str]] = {}
    for ride in rides:
        joined = frozenset(ride).union(*(stops_with.get(end, ()) for end in ride))
        stops_with.update(dict.fromkeys(joined, joined))
    return [
        (stops, [*zip(stops, stops, strict=True), *(ride for ride in rides if ride[0] in stops)])
        for stops in sorted({tuple(sorted(stops)) for stops in stops_with.values()})
    ]


def crossing_pairs(graph: Graph, edges: Iterable[Edge]) -> list[tuple[Edge, Edge]]:
    """Return each two of these lanes that cross, or of which one ends between the ends of the other."""
    if (
        lines := as_lines(graph, sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}))
    ) is None:
        return []
    ends, (one, other) = lines.ends, near_pairs(lines, TOUCH)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    trimmed = ends + (ends[:, ::-1] - ends) * (_TRIM / np.maximum(lengths, 2 * _TRIM))[:, None, None]
    crosses = np.zeros(len(one), bool)
    for inner, whole in ((one, other), (other, one)):
        crosses |= (lengths[inner] > 2 * _TRIM) & (closest_points(trimmed[inner], ends[whole])[2] <= TOUCH)
    pairs = zip(one[crosses].tolist(), other[crosses].tolist(), strict=True)
    return [(lines.edges[i], lines.edges[j]) for i, j in pairs if i != j]


def as_lines(graph: Graph, edges: Sequence[Edge]) -> Lines | None:
    """Return those of the map's edges that lie on one level, or None if the positions tell nothing."""
    placed = graph.positions
    drawn = [(a, b) for a, b in edges if a in placed and b in placed and placed[a].level == placed[b].level]
    if not drawn or len({at[:2] for at in placed.values()}) < 2:
        return None
    ends = np.array([[placed[end][:2] for end in edge] for edge in drawn], dtype=float)
    origin = ends[0, 0].copy()
    ends -= origin
    if graph.geographic:  # A site is small enough for the equirectangular projection.
        ends[..., 0] = ((ends[..., 0] + 180) % 360 - 180) * np.cos(np.radians(origin[1]))
        ends = np.radians(ends) * EARTH_RADIUS
    levels = np.unique([placed[tail].level for tail, _ in drawn], return_inverse=True)[1]
    width = float(np.ptp(ends, axis=(0, 1)).max()) or 1.0
    return Lines(drawn, ends / width, levels, width)


def near_pairs(lines: Lines, reach: float) -> tuple[Ints, Ints]:
    """Return the sorted pairs i <= j of lines on one level that come within `reach` of each other."""
    import shapely  # It is imported late, so that a follower and `--help` start without it.

    low, high = lines.ends.min(axis=1) - reach / 2, lines.ends.max(axis=1) + reach / 2
    boxes = shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])
    one, other = shapely.STRtree(boxes).query(boxes)
    candidates = np.flatnonzero((one <= other) & (lines.levels[one] == lines.levels[other]))
    near = candidates[closest_points(lines.ends[one[candidates]], lines.ends[other[candidates]])[2] <= reach]
    near = near[np.lexsort((other[near], one[near]))]
    return one[near], other[near]


def closest_points(one: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
    """Return how far along each of two segments they come closest, from 0 to 1, and their distance there.

    It starts where their lines cross and projects back and forth once, as in Ericson's *Real-Time Collision
    Detection*, section 5.1.9. The arguments are `[pair, end, axis]`.
    """
    span, other_span, apart = one[:, 1] - one[:, 0], other[:, 1] - other[:, 0], other[:, 0] - one[:, 0]
    turn = span[:, 0] * other_span[:, 1] - span[:, 1] * other_span[:, 0]
    crossing = apart[:, 0] * other_span[:, 1] - apart[:, 1] * other_span[:, 0]
    share = np.clip(crossing / np.where(turn == 0, np.inf, turn), 0, 1)
    other_share, _ = project(one[:, 0] + share[:, None] * span, other[:, 0], other[:, 1])
    share, distance = project(other[:, 0] + other_share[:, None] * other_span, one[:, 0], one[:, 1])
    return share, other_share, distance
