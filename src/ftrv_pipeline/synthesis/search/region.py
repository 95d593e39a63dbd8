"""A few agents and the targets that are left to them, as a small problem of its own."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ftrv_pipeline.arrays import Bools, Ints
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Family, GroundObjective
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.descent.population import Population
from ftrv_pipeline.synthesis.incumbent import beats, teams_value
from ftrv_pipeline.synthesis.loss.program import MAX_COLUMNS, column_count, compile_program
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.spaces.shapes import shapes_for
from ftrv_pipeline.synthesis.spaces.size import reckon
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.spaces.warm_start import first_decision, imitate

MOST_AGENTS = 3
_MOST_MEMORY = 8


class Region:
    """The agents numbered `members`, which follow `teams`. Visits by other agents are not counted."""

    def __init__(
        self, problem: Problem, places: Places, members: Sequence[int], targets: Bools, teams: Sequence[Team]
    ) -> None:
        self._problem, self._places = problem, places
        self.members, self.targets, self.teams = tuple(members), targets, tuple(teams)
        self.objective = _part(problem.ground, targets, members)
        self.population: Population | None = None
        self._considered = False

    @property
    def self_sufficient(self) -> bool:
        """Whether one of its agents is left under every fault that its terms allow."""
        families = (family for summand in self.objective.summands for family in summand.families)
        return all(slot.faults < len(self.members) for family in families for slot in family.slots)

    @cached_property
    def value(self) -> float:
        """The exact value of its own terms; infinite while a team is past its memory cap."""
        caps = self._problem.agents.caps
        if caps and any(team.memory > caps[n] for team, n in zip(self.teams, self.members, strict=True)):
            return math.inf
        if not self.objective.summands:
            return -math.inf
        return teams_value(self._problem.graph, self.teams, self.objective)

    def areas(self) -> list[Bools]:
        """For each agent, the vertices that it visits and their neighbours."""
        index, found = self._problem.graph.index, []
        for team in self.teams:
            moves = [move for moves in team.rules.values() for move in moves]
            for agent in range(team.size):
                visited = sorted({index[move.to[agent]] for move in moves})
                near = self._places.with_neighbours(self._places.mask(visited))
                found.append(self._places.component(near, visited[0]))
        return found

    def with_targets(self, targets: Bools) -> "Region":
        """The same agents, answering for other targets."""
        return Region(self._problem, self._places, self.members, targets, self.teams)

    def joined(self, other: "Region") -> "Region":
        """Both regions as one, in which the agents can stand in for each other."""
        members, teams = self.members + other.members, self.teams + other.teams
        return Region(self._problem, self._places, members, self.targets | other.targets, teams)

    def open(self, settings: Search, rng: np.random.Generator, most: float) -> bool:
        """Prepare its descents, unless a step would cost more than `most` reference seconds."""
        small = len(self.members) <= MOST_AGENTS and column_count(self.objective) <= MAX_COLUMNS
        if small and not self._considered:
            self._considered = True
            program = compile_program(self.objective)
            alone = len(self.members) == 1
            needs = self._memory_in_use() if alone else 1
            shapes = shapes_for(
                self._places, self._problem.agents, self.members, self.areas(), spare=int(alone), needs=needs
            )
            size = reckon(self._places, program, shapes)
            if self.objective.summands and size.fits and size.least_cost <= most:
                start = first_decision(self._places, self.teams)
                space = Space(self._places, program, shapes, start)
                population = Population([space], rng, settings.steps)
                if population.step_cost <= most and space.full.covers:
                    population.add_plan(space, imitate(space, self.teams))
                    self.population = population
        return self.population is not None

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


def all_teams(regions: Sequence[Region]) -> list[Team]:
    """The regions' teams, in the order of their agents."""
    numbered = []
    for region in regions:
        firsts = np.cumsum([0] + [team.size for team in region.teams])
        numbered += [(region.members[first], team) for first, team in zip(firsts, region.teams, strict=False)]
    return [team for _, team in sorted(numbered, key=lambda pair: pair[0])]


def _part(objective: GroundObjective, targets: Bools, members: Sequence[int]) -> GroundObjective:
    """The terms that name only these targets. An `avg` keeps its terms' share of its weight."""
    summands = []
    for summand in objective.summands:
        parts = (_terms(family, targets) for family in summand.families)
        families = tuple(family for family in parts if family.labels)
        share = sum(len(f.labels) for f in families) / sum(len(f.labels) for f in summand.families)
        if families:
            weight = summand.weight * (share if summand.operator == "avg" else 1.0)
            summands.append(replace(summand, weight=weight, families=families))
    odds = tuple(objective.failure_odds[member] for member in members)
    return replace(objective, summands=tuple(summands), agents=len(members), failure_odds=odds)


def _terms(family: Family, targets: Bools) -> Family:
    rows = np.flatnonzero(targets[family.vertices].all(axis=1)).tolist()
    return replace(
        family,
        vertices=family.vertices[rows],
        deadlines=family.deadlines[rows],
        constants=family.constants[rows],
        labels=tuple(family.labels[row] for row in rows),
        atom_labels=tuple(family.atom_labels[row] for row in rows if family.atom_labels),
    )
