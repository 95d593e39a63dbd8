"""The master's place in the timetable, which keeps fast vehicles to the plan's times and waits."""

import math
from collections.abc import Sequence

from ftrv_pipeline.fleet.master.base import AHEAD, ticks_in
from ftrv_pipeline.fleet.master.vehicle import Vehicle
from ftrv_pipeline.graphs.graph import Graph

MOST_DRIFT = 60.0
"""In a shift no vehicle gets more seconds ahead of another, or the late one's charge would be outdated."""


class Pacer:
    """This turns real seconds into ticks of the plan, which ends at the tick `end`."""

    def __init__(self, graph: Graph, time_lapse: float, end: float) -> None:
        self._graph, self._ticks_a_second, self._end = graph, ticks_in(graph, time_lapse), end
        self._tick = self._stepped = 0.0
        self.deadline = math.inf
        """This is the real time at which vehicles that are never late reach the end."""

    @property
    def due(self) -> int:
        """Lanes that begin by this tick may be released."""
        return math.ceil(self._tick + ticks_in(self._graph, AHEAD))

    def go_on(self, now: float, tick: int = 0) -> None:
        """Run from now on, and from a tick that a vehicle has been given if that is later."""
        self._tick, self._stepped = max(self._tick, tick), now
        self.deadline = now + (self._end - self._tick) / self._ticks_a_second

    def advance(self, now: float, vehicles: Sequence[Vehicle], laggards: Sequence[Vehicle]) -> None:
        """Let time pass, but never far ahead of any of `laggards`.

        Nor does it get ahead of all vehicles, or after a standstill they would skip their waits to catch up.
        """
        started = [vehicle.base for vehicle in vehicles if vehicle.has_order]
        leader = max(
            (base.released for base in started if not base.is_at_dock), default=math.inf if started else 0
        )
        limits = [leader, *(vehicle.clock + ticks_in(self._graph, MOST_DRIFT) for vehicle in laggards)]
        on_time = self._tick + (now - self._stepped) * self._ticks_a_second
        self._tick, self._stepped = max(self._tick, min(on_time, *limits)), now
