"""One agent's waypoints, computed on the robot from a strategy file, a seed and its number."""

import math
import operator
import os
from collections.abc import Iterator
from typing import NamedTuple

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.simulation.simulator import require_agents, seats, shared_coins
from ftrv_pipeline.simulation.stepper import Stepper
from ftrv_pipeline.strategies.strategy import Strategy


class Waypoint(NamedTuple):
    """Be at vertex `name` at `time` after the common start, and do not leave earlier."""

    name: str
    level: str
    time: float
    """In the map's unit."""
    x: float | None
    """In the map's frame; None if the map has no coordinates."""
    y: float | None


class Follower(Iterator[Waypoint]):
    """An endless iterator over the waypoints of agent number `agent`, counted from 0.

    Each follower replays the coins of its whole team, so followers with the same strategy, seed and clock
    keep to a coordinated plan with no communication.
    """

    def __init__(self, strategy: Strategy | str | os.PathLike[str], seed: int = 0, agent: int = 0) -> None:
        if not isinstance(strategy, Strategy):
            strategy = load_strategy(strategy)
        require_agents(strategy, [agent])
        team, self._member = seats(strategy)[agent]
        self._graph = strategy.graph
        self._walker = Stepper(strategy.graph, strategy.teams[team])
        self._walk = self._walker.walk(shared_coins(operator.index(seed), team))

    def __next__(self) -> Waypoint:
        while True:
            stop, tick = next(self._walk)
            place = self._walker.stops[stop].at[self._member]
            if isinstance(place, str):
                x, y, level = self._graph.positions.get(place, (None, None, ""))
                # Fifteen digits turn 3 * 0.1 into 0.3.
                return Waypoint(place, level, float(f"{tick * self._graph.tick:.15g}"), x, y)

    def next_waypoint(self, after: float | None = None) -> Waypoint:
        """The next waypoint; with `after`, the next one later than that time, as for a restarted robot."""
        if after is not None and not math.isfinite(after):
            raise InputError(f"after is {after}. Give the time since the common start.")
        return next(waypoint for waypoint in self if after is None or waypoint.time > after)
