"""Finds cuts for several targets at once, as in the minimum latency (travelling repairman) problem.

A *cut* is an inequality on the long-run rates at which agents take the edges into and within a set of
vertices. It follows from a *demand*, that a target in the set is visited within `reach` ticks (see
`cuts.py`). A plain cut uses the distance from the set's border to one target. But an agent that enters the
set cannot go to each of its targets first, so a longer distance can be used.

To find it, the set is folded into a tree in which no distance is longer than on the map. If a leaf is drawn
with chances in proportion to the lengths of the branches, an agent needs on average at least the tree's whole
length to reach it, in whatever order it goes. docs/bounds.md has the proof.
"""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.bounds.cuts import Cuts, Separation, cuts_of
from ftrv_pipeline.bounds.demands import Demands
from ftrv_pipeline.graphs.paths import EdgeArrays

ENTRY_DISCOUNT = 0.75
"""The search for sets discounts entries by this factor, since they cost less here than in a plain cut."""


def latency_cuts(separation: Separation, demands: Demands) -> Cuts | None:
    """Return inequalities for the sets that nearly break a plain cut, each over the demands of one kind."""
    edges = separation.edges
    found, sets = separation.cheapest_sets(separation.spent, ENTRY_DISCOUNT * separation.rest)
    demand, sets, members = _by_kind(separation.chosen[found], sets, demands)
    if not len(demand):
        return None
    length, nearest = folded(edges, sets, members)
    cut, edge, enters = separation.terms(sets)
    # The cost is convex in the distance, so it is at most the mean of its values at the two extremes.
    first, last = (
        cuts_of(edges, demand, cut, edge, depth=depth[cut], inner=0.5, entry=enters / 2, whole=True)
        for depth in (nearest, 2 * length - nearest)
    )
    return first.plus(last)


def departure_cuts(separation: Separation, demands: Demands) -> Cuts | None:
    """Return such inequalities for deadlines, which also run while an agent leaves after its last visit."""
    edges, share, is_miss = separation.edges, separation.share, demands.is_miss[separation.chosen]
    if not is_miss.any():
        return None
    rest = np.maximum(0, 1 + separation.reach - edges.ticks - (3 - share) * separation.depth[:, edges.heads])
    found, sets = separation.cheapest_sets(
        separation.spent, ENTRY_DISCOUNT * rest, owed=share[:, 0] * is_miss
    )
    separation.add_entrances(sets)
    demand, sets, members = _by_kind(separation.chosen[found], sets, demands, only=demands.is_miss)
    if not len(demand):
        return None
    length, nearest = folded(edges, sets, members, exits=True)
    cut, edge, enters = separation.terms(sets)
    half, within = enters / 2, ~enters * edges.ticks[edge] / 2
    first, last = (
        cuts_of(
            edges,
            demand,
            cut,
            edge,
            depth=3 * way,
            lead=way,
            inner=half,
            entry=half,
            whole=True,
            fixed=within,
        )
        for way in (nearest[cut], 2 * length[cut] - nearest[cut])
    )
    return first.plus(last)


def _by_kind(
    demand: Ints, sets: Bools, demands: Demands, only: Bools | None = None
) -> tuple[Ints, Bools, Bools]:
    """Return one demand for each distinct kind and set of several vertices, the sets, and their targets."""
    kinds = demands.kinds[demand]
    distinct = np.unique(np.column_stack([kinds, np.packbits(sets, axis=1)]), axis=0, return_index=True)[1]
    distinct = distinct[sets[distinct].sum(axis=1) > 1]
    distinct = distinct if only is None else distinct[only[demand[distinct]]]
    members = np.zeros((demands.kinds.max() + 1, sets.shape[1]), np.bool_)
    members[demands.kinds, demands.targets] = True
    return demand[distinct], sets[distinct], sets[distinct] & members[kinds[distinct]]


def folded(edges: EdgeArrays, sets: Bools, members: Bools, *, exits: bool = False) -> tuple[Floats, Floats]:
    """Return for each set the length of the tree from its gates to its members, and the nearest leaf's depth.

    A vertex's depth is its distance from the gates, within the set and along edges in either direction. Two
    points fall together if they have one depth and are joined by a way that is nowhere shallower. The gates
    are where edges enter the set, and with `exits` also where they leave it.
    """
    size = sets.size
    copy, edge = np.nonzero(sets[:, edges.heads])
    tails, heads = (copy * edges.size + ends[edge] for ends in (edges.tails, edges.heads))
    inner = sets.ravel()[tails]
    gates, tails, heads = np.unique(heads[~inner]), tails[inner], heads[inner]
    if exits:
        copies, leaving = np.nonzero(sets[:, edges.tails] & ~sets[:, edges.heads])
        gates = np.union1d(gates, copies * edges.size + edges.tails[leaving])
    within = csr_array(
        (edges.ticks[edge[inner]], (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size)
    )
    depth = (
        dijkstra(within, directed=False, indices=gates, min_only=True)
        if len(gates)
        else np.full(size, np.inf)
    )
    # No agent that enters can reach the others.
    counted = members.ravel() & np.isfinite(depth)
    level = np.minimum(depth[tails], depth[heads])

    # Join the vertices from the deepest level up. The depth of a part's deepest member, if it has a member,
    # is kept under the part's representative.
    parts = DisjointSet(np.union1d(tails, heads).tolist())
    deepest = dict(zip(np.flatnonzero(counted).tolist(), depth[counted].tolist(), strict=True))
    length, nearest = np.zeros(len(sets)), np.full(len(sets), np.inf)

    def add_leaf(vertex: int, fork: float) -> None:
        if (leaf := deepest.pop(vertex, 0.0)) > fork:
            length[vertex // edges.size] += leaf - fork
            nearest[vertex // edges.size] = min(nearest[vertex // edges.size], leaf)

    order = np.argsort(-level, kind="stable")
    for tail, head, fork in zip(
        tails[order].tolist(), heads[order].tolist(), level[order].tolist(), strict=True
    ):
        shallow, deep = sorted((parts[tail], parts[head]), key=lambda part: deepest.get(part, -1.0))
        if parts.merge(shallow, deep):
            add_leaf(shallow, fork)
            if deep in deepest:
                deepest[parts[deep]] = deepest.pop(deep)
    for vertex in list(deepest):
        add_leaf(vertex, 0.0)
    return length, np.minimum(nearest, length)
