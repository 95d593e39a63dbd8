"""Where one agent can be, and how it gets on."""

from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph


class OnEdge(NamedTuple):
    """An agent that left `tail` for `head` `done` ticks ago and has not arrived."""

    tail: str
    head: str
    done: int


Place = str | OnEdge


def advance(graph: Graph, place: Place, head: str, ticks: int = 1) -> Place:
    """Where an agent that heads for `head` is `ticks` later, which must not be past its arrival."""
    tail, done = (place, ticks) if isinstance(place, str) else (place.tail, place.done + ticks)
    return head if done == graph.edges[tail, head] else OnEdge(tail, head, done)


def next_decision(graph: Graph, at: tuple[Place, ...]) -> tuple[Place, ...]:
    """The agents' places at the first time, from now, that one of them is at a vertex."""
    edges = [place for place in at if isinstance(place, OnEdge)]
    if len(edges) < len(at):
        return at
    ticks = min(graph.edges[edge.tail, edge.head] - edge.done for edge in edges)
    return tuple(advance(graph, edge, edge.head, ticks) for edge in edges)
