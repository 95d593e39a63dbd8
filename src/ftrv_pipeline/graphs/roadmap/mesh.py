"""A graph of straight lanes that stays free of crossings while it is edited.

Each lane has a winding: the exclusive or of a random key for each obstacle that lies straight below it. Two
ways between the same ends have the same winding just if no obstacle lies between them. So an edit keeps every
loop if each way that it removes has a stand-in of the same winding.
"""

import heapq
import random
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from ftrv_pipeline.graphs.roadmap.skeleton import Ground

TOUCH = 1e-5
"""Spots that lie closer than this many cells are one."""
MOST_STATES = 200
"""A search for a stand-in gives up here. Among many small obstacles the windings are past counting."""


class Mesh:
    """Vertices by number, of which `fixed` are the targets, and two-way lanes."""

    def __init__(self, ground: Ground, block: float) -> None:
        """Lanes and vertices are filed by squares of side `block`, so that an edit looks only nearby."""
        self.ground = ground
        self.spots: list[complex] = []
        self.lanes: dict[int, dict[int, int]] = {}
        """For each vertex that is still there, its neighbours, with the winding of the lane to each."""
        self.fixed: set[int] = set()
        self._block = block
        self._vertices_in: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
        self._lanes_in: defaultdict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
        self._obstacles: list[tuple[float, float, int]] = []

    def keep_loops_round(self, obstacles: Iterable[complex]) -> None:
        """Set the obstacles that windings tell apart, each by a spot inside it."""
        keys = random.Random(0)
        self._obstacles = sorted((spot.real, spot.imag, keys.getrandbits(60)) for spot in obstacles)
        for a, b in self.pairs():
            self.lanes[a][b] = self.lanes[b][a] = self._winding(a, b)

    def pairs(self) -> list[tuple[int, int]]:
        """Return each lane once."""
        return [(a, b) for a, others in self.lanes.items() for b in others if a < b]

    def length(self, a: int, b: int) -> float:
        """Return the straight distance between two vertices."""
        return abs(self.spots[a] - self.spots[b])

    def add(self, spot: complex) -> int:
        """Return a new vertex with no lanes."""
        self.spots.append(spot)
        self.restore(len(self.spots) - 1)
        return len(self.spots) - 1

    def restore(self, vertex: int) -> None:
        """Bring a vertex back, with no lanes."""
        self.lanes[vertex] = {}
        self._vertices_in[self._block_of(self.spots[vertex])].add(vertex)

    def remove(self, vertex: int) -> None:
        """Take a vertex away, with its lanes."""
        for other in list(self.lanes[vertex]):
            self.part(vertex, other)
        del self.lanes[vertex]
        self._vertices_in[self._block_of(self.spots[vertex])].remove(vertex)

    def join(self, a: int, b: int) -> None:
        """Add a lane that is known to be clear and to cross none."""
        self.lanes[a][b] = self.lanes[b][a] = self._winding(a, b)
        for block in self._blocks(self.spots[a], self.spots[b], TOUCH):
            self._lanes_in[block].add((a, b) if a < b else (b, a))

    def part(self, a: int, b: int) -> None:
        """Take a lane away."""
        del self.lanes[a][b], self.lanes[b][a]
        for block in self._blocks(self.spots[a], self.spots[b], TOUCH):
            self._lanes_in[block].discard((a, b) if a < b else (b, a))

    def can_join(self, a: int, b: int, gap: float) -> bool:
        """Return whether a new lane would be clear, cross none, and pass no vertex nearer than `gap`."""
        return (
            b not in self.lanes[a]
            and self.ground.clear(self.spots[a], self.spots[b])
            and next(self.passed(a, b, gap), None) is None
            and next(self._crossed(a, b), None) is None
        )

    def is_vacant(self, spot: complex, gap: float) -> bool:
        """Return whether no vertex or lane lies within `gap` of a spot."""
        return not self.vertices_near(spot, gap) and not self._lanes_near(spot, gap)

    def vertex_at(self, spot: complex) -> int:
        """Return the vertex at a spot. It is made if need be, and splits a lane that it lies on."""
        if there := self.vertices_near(spot, TOUCH):
            return min(there)
        vertex = self.add(spot)
        for a, b in self._lanes_near(spot, TOUCH):
            self.part(a, b)
            self.join(a, vertex)
            self.join(vertex, b)
        return vertex

    def lay(self, start: complex, end: complex) -> None:
        """Add a clear line, with a vertex wherever it meets the mesh."""
        a, b = self.vertex_at(start), self.vertex_at(end)
        if a != b:
            for spot in list(self._crossed(a, b)):
                self.vertex_at(spot)
            on_the_way = sorted(self.passed(a, b, 2 * TOUCH), key=lambda vertex: self.length(a, vertex))
            for tail, head in pairwise([a, *on_the_way, b]):
                self.join(tail, head)

    def has_way(self, a: int, b: int, longest: float, winding: int | None = None) -> bool:
        """Return whether a way of at most this length, and of this winding if one is given, joins two
        vertices.
        """
        spots, goal = self.spots, self.spots[b]
        queue, done = [(0.0, 0.0, a, 0)], set()
        while queue:
            _, gone, vertex, wound = heapq.heappop(queue)
            if (vertex, wound) in done:
                continue
            done.add((vertex, wound))
            for other, turn in self.lanes[vertex].items():
                further = gone + abs(spots[other] - spots[vertex])
                if (least := further + abs(goal - spots[other])) <= longest:
                    if other == b and winding in (None, wound ^ turn):
                        return True
                    heapq.heappush(queue, (least, further, other, 0 if winding is None else wound ^ turn))
            if len(done) > MOST_STATES:
                break
        return False

    def passed(self, a: int, b: int, gap: float) -> Iterator[int]:
        """Yield the other vertices that lie beside the line between two, within `gap` of it."""
        start, way = self.spots[a], self.spots[b] - self.spots[a]
        width = gap / abs(way)
        for block in self._blocks(start, self.spots[b], gap):
            for vertex in self._vertices_in.get(block, ()):
                at = (self.spots[vertex] - start) / way
                if 0 < at.real < 1 and -width < at.imag < width and vertex != b:
                    yield vertex

    def _crossed(self, a: int, b: int) -> Iterator[complex]:
        """Yield the spots at which the line between two vertices crosses lanes that end at neither."""
        spots, start, way = self.spots, self.spots[a], self.spots[b] - self.spots[a]
        for block in self._blocks(start, spots[b], TOUCH):
            for c, d in self._lanes_in.get(block, ()):
                # Seen from the line, which then runs from 0 to 1.
                p, q = (spots[c] - start) / way, (spots[d] - start) / way
                if p.imag * q.imag < 0 and a != c != b and a != d != b:
                    share = p.real + (q.real - p.real) * p.imag / (p.imag - q.imag)
                    if 0 < share < 1:
                        yield start + share * way

    def vertices_near(self, spot: complex, gap: float) -> list[int]:
        """Return the vertices within `gap` of a spot."""
        near = (
            vertex for block in self._blocks(spot, spot, gap) for vertex in self._vertices_in.get(block, ())
        )
        return [vertex for vertex in near if abs(self.spots[vertex] - spot) < gap]

    def _lanes_near(self, spot: complex, gap: float) -> list[tuple[int, int]]:
        found = set()
        for block in self._blocks(spot, spot, gap):
            for a, b in self._lanes_in.get(block, ()):
                way = self.spots[b] - self.spots[a]
                at = (spot - self.spots[a]) / way
                if 0 < at.real < 1 and abs(at.imag * way) < gap:
                    found.add((a, b))
        return sorted(found)

    def _winding(self, a: int, b: int) -> int:
        left, right = self.spots[a], self.spots[b]
        if left.real > right.real:
            left, right = right, left
        obstacles, way, winding = self._obstacles, right - left, 0
        for x, y, key in obstacles[bisect(obstacles, (left.real,)) : bisect(obstacles, (right.real,))]:
            if (y - left.imag) * way.real < (x - left.real) * way.imag:
                winding ^= key
        return winding

    def _block_of(self, spot: complex) -> tuple[int, int]:
        return int(spot.real // self._block), int(spot.imag // self._block)

    def _blocks(self, a: complex, b: complex, margin: float) -> list[tuple[int, int]]:
        """Return the squares that the box round two spots touches."""
        side = self._block
        left, right = (a.real, b.real) if a.real < b.real else (b.real, a.real)
        low, high = (a.imag, b.imag) if a.imag < b.imag else (b.imag, a.imag)
        rows = range(int((low - margin) // side), int((high + margin) // side) + 1)
        return [
            (x, y)
            for x in range(int((left - margin) // side), int((right + margin) // side) + 1)
            for y in rows
        ]
