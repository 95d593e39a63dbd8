"""Waypoint files for the Nav2 panel of RViz.

`waypoints` maps `waypoint0`, `waypoint1` and so on, in driving order, to a `pose` [x, y, z] and an
`orientation` [w, x, y, z]. The frame is always `map`, so a file holds one robot on one level. The format has
no place for names, times or actions: comments give them.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import DURATION, SEED, Export, Exporter
from ftrv_pipeline.fleet.exports.fleet import VISITS_ONLY, FleetExport
from ftrv_pipeline.fleet.exports.terms import METRES_PER_UNIT
from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.motion.rule import Halt
from ftrv_pipeline.strategies.strategy import Strategy

_LONGEST_LEVEL = 60
"""At most this many letters of a level's name go into the name of a file."""


def _render(
    strategy: Strategy,
    path: Path,
    *,
    seed: int = 0,
    duration: float | None = None,
    metres_per_unit: float | None = None,
    visits_only: bool = False,
) -> Export:
    fleet = FleetExport(strategy, path, seed, duration)
    if reason := fleet.why_not_metres(metres_per_unit):
        raise InputError(f"Nav2 needs positions in metres. {reason}")
    positions = fleet.positions(metres_per_unit)
    suffixes = _suffixes([at.level for at in positions.values()])
    for agent, route in enumerate(fleet.routes):
        headings = dict(zip(route, _headings([positions[halt.vertex] for halt in route]), strict=True))
        if visits_only:
            route = fleet.only(route, fleet.is_visit) or route[:1]
        levels = list(dict.fromkeys(positions[halt.vertex].level for halt in route))
        for level in levels:
            title = f"# Agent {agent}, seed {seed}" + (f", level {json.dumps(level)}" if level else "")
            lines = [title, "waypoints:", *_entries(fleet.graph, route, level, positions, headings)]
            fleet.add(
                f"agent{agent}{suffixes[level] if len(levels) > 1 else ''}.yaml", "\n".join(lines) + "\n"
            )
        if len(levels) > 1:
            fleet.warn(
                "A robot that changes level has a file for each, and Nav2 takes no lift. Comments mark where"
                " it leaves a level: stop there, and go on in the other level's file."
            )
    if pause := max(halt.inspects for route in fleet.routes for halt in route):
        fleet.warn(
            "Nav2's file cannot hold a dwell. Set waypoint_pause_duration of the WaitAtWaypoint plugin to"
            f" {math.ceil(round(1000 * fleet.seconds(pause), 6))} (ms), the longest dwell. It pauses at every"
            f" waypoint{'' if visits_only else ', so list only the inspections, with --visits-only'}."
        )
    return fleet.finish(
        lost="times, waits and dwell, which only comments give; and lanes, since Nav2 plans its own path.",
        apart="only each robot's own obstacle avoidance, which can deadlock in a corridor. To keep the"
        " planned order, send goals only as far as ftrv_pipeline.Dispatcher clears them.",
    )


def _suffixes(levels: Sequence[str]) -> dict[str, str]:
    """Return a part of a file name for each level: safe, and distinct even where letter case does not
    count.
    """
    found: dict[str, str] = {}
    for level in dict.fromkeys(levels):
        suffix = "_" + re.sub(r"[^\w-]", "_", level)[:_LONGEST_LEVEL]
        while suffix.casefold() in map(str.casefold, found.values()):
            suffix += "_"
        found[level] = suffix
    return found


def _headings(points: Sequence[Position]) -> list[float]:
    """Give each point the heading towards the next. At the last, and in a lift, a robot keeps its heading."""
    headings = [0.0]
    for here, there in pairwise([*points, points[-1]]):
        drives = here.level == there.level and here != there
        headings.append(math.atan2(there.y - here.y, there.x - here.x) if drives else headings[-1])
    return headings[1:]


def _entries(
    graph: Graph,
    route: Sequence[Halt],
    level: str,
    positions: Mapping[str, Position],
    headings: Mapping[Halt, float],
) -> Iterator[str]:
    def span(ticks: int) -> str:
        return f"{time_of(graph, ticks):.15g}{' s' if graph.unit == 's' else ''}"

    here = [pair for pair in pairwise([*route, route[-1]]) if positions[pair[0].vertex].level == level]
    for number, (halt, following) in enumerate(here):
        spells = (("inspect", halt.inspects), ("wait", halt.waits))
        about = "".join(f", {what} for {span(ticks)}" for what, ticks in spells if ticks)
        at, half = positions[halt.vertex], headings[halt] / 2
        yield f"  # {json.dumps(halt.vertex)} at {span(halt.arrives)}{about}"
        yield f"  waypoint{number}:"
        yield f"    pose: {_numbers(at.x, at.y, 0)}"
        yield f"    orientation: {_numbers(math.cos(half), 0, 0, math.sin(half))}"
        if (other := positions[following.vertex].level) != level:
            yield f"  # Here the robot leaves for level {json.dumps(other)}."


def _numbers(*values: float) -> str:
    """Write numbers with no exponent, since YAML 1.1 reads 1e-05 as text."""
    digits = (f"{value:z.9f}".rstrip("0") for value in values)
    return f"[{', '.join(text + '0' * text.endswith('.') for text in digits)}]"


NAV2 = Exporter(
    "nav2",
    "a waypoint file of Nav2's RViz panel for each agent and level",
    (SEED, DURATION, METRES_PER_UNIT, VISITS_ONLY),
    _render,
    into_folder=True,
)
