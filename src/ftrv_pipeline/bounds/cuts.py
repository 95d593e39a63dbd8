"""Inequalities that the long-run rates on the edges satisfy, whatever the strategy.

Let x[e] be how often working agents take edge e, per tick. A *demand* says that the wait for a target v has
a mean of at most `reach` ticks from every configuration (then `share` is 1), or is at most `reach` for a
`share` of the time. For each set S of vertices that holds v,

    sum of cost[e] * x[e] over the edges with their head in S  >=  share.

An edge costs 1 + max(0, reach - depth), `depth` being the distance from its head to v. An edge within S
costs its ticks, if that is less. docs/bounds.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.graphs.paths import EdgeArrays

RESOLUTION = 2**20
"""The whole-number capacity that stands for a share of 1 in the search for cuts."""

LEAST_VIOLATION = 1e-3


def best_pay(edges: EdgeArrays, earnings: Floats, potential: Floats) -> float:
    """A ceiling on what an agent earns per tick in the long run, given each edge's earnings.

    Any potential on the vertices gives one, since its differences cancel along a closed walk.
    """
    return float(np.max((earnings + potential[edges.heads] - potential[edges.tails]) / edges.ticks))


def balance(edges: EdgeArrays) -> sparse.csr_array:
    """[vertex, edge]: 1 where the edge enters the vertex, -1 where it leaves."""
    return _incidence(edges.heads, edges.size) - _incidence(edges.tails, edges.size)


def _incidence(ends: Ints, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), shape=(size, len(ends)))


class Cuts(NamedTuple):
    """One inequality per entry of `demand`. The other arrays have one entry per edge of an inequality."""

    demand: Ints
    cut: Ints
    edge: Ints
    depth: Floats
    most: Floats
    """The ticks of an edge within the set, and infinity for an edge that enters it."""

    def costs(self, reach: Floats) -> Floats:
        """The cost of each edge of each inequality, given each demand's reach."""
        entering: Floats = 1 + np.maximum(0, reach[self.demand[self.cut]] - self.depth)
        return np.minimum(self.most, entering)

    def totals(self, values: Floats) -> Floats:
        """Sum values, one for each edge of an inequality, by inequality."""
        return np.asarray(np.bincount(self.cut, values, len(self.demand)), dtype=np.float64)

    def only(self, keep: Ints) -> "Cuts":
        """The inequalities with these numbers, which must be in increasing order."""
        kept = np.isin(self.cut, keep)
        numbers = np.searchsorted(keep, self.cut[kept])
        return Cuts(self.demand[keep], numbers, self.edge[kept], self.depth[kept], self.most[kept])

    def joined(self, other: "Cuts") -> "Cuts":
        """These inequalities, then the others."""
        shifted = other._replace(cut=other.cut + len(self.demand))
        return Cuts._make(np.concatenate(pair) for pair in zip(self, shifted, strict=True))


def single_vertex_cuts(edges: EdgeArrays, targets: Ints) -> Cuts:
    """For each demand, the inequality whose set is the target alone."""
    cut, edge = (index.astype(np.int64) for index in _incidence(edges.heads, edges.size)[targets].nonzero())
    most = np.where(edges.tails[edge] == edges.heads[edge], edges.ticks[edge], np.inf)
    return Cuts(np.arange(len(targets)), cut, edge, np.zeros(len(edge)), most)


def violated_cuts(
    edges: EdgeArrays, rates: Floats, demands: Ints, targets: Ints, reach: Floats, share: Floats
) -> Cuts:
    """For each of `demands`, the inequality that `rates` break by most, if they break one.

    The left side is the capacity of a cut: a vertex in S pays for the ticks of the edges into it, and an
    edge that enters S pays the rest of its cost. One maximum flow treats a copy of the map for each demand.
    """
    depth = edges.distances_to(targets[demands])
    used = np.flatnonzero(rates > 0)
    tails, heads = edges.tails[used], edges.heads[used]
    entering = 1 + np.maximum(0, reach[demands, None] - depth[:, heads])
    within = np.minimum(entering, edges.ticks[used])
    first = edges.size * np.arange(len(demands))[:, None]
    source = edges.size * len(demands)
    arcs = [
        np.broadcast_arrays(*arc)
        for arc in (
            (source, first[:, 0] + targets[demands], share[demands] - LEAST_VIOLATION),
            (first + heads, first + tails, (entering - within) * rates[used]),
            (first + heads, source + 1, within * rates[used]),
        )
    ]
    starts, ends, capacities = (np.concatenate([arc[k].ravel() for arc in arcs]) for k in range(3))
    graph = sparse.csr_matrix((capacities, (starts, ends)), shape=(source + 2, source + 2))
    graph.data = np.ceil(np.clip(graph.data, 0, 1) * RESOLUTION).astype(np.int32)
    residual = graph - csgraph.maximum_flow(graph, source, source + 1).flow
    inside = np.zeros(source + 2, dtype=np.bool_)
    inside[csgraph.breadth_first_order(residual > 0, source, return_predecessors=False)] = True
    sets = inside[:source].reshape(len(demands), edges.size)
    found = np.flatnonzero(sets.any(axis=1))
    cut, edge = np.nonzero(sets[found][:, edges.heads])
    most = np.where(sets[found[cut], edges.tails[edge]], edges.ticks[edge], np.inf)
    return Cuts(demands[found], cut, edge, depth[found[cut], edges.heads[edge]], most)
