"""The pool of the best route sets, and the runs of annealing that improve it.

The *shape* of a route set is how many agents each of its routes has. The pool keeps the best of each shape.
Each start is annealed several times, and those that stop gaining are given up.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.rounds import HEADWAY
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.annealing import WORK_SECONDS, RunSettings, WalkProblem, anneal
from ftrv_pipeline.routing.walks.encoding import StopRoutes, to_arrays, to_routes

_ROUTE_SECONDS, _STOP_SECONDS = 1.5e-4, 1.5e-6
"""Building and estimating routes takes these reference seconds for each route, and for each stop."""
_CHUNK_SECONDS = 0.05
"""The kernel returns this often, so that a request to stop is noticed."""
_RUNS, _EVEN_RUNS = 21, 14
"""A budget is cut into so many runs, of which the first so many go to the starts in turn. A start that has
just failed to gain then begins again from its original routes."""
_FAVOURED = 3
"""The other runs go on from so many of the best starts, and two in three from the very best."""
_HOT = (0.12, 0.8)
"""A run's first temperature is drawn from this range, and divided by the number of stops. The cost is a
logarithm, so a temperature is the share by which a typical accepted step is worse."""
_COOLING = 20
"""A run ends so many times colder than it began."""
_STEP_COST = 0.002
"""Each step of a walk costs this, over the number of stops. It keeps the walks from growing for nothing."""
_MEMORY_WEIGHT = 0.5
"""Memory past the cap costs up to this, which is more than a cap usually adds to the value's logarithm."""
_GROWTH, _SPARE_STOPS = 2, 50
"""In one run a walk can grow to twice all walks together, plus a round trip to each of up to 50 stops."""


class Patience(NamedTuple):
    """The runs in a row with no gain after which the best start, and any other, is given up."""

    best: int
    other: int


HASTY, PATIENT = Patience(3, 1), Patience(7, 3)
"""Among equal targets the splits are seldom beaten. Elsewhere gains come far apart."""


class RouteEstimate(NamedTuple):
    """A route set with its estimated value, and the smoothed value that breaks ties."""

    value: float
    smooth: float
    routes: StopRoutes
    served: int
    """How many of the objective's vertices it visits."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of agents on its routes, in rising order."""
        return tuple(sorted(len(route.agents) for route in self.routes))


def best_first(route_sets: Iterable[RouteEstimate]) -> list[RouteEstimate]:
    """Sort by the value, and then by the smoothed value."""
    return sorted(route_sets, key=lambda estimate: estimate[:2])


def python_seconds(routes: StopRoutes) -> float:
    """Return the reference seconds that it takes to build and estimate these routes."""
    return sum(_ROUTE_SECONDS + _STOP_SECONDS * len(route.walk) for route in routes)


@dataclass
class _Start:
    """A start, and the best that its runs have made of it. Its cost is infinite while it is past the caps."""

    original: StopRoutes
    routes: StopRoutes
    cost: tuple[float, float] = (math.inf, math.inf)
    runs: int = 0
    idle: int = 0
    """The runs since it last gained."""


class WalkSearch:
    """The pool of the best route set of each shape that keeps the memory caps of the problem."""

    def __init__(
        self, stop_graph: StopGraph, problem: WalkProblem, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._stop_graph, self._walk_problem, self._rng, self._budget = stop_graph, problem, rng, budget
        self._best: dict[tuple[int, ...], RouteEstimate] = {}

    def ranked(self) -> list[RouteEstimate]:
        """Return the best route set of each shape, the best of all first."""
        return best_first(self._best.values())

    def keep(self, routes: StopRoutes) -> RouteEstimate:
        """Estimate routes that keep the caps, and add them to the pool if they are their shape's best."""
        found = self.estimate(routes)
        if found.shape not in self._best or found[:2] < self._best[found.shape][:2]:
            self._best[found.shape] = found
        self._budget.spend(python_seconds(routes))
        return found

    def estimate(self, routes: StopRoutes) -> RouteEstimate:
        """Return the estimate of the routes, whatever memory they need."""
        free = self._walk_problem._replace(caps=np.zeros(0, dtype=np.int64))
        end = anneal(free, to_arrays(self._stop_graph, routes), RunSettings())
        served = np.count_nonzero(np.unique(np.concatenate([one.walk for one in routes])) < len(free.needed))
        return RouteEstimate(float(f"{end.last_value:.12g}"), end.last_smooth, routes, int(served))

    def run(self, route_sets: Sequence[StopRoutes], seconds: float, patience: Patience) -> None:
        """Anneal each start again and again, until `seconds` are spent or all have stopped gaining."""
        starts = [_Start(routes, routes) for routes in route_sets]
        for start in starts:
            self._advance(start, start.original, 0.0)
            start.runs = start.idle = 0
        for run in range(_RUNS):
            starts.sort(key=lambda start: start.cost)
            live = [
                one for one in starts if one.idle < (patience.best if one is starts[0] else patience.other)
            ]
            if not live:
                return
            if run < _EVEN_RUNS:
                start = min(live, key=lambda start: start.runs)
                self._advance(start, start.original if start.idle else start.routes, seconds / _RUNS)
            else:
                start = live[int(self._rng.random() ** 3 * min(len(live), _FAVOURED))]
                self._advance(start, start.routes, seconds / _RUNS)

    def _advance(self, start: _Start, routes: StopRoutes, seconds: float) -> None:
        """Make one run from `routes`, and note for the start whether it has gained."""
        if self._budget.should_stop():
            return
        found = self._anneal(routes, seconds)
        start.runs += 1
        # No start is given up while the pool has nothing within the caps.
        start.idle += bool(self._best)
        if found and found[:2] < start.cost:
            if beats(found.value, start.cost[0], HEADWAY) or beats(found.smooth, start.cost[1], HEADWAY):
                start.idle = 0
            start.routes, start.cost = found.routes, found[:2]

    def _anneal(self, routes: StopRoutes, seconds: float) -> RouteEstimate | None:
        """Make one run, and return the best routes within the caps that it met."""
        stop_graph, stops = self._stop_graph, len(self._stop_graph.stops)
        steps = sum(len(route.walk) for route in routes)
        walks = to_arrays(stop_graph, routes, _GROWTH * (steps + min(stops, _SPARE_STOPS) + 4))
        chunks, found = 1 + int(seconds / _CHUNK_SECONDS), []
        hot = math.exp(self._rng.uniform(*np.log(_HOT))) / stops
        work = int(seconds / chunks / WORK_SECONDS)
        for _ in range(chunks):
            cold, seed = hot / _COOLING ** (1 / chunks), int(self._rng.integers(2**31))
            settings = RunSettings(
                work, hot, cold, seed, step_cost=_STEP_COST / stops, memory_weight=_MEMORY_WEIGHT
            )
            end, hot = anneal(self._walk_problem, walks, settings), cold
            if math.isfinite(end.value):
                found.append(self.keep(to_routes(stop_graph, end.best)))
            self._budget.spend(seconds / chunks)
            if self._budget.should_stop():
                break
        return best_first(found)[0] if found else None
