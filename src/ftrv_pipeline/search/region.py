"""A few agents and the targets that are left to them, as a small problem of its own."""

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
from ftrv_pipeline.descent.spaces.size import cheapest_step, reckon
from ftrv_pipeline.descent.spaces.warm_start import imitate, visited
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.allowance import SearchSettings
from ftrv_pipeline.search.territories.parts import most_faults, part
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.incumbent import teams_value

# The joint chain of four agents is too dear even on the smallest areas that are worth a descent.
_MOST_AGENTS = 3
# The most memory states at a vertex for imitating a route. A step's cost grows with their square.
_MOST_MEMORY = 8


class Region:
    """The agents numbered `members`, which follow `teams`, and their `duty` for each vertex.

    Visits by other agents are not counted. With a `fence`, the agents stay within it.
    """

    def __init__(
        self,
        problem: Problem,
        places: Places,
        members: Sequence[int],
        duty: Floats,
        teams: Sequence[Team],
        fence: Bools | None = None,
    ) -> None:
        self._problem, self._places = problem, places
        self.members, self.duty, self.teams, self.fence = tuple(members), duty, tuple(teams), fence
        self.objective = part(problem.ground, duty, members)
        self.population: Population | None = None
        self.settled = self._considered = False

    @property
    def self_sufficient(self) -> bool:
        """Whether one of its agents is left under every fault that its terms allow."""
        return most_faults(self.objective) < len(self.members)

    @cached_property
    def value(self) -> float:
        """The exact value of its own terms; infinite while a team is past its memory cap."""
        caps = self._problem.agents.caps
        if caps and any(team.memory > caps[n] for team, n in zip(self.teams, self.members, strict=True)):
            return math.inf
        if not self.objective.summands:
            return -math.inf
        return teams_value(self._problem.graph, self.teams, self.objective)

    def settle(self, value: float) -> None:
        """Note that it has had its descents, and a value that its teams do not exceed."""
        self.value, self.settled = value, True

    def visited(self) -> list[Bools]:
        """For each agent, the vertices that it comes to."""
        return [area for team in self.teams for area in visited(self._places, team)]

    def areas(self) -> list[Bools]:
        """For each agent, the vertices that it visits and their neighbours."""
        places, found = self._places, []
        for own in self.visited():
            near = places.with_neighbours(own)
            near = near if self.fence is None else own | (near & self.fence)
            found.append(places.component(near, int(own.argmax())))
        return found

    def with_duty(self, duty: Floats) -> "Region":
        """The same agents, answering for other targets."""
        return Region(self._problem, self._places, self.members, duty, self.teams, self.fence)

    def joined(self, other: "Region") -> "Region":
        """Both regions as one, in which the agents can stand in for each other."""
        members, teams = self.members + other.members, self.teams + other.teams
        fence = None if self.fence is None or other.fence is None else self.fence | other.fence
        return Region(self._problem, self._places, members, self.duty + other.duty, teams, fence)

    def open(self, settings: SearchSettings, rng: np.random.Generator, most: float) -> bool:
        """Prepare its descents, unless a step would cost more than `most` reference seconds."""
        if not (self._considered or self.settled):
            self._considered = True
            if within_means(len(self.members), int(np.count_nonzero(self.duty)), most):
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
        size = reckon(self._places, program, shapes)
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


def within_means(agents: int, targets: int, most: float) -> bool:
    """Whether a step in a region with so many agents and targets could cost as little as `most`."""
    return agents <= _MOST_AGENTS and cheapest_step(targets, targets) <= most


def all_teams(regions: Sequence[Region]) -> list[Team]:
    """The regions' teams, in the order of their agents."""
    numbered = []
    for region in regions:
        firsts = np.cumsum([0] + [team.size for team in region.teams])
        numbered += [(region.members[first], team) for first, team in zip(firsts, region.teams, strict=False)]
    return [team for _, team in sorted(numbered, key=lambda pair: pair[0])]
