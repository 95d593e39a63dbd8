"""One round of the route search, which splits the targets into tours and then anneals the walks.

The search keeps estimated route sets in two pools, the best of each *shape*, which is the number of agents on
each route. The *free* pool ignores the memory cap. If there is a cap, the *capped* pool keeps it. If there is
none, a round ends with a search for routes of the same value that need less memory.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import agents_needed
from ftrv_pipeline.routing.first_routes import FirstRoutes
from ftrv_pipeline.routing.rounds import RoundWork
from ftrv_pipeline.routing.route_set import Route
from ftrv_pipeline.routing.shortlist import MAX_ROUTE_SETS
from ftrv_pipeline.routing.stop_graph import StopGraph, nearest
from ftrv_pipeline.routing.tours.annealing import Demand
from ftrv_pipeline.routing.tours.revisits import in_laps
from ftrv_pipeline.routing.tours.splits import Split, SplitSearch
from ftrv_pipeline.routing.walks.annealing import WalkProblem
from ftrv_pipeline.routing.walks.edits import edit_choices
from ftrv_pipeline.routing.walks.encoding import StopRoutes, evenly_spaced, on_graph, one_lap
from ftrv_pipeline.routing.walks.padding import padded
from ftrv_pipeline.routing.walks.pool import (
    HASTY,
    PATIENT,
    RouteEstimate,
    WalkSearch,
    best_first,
    python_seconds,
)

_BEST_STARTS = 3
"""This many of the best route sets are annealed, beside those with the fewest and the most tours."""
_DRAWS_OF_LAPS = 30
"""So many random ways to repeat the urgent stops are tried for a split. Annealing does the rest better."""
_MEMORY_TRIES, _MEMORY_SHARE = 2, 1 / 6
"""The search for less memory bisects this many times, and each try gets this share of the walks' budget."""
_OUT_OF_REACH = 0.8
"""No search shrinks the gaps of a briefly annealed split to this share, since it gains only a few percent."""
_TIE = 1e-9
"""An estimate this close to an exact value is no better."""


