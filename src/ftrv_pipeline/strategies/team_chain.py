"""Builds the Markov chain of a team, by breadth-first search from its start.

While all agents of a team are on edges nothing is decided and nothing is visited, so such a stretch is one
state with a duration. The size of the chain then follows the number of decisions, and not of ticks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.rule import OnEdge, advance, coast, decides, ticks_to, ticks_to_decision
from ftrv_pipeline.strategies.strategy import Move, State, Team

MAX_STATES = 2_000_000
"""A team with more states is refused, since each is a Python object and they would take gigabytes."""


@dataclass(frozen=True, eq=False)
class TeamChain:
    """The states that a team can reach. It starts in state 0, of which `elapsed` ticks have passed."""

    graph: Graph
    chain: Chain
    p: Floats
    states: tuple[State, ...]
    """The first configuration of each state."""
    at: Ints
    """The number of each agent's vertex as `[state, agent]`, or -1 on an edge."""
    elapsed: int
    clock: Ints
    """For each state, a time at which it can begin, counted from the team's start."""

    @property
    def deterministic(self) -> bool:
        """Whether each state has one successor."""
        return len(self.p) == self.chain.size

    @cached_property
    def configurations(self) -> int:
        """The number of states that there would be with one for each tick."""
        return int(self.chain.duration.sum())

    @cached_property
    def period(self) -> int:
        """The period of the chain in ticks. Modulo the period, a state always begins at its `clock`."""
        mismatches = (self.clock + self.chain.duration)[self.chain.sources] - self.clock[
            self.chain.successors
        ]
        return math.gcd(*mismatches.tolist())

    def configuration(self, state: int, elapsed: int) -> State:
        """Return the configuration `elapsed` ticks into a state."""
        return State(coast(self.graph, self.states[state].at, elapsed), self.states[state].memory)

    def stayed(self, state: int, elapsed: int) -> tuple[int, ...]:
        """Return zeros for the ticks that each agent has stayed.

        The subclass for maps with dwell counts them.
        """
        return (0,) * len(self.states[state].at)

    def state_of_no_return(self) -> State | None:
        """Return a state from which the start cannot be reached, or None if there is none."""
        if self.deterministic and self.chain.successors[-1] == 0:
            return None
        before: list[list[int]] = [[] for _ in self.states]
        for source, successor in zip(
            self.chain.sources.tolist(), self.chain.successors.tolist(), strict=True
        ):
            before[successor].append(source)
        returns, queue = {0}, [0]
        for state in queue:
            fresh = [source for source in before[state] if source not in returns]
            returns.update(fresh)
            queue.extend(fresh)
        return next((state for number, state in enumerate(self.states) if number not in returns), None)


def team_chain(graph: Graph, team: Team, *, every_tick: bool = False) -> TeamChain:
    """Explore a team from its start. With `every_tick`, each configuration is a state of duration 1."""
    done = min(place.done if isinstance(place, OnEdge) else 1 for place in team.start.at)
    elapsed = 0 if every_tick else done - 1
    states = [State(coast(graph, team.start.at, -elapsed), team.start.memory)]
    if team.size == 1 and not every_tick and (cycle := _single_route_chain(graph, team, states[0], elapsed)):
        return cycle
    numbers, clock = {states[0]: 0}, [-elapsed]
    rows, successors, p, duration = [0], [], [], []
    for number, state in enumerate(states):
        ticks = 1 if every_tick or decides(state.at) else ticks_to_decision(graph, state.at)
        row: dict[int, float] = {}
        for move, following in steps(graph, team, state, every_tick=every_tick):
            successor = numbers.setdefault(following, len(states))
            if successor == len(states):
                states.append(following)
                clock.append(clock[number] + ticks)
            row[successor] = row.get(successor, 0.0) + move.p
        total = sum(row.values())
        for successor in sorted(row):
            successors.append(successor)
            p.append(row[successor] / total)
        rows.append(len(p))
        duration.append(ticks)
        if len(states) > MAX_STATES:
            raise TooLargeError(
                f"A team has more than {MAX_STATES:,} states. Use a coarser tick or a smaller team."
            )
    index = graph.index
    at = [[index[place] if isinstance(place, str) else -1 for place in state.at] for state in states]
    chain = Chain(*(np.array(column, dtype=np.int64) for column in (rows, successors, duration)))
    return TeamChain(
        graph, chain, np.array(p), tuple(states), np.array(at, np.int64), elapsed, np.array(clock, np.int64)
    )


def _single_route_chain(graph: Graph, team: Team, first: State, elapsed: int) -> TeamChain | None:
    """Return the chain of one agent on a fixed route, or None if the team is random or not valid.

    This shortcut is several times as fast as the general search.
    """
    rules, index, states, at, duration = team.rules, graph.index, [first], [], []
    for state in islice(states, min(2 * len(rules), MAX_STATES)):
        (place,), memory = state
        try:
            if isinstance(place, str):
                (((head,), memory, p),) = rules[state]
                vertex, ticks = index[place], 1
            else:
                head, p, vertex, ticks = place.head, 1.0, -1, ticks_to(graph, place, place.head)
            following = State((advance(graph, place, head, ticks),), memory)
        except (KeyError, ValueError):
            break
        if not p > 0:
            break
        at.append(vertex)
        duration.append(ticks)
        if following == first:
            rows, durations = np.arange(len(at) + 1), np.array(duration, np.int64)
            chain, clock = (
                Chain(rows, rows[1:] % len(at), durations),
                np.cumsum(durations) - durations - elapsed,
            )
            return TeamChain(
                graph, chain, np.ones(len(at)), tuple(states), np.array(at)[:, None], elapsed, clock
            )
        states.append(following)
    return None


def describe(state: State) -> str:
    """Return a state as messages show it."""
    places = (
        repr(place) if isinstance(place, str) else f"{place.tail!r}->{place.head!r} tick {place.done}"
        for place in state.at
    )
    return f"at {', '.join(places)} with memory {state.memory}"


def steps(
    graph: Graph, team: Team, state: State, *, every_tick: bool = False
) -> Iterator[tuple[Move, State]]:
    """Yield each move with the state a tick later. Without `every_tick`, a stretch on edges is one step."""
    if not decides(state.at):
        at = coast(graph, state.at, 1 if every_tick else ticks_to_decision(graph, state.at))
        yield Move(tuple([place[1] for place in state.at]), state.memory, 1.0), State(at, state.memory)
        return
    moves = [move for move in team.rules.get(state, ()) if move.p > 0]
    if not moves:
        raise InputError(f"The team can get to the state {describe(state)}, which has no rule. Add one.")
    for move in moves:
        try:
            at = tuple([advance(graph, place, head) for place, head in zip(state.at, move.to, strict=True)])
        except (KeyError, ValueError):
            raise InputError(
                f"No edges lead from the state {describe(state)} to {list(move.to)}. Correct the move."
            ) from None
        yield move, State(at, move.memory)
