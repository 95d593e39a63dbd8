"""Areas that have no shared place in common. Independent agents in them never collide, whatever they draw."""

import heapq
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.agent_chain import Places

_CUTS = 3
"""A map is divided from this many first seeds. Each division becomes a space, and those are costly."""


def are_apart(places: Places, areas: Sequence[Bools]) -> bool:
    """Return whether no agent in one of the areas can conflict with an agent in another."""
    sites = np.concatenate([np.unique(places.sites[area]) for area in areas])
    if len(np.unique(sites)) < len(sites) or (len(areas) > 1 and places.rivals is None):
        return False
    users = _users(places, areas) if places.rivals else {}
    return all(_is_free(places, users, edge, number) for edge, number in users.items())


def _users(places: Places, areas: Sequence[Bools]) -> dict[Edge, int]:
    """Return the number of the area to which each vertex and lane of the map belongs."""
    users: dict[Edge, int] = {}
    for number, area in enumerate(areas):
        inside, vertices = places.within(area), np.flatnonzero(area)
        ends = zip([*vertices, *places.tails[inside]], [*vertices, *places.heads[inside]], strict=True)
        users |= {_on_map(places, *edge): number for edge in ends}
    return users


def _on_map(places: Places, tail: int, head: int) -> Edge:
    return places.graph.vertices[places.sites[tail]], places.graph.vertices[places.sites[head]]


def _is_free(places: Places, users: Mapping[Edge, int], edge: Edge, number: int) -> bool:
    """Return whether no other area than `number` has an edge that is in the way of this one."""
    rivals = [edge, *(rival for rival, _ in (places.rivals or {}).get(edge, ()))]
    return all(users.get(rival, number) == number for rival in rivals)


def cut_apart(places: Places, cores: Sequence[Bools], limits: Sequence[Bools]) -> list[Bools] | None:
    """Return an area around each of the `cores`, such that the areas are apart. None if the cores are not.

    A core is the vertices that some agents must have, and its area grows only within its entry of `limits`.
    This is region growing: the area with the fewest ticks of lanes so far takes the free vertex that is
    nearest to its core. In the end each keeps only what an agent can reach and return from.
    """
    if not are_apart(places, cores):
        return None
    users, owned = _users(places, cores), [core.copy() for core in cores]
    nearby: list[list[tuple[float, int]]] = [[] for _ in range(places.vertices)]
    for tail, head, ticks in np.column_stack([places.tails, places.heads, places.ticks]).tolist():
        nearby[tail].append((ticks, head))
        nearby[head].append((ticks, tail))
    # One heap says whose turn it is. Each area has another, with the vertices on its border by distance.
    turns, borders = [], []
    for number, core in enumerate(cores):
        turns.append((0.0, number))
        borders.append([(0.0, 0.0, vertex) for vertex in np.flatnonzero(core).tolist()])
    areas = [np.zeros(places.vertices, bool) for _ in cores]
    while turns:
        load, number = heapq.heappop(turns)
        if not borders[number]:
            continue
        distance, step, vertex = heapq.heappop(borders[number])
        wanted = (limits[number][vertex] or cores[number][vertex]) and not areas[number][vertex]
        joined = [vertex, *(other for _, other in nearby[vertex] if owned[number][other])] if wanted else []
        edges = [_on_map(places, *ends) for other in joined for ends in ((vertex, other), (other, vertex))]
        if wanted and all(_is_free(places, users, edge, number) for edge in edges):
            users |= dict.fromkeys(edges, number)
            areas[number][vertex], owned[number][vertex], load = True, True, load + step
            for length, other in nearby[vertex]:
                heapq.heappush(borders[number], (distance + length, length, other))
        heapq.heappush(turns, (load, number))
    return [places.component(area, int(core.argmax())) for area, core in zip(areas, cores, strict=True)]


def cuts_of(places: Places, area: Bools, count: int) -> Iterator[list[Bools]]:
    """Yield a few ways to divide an area among `count` agents, grown from seeds that lie far apart."""
    lanes, seen = EdgeArrays(places.graph).matrix, set()
    vertices = np.flatnonzero(area & (places.sites == np.arange(places.vertices)))
    for first in vertices[:: max(1, -(-len(vertices) // _CUTS))].tolist():
        seeds = [first]
        for number in range(count):
            away = dijkstra(lanes, directed=False, indices=seeds, min_only=True)[vertices]
            seeds[number:] = [int(vertices[away.argmax()])]
        areas = cut_apart(places, [places.mask([seed]) for seed in seeds], [area] * count)
        if areas is not None and (key := frozenset(one.tobytes() for one in areas)) not in seen:
            seen.add(key)
            yield areas
