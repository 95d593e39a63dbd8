"""Making a mesh smaller, without losing a loop or making any way much longer."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations

from ftrv_pipeline.graphs.roadmap.mesh import Mesh

GAP = 1.0
"""Radii that a new lane keeps from the vertices that it passes, and a new vertex from the other lanes."""
SLACK = 0.5
"""Radii that an edit may add to any way, so that clusters of vertices melt though their ways are short."""
CROWDED, CROWDED_SLACK = 2.0, 1.5
"""Robots at vertices under two radii apart would touch, so an edit may add more to be rid of one."""

_Way = tuple[int, int, float, int]
"""Two ends, a length and a winding."""


def drop_vertices(mesh: Mesh, stretch: float) -> None:
    """Remove vertices, or melt two into one, wherever no way grows by more than the factor `stretch`."""

    queue = deque(sorted(mesh.lanes.keys() - mesh.fixed, key=lambda vertex: _shortest_lane(mesh, vertex)))
    waiting = set(queue)
    while queue:
        vertex = queue.popleft()
        waiting.remove(vertex)
        if vertex not in mesh.lanes:
            continue
        for old, spot in _edits(mesh, vertex):
            if (touched := _replace(mesh, old, spot, stretch)) is not None:
                fresh = [other for other in touched if other not in waiting and other not in mesh.fixed]
                queue.extend(fresh)
                waiting.update(fresh)
                break


def drop_lanes(mesh: Mesh, stretch: float) -> None:
    """Remove the lanes that another way nearly matches, and bend those that brush a vertex through it."""
    gap = GAP * mesh.ground.radius
    for a, b in sorted(mesh.pairs(), key=lambda pair: -mesh.length(*pair)):
        winding, brushed = mesh.lanes[a][b], next(mesh.passed(a, b, gap), None)
        mesh.part(a, b)
        added = []
        for end in (a, b) if brushed is not None else ():
            if brushed is not None and mesh.can_join(end, brushed, gap / 2):
                mesh.join(end, brushed)
                added.append((end, brushed))
        if not mesh.has_way(a, b, stretch * mesh.length(a, b) + (gap if brushed is not None else 0), winding):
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


def _replace(mesh: Mesh, old: Sequence[int], spot: complex | None, stretch: float) -> list[int] | None:
    """Make an edit and return the vertices that it touched, or leave all as it was and return None."""
    radius = mesh.ground.radius
    crowded = _shortest_lane(mesh, old[0]) < CROWDED * radius
    gap, slack = GAP * radius, (CROWDED_SLACK if crowded else SLACK) * radius
    lanes = [(vertex, other) for vertex in old for other in mesh.lanes[vertex]]
    ends = list(dict.fromkeys(other for _, other in lanes if other not in old))
    ways = sorted(_ways_through(mesh, old), key=lambda way: mesh.length(way[0], way[1]))
    if any(a == b and winding for a, b, _, winding in ways):
        return None
    for vertex in old:
        mesh.remove(vertex)
    new = [mesh.add(spot)] if spot is not None and mesh.is_vacant(spot, gap) else []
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
    """The ways that enter and leave a vertex, or a pair of neighbours."""
    exits = [(inner, outer) for inner in old for outer in mesh.lanes[inner] if outer not in old]
    for (first, a), (second, b) in combinations(exits, 2):
        length = mesh.length(a, first) + mesh.length(first, second) + mesh.length(second, b)
        yield a, b, length, mesh.lanes[first][a] ^ mesh.lanes[first].get(second, 0) ^ mesh.lanes[second][b]
