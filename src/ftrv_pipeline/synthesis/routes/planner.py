"""The route planner: a tour, then splits of it, then the walks themselves, then exact values."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.synthesis.routes.assembly import assemble
from ftrv_pipeline.synthesis.routes.budget import Budget, plan_budget
from ftrv_pipeline.synthesis.routes.costs import agents_needed, urgencies
from ftrv_pipeline.synthesis.routes.first_routes import Outline, outline
from ftrv_pipeline.synthesis.routes.route_set import Group, RouteSet
from ftrv_pipeline.synthesis.routes.stop_graph import StopGraph, build_stop_graph, nearest
from ftrv_pipeline.synthesis.routes.tours.revisits import in_laps
from ftrv_pipeline.synthesis.routes.tours.splits import Split, SplitSearch
from ftrv_pipeline.synthesis.routes.tours.territories import Demand
from ftrv_pipeline.synthesis.routes.tours.tsp import solve_tour
from ftrv_pipeline.synthesis.routes.walks.annealing import Landscape
from ftrv_pipeline.synthesis.routes.walks.encoding import Draft, evenly_spaced, one_lap
from ftrv_pipeline.synthesis.routes.walks.memory import padded
from ftrv_pipeline.synthesis.routes.walks.pool import Priced, WalkSearch

MAX_PLANS = 8
_ALL_ARE_STOPS = 100
_ALL_ARE_STOPS_WITH_CAP = 1500
"""Up to this many vertices, the walks are searched vertex by vertex, and not only from target to target."""
_MAX_RULES = 250_000
"""Of all plans after the first, which bounds the time and memory of their exact evaluation."""
_STARTS = 4
_DRAWS_OF_LAPS = 30


def plan_routes(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[RouteSet]:
    """Good plans of different shapes: those that fit the memory cap, best first, then those that do not.

    `effort` multiplies the work. Once `should_stop` returns True, the best so far is returned. The list is
    empty if no plan with a finite value was found.
    """
    first = outline(problem)
    if first is None:
        return []
    limit = _ALL_ARE_STOPS if problem.agents.caps is None else _ALL_ARE_STOPS_WITH_CAP
    named_in_walks = np.isin(
        [problem.graph.index[group.walk[0]] for group in first.groups], first.named
    ).all()
    stops = [*first.named, *(first.others if len(first.named) + len(first.others) <= limit else [])]
    stop_graph = build_stop_graph(problem.graph, stops, should_stop) if named_in_walks else None
    finalists: list[Sequence[Group]] = [first.groups]
    if stop_graph is not None and not should_stop():
        drafts = _Planner(problem, first, stop_graph, rng, effort, should_stop).finalists()
        finalists = [
            [Group(stop_graph.vertices(walk), offsets, agents) for walk, agents, offsets in draft]
            for draft in drafts
        ]
    plans: list[RouteSet] = []
    rules = 0
    for groups in finalists:
        rules += sum(len(group.walk) * len(group.agents) for group in groups)
        if plans and (rules > _MAX_RULES or should_stop()):
            break
        plan = assemble(problem, groups)
        if math.isfinite(plan.value):
            plans.append(plan)
    return sorted(plans, key=_rank)


def _rank(plan: RouteSet) -> tuple[bool, float, int, int]:
    """Of plans with one value, prefer the one that gives up the fewest targets, then the least memory."""
    served = sum(len(group.targets) for group in plan.groups)
    return not plan.fits, plan.value, -served, max(team.memory for team in plan.strategy.teams)


class _Planner:
    """The stages of one search."""

    def __init__(
        self,
        problem: Problem,
        first: Outline,
        stop_graph: StopGraph,
        rng: np.random.Generator,
        effort: float,
        should_stop: Callable[[], bool],
    ) -> None:
        self._agents, self._first, self._stop_graph = problem.agents, first, stop_graph
        self._rng, self._should_stop = rng, should_stop
        self._needed = agents_needed(first.costs)
        self._urgency: Floats = urgencies(first.costs, first.length / problem.agents.count)
        alike = bool(self._urgency.min() == 1 and not first.costs.averaged.any())
        mean_leg = first.length / sum(len(group.walk) for group in first.groups)
        stops = len(stop_graph.stops)
        self._budget: Budget = plan_budget(stops, problem.agents.count, mean_leg, alike, effort)
        favourites = np.repeat(np.arange(len(first.named)), np.ceil(8 * self._urgency).astype(int))
        self._landscape = Landscape(
            stop_graph.legs, first.costs, self._needed, favourites, np.zeros(0, np.int64)
        )

    def finalists(self) -> list[Draft]:
        """Up to MAX_PLANS drafts, the most promising first."""
        splits = self._splits()
        free = WalkSearch(self._stop_graph, self._landscape, self._rng, self._should_stop)
        plain = sorted((free.price(self._draft(*split[:2])) for split in splits), key=lambda one: one[:2])
        coarsest = min(plain, key=lambda one: len(one.draft))
        finest = max(plain, key=lambda one: len(one.draft))
        starts = [*plain[: _STARTS - 1], coarsest, finest]
        if self._urgency.min() < 1:
            starts += self._repeats(free, splits)
        starts = _distinct(sorted(starts, key=lambda one: one[:2]))
        caps = self._agents.caps
        work = self._budget.walks if caps is None else self._budget.walks // 2
        free.run([one.draft for one in starts], work)
        ranked = _distinct(sorted([*plain, *free.ranked()], key=lambda one: one[:2]), by_shape=True)
        if caps is None:
            ranked[0] = self._leaner(ranked[0], _passes(plain[0].draft), work // 6)
        fitting = [] if caps is None else self._within(caps, _distinct([*ranked[:3], *starts]), work)
        most_split = max(ranked, key=lambda one: len(one.draft))
        chosen = _distinct([*fitting[:1], ranked[0], coarsest, most_split, *fitting[1:3], *ranked])
        return [one.draft for one in chosen[:MAX_PLANS]]

    def _splits(self) -> list[Split]:
        """The best split that was found for each number of tours, best first."""
        ticks, named = self._stop_graph.legs.ticks, self._first.named
        number = {self._stop_graph.graph.vertices[vertex]: stop for stop, vertex in enumerate(named)}
        tours = []
        for group in self._first.groups:
            tour = np.array([number[vertex] for vertex in dict.fromkeys(group.walk) if vertex in number])
            iterations, seed = self._budget.solver * len(tour) // len(named), int(self._rng.integers(2**31))
            tours.append(solve_tour(ticks, tour, iterations, seed, self._should_stop))
        targets: Ints = np.sort(np.concatenate(tours))
        near = self._stop_graph.legs.near
        if len(targets) < len(ticks):
            ticks = np.ascontiguousarray(ticks[np.ix_(targets, targets)])
            near = nearest(ticks)
        demand = Demand(
            ticks, near, self._urgency[targets], self._needed[targets], self._first.costs.faults + 1
        )
        search = SplitSearch(demand, self._rng, self._should_stop)
        counts = tuple(len(group.agents) for group in self._first.groups)
        search.run(
            Split(tuple(np.searchsorted(targets, tour) for tour in tours), counts), self._budget.splits
        )
        return [
            split._replace(tours=tuple(targets[tour] for tour in split.tours)) for split in search.ranked()
        ]

    def _draft(self, tours: Sequence[Ints], counts: Sequence[int]) -> Draft:
        walks = [one_lap(self._stop_graph.with_passed_stops(tour)) for tour in tours]
        return evenly_spaced(self._stop_graph, walks, counts)

    def _repeats(self, search: WalkSearch, splits: Sequence[Split]) -> list[Priced]:
        """The best of some random ways to visit the urgent stops of a split more often."""
        found = []
        for split in [*splits[:2], min(splits, key=lambda split: len(split.tours))]:
            tours, best = list(split.tours), search.price(self._draft(*split[:2]))
            for draw in range(_DRAWS_OF_LAPS):
                if self._should_stop():
                    break
                number, trial = draw % len(tours), list(tours)
                tour = in_laps(split.tours[number], self._urgency, self._rng)
                moves = tour != np.roll(tour, 1)
                trial[number] = tour[moves] if moves.any() else tour[:1]
                priced = search.price(self._draft(trial, split.agents))
                if priced[:2] < best[:2]:
                    tours, best = trial, priced
            found.append(best)
        return found

    def _leaner(self, best: Priced, least: int, work: int) -> Priced:
        """A draft that is no worse and needs less memory, but no less than `least`, if one is found."""
        for _ in range(2):
            if _passes(best.draft) <= least:
                break
            cap = (least + _passes(best.draft)) // 2
            found = self._within([cap] * self._agents.count, [best], work)
            if found and found[0].value <= best.value:
                best = found[0]
            else:
                least = cap + 1
        return best

    def _within(self, caps: Sequence[int], starts: Sequence[Priced], work: int) -> list[Priced]:
        """The best drafts within the caps that come of these starts."""
        landscape = self._landscape._replace(caps=np.array(caps))
        search = WalkSearch(self._stop_graph, landscape, self._rng, self._should_stop)
        drafts = []
        for start in starts:
            drafts.append(start.draft)
            if len(caps) == 1 and len({self._stop_graph.length(route.walk) for route in start.draft}) > 1:
                drafts[-1] = padded(self._stop_graph, start.draft) or start.draft
        search.run(drafts, work)
        return search.ranked()


def _passes(draft: Draft) -> int:
    """The most times that one walk passes one stop."""
    return max(int(np.bincount(route.walk).max()) for route in draft)


def _distinct(drafts: Sequence[Priced], by_shape: bool = False) -> list[Priced]:
    """The first of each shape, cost and number of vertices served, or of each shape."""
    first: dict[object, Priced] = {}
    for one in drafts:
        first.setdefault(one.shape if by_shape else (one.shape, one.value, one.served), one)
    return list(first.values())
