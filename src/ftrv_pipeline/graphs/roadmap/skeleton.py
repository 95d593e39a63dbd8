"""Finds the *skeleton* of a floor: its medial axis, as far as a round robot fits along it.

The skeleton consists of the edges of the Voronoi diagram of the blocked cells' corners. A disc can get from
one place to another if and only if it can do so along these edges (the retraction method of motion planning).
So the skeleton passes through every door and round every obstacle, however narrow or askew the gap. A *point*
is a complex number x + yj, measured in cells.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.roadmap.floor import Points
from ftrv_pipeline.graphs.roadmap.rays import Runs, are_clear, count_runs, is_clear, mark_discs

MAX_CORNERS = 4_000_000
"""This limit keeps memory to about 3 GB, since the triangulation takes about 800 bytes for each corner."""


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """The free cells, which have a blocked rim, and the radius in cells of the robot that drives on them."""

    free: Bools
    radius: float

    @cached_property
    def runs(self) -> Runs:
        """The run-length table of the grid, which the kernels in `rays.py` read."""
        runs = np.empty(self.free.shape, dtype=np.int32)
        count_runs(self.free, runs)
        return runs

    def clear(self, a: complex, b: complex) -> bool:
        """Return whether the robot can drive straight from one point to another."""
        return is_clear(self.runs, a, b, self.radius)

    def all_clear(self, tails: Points, heads: Points) -> Bools:
        """Return, for each tail and its head, whether the robot can drive straight from one to the other."""
        clear = np.empty(len(tails), dtype=np.bool_)
        are_clear(self.runs, np.array(tails), np.array(heads), self.radius, clear)
        return clear


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Nodes at which the robot fits, and the links between them that it can drive."""

    space: FreeSpace
    points: Points
    wall_distance: Floats
    """Each node's distance from the blocked cells."""
    area: Floats
    """The cells of floor that each node stands for."""
    links: Ints
    """The two nodes of each link."""

    @cached_property
    def parts(self) -> Ints:
        """For each node, the number of its connected part."""
        size = len(self.points)
        matrix = coo_array((np.ones(len(self.links), dtype=np.bool_), self.links.T), shape=(size, size))
        return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)

    def only(self, kept: Bools) -> "Skeleton":
        """Return the skeleton of these nodes, with the links among them."""
        links = (np.cumsum(kept) - 1)[self.links[kept[self.links].all(axis=1)]]
        return Skeleton(self.space, self.points[kept], self.wall_distance[kept], self.area[kept], links)

    def covered(self, inset: float) -> Bools:
        """Return the cells within reach whose centres keep about `inset` from the blocked cells."""
        steps = np.zeros(self.space.free.shape, dtype=np.int32)
        mark_discs(self.points, self.wall_distance - inset, steps)
        inside: Bools = np.cumsum(steps, axis=1, out=steps) > 0
        return inside & self.space.free

    def anchor(self, point: complex) -> int | None:
        """Return the nearest node to which the robot can drive straight from a point, if there is one."""
        count = 1
        while self.space.clear(point, point) and count < 16 * len(self.points):
            near = np.atleast_1d(self._tree.query((point.real, point.imag), min(count, len(self.points)))[1])
            clear = self.space.all_clear(np.full(len(near), point), self.points[near])
            if clear.any():
                return int(near[clear.argmax()])
            count *= 16
        return None

    def nearest_place(self, point: complex, spare: float) -> complex:
        """Return the nearest reachable point that has `spare` cells to spare, if there is that much room."""
        slack = np.maximum(self.wall_distance - self.space.radius - spare, 0)
        away = np.maximum(np.abs(point - self.points), 1e-9)
        node = int(np.argmin(away - slack))
        return complex(self.points[node] + (point - self.points[node]) * min(slack[node] / away[node], 1))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(as_pairs(self.points), balanced_tree=False)


def as_pairs(points: Points) -> Floats:
    """Return the points as rows of two coordinates, as scipy takes them."""
    return np.column_stack([points.real, points.imag])


def find_skeleton(space: FreeSpace) -> Skeleton:
    """Return the skeleton of all the floor. It has no nodes if the robot fits nowhere."""
    height, width = space.free.shape
    # Far corners keep the long straight walls off the hull, where Qhull would merge them slowly.
    far = complex(width, height) / 2 + (width + height) * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    corners = np.concatenate([_corners(space), far.round()])
    triangles = Delaunay(as_pairs(corners))
    # The nodes of a Voronoi diagram are the circumcentres of the Delaunay triangles, and two nodes are linked
    # if their triangles are neighbours.
    first = corners[triangles.simplices[:, 0]]
    b, c = corners[triangles.simplices[:, 1]] - first, corners[triangles.simplices[:, 2]] - first
    twice_area = (b.conj() * c).imag
    # All is in whole numbers until the division, so that triangles on one circle get exactly the same centre.
    scaled = 1j * (b * (c.real**2 + c.imag**2) - c * (b.real**2 + b.imag**2))
    to_centre = scaled / np.where(twice_area == 0, np.inf, 2 * twice_area)
    centres = np.round(first + to_centre, 9)
    fits = np.abs(to_centre) >= space.radius - 1e-6
    fits[fits] = space.all_clear(centres[fits], centres[fits])

    points, triangle, node = np.unique(centres[fits], return_index=True, return_inverse=True)
    node_of = np.full(len(centres) + 1, -1)
    node_of[:-1][fits] = node
    tails, heads = np.repeat(node, 3), node_of[triangles.neighbors[fits]].ravel()
    links = np.column_stack(np.divmod(np.unique((tails * len(points) + heads)[tails < heads]), len(points)))
    links = links[space.all_clear(points[links[:, 0]], points[links[:, 1]])]
    # A cell's side can come nearer than its two corners do.
    wall_distance = np.sqrt(np.maximum(np.abs(to_centre[fits][triangle]) ** 2 - 0.25, space.radius**2))
    area = np.bincount(node, np.abs(twice_area[fits]) / 2).astype(np.float64)
    return Skeleton(space, points, wall_distance, area, links)


def _corners(space: FreeSpace) -> Points:
    """Return the corners between free and blocked cells, except where no robot can come near them."""
    free = space.free
    square = max(math.floor(math.sqrt(2) * space.radius) - 1, 1)
    roomy = ndimage.minimum_filter(free, square, mode="constant")
    near = ndimage.maximum_filter(roomy, 2 * math.ceil(space.radius) + 5)
    first = free[1:, 1:]
    mixed = (first != free[:-1, 1:]) | (first != free[1:, :-1]) | (first != free[:-1, :-1])
    y, x = np.nonzero(mixed & near[1:, 1:])
    if len(x) > MAX_CORNERS:
        raise TooLargeError(
            f"The outline of its floor has {len(x):,} corners, and the limit is {MAX_CORNERS:,}."
            " Clean the image of noise, crop it, or save it at a coarser resolution."
        )
    return np.asarray(x + 1 + 1j * (y + 1), dtype=np.complex128)
