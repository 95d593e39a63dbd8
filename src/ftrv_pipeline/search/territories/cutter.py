"""Cuts of the targets into tours, and the ground on which an agent can serve each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.descent.spaces.safe_moves import spots
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.territories.annealing import DRAWS, Cut, Terrain, anneal_cut

# Within these limits on the targets, and on targets times vertices, the shortest paths take under a second.
_MOST_TARGETS, _MOST_DISTANCES = 1000, 3_000_000
# Stands for the ticks of a way that does not exist, so that sums and differences stay numbers.
_NO_WAY = 1e12
# Steps of one annealing for each target, and the most distances that they may read, in about 0.1 s.
_STEPS_EACH, _MOST_READS = 150, 8e7
_SECONDS_A_READ = 1.5e-9
# The relative rise in load that is accepted with chance 1/e at first: from seeds, and from a given cut.
_FROM_SEEDS, _FROM_A_CUT = 0.05, 0.015
# The loads are joined by a power mean of one of these orders. A low one keeps their sum low, which leaves
# room for later changes, and a high one evens them out even where that splits a branch.
_ORDERS = (8, 24, 48)
# The shortcuts between a tour's targets are left out if they would make its area this many times as large.
_MOST_GROWTH = 2.0


class Tour(NamedTuple):
    """The targets of a territory in order, by their numbers in the cutter, and its load."""

    targets: Ints
    load: float


def can_cut(vertices: int, targets: int) -> bool:
    """Whether the map is small enough for a `Cutter`."""
    return targets <= _MOST_TARGETS and targets * vertices <= _MOST_DISTANCES


class Cutter:
    """Holds the shortest paths from the targets at `vertices`. With `apart`, tours avoid each other."""

    def __init__(self, places: Places, vertices: Ints, *, apart: bool) -> None:
        self.places, self.vertices, self.apart = places, vertices, apart
        self.seconds = 0.0
        """Reference seconds that its cuts have taken."""
        every = np.ones(len(places.ticks), bool)
        distances, self._before = dijkstra(_matrix(places, every), indices=vertices, return_predecessors=True)
        self._ticks = np.minimum(distances[:, vertices], _NO_WAY)
        self._last = np.zeros(len(vertices), np.int64)
        lead = np.zeros(len(vertices))
        for target, vertex in enumerate(vertices.tolist()):
            into = np.flatnonzero(places.heads == vertex)
            laps = np.append(distances[target, places.tails[into]] + places.ticks[into], _NO_WAY)
            self._ticks[target, target] = laps.min()
            self._last[target] = np.append(places.tails[into], vertex)[laps.argmin()]
            lead[target] = min(places.ticks[into[places.tails[into] != vertex]], default=1) - 1
        self._waits = self._ticks.T + lead
        np.fill_diagonal(self._waits, self._ticks.diagonal() - 1)
        self._round_trips = np.where(np.eye(len(vertices)), 0.0, self._ticks + self._ticks.T)
        # Of equal demands, targets that lie far apart enter a tour first, which makes it shorter.
        everyone = np.arange(len(vertices))
        self._rank = np.argsort(self._spread(everyone, int(self._round_trips[0].argmax()), len(vertices)))
        self._spots = spots(places)

    def cut(
        self,
        rates: Floats,
        deadlines: Floats,
        factors: Floats,
        rng: np.random.Generator,
        *,
        start: Sequence[Ints] = (),
        taken: Bools | None = None,
        touring: bool = True,
    ) -> list[Tour]:
        """A tour for each of the `factors` on the loads, which share the targets that have a rate.

        It goes on from the targets of each territory in `start`, or else from random seeds. Tours that must
        be apart also avoid the `taken` vertices. There must be a target for each tour.
        """
        chosen = np.lexsort((self._rank, -rates))[: np.count_nonzero(rates)]
        count, pairs = len(factors), np.ix_(chosen, chosen)
        owners = np.zeros(len(rates), np.int64)
        if start:
            for territory, targets in enumerate(start):
                owners[targets] = territory
        else:
            seeds = self._spread(chosen, int(rng.integers(len(chosen))), count)
            owners = self._round_trips[seeds].argmin(axis=0)
        apart = self.apart and count > 1
        held = np.isin(self._spots, self._spots[taken if taken is not None else []])
        terrain = Terrain(
            self._ticks[pairs],
            np.ascontiguousarray(self._waits[pairs]),
            np.argsort(self._round_trips[pairs], axis=1, kind="stable"),
            rates[chosen],
            deadlines[chosen],
            float(touring),
            float(rng.choice(_ORDERS)),
            self.vertices[chosen],
            self._before[chosen if apart else []].astype(np.int64),
            np.where(held, -1, self._spots),
        )
        cut = Cut(
            np.tile(owners[chosen], (3, 1)),
            np.zeros((3, len(chosen)), np.int64),
            np.zeros((3, count)),
            np.zeros(len(chosen), np.int64),
            np.zeros(self.places.vertices * apart, np.int64),
        )
        reads = 4 * (len(chosen) / count) ** 2 + 12 * len(chosen) + 4 * len(cut.holders) + 40 * count
        steps = int(min(_STEPS_EACH * len(chosen), _MOST_READS / reads)) if count > 1 else 0
        anneal_cut(terrain, cut, factors, _FROM_A_CUT if start else _FROM_SEEDS, rng.random((steps, DRAWS)))
        self.seconds += steps * reads * _SECONDS_A_READ
        tours = []
        for territory, load in enumerate(cut.loads[2].tolist()):
            order = [int(np.argmax(cut.owners[2] == territory))]
            while (target := int(cut.following[2, order[-1]])) != order[0]:
                order.append(target)
            tours.append(Tour(chosen[order], load))
        return tours

    def nearest_cut(self, deadlines: Floats, count: int) -> list[Tour]:
        """Tours in which the longest way to a target is short beside its deadline. No seed changes them."""
        rates, never = (deadlines.min() + 1) / (deadlines + 1), np.full(len(deadlines), np.inf)
        return self.cut(rates, never, np.ones(count), np.random.default_rng(0), touring=False)

    def round_trips(self, targets: Ints) -> Floats:
        """For every target, the ticks to the nearest of these and back."""
        return np.asarray(self._round_trips[targets].min(axis=0))

    def waits(self, targets: Ints) -> Floats:
        """For each of some targets, the longest way to it for an agent that has set out for another."""
        return np.asarray(self._waits[np.ix_(targets, targets)].max(axis=1))

    def walk(self, targets: Ints) -> list[int]:
        """The vertices of a closed walk through the targets in order. Empty if there is none."""
        following = np.roll(targets, -1)
        if self._ticks[targets, following].max() >= _NO_WAY:
            return []
        walk: list[int] = []
        for target, other in zip(targets.tolist(), following.tolist(), strict=True):
            leg = [self._last[target] if other == target else self._before[target, self.vertices[other]]]
            while leg[-1] != self.vertices[target]:
                leg.append(self._before[target, leg[-1]])
            walk += map(int, reversed(leg))
        return walk

    def edges(self, targets: Ints) -> Bools:
        """Those that an agent on this tour may use: within its walk and the shortcuts between its targets."""
        places = self.places
        area = places.mask(self.walk(targets))
        if not self.apart:
            wider, source = area.copy(), np.repeat(targets, len(targets))
            vertex = np.tile(self.vertices[targets], len(targets))
            while len(vertex):
                wider[vertex] = True
                vertex = self._before[source, vertex]
                source, vertex = source[vertex >= 0], vertex[vertex >= 0]
            area = wider if wider.sum() <= _MOST_GROWTH * area.sum() else area
        # An agent on its own gains next to nothing by staying, unless that is all that it does.
        stays = (places.tails == places.heads) & (places.ticks == 1)
        return np.asarray(places.within(area) & (~stays | (area.sum() == 1)))

    def in_time(self, edges: Bools, targets: Ints, deadlines: Floats) -> Bools:
        """The edges that an agent can keep using while each target stays within its deadline. Maybe none.

        An agent that takes all of them at random misses no target for certain. One that keeps using any
        other of the given edges does.
        """
        places, vertices = self.places, self.vertices[targets]
        while edges.any():
            matrix = _matrix(places, edges)
            waits = dijkstra(matrix.T, indices=vertices)[:, places.heads[edges]] + places.ticks[edges] - 1
            label = connected_components(matrix, connection="strong")[1]
            kept = (
                edges
                & (label[places.tails] == label[vertices[0]])
                & (label[places.heads] == label[vertices[0]])
            )
            kept[edges] &= ((waits <= deadlines[targets, None]) & (waits < math.inf)).all(axis=0)
            if (kept == edges).all():
                break
            edges = kept
        return edges

    def _spread(self, targets: Ints, first: int, count: int) -> Ints:
        """Some of the targets, each as far as can be from those before it."""
        found, away = [first], np.full(len(targets), np.inf)
        while len(found) < count:
            away = np.minimum(away, self._round_trips[targets[found[-1]], targets])
            found.append(int(away.argmax()))
        return targets[found]


def _matrix(places: Places, edges: Bools) -> csr_array:
    ends = places.tails[edges].astype(np.int32), places.heads[edges].astype(np.int32)
    return csr_array((places.ticks[edges].astype(float), ends), shape=(places.vertices, places.vertices))
