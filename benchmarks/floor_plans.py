"""Building the roadmap of a floor plan: against the default search on it, and as the image grows.

    python benchmarks/floor_plans.py search growth [--maps FOLDER] [--rows 1 2 3]

Times are CPU seconds, with the libraries loaded. With --maps, `search` adds each ROS map in the folder, such
as those in github.com/ros-navigation/navigation2.
"""

import argparse
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from measure import alone, peak_megabytes, run_parts, table
from PIL import Image

from ftrv_pipeline import Agents, Graph, Objective, Problem, read_map, synthesise
from ftrv_pipeline.formats.maps.floor_plan.metadata import image_of

EXAMPLE = Path(__file__).parents[1] / "examples" / "office.yaml"
SIDES = (500, 1000, 2000, 4000)
MOST_SHARE, MOST_GROWTH = 1 / 3, 1.5
"""Of the search's time; and of the cost for each pixel, from 1,000 pixels a side upwards."""
ROOM = 100
"""Pixels from wall to wall, at 5 cm each."""


def search(arguments: argparse.Namespace) -> bool:
    """The search is that of a default job: two agents, on one thread."""
    found = sorted(arguments.maps.rglob("*.yaml")) if arguments.maps else []
    row = table("Map", "Vertices", "Targets", "Building, s", "Search, s", "Share")
    shares = []
    read_map(EXAMPLE)
    with tempfile.TemporaryDirectory() as folder:
        paths = [EXAMPLE, _rooms(Path(folder), SIDES[0]), *filter(image_of, found)]
        for path in (path for at, path in enumerate(paths, 1) if at in (arguments.rows or [at])):
            graph, building = _build(path)
            began = time.process_time()
            synthesise(Problem(graph, Agents(2), Objective()), seed=arguments.seeds[0], threads=1)
            searching = time.process_time() - began
            shares.append(building / searching)
            row(path.stem, len(graph.vertices), len(graph.targets), building, searching, f"{shares[-1]:.1%}")
    return max(shares) <= MOST_SHARE


def growth(arguments: argparse.Namespace) -> bool:
    """Each size in a process of its own. Memory is the peak, less what the process held before."""
    row = table(
        "Pixels a side", "Vertices", "Targets", "Building, s", "MB", "s a megapixel", "MB a megapixel"
    )
    rates = []
    with tempfile.TemporaryDirectory() as folder:
        for side in (side for at, side in enumerate(SIDES, 1) if at in (arguments.rows or [at])):
            (vertices, targets, seconds, before), peak = alone(_measure, _rooms(Path(folder), side))
            rate = np.array([seconds, peak - before]) / (side / 1000) ** 2
            rates += [rate] * (side >= SIDES[1])
            row(side, vertices, targets, seconds, round(peak - before), *rate.tolist())
    return all((rate <= MOST_GROWTH * rates[0]).all() for rate in rates)


def _build(path: Path) -> tuple[Graph, float]:
    began = time.process_time()
    return read_map(path), time.process_time() - began


def _measure(path: Path) -> tuple[int, int, float, float]:
    read_map(EXAMPLE)
    before = peak_megabytes()
    graph, seconds = _build(path)
    return len(graph.vertices), len(graph.targets), seconds, before


def _rooms(folder: Path, side: int) -> Path:
    """A square of rooms, each with a desk, and a door to each neighbour."""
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


if __name__ == "__main__":
    run_parts(__doc__, {"search": search, "growth": growth})
