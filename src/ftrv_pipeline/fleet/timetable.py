"""Timed waypoints for every agent, for a seed and a duration."""

from dataclasses import dataclass
from functools import cached_property

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.follower import Follower, Waypoint
from ftrv_pipeline.fleet.itinerary import ticks_of, time_of
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import Halt, halts
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy

DEFAULT_LAPS = 10
MAX_WAYPOINTS = 1_000_000


@dataclass(frozen=True)
class Timetable:
    """Each agent's waypoints from time 0 to `duration`."""

    graph: Graph
    seed: int
    duration: float
    routes: list[list[Waypoint]]

    @cached_property
    def halts(self) -> list[list[Halt]]:
        """The same routes in ticks, with each run of stays as one halt."""
        return [
            list(halts(self.graph, ((ticks_of(self.graph, stop.time), stop.name) for stop in route)))
            for route in self.routes
        ]


def timetable(strategy: Strategy, *, seed: int = 0, duration: float | None = None) -> Timetable:
    """Return what followers with this seed do.

    Each route ends with its first waypoint at or after `duration`.
    """
    simulator = Simulator(strategy)
    longest = MAX_WAYPOINTS / simulator.pace * strategy.graph.tick
    if duration is None:
        duration = min(time_of(strategy.graph, DEFAULT_LAPS * simulator.lap), longest)
    if not 0 < duration <= longest:
        raise InputError(
            f"The duration is {duration:g}. Give a positive time of at most {longest:.3g}, which makes about"
            f" {MAX_WAYPOINTS:,} waypoints. For a patrol without end, use the Follower class."
        )
    routes = []
    for agent in range(strategy.agents):
        follower = Follower(strategy, seed, agent)
        route = [next(follower)]
        while route[-1].time < duration:
            route.append(next(follower))
        routes.append(route)
    return Timetable(strategy.graph, seed, duration, routes)
