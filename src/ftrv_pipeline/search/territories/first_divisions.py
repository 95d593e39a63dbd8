"""Turning a given plan, such as fixed routes or the user's start, into a division."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.spaces.apart import are_apart, cut_apart
from ftrv_pipeline.descent.spaces.warm_start import visited
from ftrv_pipeline.evaluation.evaluator import Evaluator
from ftrv_pipeline.evaluation.faults import Visitors
from ftrv_pipeline.evaluation.scores import atom_family
from ftrv_pipeline.objectives.ground import Measure, Slot
from ftrv_pipeline.search.territories.divider import Divider
from ftrv_pipeline.search.territories.territory import Division
from ftrv_pipeline.strategies.strategy import Strategy, Team

# A group is not made responsible for a target if it does less than this share of what all groups do for it.
_LEAST_RESPONSIBILITY = 0.02


def division_of(divider: Divider, teams: Sequence[Team]) -> Division:
    """Return a territory for each group of teams that visit the same vertices.

    Under a clearance, teams that have any shared place in common form one group, and the vertices that nobody
    visits are divided among the groups. The list is empty if the waits are too costly to compute.
    """
    groups, firsts = _groups(divider, teams), list(accumulate((team.size for team in teams), initial=0))
    own, in_use = [[teams[at] for at in group] for group in groups], list(groups.values())
    everywhere = [np.ones(divider.places.vertices, bool)] * len(groups)
    if not (areas := cut_apart(divider.places, in_use, everywhere) if divider.apart else everywhere):
        return []
    try:
        responsibilities = _responsibilities(divider, own, in_use)
    except TooLargeError:
        return []
    members = [[agent for at in group for agent in range(firsts[at], firsts[at + 1])] for group in groups]
    return list(map(divider.around_teams, members, responsibilities, own, areas))


def _groups(divider: Divider, teams: Sequence[Team]) -> dict[tuple[int, ...], Bools]:
    """Return the vertices that each group visits, under the numbers of its teams."""
    groups: dict[tuple[int, ...], Bools] = {}
    for number, team in enumerate(teams):
        group: tuple[int, ...] = (number,)
        in_use = np.any(visited(divider.places, team), axis=0)
        for other, theirs in list(groups.items()):
            if (theirs == in_use).all() or (
                divider.apart and not are_apart(divider.places, [theirs, in_use])
            ):
                group, in_use = other + group, in_use | groups.pop(other)
        groups[group] = in_use
    return groups


def _responsibilities(divider: Divider, groups: Sequence[Sequence[Team]], in_use: Sequence[Bools]) -> Floats:
    """Return the responsibility of each group of teams for each target, as `[group, target]`.

    A target goes to the group for which it waits least. Under a deadline, the groups that may come in time
    share it, in proportion to the logarithms of their chances of a miss.
    """
    vertices, faults = divider.vertices, divider.faults
    waits, shares = np.full((len(groups), len(vertices)), np.inf), np.zeros((len(groups), len(vertices)))
    for at, teams in enumerate(groups):
        strategy, reached = Strategy(divider.problem.graph, tuple(teams)), in_use[at][vertices]
        if strategy.agents > faults and reached.any():
            evaluator = Evaluator(Visitors(strategy, (1.0,) * strategy.agents))
            means = evaluator.maxima(atom_family(Slot(Measure.ET, faults), vertices[reached]))
            waits[at, reached] = [one.value for one in means]
            if (shared := reached & divider.shareable).any():
                deadlines = divider.demands.deadlines[shared].astype(np.int64)
                misses = evaluator.maxima(
                    atom_family(Slot(Measure.MISS, faults), vertices[shared], deadlines)
                )
                shares[at, shared] = -np.log(np.clip([one.value for one in misses], 1e-300, 1))
    shares[shares < _LEAST_RESPONSIBILITY * shares.sum(axis=0)] = 0
    unshared = np.flatnonzero(shares.sum(axis=0) == 0)
    shares[waits.argmin(axis=0)[unshared], unshared] = 1
    return np.asarray(shares / shares.sum(axis=0))
