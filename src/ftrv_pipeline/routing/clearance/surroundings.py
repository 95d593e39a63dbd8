"""The part of the map on which routes are kept apart: their own vertices, and those around them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.routing.stop_graph import StopGraph, build_stop_graph

_EXTRA_VERTICES = 1000
"""This many vertices are added around the routes, the nearest first, as places to pass and to step aside."""
_MOST_LANES_EACH, _SHORTEST_LANES = 8, 4
"""A map with more lanes from each vertex is drawn as the crow flies, and most of its lanes cross. The search
then has only the lanes of the routes, and the four shortest from each vertex."""


def surroundings(graph: Graph, named: Ints, walks: Sequence[tuple[str, ...]]) -> StopGraph | None:
    """Return the part of the map round the walks and the `named` vertices, or None if it is too large.

    Each of its vertices is a stop, so each leg of a walk is one edge. The named vertices come first.
    """
    edges, size = EdgeArrays(graph), len(graph.vertices)
    tails = np.array([graph.index[vertex] for walk in walks for vertex in walk])
    heads = np.array([graph.index[vertex] for walk in walks for vertex in walk[1:] + walk[:1]])
    used = np.union1d(named, tails)
    away = dijkstra(edges.matrix, directed=False, indices=used, min_only=True)
    sites = np.array([graph.index[graph.site(vertex)] for vertex in graph.vertices])
    inside = np.isin(sites, sites[np.argsort(away, kind="stable")[: len(used) + _EXTRA_VERTICES]])
    kept = inside[edges.tails] & inside[edges.heads]
    if graph.positions and kept.sum() > (_MOST_LANES_EACH + 1) * inside.sum():
        # The edges of each vertex are ranked by their ticks, so a stay comes before its lanes.
        order = np.lexsort((edges.ticks, edges.tails))
        short = order[
            np.arange(len(order)) - np.searchsorted(edges.tails[order], edges.tails[order]) <= _SHORTEST_LANES
        ]
        tails, heads = np.append(tails, edges.tails[short]), np.append(heads, edges.heads[short])
        kept &= np.isin(edges.tails * size + edges.heads, [tails * size + heads, heads * size + tails])
    ends = edges.tails[kept].astype(np.int32), edges.heads[kept].astype(np.int32)
    lanes = csr_array((edges.ticks[kept].astype(float), ends), shape=(size, size))
    return build_stop_graph(graph, [*named, *np.setdiff1d(np.flatnonzero(inside), named)], Budget(), lanes)
