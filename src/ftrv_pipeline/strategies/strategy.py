"""A strategy is a list of independent teams; the agents of one team share memory and coin tosses.

The paper's coordinated strategy is one team of n agents, and its autonomous profile is n teams of one.
Agents are numbered from 0, team after team.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph


class OnEdge(NamedTuple):
    """An agent that left `tail` for `head` `done` ticks ago and has not arrived."""

    tail: str
    head: str
    done: int


Place = str | OnEdge


class State(NamedTuple):
    """The place of each agent of a team, and the team's memory."""

    at: tuple[Place, ...]
    memory: int = 0


class Move(NamedTuple):
    """With probability `p`, each agent heads for its vertex of `to`, and the memory becomes `memory`."""

    to: tuple[str, ...]
    memory: int
    p: float


@dataclass(frozen=True)
class Team:
    """A start, and the moves from each reachable state in which some agent is at a vertex."""

    start: State
    rules: Mapping[State, tuple[Move, ...]]

    @property
    def size(self) -> int:
        """The number of agents."""
        return len(self.start.at)

    @property
    def memory(self) -> int:
        """The number of memory states."""
        return 1 + max(state.memory for state in self.rules)

    @property
    def deterministic(self) -> bool:
        """Whether the team never tosses a coin."""
        return all(len(moves) == 1 for moves in self.rules.values())


@dataclass(frozen=True)
class Strategy:
    """Independent teams on a graph. Their starts together fix the phase between them."""

    graph: Graph
    teams: tuple[Team, ...]

    @property
    def agents(self) -> int:
        """The number of agents in all teams."""
        return sum(team.size for team in self.teams)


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
