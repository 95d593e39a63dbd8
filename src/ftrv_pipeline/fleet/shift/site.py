"""What a shift needs to know of its plan and its map, which is worked out once.

A *way* is the path of a robot between a dock and a role.
"""

import logging
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.conflicts import margin_ticks, rivals_at, shared_places
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy

logger = logging.getLogger(__name__)

MOST_LANES = 10
"""Where all waypoints are joined, nearly all lanes cross. Ways then use only so many from each vertex."""

Distances = dict[str, float]
"""This gives a number of ticks for each vertex. It is infinite where there is no path."""
Neighbours = dict[str, list[tuple[str, int, Edge]]]
"""For each vertex, these are the other end, the ticks and the edge of each lane that leaves or enters it."""


class ShiftSite:
    """The map of a plan, with its table of conflicts and the docks that robots can use.

    Attributes:
        graph: The map, with a stay at each vertex that allows a halt.
        margin: The plan's clearance in ticks. Without one, a way still never meets another robot.
        rivals: The table of conflicts for the plan's edges and all that a way may take.
        docks: The docks on which a robot is in nobody's way, and from which it can reach each role.
        territories: For each role, the vertices that it ever passes.
        reach: The longest of the shortest paths between a dock and a vertex of a role, in either direction.
        echo: A use of the ground can conflict with another that begins at most so many ticks after its end.
        searched: How many safe intervals all searches have expanded. It measures work without a clock.
    """

    def __init__(self, strategy: Strategy) -> None:
        self.simulator = Simulator(strategy)
        self.graph = graph = strategy.graph.with_stays(strategy.graph.vertices)
        clearance = strategy.clearance or 0
        self.margin = margin_ticks(graph, clearance)
        edges = self._useful_edges()
        self.rivals = rivals_at(shared_places(graph, edges, self.margin, with_slack=clearance > 0))
        self.onwards: Neighbours = {vertex: [] for vertex in graph.vertices}
        self.backwards: Neighbours = {vertex: [] for vertex in graph.vertices}
        for (tail, head), ticks in edges.items():
            if tail != head:
                self.onwards[tail].append((head, ticks, (tail, head)))
                self.backwards[head].append((tail, ticks, (tail, head)))
        self.territories = [sorted({end for edge in edges for end in edge}) for edges in self.simulator.edges]
        self._arrays = EdgeArrays(graph)
        self._distances: dict[tuple[str, bool], np.ndarray] = {}
        self._patrolled = sorted(
            {graph.index[vertex] for territory in self.territories for vertex in territory}
        )
        self.docks = self._usable_docks()
        self.reach = int(max(map(self._farthest, self.docks)))
        self.echo = self.margin + max(graph.edges.values())
        self.searched = 0

    def ticks_from(self, vertex: str) -> Distances:
        """Return the ticks of the shortest path from a vertex to each other."""
        return dict(zip(self.graph.vertices, self._row(vertex, towards=False).tolist(), strict=True))

    def ticks_to(self, vertices: Iterable[str]) -> Distances:
        """Return the ticks of the shortest path from each vertex to the nearest of these."""
        nearest = np.full(len(self.graph.vertices), np.inf)
        for vertex in vertices:
            np.minimum(nearest, self._row(vertex, towards=True), out=nearest)
        return dict(zip(self.graph.vertices, nearest.tolist(), strict=True))

    def in_the_way(self, vertex: str, edges: Iterable[Edge]) -> bool:
        """Return whether a robot that stands at a vertex for ever conflicts with one on any of the edges."""
        return not {rival for rival, _ in self.rivals.get((vertex, vertex), ())}.isdisjoint(edges)

    def _useful_edges(self) -> dict[Edge, int]:
        """Return the plan's edges, all stays, and the shortest lanes that leave and enter each vertex."""
        graph, kept = self.graph, {edge for edges in self.simulator.edges for edge in edges}
        counts: Counter[tuple[str, int, bool]] = Counter()
        for edge in sorted(graph.edges, key=graph.edges.__getitem__):
            # Lanes to docks are counted apart, so that a row of docks cannot crowd out all other lanes.
            ends = [(edge[end], end, edge[1 - end] in graph.docks) for end in (0, 1)]
            counts.update(ends)
            if edge[0] == edge[1] or min(counts[end] for end in ends) <= MOST_LANES:
                kept.add(edge)
        return {edge: ticks for edge, ticks in graph.edges.items() if edge in kept}

    def _row(self, vertex: str, *, towards: bool) -> np.ndarray:
        if (vertex, towards) not in self._distances:
            search = self._arrays.distances_to if towards else self._arrays.distances_from
            self._distances[vertex, towards] = search(np.array([self.graph.index[vertex]]))[0]
        return self._distances[vertex, towards]

    def _farthest(self, dock: str) -> float:
        return float(max(self._row(dock, towards=way)[self._patrolled].max() for way in (False, True)))

    def _usable_docks(self) -> tuple[str, ...]:
        if not self.graph.docks:
            raise InputError("The plan has no docks, so no robot could charge. Plan again with graph.docks.")
        used = {edge for edges in self.simulator.edges for edge in edges}
        used |= {(vertex, vertex) for territory in self.territories for vertex in territory}
        docks: list[str] = []
        for dock in self.graph.docks:
            if self._farthest(dock) == np.inf:
                logger.warning("The dock %r is not used: no path leads from it to the patrol and back.", dock)
            elif self.in_the_way(dock, used):
                logger.warning("The dock %r is not used: a robot on it would be in the patrol's way.", dock)
            elif self.in_the_way(dock, [(other, other) for other in docks]):
                logger.warning("The dock %r is not used: it shares its ground with another dock.", dock)
            else:
                docks.append(dock)
        if not docks:
            raise InputError("No dock of the plan can be used. Plan again with other graph.docks.")
        return tuple(docks)
