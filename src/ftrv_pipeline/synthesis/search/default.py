"""The default search: which descents suit the problem, and how many.

Budgets are in seconds of a reference core, reckoned from the size of the chains and never read off a clock.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.descent.population import Population
from ftrv_pipeline.synthesis.descent.runner import Runner
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.loss.program import MAX_COLUMNS, Program, column_count, compile_program
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.routes.assembly import route_teams
from ftrv_pipeline.synthesis.routes.costs import named_vertices
from ftrv_pipeline.synthesis.routes.route_set import RouteSet
from ftrv_pipeline.synthesis.search.joint import MOST_PHASES, add_plans, search_joint
from ftrv_pipeline.synthesis.search.regional import Allowance, RegionalSearch
from ftrv_pipeline.synthesis.search.simplify import tidy
from ftrv_pipeline.synthesis.spaces.phases import common_area, phase_spaces
from ftrv_pipeline.synthesis.spaces.shapes import shapes_for
from ftrv_pipeline.synthesis.spaces.size import reckon, step_cost
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.spaces.team_space import Shape

# Reference seconds for one step on the joint chain of all agents. Up to the first, that chain gets all the
# budget; up to the second, half of it; past that, the regions get it all.
_SMALL = 2e-3
_AFFORDABLE = 10e-3
# The number of descents on the joint chain is this over the root of a step's cost, within limits.
_DESCENTS = 1.2
_FEWEST_DESCENTS, _MOST_DESCENTS = 4, 192
# The regions get this many reference seconds times the root of the number of targets, up to a limit.
_REGIONAL_SECONDS = 4.0
_MOST_SECONDS = 120.0


class _Family(NamedTuple):
    """One choice of memory, with a space for each phase."""

    shapes: list[Shape]
    spaces: list[Space]


class SearchMethod:
    """Refuses at once what it cannot do."""

    def __init__(self, problem: Problem, settings: Search) -> None:
        self._problem, self._settings, self._places = problem, settings, Places(problem.graph)
        self._area = common_area(problem, self._places)
        self._one_team = problem.agents.coordinated and problem.agents.caps is not None
        if self._one_team and self._area is not None:
            size = reckon(self._places, self._program, self._shapes(None))
            size.require_fit("Or set agent.memory=auto, which lets the agents work in small teams.")

    def run(self, context: Context, start: Strategy | None) -> None:
        """Plan routes, and improve on them and on the start."""
        incumbent = context.incumbent
        if start is not None:
            context.consider(start)
        plans = context.plan_routes(self._settings.effort, compete=True)
        if not (incumbent.over() and incumbent.strategy):
            with closing(Runner(context, self._settings)) as runner:
                self._descend(plans, [start.teams] if start else [], context.rng, runner, incumbent)
        if start is not None:
            context.consider(start)  # A tidier strategy may have displaced it at a loss of a rounding error.
        context.require_plan()

    def _descend(
        self,
        plans: Sequence[RouteSet],
        given: Sequence[tuple[Team, ...]],
        rng: np.random.Generator,
        runner: Runner,
        incumbent: Incumbent,
    ) -> None:
        problem, settings = self._problem, self._settings
        families = list(self._families(incumbent))
        cost = min((step_cost(family.spaces[0].full) for family in families), default=math.inf)
        share = 0.0 if self._one_team or cost <= _SMALL or not plans else 0.5 if families else 1.0
        starts = [*given, *(route_teams(problem.graph, plan.groups) for plan in plans)]
        if share:
            targets = len(named_vertices(problem.ground))
            seconds = settings.effort * min(_REGIONAL_SECONDS * math.sqrt(targets), _MOST_SECONDS)
            allowance = Allowance(share * seconds, share * (settings.restarts or math.inf), (0.0, share))
            RegionalSearch(problem, self._places, settings, allowance, rng, runner, incumbent).run(plans)
            starts[:0] = [incumbent.strategy.teams] if incumbent.strategy else []
        if families and not incumbent.over():
            population = Population(
                [one for family in families for one in family.spaces], rng, settings.steps
            )
            for family in families:
                add_plans(population, *family, starts, symmetric=settings.symmetric)
            usual = np.clip(_DESCENTS / math.sqrt(population.step_cost), _FEWEST_DESCENTS, _MOST_DESCENTS)
            descents = math.ceil((1 - share) * (settings.restarts or settings.effort * usual))
            before = incumbent.strategy
            search_joint(population, descents, runner, incumbent, (share, 1.0))
            if incumbent.strategy is not before and incumbent.strategy is not None:
                teams = tidy(problem.graph, incumbent.strategy.teams, problem.ground, incumbent.interrupted)
                incumbent.offer(teams, ties=True)

    @cached_property
    def _program(self) -> Program:
        return compile_program(self._problem.ground)

    def _shapes(self, spare: int | None) -> list[Shape]:
        agents = self._problem.agents
        areas = [] if self._area is None else [self._area] * agents.count
        return shapes_for(self._places, agents, range(agents.count), areas, spare=spare)

    def _families(self, incumbent: Incumbent) -> Iterator[_Family]:
        """All the memory that a cap allows, if that is affordable. Else lean, and if cheap also rich."""
        if self._area is None or column_count(self._problem.ground) > MAX_COLUMNS:
            return
        capped = self._problem.agents.caps is not None
        if capped and (full := self._family(None, math.inf if self._one_team else _AFFORDABLE, incumbent)):
            yield full
        elif lean := self._family(0, _AFFORDABLE, incumbent):
            yield lean
            if not capped and (rich := self._family(1, _SMALL, incumbent)):
                yield rich

    def _family(self, spare: int | None, most: float, incumbent: Incumbent) -> _Family | None:
        shapes, program = self._shapes(spare), self._program
        size = reckon(self._places, program, shapes)
        if not size.fits or size.least_cost > most:
            return None
        every = phase_spaces(self._problem, self._places, program, shapes, symmetric=self._settings.symmetric)
        spaces = [next(every)]
        cost = step_cost(spaces[0].full)
        if cost > most:
            return None
        for space in itertools.islice(every, MOST_PHASES - 1 if cost <= _AFFORDABLE else 1):
            if incumbent.over():
                break
            spaces.append(space)
        return _Family(shapes, spaces)
