"""Places few targets that together see nearly all of the floor: the art gallery problem, with a range.

The cells are covered by greedy set cover, which adds each target where it sees the most unseen cells. Hill
climbing improves each position. Then the less useful half of the targets are removed one by one on trial, and
a target stays away if its neighbours can move to make up for it.

A *point* is a complex number x + yj, and all lengths and areas are in cells. The *skeleton* is the medial
axis of the floor, and `sight` is how far a robot sees.
"""

import heapq
import math

import numpy as np
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.graphs.roadmap.floor import Points
from ftrv_pipeline.graphs.roadmap.rays import is_clear, look
from ftrv_pipeline.graphs.roadmap.skeleton import Skeleton, as_pairs

UNSEEN = 0.007
"""The floor that may stay unseen, as a share of the floor on which the robot's centre can stand.

It leaves a little over the promised 99% in sight, whether or not the strip along the walls is counted.
"""
SPARE_WIDTH = 1.5
"""A target that is so many robot radii from the walls stays that far as it moves, as lanes must reach it."""
STARTS_PER_SIGHT = 3
"""Candidate points lie a third of the sight apart at first. Hill climbing finds what lies between them."""
NEIGHBOURS = 6
"""So many neighbours may make up for a removed target, since six discs surround one in the best covering."""
_DIRECTIONS = (1, 1j, -1, -1j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)


def place_targets(
    skeleton: Skeleton, floor: Bools, sight: float, patch: float
) -> tuple[list[complex], float]:
    """Return the targets, and the share of `floor` that they see.

    Even when enough is in sight, a target is added where it would see `patch` more cells. So a large site
    does not lose its small rooms.
    """
    standing = skeleton.covered(skeleton.space.radius)
    cover = _Cover(skeleton, floor, min(sight, math.hypot(*floor.shape)), UNSEEN * standing.sum(), patch)
    cover.fill(_starts(skeleton, standing, cover.sight))
    cover.thin_out()
    return cover.points, 1 - cover.unseen / int(floor.sum())


def _starts(skeleton: Skeleton, standing: Bools, sight: float) -> Points:
    """Return the candidate points: the skeleton's nodes, farthest from the walls first, and then a lattice.

    Their coordinates are multiples of a half, which the test of sight requires.
    """
    space, stride = skeleton.space, max(int(sight / STARTS_PER_SIGHT), 1)
    nodes = skeleton.points[np.argsort(-skeleton.wall_distance, kind="stable")]
    snapped = np.round(2 * nodes) / 2
    y, x = np.nonzero(standing[::stride, ::stride])
    lattice = stride * (x + 1j * y) + (0.5 + 0.5j)
    return np.concatenate(
        [snapped[space.all_clear(nodes, snapped)], lattice[space.all_clear(lattice, lattice)]]
    )


