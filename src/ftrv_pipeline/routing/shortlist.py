"""The route sets that have their exact value."""

import math
from collections.abc import Callable, Iterable, Sequence

from ftrv_pipeline.jit.compiling import clock
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.route_set import Group, RouteSet

MAX_ROUTE_SETS = 8
_MAX_RULES = 250_000
"""Of all finalists after the first, which bounds the time and memory of their exact evaluation."""
_RULE_SECONDS, _VERTEX_SECONDS, _SET_SECONDS = 4e-6, 8e-6, 2e-3
"""Reference seconds that `assemble` takes for each rule, for each vertex of a walk, and besides."""
_GRACE_SECONDS = 0.6
"""A time limit may be passed by this much, so that none is held back for a plan of ordinary size."""


def assembly_seconds(groups: Sequence[Group]) -> float:
    """The reference seconds that it takes to give these groups their exact value."""
    vertices = sum(len(group.walk) for group in groups)
    return _SET_SECONDS + _VERTEX_SECONDS * vertices + _RULE_SECONDS * _rules(groups)


class Shortlist:
    """Hands each route set to `offer` that fits the memory cap and ranks above all before it."""

    def __init__(self, problem: Problem, offer: Callable[[RouteSet], None]) -> None:
        self._problem, self._offer = problem, offer
        self._best: RouteSet | None = None
        self._known: dict[tuple[Group, ...], RouteSet] = {}
        self._pace = 1.0

    @property
    def value(self) -> float:
        """The lowest within the memory cap."""
        return self._best.value if self._best and self._best.fits else math.inf

    def add(self, groups: Sequence[Group]) -> RouteSet | None:
        """The groups with their exact value, unless that is infinite."""
        if (found := self._known.get(key := tuple(groups))) is None:
            began = clock()
            found = assemble(self._problem, groups)
            self._pace = (clock() - began) / assembly_seconds(groups)
            self._known = {key: found, **{old: one for old, one in self._known.items() if one is self._best}}
        if not math.isfinite(found.value):
            return None
        if self._best is None or _rank(found) < _rank(self._best):
            self._best = found
            if found.fits:
                self._offer(found)
        return found

    def seconds_to_finish(self, groups: Sequence[Group]) -> float:
        """The time on this machine to assemble such groups, and as much again for the job's evaluation."""
        return max(0.0, 2 * self._pace * assembly_seconds(groups) - _GRACE_SECONDS)

    def ranked(
        self, finalists: Iterable[Sequence[Group]] = (), should_stop: Callable[[], bool] = lambda: False
    ) -> list[RouteSet]:
        """The finalists and the best of all, in order. After a stop, only the first finalist is added."""
        found: list[RouteSet] = []
        rules = 0
        for groups in finalists:
            rules += _rules(groups)
            if found and (rules > _MAX_RULES or should_stop()):
                break
            found += filter(None, [self.add(groups)])
        if self._best and all(_rank(self._best) < _rank(one) for one in found):
            found.append(self._best)
        return sorted(found, key=_rank)[:MAX_ROUTE_SETS]


def _rules(groups: Sequence[Group]) -> int:
    return sum(len(group.walk) * len(group.agents) for group in groups)


def _rank(routes: RouteSet) -> tuple[bool, float, int, int]:
    """Of sets with one value, prefer the one that gives up the fewest targets, then the least memory."""
    served = sum(len(group.targets) for group in routes.groups)
    return not routes.fits, routes.value, -served, max(team.memory for team in routes.strategy.teams)
