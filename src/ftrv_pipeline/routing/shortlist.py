"""The shortlist of route sets that have been evaluated exactly, which is slower than estimating them."""

import math
from collections.abc import Callable, Iterable, Sequence

from ftrv_pipeline.jit.compiling import clock
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.route_set import Route, RouteSet

MAX_ROUTE_SETS = 8
_MAX_RULES = 250_000
"""The finalists have at most this many rules together, which bounds the cost of their exact evaluation."""
_RULE_SECONDS, _VERTEX_SECONDS, _SET_SECONDS = 4e-6, 8e-6, 2e-3
"""`assemble` takes these reference seconds for each rule, for each vertex of a walk, and for each call."""
_GRACE_SECONDS = 0.6
"""A time limit may be passed by this much, so that a plan of ordinary size needs no time set aside."""


def assembly_seconds(routes: Sequence[Route]) -> float:
    """Return the reference seconds that it takes to evaluate these routes exactly."""
    vertices = sum(len(route.walk) for route in routes)
    return _SET_SECONDS + _VERTEX_SECONDS * vertices + _RULE_SECONDS * _rules(routes)


class Shortlist:
    """The best route sets so far. Each new best within the memory cap goes to `offer`."""

    def __init__(self, problem: Problem, offer: Callable[[RouteSet], None]) -> None:
        self._problem, self._offer = problem, offer
        self._best: RouteSet | None = None
        self._known: dict[tuple[Route, ...], RouteSet] = {}
        self._pace = 1.0
        """The seconds that this machine last took for one reference second."""

    @property
    def value(self) -> float:
        """The lowest value within the memory cap."""
        return self._best.value if self._best and self._best.fits else math.inf

    def add(self, routes: Sequence[Route]) -> RouteSet | None:
        """Evaluate the routes, and return them as a route set unless their value is infinite."""
        if (found := self._known.get(key := tuple(routes))) is None:
            began = clock()
            found = assemble(self._problem, routes)
            self._pace = (clock() - began) / assembly_seconds(routes)
            # Only the latest and the best are remembered, since a large strategy takes much memory.
            self._known = {key: found, **{old: one for old, one in self._known.items() if one is self._best}}
        if not math.isfinite(found.value):
            return None
        if self._best is None or _rank(found) < _rank(self._best):
            self._best = found
            if found.fits:
                self._offer(found)
        return found

    def seconds_to_finish(self, routes: Sequence[Route]) -> float:
        """Return the time on this machine to evaluate such routes twice: here, and at the end of the job."""
        return max(0.0, 2 * self._pace * assembly_seconds(routes) - _GRACE_SECONDS)

    def ranked(
        self, finalists: Iterable[Sequence[Route]] = (), should_stop: Callable[[], bool] = lambda: False
    ) -> list[RouteSet]:
        """Return the finalists and the best set so far, in order. After a stop, only one is evaluated."""
        found: list[RouteSet] = []
        rules = 0
        for routes in finalists:
            rules += _rules(routes)
            if found and (rules > _MAX_RULES or should_stop()):
                break
            found += filter(None, [self.add(routes)])
        if self._best and all(_rank(self._best) < _rank(one) for one in found):
            found.append(self._best)
        return sorted(found, key=_rank)[:MAX_ROUTE_SETS]


def _rules(routes: Sequence[Route]) -> int:
    return sum(len(route.walk) * len(route.agents) for route in routes)


def _rank(routes: RouteSet) -> tuple[bool, float, int, int]:
    """Of sets with one value, prefer the one that gives up the fewest targets, then the least memory."""
    served = sum(len(route.targets) for route in routes.routes)
    return not routes.fits, routes.value, -served, max(team.memory for team in routes.strategy.teams)
