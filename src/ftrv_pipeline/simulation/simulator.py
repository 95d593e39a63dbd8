"""All teams of a strategy, walked together."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.errors import InputError
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.simulation.stepper import Draw, Stepper
from ftrv_pipeline.strategies.strategy import Strategy

MAX_LAP_ARRIVALS = 200_000


class Track(NamedTuple):
    """One agent's arrivals. If it starts on an edge, the first is at that edge's tail, before tick 0."""

    ticks: Ints
    vertices: Ints
    """By their numbers in the graph."""


def shared_coins(seed: int, team: int) -> Draw:
    """A team's coins for a seed. They rest on SHA-256 alone, so every machine and language gets the same.

    Robots in the field rely on this recipe: it must never change.
    """

    def draw(tick: int) -> float:
        digest = hashlib.sha256(f"{seed}:{team}:{tick}".encode()).digest()
        return (int.from_bytes(digest[:8], "big") >> 11) / 2**53

    return draw


def require_agents(strategy: Strategy, agents: Iterable[int]) -> None:
    """Refuse a number that is no agent's."""
    for agent in agents:
        if agent not in range(strategy.agents):
            raise InputError(
                f"The strategy has no agent {agent!r}. Give a number from 0 to {strategy.agents - 1}."
            )


def require_targets(strategy: Strategy, names: Iterable[str]) -> None:
    """Refuse a name that is no target's."""
    for name in names:
        if name not in strategy.graph.targets:
            raise InputError(
                f"The strategy has no target {name!r}. Name one of {listing(strategy.graph.targets, 5)}."
            )


def seats(strategy: Strategy) -> list[tuple[int, int]]:
    """Per agent: its team, and its position in that team."""
    return [(number, member) for number, team in enumerate(strategy.teams) for member in range(team.size)]


class Simulator:
    """A strategy, ready to be sampled."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.graph = strategy.graph
        self.seats = seats(strategy)
        self.members = [
            [agent for agent, seat in enumerate(self.seats) if seat[0] == team]
            for team in range(len(strategy.teams))
        ]
        self.walkers = [Stepper(strategy.graph, team) for team in strategy.teams]

    @cached_property
    def edges(self) -> list[list[tuple[str, str]]]:
        """Per agent: the edges that it ever takes."""
        return [self.walkers[team].edges(member) for team, member in self.seats]

    @cached_property
    def visitors(self) -> dict[str, list[int]]:
        """Per target: the agents that ever go there."""
        beats = [{head for _, head in edges} for edges in self.edges]
        return {
            target: [agent for agent, beat in enumerate(beats) if target in beat]
            for target in self.graph.targets
        }

    @cached_property
    def lap(self) -> int:
        """The ticks of the longest lap of any team, but no more than hold about MAX_LAP_ARRIVALS."""
        return min(max(walker.lap() for walker in self.walkers), math.ceil(MAX_LAP_ARRIVALS / self.pace))

    @cached_property
    def pace(self) -> float:
        """Roughly how many arrivals there are in a tick, over all agents."""
        return sum(len(edges) / sum(self.graph.edges[edge] for edge in edges) for edges in self.edges)

    def replay(self, seed: int, ticks: int) -> list[Track]:
        """The tracks that followers with this seed produce."""
        return self.tracks([shared_coins(seed, team) for team in range(len(self.walkers))], ticks)

    def tracks(self, draws: Sequence[Draw], ticks: int) -> list[Track]:
        """Each agent's arrivals, up to and including its first one after `ticks`. One draw per team."""
        tracks = []
        for walker, draw, places, members in zip(
            self.walkers, draws, self._places, self.members, strict=True
        ):
            longest = max(self.graph.edges[edge] for agent in members for edge in self.edges[agent])
            stops, times = [], []
            for stop, tick in walker.walk(draw):
                if tick > ticks + longest:
                    break
                stops.append(stop)
                times.append(tick)
            clock = np.array(times)
            for start, at in zip(walker.team.start.at, places[stops].T, strict=True):
                arrivals, vertices = clock[at >= 0], at[at >= 0]
                if isinstance(start, OnEdge):
                    arrivals = np.append(-start.done, arrivals)
                    vertices = np.append(self.graph.index[start.tail], vertices)
                end = np.searchsorted(arrivals, ticks, side="right") + 1
                tracks.append(Track(arrivals[:end], vertices[:end]))
        return tracks

    @cached_property
    def _places(self) -> list[Ints]:
        """Per team, [stop, member]: the vertex's number, or -1 on an edge."""
        index = self.graph.index
        return [
            np.array([[index[at] if isinstance(at, str) else -1 for at in stop.at] for stop in walker.stops])
            for walker in self.walkers
        ]
