"""What the page's script needs to draw the map and play the patrol. Vertices go by number."""

import math

import numpy as np

from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.scene import ARCH, WAIT_COLOURS, Scene

MAX_ARRIVALS = 30_000
ARRIVALS_PER_AGENT = 600


def animation_data(scene: Scene, evaluation: Evaluation) -> dict[str, object]:
    """Return the script's data as plain values for JSON. Times are in ticks."""
    graph, layout, simulator = scene.graph, scene.layout, scene.simulator
    step = scene.strategy.agents / scene.pace
    end = math.ceil(
        min(max(ARRIVALS_PER_AGENT * step, 4 * simulator.lap), MAX_ARRIVALS / scene.pace, scene.ticks)
    )
    waits = [wait.mean + wait.sd for wait in evaluation.targets.values() if math.isfinite(wait.mean)]
    tracks, underlay = [], layout.underlay
    for track in scene.legs:
        shown = slice(np.searchsorted(track.ticks, end, side="right") + 1)
        tracks.append({"ticks": track.ticks[shown].tolist(), "vertices": track.vertices[shown].tolist()})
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
        },
        "conflicts": scene.conflicts,
        "dwell": [graph.dwell.get(name, 0) for name in graph.vertices],
        "beats": [
            {
                "colour": beat.colour,
                "strokes": [one._replace(use=round(one.use, 2)) for one in beat.strokes],
                "inspects": beat.inspects,
                "waits": list(beat.waits),
            }
            for beat in scene.beats
        ],
        "targets": [
            {"vertex": graph.index[name], "visitors": agents} for name, agents in simulator.visitors.items()
        ],
        "colours": scene.colours,
        "waitColours": WAIT_COLOURS,
        "darkest": math.ceil(max(waits, default=0) / graph.tick - 1e-6) + 1,
        "tracks": tracks,
        "end": end,
        "ticksPerSecond": step * min(1.2 + len(graph.vertices) / 40, 5),
        "tick": graph.tick,
        "unit": wording.time_unit(graph),
    }
