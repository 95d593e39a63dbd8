"""The part of a map on which a policy can patrol for ever, and where its agents start."""

import random
from functools import cache
from itertools import cycle, islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays

SWAPS = 200
"""So many swaps are tried on starts that lie far apart. More hardly lower the idleness of `partition`."""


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
        ticks = self._edges.distances_from(source) + self._edges.distances_to(source)
        return np.take(ticks[0], self._numbers)

    def random_starts(self, agents: int, rng: random.Random) -> list[str]:
        """Return a target for each agent. They differ while there are enough, and each component gets one."""
        shuffled = rng.sample(self.targets, len(self.targets))
        one_each = {self.part[target]: target for target in shuffled}
        return list(islice(cycle(dict.fromkeys([*one_each.values(), *shuffled])), agents))

    def starts_apart(self, agents: int, rng: random.Random) -> list[str]:
        """Return a target for each agent, such that they lie far from each other.

        They are chosen by Gonzalez's farthest-first traversal, and improved by swaps as in k-medoids. The
        cost is the sum of each target's distance from its nearest start, times the number of targets that
        share this start. That stands in for the idleness if each agent tours the targets nearest to it.
        """
        trips = cache(self.round_trips)

        def cost(starts: list[str]) -> float:
            distances = np.array([trips(start) for start in starts])
            owner = distances.argmin(axis=0)
            return float(np.bincount(owner)[owner] @ distances.min(axis=0))

        best = [rng.choice(self.targets)]
        while len(best) < min(agents, len(self.targets)):
            best.append(self.targets[np.min([trips(start) for start in best], axis=0).argmax()])
        lowest = cost(best)
        for swap in range(SWAPS):
            agent, tried = swap % len(best), best.copy()
            # The start moves to one of the targets near it, or now and then to any.
            near = np.argsort(trips(best[agent]), kind="stable")
            tried[agent] = self.targets[near[int(len(near) * rng.random() ** 3)]]
            if (found := cost(tried)) < lowest:
                best, lowest = tried, found
        return list(islice(cycle(best), agents))
