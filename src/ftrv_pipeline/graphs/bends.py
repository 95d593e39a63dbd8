"""Leaves out *bends*, the vertices that only shape a drawn line, since each would be a decision for an agent.

A chain of such bends becomes one edge with the sum of their times. Bends are then put back as in Douglas and
Peucker's method, always the one farthest from its straight edge, until the edges follow the lines or no more
bends may be kept. No two chains become one edge, so every loop of the map remains.
"""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ftrv_pipeline.graphs.geometry import in_space, project
from ftrv_pipeline.graphs.graph import Edge, Position

TOLERANCE = 0.1
"""An edge may deviate from its line by so many metres, about as far as a robot does from its own path."""
KEPT_BENDS = 50
"""So many bends may stay, or one for each other vertex if that is more. The graph then at most doubles."""

Vertex = TypeVar("Vertex", str, int)


class Straightened(NamedTuple):
    """This holds the times of the remaining edges, the dropped vertices, and the largest deviation."""

    times: Mapping[Edge, float]
    dropped: frozenset[str] = frozenset()
    deviation: float = 0.0


def straighten(
    times: Mapping[Edge, float], bends: Collection[str], positions: Mapping[str, Position], geographic: bool
) -> Straightened:
    """Leave out needless bends of a strongly connected graph, which must have a vertex that is no bend."""
    if not bends:
        return Straightened(times)
    neighbours: dict[str, list[str]] = {}
    for edge in times:
        for vertex, other in (edge, edge[::-1]):
            if other not in neighbours.setdefault(vertex, []):
                neighbours[vertex].append(other)
    droppable = {
        vertex
        for vertex, others in neighbours.items()
        if vertex in bends and _is_passed(vertex, others, times)
    }
    # An entry holds minus the deviation of a chain's farthest bend, that bend's index, and the chain.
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

    ends = dict.fromkeys(vertex for vertex in neighbours if vertex not in droppable)
    for chain in sorted(chains_between(ends, neighbours.__getitem__), key=len):
        add(chain)
    for _ in range(max(KEPT_BENDS, len(neighbours) - len(droppable))):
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
    """Tell whether the vertex lies between two others, and each edge into it leads on to the other one."""
    if len(others) != 2 or vertex in others:
        return False
    return all(
        ((tail, vertex) in times) == ((vertex, head) in times) for tail, head in (others, others[::-1])
    )


def chains_between(
    ends: Collection[Vertex], neighbours: Callable[[Vertex], Iterable[Vertex]]
) -> Iterator[list[Vertex]]:
    """Yield each path from one of `ends` to the next, in one of its two directions.

    The graph is undirected, and each vertex that is not among `ends` has exactly two neighbours.
    """
    walked = set()
    for start in ends:
        for chain in ([start, first] for first in neighbours(start) if (start, first) not in walked):
            while chain[-1] not in ends:
                chain.append(next(other for other in neighbours(chain[-1]) if other != chain[-2]))
            walked.add((chain[-1], chain[-2]))
            yield chain
