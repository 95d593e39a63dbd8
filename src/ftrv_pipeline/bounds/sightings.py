"""Proves a lower bound for MISS, from the fact that an intruder sees the agents before it strikes.

A trial value demands that each target is reached within its deadline with some chance, its *share*. Give
weights to a few targets that lie far apart, the *landmarks*. From any configuration, the weight that the
agents can reach in time must be at least the weighted sum of the shares. An edge is *barred* if, with an
agent on it, some weights violate this wherever the others are. No strategy with the trial value takes a
barred edge. So the value is impossible if the other edges do not let the agents keep visiting all targets.

Linear programmes only suggest the weights, so the proof (docs/bounds.md) does not rest on the solver.
"""

import math
import time
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.bounds.circulation import highest_refuted
from ftrv_pipeline.bounds.demands import Demands
from ftrv_pipeline.graphs.paths import EdgeArrays

MAX_TABLE = 1_500_000
"""The places times the sets of landmarks are at most this. It allows 14 landmarks on a map of 90 places."""

MAX_CHOICES = 5000
"""If the other agents can stand in more ways than this, each is taken to be wherever suits it best."""

PROGRAMMES = 120
"""At most this many linear programmes are solved, which takes about half a second."""

PATIENCE = 16
"""After so many places in a row that cannot be barred, the rest are not tried."""

ROUNDING = 1e-9
"""Shortfalls within a thousand times this are taken for the solver's rounding, and end the search."""


def sighting_bound(edges: EdgeArrays, demands: Demands, least: float, deadline: float) -> float:
    """Return a value, `least` or more, below which too many edges are barred."""
    # An agent that has spent a tick on a lane is bound to it for the rest. An inspection can be broken off.
    lags = np.where(edges.inspects, 0, edges.ticks - 1)
    reach, share = demands.at(least)
    most = int(math.log2(MAX_TABLE / (len(lags) + edges.size)))
    landmarks, distances = _landmarks(edges, demands.targets, share * demands.is_miss, most)
    if not len(landmarks):
        return least
    # A place is known by its ticks to each landmark, so edges and vertices that agree in those are merged.
    starts = np.minimum(np.hstack([distances[:, edges.heads] + lags, distances]).T, reach[landmarks] + 1)
    starts, place = np.unique(starts, axis=0, return_inverse=True)
    on_edge, at_vertex = np.split(place.ravel(), [len(lags)])
    sets, within = _sets_in_reach(starts, distances[:, demands.targets[landmarks]], reach[landmarks])
    game = _Game(sets, within, np.unique(at_vertex), demands, landmarks)

    bound, barred, misses = least, np.full(len(starts), -np.inf), 0
    waiting = np.unique(on_edge)
    while len(waiting) and misses < PATIENCE and game.solved < PROGRAMMES and time.monotonic() < deadline:
        seen = game.weakest(waiting, bound)
        waiting = waiting[waiting != seen]
        barred[seen] = game.barred_until(seen, bound)
        misses = 0 if barred[seen] > bound else misses + 1
        for value in np.unique(barred[barred > bound]):
            if not _cannot_patrol(edges, barred[on_edge] < value, demands, value):
                break
            bound = float(value)
    return bound


