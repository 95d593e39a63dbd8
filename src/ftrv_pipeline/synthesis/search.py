"""The default search: which descents suit the problem, and how many.

Budgets are in seconds of a reference core, reckoned from the size of the chains and never read off a clock.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.synthesis.loss.program import compile_program
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.population import Population
from ftrv_pipeline.synthesis.record import Record
from ftrv_pipeline.synthesis.regional import Allowance, RegionalSearch
from ftrv_pipeline.synthesis.routes.costs import named_vertices
from ftrv_pipeline.synthesis.routes.plan import RoutePlan
from ftrv_pipeline.synthesis.runner import Runner
from ftrv_pipeline.synthesis.spaces.crew import Shape
from ftrv_pipeline.synthesis.spaces.places import Places
from ftrv_pipeline.synthesis.spaces.shapes import shapes_for
from ftrv_pipeline.synthesis.spaces.size import reckon, step_cost
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.tidy import tidy
from ftrv_pipeline.synthesis.whole import (
    MOST_PHASES,
    add_plans,
    common_area,
    phase_spaces,
    search_whole,
    walkers,
)

# Reference seconds for one step.
_SMALL = 2e-3
_AFFORDABLE = 15e-3
# Reference seconds for the regions: this many for each root of the number of targets, up to a limit.
_REGIONAL_SECONDS = 6.0
_MOST_SECONDS = 200.0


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
        if area is None:
            return
        for spare in (0,) if agents.caps else (0, 1):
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
        problem, settings = self._problem, self._settings
        families = self._families(record)
        cost = max((step_cost(spaces[0].full) for _, spaces in families), default=math.inf)
        regional = self._splittable and cost > _SMALL and bool(plans)
        share = (0.5 if families else 1.0) if regional else 0.0
        starts = [walkers(problem, plan) for plan in plans]
        if regional:
            named = len(named_vertices(problem.ground))
            seconds = settings.effort * min(_REGIONAL_SECONDS * math.sqrt(named), _MOST_SECONDS)
            allowance = Allowance(share * seconds, share * (settings.restarts or math.inf), (0.0, share))
            RegionalSearch(problem, self._places, settings, allowance, rng, runner, record).run(plans)
            if record.strategy is not None:
                starts.insert(0, list(record.strategy.teams))
        if families and not (record.over() and record.strategy):
            population = Population([one for _, spaces in families for one in spaces], rng, settings.steps)
            for shapes, spaces in families:
                add_plans(population, shapes, spaces, starts, symmetric=settings.symmetric)
            before, descents = record.strategy, max(1, round((1 - share) * self._descents(population)))
            search_whole(population, descents, runner, record, (share, 1.0))
            if record.strategy is not before and record.strategy is not None:
                teams = tidy(problem.graph, record.strategy.teams, problem.ground, record.interrupted)
                record.offer(teams, ties=True)

    def _families(self, record: Record) -> list[tuple[list[Shape], list[Space]]]:
        """For each choice of memory that is affordable, a space for each phase."""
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
        return families

    def _descents(self, population: Population) -> int:
        default = min(6.0 / math.sqrt(population.step_cost), 600)
        return self._settings.restarts or max(2, round(self._settings.effort * default))
