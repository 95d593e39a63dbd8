"""The part of the map that timetables may use, with its shortest paths and what an agent claims there.

A *resource* is what agents contest: a site, a two-way lane, a lift or a crossing. Sites come first, numbered
as their vertices are. A claim has a *side*, and two claims get on only if they are of one direction.
"""

from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.conflicts import Contest, Hold, contests
from ftrv_pipeline.motion.overlaps import crossings, lifts

VISITS, BLOCKS, FORTH, BACK = range(4)
"""The sides: at a vertex itself; in the way of everyone; and the two directions of a lane or a crossing."""
NO_WAY = 2**40
_NEIGHBOURS = 12
_ROOM = 1000
"""The vertices that are added round the routes, nearest first, as places to pass and to step aside."""
_CROSSINGS_A_LANE = 2
"""A map with more has its lanes drawn as the crow flies, so only the routes' own lanes are kept apart."""


class Roads(NamedTuple):
    """Vertices are numbered within the part."""

    ticks: Ints
    """[to, from], along a shortest path."""
    onwards: NDArray[np.int32]
    """[to, from]: the first edge of that path."""
    edges: Ints
    """[edge]: its head and its ticks."""
    near: Ints
    """[vertex]: those at its site, and then the nearest."""
    sites: Ints
    claim_rows: Ints
    """The claims of each vertex, and then of each edge, begin here."""
    claims: Ints
    """[claim]: the resource and the side."""
    resources: int


def surroundings(graph: Graph, vertices: Ints) -> Ints:
    """These vertices and those nearest to them, in order, with the entrance of each."""
    away = dijkstra(EdgeArrays(graph).matrix, directed=False, indices=vertices, min_only=True)
    sites = np.array([graph.index[graph.site(vertex)] for vertex in graph.vertices])
    return np.flatnonzero(np.isin(sites, sites[np.argsort(away, kind="stable")[: len(vertices) + _ROOM]]))


def overlaps_to_avoid(graph: Graph, part: Ints, in_use: Collection[Hold]) -> list[Contest]:
    """The lifts, and the crossings of the part's lanes or else of those in use."""
    names = {graph.vertices[vertex] for vertex in part}
    lanes = [edge for edge in graph.edges if names.issuperset(edge)]
    most = _CROSSINGS_A_LANE * len(lanes)
    found = list(islice(crossings(graph, lanes), most))
    return [*lifts(graph), *(found if len(found) < most else islice(crossings(graph, in_use), most))]


def build_roads(graph: Graph, part: Ints, overlaps: Sequence[Contest]) -> Roads:
    """The roads between the vertices of `part`."""
    names, size = [graph.vertices[vertex] for vertex in part], len(part)
    number = {name: at for at, name in enumerate(names)}
    lanes = EdgeArrays(graph).matrix[part][:, part].sorted_indices().tocoo()
    tails, heads = lanes.row.astype(np.int64), lanes.col.astype(np.int64)
    sites = np.array([number[graph.site(name)] for name in names])
    doors = np.arange(size)
    doors[sites[sites != doors]] = np.flatnonzero(sites != doors)

    ticks, onwards = np.empty((size, size), np.int64), np.empty((size, size), np.int32)
    backwards, codes = lanes.T.tocsr(), tails * size + heads
    for goal in range(size):
        distance, following = dijkstra(backwards, indices=goal, return_predecessors=True)
        ticks[goal] = np.minimum(distance, NO_WAY)
        onwards[goal] = np.searchsorted(codes, np.arange(size) * size + following)
    entries = doors[sites]
    apart = (np.minimum(ticks[door, entries], ticks[entries, door]) for door in entries)
    near = np.array([np.argsort(row, kind="stable")[:_NEIGHBOURS] for row in apart])

    held = [
        (names[sites[a]], names[sites[b]])
        for a, b in zip(np.r_[:size, tails], np.r_[:size, heads], strict=True)
    ]
    contested = [*(one for one in contests(held) if one.kind == "lane"), *overlaps]
    sides: dict[Hold, list[tuple[int, int]]] = {(name, name): [(at, BLOCKS)] for name, at in number.items()}
    for resource, (_, _, first, second) in enumerate(contested, size):
        for hold in first | second:
            side = BLOCKS if first == second else FORTH if hold in first else BACK
            sides.setdefault(hold, []).append((resource, side))
    rows = np.cumsum([0, *(len(sides.get(hold, ())) for hold in held)])
    claims = np.array([claim for hold in held for claim in sides.get(hold, ())])
    claims[rows[sites], 1] = VISITS
    edges = np.column_stack([heads, lanes.data.astype(np.int64)])
    return Roads(ticks, onwards, edges, near, sites, rows, claims, size + len(contested))
