"""Fleets that are too large for their map, so that fewer agents would patrol it better.

If the clearance has made the routes far worse, smaller fleets are planned too. The agents that such a plan
leaves over *stand aside*: each stays for ever at a vertex where it is in nobody's way. The user is told how
many agents patrol, and whether a smaller fleet does better still.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import margin_ticks, rivals_at, shared_places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import assemble
from ftrv_pipeline.routing.clearance.planner import clear_routes, usable
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.planner import plan_routes
from ftrv_pipeline.routing.route_set import Route, RouteSet
from ftrv_pipeline.strategies.strategy import Strategy

_FLEET_SIZES = (48, 32, 24, 16, 12, 8, 6, 4, 3, 2, 1)
"""The smaller fleets that may be tried. They are the same for every job, so that jobs with different numbers
of agents are compared with the same plans."""
_WORTH_TRYING = 0.13
"""A smaller fleet costs a whole search, so it is tried only if it could lower the value by this share."""


class SmallerFleet(NamedTuple):
    """The best of the smaller fleets that were tried, and the value of its fixed routes."""

    agents: int = 0
    value: float = math.inf
    cut_short: bool = False
    """Whether the search had to stop before it had tried every fleet that might do better."""

    @property
    def advice(self) -> str:
        """A sentence that names the fleet and its value, or nothing if no smaller fleet has a plan."""
        return f"With agent.count={self.agents}, fixed routes reach {self.value:.4g}." if self.agents else ""


def try_smaller_fleets(
    problem: Problem,
    ignoring_conflicts: Sequence[RouteSet],
    clear: Sequence[RouteSet],
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    should_stop: Callable[[], bool] = lambda: False,
) -> tuple[list[RouteSet], SmallerFleet]:
    """Return the `clear` route sets, after any better ones in which agents stand aside, and the best fleet.

    `ignoring_conflicts` is what `plan_routes` returned, and `clear` what `clear_routes` made of it. Each
    smaller fleet begins with the seed of `rng`, so a job with that many agents finds the same routes.
    """
    route_sets, best = list(clear), SmallerFleet()
    if problem.agents.clearance is None or not ignoring_conflicts:
        return route_sets, best
    lowest, moving = _best_value(clear), _moving_agents(clear)
    # Without conflicts, the value is about in inverse proportion to the number of agents. That estimates the
    # best that a smaller fleet could do.
    value_of_one = problem.agents.count * min(plan.value for plan in ignoring_conflicts)
    for count in (size for size in _FLEET_SIZES if size < problem.agents.count):
        if not beats(value_of_one / count, lowest, _WORTH_TRYING) or not (fewer := _with(problem, count)):
            break
        if should_stop():
            return route_sets, best._replace(cut_short=True)
        own_rng = np.random.default_rng(rng.bit_generator.seed_seq)  # type: ignore[arg-type]
        plans = plan_routes(fewer, own_rng, effort=effort, should_stop=should_stop)
        value_of_one = count * min((plan.value for plan in plans), default=math.inf)
        if not beats(value_of_one / count, lowest):
            break
        plans = clear_routes(fewer, plans, own_rng, effort=effort, should_stop=should_stop)
        parked = usable(problem, filter(None, (_with_the_rest_aside(problem, plan) for plan in plans)))
        if beats(_best_value(parked), _best_value(route_sets)):
            route_sets.insert(0, min(parked, key=lambda plan: (not plan.fits, plan.value)))
        if math.isfinite(value := _best_value(plans)) and not beats(lowest, value):
            best = SmallerFleet(count, value)
            if count < moving and not beats(value, lowest):
                break  # Fewer moving agents reach the same value, so the map sets it and the crowd does not.
            lowest, moving = value, _moving_agents(plans)
    return route_sets, best


def crowding_warning(problem: Problem, strategy: Strategy, value: float, fleet: SmallerFleet) -> str:
    """Return what the user should know if agents of the final plan stand aside, or if fewer do better."""
    if problem.agents.clearance is None:
        return ""
    count, sentences = problem.agents.count, []
    named = {problem.graph.vertices[vertex] for vertex in named_vertices(problem.ground)}
    # Each agent has a set of the places at which it ever decides. That of a parked agent holds one vertex.
    places = [set(own) for team in strategy.teams for own in zip(*(s.at for s in team.rules), strict=True)]
    if aside := sorted(str(*own) for own in places if len(own) == 1 and not own & named):
        sentences.append(
            f"Only {count - len(aside)} of the {count} agents patrol, so fewer would do. The others stand"
            f" aside for ever, at {listing(aside)}, where they are in nobody's way."
        )
    if beats(fleet.value, value):
        sentences.append(
            f"Fewer agents do better: {count} are in each other's way on this map and reach {value:.4g}, and"
            f" too few places were found where they could stand aside. {fleet.advice}"
        )
    elif aside and fleet.agents and not beats(value, fleet.value):
        sentences.append(fleet.advice)
    elif fleet.cut_short:
        sentences.append(
            "The agents are in each other's way, and fewer may do better. The search ended before it could"
            " try that. Give it more time, or lower agent.count."
        )
    return " ".join(sentences)


def _best_value(route_sets: Sequence[RouteSet]) -> float:
    return min((plan.value for plan in route_sets if plan.fits), default=math.inf)


def _moving_agents(route_sets: Sequence[RouteSet]) -> int:
    """Return how many agents of the first route set ever move."""
    return sum(
        len(route.agents) for plan in route_sets[:1] for route in plan.routes if len(set(route.walk)) > 1
    )


def _with(problem: Problem, count: int) -> Problem | None:
    """Return the problem for its first `count` agents, or None if the formula needs more than that."""
    memory, odds = problem.agents.memory, problem.objective.failure_odds
    agents = replace(
        problem.agents, count=count, memory=memory[:count] if isinstance(memory, tuple) else memory
    )
    objective = replace(problem.objective, failure_odds=odds and odds[:count])
    try:
        return replace(problem, agents=agents, objective=objective)
    except FtrvError:
        return None


def _with_the_rest_aside(problem: Problem, plan: RouteSet) -> RouteSet | None:
    """Add the agents that the plan of a smaller fleet lacks, each parked, or return None if there is no room.

    Vertices are taken greedily, beginning with those that are in the way of the least other ground.
    """
    graph, routes = problem.graph, list(plan.routes)
    edges = {edge for one in routes for edge in zip(one.walk, one.walk[1:] + one.walk[:1], strict=True)}
    stays = [(vertex, vertex) for vertex in graph.vertices if (vertex, vertex) in graph.edges]
    margin = margin_ticks(graph, problem.agents.clearance or 0)
    rivals = rivals_at(shared_places(graph, [*edges, *stays], margin, with_slack=margin > 0))
    in_use = {(graph.site(tail), graph.site(end)) for tail, head in edges for end in (tail, head)}
    agent = plan.strategy.agents
    for stay in sorted((stay for stay in stays if stay in rivals), key=lambda stay: len(rivals[stay])):
        if agent < problem.agents.count and in_use.isdisjoint(edge for edge, _ in rivals[stay]):
            in_use.add(stay)
            routes.append(Route(stay[:1], (0,), (agent,)))
            agent += 1
    return assemble(problem, routes) if agent == problem.agents.count else None
