"""Measures the detours of a roadmap, and adds lanes where they are largest.

The *detour* of two targets is the length of their shortest path on the roadmap, divided by that of the
shortest path that a robot could drive on the open floor. The latter is estimated by string pulling: the
roadmap's path is straightened until it bends only at obstacles. String pulling cannot move a path to the
other side of an obstacle, so where targets are few, the shortest path in a sparse visibility graph is pulled
as well.

A *point* is a complex number x + yj, measured in cells, and a *line* is a list of points. A segment is
*clear* if the robot's body touches no blocked cell along it.
"""

import random
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.graphs.roadmap.floor import Points
from ftrv_pipeline.graphs.roadmap.lane_graph import LaneGraph
from ftrv_pipeline.graphs.roadmap.skeleton import FreeSpace, as_pairs

NEAR_NODES = 16
"""The visibility graph tries to join a node to only so many vertices and so many corners, to stay sparse."""
SOURCES, PAIRS = 24, 160
"""To save time, detours are measured on at most `PAIRS` pairs, from at most `SOURCES` targets."""
MOST_LINES = 24
"""A round adds at most so many lines. On a map that needs more, each does too little for the mean."""
LEAST_GAIN = 0.02
"""A line that lowers the detour of its pair by less than this is not worth its vertices."""
SNAP = 2.0
"""A bend of a new line moves onto a vertex within this many robot radii, which saves a vertex."""
BISECTIONS = 5
"""A bend slides along a lane to within 1/32 of its length."""

_Line = tuple[complex, complex]


class Detours:
    """The detours of a fixed sample of pairs of targets, on a roadmap that may change."""

    def __init__(self, roadmap: LaneGraph) -> None:
        self._mesh = roadmap
        targets, draws = sorted(roadmap.fixed), random.Random(0)
        if few := len(targets) <= SOURCES:
            pairs = list(combinations(targets, 2))
        else:
            pairs = [(a, b) for a in draws.sample(targets, SOURCES) for b in targets if a != b]
        self._pairs = draws.sample(pairs, min(PAIRS, len(pairs)))
        space = roadmap.space
        self._pulled = [_pull_string(space, path) for path in self._paths()]
        # The roadmap's path may pass an obstacle on the longer side. With many targets, that hardly changes
        # the mean.
        if few and pairs:
            others = (_pull_string(space, path) for path in self._shortest_paths(*_visibility_graph(roadmap)))
            self._pulled = [min(lines, key=_length) for lines in zip(self._pulled, others, strict=True)]
        # Cutting the corners gives nearly the shortest paths. Only their lengths are kept, since they have
        # too many bends to serve as lanes.
        self._shortest_lengths = [
            _length(_cut_corners(space, _pull_string(space, _cut_corners(space, line))))
            for line in self._pulled
        ]

    def mean(self) -> float:
        """Return the mean detour of the sampled pairs."""
        return float(np.mean(self._ratios())) if self._pairs else 1.0

    def improve(self, goal: float, most_vertices: int) -> bool:
        """Add the pulled lines of the worst pairs to the roadmap, and return whether any was added.

        It stops when the mean detour meets `goal`, the roadmap has `most_vertices`, or no line gains enough.
        """
        best_ratios = np.array([_length(line) for line in self._pulled]) / self._shortest_lengths
        for added in range(MOST_LINES):
            ratios = self._ratios()
            if sum(ratios) <= goal * len(ratios) or len(self._mesh.lanes) >= most_vertices:
                return added > 0
            worst = int(np.argmax(ratios - best_ratios))
            if ratios[worst] - best_ratios[worst] < LEAST_GAIN:
                return added > 0
            best_ratios[worst] = np.inf
            for start, end in pairwise(self._snapped(self._pulled[worst])):
                self._mesh.add_line(start, end)
        return True

    def _snapped(self, line: list[complex]) -> list[complex]:
        """Return the line with its bends moved onto near vertices, where it stays clear and short."""
        roadmap, line = self._mesh, list(line)
        longest, clear = (1 + LEAST_GAIN) * _length(line), roadmap.space.clear
        for at in range(1, len(line) - 1):
            near = (
                roadmap.points[vertex]
                for vertex in roadmap.vertices_near(line[at], SNAP * roadmap.space.radius)
            )
            fitting = [point for point in near if clear(line[at - 1], point) and clear(point, line[at + 1])]
            options = ([*line[:at], point, *line[at + 1 :]] for point in fitting)
            if _length(best := min(options, key=_length, default=line)) <= longest:
                line = best
        return line

    def _ratios(self) -> list[float]:
        return [
            _length(path) / shortest
            for path, shortest in zip(self._paths(), self._shortest_lengths, strict=True)
        ]

    def _paths(self) -> list[list[complex]]:
        return (
            self._shortest_paths(np.array(self._mesh.points), np.array(self._mesh.pairs()))
            if self._pairs
            else []
        )

    def _shortest_paths(self, points: Points, lanes: Ints) -> list[list[complex]]:
        """Return the shortest path of each sampled pair, in the graph with these points and lanes."""
        lengths = np.abs(np.diff(points[lanes])).ravel()
        matrix = coo_array((lengths, lanes.T), shape=(len(points), len(points))).tocsr()
        sources = sorted({a for a, _ in self._pairs})
        trees = dijkstra(matrix, directed=False, indices=sources, return_predecessors=True)[1]
        before, paths = dict(zip(sources, trees, strict=True)), []
        for a, b in self._pairs:
            path = [b]
            while path[-1] != a:
                path.append(before[a][path[-1]])
            paths.append(points[path].tolist())
        return paths


