"""The first divisions of the search: fixed routes, or any strategy, written as a list of territories."""

from collections.abc import Sequence
from itertools import accumulate, combinations

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.spaces.apart import are_apart, cut_apart
from ftrv_pipeline.descent.spaces.warm_start import visited
from ftrv_pipeline.evaluation.evaluator import Evaluator
from ftrv_pipeline.evaluation.faults import Visitors
from ftrv_pipeline.evaluation.scores import atom_family
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Measure, Slot
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import route_teams
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.objective_parts import most_faults
from ftrv_pipeline.search.solo_territories.demands import TargetDemands, separable
from ftrv_pipeline.search.team_territories.territory import TeamTerritory
from ftrv_pipeline.strategies.strategy import Strategy, Team

# A group is not made responsible for a target if it does less than this share of what all groups do for it.
_LEAST_RESPONSIBILITY = 0.02


def of_routes(problem: Problem, places: Places, plan: RouteSet) -> list[TeamTerritory]:
    """Return a territory for each route, with the route's agents and targets."""
    teams, territories = route_teams(problem.graph, plan.routes), []
    for route in plan.routes:
        responsibility = places.mask(problem.graph.index[target] for target in route.targets).astype(float)
        own = [teams[agent] for agent in route.agents]
        territories.append(TeamTerritory(problem, places, route.agents, responsibility, own))
    return territories


def of_strategy(problem: Problem, places: Places, teams: Sequence[Team]) -> list[TeamTerritory]:
    """Return a territory for each set of teams that visit the same vertices.

    A target goes to the territory for which it waits least. Under a deadline, all that come in time share it.
    The list is empty if those waits are too costly to compute.
    """
    groups: dict[bytes, list[tuple[range, Team]]] = {}
    for team, end in zip(teams, accumulate(team.size for team in teams), strict=True):
        ground = np.any(visited(places, team), axis=0)
        groups.setdefault(ground.tobytes(), []).append((range(end - team.size, end), team))
    own = [[team for _, team in group] for group in groups.values()]
    try:
        responsibilities = _responsibilities(problem, own)
    except TooLargeError:
        return []
    return [
        TeamTerritory(
            problem, places, [agent for agents, _ in group for agent in agents], responsibility, its
        )
        for group, responsibility, its in zip(groups.values(), responsibilities, own, strict=True)
    ]


def kept_apart(places: Places, territories: Sequence[TeamTerritory]) -> list[TeamTerritory]:
    """Return territories whose agents can never conflict with those of another, as a clearance needs.

    Territories that use one shared place are joined. Then each is given the vertices that it alone may use.
    """
    left = list(territories)
    visited_by = {territory: np.any(territory.visited(), axis=0) for territory in left}
    while pair := next(
        (two for two in combinations(left, 2) if not are_apart(places, [visited_by[one] for one in two])),
        None,
    ):
        left = [*(one for one in left if one not in pair), pair[0].joined(pair[1])]
        visited_by[left[-1]] = visited_by[pair[0]] | visited_by[pair[1]]
    allowed_sets = cut_apart(
        places, [visited_by[one] for one in left], [np.ones(places.vertices, bool)] * len(left)
    )
    assert allowed_sets is not None
    for territory, allowed in zip(left, allowed_sets, strict=True):
        territory.allowed = allowed
    return left


def _responsibilities(problem: Problem, groups: Sequence[Sequence[Team]]) -> Floats:
    """Return the responsibility of each group of teams for each vertex, as `[group, vertex]`."""
    named, faults = named_vertices(problem.ground), most_faults(problem.ground)
    demands = TargetDemands(problem.ground) if separable(problem.ground) else None
    shared = demands.bounded if demands else np.zeros(len(named), bool)
    waits, catches = np.full((len(groups), len(named)), np.inf), np.zeros((len(groups), len(named)))
    for at, teams in enumerate(groups):
        strategy = Strategy(problem.graph, tuple(teams))
        if strategy.agents > faults:
            evaluator = Evaluator(Visitors(strategy, (1.0,) * strategy.agents))
            waits[at] = [one.value for one in evaluator.maxima(atom_family(Slot(Measure.ET, faults), named))]
            if demands and shared.any():
                misses = atom_family(
                    Slot(Measure.MISS, faults), named[shared], demands.deadlines[shared].astype(np.int64)
                )
                catches[at, shared] = -np.log(
                    np.clip([one.value for one in evaluator.maxima(misses)], 1e-300, 1)
                )
    catches[catches < _LEAST_RESPONSIBILITY * catches.sum(axis=0)] = 0
    nobody = np.flatnonzero(catches.sum(axis=0) == 0)
    catches[waits.argmin(axis=0)[nobody], nobody] = 1
    responsibilities = np.zeros((len(groups), len(problem.graph.vertices)))
    responsibilities[:, named] = catches / catches.sum(axis=0)
    return responsibilities
