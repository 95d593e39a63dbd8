"""Numbers the places of a graph, and builds the chain of one agent that may go anywhere in an area.

The vertices are numbered first, in the graph's order. Then come the places inside each edge, one for each
tick. The chain has every possible transition and no probabilities: gradient descent chooses those.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.conflicts import Rivals, rivals_at, shared_places
from ftrv_pipeline.motion.rule import OnEdge, Place

_FEW_EDGES, _MOST_EDGES_EACH = 1000, 16
"""A map with more edges than both of these, in all and per vertex, has too many crossings to list."""


class AgentChain(NamedTuple):
    """The chain of one agent with no memory. `places` has the first place of each state, in rising order."""

    chain: Chain
    places: Ints

    def locate(self, place: int) -> tuple[int, int]:
        """Return the state that holds a place, and the ticks already spent in it."""
        state = int(np.searchsorted(self.places, place, side="right")) - 1
        return state, place - int(self.places[state])


class Places:
    """The numbering of one graph's places. An *area* is a mask over its vertices."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.vertices = graph, len(graph.vertices)
        edges = EdgeArrays(graph)
        order = np.lexsort((edges.heads, edges.tails))  # Seeded results rest on this order.
        self.tails, self.heads, self.ticks = edges.tails[order], edges.heads[order], edges.ticks[order]
        self._first: Ints = self.vertices + np.cumsum(self.ticks - 1) - (self.ticks - 1)
        self._codes = self.tails * self.vertices + self.heads

    @cached_property
    def sites(self) -> Ints:
        """The vertex of the map that each vertex is. Only an entrance differs: it is its target."""
        return np.array([self.graph.index[self.graph.site(vertex)] for vertex in self.graph.vertices])

    @cached_property
    def rivals(self) -> Rivals | None:
        """The table of conflicts by edge, without vertices and lanes. It is None if it would be too large."""
        graph = self.graph
        if graph.positions and len(graph.edges) > max(_FEW_EDGES, _MOST_EDGES_EACH * self.vertices):
            return None
        table = shared_places(graph, graph.edges, 0, with_slack=True)
        return rivals_at(place for place in table if place.kind not in ("vertex", "lane"))

    def number(self, place: Place) -> int:
        """Return the number of a place."""
        index = self.graph.index
        if isinstance(place, str):
            return index[place]
        edge = self._codes.searchsorted(index[place.tail] * self.vertices + index[place.head])
        return int(self._first[edge]) + place.done - 1

    def place(self, number: int) -> Place:
        """Return the place with a number."""
        names = self.graph.vertices
        if number < self.vertices:
            return names[number]
        edge = int(np.searchsorted(self._first, number, side="right")) - 1
        return OnEdge(names[self.tails[edge]], names[self.heads[edge]], int(number - self._first[edge]) + 1)

    def heading(self, numbers: Ints) -> Ints:
        """Return the vertex that each place is, or leads to."""
        edges = np.searchsorted(self._first, numbers, side="right") - 1
        return np.where(numbers < self.vertices, numbers, self.heads[edges])

    def mask(self, vertices: Iterable[int]) -> Bools:
        """Return the vertices as an area."""
        area = np.zeros(self.vertices, bool)
        area[list(vertices)] = True
        return area

    def with_neighbours(self, area: Bools) -> Bools:
        """Return the area, and the vertices one edge away from it."""
        return area | self.mask(self.heads[area[self.tails]]) | self.mask(self.tails[area[self.heads]])

    def within(self, area: Bools) -> Bools:
        """Return which edges join two vertices of the area."""
        return np.asarray(area[self.tails] & area[self.heads])

    def component(self, area: Bools, vertex: int) -> Bools:
        """Return the vertices that an agent can visit from `vertex` and return, without leaving the area."""
        inside = self.within(area)
        shape = (self.vertices, self.vertices)
        pattern = csr_array((self.ticks[inside], (self.tails[inside], self.heads[inside])), shape=shape)
        labels = connected_components(pattern, connection="strong")[1]
        return np.asarray(labels == labels[vertex])

    def roam(self, area: Bools, *, every_tick: bool) -> AgentChain:
        """Return the chain of all moves within a strongly connected area.

        The inside of an edge is one state, or with `every_tick` one state for each tick.
        """
        inside = self.within(area)
        heads, ticks, first = self.heads[inside], self.ticks[inside], self._first[inside]
        states = ticks - 1 if every_tick else np.minimum(ticks - 1, 1)
        edge, along = spread_out(states)
        vertices = np.flatnonzero(area)
        places = np.concatenate([vertices, first[edge] + along])
        following = np.concatenate(
            [
                np.where(ticks > 1, first, heads),
                np.where(along + 1 < states[edge], first[edge] + along + 1, heads[edge]),
            ]
        )
        rows = np.concatenate(
            [np.searchsorted(self.tails[inside], vertices), len(heads) + np.arange(len(edge) + 1)]
        )
        duration = np.concatenate([np.ones_like(vertices), (ticks[edge] - 1) // states[edge]])
        return AgentChain(Chain(rows, np.searchsorted(places, following), duration), places)


def spread_out(counts: Ints) -> tuple[Ints, Ints]:
    """Given `counts[i]` items for each i, return the i of each item and its rank among those items."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def row_numbers(table: Ints) -> Ints:
    """Number the distinct rows of a table in lexicographic order, and return each row's number."""
    order = np.lexsort(table.T[::-1])
    numbers = np.zeros(len(table), np.int64)
    numbers[order[1:]] = np.cumsum((table[order[1:]] != table[order[:-1]]).any(axis=1))
    return numbers
