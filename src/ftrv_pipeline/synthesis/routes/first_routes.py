"""The first plan: one greedy walk in each strongly connected part of the map that must be patrolled."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.walks import walk_ticks
from ftrv_pipeline.synthesis.routes.costs import GapCosts, agents_needed, gap_costs, named_vertices
from ftrv_pipeline.synthesis.routes.route_set import Group, even_offsets
from ftrv_pipeline.synthesis.routes.tours.splits import share_agents
from ftrv_pipeline.synthesis.routes.tours.tsp import greedy_walk


class Outline(NamedTuple):
    """A plan that needs no table of distances, and what was learnt on the way to it."""

    groups: tuple[Group, ...]
    named: Ints
    """The vertices that the objective names."""
    others: Ints
    """The other vertices that the groups can reach and return from."""
    costs: GapCosts
    length: int
    """Of all walks together."""


def outline(problem: Problem) -> Outline | None:
    """None if the agents are too few to keep visiting all that they must."""
    graph, agents = problem.graph, problem.agents.count
    named, lanes = named_vertices(problem.ground), EdgeArrays(graph).matrix
    _, part = connected_components(lanes, connection="strong")
    on_cycle = (np.bincount(part)[part] > 1) | (lanes.diagonal() > 0)
    # If no named vertex can be visited again and again, any cycle is as good as another.
    wanted = named[on_cycle[named]] if on_cycle[named].any() else np.flatnonzero(on_cycle)[:1]
    parts = np.unique(part[wanted])
    walks = [greedy_walk(graph, [graph.vertices[v] for v in wanted[part[wanted] == one]]) for one in parts]
    lengths = np.array([walk_ticks(graph, walk) for walk in walks], dtype=np.int64)
    costs = gap_costs(problem.ground, int(lengths.sum()))
    needed = agents_needed(costs)
    if not walks or needed[~on_cycle[named]].any():
        return None

    by_part = np.zeros(part.max() + 1, dtype=np.int64)
    np.maximum.at(by_part, part[named], needed)
    # Parts that may be given up get an agent while there are any left, the largest first.
    order = np.lexsort((-np.bincount(part[wanted])[parts], by_part[parts] == 0))
    least = np.maximum(by_part[parts[order]], 1)
    order = order[(by_part[parts[order]] > 0) | (np.cumsum(least) <= agents)]
    counts = share_agents(lengths[order].astype(float), least[: len(order)].tolist(), agents)
    if counts is None:
        return None
    groups = tuple(
        Group(walks[one], even_offsets(int(lengths[one]), count), tuple(range(end - count, end)))
        for one, count, end in zip(order, counts, np.cumsum(counts), strict=True)
    )
    others = np.setdiff1d(np.flatnonzero(np.isin(part, parts[order])), named)
    return Outline(groups, named, others, costs, int(lengths[order].sum()))
