"""`curve.csv`: the search's best exact value and its smoothed loss, step by step.

While a job runs, its worker adds the points that the store is to have to a file of the same form.
"""

import csv
import math
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ftrv_pipeline.base.atomic import write_atomically

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Progress

DENSE_POINTS = 1000
"""The store gets so many points, then every 5th of the next so many, every 9th of the next, and so on."""
_SLOW_STEP_SECONDS = 2.0
_HEADER = "step,seconds,best,loss\n"


class Metric(NamedTuple):
    """One value of a metric. The store keeps equal points once."""

    key: str
    value: float
    time: float
    step: int = 0


def save_curve(curve: Sequence["Progress"], path: Path) -> None:
    """Write every point. A cell is empty where there is no finite value."""
    write_atomically(path, _HEADER + "".join(map(_row, curve)))


def curve_points(path: Path, started: float, *, thinned: bool) -> list[Metric]:
    """Return the curves for the store, if the file exists. Thinning keeps the end and every improvement."""
    try:
        # A line without its end is still being written.
        rows = list(csv.DictReader(path.read_text(encoding="utf-8").split("\n")[:-1]))
    except FileNotFoundError:
        return []
    points = []
    for place, row in enumerate(rows):
        if not thinned or _is_kept(place) or place == len(rows) - 1 or row["best"] != rows[place - 1]["best"]:
            with suppress(ValueError, TypeError):  # A worker may have been killed in the middle of a line.
                at, step = started + float(row["seconds"]), int(row["step"])
                points += [Metric(key, float(row[key]), at, step) for key in ("best", "loss") if row[key]]
    return points


class GrowingCurve:
    """The curve of a running job. The search's threads add points, and another thread writes them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._rows: list[str] = []
        self._latest: Progress | None = None
        self._place, self._since, self._best = 0, 0.0, math.inf

    def add(self, point: "Progress") -> None:
        """Add a point. It takes the place of an earlier one at its step, as in the result's curve."""
        with self._lock:
            if self._latest is None or point.step != self._latest.step:
                if self._latest is not None:
                    if _is_kept(self._place) or self._latest.best != self._best:
                        self._take(self._latest)
                    self._place += 1
                self._since = time.monotonic()
            self._latest = point

    def flush(self) -> None:
        """Append what is new. The latest point may yet change, so it waits, unless its step is a long one."""
        with self._lock:
            is_slow = time.monotonic() - self._since > _SLOW_STEP_SECONDS
            if self._latest is not None and is_slow and self._latest.best != self._best:
                self._take(self._latest)
            rows, self._rows = self._rows, []
        if rows:
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(_HEADER * (file.tell() == 0) + "".join(rows))

    def _take(self, point: "Progress") -> None:
        self._rows.append(_row(point))
        self._best = point.best


def _is_kept(place: int) -> bool:
    return place % (1 + 4 * (place // DENSE_POINTS)) == 0


def _row(point: "Progress") -> str:
    return f"{point.step},{point.seconds:.3f},{_cell(point.best)},{_cell(point.loss)}\n"


def _cell(value: float | None) -> str:
    return repr(float(value)) if value is not None and math.isfinite(value) else ""
