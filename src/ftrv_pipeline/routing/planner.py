"""The route planner, which finds fixed routes for agents that may pass through each other.

It makes first routes at once, so that there is always a plan. It then improves them in rounds of annealing,
which only estimate values, and evaluates the best few exactly.
"""

from collections.abc import Callable

import numpy as np

from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.first_routes import FirstRoutes, first_routes
from ftrv_pipeline.routing.rounds import LEAST_SECONDS, RoundWork, rounds, usual_budget
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.routing.shortlist import Shortlist, assembly_seconds
from ftrv_pipeline.routing.stages import Stages
from ftrv_pipeline.routing.stop_graph import build_stop_graph, legs_seconds

_ALL_ARE_STOPS, _ALL_ARE_STOPS_WITH_CAP = 100, 1500
"""Up to this many vertices, the walks are searched vertex by vertex, and not only from target to target.
Under a memory cap that is worth more, since a pass of any vertex counts."""
_PLATEAU_SHARE = 1 / 16
"""If no small change moves the value, the search first spends only this share of its effort."""
_WORK_PER_OFFER = 5
"""Routes that are found on the way are evaluated exactly only after this many times the work of doing so."""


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
        rng: Its seed fixes the result, unless the search is stopped.
        effort: Multiplies the work.
        should_stop: Once it returns True, the best routes so far are returned.
        offer: Called with the first routes that fit the memory cap, and with each better set.
        report: Called with the share of the work that is done, about ten times a second.
        out_of_time: Whether a time limit passes within so many seconds. The search then ends as for a stop,
            which leaves the time that the exact values of a large plan take.

    Returns:
        The route sets that fit the memory cap, best first, and then the others. All have finite values.
    """
    first = first_routes(problem)
    if first is None:
        return []
    shortlist = Shortlist(problem, offer)

    def stopped() -> bool:
        return should_stop() or out_of_time(reserve)

    for routes in dict.fromkeys((first.quick, first.routes)):
        shortlist.add(routes)
        report(0.0)
        reserve = shortlist.seconds_to_finish(first.routes)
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

    def offer_best() -> None:
        if routes := stages.better_than(shortlist.value):
            shortlist.add(routes)

    budget.every(_WORK_PER_OFFER * assembly_seconds(first.routes), offer_best)
    _search(stages, usual, effort, stopped)
    if not stopped():
        return shortlist.ranked(stages.finalists(), stopped)
    offer_best()
    return shortlist.ranked()


def _stops(problem: Problem, first: FirstRoutes) -> list[int]:
    """Return the vertices between which walks are searched, or none if an agent has no target to visit."""
    graph, others, limit = problem.graph, first.others, _ALL_ARE_STOPS_WITH_CAP
    if not np.isin([graph.index[route.walk[0]] for route in first.routes], first.named).all():
        return []
    if problem.agents.caps is None:
        # An entrance is no detour worth trying, and would double the cost of each step.
        others, limit = others[others < len(graph.vertices) - len(graph.entrances)], _ALL_ARE_STOPS
    return [*first.named, *(others if len(first.named) + len(others) <= limit else [])]


def _search(stages: Stages, usual: RoundWork, effort: float, stopped: Callable[[], bool]) -> None:
    """Make the rounds.

    If small changes do not move the value, a brief trial first finds out whether any change does.
    """
    trial = effort * min(1.0, max(_PLATEAU_SHARE, LEAST_SECONDS / sum(usual))) if stages.on_plateau() else 0.0
    for share in (trial, effort - trial):
        for work in rounds(usual, share):
            if stopped():
                return
            stages.run(work)
        if trial and stages.on_plateau() and stages.cap_is_met():
            return
