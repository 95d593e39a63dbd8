"""Simplifies a roadmap by local search: removes vertices and lanes, and adds shortcuts.

An edit is kept only if each path that it removes has a replacement that is at most `stretch` times as long,
plus a small slack, and has the same *signature*. Equal signatures mean that two paths pass every obstacle on
the same side (they stand for homotopy classes), so the roadmap keeps its loop round each obstacle. Shortcuts
are added as in the greedy spanner algorithm. The vertices in `roadmap.fixed`, the targets, are never removed.

A *point* is a complex number x + yj, measured in cells, and a *radius* is the robot's.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import KDTree

from ftrv_pipeline.graphs.roadmap.lane_graph import TOUCH, LaneGraph
from ftrv_pipeline.graphs.roadmap.skeleton import as_pairs

GAP = 1.0
"""A new lane keeps this many radii from other vertices, and a new vertex from other lanes."""
SLACK = 0.5
"""An edit may add this many radii to any path. Without it, vertices with very short lanes could not merge."""
CROWDED, CROWDED_SLACK = 2.0, 3.0
"""Robots at vertices under two radii apart would touch, so an edit that removes one gets thrice the slack."""

NEAR_VERTICES = 12
"""Shortcuts are tried to so many nearest vertices, which is about two rings of neighbours."""
_STEPS = [cmath.rect(far, turn * math.pi / 4) for far in (0.5, 1) for turn in range(8)]
"""The offsets by which a crowded vertex may move, in units of the distance that it must keep."""

_Path = tuple[int, int, float, int]
"""A path is given by its two end vertices, its length and its signature."""


def add_shortcuts(roadmap: LaneGraph, stretch: float) -> None:
    """Join near vertices whose path is over `stretch` times their distance, the nearest pairs first."""
    vertices = np.array(list(roadmap.lanes))
    points = as_pairs(np.array(roadmap.points)[vertices])
    ranks = list(range(1, min(NEAR_VERTICES + 1, len(vertices)) + 1))
    nearest = vertices[KDTree(points).query(points, ranks)[1]].tolist()
    pairs = {(min(row[0], other), max(row[0], other)) for row in nearest for other in row[1:]}
    for length, a, b in sorted((roadmap.length(a, b), a, b) for a, b in pairs):
        if roadmap.can_add_lane(a, b, CROWDED * roadmap.space.radius) and not roadmap.has_path(
            a, b, stretch * length
        ):
            roadmap.add_lane(a, b)


def drop_vertices(roadmap: LaneGraph, stretch: float, slack: float = SLACK) -> None:
    """Remove, merge or move vertices, where no path grows beyond `stretch` times plus `slack` radii."""
    queue = deque(
        sorted(roadmap.lanes.keys() - roadmap.fixed, key=lambda vertex: _shortest_lane(roadmap, vertex))
    )
    waiting = set(queue)
    while queue:
        vertex = queue.popleft()
        waiting.remove(vertex)
        if vertex not in roadmap.lanes:
            continue
        for old, point in _candidate_edits(roadmap, vertex):
            if (touched := _try_edit(roadmap, old, point, stretch, slack)) is not None:
                fresh = [other for other in touched if other not in waiting and other not in roadmap.fixed]
                queue.extend(fresh)
                waiting.update(fresh)
                break


def drop_lanes(roadmap: LaneGraph, stretch: float) -> None:
    """Remove each lane for which another path is nearly as short, the longest lanes first.

    A lane that passes close to other vertices is replaced by lanes through them, if possible.
    """
    gap = GAP * roadmap.space.radius
    for a, b in sorted(roadmap.pairs(), key=lambda pair: -roadmap.length(*pair)):
        signature = roadmap.lanes[a][b]
        beside = sorted(roadmap.vertices_beside(a, b, gap), key=partial(roadmap.length, a))
        roadmap.remove_lane(a, b)
        added = []
        for lane in pairwise([a, *beside, b]) if beside else ():
            if roadmap.can_add_lane(*lane, 10 * TOUCH):
                roadmap.add_lane(*lane)
                added.append(lane)
        if not roadmap.has_path(a, b, stretch * roadmap.length(a, b) + (gap if beside else 0), signature):
            for lane in added:
                roadmap.remove_lane(*lane)
            roadmap.add_lane(a, b)


def _shortest_lane(roadmap: LaneGraph, vertex: int) -> float:
    return min((roadmap.length(vertex, other) for other in roadmap.lanes[vertex]), default=0)


def _candidate_edits(roadmap: LaneGraph, vertex: int) -> Iterator[tuple[Sequence[int], complex | None]]:
    """Yield the edits to try at a vertex, each as the vertices to remove and a new vertex's point, or None.

    In order, they remove the vertex, merge it with a near neighbour, and move it away from a close one.
    """
    yield (vertex,), None
    points, lanes = roadmap.points, roadmap.lanes
    movable = sorted(lanes[vertex].keys() - roadmap.fixed, key=partial(roadmap.length, vertex))
    for other in movable[:2]:
        here, there = points[vertex], points[other]
        before, after = (
            [points[end] for end in lanes[one] if end != two]
            for one, two in ((vertex, other), (other, vertex))
        )
        options = [(here + there) / 2]
        # Besides the midpoint, try where the outer lanes would meet if extended: one bend there replaces two.
        for a in before if len(before) + len(after) <= 4 else ():
            for b in after:
                turn = ((here - a).conjugate() * (there - b)).imag
                if abs(turn) > 1e-9:
                    options.append(a + (here - a) * ((b - a).conjugate() * (there - b)).imag / turn)
        for point in options:
            if abs(point - options[0]) <= abs(here - there) and all(
                roadmap.space.clear(point, end) for end in before + after
            ):
                yield (vertex, other), point
    if _shortest_lane(roadmap, vertex) < (room := CROWDED * roadmap.space.radius):
        ends = [points[end] for end in lanes[vertex]]
        for step in _STEPS:
            point = points[vertex] + step * room
            if all(abs(point - end) >= room for end in ends) and all(
                roadmap.space.clear(point, e) for e in ends
            ):
                yield (vertex,), point


def _try_edit(
    roadmap: LaneGraph, old: Sequence[int], point: complex | None, stretch: float, slack: float
) -> list[int] | None:
    """Replace the `old` vertices by one at `point`, or by none, and return the vertices affected.

    If some path through them would have no replacement, undo the edit and return None.
    """
    radius = roadmap.space.radius
    shortest = _shortest_lane(roadmap, old[0])
    # In a cluster, a new lane cannot help passing the other members.
    gap = min(GAP * radius, max(shortest / 2, 10 * TOUCH))
    slack *= radius * (CROWDED_SLACK if shortest < CROWDED * radius else 1)
    lanes = [(vertex, other) for vertex in old for other in roadmap.lanes[vertex]]
    ends = list(dict.fromkeys(other for _, other in lanes if other not in old))
    paths = sorted(_paths_through(roadmap, old), key=lambda path: roadmap.length(path[0], path[1]))
    # These vertices and one neighbour form a loop round an obstacle, which the edit would lose.
    if any(a == b and signature for a, b, _, signature in paths):
        return None
    for vertex in old:
        roadmap.remove(vertex)
    new = (
        [roadmap.add(point)]
        if point is not None and roadmap.is_vacant(point, gap if old[1:] else CROWDED * radius)
        else []
    )
    added = []

    def add_lane(a: int, b: int) -> None:
        if roadmap.can_add_lane(a, b, gap):
            roadmap.add_lane(a, b)
            added.append((a, b))

    def has_replacement(a: int, b: int, length: float, signature: int) -> bool:
        return a == b or roadmap.has_path(a, b, stretch * length + slack, signature)

    # Join the new vertex to the old neighbours, and try a direct lane for each path that still has no
    # replacement. If one is left without, everything is undone below.
    if new or point is None:
        for end in ends if new else ():
            add_lane(new[0], end)
        rechecked = []
        for path in paths:
            if not has_replacement(*path):
                add_lane(path[0], path[1])
                rechecked.append(path)
        if all(has_replacement(*path) for path in reversed(rechecked)):
            return ends + new
    for lane in added:
        roadmap.remove_lane(*lane)
    for vertex in new:
        roadmap.remove(vertex)
    for vertex in old:
        roadmap.restore(vertex)
    for lane in lanes:
        roadmap.add_lane(*lane)
    return None


def _paths_through(roadmap: LaneGraph, old: Sequence[int]) -> Iterator[_Path]:
    """Yield each path from one neighbour of the `old` vertices, through them, to another."""
    exits = [(inner, outer) for inner in old for outer in roadmap.lanes[inner] if outer not in old]
    for (first, a), (second, b) in combinations(exits, 2):
        length = roadmap.length(a, first) + roadmap.length(first, second) + roadmap.length(second, b)
        signature = roadmap.lanes[first][a] ^ roadmap.lanes[first].get(second, 0) ^ roadmap.lanes[second][b]
        yield a, b, length, signature
