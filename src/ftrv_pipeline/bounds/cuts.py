"""Defines the *cuts*: linear inequalities that the long-run rates on the edges satisfy under any strategy.

A *demand* on a vertex v asks for a visit within `reach` ticks, on average or with the chance `share`. For
that, an agent must be near v or on its way there for enough of the time. Let x[e] be how often the working
agents take edge e, per tick. Then for any set S of vertices that holds v,

    sum of cost[e] * x[e] over the edges with their head in S  >=  share.

An edge's *window* is 1 + max(0, reach - depth), where `depth` is the distance from its head to v. As many of
its ticks as fit in the window cost `share` each. An edge that enters S also costs the rest of its window.
These cuts play the part of the subtour constraints of the travelling salesman problem, and violated ones are
likewise found as minimum cuts. docs/bounds.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.graphs.paths import EdgeArrays

RESOLUTION = 2**20
"""scipy's maximum flow takes integers, so a share of 1 becomes this capacity, well within 32 bits."""

LEAST_VIOLATION = 1e-3
"""A cut that is broken by less is not worth another programme."""


def max_earning_rate(edges: EdgeArrays, earnings: Floats, potential: Floats) -> float:
    """Return an upper bound on what an agent earns per tick in the long run, given each edge's earnings.

    Any potential on the vertices gives one, since its differences cancel along a closed walk.
    """
    return float(np.max((earnings + potential[edges.heads] - potential[edges.tails]) / edges.ticks))


def balance(edges: EdgeArrays) -> sparse.csr_array:
    """Return the incidence matrix `[vertex, edge]`, with 1 at an edge's head and -1 at its tail."""
    return _incidence(edges.heads, edges.size) - _incidence(edges.tails, edges.size)


def _incidence(ends: Ints, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), shape=(size, len(ends)))


class Cuts(NamedTuple):
    """A sparse table of inequalities, whose coefficients can be computed for any reach and share.

    `demand` has one entry for each inequality. The other arrays have one for each *term*, which is the
    coefficient of the edge `edge` in the inequality `cut`. `costs` has the formula.
    """

    demand: Ints
    cut: Ints
    edge: Ints
    ticks: Floats
    depth: Floats
    shortest: Floats
    """The window is at least this."""
    inner: Floats
    """The weight of the edge's ticks."""
    entry: Floats
    """The weight of the rest of the window."""
    lead: Floats
    """The window grows by this times the share."""
    fixed: Floats
    """A cost that is the same at every value."""

    def costs(self, reach: Floats, share: Floats | None = None) -> Floats:
        """Return the coefficient of each term, given each demand's reach and share, which is 1 by default."""
        demand = self.demand[self.cut]
        own = 1.0 if share is None else share[demand]
        window = np.maximum(self.shortest, 1 + reach[demand] - self.depth + self.lead * own)
        spent = np.minimum(window, self.ticks)
        return np.asarray(self.inner * own * spent + self.entry * (window - spent) + self.fixed)

    def totals(self, values: Floats) -> Floats:
        """Sum values, one for each term, by inequality."""
        return np.asarray(np.bincount(self.cut, values, len(self.demand)), dtype=np.float64)

    def only(self, keep: Ints) -> "Cuts":
        """Return the inequalities with these numbers, which must be in increasing order."""
        kept = np.isin(self.cut, keep)
        return Cuts._make(
            [self.demand[keep], np.searchsorted(keep, self.cut[kept]), *(row[kept] for row in self[2:])]
        )

    def joined(self, other: "Cuts") -> "Cuts":
        """Return these inequalities, and then the others."""
        shifted = other._replace(cut=other.cut + len(self.demand))
        return Cuts._make(np.concatenate(pair) for pair in zip(self, shifted, strict=True))

    def plus(self, other: "Cuts") -> "Cuts":
        """Return the same inequalities with the other's terms added."""
        return Cuts(self.demand, *(np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True)))


def cuts_of(
    edges: EdgeArrays,
    demand: Ints,
    cut: Ints,
    edge: Ints,
    *,
    depth: ArrayLike,
    entry: ArrayLike,
    inner: ArrayLike = 1.0,
    whole: Bools | bool = False,
    lead: ArrayLike = 0.0,
    fixed: ArrayLike = 0.0,
) -> Cuts:
    """Build inequalities from their terms. With `whole`, an edge's window is at least as long as the edge."""
    ticks = edges.ticks[edge].astype(np.float64)
    rows = depth, np.where(whole, ticks, 1), inner, entry, lead, fixed
    return Cuts(demand, cut, edge, ticks, *(np.zeros(len(edge)) + np.asarray(row) for row in rows))


