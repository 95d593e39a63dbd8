"""Measure the time of an action, and the peak memory of a process."""

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class Timing(NamedTuple):
    """The median of some times in seconds, and half the distance between their quartiles."""

    median: float
    spread: float

    def __str__(self) -> str:
        return f"{float(f'{self.median * 1e3:.3g}'):g} ± {self.spread / self.median:.0%}"


def timed(action: Callable[[], object], per: int = 1, seconds: float = 0.5) -> Timing:
    """Repeat an action for about `seconds`, and at least five times after a first that is not counted."""
    action()
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    low, median, high = statistics.quantiles(times)
    return Timing(median / per, (high - low) / 2 / per)


def alone(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    """Call the function in a new process, and return its result and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _with_peak(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    return function(*arguments), peak_megabytes()
