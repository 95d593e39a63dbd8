"""Builds teams that follow closed walks, and merges teams on fixed routes into one.

A team's memory counts how often it has been at the same places in this lap, which is the least that tells
those moments apart.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise, repeat
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.paths import path_to_nearest
from ftrv_pipeline.motion.rule import Place, advance, ticks_to
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import team_chain

MERGE_LIMIT = 20_000
"""A merged team has a rule for each decision in the common period, so long periods are not merged."""


class _Lap(NamedTuple):
    """One agent's shortest repeating walk, the tick at which it reaches each stop, and where it starts."""

    graph: Graph
    stops: tuple[str, ...]
    arrivals: list[int]
    ticks: int
    offset: int

    def at(self, time: int) -> tuple[Place, str]:
        """Return the agent's place at a time, and the vertex that it heads for."""
        along = (time + self.offset) % self.ticks
        stop = bisect_right(self.arrivals, along) - 1
        tail, head = self.stops[stop], self.stops[(stop + 1) % len(self.stops)]
        return advance(self.graph, tail, head, along - self.arrivals[stop]), head


def walk_ticks(graph: Graph, walk: Sequence[str]) -> int:
    """Return the ticks that one lap of a closed walk takes. Its last vertex leads back to its first."""
    return sum(_edge_ticks(graph, walk))


def walk_team(graph: Graph, walk: Sequence[str], offset: int = 0) -> Team:
    """Return one agent that repeats `walk`, and starts `offset` ticks after its first vertex.

    The last vertex leads back to the first, which is not listed again. The memory counts the passes of a
    vertex, so its size is the largest number of times that the walk passes one.
    """
    lap = _lap(graph, walk, offset)
    first = bisect_left(lap.arrivals, lap.offset % lap.ticks)
    stops, passes, memories = lap.stops[first:] + lap.stops[:first], dict.fromkeys(lap.stops, 0), []
    for stop in stops:
        memories.append(passes[stop])
        passes[stop] += 1
    places = list(zip(stops))
    moves = map(Move, [*places[1:], places[0]], [*memories[1:], 0], repeat(1.0))
    return Team(State((lap.at(0)[0],), 0), dict(zip(map(State, places, memories), zip(moves), strict=True)))


def merge_teams(graph: Graph, teams: Sequence[Team], limit: int = MERGE_LIMIT) -> Team | None:
    """Return deterministic teams as one coordinated team, or None if that takes more than `limit` rules."""
    laps = [lap for team in teams for lap in _laps_of(graph, team)]
    period = math.lcm(*(lap.ticks for lap in laps))
    if max(period // lap.ticks * len(lap.stops) for lap in laps) > limit:
        return None
    return _coordinated_team(laps) if len(_decision_times(laps)) <= limit else None


def with_detours(strategy: Strategy, graph: Graph) -> Strategy | None:
    """Return fixed routes on a graph that has lost lanes, with the shortest path in place of each of those.

    Each agent starts at the same share of its lap as before. The result is None if the strategy tosses coins,
    or if an agent has no way round.
    """
    if not all(team.deterministic for team in strategy.teams):
        return None
    teams = []
    for lap in (lap for team in strategy.teams for lap in _laps_of(strategy.graph, team)):
        stops = [stop for stop in lap.stops if stop in graph.index]
        legs = [
            [head] if (tail, head) in graph.edges else path_to_nearest(graph, tail, [head])
            for tail, head in pairwise(stops[-1:] + stops)
        ]
        if not (legs and all(legs)):
            return None
        walk = [stops[0], *chain(*legs[1:]), *legs[0][:-1]]
        teams.append(walk_team(graph, walk, round(lap.offset * walk_ticks(graph, walk) / lap.ticks)))
    return Strategy(graph, tuple(teams), strategy.clearance)


def _edge_ticks(graph: Graph, walk: Sequence[str]) -> list[int]:
    if not walk:
        raise InputError("The walk is empty. List the vertices that it passes.")
    try:
        return list(map(ticks_to, repeat(graph), walk, [*walk[1:], walk[0]]))
    except KeyError as error:
        tail, head = error.args[0]
        raise InputError(
            f"The walk goes from {tail!r} to {head!r}, but no edge does. Correct the walk."
        ) from None


def _lap(graph: Graph, walk: Sequence[str], offset: int) -> _Lap:
    """Return the lap of a walk, cut down to its shortest repeating part."""
    edge_ticks, stops = _edge_ticks(graph, walk), tuple(walk)
    length = next(
        n for n in range(1, len(stops) + 1) if len(stops) % n == 0 and stops == stops[n:] + stops[:n]
    )
    *arrivals, ticks = accumulate(edge_ticks[:length], initial=0)
    return _Lap(graph, stops[:length], arrivals, ticks, int(offset))


def _laps_of(graph: Graph, team: Team) -> list[_Lap]:
    """Return the lap of each agent of a team that makes no random choice."""
    cycle = team_chain(graph, team)
    if not cycle.deterministic or cycle.chain.successors[-1] != 0:
        raise InputError("Only teams that repeat a fixed lap from their start can be merged.")
    laps = []
    for places in cycle.at.T:
        stops = [graph.vertices[vertex] for vertex in places[places >= 0]]
        laps.append(_lap(graph, stops, -int(cycle.clock[places >= 0][0])))
    return laps


def _decision_times(laps: Sequence[_Lap]) -> list[int]:
    """Return the times within the common period at which some agent is at a vertex."""
    period = math.lcm(*(lap.ticks for lap in laps))
    return sorted(
        {
            (begin + arrival - lap.offset) % period
            for lap in laps
            for begin in range(0, period, lap.ticks)
            for arrival in lap.arrivals
        }
    )


def _coordinated_team(laps: Sequence[_Lap]) -> Team:
    """Return the one team in which each agent follows its lap."""
    passes: Counter[tuple[Place, ...]] = Counter()
    states, heads = [], []
    for time in _decision_times(laps):
        at, to = zip(*(lap.at(time) for lap in laps), strict=True)
        states.append(State(at, passes[at]))
        heads.append(to)
        passes[at] += 1
    rules = {
        state: (Move(to, following.memory, 1.0),)
        for state, to, following in zip(states, heads, [*states[1:], states[0]], strict=True)
    }
    return Team(State(tuple(lap.at(0)[0] for lap in laps), states[0].memory), rules)
