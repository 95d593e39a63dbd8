"""Areas that share no spot. Independent agents in them never collide, whatever they draw."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.descent.spaces.safe_moves import spots
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.agent_chain import Places

_CUTS = 3
"""The first seeds from which a map is cut. Each cut becomes a space, and those are dear."""


def are_apart(places: Places, areas: Sequence[Bools]) -> bool:
    """Whether no two of the areas share a site or a lift."""
    spot = spots(places)
    held = np.concatenate([np.unique(spot[area]) for area in areas])
    return len(np.unique(held)) == len(held)


def cut_apart(places: Places, cores: Sequence[Bools], wishes: Sequence[Bools]) -> list[Bools] | None:
    """Each core with as much of its wish as it wins, and can reach and return from. None if cores overlap.

    The area with the fewest ticks of lanes so far takes the free spot that is nearest to its core.
    """
    if not are_apart(places, cores):
        return None
    spot, owner = spots(places), np.full(places.vertices, -1)
    nearby: list[list[tuple[float, int]]] = [[] for _ in spot]
    for tail, head, ticks in np.column_stack([places.tails, places.heads, places.ticks]).tolist():
        nearby[tail].append((ticks, head))
        nearby[head].append((ticks, tail))
    turns, borders = [], []
    for number, core in enumerate(cores):
        owner[spot[core]] = number
        turns.append((0.0, number))
        borders.append([(0.0, 0.0, vertex) for vertex in np.flatnonzero(core).tolist()])
    areas = [np.zeros(places.vertices, bool) for _ in cores]
    while turns:
        load, number = heapq.heappop(turns)
        if not borders[number]:
            continue
        distance, step, vertex = heapq.heappop(borders[number])
        wanted = (wishes[number][vertex] or cores[number][vertex]) and not areas[number][vertex]
        if wanted and owner[spot[vertex]] in (-1, number):
            owner[spot[vertex]], areas[number][vertex], load = number, True, load + step
            for length, other in nearby[vertex]:
                heapq.heappush(borders[number], (distance + length, length, other))
        heapq.heappush(turns, (load, number))
    return [places.component(area, int(core.argmax())) for area, core in zip(areas, cores, strict=True)]


def cuts_of(places: Places, area: Bools, count: int) -> Iterator[list[Bools]]:
    """A few ways to share an area out among `count` agents, grown from seeds that lie far apart."""
    lanes, spot, seen = EdgeArrays(places.graph).matrix, spots(places), set()
    vertices = np.flatnonzero(area & (spot == np.arange(len(spot))))
    for first in vertices[:: max(1, -(-len(vertices) // _CUTS))].tolist():
        seeds = [first]
        for number in range(count):
            away = dijkstra(lanes, directed=False, indices=seeds, min_only=True)[vertices]
            seeds[number:] = [int(vertices[away.argmax()])]
        areas = cut_apart(places, [places.mask([seed]) for seed in seeds], [area] * count)
        if areas is not None and (key := frozenset(one.tobytes() for one in areas)) not in seen:
            seen.add(key)
            yield areas
