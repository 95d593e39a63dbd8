"""Rounds travel times up to whole ticks, and chooses the length of a tick.

The automatic tick is 1 if all times are small whole numbers. Otherwise it is the coarsest number of two
significant digits at which rounding adds at most 5% to the total time of each of these sets:

- all edges;
- the edges of a Steiner tree, a short tree that joins the targets and so resembles a route;
- that tree without its very long edges, which agents who divide a site among them never cross;
- that tree together with the dwell of the targets.

Routes prefer short edges, which lose most by rounding. So the first set alone would promise too much on a map
that also has long edges.
"""

import heapq
import math
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.limits import MAX_EDGE_TICKS

MAX_LOSS = 0.05
"""The automatic tick adds at most this share to travel times. A finer tick makes planning slower."""
SMALL_TIME = 30
"""Whole times up to this are kept exact. Above it, a coarser tick saves more than its rounding costs."""
_VERY_LONG = 10
"""An edge of so many times the median joins parts of a site, and hides what rounding costs within them."""
_NEGLIGIBLE = 1e-3
"""An edge under this share of the mean joins two names of one position, and is not typical."""
_SLACK = 1e-9
"""A time that is over a whole number of ticks by floating-point error alone gains no tick."""
_SHORTEST = 1e-12
"""A total time up to this counts as no time at all."""

Timed = TypeVar("Timed", Edge, str)


def whole_ticks(times: Mapping[Timed, float], tick: float) -> dict[Timed, int]:
    """Return the ticks of each edge, or of the dwell at each target: ceil(time / tick), and at least one."""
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
    """Return the time that rounding adds to these edges, as a share of their time; 0 if they take none."""
    return _loss(_array(times), tick)


def choose_tick(
    times: Mapping[Edge, float], targets: Collection[str], dwells: Collection[float] = ()
) -> float:
    """Return the automatic tick of a strongly connected map. `dwells` has the time of each inspection."""
    edge_times, dwell_times = _array(times.values()), _array(dwells)
    all_times = np.concatenate([edge_times, dwell_times])
    if edge_times.max(initial=0) <= SMALL_TIME and np.allclose(
        all_times, all_times.round(), rtol=_SLACK, atol=0
    ):
        return 1.0
    if edge_times.sum() <= _SHORTEST:
        edge_times = all_times
    tree = _array([times[edge] for edge in _steiner_tree(times, targets)])
    if tree.sum() <= _SHORTEST:
        tree = edge_times
    typical = np.median(tree[tree >= _NEGLIGIBLE * tree.mean()])
    time_sets = (tree[tree <= _VERY_LONG * typical], tree, edge_times, np.concatenate([tree, dwell_times]))
    candidates = _round_numbers(
        below=(1 + MAX_LOSS) * max(min(edges.mean() for edges in time_sets), _SHORTEST)
    )
    for tick in candidates:
        if all(_loss(edges, tick) <= MAX_LOSS for edges in time_sets):
            break
    counts = _ticks(all_times, tick)
    for finer in candidates:  # A finer tick that gives the same counts loses less, at no cost.
        if not np.array_equal(_ticks(all_times, finer), counts):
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
    """Yield the numbers of two significant digits, downwards."""
    for exponent in range(math.floor(math.log10(below)) - 1, -16, -1):
        numbers = (float(f"{digits}e{exponent}") for digits in range(99, 9, -1))
        yield from (number for number in numbers if number <= below)


def _steiner_tree(times: Mapping[Edge, float], targets: Collection[str]) -> list[Edge]:
    """Join the targets by Takahashi and Matsuyama's heuristic: always add the shortest path to a new target.

    One run of Dijkstra's algorithm does it: the vertices of each added path start again at distance 0. The
    Steiner trees of networkx would not do, since they need an undirected graph.
    """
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
