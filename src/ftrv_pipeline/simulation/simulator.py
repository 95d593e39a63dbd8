"""All teams of a strategy, walked together."""

import hashlib
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import OnEdge, ticks_to
from ftrv_pipeline.simulation.stepper import Draw, Stepper
from ftrv_pipeline.simulation.tracks import Advance
from ftrv_pipeline.simulation.tracks import Track as Track
from ftrv_pipeline.strategies.strategy import Strategy

MAX_LAP_ARRIVALS = 200_000
"""A lap with more arrivals counts as this long, so that watching a few laps takes only seconds."""


def shared_coins(seed: int, team: int) -> Draw:
    """Return a team's coins for a seed.

    They rest on SHA-256 alone, so every machine and language gets the same. Robots in the field rely on this
    recipe: it must never change.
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


def only_targets(strategy: Strategy, names: Sequence[str]) -> Strategy:
    """Return the strategy on a graph that has only these targets, or else all, and no weights."""
    require_targets(strategy, names)
    targets = dict.fromkeys(names or strategy.graph.targets, 1.0)
    intervals = {target: time for target, time in strategy.graph.intervals.items() if target in targets}
    return replace(strategy, graph=replace(strategy.graph, targets=targets, intervals=intervals))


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
            [agent for agent, (own, _) in enumerate(self.team_positions) if own == team]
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
        reached = [self.steppers[team].visited(member) for team, member in self.team_positions]
        return {
            target: [agent for agent, vertices in enumerate(reached) if target in vertices]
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

    def served(self, absent: Collection[int]) -> set[str]:
        """Return the targets that are still visited if the visits of some agents do not count."""
        return {target for target, agents in self.visitors.items() if set(agents).difference(absent)}

    def coins(self, seed: int) -> list[Draw]:
        """Return each team's coins, as followers with this seed toss them."""
        return [shared_coins(seed, team) for team in range(len(self.steppers))]

    def replay(self, seed: int, ticks: int) -> list[Track]:
        """Return the tracks of followers with this seed, up to each agent's first arrival after `ticks`."""
        tracks = self.start(self.coins(seed))(ticks)
        return [track.part(slice(np.searchsorted(track.ticks, ticks, side="right") + 1)) for track in tracks]

    def start(self, draws: Sequence[Draw]) -> Advance:
        """Put the teams at their starts, each with one of the draws, and return what moves them on."""
        teams = [self._start_team(team, draw) for team, draw in enumerate(draws)]
        return lambda until: [track for advance in teams for track in advance(until)]

    def _start_team(self, team: int, draw: Draw) -> Advance:
        stepper, edges = self.steppers[team], (self.edges[agent] for agent in self.members[team])
        longest = max(ticks_to(self.graph, *edge) for taken in edges for edge in taken)
        walk, reached = stepper.walk(draw), -1

        def advance(until: int) -> list[Track]:
            nonlocal reached
            is_first, states, times = reached < 0, [], []
            while reached <= until + longest:
                state, reached = next(walk)
                states.append(state)
                times.append(reached)
            clock, tracks = np.array(times, np.int64), []
            for start, at in zip(stepper.team.start.at, self._places[team][states].T, strict=True):
                ticks, vertices = clock[at >= 0], at[at >= 0]
                if is_first and isinstance(start, OnEdge):
                    ticks = np.append(-start.done, ticks)
                    vertices = np.append(self.graph.index[start.tail], vertices)
                tracks.append(Track(ticks, vertices))
            return tracks

        return advance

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
