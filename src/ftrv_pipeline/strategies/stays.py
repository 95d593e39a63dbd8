"""Builds a team's Markov chain on a graph with dwell, where a visit depends on how long an agent has stayed.

The team's memory need not count those ticks, since a team may leave early at random. So each state of the
team's own chain is paired with every agent's ticks at its vertex, up to the dwell, which gives a *counted
state*. A *stretch* of counted states with no visit and no random choice is then merged into one state, so
that an inspection costs the solvers as little as an edge does.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.rule import visits
from ftrv_pipeline.strategies.strategy import State
from ftrv_pipeline.strategies.team_chain import MAX_STATES, TeamChain

CountedState = tuple[int, tuple[int, ...]]
"""A state of the team's own chain, and the ticks that each agent has stayed."""


@dataclass(frozen=True, eq=False)
class VisitChain(TeamChain):
    """A chain whose states are stretches, and in which `at` is -1 unless the agent is making a visit."""

    own: TeamChain
    stretches: list[list[CountedState]]

    def configuration(self, state: int, elapsed: int) -> State:
        """Return the team's state `elapsed` ticks into a stretch."""
        (number, _), elapsed = self._within(state, elapsed)
        return self.own.configuration(number, elapsed)

    def stayed(self, state: int, elapsed: int) -> tuple[int, ...]:
        """Return the ticks that each agent has been at its vertex by then, up to the dwell."""
        return self._within(state, elapsed)[0][1]

    def _within(self, state: int, elapsed: int) -> tuple[CountedState, int]:
        for counted in self.stretches[state]:
            if elapsed < (ticks := int(self.own.chain.duration[counted[0]])):
                break
            elapsed -= ticks
        return counted, elapsed


def visit_chain(own: TeamChain) -> TeamChain:
    """Return the chain whose `at` holds the visits, from that of a team whose states all recur."""
    graph = own.graph
    if not graph.dwell:
        return own
    counted, following = counted_states(own)
    seen = [
        [graph.index[p] if isinstance(p, str) and visits(graph, p, ticks) else -1 for p, ticks in pairs]
        for pairs in (zip(own.states[state].at, stayed, strict=True) for state, stayed in counted)
    ]
    ways_in = Counter(number for row in following for number in row)
    is_idle = [len(row) == 1 and max(at) < 0 for row, at in zip(following, seen, strict=True)]
    ticks, p, first = own.chain.duration.tolist(), own.p.tolist(), own.chain.rows.tolist()
    # Search breadth first, extending each stretch while the next state is idle and has no other way in.
    firsts, numbers, clock = [0], {0: 0}, [-own.elapsed]
    stretches, rows, successors, chances, duration = [], [0], [], [], []
    for number, last in enumerate(firsts):
        stretch = [counted[last]]
        while is_idle[last] and (ahead := following[last][0]) and is_idle[ahead] and ways_in[ahead] == 1:
            stretch.append(counted[last := ahead])
        stretches.append(stretch)
        duration.append(sum(ticks[state] for state, _ in stretch))
        for head in following[last]:
            if numbers.setdefault(head, len(firsts)) == len(firsts):
                firsts.append(head)
                clock.append(clock[number] + duration[-1])
        state = counted[last][0]
        row = zip(
            (numbers[head] for head in following[last]), p[first[state] : first[state + 1]], strict=True
        )
        for successor, chance in sorted(row):
            successors.append(successor)
            chances.append(chance)
        rows.append(len(successors))
    return VisitChain(
        graph,
        Chain(*(np.array(column, np.int64) for column in (rows, successors, duration))),
        np.array(chances),
        tuple(own.states[counted[head][0]] for head in firsts),
        np.array([seen[head] for head in firsts], np.int64),
        own.elapsed,
        np.array(clock, np.int64),
        own,
        stretches,
    )


def counted_states(own: TeamChain) -> tuple[list[CountedState], list[list[int]]]:
    """Return the counted states that recur, and the successors of each in the order of the team's chain."""
    at, rows, successors = own.at.tolist(), own.chain.rows.tolist(), own.chain.successors.tolist()
    dwell = [*(own.graph.dwell.get(vertex, 0) for vertex in own.graph.vertices), 0]
    counted = [(0, _stayed_at_start(own, dwell))]
    numbers, following = {counted[0]: 0}, []
    for state, stayed in counted:
        row = []
        for successor in successors[rows[state] : rows[state + 1]]:
            moves = zip(at[state], at[successor], stayed, strict=True)
            ahead = successor, tuple([min(ticks + 1, dwell[v]) if u == v else 0 for u, v, ticks in moves])
            row.append(numbers.setdefault(ahead, len(counted)))
            if row[-1] == len(counted):
                counted.append(ahead)
        following.append(row)
        if len(counted) > MAX_STATES:
            raise TooLargeError(
                f"With the ticks of its stays counted, a team has more than {MAX_STATES:,} states."
                " Use a coarser tick or a smaller team."
            )
    return counted, following


def _stayed_at_start(own: TeamChain, dwell: list[int]) -> tuple[int, ...]:
    """Return the ticks that each agent has stayed at the start, along one path that leads to it."""
    before = np.zeros(own.chain.size, np.int64)
    before[own.chain.successors] = own.chain.sources
    counts = []
    for places in own.at.T:
        state = ticks = 0
        while ticks < dwell[places[0]] and places[state := before[state]] == places[0]:
            ticks += 1
        counts.append(ticks)
    return tuple(counts)
