"""The two forms of routes while their walks are searched: tuples for Python, and arrays for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.routing.route_set import even_offsets
from ftrv_pipeline.routing.stop_graph import StopGraph


class StopRoute(NamedTuple):
    """A route whose walk lists every stop that it passes. Its agents are in rising order."""

    walk: Ints
    agents: tuple[int, ...]
    offsets: tuple[int, ...]


StopRoutes = tuple[StopRoute, ...]
"""These routes hold every agent once."""


class Walks(NamedTuple):
    """The routes as arrays. There is a row for each agent, since each could have a route of its own."""

    stops: Ints
    """Each row holds the stops of one route, with the first again at the end."""
    steps: Ints
    """The number of stops on each route. It is 0 if the route has no agent."""
    route: Ints
    """The route of each agent."""
    nudges: Ints
    """The ticks by which each agent is ahead of an even spacing on its route."""

    def copy(self) -> "Walks":
        return Walks(*(array.copy() for array in self))


def evenly_spaced(stop_graph: StopGraph, walks: Sequence[Ints], counts: Sequence[int]) -> StopRoutes:
    """Return the routes that have these numbers of agents evenly spaced along the walks."""
    ends = np.cumsum(counts).tolist()
    return tuple(
        StopRoute(walk, tuple(range(end - count, end)), even_offsets(stop_graph.length(walk), count))
        for walk, count, end in zip(walks, counts, ends, strict=True)
    )


def to_arrays(stop_graph: StopGraph, routes: StopRoutes, most_steps: int = 0) -> Walks:
    """Return the routes as arrays, in which a walk can grow to `most_steps` stops."""
    count, width = (
        sum(len(one.agents) for one in routes),
        1 + max(most_steps, *(len(one.walk) for one in routes)),
    )
    walks = Walks(np.zeros((count, width), np.int64), *np.zeros((3, count), np.int64))
    for route, (walk, agents, offsets) in enumerate(routes):
        walks.steps[route], walks.route[list(agents)] = len(walk), route
        walks.stops[route, : len(walk) + 1] = np.append(walk, walk[0])
        walks.nudges[list(agents)] = np.subtract(offsets, even_offsets(stop_graph.length(walk), len(agents)))
    return walks


def to_routes(stop_graph: StopGraph, walks: Walks) -> StopRoutes:
    """Return the routes that the arrays hold. A walk that only repeats itself is cut to one lap."""
    routes = []
    for route in np.flatnonzero(walks.steps):
        walk, agents = walks.stops[route, : walks.steps[route]], np.flatnonzero(walks.route == route)
        offsets = walks.nudges[agents] + even_offsets(stop_graph.length(walk), len(agents))
        walk = one_lap(walk)
        offsets %= stop_graph.length(walk)
        routes.append(StopRoute(walk, tuple(agents.tolist()), tuple(offsets.tolist())))
    return tuple(routes)


def one_lap(walk: Ints) -> Ints:
    """Return the shortest closed walk of which this one is a repetition."""
    for size in np.flatnonzero(walk == walk[0])[1:]:
        if len(walk) % size == 0 and np.array_equal(walk[size:], walk[:-size]):
            return walk[:size].copy()
    return walk.copy()
