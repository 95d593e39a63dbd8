"""A few agents and the targets for which they are responsible, as a small problem of its own."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.loss.program import MAX_COLUMNS, column_count, compile_program
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.spaces.phases import space_around
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import cheapest_step, estimate_size
from ftrv_pipeline.descent.spaces.warm_start import imitate, visited
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.budget import SearchSettings
from ftrv_pipeline.search.objective_parts import most_faults, part
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.incumbent import teams_value

# The joint chain of four agents costs too much even in the smallest territory that is worth a descent.
_MOST_AGENTS = 3
# A route is imitated with at most this many memory states at a vertex. A step costs their square.
_MOST_MEMORY = 8


class TeamTerritory:
    """The territory of a small team, and the best strategy that is known for it.

    Visits by agents of other territories are not counted, so the true value can only be lower.

    Args:
        problem: The whole problem.
        places: The places of its graph.
        members: The numbers of the agents.
        responsibility: For each vertex, the share of it that these agents serve, from 0 to 1.
        teams: The strategy that the agents follow.
        allowed: If it is given, the agents stay on these vertices, so that they meet no others.
    """

    def __init__(
        self,
        problem: Problem,
        places: Places,
        members: Sequence[int],
        responsibility: Floats,
        teams: Sequence[Team],
        allowed: Bools | None = None,
    ) -> None:
        self._problem, self._places = problem, places
        self.members, self.responsibility, self.teams, self.allowed = (
            tuple(members),
            responsibility,
            tuple(teams),
            allowed,
        )
        self.objective = part(problem.ground, responsibility, members)
        self.population: Population | None = None
        self.settled = self._considered = False

    @property
    def survives_faults(self) -> bool:
        """Whether one of its agents is left under every fault that its terms allow."""
        return most_faults(self.objective) < len(self.members)

    @cached_property
    def value(self) -> float:
        """The exact value of its own terms. It is infinite while a team has more memory than its cap."""
        caps = self._problem.agents.caps
        if caps and any(team.memory > caps[n] for team, n in zip(self.teams, self.members, strict=True)):
            return math.inf
        if not self.objective.summands:
            return -math.inf
        return teams_value(self._problem.graph, self.teams, self.objective)

    def settle(self, value: float) -> None:
        """Record that the territory needs no more descents, and that its value is at most `value`."""
        self.value, self.settled = value, True

    def visited(self) -> list[Bools]:
        """Return, for each agent, the vertices that it visits."""
        return [area for team in self.teams for area in visited(self._places, team)]

    def areas(self) -> list[Bools]:
        """Return, for each agent, the vertices that a descent may use: those visited and their neighbours."""
        places, found = self._places, []
        for own in self.visited():
            near = places.with_neighbours(own)
            near = near if self.allowed is None else own | (near & self.allowed)
            found.append(places.component(near, int(own.argmax())))
        return found

    def with_responsibility(self, responsibility: Floats) -> "TeamTerritory":
        """Return the same agents and strategy with other targets to serve."""
        return TeamTerritory(
            self._problem, self._places, self.members, responsibility, self.teams, self.allowed
        )

    def joined(self, other: "TeamTerritory") -> "TeamTerritory":
        """Return both territories as one, in which the agents can stand in for each other."""
        members, teams = self.members + other.members, self.teams + other.teams
        allowed = None if self.allowed is None or other.allowed is None else self.allowed | other.allowed
        return TeamTerritory(
            self._problem, self._places, members, self.responsibility + other.responsibility, teams, allowed
        )

    def open(self, settings: SearchSettings, rng: np.random.Generator, most: float) -> bool:
        """Prepare the descents if a step costs at most `most` reference seconds, and return whether it
        does.
        """
        if not (self._considered or self.settled):
            self._considered = True
            if may_be_affordable(len(self.members), int(np.count_nonzero(self.responsibility)), most):
                self._open(settings, rng, most)
        return self.population is not None

    def _open(self, settings: SearchSettings, rng: np.random.Generator, most: float) -> None:
        if not 0 < column_count(self.objective) <= MAX_COLUMNS:
            return
        program, alone = compile_program(self.objective), len(self.members) == 1
        needs = self._memory_in_use() if alone else 1
        shapes = shapes_for(
            self._places, self._problem.agents, self.members, self.areas(), spare=int(alone), needs=needs
        )
        size = estimate_size(self._places, program, shapes)
        if (
            size.fits
            and size.least_cost <= most
            and (space := space_around(self._places, program, shapes, self.teams))
        ):
            population = Population([space], rng, settings.steps)
            if population.step_cost <= most and space.full.covers:
                population.add_plan(space, imitate(space, self.teams))
                self.population = population

    def _memory_in_use(self) -> Ints:
        counts = Counter(state.at[0] for state in self.teams[0].rules)
        return np.minimum([counts[vertex] for vertex in self._problem.graph.vertices], _MOST_MEMORY)

    def adopt_best(self) -> None:
        """Follow the best strategy of its descents, if that is a gain."""
        if self.population is not None and beats(self.population.value, self.value):
            space, point = self.population.members[0]
            teams = space.teams(point)
            value = teams_value(self._problem.graph, teams, self.objective)
            if beats(value, self.value):
                self.teams, self.value = teams, value


def may_be_affordable(agents: int, targets: int, most: float) -> bool:
    """Return whether a step with this many agents and targets could cost as little as `most`."""
    return agents <= _MOST_AGENTS and cheapest_step(targets, targets) <= most


def all_teams(territories: Sequence[TeamTerritory]) -> list[Team]:
    """Return the teams of all territories, in the order of their agents."""
    numbered = []
    for territory in territories:
        firsts = np.cumsum([0] + [team.size for team in territory.teams])
        numbered += [
            (territory.members[first], team) for first, team in zip(firsts, territory.teams, strict=False)
        ]
    return [team for _, team in sorted(numbered, key=lambda pair: pair[0])]
