"""Making a mesh direct: lanes between near vertices, and taut lines between targets that still need one."""

import random
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ftrv_pipeline.graphs.roadmap.mesh import Mesh
from ftrv_pipeline.graphs.roadmap.skeleton import Ground, as_pairs

NEAR_VERTICES = 12
"""A vertex is offered lanes to so many others: two rings of neighbours, less those behind walls."""
GAP = 2.0
"""Radii that a shortcut keeps from other vertices, so that it passes a robot that stands there."""
SOURCES, PAIRS = 24, 160
"""Directness is measured on all pairs of targets, or on a fixed sample of this size."""
MOST_LINES = 24
"""On a map that needs more taut lines than this, each adds too little to the mean."""
BISECTIONS = 5
"""A bend slides along a lane to within 1/32 of its length."""

_Line = tuple[complex, complex]


def add_shortcuts(mesh: Mesh, stretch: float) -> None:
    """Join near vertices, the nearest first, whose way is longer than `stretch` times the straight line."""
    vertices = np.array(list(mesh.lanes))
    points = as_pairs(np.array(mesh.spots)[vertices])
    ranks = list(range(1, min(NEAR_VERTICES + 1, len(vertices)) + 1))
    nearest = vertices[KDTree(points).query(points, ranks)[1]].tolist()
    pairs = {(min(row[0], other), max(row[0], other)) for row in nearest for other in row[1:]}
    for length, a, b in sorted((mesh.length(a, b), a, b) for a, b in pairs):
        if mesh.can_join(a, b, GAP * mesh.ground.radius) and not mesh.has_way(a, b, stretch * length):
            mesh.join(a, b)


class Directness:
    """How much longer the ways between targets are than the same ways pulled taut."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        targets, draws = sorted(mesh.fixed), random.Random(0)
        sources = set(draws.sample(targets, min(SOURCES, len(targets))))
        if len(targets) <= SOURCES:
            pairs = list(combinations(targets, 2))
        else:
            pairs = [(a, b) for a in sorted(sources) for b in targets if a != b]
        self._pairs = draws.sample(pairs, min(PAIRS, len(pairs)))
        self._taut = [_pull_taut(mesh.ground, way) for way in self._ways()]
        self._least = np.array([_length(line) for line in self._taut])

    def mean(self) -> float:
        """The mean ratio, over the pairs."""
        return float(np.mean(self._ratios())) if self._pairs else 1.0

    def improve(self, goal: float, most_vertices: int) -> bool:
        """Lay the taut lines of the worst pairs until the mean meets the goal. False if none was laid."""
        for laid in range(MOST_LINES):
            ratios = self._ratios()
            if sum(ratios) <= goal * len(ratios) or len(self._mesh.lanes) >= most_vertices:
                return laid > 0
            for start, end in pairwise(self._taut[int(np.argmax(ratios))]):
                self._mesh.lay(start, end)
        return True

    def _ratios(self) -> list[float]:
        return [_length(way) / least for way, least in zip(self._ways(), self._least, strict=True)]

    def _ways(self) -> list[list[complex]]:
        """The shortest way on the mesh for each pair."""
        if not self._pairs:
            return []
        spots, lanes = self._mesh.spots, np.array(self._mesh.pairs())
        lengths = np.abs(np.diff(np.array(spots)[lanes])).ravel()
        matrix = coo_array((lengths, lanes.T), shape=(len(spots), len(spots))).tocsr()
        sources = sorted({a for a, _ in self._pairs})
        trees = dijkstra(matrix, directed=False, indices=sources, return_predecessors=True)[1].tolist()
        before, ways = dict(zip(sources, trees, strict=True)), []
        for a, b in self._pairs:
            way = [b]
            while way[-1] != a:
                way.append(before[a][way[-1]])
            ways.append([spots[vertex] for vertex in way])
        return ways


def _length(line: list[complex]) -> float:
    return sum(abs(b - a) for a, b in pairwise(line))


def _pull_taut(ground: Ground, line: list[complex]) -> list[complex]:
    """Go straight to the farthest point of the line that can be reached, and so on. Then do the same from
    the other end, and cut the corners that are left."""
    for _ in range(2):
        taut = [line[0]]
        for good, bad in pairwise(line[1:]):
            if not ground.clear(taut[-1], bad):
                taut.append(_slide(ground, (taut[-1], good), (taut[-1], bad))[1])
        line = [*taut, line[-1]][::-1]
    cut = [line[0]]
    for bend, after in pairwise(line[1:]):
        cut += _slide(ground, (bend, bend), ((cut[-1] + bend) / 2, (bend + after) / 2))
    return [*cut, line[-1]]


def _slide(ground: Ground, good: _Line, bad: _Line) -> _Line:
    """A clear line, moved as far towards another as it stays clear."""
    for _ in range(BISECTIONS):
        middle = (good[0] + bad[0]) / 2, (good[1] + bad[1]) / 2
        good, bad = (middle, bad) if ground.clear(*middle) else (good, middle)
    return good
