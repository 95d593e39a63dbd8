"""Timed waypoints for every agent, as CSV or JSON."""

import json
from pathlib import Path

from ftrv_pipeline.fleet.exports.exporter import DURATION, SEED, Export, Exporter, site_losses
from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.fleet.timetable import Timetable, timetable
from ftrv_pipeline.formats.table_writers import Cell, csv_table
from ftrv_pipeline.strategies.strategy import Strategy


def as_csv(table: Timetable) -> str:
    """Return one row per waypoint, agent after agent."""
    return csv_table(
        [{"agent": agent, **row} for agent in range(len(table.routes)) for row in _rows(table, agent)]
    )


def as_json(table: Timetable) -> str:
    """Return the same waypoints with their names unchanged, and what they were made from."""
    content = {
        "format": "ftrv-routes",
        "version": 1,
        "seed": table.seed,
        "duration": table.duration,
        "unit": table.graph.unit,
        "geographic": table.graph.geographic,
        "agents": [{"agent": agent, "waypoints": _rows(table, agent)} for agent in range(len(table.routes))],
    }
    return json.dumps(content, indent=1) + "\n"


def _rows(table: Timetable, agent: int) -> list[dict[str, Cell]]:
    """A plan with dwell has one more field: how long the inspection takes that starts at the waypoint."""
    graph, route = table.graph, table.routes[agent]
    if not graph.dwell:
        return [stop._asdict() for stop in route]
    begins = {time_of(graph, halt.arrives): time_of(graph, halt.inspects) for halt in table.halts[agent]}
    return [{**stop._asdict(), "dwell": begins.get(stop.time, 0.0)} for stop in route]


def _render(strategy: Strategy, path: Path, *, seed: int = 0, duration: float | None = None) -> Export:
    table = timetable(strategy, seed=seed, duration=duration)
    span = f"{table.duration:g} {strategy.graph.unit}".strip()
    count = sum(map(len, table.routes))
    lost = "The layout's required actions and curves are lost. Only --format vda5050 sends them."
    return Export(
        {path: as_json(table) if path.suffix.lower() == ".json" else as_csv(table)},
        [
            f"Wrote {path}: {count:,} waypoints from time 0 to {span}, seed {table.seed}.",
            *site_losses(table.graph),
        ],
        [lost] if strategy.graph.origin.order_fields else [],
    )


ROUTES = Exporter(
    "routes", "timed waypoints, as JSON if the file ends in .json, else as CSV", (SEED, DURATION), _render
)
