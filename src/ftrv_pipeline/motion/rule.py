"""Defines the places at which one agent can be, and how it moves on from them.

At a vertex an agent chooses its next edge (`decides`), makes a visit once it has stayed for the dwell
(`visits`), and is in the way of others (`occupies`). On an edge it can only go on to the end.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph


class OnEdge(NamedTuple):
    """An agent that left `tail` for `head` `done` ticks ago and has not arrived."""

    tail: str
    head: str
    done: int


Place = str | OnEdge


class Halt(NamedTuple):
    """An agent is at `vertex` from tick `arrives` to tick `leaves`. They are equal if it passes through."""

    vertex: str
    arrives: int
    leaves: int
    inspects: int
    """The ticks from its arrival that are an inspection: the dwell, or 0 if it leaves sooner."""

    @property
    def waits(self) -> int:
        """The ticks that the agent stays beyond its inspection."""
        return self.leaves - self.arrives - self.inspects


def decides(at: Iterable[Place]) -> bool:
    """Return whether a team at these places needs a rule. On edges, all go on and the memory stays."""
    return any(isinstance(place, str) for place in at)


def visits(graph: Graph, place: Place, stayed: int) -> bool:
    """Return whether an agent visits the vertex that it is at, having arrived `stayed` ticks ago."""
    return isinstance(place, str) and stayed >= graph.dwell.get(place, 0)


def occupies(graph: Graph, tail: str, head: str, *, leaving: bool) -> tuple[tuple[str, str], ...]:
    """Return what an agent uses in one tick of an edge: the lane and, if it is `leaving`, the vertex too.

    A vertex is given as (vertex, vertex). A stay or an inspection uses only the vertex.
    """
    tail, head = graph.site(tail), graph.site(head)
    return ((tail, tail), (tail, head)) if leaving and tail != head else ((tail, head),)


def ticks_to(graph: Graph, place: Place, head: str) -> int:
    """Return the ticks until an agent that heads for `head` arrives."""
    return graph.edges[place, head] if isinstance(place, str) else graph.edges[place.tail, head] - place.done


def advance(graph: Graph, place: Place, head: str, ticks: int = 1) -> Place:
    """Return where an agent that heads for `head` is `ticks` later, which must not be past its arrival."""
    tail, done = (place, ticks) if isinstance(place, str) else (place.tail, place.done + ticks)
    return head if done == graph.edges[tail, head] else OnEdge(tail, head, done) if done else tail


def ticks_to_decision(graph: Graph, at: tuple[Place, ...]) -> int:
    """Return the ticks until one of the agents is at a vertex; 0 if one is now."""
    return min([0 if isinstance(place, str) else ticks_to(graph, place, place.head) for place in at])


def coast(graph: Graph, at: tuple[Place, ...], ticks: int) -> tuple[Place, ...]:
    """Return the places `ticks` later, or earlier, within a stretch in which all agents are on edges."""
    return tuple([p if isinstance(p, str) else advance(graph, p, p.head, ticks) for p in at]) if ticks else at


def next_decision(graph: Graph, at: tuple[Place, ...]) -> tuple[Place, ...]:
    """Return the agents' places at the first time, from now, that one of them is at a vertex."""
    return coast(graph, at, ticks_to_decision(graph, at))


def halts(graph: Graph, arrivals: Iterable[tuple[int, str]]) -> Iterator[Halt]:
    """Yield one agent's timed route, as (tick, vertex) pairs, with each run of stays as one halt.

    A halt is given once the next vertex is known, so the route of an agent that never leaves must be finite.
    """
    for vertex, run in groupby(arrivals, key=lambda arrival: arrival[1]):
        ticks = [tick for tick, _ in run]
        inspects = graph.dwell.get(vertex, 0) if visits(graph, vertex, ticks[-1] - ticks[0]) else 0
        yield Halt(vertex, ticks[0], ticks[-1], inspects)
