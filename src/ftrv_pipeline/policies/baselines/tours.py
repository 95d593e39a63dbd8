"""Agents on short tours. Those that have the same targets share a tour, and space themselves evenly on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import path_to_nearest
from ftrv_pipeline.policies.policy_map import PolicyMap
from ftrv_pipeline.policies.view import View
from ftrv_pipeline.routing.stop_graph import MAX_STOPS, build_stop_graph
from ftrv_pipeline.routing.tours.annealing import Demand
from ftrv_pipeline.routing.tours.splits import Split, SplitSearch

SECONDS_A_TARGET = 1e-3
"""So many reference seconds of annealing bring a tour within about 2% of the shortest that is known."""


def short_walk(graph: Graph, targets: tuple[str, ...], seed: int) -> tuple[str, ...]:
    """Return a short closed walk through the targets, found by the route planner's annealing of tours."""
    stops, count = build_stop_graph(graph, [graph.index[name] for name in targets], Budget()), len(targets)
    if stops is None:
        raise TooLargeError(f"A tour has {count:,} targets, and the limit is {MAX_STOPS:,}. Use fewer.")
    demand = Demand(stops.legs.ticks, stops.legs.near, np.ones(count), np.ones(count, np.int64), 1)
    search = SplitSearch(demand, Split((np.arange(count),), (1,)), np.random.default_rng(seed), Budget())
    search.run(SECONDS_A_TARGET * count)
    return stops.vertices(stops.with_passed_stops(search.ranked()[0].tours[0]))


class _Tour:
    """A closed walk, on which each target is inspected at its first pass."""

    def __init__(self, graph: Graph, targets: tuple[str, ...], seed: int) -> None:
        self.walk = short_walk(graph, targets, seed)
        self.first_pass = {vertex: step for step, vertex in reversed(list(enumerate(self.walk)))}
        self.dwell = {self.first_pass[target]: graph.dwell.get(target, 0) for target in targets}
        legs = enumerate(pairwise([*self.walk, self.walk[0]]), 1)
        ticks = (graph.edges[edge] + self.dwell.get(step % len(self.walk), 0) for step, edge in legs)
        *self.leaves, self.lap = accumulate(ticks, initial=0)
        """An agent that leaves the first vertex at tick 0 leaves each vertex at these ticks."""


@dataclass
class _Member:
    """This is one agent's state on its tour."""

    tour: _Tour
    way_in: list[str] = field(default_factory=list)
    step: int | None = None
    """This is the index in the walk of the vertex that it heads for or is at, once it has joined the tour."""
    lead: int = 0
    """It is so many ticks ahead of an agent that left the walk's first vertex at tick 0."""
    waits: int = 0
    """It has still to wait so many ticks."""


class TouringPolicy(ABC):
    """This drives the agents round the targets that `divide` gives them."""

    waits_anywhere = True

    def __init__(self) -> None:
        self._starts: dict[int, str] = {}
        self._tours: dict[tuple[str, ...], _Tour] = {}
        self._members: dict[int, _Member] = {}

    @abstractmethod
    def divide(self, ground: PolicyMap, starts: Mapping[int, str]) -> dict[int, tuple[str, ...]]:
        """Return each agent's targets, given the starts of the agents that are not lost."""

    def inspects(self, view: View) -> bool:
        """Return whether the agent's tour has an inspection here."""
        member = self._members.get(view.agent)
        return member is not None and member.step in member.tour.dwell

    def choose(self, view: View) -> str:
        """Return the next vertex on the way to the agent's tour or along it, unless the agent has to wait."""
        if len(view.headings) != len(self._members):
            self._assign_tours(view)
        member = self._members[view.agent]
        tour = member.tour
        if member.step is None:
            if view.vertex not in tour.first_pass:
                member.way_in = member.way_in or path_to_nearest(view.graph, view.vertex, tour.first_pass)
                return member.way_in.pop(0)
            member.step = tour.first_pass[view.vertex]
            member.lead = tour.leaves[member.step] - round(view.time / view.graph.tick)
            self._space_evenly(tour)
        if member.waits and view.vertex not in view.graph.no_halt:
            member.waits, member.lead = member.waits - 1, member.lead - 1
            return view.vertex
        member.step = (member.step + 1) % len(tour.walk)
        return tour.walk[member.step]

    def _assign_tours(self, view: View) -> None:
        """Divide the targets, at the start and after each loss. An agent that keeps its tour goes on."""
        self._starts = {agent: self._starts.get(agent, vertex) for agent, vertex in view.headings.items()}
        before, self._members = self._members, {}
        for agent, share in self.divide(PolicyMap(view.graph), self._starts).items():
            targets = share or (self._starts[agent],)
            if targets not in self._tours:
                self._tours[targets] = _Tour(view.graph, targets, view.rng.getrandbits(32))
            tour = self._tours[targets]
            self._members[agent] = before[agent] if before and before[agent].tour is tour else _Member(tour)
        for tour in self._tours.values():
            self._space_evenly(tour)

    def _space_evenly(self, tour: _Tour) -> None:
        """Give the agents that are on the tour the least waits after which they are evenly spaced."""
        members = [one for one in self._members.values() if one.tour is tour and one.step is not None]
        members.sort(key=lambda one: one.lead % tour.lap)
        ahead = [one.lead % tour.lap - rank * tour.lap // len(members) for rank, one in enumerate(members)]
        for member, ticks in zip(members, ahead, strict=True):
            member.waits = ticks - min(ahead)
