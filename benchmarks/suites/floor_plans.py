"""The CPU seconds and the memory that it takes to build the roadmap of a floor plan."""

import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.run import PROJECT, Run
from benchmarks.timing import alone, peak_megabytes
from ftrv_pipeline import Graph, read_map

EXAMPLE = PROJECT / "examples" / "office.yaml"
SIDES = (500, 1000, 2000, 4000)
MOST_GROWTH = 1.5
"""The cost of a pixel may grow by this factor from 1,000 pixels a side, below which fixed costs count."""
ROOM = 100
"""A room has so many pixels from wall to wall, at 5 cm each."""


def floor_plans(run: Run) -> None:
    """Each size has a process of its own. Memory is the peak, less what the process held before."""
    show, rates = run.table("Pixels a side", "Vertices", "Targets", "CPU s", "MB"), []
    with tempfile.TemporaryDirectory() as folder:
        for side in run.chosen(SIDES):
            (vertices, targets, seconds, before), peak = alone(_measure, _rooms(Path(folder), side))
            show(side, vertices, targets, round(seconds, 1), round(peak - before))
            if side >= SIDES[1]:
                rates.append(np.array([seconds, peak - before]) / side**2)
    steady = all((rate <= MOST_GROWTH * rates[0]).all() for rate in rates)
    run.target(steady, "Time and memory grow about as the count of pixels does.")


def _build(path: Path) -> tuple[Graph, float]:
    began = time.process_time()
    return read_map(path), time.process_time() - began


def _measure(path: Path) -> tuple[int, int, float, float]:
    read_map(EXAMPLE)
    before = peak_megabytes()
    graph, seconds = _build(path)
    return len(graph.vertices), len(graph.targets), seconds, before


def _rooms(folder: Path, side: int) -> Path:
    """Write a square of rooms, each with a desk, and a door to each neighbour."""
    rng, greys = np.random.default_rng(0), np.zeros((side, side), dtype=np.uint8)
    for y, x in product(range(0, side, ROOM), repeat=2):
        room = greys[y : y + ROOM, x : x + ROOM]
        (top, left), (across, down) = rng.integers(20, 60, 2), rng.integers(6, 76, 2)
        room[2:, 2:] = 254
        room[top : top + 14, left : left + 24] = 0
        room[:2, across : across + 18] = 254 * (y > 0)
        room[down : down + 18, :2] = 254 * (x > 0)
    Image.fromarray(greys).save(folder / f"rooms_{side}.pgm")
    path = folder / f"rooms_{side}.yaml"
    path.write_text(EXAMPLE.read_text().replace("office.png", f"rooms_{side}.pgm"))
    return path