class Stages:
    """The state of the route search. Each round goes on from the best that the earlier ones found."""

    def __init__(
        self,
        problem: Problem,
        first: FirstRoutes,
        stop_graph: StopGraph,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._agents, self._first, self._stop_graph = problem.agents, first, stop_graph
        self._rng, self._budget = rng, budget
        needed = agents_needed(first.costs)
        self._walk_problem = WalkProblem(stop_graph.legs, first.costs, needed, edit_choices(first.urgency))
        self._free = WalkSearch(stop_graph, self._walk_problem, rng, budget)
        self._capped = None if self._agents.caps is None else self._within(self._agents.caps)

        # The split search numbers only the targets that the first routes visit. The others are given up.
        number = {problem.graph.vertices[vertex]: stop for stop, vertex in enumerate(first.named)}
        tours = [
            np.array([number[v] for v in dict.fromkeys(route.walk) if v in number]) for route in first.routes
        ]
        self._targets: Ints = np.sort(np.concatenate(tours))
        ticks, near, dwell = stop_graph.legs.ticks, stop_graph.legs.near, stop_graph.dwell[self._targets]
        if len(self._targets) < len(ticks):
            ticks = np.ascontiguousarray(ticks[np.ix_(self._targets, self._targets)])
            near = nearest(ticks, dwell)
        demand = Demand(
            ticks, near, first.urgency[self._targets], needed[self._targets], first.costs.faults + 1
        )
        counts = tuple(len(route.agents) for route in first.routes)
        start = Split(tuple(np.searchsorted(self._targets, tour) for tour in tours), counts)
        self._splits = SplitSearch(demand, start, rng, budget, dwell=float(dwell.mean()))
        self._of_splits = [self._free.keep(self._spaced(tours, counts))]
        self._least_memory: RouteEstimate | None = None

    def run(self, work: RoundWork) -> None:
        """Make one round."""
        self._budget.begin(work.splits)
        self._splits.run(work.splits)
        if self._budget.should_stop():
            return
        splits = self._ranked_splits()
        self._of_splits = best_first(self._free.keep(self._spaced(*split[:2])) for split in splits)
        starts = [*self._free.ranked()[:_BEST_STARTS], *_extremes(self._of_splits)]
        self._budget.begin(work.walks)
        if self._first.urgency.min() < 1:
            starts += self._repeats(splits)
        starts, patience = _distinct(best_first(starts)), HASTY if self._first.alike else PATIENT
        seconds = work.walks / 2 if self._capped else work.walks
        self._free.run([one.routes for one in starts], seconds, patience)
        if self._budget.should_stop():
            return
        if self._capped:
            starts = _distinct([*self._capped.ranked()[:1], *self._free.ranked()[:_BEST_STARTS], *starts])
            self._capped.run([self._aligned(one.routes) for one in starts], seconds, PATIENT)
        else:
            self._least_memory = self._with_less_memory(self._free.ranked()[0], seconds * _MEMORY_SHARE)

    def on_plateau(self) -> bool:
        """Return whether even much shorter gaps would leave the value as it is.

        That is so when a deadline is far out of reach. Among unequal targets the answer is always no, since a
        search may gain by giving some of them up.
        """
        best, costs = self._free.ranked()[0], self._first.costs
        shrunk = self._walk_problem._replace(costs=costs._replace(step=costs.step / _OUT_OF_REACH))
        search = WalkSearch(self._stop_graph, shrunk, self._rng, self._budget)
        return self._first.alike and search.estimate(best.routes).value >= best.value

    def cap_is_met(self) -> bool:
        """Return whether the memory cap, if there is one, now costs nothing."""
        return any(one.value <= self._free.ranked()[0].value for one in (self._capped or self._free).ranked())

    def better_than(self, value: float) -> list[Route] | None:
        """Return the best routes so far if their estimate is below `value`. The search is not affected."""
        found = self._capped.ranked() if self._capped else []
        if not found:
            found = self._free.ranked()[:1]
            found += [self._free.estimate(self._spaced(*split[:2])) for split in self._ranked_splits()[:1]]
        best = best_first(found)[0]
        return (
            on_graph(self._stop_graph, best.routes)
            if best.value < value * (1 - math.copysign(_TIE, value))
            else None
        )

    def finalists(self) -> Iterator[list[Route]]:
        """Return route sets that share the agents out in different ways, the most promising first."""
        ranked, fitting = self._free.ranked(), self._capped.ranked() if self._capped else []
        ranked[0] = self._least_memory or ranked[0]
        fewest_routes, most_routes = _extremes(self._of_splits)[0], _extremes(ranked)[1]
        chosen = _distinct(
            [*fitting[:1], ranked[0], fewest_routes, most_routes, *fitting[1:_BEST_STARTS], *ranked]
        )
        return (on_graph(self._stop_graph, one.routes) for one in chosen[:MAX_ROUTE_SETS])

    def _ranked_splits(self) -> list[Split]:
        """Return the splits, the best first, with their targets numbered as stops."""
        ranked = self._splits.ranked()
        return [split._replace(tours=tuple(self._targets[tour] for tour in split.tours)) for split in ranked]

    def _spaced(self, tours: Sequence[Ints], counts: Sequence[int]) -> StopRoutes:
        """Return the tours as routes, each with its count of agents evenly spaced."""
        walks = [one_lap(self._stop_graph.with_passed_stops(tour)) for tour in tours]
        return evenly_spaced(self._stop_graph, walks, counts)

    def _repeats(self, splits: Sequence[Split]) -> Iterator[RouteEstimate]:
        """Yield, for a few splits, the best of some random ways to visit their urgent stops more often."""
        for split in [*splits[:2], min(splits, key=lambda split: len(split.tours))]:
            tours, best = list(split.tours), self._free.estimate(self._spaced(*split[:2]))
            for draw in range(_DRAWS_OF_LAPS):
                if self._budget.should_stop():
                    return
                number, trial = draw % len(tours), list(tours)
                tour = in_laps(split.tours[number], self._first.urgency, self._rng)
                moves = tour != np.roll(tour, 1)
                trial[number] = tour[moves] if moves.any() else tour[:1]
                estimate = self._free.estimate(self._spaced(trial, split.agents))
                self._budget.spend(python_seconds(estimate.routes))
                if estimate[:2] < best[:2]:
                    tours, best = trial, estimate
            yield best

    def _with_less_memory(self, best: RouteEstimate, seconds: float) -> RouteEstimate:
        """Return routes that are no worse and need less memory, if a bisection on the cap finds any."""
        least = _passes(self._of_splits[0].routes)
        for _ in range(_MEMORY_TRIES):
            if _passes(best.routes) <= least:
                break
            cap = (least + _passes(best.routes)) // 2
            search = self._within([cap] * self._agents.count)
            search.run([best.routes], seconds, PATIENT)
            if (found := search.ranked()) and found[0].value <= best.value:
                best = found[0]
            else:
                least = cap + 1
        return best

    def _within(self, caps: Sequence[int]) -> WalkSearch:
        """Return an empty pool for routes that keep these memory caps."""
        capped = self._walk_problem._replace(caps=np.array(caps))
        return WalkSearch(self._stop_graph, capped, self._rng, self._budget)

    def _aligned(self, routes: StopRoutes) -> StopRoutes:
        """Return the routes, padded to one length per agent if the agents share their memory."""
        unequal = len({self._stop_graph.length(route.walk) for route in routes}) > 1
        return (self._agents.coordinated and unequal and padded(self._stop_graph, routes)) or routes


def _extremes(route_sets: Sequence[RouteEstimate]) -> tuple[RouteEstimate, RouteEstimate]:
    """Return the first route set with the fewest routes, and the first with the most."""
    return min(route_sets, key=lambda one: len(one.routes)), max(route_sets, key=lambda one: len(one.routes))


def _passes(routes: StopRoutes) -> int:
    """Return the most times that one walk passes one stop."""
    return max(int(np.bincount(route.walk).max()) for route in routes)


def _distinct(route_sets: Sequence[RouteEstimate]) -> list[RouteEstimate]:
    """Return the first route set of each shape, value and number of vertices served."""
    first: dict[object, RouteEstimate] = {}
    for one in route_sets:
        first.setdefault((one.shape, one.value, one.served), one)
    return list(first.values())
