"""Holds a roadmap while it is edited: a planar graph of straight lanes, which never cross.

To tell on which side a path passes each obstacle, every lane has a *signature*. Each obstacle gets a random
key, and a lane's signature is the exclusive or of the keys of the obstacles straight below it. A path's
signature is the exclusive or over its lanes. Two paths with the same ends have the same signature if together
they enclose no obstacle, and almost surely differ if they go once round one. This is the h-signature of
homotopy-aware path planning, taken modulo 2.

A *point* is a complex number x + yj, measured in cells. Dividing by the direction of a segment gives a
point's place along it as the real part, from 0 to 1, and its offset to the side as the imaginary part. A
segment is *clear* if the robot's body touches no blocked cell along it.
"""

import heapq
import random
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from ftrv_pipeline.graphs.roadmap.skeleton import FreeSpace

TOUCH = 1e-5
"""Points that are closer than this many cells count as the same, which absorbs rounding errors."""
MOST_STATES = 200
"""A search for a path gives up after so many states, since obstacles multiply the signatures."""


class LaneGraph:
    """Numbered vertices and the two-way lanes between them. The vertices in `fixed` are the targets."""

    def __init__(self, space: FreeSpace, bucket_side: float) -> None:
        """Start an empty graph, with a spatial hash of square buckets, so that an edit looks only nearby."""
        self.space = space
        self.points: list[complex] = []
        self.lanes: dict[int, dict[int, int]] = {}
        """For each vertex that is still there, its neighbours, with the signature of the lane to each."""
        self.fixed: set[int] = set()
        self._bucket_side = bucket_side
        self._vertices_in: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
        self._lanes_in: defaultdict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
        self._obstacles: list[tuple[float, float, int]] = []

    def keep_loops_round(self, obstacles: Iterable[complex]) -> None:
        """Choose the obstacles that signatures take into account, each by a point inside it."""
        keys = random.Random(0)
        self._obstacles = sorted((point.real, point.imag, keys.getrandbits(60)) for point in obstacles)
        for a, b in self.pairs():
            self.lanes[a][b] = self.lanes[b][a] = self._signature(a, b)

    def pairs(self) -> list[tuple[int, int]]:
        """Return each lane once."""
        return [(a, b) for a, others in self.lanes.items() for b in others if a < b]

    def length(self, a: int, b: int) -> float:
        """Return the straight distance between two vertices."""
        return abs(self.points[a] - self.points[b])

    def add(self, point: complex) -> int:
        """Add a vertex with no lanes, and return its number."""
        self.points.append(point)
        self.restore(len(self.points) - 1)
        return len(self.points) - 1

    def restore(self, vertex: int) -> None:
        """Bring a vertex back, with no lanes."""
        self.lanes[vertex] = {}
        self._vertices_in[self._bucket_of(self.points[vertex])].add(vertex)

    def remove(self, vertex: int) -> None:
        """Take a vertex away, with its lanes."""
        for other in list(self.lanes[vertex]):
            self.remove_lane(vertex, other)
        del self.lanes[vertex]
        self._vertices_in[self._bucket_of(self.points[vertex])].remove(vertex)

    def add_lane(self, a: int, b: int) -> None:
        """Add a lane that is known to be clear and to cross none."""
        self.lanes[a][b] = self.lanes[b][a] = self._signature(a, b)
        for bucket in self._buckets(self.points[a], self.points[b], TOUCH):
            self._lanes_in[bucket].add((a, b) if a < b else (b, a))

    def remove_lane(self, a: int, b: int) -> None:
        """Remove the lane between two vertices."""
        del self.lanes[a][b], self.lanes[b][a]
        for bucket in self._buckets(self.points[a], self.points[b], TOUCH):
            self._lanes_in[bucket].discard((a, b) if a < b else (b, a))

    def can_add_lane(self, a: int, b: int, gap: float) -> bool:
        """Return whether a new lane would be clear, cross none, and pass no vertex nearer than `gap`."""
        return (
            b not in self.lanes[a]
            and self.space.clear(self.points[a], self.points[b])
            and next(self.vertices_beside(a, b, gap), None) is None
            and next(self._crossed(a, b), None) is None
        )

    def is_vacant(self, point: complex, gap: float) -> bool:
        """Return whether no vertex or lane lies within `gap` of a point."""
        return not self.vertices_near(point, gap) and not self._lanes_near(point, gap)

    def vertex_at(self, point: complex) -> int:
        """Return the vertex at a point. It is made if need be, and splits a lane that it lies on."""
        if there := self.vertices_near(point, TOUCH):
            return min(there)
        vertex = self.add(point)
        for a, b in self._lanes_near(point, TOUCH):
            self.remove_lane(a, b)
            self.add_lane(a, vertex)
            self.add_lane(vertex, b)
        return vertex

    def add_line(self, start: complex, end: complex) -> None:
        """Add lanes along a clear segment, with a vertex wherever it meets another lane."""
        a, b = self.vertex_at(start), self.vertex_at(end)
        if a != b:
            for point in list(self._crossed(a, b)):
                self.vertex_at(point)
            on_the_way = sorted(
                self.vertices_beside(a, b, 2 * TOUCH), key=lambda vertex: self.length(a, vertex)
            )
            for tail, head in pairwise([a, *on_the_way, b]):
                self.add_lane(tail, head)

    def has_path(self, a: int, b: int, longest: float, signature: int | None = None) -> bool:
        """Return whether a path of at most this length, and of this signature if given, joins a and b."""
        points, goal = self.points, self.points[b]
        # This is A* search, whose states are a vertex and the signature of the path to it.
        queue, done = [(0.0, 0.0, a, 0)], set()
        while queue:
            _, length_so_far, vertex, so_far = heapq.heappop(queue)
            if (vertex, so_far) in done:
                continue
            done.add((vertex, so_far))
            for other, of_lane in self.lanes[vertex].items():
                further = length_so_far + abs(points[other] - points[vertex])
                if (least := further + abs(goal - points[other])) <= longest:
                    if other == b and signature in (None, so_far ^ of_lane):
                        return True
                    heapq.heappush(
                        queue, (least, further, other, 0 if signature is None else so_far ^ of_lane)
                    )
            if len(done) > MOST_STATES:
                break
        return False

    def vertices_beside(self, a: int, b: int, gap: float) -> Iterator[int]:
        """Yield the other vertices that lie beside the line between two, within `gap` of it."""
        start, direction = self.points[a], self.points[b] - self.points[a]
        width = gap / abs(direction)
        for bucket in self._buckets(start, self.points[b], gap):
            for vertex in self._vertices_in.get(bucket, ()):
                at = (self.points[vertex] - start) / direction
                if 0 < at.real < 1 and -width < at.imag < width and vertex != b:
                    yield vertex

    def _crossed(self, a: int, b: int) -> Iterator[complex]:
        """Yield the points at which the line between two vertices crosses lanes that end at neither."""
        points, start, direction = self.points, self.points[a], self.points[b] - self.points[a]
        for bucket in self._buckets(start, points[b], TOUCH):
            for c, d in self._lanes_in.get(bucket, ()):
                # In these coordinates the new lane runs from 0 to 1 on the real axis.
                p, q = (points[c] - start) / direction, (points[d] - start) / direction
                if p.imag * q.imag < 0 and a != c != b and a != d != b:
                    share = p.real + (q.real - p.real) * p.imag / (p.imag - q.imag)
                    if 0 < share < 1:
                        yield start + share * direction

    def vertices_near(self, point: complex, gap: float) -> list[int]:
        """Return the vertices within `gap` of a point."""
        near = (
            vertex
            for bucket in self._buckets(point, point, gap)
            for vertex in self._vertices_in.get(bucket, ())
        )
        return [vertex for vertex in near if abs(self.points[vertex] - point) < gap]

    def _lanes_near(self, point: complex, gap: float) -> list[tuple[int, int]]:
        found = set()
        for bucket in self._buckets(point, point, gap):
            for a, b in self._lanes_in.get(bucket, ()):
                direction = self.points[b] - self.points[a]
                at = (point - self.points[a]) / direction
                if 0 < at.real < 1 and abs(at.imag * direction) < gap:
                    found.add((a, b))
        return sorted(found)

    def _signature(self, a: int, b: int) -> int:
        left, right = self.points[a], self.points[b]
        if left.real > right.real:
            left, right = right, left
        obstacles, direction, signature = self._obstacles, right - left, 0
        for x, y, key in obstacles[bisect(obstacles, (left.real,)) : bisect(obstacles, (right.real,))]:
            if (y - left.imag) * direction.real < (x - left.real) * direction.imag:
                signature ^= key
        return signature

    def _bucket_of(self, point: complex) -> tuple[int, int]:
        return int(point.real // self._bucket_side), int(point.imag // self._bucket_side)

    def _buckets(self, a: complex, b: complex, margin: float) -> list[tuple[int, int]]:
        """Return the buckets that the bounding box of two points touches, once it is widened by `margin`."""
        side = self._bucket_side
        left, right = (a.real, b.real) if a.real < b.real else (b.real, a.real)
        low, high = (a.imag, b.imag) if a.imag < b.imag else (b.imag, a.imag)
        rows = range(int((low - margin) // side), int((high + margin) // side) + 1)
        return [
            (x, y)
            for x in range(int((left - margin) // side), int((right + margin) // side) + 1)
            for y in rows
        ]
