"""Making territories, and rating the divisions that they form.

A territory is made around a tour of its targets, or around a strategy that its agents already have. Targets
are numbered by their index in `Divider.vertices`.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.search.budget import DescentBudget
from ftrv_pipeline.search.territories.demands import SLIGHT, TargetDemands, separable
from ftrv_pipeline.search.territories.objective_parts import for_one_of, most_faults, part
from ftrv_pipeline.search.territories.partitioner import Partitioner, Tour, can_partition
from ftrv_pipeline.search.territories.solo_descents import SoloDescents, SoloProblem
from ftrv_pipeline.search.territories.team_descents import TeamDescents, TeamProblem
from ftrv_pipeline.search.territories.territory import Division, Territory
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.strategies.walks import walk_team
from ftrv_pipeline.synthesis.incumbent import teams_value

# A territory that is this share of the value below the worst counts 1/e as much in a division's score.
_SOFTNESS = 0.015
# It takes these reference seconds to build a territory, with the value of its route and its space.
_SETTING_UP_SECONDS = 8e-3
# This many territories are remembered, so that none is rated twice. Each holds a space of up to some MB.
_MOST_KNOWN = 400
# A first descent starts from tours at the highest rate, at half of it, and so on, up to this many halvings.
_MOST_HALVINGS = 5
_NO_CAP = 10**9


class Divider:
    """The divider makes the territories of one problem, and holds what all changes to a division need."""

    def __init__(self, problem: Problem, places: Places, budget: DescentBudget) -> None:
        self.problem, self.places, self.budget, self.rng = problem, places, budget, budget.rng
        self.vertices, self.faults = named_vertices(problem.ground), most_faults(problem.ground)
        self.apart = problem.agents.clearance is not None and problem.agents.count > 1
        self.is_average = all(summand.operator == "avg" for summand in problem.ground.summands)
        self.can_partition = can_partition(places.vertices, len(self.vertices))
        self.tried_joins: set[tuple[tuple[int, ...], bytes]] = set()
        self._known: dict[tuple[tuple[int, ...], bytes], Territory] = {}

    @cached_property
    def partitioner(self) -> Partitioner:
        """The distances between the targets. Ask for it only if `can_partition` holds."""
        return Partitioner(self.places, self.vertices, apart=self.apart)

    @cached_property
    def demands(self) -> TargetDemands:
        """How often each target must be visited. Ask for it only if the objective is `separable`."""
        return TargetDemands(self.problem.ground)

    @cached_property
    def shareable(self) -> Bools:
        """Which targets several territories can share, since only the chance of a miss counts there."""
        return self.demands.bounded if separable(self.problem.ground) else np.zeros(len(self.vertices), bool)

    def value(self, division: Division) -> float:
        """Return the value of the worst territory or abandoned target, or under `avg` the sum of them all."""
        values = [one.value for one in division if len(one.targets)]
        if values and (abandoned := np.sum([one.responsibility for one in division], axis=0) == 0).any():
            values.append(self.demands.abandoned_values[abandoned].max())
        return sum(values) if values and self.is_average else max(values, default=math.inf)

    def score(self, division: Division) -> float:
        """Return a soft maximum of the agents' values. It also falls if one near the worst gets better."""
        value = self.value(division)
        if self.is_average or not math.isfinite(value) or value == 0:
            return value
        scale = _SOFTNESS * abs(value)
        near_worst = sum(len(one.members) * math.exp((one.value - value) / scale) for one in division)
        return value + scale * math.log(max(near_worst / (self.faults + 1), 1))

    def rates_below(self, value: float) -> Floats:
        """Return the rate at which each target must be visited for a noticeable gain on this value."""
        if not math.isfinite(value):
            value = self.demands.value_at(float(self.places.ticks.sum()))
        return self.demands.rates(value - NOTICEABLE * abs(value))

    def tours(
        self, rates: Floats, factors: Floats, start: Sequence[Ints] = (), taken: Bools | None = None
    ) -> list[Tour]:
        """Call `Partitioner.partition`, and charge its work to the budget."""
        partitioner, before = self.partitioner, self.partitioner.seconds
        tours = partitioner.partition(
            rates, self.demands.deadlines, factors, self.rng, start=start, taken=taken
        )
        self.budget.charge(partitioner.seconds - before)
        return tours

    def tour(self, responsibility: Floats, value: float) -> Tour:
        """Return the tour of one territory, with the load that it has if it is to reach this value."""
        rates = np.maximum(self.rates_below(value), SLIGHT) * np.sqrt(responsibility)
        return self.tours(rates, np.ones(1))[0]

    def objective(self, members: Sequence[int], responsibility: Floats) -> GroundObjective:
        """Return the part of the objective for which these agents are responsible."""
        by_vertex = np.bincount(self.vertices, responsibility, self.places.vertices).astype(float)
        return part(self.problem.ground, by_vertex, members)

    def seconds_for(self, members: Sequence[int]) -> float:
        """Return these agents' share of the budget, in reference seconds."""
        return self.budget.seconds * len(members) / self.problem.agents.count

    def around_teams(
        self, members: Sequence[int], responsibility: Floats, teams: Sequence[Team], area: Bools
    ) -> Territory:
        """Return a territory that starts from a given strategy. `area` binds only under a clearance."""
        objective, area = self.objective(members, responsibility), area | (not self.apart)
        problem = TeamProblem(objective, members, area, teams)
        descents = TeamDescents(self.places, problem, self.budget, self.seconds_for(members))
        value = self._value_of(members, teams, objective)
        return Territory(tuple(members), responsibility, area, tuple(teams), value, descents)

    def around_tour(
        self, members: Sequence[int], responsibility: Floats, tour: Tour, value: float
    ) -> Territory | None:
        """Return a territory with the tour's targets, in which each agent makes its own random choices.

        It is made to beat `value`. The result is None if no closed walk leads through the targets.
        """
        own = np.zeros(len(responsibility))
        own[tour.targets] = responsibility[tour.targets]
        key = tuple(members), own.tobytes()
        if key not in self._known and self.partitioner.walk(tour.targets):
            if len(self._known) == _MOST_KNOWN:
                del self._known[next(iter(self._known))]
            self._known[key] = self._solo_territory(tuple(members), own, tour.targets, value)
            self.budget.charge(_SETTING_UP_SECONDS)
        return self._known.get(key)

    def _solo_territory(
        self, members: tuple[int, ...], responsibility: Floats, tour: Ints, value: float
    ) -> Territory:
        graph, caps, partitioner = self.problem.graph, self.problem.agents.caps, self.partitioner
        objective = for_one_of(self.objective(members, responsibility), len(members))
        cap, edges = min(caps[member] for member in members) if caps else _NO_CAP, partitioner.edges(tour)
        in_time = partitioner.in_time(edges, tour, self.demands.deadlines)
        problem = SoloProblem(objective, len(members), cap, in_time, self._nested_walks(tour, value))
        descents = SoloDescents(self.places, problem, self.budget, self.seconds_for(members))
        teams = (walk_team(graph, [graph.vertices[vertex] for vertex in partitioner.walk(tour)]),)
        of_route = self._value_of(members[:1], teams, objective) if teams[0].memory <= cap else math.inf
        area = self.places.mask(self.places.heads[edges])
        return Territory(members, responsibility, area, teams * len(members), of_route, descents)

    def _nested_walks(self, tour: Ints, value: float) -> list[tuple[list[int], float]]:
        """Return walks through ever more of the targets, each with a rate, that add up to their demands."""
        rates = np.maximum(self.rates_below(value), SLIGHT)[tour]
        halvings = np.log2(rates.max() / rates).round().clip(max=_MOST_HALVINGS)
        levels = np.unique(halvings)
        walks = [self.partitioner.walk(tour[halvings <= level]) for level in levels]
        return list(zip(walks, -np.diff(2**-levels, append=0), strict=True))

    def _value_of(self, members: Sequence[int], teams: Sequence[Team], objective: GroundObjective) -> float:
        """Return the exact value. It is infinite if a team is past its cap, or if all agents may fail."""
        caps = self.problem.agents.caps
        is_past_cap = caps and any(team.memory > caps[n] for team, n in zip(teams, members, strict=True))
        if is_past_cap or most_faults(objective) >= len(members):
            return math.inf
        return teams_value(self.problem.graph, teams, objective) if objective.summands else -math.inf
