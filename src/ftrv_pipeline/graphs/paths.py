"""Holds a graph's edges as numpy arrays, and finds shortest paths by Dijkstra's algorithm."""

import heapq
from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.graphs.graph import Graph


class EdgeArrays:
    """These arrays have an entry for each edge of a graph, in the graph's order.

    `tails` and `heads` hold the numbers of vertices, from 0 to `size` - 1, and `ticks` the travel times.
    """

    def __init__(self, graph: Graph) -> None:
        index, self.size = graph.index, len(graph.vertices)
        self.tails: Ints = np.array([index[tail] for tail, _ in graph.edges], np.int64)
        self.heads: Ints = np.array([index[head] for _, head in graph.edges], np.int64)
        self.ticks: Ints = np.array(list(graph.edges.values()), np.int64)
        self.inspects: Bools = np.zeros(len(self.ticks), np.bool_)
        """This is true for an edge that leads from an entrance to its target."""
        if graph.entrances:
            self.inspects[:] = [graph.entrances.get(tail) == head for tail, head in graph.edges]

    @cached_property
    def matrix(self) -> csr_array:
        """Return the ticks as a sparse matrix [tail, head], as scipy's graph routines take them."""
        ends = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return csr_array((self.ticks.astype(np.float64), ends), shape=(self.size, self.size))

    def distances_to(self, targets: Ints) -> Floats:
        """Return the ticks of the shortest path from each vertex to each target, as [target, vertex]."""
        return np.asarray(dijkstra(self.matrix.T, indices=targets))

    def distances_from(self, sources: Ints) -> Floats:
        """Return the ticks of the shortest path from each source to each vertex, as [source, vertex]."""
        return np.asarray(dijkstra(self.matrix, indices=sources))


def path_to_nearest(graph: Graph, source: str, goals: Collection[str]) -> list[str]:
    """Return the shortest path of at least one edge to any goal, without `source`; or [] if there is none.

    This is Dijkstra's algorithm. Unlike scipy's, it stops at the first goal, so that a near goal is found at
    once on a large map.
    """
    before: dict[str, str] = {}
    queue = [(graph.edges[source, head], graph.index[head], source) for head in graph.successors[source]]
    heapq.heapify(queue)
    while queue:
        ticks, number, tail = heapq.heappop(queue)
        vertex = graph.vertices[number]
        if vertex in before:
            continue
        before[vertex] = tail
        if vertex in goals:
            path = [vertex]
            while before[path[-1]] != source:
                path.append(before[path[-1]])
            return path[::-1]
        for head in graph.successors[vertex]:
            if head not in before:
                heapq.heappush(queue, (ticks + graph.edges[vertex, head], graph.index[head], vertex))
    return []
