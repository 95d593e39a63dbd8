"""From fixed routes that ignore collisions to ones that have none. docs/collisions.md has the method."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.motion.conflicts import margin_ticks
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.clearance.annealer import Annealer
from ftrv_pipeline.routing.clearance.conveyors import Conveyors
from ftrv_pipeline.routing.clearance.roads import overlaps_to_avoid, surroundings
from ftrv_pipeline.routing.clearance.squeezing import Squeezer, Strand
from ftrv_pipeline.routing.costs import gap_costs, named_vertices, urgencies
from ftrv_pipeline.routing.passes import usual_budget
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.routing.stop_graph import MAX_STOPS
from ftrv_pipeline.strategies.conflicts import Traffic
from ftrv_pipeline.strategies.walks import walk_ticks

_WORK_A_SECOND = 45_000_000
"""On the reference core of the route planner's budget."""
_SHARE = 0.6
"""Of the route planner's budget. That spends about a third of it, so a job takes under thrice as long."""
_WORK_A_RULE = 2000
"""To merge teams and evaluate them."""
_MOST_FINALISTS = 3
_LONGEST_MARGIN = 2**24
"""No lap that is searched has room for it, so a longer one changes nothing but could overflow."""


def clear_routes(
    problem: Problem,
    plans: Sequence[RouteSet],
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[RouteSet]:
    """Plans with no conflict, made from those of `plan_routes` and ordered as they are. There may be none.

    Without `agent.clearance` these are the plans as they came. Agents are kept apart in lifts and at
    crossings too, unless no such plan is found.
    """
    if problem.agents.clearance is None or problem.agents.count == 1 or not plans:
        return list(plans)
    search = _Clearing(problem, problem.agents.clearance, plans, rng, effort, should_stop)
    found = search.run(strict=True)
    if not any(plan.fits for plan in found) and search.has_overlaps:
        found += search.run(strict=False)
    return sorted(found, key=lambda plan: (not plan.fits, plan.value))


class _Clearing:
    """The stages of one search."""

    def __init__(
        self,
        problem: Problem,
        clearance: float,
        plans: Sequence[RouteSet],
        rng: np.random.Generator,
        effort: float,
        should_stop: Callable[[], bool],
    ) -> None:
        self._problem, self._clearance, self._plans = problem, clearance, plans
        self._rng, self._effort, self._should_stop = rng, effort, should_stop
        self.has_overlaps = False

    def run(self, *, strict: bool) -> list[RouteSet]:
        """The plans that are clear as they came, and better ones if the best of them is not."""
        first, *others = self._plans
        clear = [plan for plan in self._plans if self._is_clear(plan, strict)]
        lowest = min((plan.value for plan in clear if plan.fits), default=math.inf)
        goal = first.value if first.fits else min(plan.value for plan in (first, *others))
        if not beats(goal, lowest):
            return clear
        found = self._search(lowest, goal, strict)
        return clear + [plan for plan in found if math.isfinite(plan.value) and self._is_clear(plan, strict)]

    def _is_clear(self, plan: RouteSet, strict: bool) -> bool:
        traffic = Traffic(plan.strategy)
        if traffic.conflicts(self._clearance):
            return False
        overlaps = strict and bool(traffic.overlaps(self._clearance))
        self.has_overlaps |= overlaps
        return not overlaps

    def _search(self, lowest: float, goal: float, strict: bool) -> list[RouteSet]:
        problem, graph, agents = self._problem, self._problem.graph, self._problem.agents
        walks = [group.walk for plan in self._plans for group in plan.groups]
        named = named_vertices(problem.ground)
        used = np.union1d(named, [graph.index[vertex] for walk in walks for vertex in walk])
        if len(part := surroundings(graph, used)) > MAX_STOPS:
            return []
        lanes = {lane for walk in walks for lane in zip(walk, walk[1:] + walk[:1], strict=True)}
        overlaps = overlaps_to_avoid(graph, part, lanes) if strict else []
        self.has_overlaps |= bool(overlaps)

        first = self._plans[0].groups
        length = sum(walk_ticks(graph, group.walk) for group in first)
        costs = gap_costs(problem.ground, length)
        alike = bool(urgencies(costs, length / agents.count).min() == 1 and not costs.averaged.any())
        margin = min(margin_ticks(graph, self._clearance), _LONGEST_MARGIN)
        annealer = Annealer(problem, costs, part, overlaps, margin)
        # Own spacings serve unequal targets, and agents that have no memory to count waits with.
        modes = [False] if alike and (agents.coordinated or agents.caps is None) else [False, True]
        strands = [
            Strand(start := annealer.conveyors(plan.groups, in_step=not elastic), elastic, start.copy())
            for plan in self._plans
            for elastic in modes
        ]

        def fits(plan: Conveyors) -> tuple[bool, int]:
            """A team's memory depends on all its groups at once, so the annealing cannot price it."""
            if agents.caps is None or not agents.coordinated:
                return True, 0
            return assemble(problem, annealer.groups(plan)).fits, _WORK_A_RULE * plan.ticks

        steps = sum(len(group.walk) for group in first)
        seconds = sum(usual_budget(max(len(named), min(len(used), 100)), agents.count, length / steps, alike))
        squeezer = Squeezer(annealer, self._rng, fits, alike=alike, lowest=lowest, goal=goal)
        squeezer.run(strands, int(self._effort * _SHARE * seconds * _WORK_A_SECOND), self._should_stop)
        finalists = sorted(strands, key=lambda strand: strand.value)[:_MOST_FINALISTS]
        return [assemble(problem, annealer.groups(strand.best)) for strand in finalists if strand.best]
