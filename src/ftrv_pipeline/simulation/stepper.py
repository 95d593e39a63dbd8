"""Stepping one team through its rules, from one arrival to the next.

This reads the rules afresh and shares no code with the chains that the solver builds, so that a sample
can expose a mistake there.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge, ticks_to
from ftrv_pipeline.strategies.strategy import Move, State, Team

Draw = Callable[[int], float]
"""A draw returns a number from [0, 1) for the random choice that is made at a tick."""


class Stepper:
    """A team's decision states, the reachable ones in which some agent is at a vertex, numbered from 0."""

    def __init__(self, graph: Graph, team: Team) -> None:
        self.graph = graph
        self.team = team
        self.states: list[State] = []
        self.moves: list[list[Move]] = []
        """Per state, sorted, so that a draw picks the same move however the rules were ordered."""
        self.outcomes: list[list[tuple[int, int]]] = []
        """Per state and move: the next state, and the ticks until then."""
        self._numbers: dict[State, int] = {}
        self.first = self._enter(team.start)
        """The first state, and its tick: 0 unless the whole team starts on edges."""
        for state in self.states:
            if state not in team.rules:
                raise InputError(f"A team reaches {state}, for which it has no rule. Add one.")
            moves = sorted(team.rules[state])
            self.moves.append(moves)
            self.outcomes.append([self._travel(state, move.to, move.memory) for move in moves])
        self._thresholds = [list(accumulate(move.p for move in moves[:-1])) for moves in self.moves]

    def walk(self, draw: Draw, start: State | None = None) -> Iterator[tuple[int, int]]:
        """Yield each state and its tick, without end, from the team's start or another reachable state."""
        state, tick = self.first if start is None else self._enter(start)
        thresholds, outcomes = self._thresholds, self.outcomes
        while True:
            yield state, tick
            cuts = thresholds[state]
            state, ticks = outcomes[state][bisect_right(cuts, draw(tick)) if cuts else 0]
            tick += ticks

    def edges(self, member: int) -> list[tuple[str, str]]:
        """Return the edges that one of the team's agents ever takes."""
        taken = (
            (place, move.to[member])
            for state, moves in zip(self.states, self.moves, strict=True)
            if isinstance(place := state.at[member], str)
            for move in moves
        )
        return list(dict.fromkeys(taken))

    def visited(self, member: int) -> set[str]:
        """Return the vertices at which one of the team's agents ever stays for the dwell."""
        dwell, at = self.graph.dwell, [state.at[member] for state in self.states]
        reached = {head for _, head in self.edges(member)}
        if len(reached) == 1 or not dwell:
            return reached
        found, stayed = reached - dwell.keys(), 0
        there = {
            b for a, row in enumerate(self.outcomes) for b, _ in row if at[a] != at[b] and at[b] in dwell
        }
        while there:
            found |= {vertex for state in there if dwell[vertex := str(at[state])] == stayed}
            there = {b for a in there if at[a] not in found for b, _ in self.outcomes[a] if at[b] == at[a]}
            stayed += 1
        return found

    def stayed_at_start(self, member: int) -> int:
        """Return how long an agent has been at its first vertex in one possible past, up to the dwell."""
        before = {following: state for state, row in enumerate(self.outcomes) for following, _ in row}
        place, state, stayed = self.team.start.at[member], self.first[0], 0
        dwell = self.graph.dwell.get(place, 0) if isinstance(place, str) else 0
        while stayed < dwell and state in before and self.states[state := before[state]].at[member] == place:
            stayed += 1
        return stayed

    def lap(self) -> int:
        """Return the ticks of a fixed lap. If the team tosses coins, they are those of its longest sweep."""
        if self.team.deterministic:
            return sum(ticks for ((_, ticks),) in self.outcomes)
        return max(self.sweep(member)[1] for member in range(self.team.size))

    def sweep(self, member: int) -> tuple[int, int]:
        """Return the arrivals and ticks that an agent needs to take each of its edges and dwells once."""
        times = {
            edge: self.graph.dwell.get(edge[0], 1) if edge[0] == edge[1] else 1 for edge in self.edges(member)
        }
        return sum(times.values()), sum(count * ticks_to(self.graph, *edge) for edge, count in times.items())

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
        left = [ticks_to(self.graph, leg, leg.head) for leg in legs]
        ticks = min(left)
        places = tuple(
            leg.head if rest == ticks else OnEdge(leg.tail, leg.head, leg.done + ticks)
            for leg, rest in zip(legs, left, strict=True)
        )
        return self._number(State(places, memory)), ticks

    def _number(self, state: State) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self.states)
            self.states.append(state)
        return self._numbers[state]
