"""A graph as arrays, and its shortest paths."""

import heapq
from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.graphs.graph import Graph


class EdgeArrays:
    """The edges in the graph's order, between the numbers of its `size` vertices."""

    def __init__(self, graph: Graph) -> None:
        index, self.size = graph.index, len(graph.vertices)
        self.tails: Ints = np.array([index[tail] for tail, _ in graph.edges], np.int64)
        self.heads: Ints = np.array([index[head] for _, head in graph.edges], np.int64)
        self.ticks: Ints = np.array(list(graph.edges.values()), np.int64)
        self.inspects: Bools = np.zeros(len(self.ticks), np.bool_)
        """Whether the edge leads from an entrance to its target."""
        if graph.entrances:
            self.inspects[:] = [graph.entrances.get(tail) == head for tail, head in graph.edges]

    @cached_property
    def matrix(self) -> csr_array:
        """[tail, head]: the ticks, as scipy's graph routines take them."""
        ends = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return csr_array((self.ticks.astype(np.float64), ends), shape=(self.size, self.size))

    def distances_to(self, targets: Ints) -> Floats:
        """[target, vertex]: the ticks from the vertex to the target."""
        return np.asarray(dijkstra(self.matrix.T, indices=targets))

    def distances_from(self, sources: Ints) -> Floats:
        """[source, vertex]: the ticks from the source to the vertex."""
        return np.asarray(dijkstra(self.matrix, indices=sources))


def path_to_nearest(graph: Graph, source: str, goals: Collection[str]) -> list[str]:
    """The shortest path of at least one edge to any goal, without its first vertex. Empty if there is none.

    It ends at the first goal, which scipy's search cannot, so a near goal is found at once on a large map.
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
