"""Routes, or any strategy, as regions that hold every agent once."""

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
from ftrv_pipeline.search.region import Region
from ftrv_pipeline.search.territories.demands import TargetDemands, separable
from ftrv_pipeline.search.territories.parts import most_faults
from ftrv_pipeline.strategies.strategy import Strategy, Team

# A group that does less than this share of what all do for a target is not held to it.
_LEAST_DUTY = 0.02


def of_routes(problem: Problem, places: Places, plan: RouteSet) -> list[Region]:
    """Each group with its own targets."""
    teams, regions = route_teams(problem.graph, plan.groups), []
    for group in plan.groups:
        duty = places.mask(problem.graph.index[target] for target in group.targets).astype(float)
        regions.append(Region(problem, places, group.agents, duty, [teams[agent] for agent in group.agents]))
    return regions


def of_strategy(problem: Problem, places: Places, teams: Sequence[Team]) -> list[Region]:
    """Teams on the same vertices form a group. Empty if their waits are too much work to find.

    A target goes to the group for which it waits least. Under a deadline, all that come in time share it.
    """
    groups: dict[bytes, list[tuple[range, Team]]] = {}
    for team, end in zip(teams, accumulate(team.size for team in teams), strict=True):
        ground = np.any(visited(places, team), axis=0)
        groups.setdefault(ground.tobytes(), []).append((range(end - team.size, end), team))
    own = [[team for _, team in group] for group in groups.values()]
    try:
        duties = _duties(problem, own)
    except TooLargeError:
        return []
    return [
        Region(problem, places, [agent for agents, _ in group for agent in agents], duty, its)
        for group, duty, its in zip(groups.values(), duties, own, strict=True)
    ]


def fenced(places: Places, regions: Sequence[Region]) -> list[Region]:
    """For a clearance: regions that share a spot are joined, and each is fenced in so that none can meet."""
    left = list(regions)
    cores = {region: np.any(region.visited(), axis=0) for region in left}
    while pair := next(
        (two for two in combinations(left, 2) if not are_apart(places, [cores[one] for one in two])), None
    ):
        left = [*(one for one in left if one not in pair), pair[0].joined(pair[1])]
        cores[left[-1]] = cores[pair[0]] | cores[pair[1]]
    fences = cut_apart(places, [cores[one] for one in left], [np.ones(places.vertices, bool)] * len(left))
    assert fences is not None
    for region, fence in zip(left, fences, strict=True):
        region.fence = fence
    return left


def _duties(problem: Problem, groups: Sequence[Sequence[Team]]) -> Floats:
    """[group, vertex]."""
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
    catches[catches < _LEAST_DUTY * catches.sum(axis=0)] = 0
    nobody = np.flatnonzero(catches.sum(axis=0) == 0)
    catches[waits.argmin(axis=0)[nobody], nobody] = 1
    duties = np.zeros((len(groups), len(problem.graph.vertices)))
    duties[:, named] = catches / catches.sum(axis=0)
    return duties
