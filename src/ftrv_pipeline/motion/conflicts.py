"""What an agent holds in a tick, and which holds two agents must not have within the clearance.

In the tick in which an agent is at a vertex it holds that vertex. From the tick in which it leaves along a
lane until the one before it arrives, it holds that lane in its direction. Agents that follow each other along
a lane keep their distance, so a lane excludes only the oncoming direction.
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ftrv_pipeline.graphs.graph import Graph

Hold = tuple[str, str]
"""A lane from one vertex of the map to another, or a vertex as (vertex, vertex)."""

_ROUNDING = 1e-9
_LONGEST_MARGIN = 2**60


class Contest(NamedTuple):
    """A place where an agent with a hold in `first` is in the way of another with a hold in `second`."""

    kind: Literal["vertex", "lane", "lift", "crossing"]
    vertices: tuple[str, ...]
    """The vertex; the lane's ends; the lift's stops; or the ends of one lane and then of the other."""
    first: frozenset[Hold]
    second: frozenset[Hold]


def margin_ticks(graph: Graph, clearance: float) -> int:
    """Holds that are no more than this many ticks apart are within the clearance."""
    return math.ceil(min(clearance / graph.tick - _ROUNDING, _LONGEST_MARGIN))


def contests(used: Iterable[Hold]) -> list[Contest]:
    """Each vertex among these holds, and each lane that is among them in both directions."""
    known = set(used)
    return [
        Contest(
            "vertex" if tail == head else "lane",
            (tail,) if tail == head else (tail, head),
            frozenset({(tail, head)}),
            frozenset({(head, tail)}),
        )
        for tail, head in sorted(known)
        if tail <= head and (head, tail) in known
    ]
