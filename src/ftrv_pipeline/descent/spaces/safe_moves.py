"""The moves of a joint chain that keep its agents clear of each other, judged from their places alone.

Agents must use each shared place at least a *margin* of ticks apart, but a state does not hold the past.
While an agent is on an edge, its place tells when it left the tail, and no other may arrive there too soon.
Once it arrives, that is forgotten. So at that tick no other may be near enough to reach the tail too soon.
The same holds when it leaves a lift, a zone or a crossing. This loses some safe moves, but it costs no memory
states.

Lanes need no margin of their own. Two agents that use a lane in opposite directions, one after the other,
also pass one of its ends at least as close in time.
"""

from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.motion.conflicts import Rivals, rivals_at, shared_places
from ftrv_pipeline.motion.rule import occupies


class _Steps(NamedTuple):
    """What each agent does in each transition of a chain. The arrays are `[transition, agent]`."""

    tail: Ints
    """The vertex of the map that it is at, or that it has left."""
    head: Ints
    done: Ints
    """The ticks of its edge that it has done when the transition begins."""
    left: Ints
    """The ticks of its edge that are left when the transition ends."""
    duration: Ints


def safe_moves(places: Places, margin: int, chain: Chain, at: Ints) -> Bools:
    """Return which transitions are safe, if `at[state, agent]` is the number of each agent's place."""
    ends = np.cumsum(places.ticks - 1)
    on_edge, edge = at >= places.vertices, np.searchsorted(ends, at - places.vertices, side="right")
    left = np.where(on_edge, ends[edge] - (at - places.vertices), 0)
    done = np.where(on_edge, places.ticks[edge] - left, 0)
    tail, head = (
        np.where(on_edge, places.tails[edge], at)[chain.sources],
        places.heading(at)[chain.successors],
    )
    steps = _Steps(
        places.sites[tail],
        places.sites[head],
        done[chain.sources],
        left[chain.successors],
        chain.duration[chain.sources],
    )
    heads, row = np.unique(steps.head, return_inverse=True)
    distance, row = _distances(places, heads, margin), row.reshape(head.shape)
    safe = _safe_at_vertices_and_lanes(steps, margin, distance, row)

    names, taken = places.graph.vertices, np.unique(tail * places.vertices + head).tolist()
    edges = [(names[code // places.vertices], names[code % places.vertices]) for code in taken]
    table = shared_places(places.graph, edges, margin, with_slack=margin > 0)
    if others := [place for place in table if place.kind not in ("vertex", "lane")]:
        safe &= _safe_elsewhere(places, rivals_at(others), steps, margin, distance, row)
    return safe


def _safe_at_vertices_and_lanes(steps: _Steps, margin: int, distance: Floats, row: Ints) -> Bools:
    """Return which transitions keep every two agents apart at vertices and on lanes.

    `distance[row[transition, agent], vertex]` is the ticks from the head of that agent's edge to a vertex.
    """
    tail, head, done, left, duration = steps
    inside = (done == 0) | (tail == head)
    since = np.where(inside, 1, done + duration[:, None])
    safe = np.ones(len(tail), bool)
    for one, other in permutations(range(tail.shape[1]), 2):
        safe &= ~(inside[:, one] & inside[:, other] & (tail[:, one] == tail[:, other]))
        safe &= (tail[:, one] != head[:, other]) | (head[:, one] != tail[:, other])
        soonest = left[:, other] + distance[row[:, other], tail[:, one]]
        last_chance = (soonest == 0) | ((left[:, one] == 0) & (head[:, one] != tail[:, one]))
        safe &= ~last_chance | (since[:, one] + soonest > margin)
    return safe


def _safe_elsewhere(
    places: Places, rivals: Rivals, steps: _Steps, margin: int, distance: Floats, row: Ints
) -> Bools:
    """Return which transitions keep every two agents apart at lifts, zones and crossings, and as bodies.

    Steps along the same edge are of one *kind*. For two kinds, `excludes` says if they use one shared place,
    and `least` and `most` bound the difference in ticks at which their bodies touch. `to_rival` holds the
    ticks from each head to the nearest edge that a kind excludes.
    """
    tail, head, done, left, duration = steps
    graph, count = places.graph, places.vertices
    codes, kind = np.unique((tail * count + head) * 2 + (done == 0), return_inverse=True)
    uses = [
        occupies(
            graph, graph.vertices[code // 2 // count], graph.vertices[code // 2 % count], leaving=code % 2
        )
        for code in codes.tolist()
    ]
    kinds_that_use = defaultdict(list)
    for number, used in enumerate(uses):
        for edge in used:
            kinds_that_use[edge].append(number)
    excludes, to_rival = np.zeros((len(uses), len(uses)), bool), np.full((len(uses), len(distance)), np.inf)
    least, most = np.full(excludes.shape, np.inf), np.full(excludes.shape, -np.inf)
    for number, used in enumerate(uses):
        for edge, (rival, place) in ((own, pair) for own in used for pair in rivals.get(own, ())):
            if place.contact is None:
                excludes[number, kinds_that_use[rival]] = True
                to_rival[number] = np.minimum(to_rival[number], distance[:, graph.index[rival[0]]])
            elif edge == used[-1]:  # A body is on one edge at a time, and that is the last of its uses.
                on_it = [other for other in kinds_that_use[rival] if uses[other][-1] == rival]
                least[number, on_it], most[number, on_it] = place.contact[:2]

    kind, stays, safe = kind.reshape(tail.shape), tail == head, np.ones(len(tail), bool)
    for one, other in permutations(range(tail.shape[1]), 2):
        pair = kind[:, one], kind[:, other]
        soonest = 1 + left[:, other] + to_rival[kind[:, one], row[:, other]]
        may_leave = (left[:, one] == 0) | (done[:, one] == 0)
        safe &= ~excludes[pair] & ~((soonest <= margin) & (may_leave | (soonest == 1)))
        # An agent that stays sets out anew in each tick of the transition.
        offset = done[:, one] * ~stays[:, one] - done[:, other] * ~stays[:, other]
        low, high = offset - (duration - 1) * stays[:, one], offset + (duration - 1) * stays[:, other]
        safe &= (low > most[pair]) | (high < least[pair])
    return safe


def safe_components(chain: Chain, safe: Bools) -> tuple[Ints, Bools]:
    """Return each state's strong component under the safe moves, and the moves that stay inside one.

    The component is -1 if the state cannot recur.
    """
    tails, heads = chain.sources, chain.successors
    pattern = csr_array((np.ones(safe.sum()), (tails[safe], heads[safe])), shape=(chain.size, chain.size))
    label = connected_components(pattern, connection="strong")[1]
    within = safe & (label[tails] == label[heads])
    return np.where(np.isin(label, label[tails[within]]), label, -1), within


def _distances(places: Places, sources: Ints, most: int) -> Floats:
    """Return the least ticks on the map as `[source, vertex]`, and infinity past `most`."""
    order = np.argsort(places.ticks, kind="stable")
    pairs, first = np.unique(places.sites[[places.tails, places.heads]][:, order], axis=1, return_index=True)
    lanes = csr_array((places.ticks[order[first]], pairs.astype(np.int32)), shape=(places.vertices,) * 2)
    return np.asarray(dijkstra(lanes, indices=sources, limit=most))
