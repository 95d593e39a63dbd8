"""The map as the route planner sees it: some vertices are *stops*, and shortest paths, the *legs*, join them.

The legs are found by Dijkstra's algorithm from each stop. The vertices that the objective names come first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.rule import ticks_to

MAX_STOPS = 8000
"""The tables take 10 bytes for each pair of stops."""
UNREACHABLE = 2**44
"""These ticks are longer than any walk, and few enough to be summed over one without overflow."""
NEIGHBOURS = 20
"""A stop is tried beside this many nearest stops. Good tours seldom join stops that are farther apart."""
_SEARCH_SIZE = 1_000_000
"""One batch of shortest-path searches has at most this many vertices and edges, times sources."""
_SEARCH_SECONDS, _PAIR_SECONDS = 2.5e-8, 2e-8
"""Reference seconds for each vertex and edge of one search, and for each pair of stops."""
_BLOCK = 64
"""So many columns of a table are read together, since one alone would miss the cache in every row."""


class Legs(NamedTuple):
    """Shortest paths between stops. The path from a stop to itself is its shortest cycle."""

    ticks: Ints
    previous: NDArray[np.int16]
    """`previous[a, b]` is the last stop before b on the path from a, or -1 if there is no path."""
    near: Ints
    """`near[a]` lists the other stops with the shortest round trips from a, the nearest first."""


@dataclass(frozen=True, eq=False)
class StopGraph:
    """Stops, numbered from 0, and the legs between them."""

    graph: Graph
    edges: csr_array
    """The ticks of the edges that legs may take, as `[tail, head]` by the graph's numbers."""
    stops: Ints
    """Each stop's number in the graph."""
    dwell: Ints
    """The ticks of each leg into a stop that are spent on its inspection."""
    legs: Legs
    _paths: dict[tuple[int, int], list[str]] = field(default_factory=dict)

    def length(self, walk: Ints) -> int:
        """Return the ticks of one lap through these stops."""
        return int(self.legs.ticks[walk, np.concatenate((walk[1:], walk[:1]))].sum())

    def with_passed_stops(self, tour: Ints) -> Ints:
        """Return the closed walk through the tour's stops, with those that it passes on the way."""
        walk: list[int] = []
        for tail, head in pairwise([*tour.tolist(), int(tour[0])]):
            passed = [head]
            while len(passed) == 1 or passed[-1] != tail:
                passed.append(int(self.legs.previous[tail, passed[-1]]))
            walk += passed[:0:-1]
        return np.array(walk)

    def vertices(self, walk: Ints) -> tuple[str, ...]:
        """Return the closed walk in the graph, for a walk that names every stop that it passes."""
        legs = pairwise([*walk.tolist(), int(walk[0])])
        return tuple(vertex for leg in legs for vertex in self._path(*leg))

    def _path(self, tail: int, head: int) -> list[str]:
        """Return the vertices of a leg, without its last."""
        names, ticks = self.graph.vertices, self.legs.ticks[tail, head]
        source, sink = int(self.stops[tail]), int(self.stops[head])
        if self.graph.edges.get((names[source], names[sink])) == ticks:
            return [names[source]]
        if (tail, head) not in self._paths:
            distance, before = dijkstra(self.edges, indices=source, limit=ticks, return_predecessors=True)
            path = [_way_back(self.edges.tocsc(), distance, sink)[0] if tail == head else int(before[sink])]
            while path[-1] != source:
                path.append(int(before[path[-1]]))
            self._paths[tail, head] = [names[vertex] for vertex in reversed(path)]
        return self._paths[tail, head]


def legs_seconds(graph: Graph, stops: int) -> float:
    """Return the reference seconds that it takes to find all legs between so many stops."""
    return stops * (_SEARCH_SECONDS * (len(graph.vertices) + len(graph.edges)) + _PAIR_SECONDS * stops)


def build_stop_graph(
    graph: Graph, stops: Sequence[int], budget: Budget, edges: csr_array | None = None
) -> StopGraph | None:
    """Find all legs between the stops, along all edges of the graph or only along `edges`.

    Return None if there are too many stops, or if the budget says to stop midway.
    """
    count = len(stops)
    if count > MAX_STOPS:
        return None
    edges, vertices = EdgeArrays(graph).matrix if edges is None else edges, np.array(stops)
    incoming = edges.tocsc()
    number = np.full(len(graph.vertices) + 1, -1)
    number[vertices] = np.arange(count)
    ticks = np.empty((count, count), dtype=np.int64)
    previous = np.empty((count, count), dtype=np.int16)
    batch = max(1, _SEARCH_SIZE // (len(graph.vertices) + len(graph.edges)))
    budget.begin(seconds := legs_seconds(graph, count))
    for first in range(0, count, batch):
        if budget.should_stop():
            return None
        sources = vertices[first : first + batch]
        distance, before = dijkstra(edges, indices=sources, return_predecessors=True)
        for row, source in enumerate(sources):
            before[row, source], distance[row, source] = _way_back(incoming, distance[row], source)
        ticks[first : first + batch] = np.minimum(distance[:, vertices], UNREACHABLE)
        previous[first : first + batch] = number[_last_stops(np.maximum(before, -1), number, vertices)]
        budget.spend(seconds * len(sources) / count)
    dwell = np.zeros(len(graph.vertices), dtype=np.int64)
    for entrance, target in graph.entrances.items():
        dwell[graph.index[target]] = ticks_to(graph, entrance, target)
    near = nearest(ticks, dwell[vertices], budget.should_stop)
    legs = Legs(ticks, previous, near)
    return None if budget.should_stop() else StopGraph(graph, edges, vertices, dwell[vertices], legs)


def nearest(ticks: Ints, dwell: Ints, should_stop: Callable[[], bool] = lambda: False) -> Ints:
    """Return the nearest others of each stop, by the round trip less the dwell.

    Where too few are in reach, the stop itself fills the row.
    """
    near = np.empty((len(ticks), min(NEIGHBOURS, len(ticks))), dtype=np.int64)
    width = near.shape[1]
    for first in range(0, len(ticks), _BLOCK):
        if should_stop():
            break
        block = slice(first, first + _BLOCK)
        for stop, trips in enumerate(ticks[block] + ticks[:, block].copy().T - dwell, first):
            trips[stop] = UNREACHABLE
            close = np.flatnonzero(trips <= np.partition(trips, width - 1)[width - 1])
            close = close[np.argsort(trips[close], kind="stable")[:width]]
            near[stop] = np.where(trips[close] < UNREACHABLE // 2, close, stop)
    return near


def _way_back(incoming: csr_array, distance: Floats, source: int) -> tuple[int, float]:
    """Return the last vertex and the length of the shortest cycle, given the distances from its source."""
    edges = slice(incoming.indptr[source], incoming.indptr[source + 1])
    lengths = distance[incoming.indices[edges]] + incoming.data[edges]
    if not np.isfinite(lengths).any():
        return -1, np.inf
    return int(incoming.indices[edges][lengths.argmin()]), float(lengths.min())


def _last_stops(before: Ints, number: Ints, stops: Ints) -> Ints:
    """Return the last stop on the path to each stop, from rows of predecessors, by pointer doubling."""
    while True:
        ends = before[:, stops]
        if ((ends < 0) | (number[ends] >= 0)).all():
            return ends
        passing = (before >= 0) & (number[before] < 0)
        before = np.where(passing, np.take_along_axis(before, before, axis=1), before)
