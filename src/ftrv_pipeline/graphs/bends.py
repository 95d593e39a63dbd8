"""Leaving out the points that only shape a line, each of which would be a decision for every agent.

A chain of such bends becomes one edge with the sum of their times. Bends are then put back as in Douglas and
Peucker's method, always the one farthest from its straight edge, until the edges follow the lines or the room
for bends is used up. No two chains become one edge, so every loop of the map remains.
"""

import heapq
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.graphs.geometry import in_space, project
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.raw_map import Edge

TOLERANCE = 0.1
"""Metres by which an edge may stray from its line: about what a robot strays from its own path."""
ROOM = 50
"""The bends that may stay, or one for each other vertex if that is more. The graph then at most doubles."""


class Straightened(NamedTuple):
    """The times of the edges that remain, the vertices that do not, and how far an edge is from its line."""

    times: Mapping[Edge, float]
    dropped: frozenset[str] = frozenset()
    stray: float = 0.0


def straighten(
    times: Mapping[Edge, float], bends: Collection[str], positions: Mapping[str, Position], geographic: bool
) -> Straightened:
    """`times` are those of a strongly connected graph, not all of whose vertices are `bends`."""
    if not bends:
        return Straightened(times)
    near: dict[str, list[str]] = {}
    for edge in times:
        for vertex, other in (edge, edge[::-1]):
            if other not in near.setdefault(vertex, []):
                near[vertex].append(other)
    inner = {
        vertex for vertex, others in near.items() if vertex in bends and _is_passed(vertex, others, times)
    }
    queue: list[tuple[float, int, list[str]]] = []
    joined: set[frozenset[str]] = set()

    def add(chain: list[str]) -> None:
        """Queue a chain by its farthest bend, or split it there at once if its ends have an edge already."""
        points = np.array([in_space(positions[vertex], geographic) for vertex in chain])
        gaps = project(points[1:-1], points[0], points[-1])[1]
        at = int(gaps.argmax()) + 1 if len(gaps) else 0
        if at and (chain[0] == chain[-1] or frozenset((chain[0], chain[-1])) in joined):
            add(chain[: at + 1])
            add(chain[at:])
        else:
            joined.add(frozenset((chain[0], chain[-1])))
            heapq.heappush(queue, (-float(gaps.max(initial=0)), at, chain))

    for chain in sorted(_chains(near, inner), key=len):
        add(chain)
    for _ in range(max(ROOM, len(near) - len(inner))):
        if not queue or -queue[0][0] <= TOLERANCE:
            break
        _, at, chain = heapq.heappop(queue)
        add(chain[: at + 1])
        add(chain[at:])
    chains = sorted(chain for _, _, chain in queue)
    merged = {
        (way[0], way[-1]): sum(times[step] for step in pairwise(way))
        for chain in chains
        for way in (chain, chain[::-1])
        if (way[0], way[1]) in times
    }
    dropped = frozenset(vertex for chain in chains for vertex in chain[1:-1])
    return Straightened(merged, dropped, -queue[0][0] if queue else 0.0)


def _is_passed(vertex: str, others: list[str], times: Collection[Edge]) -> bool:
    """Whether the vertex lies between two others, and each way into it leads on."""
    if len(others) != 2 or vertex in others:
        return False
    return all(
        ((tail, vertex) in times) == ((vertex, head) in times) for tail, head in (others, others[::-1])
    )


def _chains(near: Mapping[str, list[str]], inner: Collection[str]) -> Iterator[list[str]]:
    """Each way from a vertex that stays to the next, in one of its two directions."""
    walked: set[Edge] = set()
    for start in (vertex for vertex in near if vertex not in inner):
        for chain in ([start, first] for first in near[start] if (start, first) not in walked):
            while chain[-1] in inner:
                chain.append(next(other for other in near[chain[-1]] if other != chain[-2]))
            walked.add((chain[-1], chain[-2]))
            yield chain
