"""The first routes: a nearest-neighbour walk in each strongly connected part of the map that has targets."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays, path_to_nearest
from ftrv_pipeline.motion.rule import ticks_to
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import GapCosts, agents_needed, gap_costs, named_vertices, urgencies
from ftrv_pipeline.routing.route_set import Route, even_offsets
from ftrv_pipeline.routing.tours.splits import share_agents

_QUICK_RULES = 100_000
"""Each agent has a rule for each vertex of its walk. So many take about half a second to evaluate."""


class FirstRoutes(NamedTuple):
    """Routes that need no table of distances, and the facts about the problem that later stages use."""

    routes: tuple[Route, ...]
    quick: tuple[Route, ...]
    """The same routes, or shorter pieces of them if the whole would take long to evaluate."""
    named: Ints
    """The vertices that the objective names."""
    others: Ints
    """The other vertices that the routes can reach and return from."""
    costs: GapCosts
    urgency: Floats
    mean_leg: float
    """The mean ticks of an edge of the walks, without inspections."""

    @property
    def alike(self) -> bool:
        """Whether the named vertices are equally urgent, and only the worst counts."""
        return bool(self.urgency.min() == 1 and not self.costs.averaged.any())


def first_routes(problem: Problem) -> FirstRoutes | None:
    """Return the first routes, or None if the agents are too few to keep visiting all that they must."""
    graph, agents = problem.graph, problem.agents.count
    named, edges = named_vertices(problem.ground), EdgeArrays(graph).matrix
    _, part = connected_components(edges, connection="strong")
    on_cycle = (np.bincount(part)[part] > 1) | (edges.diagonal() > 0)
    # If no named vertex can be visited again and again, any cycle is as good as another.
    wanted = named[on_cycle[named]] if on_cycle[named].any() else np.flatnonzero(on_cycle)[:1]
    parts = np.unique(part[wanted])
    walks = [_greedy_walk(graph, edges, wanted[part[wanted] == one].tolist()) for one in parts]
    lengths = np.array([_legs(edges, walk).sum() for walk in walks])
    costs = gap_costs(problem.ground, int(lengths.sum()))
    needed = agents_needed(costs)
    if not walks or needed[~on_cycle[named]].any():
        return None

    # A part needs as many agents as its neediest target.
    by_part = np.zeros(part.max() + 1, dtype=np.int64)
    np.maximum.at(by_part, part[named], needed)
    # Parts that may be given up get an agent while there are any left, the largest first.
    order = np.lexsort((-np.bincount(part[wanted])[parts], by_part[parts] == 0))
    least = np.maximum(by_part[parts[order]], 1)
    order = order[(by_part[parts[order]] > 0) | (np.cumsum(least) <= agents)]
    counts = share_agents(lengths[order].astype(float), least[: len(order)].tolist(), agents)
    if counts is None:
        return None
    walks_with_agents = [(walks[one], count) for one, count in zip(order, counts, strict=True)]
    routes = quick = _routes(graph, edges, walks_with_agents)
    if (
        problem.agents.caps is None
        and sum(len(walk) * count for walk, count in walks_with_agents) > _QUICK_RULES
    ):
        quick = _routes(
            graph, edges, [arc for one in walks_with_agents for arc in _arcs(edges, *one, costs.faults + 1)]
        )
    others = np.setdiff1d(np.flatnonzero(np.isin(part, parts[order])), named)
    length, legs = int(lengths[order].sum()), sum(len(walk) for walk, _ in walks_with_agents)
    dwells = [ticks_to(graph, *inspection) for inspection in graph.entrances.items()]
    mean_leg = max(1.0, (length - sum(dwells)) / max(1, legs - len(dwells)))
    return FirstRoutes(routes, quick, named, others, costs, urgencies(costs, length / agents), mean_leg)


def _greedy_walk(graph: Graph, edges: csr_array, wanted: Sequence[int]) -> list[int]:
    """Return the closed walk that always goes to the nearest wanted vertex that it has not visited yet.

    The wanted vertices must lie on a common cycle.
    """
    names, index = graph.vertices, graph.index
    # Where all vertices are wanted, the nearest is mostly at the end of a shortest edge, and needs no search.
    tails = np.repeat(np.arange(len(names)), np.diff(edges.indptr))
    least = np.full(len(names), np.inf)
    np.minimum.at(least, tails, np.where(tails == edges.indices, np.inf, edges.data))
    heads = np.where(edges.data == least[tails], edges.indices, tails).tolist()
    starts, walk, left = edges.indptr.tolist(), [wanted[0]], {names[vertex] for vertex in wanted[1:]}
    while left:
        for head in heads[starts[walk[-1]] : starts[walk[-1] + 1]]:
            if names[head] in left:
                walk.append(head)
                break
        else:
            walk += [index[name] for name in path_to_nearest(graph, names[walk[-1]], left)]
        left.remove(names[walk[-1]])
    return _closed(edges, walk)


def _closed(edges: csr_array, path: list[int]) -> list[int]:
    """Return the path and the shortest way back to its first vertex, of at least one edge."""
    distance, onward = dijkstra(edges.T, indices=path[0], return_predecessors=True)
    row = slice(edges.indptr[path[-1]], edges.indptr[path[-1] + 1])
    walk = [*path, int(edges.indices[row][np.argmin(edges.data[row] + distance[edges.indices[row]])])]
    while walk[-1] != path[0]:
        walk.append(int(onward[walk[-1]]))
    return walk[:-1]


def _legs(edges: csr_array, walk: Sequence[int]) -> Ints:
    """Return the ticks of each edge of a closed walk."""
    return np.asarray(edges[np.array(walk), np.roll(walk, -1)], dtype=np.int64)


def _arcs(edges: csr_array, walk: list[int], agents: int, fewest: int) -> Iterator[tuple[list[int], int]]:
    """Cut the walk into closed pieces. Yield each with its agents, which are `fewest` or a few more."""
    parts = max(1, min(agents // fewest, len(walk)))
    before, along = np.arange(parts + 1) * agents // parts, np.cumsum(_legs(edges, walk))
    ends = [0, *np.searchsorted(along, before[1:-1] / agents * along[-1]).tolist(), len(walk)]
    for (start, end), count in zip(pairwise(ends), np.diff(before).tolist(), strict=True):
        yield _closed(edges, walk[start : max(end, start + 1)]), count


def _routes(
    graph: Graph, edges: csr_array, walks_with_agents: Sequence[tuple[list[int], int]]
) -> tuple[Route, ...]:
    """Return the walks as routes, each with its number of agents evenly spaced."""
    ends = np.cumsum([count for _, count in walks_with_agents]).tolist()
    return tuple(
        Route(
            tuple([graph.vertices[vertex] for vertex in walk]),
            even_offsets(int(_legs(edges, walk).sum()), count),
            tuple(range(end - count, end)),
        )
        for (walk, count), end in zip(walks_with_agents, ends, strict=True)
    )
