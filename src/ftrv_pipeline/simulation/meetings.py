"""Where agents would get in each other's way. The model lets them pass through one another."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.tracks import Track


class Meetings(NamedTuple):
    """How often a pair of agents met, by place. Faulty agents count too, since they keep moving."""

    head_on: Counter[tuple[str, str]]
    """For each lane, how often two agents were on it at once in opposite directions."""
    shared: Counter[str]
    """For each vertex, how often two agents were there in the same tick."""


def count_meetings(graph: Graph, tracks: Sequence[Track], start: float, end: float) -> Meetings:
    """Count the meetings from tick `start` up to `end`. A head-on one is dated by the later departure."""
    return Meetings(_head_on(graph, tracks, start, end), _shared(graph, tracks, start, end))


def _shared(graph: Graph, tracks: Sequence[Track], start: float, end: float) -> Counter[str]:
    ticks = np.concatenate([track.ticks for track in tracks])
    vertices = np.concatenate([track.vertices for track in tracks])
    size = len(graph.vertices)
    events, present = np.unique(
        (ticks * size + vertices)[(start <= ticks) & (ticks < end)], return_counts=True
    )
    pairs = np.bincount(events % size, present * (present - 1) // 2)
    return Counter({graph.vertices[vertex]: int(pairs[vertex]) for vertex in np.flatnonzero(pairs)})


def _head_on(graph: Graph, tracks: Sequence[Track], start: float, end: float) -> Counter[tuple[str, str]]:
    tails = np.concatenate([track.vertices[:-1] for track in tracks])
    heads = np.concatenate([track.vertices[1:] for track in tracks])
    left = np.concatenate([track.ticks[:-1] for track in tracks])
    arrived = np.concatenate([track.ticks[1:] for track in tracks])
    size = len(graph.vertices)
    lanes, lane = np.unique(np.minimum(tails, heads) * size + np.maximum(tails, heads), return_inverse=True)
    is_watched, pairs = (start <= left) & (left < end), np.zeros(len(lanes))
    # Each lane gets a part of one time line to itself, so that one search serves them all.
    shift = lane * (arrived.max(initial=0) - left.min(initial=0) + 1)
    left, arrived = left + shift, arrived + shift
    # Of two agents that leave in the same tick, the one that heads for the higher number counts as the later.
    for later, earlier, tie in ((tails < heads, tails > heads, 1), (tails > heads, tails < heads, 0)):
        later &= is_watched
        begun = np.searchsorted(np.sort(left[earlier]), left[later] + tie)
        over = np.searchsorted(np.sort(arrived[earlier]), left[later], side="right")
        pairs += np.bincount(lane[later], begun - over, len(lanes))
    names = graph.vertices
    return Counter(
        {(names[lanes[at] // size], names[lanes[at] % size]): int(pairs[at]) for at in np.flatnonzero(pairs)}
    )