def _square_numbers(points: Points, side: float) -> Ints:
    """Return, for each point, a number that identifies its square in a grid of squares with this side."""
    return np.asarray(points.real // side * 2**26 + points.imag // side, dtype=np.int64)


class _Cover:
    """The targets so far, and how many of them see each cell. Cells off the floor count as seen.

    `unseen` counts the cells that no target sees, and `allowed` is how many may stay so.
    """

    def __init__(self, skeleton: Skeleton, floor: Bools, sight: float, allowed: float, patch: float) -> None:
        self.space, self.sight, self.allowed, self.patch = skeleton.space, float(sight), allowed, patch
        self.points: list[complex] = []
        self.unseen = int(floor.sum())
        self._seen_by = (~floor).astype(np.int16)
        self._wedges = np.empty((2, 8 * math.ceil(sight) + 8, 2))

    def fill(self, starts: Points) -> None:
        """Add targets greedily, from ever denser candidates near the cells that are still unseen."""
        side = self.sight / STARTS_PER_SIGHT
        squares = _square_numbers(starts, side)
        self._add_from(starts[np.unique(squares, return_index=True)[1]], min(side**2, self.unseen / 20))
        while side > 1:
            y, x = np.nonzero(self._seen_by == 0)
            near = starts[np.isin(_square_numbers(starts, 2 * side), _square_numbers(x + 1j * y, 2 * side))]
            side = side / 2 if side > self.space.radius else 1
            spaced = near[
                np.unique(_square_numbers(near, max(side, self.space.radius / 2)), return_index=True)[1]
            ]
            self._add_from(spaced, side**2)
            if self.unseen <= self.allowed and side**2 <= self.patch:
                break

    def thin_out(self) -> None:
        """Remove the targets whose cells their neighbours can see after moving."""
        for _ in range(2):
            self.points = [self._shift(point) for point in self.points]
        unique_cells = [self._seen_only_from(point) for point in self.points]
        tree, kept = KDTree(as_pairs(np.array(self.points))), dict(enumerate(self.points))
        for target in np.argsort(unique_cells, kind="stable")[: len(unique_cells) // 2 + 1].tolist():
            near = tree.query(tree.data[target], 2 * NEIGHBOURS + 1)[1].tolist()
            others = [other for other in near if other in kept and other != target][:NEIGHBOURS]
            if others and (moved := self._try_without(kept[target], [kept[other] for other in others])):
                kept.update(zip(others, moved, strict=True))
                del kept[target]
        self.points = [self._shift(point) for point in kept.values()]

    def _add_from(self, starts: Points, least: float) -> None:
        """Add a target at the best candidate for as long as one sees at least `least` unseen cells."""
        points = starts.tolist()
        # This is the lazy greedy algorithm: a gain can only shrink, so only the best one is counted again.
        queue = [(-self._look(point, 0), start) for start, point in enumerate(points)]
        heapq.heapify(queue)
        while queue and -queue[0][0] >= (least if self.unseen > self.allowed else max(least, self.patch)):
            before, start = heapq.heappop(queue)
            gain = self._look(points[start], 0)
            if gain == -before:
                self.points.append(self._climb(points[start], gain))
            heapq.heappush(queue, (-gain, start))

    def _try_without(self, point: complex, others: list[complex]) -> list[complex] | None:
        """Remove a target and return where the `others` moved, or undo it if too much goes unseen."""
        most = max(min(self.allowed, self.unseen + self.patch), self.unseen)
        self._look(point, -1)
        moved, gained = others, math.inf
        # Each sweep gains less than the last, so one that did not close half the gap ends the trial.
        while 0 < self.unseen - most <= gained:
            before, moved = self.unseen, [self._shift(other) for other in moved]
            gained = before - self.unseen
        if self.unseen <= most:
            return moved
        for new in moved:
            self._look(new, -1)
        for old in (point, *others):
            self._look(old, 1)
        return None

    def _seen_only_from(self, point: complex) -> int:
        """Return how many cells only the target at this point sees."""
        self._look(point, -1)
        return self._look(point, 1)

    def _shift(self, point: complex) -> complex:
        """Move a target to a better point nearby, if there is one, and return where it is."""
        return self._climb(point, self._look(point, -1))

    def _climb(self, point: complex, gain: int) -> complex:
        """Climb in ever shorter steps from a point that sees `gain` unseen cells, and add a target there."""
        runs, radius = self.space.runs, self.space.radius
        radius *= SPARE_WIDTH if is_clear(runs, point, point, SPARE_WIDTH * radius) else 1
        step, tried = max(round(self.sight / 6), 1), {point}
        while step >= max(min(self.sight / 30, radius), 1):
            here = point
            for near in (here + step * direction for direction in _DIRECTIONS):
                if near not in tried and is_clear(runs, here, near, radius):
                    tried.add(near)
                    if (found := self._look(near, 0)) > gain:
                        point, gain = near, found
            step = step if point != here else step // 3
        self._look(point, 1)
        return point

    def _look(self, point: complex, change: int) -> int:
        """Add a target at a point (`change` is 1), remove it (-1) or only try it (0).

        Return how many cells are in sight from there and from no other target.
        """
        found = look(self.space.runs, self._seen_by, self._wedges, point, self.sight, change)
        self.unseen -= change * found
        return found
