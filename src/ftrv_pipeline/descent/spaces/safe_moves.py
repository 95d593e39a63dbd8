"""The moves of a joint chain that keep its agents clear of each other, judged from their places alone.

Two agents on a lane in opposite directions, but not at once, were both at one of its ends in less time. So
only vertices need the margin. An agent on an edge shows when it left the tail, and nobody may arrive there
too soon. Once it arrives that is forgotten, so then nobody may be near enough to get there too soon. This
loses some safe moves, but only where an edge is shorter than the margin, and it costs no memory states.
"""

from itertools import permutations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.motion.overlaps import lifts


def spots(places: Places) -> Ints:
    """[vertex]: a number that it shares with all that one agent occupies there: its site, or its lift."""
    graph = places.graph
    lift = {stop: one.vertices[0] for one in lifts(graph) for stop in one.vertices}
    return np.array([graph.index[lift.get(site, site)] for site in map(graph.site, graph.vertices)])


def safe_moves(places: Places, margin: int, chain: Chain, at: Ints) -> Bools:
    """Which transitions are safe, if `at` holds the place of each state and agent."""
    spot, ends = spots(places), np.cumsum(places.ticks - 1)
    on_edge, edge = at >= places.vertices, np.searchsorted(ends, at - places.vertices, side="right")
    left = np.where(on_edge, ends[edge] - (at - places.vertices), 0)
    done = np.where(on_edge, places.ticks[edge] - left, 0)
    tail, head = spot[np.where(on_edge, places.tails[edge], at)], spot[places.heading(at)]
    known, row = np.unique(head, return_inverse=True)
    distance, row = _distances(places, spot, known, margin), row.reshape(head.shape)

    sources, successors = chain.sources, chain.successors
    tail, head, row, left = tail[sources], head[successors], row[successors], left[successors]
    inside = ~on_edge[sources] | (tail == head)
    since = np.where(inside, 1, done[sources] + chain.duration[sources, None])
    safe = np.ones(len(sources), bool)
    for one, other in permutations(range(at.shape[1]), 2):
        safe &= ~(inside[:, one] & inside[:, other] & (tail[:, one] == tail[:, other]))
        safe &= (tail[:, one] != head[:, other]) | (head[:, one] != tail[:, other])
        soonest = left[:, other] + distance[row[:, other], tail[:, one]]
        last_chance = (soonest == 0) | ((left[:, one] == 0) & (head[:, one] != tail[:, one]))
        safe &= ~last_chance | (since[:, one] + soonest > margin)
    return safe


def safe_components(chain: Chain, safe: Bools) -> tuple[Ints, Bools]:
    """Each state's component under the safe moves, or -1 if it cannot recur; and the moves within one."""
    tails, heads = chain.sources, chain.successors
    pattern = csr_array((np.ones(safe.sum()), (tails[safe], heads[safe])), shape=(chain.size, chain.size))
    label = connected_components(pattern, connection="strong")[1]
    within = safe & (label[tails] == label[heads])
    return np.where(np.isin(label, label[tails[within]]), label, -1), within


def _distances(places: Places, spot: Ints, sources: Ints, most: int) -> Floats:
    """[source, spot]: the least ticks from one to the other, and infinity past `most`."""
    order = np.argsort(places.ticks, kind="stable")
    pairs, first = np.unique(spot[[places.tails, places.heads]][:, order], axis=1, return_index=True)
    lanes = csr_array((places.ticks[order[first]], pairs.astype(np.int32)), shape=(places.vertices,) * 2)
    return np.asarray(dijkstra(lanes, indices=sources, limit=most))
