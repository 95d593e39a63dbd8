"""The default search: which descents suit the problem, and how many.

Budgets are in seconds of a reference core, reckoned from the size of the chains and never read off a clock.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.strategies.walks import walk_team
from ftrv_pipeline.synthesis.loss.program import compile_program
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.population import Population
from ftrv_pipeline.synthesis.record import Record
from ftrv_pipeline.synthesis.routes.plan import RoutePlan
from ftrv_pipeline.synthesis.runner import Runner
from ftrv_pipeline.synthesis.spaces.crew import Shape
from ftrv_pipeline.synthesis.spaces.places import Places
from ftrv_pipeline.synthesis.spaces.shapes import shapes_for
from ftrv_pipeline.synthesis.spaces.size import reckon, step_cost
from ftrv_pipeline.synthesis.tidy import tidy
from ftrv_pipeline.synthesis.whole import MOST_PHASES, add_plans, common_area, phase_spaces, search_whole

# Reference seconds for one step.
_SMALL = 2e-3
_AFFORDABLE = 30e-3


class SearchMethod:
    """Refuses at once what it cannot do."""

    def __init__(self, problem: Problem, settings: Search) -> None:
        self._problem, self._settings, self._places = problem, settings, Places(problem.graph)
        agents, area = problem.agents, common_area(problem, self._places)
        self._splittable = agents.count > 1 and not (agents.coordinated and agents.caps)
        self._forced = agents.caps is not None and not self._splittable
        self._shapes: list[list[Shape]] = []
        try:
            self._program = compile_program(problem.ground)
        except TooLargeError:
            if self._forced:
                raise
            return
        for spare in () if area is None else (0,) if agents.caps else (0, 1):
            shapes = shapes_for(self._places, agents, range(agents.count), [area] * agents.count, spare=spare)
            size = reckon(self._places, self._program, shapes)
            if self._forced:
                size.require_fit("Or set agent.memory=auto, which lets the agents work in small teams.")
            if self._forced or (size.fits and size.least_cost <= (_SMALL if spare else _AFFORDABLE)):
                self._shapes.append(shapes)

    def run(
        self, plans: Sequence[RoutePlan], rng: np.random.Generator, runner: Runner, record: Record
    ) -> None:
        """Improve on the plans."""
        starts = [_walkers(self._problem, plan) for plan in plans]
        population = self._population(starts, rng, record)
        if population is not None:
            before = record.strategy
            search_whole(population, self._descents(population), runner, record, (0.0, 1.0))
            if record.strategy is not before and record.strategy is not None:
                graph, ground = self._problem.graph, self._problem.ground
                record.offer(tidy(graph, record.strategy.teams, ground, record.interrupted), ties=True)

    def _population(
        self, starts: Sequence[Sequence[Team]], rng: np.random.Generator, record: Record
    ) -> Population | None:
        families, symmetric = [], self._settings.symmetric
        for spare, shapes in enumerate(self._shapes):
            every = phase_spaces(self._problem, self._places, self._program, shapes, symmetric=symmetric)
            first = next(every)
            if not self._forced and step_cost(first.full) > (_SMALL if spare else _AFFORDABLE):
                break
            others = itertools.takewhile(
                lambda _: not record.over(), itertools.islice(every, MOST_PHASES - 1)
            )
            families.append((shapes, [first, *others]))
        if not families:
            return None
        population = Population([one for _, spaces in families for one in spaces], rng, self._settings.steps)
        for shapes, spaces in families:
            add_plans(population, shapes, spaces, starts, symmetric=symmetric)
        return population

    def _descents(self, population: Population) -> int:
        default = min(6.0 / math.sqrt(population.step_cost), 600)
        return self._settings.restarts or max(2, round(self._settings.effort * default))


def _walkers(problem: Problem, plan: RoutePlan) -> list[Team]:
    """The plan with one team for each agent."""
    teams = {
        agent: walk_team(problem.graph, group.walk, offset)
        for group in plan.groups
        for agent, offset in zip(group.agents, group.offsets, strict=True)
    }
    return [teams[agent] for agent in sorted(teams)]
