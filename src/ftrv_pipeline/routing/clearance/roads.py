"""The part of the map that timed routes may use, as arrays: its shortest paths, and its shared places.

The vertices are numbered within the part. Each is also the shared place of its own number, and the other rows
of the table of conflicts follow.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.conflicts import SharedPlace, shared_places

VISITS, EXCLUDES, FIRST_SIDE, SECOND_SIDE = range(4)
"""These are the sides of a use. Two uses of the first side, or of the second, do not conflict. A use that
excludes conflicts with any other, and so does one that visits a vertex."""
NO_WAY = 2**40
_NEIGHBOURS = 12
"""An edit moves a stop to one of this many nearest vertices."""
_EXTRA_VERTICES = 1000
"""This many vertices are added around the routes, the nearest first, as places to pass and to step aside."""
_MOST_LANES_EACH, _SHORTEST_LANES = 8, 4
"""A map with more lanes from each vertex is drawn as the crow flies, and most of its lanes cross. The search
then has only the lanes of the routes, and the four shortest from each vertex."""

_EDGE = record_type(head=int, ticks=int)
_PLACE = record_type(margin=int, may_wait=bool, is_bodies=bool)
_USE = record_type(place=int, side=int, delay=int, lasts=int)


class Roads(NamedTuple):
    """The vertices and edges that routes may take, and what an agent uses on each."""

    ticks: Ints
    """The length of a shortest path, as `[to, from]`."""
    onwards: NDArray[np.int32]
    """The first edge of that path, as `[to, from]`."""
    edges: Records
    near: Ints
    """For each vertex, itself and its entrance, and then the nearest others."""
    sites: Ints
    """The vertex of the map that each vertex is. Only an entrance differs."""
    places: Records
    first_use: Ints
    """The uses of each vertex, and then those of each edge, begin at these indices of `uses`."""
    uses: Records
    """A use begins a `delay` after the agent reaches the vertex or the edge, and `lasts` some further ticks.
    At a vertex, the agent's wait is added to those."""


def surroundings(graph: Graph, vertices: Ints) -> Ints:
    """Return these vertices and those nearest to them, in order, with the entrance of each."""
    away = dijkstra(EdgeArrays(graph).matrix, directed=False, indices=vertices, min_only=True)
    sites = np.array([graph.index[graph.site(vertex)] for vertex in graph.vertices])
    nearest = np.argsort(away, kind="stable")[: len(vertices) + _EXTRA_VERTICES]
    return np.flatnonzero(np.isin(sites, sites[nearest]))


def build_roads(graph: Graph, part: Ints, in_use: Collection[Edge], margin: int) -> Roads:
    """Return the roads between the vertices of `part`. They hold the edges `in_use` in any case."""
    names, size = [graph.vertices[vertex] for vertex in part], len(part)
    number = {name: at for at, name in enumerate(names)}
    lanes = EdgeArrays(graph).matrix[part][:, part].sorted_indices().tocoo()
    if graph.positions and lanes.nnz > (_MOST_LANES_EACH + 1) * size:
        lanes = _few_lanes(lanes, [(number[tail], number[head]) for tail, head in in_use])
    tails, heads = lanes.row.astype(np.int64), lanes.col.astype(np.int64)
    sites, entries = np.array([number[graph.site(name)] for name in names]), np.arange(size)
    entries[sites[sites != entries]] = np.flatnonzero(sites != entries)

    ticks, onwards = np.empty((size, size), np.int64), np.empty((size, size), np.int32)
    backwards, codes = lanes.T.tocsr(), tails * size + heads
    for goal in range(size):
        distance, following = dijkstra(backwards, indices=goal, return_predecessors=True)
        ticks[goal] = np.minimum(distance, NO_WAY)
        onwards[goal] = np.searchsorted(codes, np.arange(size) * size + following)
    apart = (
        np.minimum(ticks[entry, entries[sites]], ticks[entries[sites], entry]) for entry in entries[sites]
    )
    near = np.array([np.argsort(row, kind="stable")[:_NEIGHBOURS] for row in apart])

    edges = [(names[tail], names[head]) for tail, head in zip(tails, heads, strict=True)]
    table = [
        one for one in shared_places(graph, edges, margin, with_slack=margin > 0) if one.kind != "vertex"
    ]
    places = [(margin, (name, name) in graph.edges, False) for name in names]
    places += [(0 if place.contact else margin, True, bool(place.contact)) for place in table]
    steps = np.array(list(zip(heads, lanes.data, strict=True)), _EDGE)
    first_use, uses = _uses(graph, names, edges, table)
    return Roads(ticks, onwards, steps, near, sites, np.array(places, _PLACE), first_use, uses)


def _few_lanes(lanes: coo_array, in_use: list[tuple[int, int]]) -> coo_array:
    """Return the stays, the shortest lanes from each vertex and the lanes in use, each in both directions."""
    lengths = np.where((dense := lanes.toarray()) > 0, dense, np.inf)
    np.fill_diagonal(lengths, 0)
    kept = lengths.argsort(axis=1, kind="stable").argsort(axis=1) <= _SHORTEST_LANES
    kept[tuple(np.transpose(in_use))] = True
    return coo_array(dense * (kept | kept.T))


def _uses(
    graph: Graph, names: list[str], edges: list[Edge], table: list[SharedPlace]
) -> tuple[Ints, Records]:
    """Return `Roads.first_use` and `Roads.uses`."""
    # On each vertex and lane of the map: the place, the side, and for bodies the range of unsafe offsets.
    sides: dict[Edge, list[tuple[int, int, tuple[int, int] | None]]] = defaultdict(list)
    for number, name in enumerate(names):
        sides[name, name].append((number, EXCLUDES, None))
    for number, (_, _, first, second, contact) in enumerate(table, len(names)):
        exclusive = first == second and contact is None
        for edge in first:
            sides[edge].append((number, EXCLUDES if exclusive else FIRST_SIDE, contact and contact[:2]))
        for edge in () if exclusive else second:
            sides[edge].append((number, SECOND_SIDE, contact and (0, 0)))

    rows = []
    for at, (tail, head) in enumerate([*zip(names, names, strict=True), *edges]):
        on_map, row = (graph.site(tail), graph.site(head)), []
        ticks = 0 if at < len(names) else graph.edges[tail, head]
        for place, side, offsets in sides[on_map]:
            if offsets is None:
                row.append((place, VISITS if place == at < len(names) else side, 0, max(ticks - 1, 0)))
            else:  # A stay is a departure in each of its ticks, and a lane in its first only.
                row.append(
                    (place, side, offsets[0], offsets[1] - offsets[0] + (ticks - 1) * (len(set(on_map)) == 1))
                )
        rows.append(row)
    return np.cumsum([0, *map(len, rows)]), np.array([use for row in rows for use in row], _USE)
