"""The route planner: first routes at once, then passes of search, then the exact values of the finalists."""

from collections.abc import Callable

import numpy as np

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.first_routes import FirstRoutes, first_routes
from ftrv_pipeline.routing.passes import LEAST_SECONDS, PassWork, passes, usual_budget
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.routing.shortlist import Shortlist, assembly_seconds
from ftrv_pipeline.routing.stages import Stages
from ftrv_pipeline.routing.stop_graph import build_stop_graph, legs_seconds

_ALL_ARE_STOPS, _ALL_ARE_STOPS_WITH_CAP = 100, 1500
"""Up to this many vertices, the walks are searched vertex by vertex, and not only from target to target.
Under a memory cap that is worth more, since a pass of any vertex counts."""
_SCOUTING = 1 / 16
"""The share of the effort that goes to a value that no small change moves."""
_WORK_PER_OFFER = 5
"""Routes that are found on the way get their exact value only after so many times the work that it takes."""


def plan_routes(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    should_stop: Callable[[], bool] = lambda: False,
    offer: Callable[[RouteSet], None] = lambda _: None,
    report: Callable[[float], None] = lambda _: None,
    out_of_time: Callable[[float], bool] = lambda _: False,
) -> list[RouteSet]:
    """Find good fixed routes of different shapes.

    Args:
        problem: What to solve, with entrances in place of dwell.
        rng: With no stop, it fixes the result.
        effort: Multiplies the work.
        should_stop: Once it returns True, the best routes so far are returned.
        offer: Called with the first routes that fit the memory cap, and with each better set.
        report: Called with the share of the work that is done, about ten times a second.
        out_of_time: Whether a time limit passes within so many seconds. The search then ends as for a stop,
            which leaves the time that the exact values of a large plan take.

    Returns:
        Those that fit the memory cap, best first, then those that do not. None has an infinite value.
    """
    first = first_routes(problem)
    if first is None:
        return []
    shortlist = Shortlist(problem, offer)

    def stopped() -> bool:
        return should_stop() or out_of_time(reserve)

    for groups in dict.fromkeys((first.quick, first.groups)):
        shortlist.add(groups)
        report(0.0)
        reserve = shortlist.seconds_to_finish(first.groups)
        if stopped():
            return shortlist.ranked()
    stops, budget = _stops(problem, first), Budget(should_stop=stopped)
    budget.every(0.0, lambda: report(min(budget.used, 1.0)))
    usual = usual_budget(len(stops), problem.agents.count, first.mean_leg, first.alike)
    budget.total = legs_seconds(problem.graph, len(stops)) + effort * sum(usual)
    stop_graph = build_stop_graph(problem.graph, stops, budget) if stops else None
    if stop_graph is None:
        return shortlist.ranked()
    stages = Stages(problem, first, stop_graph, rng, budget)

    def hand_over() -> None:
        if groups := stages.better_than(shortlist.value):
            shortlist.add(groups)

    budget.every(_WORK_PER_OFFER * assembly_seconds(first.groups), hand_over)
    _search(stages, usual, effort, stopped)
    if not stopped():
        return shortlist.ranked(stages.finalists(), stopped)
    hand_over()
    return shortlist.ranked()


def _stops(problem: Problem, first: FirstRoutes) -> list[int]:
    """Empty if an agent has no vertex of the objective to visit, and so there is nothing to search."""
    graph, others, limit = problem.graph, first.others, _ALL_ARE_STOPS_WITH_CAP
    if not np.isin([graph.index[group.walk[0]] for group in first.groups], first.named).all():
        return []
    if problem.agents.caps is None:
        # An entrance is no detour worth trying, and would double the cost of each step.
        others, limit = others[others < len(graph.vertices) - len(graph.entrances)], _ALL_ARE_STOPS
    return [*first.named, *(others if len(first.named) + len(others) <= limit else [])]


def _search(stages: Stages, usual: PassWork, effort: float, stopped: Callable[[], bool]) -> None:
    """Where the value stands on a plateau, look briefly whether its edge is near before spending more."""
    scouting = effort * min(1.0, max(_SCOUTING, LEAST_SECONDS / sum(usual))) if stages.on_plateau() else 0.0
    for share in (scouting, effort - scouting):
        for work in passes(usual, share):
            if stopped():
                return
            stages.run(work)
        if scouting and stages.on_plateau() and stages.cap_is_met():
            return