def single_vertex_cuts(edges: EdgeArrays, targets: Ints) -> Cuts:
    """Return for each demand the inequality whose set is the target alone."""
    cut, edge = (index.astype(np.int64) for index in _incidence(edges.heads, edges.size)[targets].nonzero())
    return cuts_of(
        edges, np.arange(len(targets)), cut, edge, depth=0, entry=edges.tails[edge] != edges.heads[edge]
    )


class Separation:
    """The separation problem of a cutting-plane method: to find the inequalities that given rates break.

    It looks only at the `chosen` demands, and finds the best set for each as a minimum cut.
    """

    def __init__(
        self, edges: EdgeArrays, rates: Floats, chosen: Ints, targets: Ints, reach: Floats, share: Floats
    ) -> None:
        self.edges, self.rates, self.chosen = edges, rates, chosen
        self.targets, self.reach, self.share = targets[chosen], reach[chosen, None], share[chosen, None]
        self.depth = edges.distances_to(self.targets)
        """The ticks from each vertex to each chosen target, as `[chosen demand, vertex]`."""
        window = 1 + np.maximum(0, self.reach - self.depth[:, edges.heads])
        self.spent = self.share * np.where(edges.inspects, edges.ticks, np.minimum(window, edges.ticks))
        """The cost of the edge's own ticks, as `[chosen demand, edge]`."""
        self.rest = np.maximum(0, window - edges.ticks)
        """The further cost of the edge if it enters the set, in the same shape."""

    def plain_cuts(self) -> Cuts:
        """Return for each demand the inequality of this module that is broken by most, if one is."""
        found, sets = self.cheapest_sets(self.spent, self.rest)
        cut, edge, enters = self.terms(sets)
        depth = self.depth[found[cut], self.edges.heads[edge]]
        # An agent may leave an inspection at any tick, so none of those ticks is an entry.
        whole = self.edges.inspects[edge] & ~enters
        return cuts_of(self.edges, self.chosen[found], cut, edge, depth=depth, entry=enters, whole=whole)

    def terms(self, sets: Bools) -> tuple[Ints, Ints, Bools]:
        """Return each pair of a set and an edge whose head is in it, and whether the edge enters the set."""
        cut, edge = np.nonzero(sets[:, self.edges.heads])
        return cut, edge, ~sets[cut, self.edges.tails[edge]]

    def cheapest_sets(
        self, spent: Floats, entering: Floats, leaving: ArrayLike = 0.0, owed: Floats | None = None
    ) -> tuple[Ints, Bools]:
        """Return the chosen demands that have a set cheaper than `owed`, and the cheapest set of each.

        A set pays `spent` for each edge with its head in it, and `entering` or `leaving` for the edges across
        its border. One that holds an entrance holds its target too, whose stay pays for inspections that are
        broken off.
        """
        edges, owed = self.edges, self.share[:, 0] if owed is None else owed
        found, sets = self._minimum_cuts(
            spent, entering, np.where(edges.inspects, np.inf, leaving) + 0 * spent, owed
        )
        sets[:, edges.heads[edges.inspects]] |= sets[:, edges.tails[edges.inspects]]
        return found, sets

    def add_entrances(self, sets: Bools) -> None:
        """Let a set that holds a target hold its entrance too.

        That an inspection will be completed is not known when it begins, so it must not be a way in.
        """
        edges = self.edges
        sets[:, edges.tails[edges.inspects]] |= sets[:, edges.heads[edges.inspects]]

    def _minimum_cuts(
        self, spent: Floats, entering: Floats, leaving: Floats, owed: Floats
    ) -> tuple[Ints, Bools]:
        """Find the cheapest sets by one maximum flow, in a network with a copy of the map for each demand."""
        used, size = np.flatnonzero(self.rates > 0), self.edges.size
        first, source = size * np.arange(len(self.chosen))[:, None], size * len(self.chosen)
        tails, heads, rates = first + self.edges.tails[used], first + self.edges.heads[used], self.rates[used]
        out = leaving[:, used].any(axis=0)
        arcs: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
            (source, first[:, 0] + self.targets, owed - LEAST_VIOLATION),
            (heads, tails, entering[:, used] * rates),
            (heads, source + 1, spent[:, used] * rates),
            (tails[:, out], heads[:, out], leaving[:, used[out]] * rates[out]),
        ]
        columns = zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True)
        starts, ends, capacities = (np.concatenate([part.ravel() for part in column]) for column in columns)
        graph = sparse.csr_matrix((capacities, (starts, ends)), shape=(source + 2, source + 2))
        graph.data = np.ceil(np.clip(graph.data, 0, 1) * RESOLUTION).astype(np.int32)
        residual = graph - csgraph.maximum_flow(graph, source, source + 1).flow
        inside = np.zeros(source + 2, dtype=np.bool_)
        inside[csgraph.breadth_first_order(residual > 0, source, return_predecessors=False)] = True
        sets = inside[:source].reshape(len(self.chosen), size)
        found = np.flatnonzero(sets.any(axis=1))
        return found, sets[found]
