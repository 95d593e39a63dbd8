"""All teams of a strategy, walked together."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import OnEdge, ticks_to
from ftrv_pipeline.simulation.stepper import Draw, Stepper
from ftrv_pipeline.strategies.strategy import Strategy

MAX_LAP_ARRIVALS = 200_000


class Track(NamedTuple):
    """One agent's arrivals and stays. If it starts on an edge, the first is at its tail, before tick 0."""

    ticks: Ints
    vertices: Ints
    """The numbers of the vertices in the graph."""


def shared_coins(seed: int, team: int) -> Draw:
    """Return a team's coins for a seed. They rest on SHA-256 alone, so every machine and language gets the
    same.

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


def team_positions(strategy: Strategy) -> list[tuple[int, int]]:
    """Return for each agent the number of its team, and its position in that team."""
    return [(number, member) for number, team in enumerate(strategy.teams) for member in range(team.size)]


class Simulator:
    """A strategy, ready to be sampled."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.graph = strategy.graph
        self.team_positions = team_positions(strategy)
        self.members = [
            [agent for agent, seat in enumerate(self.team_positions) if seat[0] == team]
            for team in range(len(strategy.teams))
        ]
        self.steppers = [Stepper(strategy.graph, team) for team in strategy.teams]

    @cached_property
    def edges(self) -> list[list[tuple[str, str]]]:
        """For each agent, the edges that it ever takes."""
        return [self.steppers[team].edges(member) for team, member in self.team_positions]

    @cached_property
    def visitors(self) -> dict[str, list[int]]:
        """For each target, the agents that ever visit it."""
        beats = [self.steppers[team].visited(member) for team, member in self.team_positions]
        return {
            target: [agent for agent, beat in enumerate(beats) if target in beat]
            for target in self.graph.targets
        }

    @cached_property
    def lap(self) -> int:
        """The ticks of the longest lap of any team, but no more than hold about MAX_LAP_ARRIVALS."""
        return min(max(stepper.lap() for stepper in self.steppers), math.ceil(MAX_LAP_ARRIVALS / self.pace))

    @cached_property
    def pace(self) -> float:
        """Roughly how many arrivals there are in a tick, over all agents."""
        sweeps = (self.steppers[team].sweep(member) for team, member in self.team_positions)
        return sum(arrivals / ticks for arrivals, ticks in sweeps)

    def replay(self, seed: int, ticks: int) -> list[Track]:
        """Return the tracks that followers with this seed produce."""
        return self.tracks([shared_coins(seed, team) for team in range(len(self.steppers))], ticks)

    def tracks(self, draws: Sequence[Draw], ticks: int) -> list[Track]:
        """Return each agent's arrivals, up to and including its first one after `ticks`.

        One draw per team.
        """
        tracks = []
        for stepper, draw, places, members in zip(
            self.steppers, draws, self._places, self.members, strict=True
        ):
            longest = max(ticks_to(self.graph, *edge) for agent in members for edge in self.edges[agent])
            states, times = [], []
            for state, tick in stepper.walk(draw):
                if tick > ticks + longest:
                    break
                states.append(state)
                times.append(tick)
            clock = np.array(times)
            for start, at in zip(stepper.team.start.at, places[states].T, strict=True):
                arrivals, vertices = clock[at >= 0], at[at >= 0]
                if isinstance(start, OnEdge):
                    arrivals = np.append(-start.done, arrivals)
                    vertices = np.append(self.graph.index[start.tail], vertices)
                end = np.searchsorted(arrivals, ticks, side="right") + 1
                tracks.append(Track(arrivals[:end], vertices[:end]))
        return tracks

    def visits(self, track: Track) -> Track:
        """Return the part of a track at which the agent has been at its vertex for the dwell, since its
        start.
        """
        arrives = np.flatnonzero(np.diff(track.vertices, prepend=-1))
        stayed = track.ticks - np.repeat(track.ticks[arrives], np.diff(arrives, append=len(track.ticks)))
        done = stayed >= self._dwell[track.vertices]
        return Track(track.ticks[done], track.vertices[done])

    @cached_property
    def _dwell(self) -> Ints:
        return np.array([self.graph.dwell.get(vertex, 0) for vertex in self.graph.vertices])

    @cached_property
    def _places(self) -> list[Ints]:
        """For each team, the number of each member's vertex in each state, or -1 on an edge."""
        index = self.graph.index
        return [
            np.array(
                [[index[at] if isinstance(at, str) else -1 for at in state.at] for state in stepper.states]
            )
            for stepper in self.steppers
        ]
