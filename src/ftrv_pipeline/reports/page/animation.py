"""This module prepares the data from which a page's scripts draw the map and play a patrol.

`page_parts/map.js` and `player.js` read it. Vertices are given by their numbers, and times in ticks.
"""

import math
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.scene import AGENT_COLOURS, ARCH, WAIT_COLOURS, Scene
from ftrv_pipeline.simulation.simulator import Track

LEGS_PER_AGENT, LAPS = 600, 4
"""A plan's page plays at least so many legs of each agent, and so many laps."""
MAX_LEGS = 30_000
"""It plays no more legs than this in all, which keeps the file small."""
SECONDS_IN = {"s": 1, "min": 60, "h": 3600}
SPEED_CHOICES = 0.25, 0.5, 1, 2, 5, 20
"""The page offers about these multiples of the speed at which it starts."""


def ticks_to_play(scene: Scene) -> int:
    """Return how much of the scene's sample patrol a plan's page plays."""
    wanted = max(LEGS_PER_AGENT * scene.strategy.agents / scene.pace, LAPS * scene.simulator.lap)
    return math.ceil(min(wanted, MAX_LEGS / scene.pace, scene.ticks))


def player_data(
    scene: Scene, tracks: Sequence[Track], end: int, *, darkest: float, names: Sequence[str] = ()
) -> dict[str, Any]:
    """Return plain values for JSON.

    Args:
        scene: The map, with the lines of its plan.
        tracks: The way of each robot from tick 0 or before. A halt is two entries at one vertex.
        end: The tick at which the animation starts again.
        darkest: The ticks since a visit at which a target has the darkest colour.
        names: The names of the robots. Without them, the tracks are those of the plan's agents.
    """
    graph, shown = scene.graph, []
    for track in tracks:
        until = np.searchsorted(track.ticks, end, side="right") + 1
        shown.append({"ticks": track.ticks[:until].tolist(), "vertices": track.vertices[:until].tolist()})
    # A patrol is easy to follow at one to five legs a second. Larger maps have shorter legs on the screen.
    legs_per_second = min(1.2 + len(graph.vertices) / 40, 5)
    return {
        **_map_data(scene),
        "tracks": shown,
        "robots": [wording.printable(name) for name in names] or [f"Agent {n}" for n in range(len(tracks))],
        "tags": [wording.printable(name, 8) for name in names] or list(map(str, range(len(tracks)))),
        "colours": list(islice(cycle(AGENT_COLOURS), len(tracks))) if names else scene.colours,
        "end": end,
        "darkest": darkest,
        "waitColours": WAIT_COLOURS,
        "speeds": _speeds(graph, legs_per_second * scene.strategy.agents / scene.pace),
        "tick": graph.tick,
        "unit": wording.time_unit(graph),
    }


def _map_data(scene: Scene) -> dict[str, Any]:
    graph, layout, underlay = scene.graph, scene.layout, scene.layout.underlay
    return {
        "names": [wording.printable(name) for name in graph.vertices],
        "points": layout.points.round(4).tolist(),
        "panel": layout.panel.tolist(),
        "levels": [wording.printable(name, 30) for name in layout.levels],
        "size": layout.size,
        "spacing": layout.spacing,
        "arch": ARCH,
        "lanes": scene.idle_lanes.tolist(),
        "floor": underlay
        and {
            "image": underlay.data_url(),
            "pixels": underlay.image.width,
            "corners": underlay.corners.round(6).tolist(),
            "closed": underlay.has_closed,
        },
        "conflicts": scene.conflicts,
        "dwell": [graph.dwell.get(name, 0) for name in graph.vertices],
        "docks": [graph.index[dock] for dock in graph.docks],
        "lines": [
            {
                "colour": lines.colour,
                "strokes": [stroke._replace(use=round(stroke.use, 2)) for stroke in lines.strokes],
                "inspects": lines.inspects,
                "waits": list(lines.waits),
            }
            for lines in scene.lines
        ],
        "targets": [
            {"vertex": graph.index[name], "visitors": agents}
            for name, agents in scene.simulator.visitors.items()
        ],
    }


def _speeds(graph: Graph, ticks_per_second: float) -> list[dict[str, Any]]:
    """Return round speeds near this one. Where the unit of time is known, they are multiples of real time."""
    seconds = SECONDS_IN.get(graph.unit)
    per_tick = graph.tick * (seconds or 1)
    first = _round_number(ticks_per_second * per_tick)
    rates = {_round_number(first * factor) for factor in SPEED_CHOICES} | ({1.0} if seconds else set())

    def label(rate: float) -> str:
        if not seconds:
            return f"{wording.time_span(graph, rate)} a second"
        return "real time" if rate == 1 else f"{wording.number(rate)}\N{MULTIPLICATION SIGN} real time"

    return [
        {"label": label(rate), "ticks": rate / per_tick, "first": rate == first} for rate in sorted(rates)
    ]


def _round_number(value: float) -> float:
    """Return the nearest of 1, 2, 5, 10, 20 and so on."""
    power = math.floor(math.log10(value))
    choices = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / value)))