class _Game:
    """One agent is seen in a place, and the others stand at the vertices where they do most good."""

    def __init__(self, sets: Bools, within: Bools, vertices: Ints, demands: Demands, landmarks: Ints) -> None:
        self._sets, self._demands, self._landmarks, self.solved = sets, demands, landmarks, 0
        self._within = np.vstack([within, within[vertices].any(axis=0)])
        """Whether each set can be visited in time, as `[place, set]`.

        The last place is all vertices at once.
        """
        others, best = demands.agents - 1, list[int]()
        self._working = demands.agents - demands.faults
        # Keep only the vertices that no other dominates, by reaching every set of landmarks that they reach.
        for vertex in vertices[np.argsort(-within[vertices].sum(axis=1), kind="stable")] if others else ():
            if not (within[best] >= within[vertex]).all(axis=1).any():
                best.append(vertex)
                if math.comb(len(best) + others - 1, others) > MAX_CHOICES:
                    best = [len(within)]
                    break
        self._choices = np.array(list(combinations_with_replacement(best, others)), np.int64)
        self._weights: Floats = np.zeros((0, len(landmarks)))
        self._reached: Floats = np.zeros((0, len(self._within)))
        """The most weight that one agent reaches in time, as `[weights, place]`."""
        self._others: Floats = np.zeros((0, 2, len(self._choices)))
        """What the other working agents reach, and what the next best would, as `[weights, 2, choice]`."""
        self._add_weights(np.full(len(landmarks), 1 / len(landmarks)))

    def weakest(self, places: Ints, value: float) -> int:
        """Return the place that the weights so far come nearest to barring, with the others at their best."""
        cover = self._reached[:, places] + self._others[:, :1].max(axis=2)
        return int(places[((self._weights @ self._shares(value))[:, None] - cover).max(axis=0).argmax()])

    def barred_until(self, place: int, value: float) -> float:
        """Return the highest value, `value` or more, up to which this place is shown to be barred."""

        def shortfalls(value: float) -> Floats:
            cover = np.minimum(self._reached[:, place, None], self._others[:, 1]) + self._others[:, 0]
            return np.asarray(((self._weights @ self._shares(value))[:, None] - cover).max(axis=0))

        while True:
            value = highest_refuted(lambda value: 1 + float(shortfalls(value).min()), 1, value)
            if self.solved >= PROGRAMMES:
                return value
            choice = int(shortfalls(value).argmin())
            self._add_weights(self._separating_weights([place, *self._choices[choice]], self._shares(value)))
            if shortfalls(value)[choice] < 1000 * ROUNDING:
                return value

    def _shares(self, value: float) -> Floats:
        return self._demands.at(value)[1][self._landmarks]

    def _separating_weights(self, places: list[int], shares: Floats) -> Floats:
        """Return the weights under which the weakest agents at these places fall furthest short."""
        self.solved += 1
        working = sorted(places, key=lambda place: self._within[place].sum())[: self._working]
        kinds, counts = np.unique(working, return_counts=True)
        agent, walk = np.nonzero(self._within[kinds])
        result = linprog(
            np.append(-shares, counts),
            A_ub=np.hstack([self._sets[walk], -np.eye(len(kinds))[agent]]),
            b_ub=np.zeros(len(walk)),
            A_eq=[np.append(np.ones(len(shares)), np.zeros(len(kinds)))],
            b_eq=[1],
        )
        return np.asarray(np.maximum(0, result.x[: len(shares)]) if result.success else 0 * shares)

    def _add_weights(self, weights: Floats) -> None:
        reached = (self._within * (self._sets @ weights)).max(axis=1, initial=0)
        # The most useful agents are faulty. With no fault, no agent can stand in for the one that is seen.
        others = np.column_stack(
            [np.sort(reached[self._choices], axis=1), np.full(len(self._choices), np.inf)]
        )
        last = self._working - 1
        self._weights, self._reached = (
            np.vstack([self._weights, weights]),
            np.vstack([self._reached, reached]),
        )
        self._others = np.vstack([self._others, [[others[:, :last].sum(axis=1), others[:, last]]]])


def _landmarks(edges: EdgeArrays, targets: Ints, share: Floats, most: int) -> tuple[Ints, Floats]:
    """Choose landmarks by farthest-point sampling, favouring large shares.

    Return their numbers among the demands, and the ticks from each vertex to each of them.
    """
    chosen, rows = list[int](), []
    apart = (
        np.minimum(edges.distances_to(targets[[share.argmax()]])[0, targets], 1e18) if share.any() else share
    )
    while len(chosen) < most and (worth := (apart + 1) * share).max() > 0:
        chosen.append(int(worth.argmax()))
        rows.append(edges.distances_to(targets[chosen[-1:]])[0])
        apart = np.minimum(rows[-1][targets], apart if len(chosen) > 1 else 1e18)
        apart[chosen] = -1
    return np.array(chosen, np.int64), np.array(rows)


def _sets_in_reach(starts: Floats, distances: Floats, deadlines: Floats) -> tuple[Bools, Bools]:
    """Return the maximal sets of landmarks that a walk can visit in time, and from where, as `[place, set]`.

    `starts` has the ticks from each place to each landmark, and `distances` [to, from] those between them.

    The method is dynamic programming over subsets, as in the Held-Karp algorithm.
    """
    count = len(deadlines)
    sets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(np.bool_)
    # [set, landmark]: the latest tick at which a walk can begin there that visits all of the set in time.
    latest, sizes = np.full(sets.shape, -np.inf), sets.sum(axis=1)
    for size in range(1, count + 1):
        numbers = np.flatnonzero(sizes == size)
        for first, deadline in enumerate(deadlines):
            own = numbers[sets[numbers, first]]
            onwards = (latest[own - (1 << first)] - distances[:, first]).max(axis=1) if size > 1 else np.inf
            latest[own, first] = np.minimum(deadline, onwards)
    within = np.zeros((len(sets), len(starts)), np.bool_)
    for first in range(count):
        within |= latest[:, first, None] >= starts[:, first]
    within[0] = True
    largest = within.copy()
    for landmark in range(count):
        shape = -1, 2, len(starts) << landmark
        largest.reshape(shape)[:, 0] &= ~within.reshape(shape)[:, 1]
    kept = largest.any(axis=1)
    return sets[kept], within[kept].T


def _cannot_patrol(edges: EdgeArrays, allowed: Bools, demands: Demands, value: float) -> bool:
    """Return whether these edges leave a target on no cycle, or the targets need too many separate agents."""
    tails, heads = edges.tails[allowed], edges.heads[allowed]
    pattern = csr_array((np.ones(len(tails)), (tails, heads)), shape=(edges.size, edges.size))
    part = connected_components(pattern, connection="strong")[1]
    targets = demands.targets[demands.at(value)[1] > 0]
    if not np.isin(targets, heads[part[tails] == part[heads]]).all():
        return True
    return len(np.unique(part[targets])) * (demands.faults + 1) > demands.agents
