"""The paths of the plan's agents, read a window of time at once, so that memory stays bounded."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ftrv_pipeline.fleet.itinerary import Itinerary
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.simulation.simulator import Simulator

Stop = tuple[str, int, int]
"""A stop is a vertex, the tick at which a robot arrives there, and the tick at which it leaves."""
Span = tuple[int, int]
"""A span is a first and a last tick, and includes both."""


def uses(stops: Sequence[Stop]) -> Iterator[tuple[Edge, Span]]:
    """Yield each vertex and lane of a path with its ticks, as `motion/conflicts.py` defines a use."""
    for vertex, arrives, leaves in stops:
        yield (vertex, vertex), (arrives, leaves)
    for (tail, _, leaves), (head, arrives, _) in pairwise(stops):
        yield (tail, head), (leaves, arrives - 1)


def is_visit(graph: Graph, stop: Stop) -> bool:
    """Return whether the stop is at a target, and lasts for its dwell."""
    vertex, arrives, leaves = stop
    return vertex in graph.targets and leaves - arrives >= graph.dwell.get(vertex, 0)


class Roles:
    """The window of each role's path, by stop and by edge.

    Attributes:
        stops: For each role, its stops in order. The last one may yet turn out to be longer.
        by_edge: For each vertex and lane, the spans in which each role uses it, in order.
        horizon: Each role's path is known up to this tick.
    """

    def __init__(self, simulator: Simulator, seed: int) -> None:
        self._arrivals = [
            Itinerary(simulator.steppers[team], seed, team, member).arrivals()
            for team, member in simulator.team_positions
        ]
        self.stops: list[deque[Stop]] = []
        self.by_edge: dict[Edge, dict[int, deque[Span]]] = defaultdict(lambda: defaultdict(deque))
        self.horizon = 0
        for role, arrivals in enumerate(self._arrivals):
            tick, vertex = next(arrivals)
            self.stops.append(deque([(vertex, tick, tick)]))
            self.by_edge[vertex, vertex][role].append((tick, tick))

    def read_until(self, horizon: int) -> None:
        """Read each role's path up to its first arrival after a tick."""
        self.horizon, by_edge = max(self.horizon, horizon), self.by_edge
        for role, (stops, arrivals) in enumerate(zip(self.stops, self._arrivals, strict=True)):
            tail, arrives, leaves = stops[-1]
            while leaves <= horizon:
                tick, vertex = next(arrivals)
                if vertex == tail:
                    stops.pop()
                    by_edge[tail, tail][role].pop()
                else:
                    by_edge[tail, vertex][role].append((leaves, tick - 1))
                    tail, arrives = vertex, tick
                leaves = tick
                stops.append((tail, arrives, leaves))
                by_edge[tail, tail][role].append((arrives, leaves))

    def forget_before(self, tick: int) -> None:
        """Drop each stop, with the lane after it, if the next stop begins before a tick."""
        for role, stops in enumerate(self.stops):
            while len(stops) > 1 and stops[1][1] < tick:
                tail = stops.popleft()[0]
                self.by_edge[tail, tail][role].popleft()
                self.by_edge[tail, stops[0][0]][role].popleft()

    def between(self, role: int, first: int, last: int) -> list[Stop]:
        """Return the stops of a role from one tick to another, cut to those ticks."""
        found = []
        for stop in self.stops[role]:
            vertex, arrives, leaves = stop
            if arrives > last:
                break
            if leaves >= first:
                whole = first <= arrives and leaves <= last
                found.append(stop if whole else (vertex, max(arrives, first), min(leaves, last)))
        return found if first <= last else []
