"""Timed waypoints for every agent, as CSV or JSON."""

import json
from dataclasses import dataclass

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.execution.follower import Follower, Waypoint
from ftrv_pipeline.formats.table_writers import csv_table
from ftrv_pipeline.graphs.graph import Graph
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

    def as_csv(self) -> str:
        """One row per waypoint, agent after agent."""
        return csv_table(
            [{"agent": agent, **stop._asdict()} for agent, route in enumerate(self.routes) for stop in route]
        )

    def as_json(self) -> str:
        """The same waypoints with their names unchanged, and what they were made from."""
        content = {
            "format": "ftrv-routes",
            "version": 1,
            "seed": self.seed,
            "duration": self.duration,
            "unit": self.graph.unit,
            "geographic": self.graph.geographic,
            "agents": [
                {"agent": agent, "waypoints": [waypoint._asdict() for waypoint in route]}
                for agent, route in enumerate(self.routes)
            ],
        }
        return json.dumps(content, indent=1) + "\n"


def timetable(strategy: Strategy, *, seed: int = 0, duration: float | None = None) -> Timetable:
    """What followers with this seed do. Each route ends with its first waypoint at or after `duration`."""
    fleet, tick = Simulator(strategy), strategy.graph.tick
    longest = MAX_WAYPOINTS / fleet.pace * tick
    if duration is None:
        duration = min(float(f"{DEFAULT_LAPS * fleet.lap * tick:.15g}"), longest)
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