def _visibility_graph(roadmap: LaneGraph) -> tuple[Points, Ints]:
    """Return the points and edges of a sparse visibility graph, whose edges are clear but may cross.

    Its nodes are all vertices that the roadmap has ever had, and a point beside each convex corner of an
    obstacle. It includes the roadmap's lanes.
    """
    space, own = roadmap.space, np.array(roadmap.points)
    free, beside_corners = space.free, []
    cells = {-1 - 1j: free[:-1, :-1], 1 - 1j: free[:-1, 1:], -1 + 1j: free[1:, :-1], 1 + 1j: free[1:, 1:]}
    # A corner of the grid is convex if three of the four cells round it are free.
    is_convex = sum(cell.view(np.uint8) for cell in cells.values()) == 3
    for side, cell in cells.items():
        y, x = np.nonzero(is_convex & ~cell)
        # Along the diagonal, this is a little over a radius from the corner.
        beside_corners.append(x + 1 + 1j * (y + 1) - side * 0.8 * space.radius)
    corners = np.concatenate(beside_corners)
    corners = corners[space.all_clear(corners, corners)]
    # Keep one point in each square of a robot's width.
    corners = corners[np.unique(np.round(corners / (2 * space.radius)), return_index=True)[1]]
    points = np.concatenate([own, corners])
    found = [np.array(roadmap.pairs())]
    for first, kind in ((0, own), (len(own), corners)):
        if rank := min(NEAR_NODES, len(kind)):
            near = KDTree(as_pairs(kind)).query(as_pairs(points), list(range(1, rank + 1)))[1] + first
            found.append(np.column_stack([np.repeat(np.arange(len(points)), rank), near.ravel()]))
    ends = np.sort(np.concatenate(found))
    lanes = np.column_stack(np.divmod(np.unique(ends[:, 0] * len(points) + ends[:, 1]), len(points)))
    tails, heads = points[lanes.T]
    return points, lanes[(tails != heads) & space.all_clear(tails, heads)]


def _length(line: list[complex]) -> float:
    return sum(abs(b - a) for a, b in pairwise(line))


def _pull_string(space: FreeSpace, line: list[complex]) -> list[complex]:
    """Shorten a line by string pulling, first from its start and then from its end."""
    return _straighten(space, _straighten(space, line)[::-1])[::-1]


def _straighten(space: FreeSpace, line: list[complex]) -> list[complex]:
    """Return the line that goes straight to the farthest point that it can reach on this one, and so on."""
    straight = [line[0]]
    for previous, following in pairwise(line[1:]):
        if not space.clear(straight[-1], following):
            straight.append(_slide(space, (straight[-1], previous), (straight[-1], following))[1])
    return [*straight, line[-1]]


def _cut_corners(space: FreeSpace, line: list[complex]) -> list[complex]:
    """Return the line with each bend replaced by a short clear segment across it."""
    cut = [line[0]]
    for bend, after in pairwise(line[1:]):
        cut += _slide(space, (bend, bend), ((cut[-1] + bend) / 2, (bend + after) / 2))
    return [*cut, line[-1]]


def _slide(space: FreeSpace, clear: _Line, blocked: _Line) -> _Line:
    """Move a clear segment towards another as far as it stays clear, by bisection, and return it."""
    for _ in range(BISECTIONS):
        middle = (clear[0] + blocked[0]) / 2, (clear[1] + blocked[1]) / 2
        clear, blocked = (middle, blocked) if space.clear(*middle) else (clear, middle)
    return clear
