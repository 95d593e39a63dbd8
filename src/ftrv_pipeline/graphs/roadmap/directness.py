"""Measuring how direct a mesh is between its targets, and laying taut lines where it is not."""

import random
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.graphs.roadmap.floor import Spots
from ftrv_pipeline.graphs.roadmap.mesh import Mesh
from ftrv_pipeline.graphs.roadmap.skeleton import Ground, as_pairs

NEAR_NODES = 16
"""In the web, a node is joined to so many of its own kind and of the other, as far as it sees them."""
SOURCES, PAIRS = 24, 160
"""Directness is measured on all pairs of targets, or on a fixed sample of this size."""
MOST_LINES = 24
"""On a map that needs more taut lines than this, each adds too little to the mean."""
LEAST_GAIN = 0.02
"""A line that shortens its own way by less than this share is not worth its vertices."""
SNAP = 2.0
"""A new line's bend moves onto a vertex that lies within this many radii."""
BISECTIONS = 5
"""A bend slides along a lane to within 1/32 of its length."""

_Line = tuple[complex, complex]


class Directness:
    """How much longer the ways between targets are than the shortest that can be driven."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        targets, draws = sorted(mesh.fixed), random.Random(0)
        if few := len(targets) <= SOURCES:
            pairs = list(combinations(targets, 2))
        else:
            pairs = [(a, b) for a in draws.sample(targets, SOURCES) for b in targets if a != b]
        self._pairs = draws.sample(pairs, min(PAIRS, len(pairs)))
        ground = mesh.ground
        self._taut = [_pull_taut(ground, way) for way in self._ways()]
        # The mesh's way may pass an obstacle on the longer side. Over many targets that hardly tells.
        if few and pairs:
            others = (_pull_taut(ground, way) for way in self._ways_over(*_web(mesh)))
            self._taut = [min(lines, key=_length) for lines in zip(self._taut, others, strict=True)]
        # These hug each corner in many small bends, so they are good to measure by but not to lay.
        self._least = [
            _length(_cut_corners(ground, _pull_taut(ground, _cut_corners(ground, line))))
            for line in self._taut
        ]

    def mean(self) -> float:
        """The mean ratio, over the pairs."""
        return float(np.mean(self._ratios())) if self._pairs else 1.0

    def improve(self, goal: float, most_vertices: int) -> bool:
        """Lay the taut lines of the worst pairs until the mean meets the goal. False if none was laid."""
        floors = np.array([_length(line) for line in self._taut]) / self._least
        for laid in range(MOST_LINES):
            ratios = self._ratios()
            if sum(ratios) <= goal * len(ratios) or len(self._mesh.lanes) >= most_vertices:
                return laid > 0
            worst = int(np.argmax(ratios - floors))
            if ratios[worst] - floors[worst] < LEAST_GAIN:
                return laid > 0
            floors[worst] = np.inf
            for start, end in pairwise(self._snapped(self._taut[worst])):
                self._mesh.lay(start, end)
        return True

    def _snapped(self, line: list[complex]) -> list[complex]:
        mesh, line = self._mesh, list(line)
        longest, clear = (1 + LEAST_GAIN) * _length(line), mesh.ground.clear
        for at in range(1, len(line) - 1):
            near = (mesh.spots[vertex] for vertex in mesh.vertices_near(line[at], SNAP * mesh.ground.radius))
            fitting = [spot for spot in near if clear(line[at - 1], spot) and clear(spot, line[at + 1])]
            options = ([*line[:at], spot, *line[at + 1 :]] for spot in fitting)
            if _length(best := min(options, key=_length, default=line)) <= longest:
                line = best
        return line

    def _ratios(self) -> list[float]:
        return [_length(way) / least for way, least in zip(self._ways(), self._least, strict=True)]

    def _ways(self) -> list[list[complex]]:
        return (
            self._ways_over(np.array(self._mesh.spots), np.array(self._mesh.pairs())) if self._pairs else []
        )

    def _ways_over(self, spots: Spots, lanes: Ints) -> list[list[complex]]:
        """Return the shortest way for each pair."""
        lengths = np.abs(np.diff(spots[lanes])).ravel()
        matrix = coo_array((lengths, lanes.T), shape=(len(spots), len(spots))).tocsr()
        sources = sorted({a for a, _ in self._pairs})
        trees = dijkstra(matrix, directed=False, indices=sources, return_predecessors=True)[1]
        before, ways = dict(zip(sources, trees, strict=True)), []
        for a, b in self._pairs:
            way = [b]
            while way[-1] != a:
                way.append(before[a][way[-1]])
            ways.append(spots[way].tolist())
        return ways


def _web(mesh: Mesh) -> tuple[Spots, Ints]:
    """Clear lines that may cross, among all the vertices that the mesh has had and spots that hug corners."""
    ground, own = mesh.ground, np.array(mesh.spots)
    free, hugging = ground.free, []
    cells = {-1 - 1j: free[:-1, :-1], 1 - 1j: free[:-1, 1:], -1 + 1j: free[1:, :-1], 1 + 1j: free[1:, 1:]}
    juts = sum(cell.view(np.uint8) for cell in cells.values()) == 3
    for side, cell in cells.items():
        y, x = np.nonzero(juts & ~cell)
        # Along the diagonal, this is a little over a radius from the corner.
        hugging.append(x + 1 + 1j * (y + 1) - side * 0.8 * ground.radius)
    corners = np.concatenate(hugging)
    corners = corners[ground.all_clear(corners, corners)]
    corners = corners[np.unique(np.round(corners / (2 * ground.radius)), return_index=True)[1]]
    spots = np.concatenate([own, corners])
    found = [np.array(mesh.pairs())]
    for first, kind in ((0, own), (len(own), corners)):
        if rank := min(NEAR_NODES, len(kind)):
            near = KDTree(as_pairs(kind)).query(as_pairs(spots), list(range(1, rank + 1)))[1] + first
            found.append(np.column_stack([np.repeat(np.arange(len(spots)), rank), near.ravel()]))
    ends = np.sort(np.concatenate(found))
    lanes = np.column_stack(np.divmod(np.unique(ends[:, 0] * len(spots) + ends[:, 1]), len(spots)))
    tails, heads = spots[lanes.T]
    return spots, lanes[(tails != heads) & ground.all_clear(tails, heads)]


def _length(line: list[complex]) -> float:
    return sum(abs(b - a) for a, b in pairwise(line))


def _pull_taut(ground: Ground, line: list[complex]) -> list[complex]:
    """Straighten a line from either end."""
    return _straighten(ground, _straighten(ground, line)[::-1])[::-1]


def _straighten(ground: Ground, line: list[complex]) -> list[complex]:
    """Go straight to the farthest point of the line that can be reached, and so on."""
    straight = [line[0]]
    for good, bad in pairwise(line[1:]):
        if not ground.clear(straight[-1], bad):
            straight.append(_slide(ground, (straight[-1], good), (straight[-1], bad))[1])
    return [*straight, line[-1]]


def _cut_corners(ground: Ground, line: list[complex]) -> list[complex]:
    """Return the line with each bend in two. If it was taut, that is very nearly the shortest."""
    cut = [line[0]]
    for bend, after in pairwise(line[1:]):
        cut += _slide(ground, (bend, bend), ((cut[-1] + bend) / 2, (bend + after) / 2))
    return [*cut, line[-1]]


def _slide(ground: Ground, good: _Line, bad: _Line) -> _Line:
    """Return a clear line, moved as far towards another as it stays clear."""
    for _ in range(BISECTIONS):
        middle = (good[0] + bad[0]) / 2, (good[1] + bad[1]) / 2
        good, bad = (middle, bad) if ground.clear(*middle) else (good, middle)
    return good
