"""`curve.csv`: the search's best exact value and its smoothed loss, step by step."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ftrv_pipeline.atomic import write_atomically

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Progress

LONGEST_LOGGED = 1000


class Metric(NamedTuple):
    """One value of a metric. The store keeps equal points once."""

    key: str
    value: float
    time: float
    step: int = 0


def save_curve(curve: Sequence["Progress"], path: Path) -> None:
    """Write every point. A cell is empty where there is no finite value."""
    rows = [f"{point.step},{point.seconds:.3f},{_cell(point.best)},{_cell(point.loss)}\n" for point in curve]
    write_atomically(path, "step,seconds,best,loss\n" + "".join(rows))


def curve_points(path: Path, started: float) -> list[Metric]:
    """The curves for the store. A long one is thinned evenly, but keeps its end and every improvement."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    stride = math.ceil(len(rows) / LONGEST_LOGGED)
    return [
        Metric(key, float(row[key]), started + float(row["seconds"]), int(row["step"]))
        for place, row in enumerate(rows)
        if place % stride == 0 or place == len(rows) - 1 or row["best"] != rows[place - 1]["best"]
        for key in ("best", "loss")
        if row[key]
    ]


def _cell(value: float | None) -> str:
    return repr(float(value)) if value is not None and math.isfinite(value) else ""
