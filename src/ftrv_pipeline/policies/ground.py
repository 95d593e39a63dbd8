"""The part of a map on which a policy can patrol for ever, and where its agents start."""

import random
from itertools import cycle, islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays

TRIES = 24
"""Starts that lie far apart are the best of so many tries. More hardly lower the idleness of `partition`."""


class PolicyMap:
    """A graph without the edges from which there is no way back, so that no policy can get stuck."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._edges = graph, EdgeArrays(graph)
        _, parts = connected_components(self._edges.matrix, connection="strong")
        self.part: dict[str, int] = dict(zip(graph.vertices, parts.tolist(), strict=True))
        """This numbers each vertex's strongly connected component, which an agent never leaves."""
        self.heads: dict[str, list[str]] = {}
        """This has the successors of each vertex that an agent can come back to."""
        for tail, head in graph.edges:
            if self.part[tail] == self.part[head]:
                self.heads.setdefault(tail, []).append(head)
        self.targets = [target for target in graph.targets if target in self.heads]
        """These targets can be visited again and again."""
        if not self.targets:
            raise InputError("No agent can come back to any target of the map. Add lanes that lead back.")
        self._numbers = np.array([graph.index[target] for target in self.targets])

    def round_trips(self, vertex: str) -> Floats:
        """Return the ticks from a vertex to each of `targets` and back."""
        source = np.array([self.graph.index[vertex]])
        return (self._edges.distances_from(source) + self._edges.distances_to(source))[0, self._numbers]

    def random_starts(self, agents: int, rng: random.Random) -> list[str]:
        """Return a target for each agent. They differ while there are enough, and each component gets one."""
        shuffled = rng.sample(self.targets, len(self.targets))
        one_each = {self.part[target]: target for target in shuffled}
        return list(islice(cycle(dict.fromkeys([*one_each.values(), *shuffled])), agents))

    def starts_apart(self, agents: int, rng: random.Random) -> list[str]:
        """Return a target for each agent, such that they lie far from each other.

        This is Gonzalez's farthest-first traversal, from a few random first targets. It keeps the try in
        which the targets are shared most evenly among their nearest starts, and lie closest to them.
        """
        trips: dict[int, Floats] = {}

        def attempt(first: int) -> tuple[float, list[int]]:
            chosen, nearest = [first], np.full(len(self.targets), np.inf)
            for _ in range(min(agents, len(self.targets))):
                if chosen[-1] not in trips:
                    trips[chosen[-1]] = self.round_trips(self.targets[chosen[-1]])
                nearest = np.minimum(nearest, trips[chosen[-1]])
                chosen.append(int(nearest.argmax()))
            owner = np.argmin([trips[start] for start in chosen[:-1]], axis=0)
            return float(np.bincount(owner)[owner] @ nearest), chosen[:-1]

        _, starts = min(map(attempt, rng.sample(range(len(self.targets)), min(TRIES, len(self.targets)))))
        return [self.targets[start] for start in islice(cycle(starts), agents)]
