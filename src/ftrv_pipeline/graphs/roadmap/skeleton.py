"""The middle lines of the floor, as far as a robot fits along them.

They are the edges of the Voronoi diagram of the blocked cells' corners. A disc gets from one place to another
just if it can do so along these lines, so they hold every door and every loop, however narrow or askew.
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
from ftrv_pipeline.graphs.roadmap.floor import Spots
from ftrv_pipeline.graphs.roadmap.rays import Runs, are_clear, count_runs, is_clear, mark_discs

MAX_CORNERS = 4_000_000
"""Triangulating takes about 800 bytes for each."""


@dataclass(frozen=True, eq=False)
class Ground:
    """The free cells, which have a blocked rim, and the radius in cells of the robot that drives on them."""

    free: Bools
    radius: float

    @cached_property
    def runs(self) -> Runs:
        """The table that the tests in `rays` go by."""
        runs = np.empty(self.free.shape, dtype=np.int32)
        count_runs(self.free, runs)
        return runs

    def clear(self, a: complex, b: complex) -> bool:
        """Return whether the robot can drive straight from one spot to another."""
        return is_clear(self.runs, a, b, self.radius)

    def all_clear(self, tails: Spots, heads: Spots) -> Bools:
        """Do as `clear` does, for many lines at once."""
        clear = np.empty(len(tails), dtype=np.bool_)
        are_clear(self.runs, np.array(tails), np.array(heads), self.radius, clear)
        return clear


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Nodes at which the robot fits, and the links between them that it can drive."""

    ground: Ground
    spots: Spots
    room: Floats
    """Each node's distance from the blocked cells."""
    area: Floats
    """The cells of floor that each node stands for."""
    links: Ints
    """The two nodes of each link."""

    @cached_property
    def parts(self) -> Ints:
        """For each node, the number of its connected part."""
        size = len(self.spots)
        matrix = coo_array((np.ones(len(self.links), dtype=np.bool_), self.links.T), shape=(size, size))
        return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)

    def only(self, kept: Bools) -> "Skeleton":
        """Return the skeleton of these nodes, with the links among them."""
        links = (np.cumsum(kept) - 1)[self.links[kept[self.links].all(axis=1)]]
        return Skeleton(self.ground, self.spots[kept], self.room[kept], self.area[kept], links)

    def covered(self, inset: float) -> Bools:
        """Return the cells within reach whose centres keep about `inset` from the blocked cells."""
        steps = np.zeros(self.ground.free.shape, dtype=np.int32)
        mark_discs(self.spots, self.room - inset, steps)
        inside: Bools = np.cumsum(steps, axis=1, out=steps) > 0
        return inside & self.ground.free

    def anchor(self, spot: complex) -> int | None:
        """Return the nearest node to which the robot can drive straight from a spot, if there is one."""
        count = 1
        while self.ground.clear(spot, spot) and count < 16 * len(self.spots):
            near = np.atleast_1d(self._tree.query((spot.real, spot.imag), min(count, len(self.spots)))[1])
            clear = self.ground.all_clear(np.full(len(near), spot), self.spots[near])
            if clear.any():
                return int(near[clear.argmax()])
            count *= 16
        return None

    def nearest_place(self, spot: complex, spare: float) -> complex:
        """Return the nearest spot within reach, with `spare` cells more than the radius where there is
        room.
        """
        slack = np.maximum(self.room - self.ground.radius - spare, 0)
        away = np.maximum(np.abs(spot - self.spots), 1e-9)
        node = int(np.argmin(away - slack))
        return complex(self.spots[node] + (spot - self.spots[node]) * min(slack[node] / away[node], 1))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(as_pairs(self.spots), balanced_tree=False)


def as_pairs(spots: Spots) -> Floats:
    """Return the spots as rows of two coordinates, as scipy takes them."""
    return np.column_stack([spots.real, spots.imag])


def find_skeleton(ground: Ground) -> Skeleton:
    """Return the skeleton of all the floor. It has no nodes if the robot fits nowhere."""
    height, width = ground.free.shape
    # Far corners keep the long straight walls off the hull, where Qhull would merge them slowly.
    far = complex(width, height) / 2 + (width + height) * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    corners = np.concatenate([_corners(ground), far.round()])
    mesh = Delaunay(as_pairs(corners))
    first = corners[mesh.simplices[:, 0]]
    b, c = corners[mesh.simplices[:, 1]] - first, corners[mesh.simplices[:, 2]] - first
    twice_area = (b.conj() * c).imag
    # In whole numbers up to the division, so that triangles on one circle get the very same centre.
    scaled = 1j * (b * (c.real**2 + c.imag**2) - c * (b.real**2 + b.imag**2))
    out = scaled / np.where(twice_area == 0, np.inf, 2 * twice_area)
    centres = np.round(first + out, 9)
    fits = np.abs(out) >= ground.radius - 1e-6
    fits[fits] = ground.all_clear(centres[fits], centres[fits])

    spots, triangle, node = np.unique(centres[fits], return_index=True, return_inverse=True)
    node_of = np.full(len(centres) + 1, -1)
    node_of[:-1][fits] = node
    tails, heads = np.repeat(node, 3), node_of[mesh.neighbors[fits]].ravel()
    links = np.column_stack(np.divmod(np.unique((tails * len(spots) + heads)[tails < heads]), len(spots)))
    links = links[ground.all_clear(spots[links[:, 0]], spots[links[:, 1]])]
    # A cell's side can come nearer than its two corners do.
    room = np.sqrt(np.maximum(np.abs(out[fits][triangle]) ** 2 - 0.25, ground.radius**2))
    area = np.bincount(node, np.abs(twice_area[fits]) / 2).astype(np.float64)
    return Skeleton(ground, spots, room, area, links)


def _corners(ground: Ground) -> Spots:
    """Return the corners between free and blocked cells, less those along rays and specks that no robot
    nears.
    """
    free = ground.free
    square = max(math.floor(math.sqrt(2) * ground.radius) - 1, 1)
    roomy = ndimage.minimum_filter(free, square, mode="constant")
    near = ndimage.maximum_filter(roomy, 2 * math.ceil(ground.radius) + 5)
    first = free[1:, 1:]
    mixed = (first != free[:-1, 1:]) | (first != free[1:, :-1]) | (first != free[:-1, :-1])
    y, x = np.nonzero(mixed & near[1:, 1:])
    if len(x) > MAX_CORNERS:
        raise TooLargeError(
            f"The outline of its floor has {len(x):,} corners, and the limit is {MAX_CORNERS:,}."
            " Clean the image of noise, crop it, or save it at a coarser resolution."
        )
    return np.asarray(x + 1 + 1j * (y + 1), dtype=np.complex128)
