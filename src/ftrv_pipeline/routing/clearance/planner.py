"""The step from fixed routes that ignore conflicts to routes that have none."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.motion.conflicts import margin_ticks
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.clearance.annealer import Annealer
from ftrv_pipeline.routing.clearance.roads import surroundings
from ftrv_pipeline.routing.clearance.spacings import Candidate, SpacingSearch
from ftrv_pipeline.routing.clearance.timed_routes import TimedRoutes
from ftrv_pipeline.routing.costs import gap_costs, named_vertices, urgencies
from ftrv_pipeline.routing.passes import usual_budget
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.routing.stop_graph import MAX_STOPS
from ftrv_pipeline.strategies.conflicts import keeps_clear
from ftrv_pipeline.strategies.walks import walk_ticks

_WORK_A_SECOND = 45_000_000
"""The annealing does this much work in a reference second."""
_SHARE = 0.6
"""It gets this share of the route planner's budget, so that a job takes less than three times as long."""
_WORK_A_RULE = 2000
"""Merging teams and evaluating them takes this much work for each rule."""
_MOST_FINALISTS = 3
_LONGEST_MARGIN = 2**24
"""No lap that is searched is this long, so a longer margin changes nothing but could overflow."""


def clear_routes(
    problem: Problem,
    plans: Sequence[RouteSet],
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[RouteSet]:
    """Return route sets with no conflict, made from those of `plan_routes` and in their order. There may be
    none.

    Without `agent.clearance` these are the plans as they came.
    """
    clearance = problem.agents.clearance
    if clearance is None or problem.agents.count == 1 or not plans:
        return list(plans)
    clear = usable(problem, plans)
    lowest = min((plan.value for plan in clear if plan.fits), default=math.inf)
    goal = plans[0].value if plans[0].fits else min(plan.value for plan in plans)
    if beats(goal, lowest):
        margin = min(margin_ticks(problem.graph, clearance), _LONGEST_MARGIN)
        found = _anneal(problem, plans, margin, (lowest, goal), rng, effort, should_stop)
        clear += usable(problem, found)
    return sorted(clear, key=lambda plan: (not plan.fits, plan.value))


def usable(problem: Problem, plans: Iterable[RouteSet]) -> list[RouteSet]:
    """Return the plans that have a finite value and are proved free of conflicts."""
    clearance = problem.agents.clearance
    return [plan for plan in plans if math.isfinite(plan.value) and keeps_clear(plan.strategy, clearance)]


def _anneal(
    problem: Problem,
    plans: Sequence[RouteSet],
    margin: int,
    values: tuple[float, float],
    rng: np.random.Generator,
    effort: float,
    should_stop: Callable[[], bool],
) -> list[RouteSet]:
    """Anneal the plans, and return the best few.

    They should beat the first of `values`, and reach the second.
    """
    graph, agents, named = problem.graph, problem.agents, named_vertices(problem.ground)
    walks = [route.walk for plan in plans for route in plan.routes]
    used = np.union1d(named, [graph.index[vertex] for walk in walks for vertex in walk])
    if len(part := surroundings(graph, used)) > MAX_STOPS:
        return []
    lanes = {lane for walk in walks for lane in zip(walk, walk[1:] + walk[:1], strict=True)}
    length = sum(walk_ticks(graph, route.walk) for route in plans[0].routes)
    costs = gap_costs(problem.ground, length)
    alike = bool(urgencies(costs, length / agents.count).min() == 1 and not costs.averaged.any())
    annealer = Annealer(problem, costs, part, lanes, margin)
    # Free spacings serve unequal targets, and agents that have no memory with which to count waits.
    modes = [False] if alike and (agents.coordinated or agents.caps is None) else [False, True]
    candidates = [
        Candidate(start := annealer.timed_routes(plan.routes, in_step=not free), free, start.copy())
        for plan in plans
        for free in modes
    ]

    def fits(plan: TimedRoutes) -> tuple[bool, int]:
        """Check a team's memory, which depends on all its routes at once and so has no penalty."""
        if agents.caps is None or not agents.coordinated:
            return True, 0
        return assemble(problem, annealer.routes(plan)).fits, _WORK_A_RULE * plan.total_ticks

    steps = sum(len(route.walk) for route in plans[0].routes)
    seconds = sum(usual_budget(max(len(named), min(len(used), 100)), agents.count, length / steps, alike))
    search = SpacingSearch(annealer, rng, fits, alike=alike, lowest=values[0], goal=values[1])
    search.run(candidates, int(effort * _SHARE * seconds * _WORK_A_SECOND), should_stop)
    finalists = sorted(candidates, key=lambda candidate: candidate.value)[:_MOST_FINALISTS]
    return [assemble(problem, annealer.routes(one.best)) for one in finalists if one.best]
