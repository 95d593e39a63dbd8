"""The step from fixed routes that ignore conflicts to routes that have none.

Routes that are clear already are kept. Unless the best is among them, all are the starts of an annealing that
adds waits and detours. Whatever it finds is proved free of conflicts before it is returned.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.motion.conflicts import margin_ticks
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.clearance.annealer import Annealer
from ftrv_pipeline.routing.clearance.spacings import Candidate, SpacingSearch
from ftrv_pipeline.routing.clearance.surroundings import surroundings
from ftrv_pipeline.routing.costs import gap_costs, named_vertices, urgencies
from ftrv_pipeline.routing.rounds import usual_budget
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.routing.walks.annealing import WORK_SECONDS
from ftrv_pipeline.strategies.conflicts import keeps_clear
from ftrv_pipeline.strategies.walks import walk_ticks

_SHARE = 0.6
"""The annealing gets this share of the route planner's budget, so a job takes under three times as long."""
_MOST_OTHER_VERTICES = 100
"""Vertices that are no targets raise the budget too, until they and the targets are this many."""
_MOST_FINALISTS = 3
"""So many of the results are evaluated exactly, since an estimate can be a little off."""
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
    """Return route sets with no conflict, made from the `plans` of `plan_routes`. There may be none.

    Those within the memory cap come first, by value. Without a clearance, these are the plans as they came.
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

    `values` holds the value to beat, and the value without conflicts, at which the search may end.
    """
    graph, agents, named = problem.graph, problem.agents, named_vertices(problem.ground)
    walks = [route.walk for plan in plans for route in plan.routes]
    if (stop_graph := surroundings(graph, named, walks)) is None:
        return []
    length = sum(walk_ticks(graph, route.walk) for route in plans[0].routes)
    costs = gap_costs(problem.ground, length)
    urgency = urgencies(costs, length / agents.count)
    alike = bool(urgency.min() == 1 and not costs.averaged.any())
    annealer = Annealer(problem, stop_graph, costs, urgency, margin)
    # Each plan is tried with one spacing for all its routes. It is also tried with a spacing for each route
    # if the targets are unequal, or if agents have little memory with which to count the ticks of a wait.
    modes = [False] if alike and (agents.coordinated or agents.caps is None) else [False, True]
    candidates = [
        Candidate(start := annealer.timed_routes(plan.routes, in_step=not free), free, start.copy())
        for plan in plans
        for free in modes
    ]

    steps = sum(len(route.walk) for route in plans[0].routes)
    size = max(len(named), min(len(set().union(*walks)), _MOST_OTHER_VERTICES))
    seconds = sum(usual_budget(size, agents.count, length / steps, alike))
    search = SpacingSearch(annealer, rng, alike=alike, lowest=values[0], goal=values[1])
    search.run(candidates, int(effort * _SHARE * seconds / WORK_SECONDS), should_stop)
    finalists = sorted(candidates, key=lambda candidate: candidate.value)[:_MOST_FINALISTS]
    return [assemble(problem, annealer.routes(one.best)) for one in finalists if one.best]
