"""Routes over stops while they are searched: as a draft for Python, and as flat arrays for compiled code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.routing.route_set import even_offsets
from ftrv_pipeline.routing.stop_graph import StopGraph

STEPS, GROUP, NUDGE = range(3)
WALK = 3
"""A layout has a row for each agent, which also has room for one group.

Row g holds the STEPS of group g (0 if it has no agent), and from column WALK its stops, the first again at
the end. Row a holds the GROUP of agent a, and its NUDGE: the ticks by which it is ahead of even spacing.
"""


class Route(NamedTuple):
    """A closed walk that names every stop that it passes, its agents in rising order, and their offsets."""

    walk: Ints
    agents: tuple[int, ...]
    offsets: tuple[int, ...]


Draft = tuple[Route, ...]


def evenly_spaced(stop_graph: StopGraph, walks: Sequence[Ints], counts: Sequence[int]) -> Draft:
    """Put so many agents on each walk."""
    ends = np.cumsum(counts).tolist()
    return tuple(
        Route(walk, tuple(range(end - count, end)), even_offsets(stop_graph.length(walk), count))
        for walk, count, end in zip(walks, counts, ends, strict=True)
    )


def to_layout(stop_graph: StopGraph, draft: Draft, room: int = 0) -> Ints:
    """The draft's layout, in which a walk can grow to `room` steps."""
    width = WALK + 1 + max(room, *(len(route.walk) for route in draft))
    layout = np.zeros((sum(len(route.agents) for route in draft), width), dtype=np.int64)
    for group, (walk, agents, offsets) in enumerate(draft):
        layout[group, STEPS] = len(walk)
        layout[group, WALK : WALK + len(walk)] = walk
        layout[group, WALK + len(walk)] = walk[0]
        layout[agents, GROUP] = group
        layout[agents, NUDGE] = np.subtract(offsets, even_offsets(stop_graph.length(walk), len(agents)))
    return layout


def to_draft(stop_graph: StopGraph, layout: Ints) -> Draft:
    """The layout's routes. A walk that only repeats itself is cut to one lap."""
    routes = []
    for group in np.flatnonzero(layout[:, STEPS]):
        walk = layout[group, WALK : WALK + layout[group, STEPS]]
        agents = np.flatnonzero(layout[:, GROUP] == group)
        offsets = layout[agents, NUDGE] + even_offsets(stop_graph.length(walk), len(agents))
        walk = one_lap(walk)
        routes.append(
            Route(walk, tuple(agents.tolist()), tuple((offsets % stop_graph.length(walk)).tolist()))
        )
    return tuple(routes)


def one_lap(walk: Ints) -> Ints:
    """The shortest closed walk of which this one is a repetition."""
    for size in np.flatnonzero(walk == walk[0])[1:]:
        if len(walk) % size == 0 and np.array_equal(walk[size:], walk[:-size]):
            return walk[:size].copy()
    return walk.copy()
