"""Local edits that make a mesh smaller or more direct. None loses a loop, or makes a way much longer."""

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import KDTree

from ftrv_pipeline.graphs.roadmap.mesh import TOUCH, Mesh
from ftrv_pipeline.graphs.roadmap.skeleton import as_pairs

GAP = 1.0
"""A new lane keeps this many radii from the vertices that it passes, and a new vertex from the other lanes.
"""
SLACK = 0.5
"""An edit may add this many radii to any way, so that clusters of vertices merge though their ways are short.
"""
CROWDED, CROWDED_SLACK = 2.0, 3.0
"""Robots at vertices under two radii apart would touch, so an edit may add thrice that to be rid of one."""

NEAR_VERTICES = 12
"""A vertex is offered lanes to so many others: two rings of neighbours, less those behind walls."""
_STEPS = [cmath.rect(far, turn * math.pi / 4) for far in (0.5, 1) for turn in range(8)]
"""Where a crowded vertex that must stay may move to, in units of the room that it needs."""

_Way = tuple[int, int, float, int]
"""Two ends, a length and a winding."""


def add_shortcuts(mesh: Mesh, stretch: float) -> None:
    """Join near vertices, the nearest first, whose way is longer than `stretch` times the straight line."""
    vertices = np.array(list(mesh.lanes))
    points = as_pairs(np.array(mesh.spots)[vertices])
    ranks = list(range(1, min(NEAR_VERTICES + 1, len(vertices)) + 1))
    nearest = vertices[KDTree(points).query(points, ranks)[1]].tolist()
    pairs = {(min(row[0], other), max(row[0], other)) for row in nearest for other in row[1:]}
    for length, a, b in sorted((mesh.length(a, b), a, b) for a, b in pairs):
        if mesh.can_join(a, b, CROWDED * mesh.ground.radius) and not mesh.has_way(a, b, stretch * length):
            mesh.join(a, b)


def drop_vertices(mesh: Mesh, stretch: float, slack: float = SLACK) -> None:
    """Remove vertices, or melt two into one, where no way grows beyond `stretch` times and `slack` radii."""

    queue = deque(sorted(mesh.lanes.keys() - mesh.fixed, key=lambda vertex: _shortest_lane(mesh, vertex)))
    waiting = set(queue)
    while queue:
        vertex = queue.popleft()
        waiting.remove(vertex)
        if vertex not in mesh.lanes:
            continue
        for old, spot in _edits(mesh, vertex):
            if (touched := _replace(mesh, old, spot, stretch, slack)) is not None:
                fresh = [other for other in touched if other not in waiting and other not in mesh.fixed]
                queue.extend(fresh)
                waiting.update(fresh)
                break


def drop_lanes(mesh: Mesh, stretch: float) -> None:
    """Remove the lanes that another way nearly matches, and bend those that brush a vertex through it."""
    gap = GAP * mesh.ground.radius
    for a, b in sorted(mesh.pairs(), key=lambda pair: -mesh.length(*pair)):
        winding, brushed = mesh.lanes[a][b], sorted(mesh.passed(a, b, gap), key=partial(mesh.length, a))
        mesh.part(a, b)
        added = []
        for lane in pairwise([a, *brushed, b]) if brushed else ():
            if mesh.can_join(*lane, 10 * TOUCH):
                mesh.join(*lane)
                added.append(lane)
        if not mesh.has_way(a, b, stretch * mesh.length(a, b) + (gap if brushed else 0), winding):
            for lane in added:
                mesh.part(*lane)
            mesh.join(a, b)


def _shortest_lane(mesh: Mesh, vertex: int) -> float:
    return min((mesh.length(vertex, other) for other in mesh.lanes[vertex]), default=0)


def _edits(mesh: Mesh, vertex: int) -> Iterator[tuple[Sequence[int], complex | None]]:
    """Vertices to take away, and the spot of one to put in their place."""
    yield (vertex,), None
    spots, lanes = mesh.spots, mesh.lanes
    for other in sorted(lanes[vertex].keys() - mesh.fixed, key=lambda other: mesh.length(vertex, other))[:2]:
        here, there = spots[vertex], spots[other]
        before, after = (
            [spots[end] for end in lanes[one] if end != two]
            for one, two in ((vertex, other), (other, vertex))
        )
        options = [(here + there) / 2]
        # Where two lanes would meet if they went on: the one corner that can stand in for two bends.
        for a in before if len(before) + len(after) <= 4 else ():
            for b in after:
                turn = ((here - a).conjugate() * (there - b)).imag
                if abs(turn) > 1e-9:
                    options.append(a + (here - a) * ((b - a).conjugate() * (there - b)).imag / turn)
        for spot in options:
            if abs(spot - options[0]) <= abs(here - there) and all(
                mesh.ground.clear(spot, end) for end in before + after
            ):
                yield (vertex, other), spot
    if _shortest_lane(mesh, vertex) < (room := CROWDED * mesh.ground.radius):
        ends = [spots[end] for end in lanes[vertex]]
        for step in _STEPS:
            spot = spots[vertex] + step * room
            if all(abs(spot - end) >= room for end in ends) and all(mesh.ground.clear(spot, e) for e in ends):
                yield (vertex,), spot


def _replace(
    mesh: Mesh, old: Sequence[int], spot: complex | None, stretch: float, slack: float
) -> list[int] | None:
    """Make an edit and return the vertices that it touched, or leave all as it was and return None."""
    radius = mesh.ground.radius
    shortest = _shortest_lane(mesh, old[0])
    # In a cluster, a new lane cannot help passing the other members.
    gap = min(GAP * radius, max(shortest / 2, 10 * TOUCH))
    slack *= radius * (CROWDED_SLACK if shortest < CROWDED * radius else 1)
    lanes = [(vertex, other) for vertex in old for other in mesh.lanes[vertex]]
    ends = list(dict.fromkeys(other for _, other in lanes if other not in old))
    ways = sorted(_ways_through(mesh, old), key=lambda way: mesh.length(way[0], way[1]))
    if any(a == b and winding for a, b, _, winding in ways):
        return None
    for vertex in old:
        mesh.remove(vertex)
    new = (
        [mesh.add(spot)]
        if spot is not None and mesh.is_vacant(spot, gap if old[1:] else CROWDED * radius)
        else []
    )
    added = []

    def join(a: int, b: int) -> None:
        if mesh.can_join(a, b, gap):
            mesh.join(a, b)
            added.append((a, b))

    def holds(a: int, b: int, length: float, winding: int) -> bool:
        return a == b or mesh.has_way(a, b, stretch * length + slack, winding)

    if new or spot is None:
        for end in ends if new else ():
            join(new[0], end)
        doubted = []
        for way in ways:
            if not holds(*way):
                join(way[0], way[1])
                doubted.append(way)
        if all(holds(*way) for way in reversed(doubted)):
            return ends + new
    for lane in added:
        mesh.part(*lane)
    for vertex in new:
        mesh.remove(vertex)
    for vertex in old:
        mesh.restore(vertex)
    for lane in lanes:
        mesh.join(*lane)
    return None


def _ways_through(mesh: Mesh, old: Sequence[int]) -> Iterator[_Way]:
    """Yield the ways that enter and leave a vertex, or a pair of neighbours."""
    exits = [(inner, outer) for inner in old for outer in mesh.lanes[inner] if outer not in old]
    for (first, a), (second, b) in combinations(exits, 2):
        length = mesh.length(a, first) + mesh.length(first, second) + mesh.length(second, b)
        yield a, b, length, mesh.lanes[first][a] ^ mesh.lanes[first].get(second, 0) ^ mesh.lanes[second][b]
