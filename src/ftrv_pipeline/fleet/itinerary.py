"""One agent's arrivals for a seed, from any tick on, without keeping them."""

from collections.abc import Iterator

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.simulator import shared_coins
from ftrv_pipeline.simulation.stepper import Stepper

Arrival = tuple[int, str]
"""A tick, and the vertex that the agent is at. A stay is an arrival at the same vertex."""

_SLACK = 1e-6
"""A time that misses a tick by this share of one, through a caller's rounding, has reached it."""


def time_of(graph: Graph, ticks: int) -> float:
    """Return ticks as a time in the map's unit. Rounding to fifteen digits turns 3 * 0.1 into 0.3."""
    return float(f"{ticks * graph.tick:.15g}")


def ticks_of(graph: Graph, time: float) -> int:
    """Return the whole ticks within a time from 0. It undoes `time_of`."""
    return int(time / graph.tick * (1 + 1e-14) + _SLACK)


class Itinerary:
    """The agent at position `member` of team number `team`. It replays the coins of its whole team."""

    def __init__(self, stepper: Stepper, seed: int, team: int, member: int) -> None:
        self._stepper, self._coins = stepper, shared_coins(seed, team)
        self._vertices = [at if isinstance(at := state.at[member], str) else None for state in stepper.states]
        start = stepper.team.start.at[member]
        self._left = None if isinstance(start, str) else (-start.done, start.tail)
        """Where an agent that starts on an edge came from, until the bookmark is past its first arrival."""
        self._bookmark = stepper.first
        repeats = stepper.team.deterministic and stepper.outcomes[-1][0][0] == 0
        self._lap = stepper.lap() if repeats else None

    @property
    def repeats(self) -> bool:
        """Whether it is a fixed route, in which any tick is found without a replay of all before it."""
        return self._lap is not None

    def arrivals(self, since: int = 0) -> Iterator[Arrival]:
        """Return the last arrival at or before `since`, and all after it. `since` must never go down."""
        state, tick = self._bookmark
        if self._lap and since - tick > 2 * self._lap:
            self._bookmark = state, tick + ((since - tick) // self._lap - 1) * self._lap
        for state, tick in self._walk(*self._bookmark):
            if tick > since:
                break
            if self._vertices[state] is not None:
                self._bookmark, self._left = (state, tick), None
        return self._from(self._left, *self._bookmark)

    def _from(self, left: Arrival | None, first: int, begin: int) -> Iterator[Arrival]:
        if left:
            yield left
        for state, tick in self._walk(first, begin):
            if (vertex := self._vertices[state]) is not None:
                yield tick, vertex

    def _walk(self, first: int, begin: int) -> Iterator[tuple[int, int]]:
        walk = self._stepper.walk(lambda tick: self._coins(begin + tick), self._stepper.states[first])
        return ((state, begin + tick) for state, tick in walk)
