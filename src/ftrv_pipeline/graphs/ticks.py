"""Rounding travel times up to whole ticks, and choosing the tick.

The automatic tick is 1 if all times are small whole numbers. Otherwise it is the coarsest number of two
significant digits at which rounding adds at most 5% to each of three sums: all edges; the backbone, a short
tree that joins the targets; and the backbone without its long bridges, which agents who split a site between
them never cross. Routes prefer short edges, which lose most by rounding, so the total alone would promise
too much on a map with long edges. With dwell there is a fourth sum: the backbone and the dwells together.
"""

import heapq
import math
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.limits import MAX_EDGE_TICKS
from ftrv_pipeline.graphs.raw_map import Edge

MAX_LOSS = 0.05
SMALL_TIME = 30
"""Whole times up to this are kept exact. Above it, a coarser tick saves more than its rounding costs."""
_BRIDGE = 10
"""An edge of so many typical ones joins parts of a site, and would hide what rounding costs within them."""
_NEGLIGIBLE = 1e-3
"""An edge under this share of the mean joins two names of one spot, and is not typical."""
_SLACK = 1e-9
"""A time that is over a whole number of ticks by floating-point error alone gains no tick."""
_SHORTEST = 1e-12

Timed = TypeVar("Timed", Edge, str)


def whole_ticks(times: Mapping[Timed, float], tick: float) -> dict[Timed, int]:
    """The ticks of each edge, or of the dwell at each target: ceil(time / tick), and at least one."""
    for key, time in times.items():
        if not time / tick <= MAX_EDGE_TICKS:
            what = f"dwell at {key!r}" if isinstance(key, str) else f"edge from {key[0]!r} to {key[1]!r}"
            remedy = "lower graph.dwell" if isinstance(key, str) else "graph.speed, or correct its length"
            raise TooLargeError(
                f"The {what} takes {time:g}, which at a tick of {tick:g} is over the limit of"
                f" {MAX_EDGE_TICKS:,} ticks. Raise graph.tick or {remedy}."
            )
    return dict(zip(times, map(int, _ticks(_array(times.values()), tick)), strict=True))


def rounding_loss(times: Collection[float], tick: float) -> float:
    """The time that rounding adds to these edges, as a share of their time; 0 if they take none."""
    return _loss(_array(times), tick)


def choose_tick(
    times: Mapping[Edge, float], targets: Collection[str], dwells: Collection[float] = ()
) -> float:
    """The automatic tick for a strongly connected map, at whose targets visits take the given times."""
    every, visits = _array(times.values()), _array(dwells)
    rounded = np.concatenate([every, visits])
    if every.max(initial=0) <= SMALL_TIME and np.allclose(rounded, rounded.round(), rtol=_SLACK, atol=0):
        return 1.0
    if every.sum() <= _SHORTEST:
        every = rounded
    backbone = _array([times[edge] for edge in _backbone(times, targets)])
    if backbone.sum() <= _SHORTEST:
        backbone = every
    typical = np.median(backbone[backbone >= _NEGLIGIBLE * backbone.mean()])
    sums = (backbone[backbone <= _BRIDGE * typical], backbone, every, np.concatenate([backbone, visits]))
    candidates = _round_numbers(below=(1 + MAX_LOSS) * max(min(edges.mean() for edges in sums), _SHORTEST))
    for tick in candidates:
        if all(_loss(edges, tick) <= MAX_LOSS for edges in sums):
            break
    counts = _ticks(rounded, tick)
    for finer in candidates:  # A finer tick that gives the same counts loses less, at no cost.
        if not np.array_equal(_ticks(rounded, finer), counts):
            break
        tick = finer
    return tick


def _array(times: Collection[float]) -> Floats:
    return np.fromiter(times, dtype=np.float64, count=len(times))


def _ticks(times: Floats, tick: float) -> Floats:
    return np.maximum(np.ceil(times / tick - _SLACK), 1.0)


def _loss(times: Floats, tick: float) -> float:
    total = float(times.sum())
    return max(float(_ticks(times, tick).sum()) * tick / total - 1, 0.0) if total > _SHORTEST else 0.0


def _round_numbers(*, below: float) -> Iterator[float]:
    """The numbers of two significant digits, downwards."""
    for exponent in range(math.floor(math.log10(below)) - 1, -16, -1):
        numbers = (float(f"{digits}e{exponent}") for digits in range(99, 9, -1))
        yield from (number for number in numbers if number <= below)


def _backbone(times: Mapping[Edge, float], targets: Collection[str]) -> list[Edge]:
    """Join the targets, always by the shortest way from the tree so far to a target outside it."""
    leaving: dict[str, list[tuple[str, float]]] = {}
    for (tail, head), time in times.items():
        leaving.setdefault(tail, []).append((head, time))
    root = next(iter(targets))
    missing = set(targets) - {root}
    distance = {root: 0.0}
    came_from: dict[str, str] = {}
    tree: list[Edge] = []
    queue = [(0.0, root)]
    while queue and missing:
        reached, vertex = heapq.heappop(queue)
        if reached > distance[vertex]:
            continue
        if vertex in missing:
            missing.remove(vertex)
            while vertex in came_from:
                distance[vertex] = 0.0
                heapq.heappush(queue, (0.0, vertex))
                tree.append((came_from[vertex], vertex))
                vertex = came_from.pop(vertex)
            continue
        for head, time in leaving.get(vertex, ()):
            if reached + time < distance.get(head, math.inf):
                distance[head], came_from[head] = reached + time, vertex
                heapq.heappush(queue, (reached + time, head))
    return tree
