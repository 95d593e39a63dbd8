"""Partitions of the targets into tours, and the edges on which an agent can serve each tour.

Targets are numbered by their index in `Partitioner.vertices`. `annealing.py` does the partitioning itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.territories.annealing import DRAWS, Partition, Targets, anneal_partition

# Within these limits on the targets, and on targets times vertices, the shortest paths take under a second.
_MOST_TARGETS, _MOST_DISTANCES = 1000, 3_000_000
# This stands for the ticks of a way that does not exist, so that sums and differences stay numbers.
_NO_WAY = 1e12
# One annealing makes this many steps for each target, but reads at most the distances of about 0.1 s.
_STEPS_EACH, _MOST_READS = 150, 8e7
_SECONDS_A_READ = 1.5e-9
# The first temperature is higher from random seeds than from a given partition, which is already good.
_FROM_SEEDS, _FROM_A_PARTITION = 0.05, 0.015
# The loads are joined by a power mean of one of these orders. A low one keeps their sum low, which leaves
# slack for later changes, and a high one evens them out even where that splits a branch.
_ORDERS = (8, 24, 48)
# The shortcuts between a tour's targets are left out if they would multiply its vertices by more than this.
_MOST_GROWTH = 2.0


class Tour(NamedTuple):
    """The targets of a territory in the order of a tour, and the load: how many agents they would need."""

    targets: Ints
    load: float


def can_partition(vertices: int, targets: int) -> bool:
    """Return whether the map is small enough for a `Partitioner`."""
    return targets <= _MOST_TARGETS and targets * vertices <= _MOST_DISTANCES


class Partitioner:
    """The shortest paths between the targets at `vertices`, and the tours that are made from them.

    With `apart`, as under a clearance, the tours of a partition avoid each other's vertices.
    """

    def __init__(self, places: Places, vertices: Ints, *, apart: bool) -> None:
        self.places, self.vertices, self.apart = places, vertices, apart
        self.seconds = 0.0
        """The reference seconds that its partitions have taken."""
        every = np.ones(len(places.ticks), bool)
        distances, self._before = dijkstra(_matrix(places, every), indices=vertices, return_predecessors=True)
        self._ticks = np.minimum(distances[:, vertices], _NO_WAY)
        # For each target, find the shortest lap back to it, with the last vertex of that lap. `lead` is the
        # ticks for which an agent that heads for the target is bound to its last edge.
        self._last, lead = np.zeros(len(vertices), np.int64), np.zeros(len(vertices))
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

    def partition(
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
        """Divide the targets that have a rate into one tour for each of the `factors`.

        Args:
            rates: The visits in a tick that each target needs. At least one target for each tour must have a
                rate.
            deadlines: The longest way to each target that an agent may have.
            factors: The load of each tour is multiplied by its factor.
            rng: The source of randomness.
            start: The targets of each tour to begin with. Without it, the tours grow from random targets.
            taken: Vertices of other territories, which tours that must be apart also avoid.
            touring: If it is False, only the longest way to a target counts, and not the length of a tour.
        """
        # The kernel sees only the targets that have a rate, with the most demanding first.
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
        held = np.isin(self.places.sites, self.places.sites[taken if taken is not None else []])
        chosen_targets = Targets(
            self._ticks[pairs],
            np.ascontiguousarray(self._waits[pairs]),
            np.argsort(self._round_trips[pairs], axis=1, kind="stable"),
            rates[chosen],
            deadlines[chosen],
            float(touring),
            float(rng.choice(_ORDERS)),
            self.vertices[chosen],
            self._before[chosen if apart else []].astype(np.int64),
            np.where(held, -1, self.places.sites),
        )
        trial, current, best = (
            Partition(owners[chosen], np.zeros(len(chosen), np.int64), np.zeros(count)) for _ in range(3)
        )
        members, users = np.zeros(len(chosen), np.int64), np.zeros(self.places.vertices * apart, np.int64)
        # This estimates the distances that one step reads, for two tours and for the cost.
        reads = 4 * (len(chosen) / count) ** 2 + 12 * len(chosen) + 4 * len(users) + 40 * count
        steps = int(min(_STEPS_EACH * len(chosen), _MOST_READS / reads)) if count > 1 else 0
        hottest, draws = _FROM_A_PARTITION if start else _FROM_SEEDS, rng.random((steps, DRAWS))
        anneal_partition(chosen_targets, (trial, current, best), (members, users), factors, hottest, draws)
        self.seconds += steps * reads * _SECONDS_A_READ
        tours = []
        for territory, load in enumerate(best.loads.tolist()):
            order = [int(np.argmax(best.owners == territory))]
            while (target := int(best.following[order[-1]])) != order[0]:
                order.append(target)
            tours.append(Tour(chosen[order], load))
        return tours

    def nearest_partition(self, deadlines: Floats, count: int) -> list[Tour]:
        """Return tours that keep each target near, compared with its deadline. No seed affects them."""
        rates, never = (deadlines.min() + 1) / (deadlines + 1), np.full(len(deadlines), np.inf)
        return self.partition(rates, never, np.ones(count), np.random.default_rng(0), touring=False)

    def round_trips(self, targets: Ints) -> Floats:
        """Return, for every target, the ticks to the nearest of `targets` and back."""
        return np.asarray(self._round_trips[targets].min(axis=0))

    def waits(self, targets: Ints) -> Floats:
        """Return, for each of `targets`, the longest way to it for an agent that has set out for another."""
        return np.asarray(self._waits[np.ix_(targets, targets)].max(axis=1))

    def walk(self, targets: Ints) -> list[int]:
        """Return the vertices of a closed walk through the targets in order, or [] if there is none."""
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
        """Return the edges that an agent on this tour may use: its walk, and shortcuts between targets."""
        places = self.places
        ground = places.mask(self.walk(targets))
        if not self.apart:
            wider, source = ground.copy(), np.repeat(targets, len(targets))
            vertex = np.tile(self.vertices[targets], len(targets))
            while len(vertex):
                wider[vertex] = True
                vertex = self._before[source, vertex]
                source, vertex = source[vertex >= 0], vertex[vertex >= 0]
            ground = wider if wider.sum() <= _MOST_GROWTH * ground.sum() else ground
        # An agent on its own gains next to nothing by staying, unless that is all that it does.
        stays = (places.tails == places.heads) & (places.ticks == 1)
        return np.asarray(places.within(ground) & (~stays | (ground.sum() == 1)))

    def in_time(self, edges: Bools, targets: Ints, deadlines: Floats) -> Bools:
        """Return those of the edges from which every target can still be reached within its deadline.

        An agent that takes all of them at random misses no target for certain. One that keeps using any other
        of the given edges does.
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
        """Return `count` of the targets by farthest-point sampling, from the one at index `first`."""
        found, away = [first], np.full(len(targets), np.inf)
        while len(found) < count:
            away = np.minimum(away, self._round_trips[targets[found[-1]], targets])
            found.append(int(away.argmax()))
        return targets[found]


def _matrix(places: Places, edges: Bools) -> csr_array:
    ends = places.tails[edges].astype(np.int32), places.heads[edges].astype(np.int32)
    return csr_array((places.ticks[edges].astype(float), ends), shape=(places.vertices, places.vertices))
