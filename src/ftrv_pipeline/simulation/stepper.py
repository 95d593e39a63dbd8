"""Stepping one team through its rules, from one arrival to the next.

This reads the rules afresh and shares no code with the chains that the solver builds, so that a sample
can expose a mistake there.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.strategies.strategy import Move, State, Team

Draw = Callable[[int], float]
"""Gives a number from [0, 1) for the coin that is tossed at a tick."""


class Stepper:
    """A team's stops, the reachable states in which some agent is at a vertex, numbered from 0."""

    def __init__(self, graph: Graph, team: Team) -> None:
        self.graph = graph
        self.team = team
        self.stops: list[State] = []
        self.moves: list[list[Move]] = []
        """Per stop, sorted, so that a draw picks the same move however the rules were ordered."""
        self.outcomes: list[list[tuple[int, int]]] = []
        """Per stop and move: the next stop, and the ticks until then."""
        self._numbers: dict[State, int] = {}
        self.first = self._enter(team.start)
        """The first stop, and its tick: 0 unless the whole team starts on edges."""
        for stop in self.stops:
            if stop not in team.rules:
                raise InputError(f"A team reaches {stop}, for which it has no rule. Add one.")
            moves = sorted(team.rules[stop])
            self.moves.append(moves)
            self.outcomes.append([self._travel(stop, move.to, move.memory) for move in moves])
        self._thresholds = [list(accumulate(move.p for move in moves[:-1])) for moves in self.moves]

    def walk(self, draw: Draw, start: State | None = None) -> Iterator[tuple[int, int]]:
        """Each stop and its tick, without end, from the team's start or another reachable state."""
        stop, tick = self.first if start is None else self._enter(start)
        thresholds, outcomes = self._thresholds, self.outcomes
        while True:
            yield stop, tick
            cuts = thresholds[stop]
            stop, ticks = outcomes[stop][bisect_right(cuts, draw(tick)) if cuts else 0]
            tick += ticks

    def edges(self, member: int) -> list[tuple[str, str]]:
        """The edges that one of the team's agents ever takes."""
        taken = (
            (place, move.to[member])
            for stop, moves in zip(self.stops, self.moves, strict=True)
            if isinstance(place := stop.at[member], str)
            for move in moves
        )
        return list(dict.fromkeys(taken))

    def lap(self) -> int:
        """The ticks of a fixed round; for a team that tosses coins, those to take each of its edges once."""
        if self.team.deterministic:
            return sum(ticks for ((_, ticks),) in self.outcomes)
        return max(sum(self.graph.edges[edge] for edge in self.edges(at)) for at in range(self.team.size))

    def _enter(self, state: State) -> tuple[int, int]:
        heads = [place.head for place in state.at if isinstance(place, OnEdge)]
        if len(heads) < len(state.at):
            return self._number(state), 0
        return self._travel(state, heads, state.memory)

    def _travel(self, state: State, heads: Sequence[str], memory: int) -> tuple[int, int]:
        legs = [
            OnEdge(place, head, 0) if isinstance(place, str) else place
            for place, head in zip(state.at, heads, strict=True)
        ]
        left = [self.graph.edges[leg.tail, leg.head] - leg.done for leg in legs]
        ticks = min(left)
        places = tuple(
            leg.head if rest == ticks else OnEdge(leg.tail, leg.head, leg.done + ticks)
            for leg, rest in zip(legs, left, strict=True)
        )
        return self._number(State(places, memory)), ticks

    def _number(self, stop: State) -> int:
        if stop not in self._numbers:
            self._numbers[stop] = len(self.stops)
            self.stops.append(stop)
        return self._numbers[stop]
