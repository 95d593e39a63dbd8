"""The two forms of routes while their walks are annealed: tuples for Python, and arrays for the kernels.

A walk lists every stop that it passes. Where agents pass through each other, a lap lasts as long as it takes
to drive the walk. Under a clearance a route has a *spacing* instead: each agent follows the one before by so
many ticks, a lap lasts the spacing times the agents, and waits at the stops fill the rest of the lap.
During the search a wait may be negative, as if the agent gained time there, which is penalised.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.routing.route_set import Route, even_offsets
from ftrv_pipeline.routing.stop_graph import StopGraph

STEP = record_type(stop=int, wait=int)
UNEDITED = -1
_ROUTE = record_type(
    stops=int,
    agents=int,
    spacing=int,
    phase=int,
    edited=int,
    lap=int,
    driving=int,
    negative=int,
    first_agent=int,
)
_AGENT = record_type(route=int, nudge=int, offset=int, next=int)


class StopRoute(NamedTuple):
    """A route whose walk is an array of stops. Its agents are in rising order."""

    walk: Ints
    agents: tuple[int, ...]
    offsets: tuple[int, ...]


StopRoutes = tuple[StopRoute, ...]
"""These routes hold every agent once."""


class Walks(NamedTuple):
    """The routes as arrays. There are as many rows as agents, since each could have a route of its own."""

    steps: Records
    """The walks, as `[route, index]`. Each step has a `stop` and a `wait`. The first stop is also last."""
    routes: Records
    """A route has a number of `stops` and of `agents`, which are both 0 in an unused row. Its
    `spacing` is 0 without a clearance. It reaches its first stop in the tick `phase`. `edited` is the index
    of its last change, or `UNEDITED`. `timing.py` works out the rest: the ticks of its `lap`, of its
    `driving` and of its `negative` waits, and its `first_agent`."""
    agents: Records
    """An agent has a `route`, on which it is a `nudge` of some ticks ahead of an even spacing. `timing.py`
    works out its `offset` from the route's phase, and the `next` agent on its route."""

    @property
    def used(self) -> list[int]:
        """The rows that hold a route."""
        return np.flatnonzero(self.routes["stops"]).tolist()

    @property
    def total_ticks(self) -> int:
        """The sum of all laps, if the routes have spacings."""
        return int(self.routes["agents"] @ self.routes["spacing"])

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
    """Return the routes as arrays with no spacings, in which a walk can grow to `most_steps` stops."""
    count = sum(len(one.agents) for one in routes)
    width = 1 + max(most_steps, *(len(one.walk) for one in routes))
    walks = Walks(np.zeros((count, width), STEP), np.zeros(count, _ROUTE), np.zeros(count, _AGENT))
    for row, (walk, agents, offsets) in enumerate(routes):
        route, length = walks.routes[row], stop_graph.length(walk)
        route.stops, route.agents, route.driving, route.phase = len(walk), len(agents), length, -offsets[0]
        walks.steps["stop"][row, : len(walk) + 1] = np.append(walk, walk[0])
        walks.agents["route"][list(agents)] = row
        walks.agents["nudge"][list(agents)] = (
            np.subtract(offsets, even_offsets(length, len(agents))) - offsets[0]
        )
    return walks


def to_routes(stop_graph: StopGraph, walks: Walks) -> StopRoutes:
    """Return the routes that annealed arrays hold, which must have no negative wait.

    Each tick of a wait becomes a stay, and a walk that only repeats itself is cut to one lap.
    """
    routes = []
    for row in walks.used:
        steps = walks.steps[row, : walks.routes["stops"][row]]
        walk = one_lap(np.repeat(steps["stop"], steps["wait"] + 1))
        agents = np.flatnonzero(walks.agents["route"] == row)
        offsets = (walks.agents["offset"][agents] - walks.routes["phase"][row]) % stop_graph.length(walk)
        routes.append(StopRoute(walk, tuple(agents.tolist()), tuple(offsets.tolist())))
    return tuple(routes)


def on_graph(stop_graph: StopGraph, routes: StopRoutes) -> list[Route]:
    """Return the routes with every vertex that they pass, by name."""
    return [Route(stop_graph.vertices(walk), offsets, agents) for walk, agents, offsets in routes]


def one_lap(walk: Ints) -> Ints:
    """Return the shortest closed walk of which this one is a repetition."""
    for size in np.flatnonzero(walk == walk[0])[1:]:
        if len(walk) % size == 0 and np.array_equal(walk[size:], walk[:-size]):
            return walk[:size].copy()
    return walk.copy()
