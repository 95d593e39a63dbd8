"""Placing few targets from which nearly all the floor within reach is in sight.

Targets are added greedily, each where it sees most that is still unseen. Then each of the least useful is
taken away on trial, and stays away if its neighbours can shift to make up for it.
"""

import heapq
import math

import numpy as np
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.graphs.roadmap.floor import Spots
from ftrv_pipeline.graphs.roadmap.rays import is_clear, look
from ftrv_pipeline.graphs.roadmap.skeleton import Skeleton, as_pairs

UNSEEN = 0.007
"""The floor that may stay unseen, as a share of that on which the robot's centre can stand. So 99% is in
sight whether or not the strip along the walls is counted, with some to spare."""
BERTH = 1.5
"""A target that has so many radii of room keeps them as it shifts, since lanes must get to it."""
STARTS_PER_SIGHT = 3
"""Places to start from lie a third of the sight apart. Shifting finds what lies between them."""
NEIGHBOURS = 6
"""This many discs surround one in the densest covering of a hall."""
_DIRECTIONS = (1, 1j, -1, -1j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)


def place_lookouts(
    skeleton: Skeleton, floor: Bools, sight: float, patch: float
) -> tuple[list[complex], float]:
    """Return the targets, and the share of `floor` that they see. Lengths and areas are in cells.

    A target that alone sees `patch` is always placed, so that a large site does not lose its small rooms.
    """
    standing = skeleton.covered(skeleton.ground.radius)
    watch = _Watch(skeleton, floor, min(sight, math.hypot(*floor.shape)), UNSEEN * standing.sum(), patch)
    watch.fill(_starts(skeleton, standing, watch.sight))
    watch.thin_out()
    return watch.spots, 1 - watch.unseen / int(floor.sum())


def _starts(skeleton: Skeleton, standing: Bools, sight: float) -> Spots:
    """Return the skeleton's nodes, the roomiest first, and a lattice for the halls. All lie on half cells."""
    ground, stride = skeleton.ground, max(int(sight / STARTS_PER_SIGHT), 1)
    nodes = skeleton.spots[np.argsort(-skeleton.room, kind="stable")]
    snapped = np.round(2 * nodes) / 2
    y, x = np.nonzero(standing[::stride, ::stride])
    lattice = stride * (x + 1j * y) + (0.5 + 0.5j)
    return np.concatenate(
        [snapped[ground.all_clear(nodes, snapped)], lattice[ground.all_clear(lattice, lattice)]]
    )


def _blocks(spots: Spots, side: float) -> Ints:
    """Return one number for each square of that side."""
    return np.asarray(spots.real // side * 2**26 + spots.imag // side, dtype=np.int64)


class _Watch:
    """The targets so far, and how many of them see each cell. Cells off the floor count as seen."""

    def __init__(self, skeleton: Skeleton, floor: Bools, sight: float, allowed: float, patch: float) -> None:
        self.ground, self.sight, self.allowed, self.patch = skeleton.ground, float(sight), allowed, patch
        self.spots: list[complex] = []
        self.unseen = int(floor.sum())
        self._watchers = (~floor).astype(np.int16)
        self._wedges = np.empty((2, 8 * math.ceil(sight) + 8, 2))

    def fill(self, starts: Spots) -> None:
        """Add targets, from ever closer starts near what is still unseen."""
        side = self.sight / STARTS_PER_SIGHT
        blocks = _blocks(starts, side)
        self._add_from(starts[np.unique(blocks, return_index=True)[1]], min(side**2, self.unseen / 20))
        while side > 1:
            y, x = np.nonzero(self._watchers == 0)
            near = starts[np.isin(_blocks(starts, 2 * side), _blocks(x + 1j * y, 2 * side))]
            side = side / 2 if side > self.ground.radius else 1
            spaced = near[np.unique(_blocks(near, max(side, self.ground.radius / 2)), return_index=True)[1]]
            self._add_from(spaced, side**2)
            if self.unseen <= self.allowed and side**2 <= self.patch:
                break

    def thin_out(self) -> None:
        """Take away the targets that the others can stand in for."""
        for _ in range(2):
            self.spots = [self._shift(spot) for spot in self.spots]
        worth = [self._worth(spot) for spot in self.spots]
        tree, kept = KDTree(as_pairs(np.array(self.spots))), dict(enumerate(self.spots))
        for target in np.argsort(worth, kind="stable")[: len(worth) // 2 + 1].tolist():
            near = tree.query(tree.data[target], 2 * NEIGHBOURS + 1)[1].tolist()
            others = [other for other in near if other in kept and other != target][:NEIGHBOURS]
            if others and (moved := self._without(kept[target], [kept[other] for other in others])):
                kept.update(zip(others, moved, strict=True))
                del kept[target]
        self.spots = [self._shift(spot) for spot in kept.values()]

    def _add_from(self, starts: Spots, least: float) -> None:
        """Lazily greedy: what a start would add only ever shrinks, so only the best is counted again."""
        spots = starts.tolist()
        queue = [(-self._look(spot, 0), start) for start, spot in enumerate(spots)]
        heapq.heapify(queue)
        while queue and -queue[0][0] >= (least if self.unseen > self.allowed else max(least, self.patch)):
            before, start = heapq.heappop(queue)
            gain = self._look(spots[start], 0)
            if gain == -before:
                self.spots.append(self._climb(spots[start], gain))
            heapq.heappush(queue, (-gain, start))

    def _without(self, spot: complex, others: list[complex]) -> list[complex] | None:
        """Return the new places of the others, if a target can be done without. Otherwise change nothing."""
        most = max(min(self.allowed, self.unseen + self.patch), self.unseen)
        self._look(spot, -1)
        moved, gained = others, math.inf
        # Each sweep gains less than the last, so one that did not close half the gap ends the trial.
        while 0 < self.unseen - most <= gained:
            before, moved = self.unseen, [self._shift(other) for other in moved]
            gained = before - self.unseen
        if self.unseen <= most:
            return moved
        for new in moved:
            self._look(new, -1)
        for old in (spot, *others):
            self._look(old, 1)
        return None

    def _worth(self, spot: complex) -> int:
        self._look(spot, -1)
        return self._look(spot, 1)

    def _shift(self, spot: complex) -> complex:
        return self._climb(spot, self._look(spot, -1))

    def _climb(self, spot: complex, gain: int) -> complex:
        """Put a target where a walk in ever shorter steps finds most that is unseen."""
        runs, radius = self.ground.runs, self.ground.radius
        radius *= BERTH if is_clear(runs, spot, spot, BERTH * radius) else 1
        step, tried = max(round(self.sight / 6), 1), {spot}
        while step >= max(min(self.sight / 30, radius), 1):
            here = spot
            for near in (here + step * direction for direction in _DIRECTIONS):
                if near not in tried and is_clear(runs, here, near, radius):
                    tried.add(near)
                    if (found := self._look(near, 0)) > gain:
                        spot, gain = near, found
            step = step if spot != here else step // 3
        self._look(spot, 1)
        return spot

    def _look(self, spot: complex, change: int) -> int:
        found = look(self.ground.runs, self._watchers, self._wedges, spot, self.sight, change)
        self.unseen -= change * found
        return found
