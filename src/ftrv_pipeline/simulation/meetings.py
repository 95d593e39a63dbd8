"""Where agents would get in each other's way. The model lets them pass through one another."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.simulator import Track


class Meetings(NamedTuple):
    """How often a pair of agents met, by place. Faulty agents count too, since they keep moving."""

    head_on: Counter[tuple[str, str]]
    """For each lane, how often two agents were on it at once in opposite directions."""
    shared: Counter[str]
    """For each vertex, how often two agents were there in the same tick."""


def count_meetings(graph: Graph, tracks: Sequence[Track], start: int, end: int) -> Meetings:
    """The meetings from tick `start` up to `end`. A head-on one is dated by one of its two departures."""
    return Meetings(_head_on(graph, tracks, start, end), _shared(graph, tracks, start, end))


def _shared(graph: Graph, tracks: Sequence[Track], start: int, end: int) -> Counter[str]:
    ticks = np.concatenate([track.ticks for track in tracks])
    vertices = np.concatenate([track.vertices for track in tracks])
    size = len(graph.vertices)
    events, present = np.unique(
        (ticks * size + vertices)[(start <= ticks) & (ticks < end)], return_counts=True
    )
    pairs = np.bincount(events % size, present * (present - 1) // 2)
    return Counter({graph.vertices[vertex]: int(pairs[vertex]) for vertex in np.flatnonzero(pairs)})


def _head_on(graph: Graph, tracks: Sequence[Track], start: int, end: int) -> Counter[tuple[str, str]]:
    tails = np.concatenate([track.vertices[:-1] for track in tracks])
    heads = np.concatenate([track.vertices[1:] for track in tracks])
    left = np.concatenate([track.ticks[:-1] for track in tracks])
    arrived = np.concatenate([track.ticks[1:] for track in tracks])
    size = len(graph.vertices)
    lanes, lane = np.unique(np.minimum(tails, heads) * size + np.maximum(tails, heads), return_inverse=True)
    # Each lane gets a stretch of one time line to itself, so that one search serves them all.
    shift = lane * (arrived.max() - left.min() + 1)
    out, back = (tails < heads) & (start <= left) & (left < end), tails > heads
    begun = np.searchsorted(np.sort((shift + left)[back]), (shift + arrived)[out], side="left")
    over = np.searchsorted(np.sort((shift + arrived)[back]), (shift + left)[out], side="right")
    pairs = np.bincount(lane[out], begun - over)
    names = graph.vertices
    return Counter(
        {(names[lanes[at] // size], names[lanes[at] % size]): int(pairs[at]) for at in np.flatnonzero(pairs)}
    )
