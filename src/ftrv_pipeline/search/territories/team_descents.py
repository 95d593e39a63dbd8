"""The descents in a territory of up to three agents, which start from a strategy that they already have.

The agents share their memory if the problem lets them. Each may use the vertices that it already visits, and
their neighbours. The starts of later descents are chosen as on the joint chain, by a `Population`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.descent.attempt import EXPLORE
from ftrv_pipeline.descent.loss.program import MAX_COLUMNS, column_count, compile_program
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.spaces.phases import space_around
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import cheapest_step, estimate_size
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.descent.spaces.warm_start import imitate, visited
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.search.budget import DescentBudget, Task
from ftrv_pipeline.search.joint import batch_size
from ftrv_pipeline.search.territories.objective_parts import most_faults
from ftrv_pipeline.strategies.strategy import Team

# The joint chain of four agents costs too much even in the smallest territory that is worth a descent.
_MOST_AGENTS = 3
# A route is imitated with at most this many memory states at a vertex. A step costs their square.
_MOST_MEMORY = 8
# A round has this many descents. This share of them starts afresh, and the others start near one of the best
# three strategies.
_DESCENTS, _FRESH, _BREADTH = 4, 0.2, 3
# A territory gets no descents unless its share of the budget would pay for this many.
_LEAST_DESCENTS = 12
# A round is cheap if it takes at most this share of the whole budget. In a costlier territory, one target is
# too small a part to be worth handing over.
_CHEAP_ROUND = 0.025


class TeamProblem(NamedTuple):
    """The `objective` of the agents `members`, who stay in `area` and so far follow the strategy `teams`."""

    objective: GroundObjective
    members: Sequence[int]
    area: Bools
    teams: Sequence[Team]


def may_be_affordable(agents: int, targets: int, seconds: float) -> bool:
    """Return whether these reference seconds could pay for descents with this many agents and targets."""
    least = cheapest_step(targets, targets) * EXPLORE.steps * _LEAST_DESCENTS
    return agents <= _MOST_AGENTS and least <= seconds


class TeamDescents:
    """The descents of one territory, whose share of the budget is `seconds` reference seconds."""

    def __init__(self, places: Places, problem: TeamProblem, budget: DescentBudget, seconds: float) -> None:
        self._places, self._problem, self._budget, self._seconds = places, problem, budget, seconds
        self.rounds = 0

    @property
    def value(self) -> float:
        """The least value that the descents have found."""
        return self._population.value if self.rounds and self._population else math.inf

    @property
    def is_cheap_to_repeat(self) -> bool:
        """Whether a round in a territory like this one takes only a small part of the budget."""
        cost = self._population.step_cost if self._population else math.inf
        return _DESCENTS * EXPLORE.steps * cost <= _CHEAP_ROUND * self._budget.seconds

    def teams(self) -> tuple[Team, ...]:
        """Return the best strategy that the descents have found."""
        assert self._population is not None
        return self._population.best_teams()

    def next_round(self) -> list[Task]:
        """Return the next descents. There are none if a target is out of reach or a step costs too much."""
        self.rounds += 1
        if (population := self._population) is None:
            return []
        size = min(batch_size(population.step_cost), _DESCENTS // 2)
        proposals = [population.propose(size, _FRESH, _BREADTH) for _ in range(_DESCENTS // size)]
        return [(partial(population.absorb, spaces), attempt) for spaces, attempt in proposals]

    @cached_property
    def _population(self) -> Population | None:
        """The population of the descents, if they are affordable. The cheapest checks come first."""
        (objective, members, _, teams), places = self._problem, self._places
        if not (
            0 < column_count(objective) <= MAX_COLUMNS
            and most_faults(objective) < len(members)
            and may_be_affordable(len(members), len(named_vertices(objective)), self._seconds)
        ):
            return None
        program, shapes = compile_program(objective), self._shapes()
        size, costliest = (
            estimate_size(places, program, shapes),
            self._seconds / _LEAST_DESCENTS / EXPLORE.steps,
        )
        space = size.fits and size.least_cost <= costliest and space_around(places, program, shapes, teams)
        if not (space and space.full.covers):
            return None
        population = Population([space], self._budget.rng, self._budget.settings.steps)
        population.add_plan(space, imitate(space, teams))
        return population if population.step_cost <= costliest else None

    def _shapes(self) -> list[Shape]:
        """Return where each agent may go, and the memory. An agent on its own gets enough for its route."""
        (_, members, area, teams), places = self._problem, self._places
        agents = self._budget.incumbent.problem.agents
        areas = [
            places.component(own | (places.with_neighbours(own) & area), int(own.argmax()))
            for team in teams
            for own in visited(places, team)
        ]
        if len(members) > 1:
            return shapes_for(places, agents, members, areas, spare=0)
        passes = Counter(state.at[0] for state in teams[0].rules)
        needs = np.minimum([passes[vertex] for vertex in places.graph.vertices], _MOST_MEMORY)
        return shapes_for(places, agents, members, areas, spare=1, needs=needs)
