"""The default search: which descents suit the problem, and how many.

Budgets are in seconds of a reference core, reckoned from the size of the chains and never read off a clock.
"""

import itertools
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Bools
from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Measure
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.descent.population import Population
from ftrv_pipeline.synthesis.descent.runner import Runner
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.loss.program import MAX_COLUMNS, Program, column_count, compile_program
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.result import OPTIMALITY_GAP
from ftrv_pipeline.synthesis.routes.assembly import route_teams
from ftrv_pipeline.synthesis.routes.costs import named_vertices
from ftrv_pipeline.synthesis.routes.route_set import RouteSet
from ftrv_pipeline.synthesis.search.allowance import Allowance
from ftrv_pipeline.synthesis.search.first_regions import of_strategy
from ftrv_pipeline.synthesis.search.joint import MOST_PHASES, add_plans, search_joint
from ftrv_pipeline.synthesis.search.parts import families_of, for_one_of, most_faults
from ftrv_pipeline.synthesis.search.regional import RegionalSearch
from ftrv_pipeline.synthesis.search.simplify import tidy
from ftrv_pipeline.synthesis.search.territories.balancing import search_territories
from ftrv_pipeline.synthesis.search.territories.covers import Surveyor
from ftrv_pipeline.synthesis.search.territories.cutter import Cutter, can_cut
from ftrv_pipeline.synthesis.search.territories.demands import TargetDemands, separable
from ftrv_pipeline.synthesis.search.territories.reach import advice
from ftrv_pipeline.synthesis.spaces.phases import common_area, phase_spaces
from ftrv_pipeline.synthesis.spaces.shapes import shapes_for
from ftrv_pipeline.synthesis.spaces.size import cheapest_step, reckon, step_cost
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.spaces.team_space import Shape

_log = logging.getLogger(__name__)

# Reference seconds for one step on the joint chain of all agents. Up to the first, regions are not worth
# having; up to the second, they get half of the budget; past that, all of it.
_SMALL, _AFFORDABLE = 2e-3, 10e-3
# The number of descents on the joint chain is this over the root of a step's cost, within limits. So a chain
# that is a hundred times as dear gets ten times the time.
_DESCENTS = 1.2
_FEWEST_DESCENTS, _MOST_DESCENTS = 4, 192
# Territories and regions get this many reference seconds times the root of the number of targets, up to a
# limit. Most searches stop gaining, and end, well before that.
_REGIONAL_SECONDS, _MOST_SECONDS = 4.0, 120.0
# A budget of more descents or seconds than this is never spent, and its arithmetic could overflow.
_ENDLESS = 10**12


class _Family(NamedTuple):
    """One choice of memory, with a space for each phase."""

    shapes: list[Shape]
    spaces: list[Space]


class SearchMethod:
    """Fixed routes, territories, regions and the joint chain, as far as each suits the problem."""

    def __init__(self, problem: Problem, settings: Search) -> None:
        self._problem, self._settings = problem, settings
        self._one_team = (
            problem.agents.coordinated and problem.agents.caps is not None and problem.agents.count > 1
        )
        self._targets = len(named_vertices(problem.ground))

    def run(self, context: Context, start: Strategy | None) -> None:
        """Plan routes, and improve on them and on the start."""
        incumbent = context.incumbent
        if start is not None:
            context.consider(start)
        hopeless = self._warn_if_lost(lambda: context.bound, "The deadline cannot be met", incumbent)
        plans = context.plan_routes(self._settings.effort, compete=True)
        if not (incumbent.over() and incumbent.strategy) and not self._too_large(incumbent):
            with closing(Runner(context, self._settings)) as runner:
                self._descend(plans, start.teams if start else (), context.rng, runner, incumbent)
        if start is not None:
            context.consider(start)  # A tidier strategy may have displaced it at a loss of a rounding error.
        context.require_plan()
        if not hopeless and not incumbent.interrupted():
            self._warn_if_lost(lambda: incumbent.best, "The plan gives up a target", incumbent)

    def _warn_if_lost(self, value: Callable[[], float | None], verdict: str, incumbent: Incumbent) -> bool:
        """Whether the value is that of a target at which an intruder always wins, and no cut could help."""
        slots = (slot for family in families_of(self._problem.ground) for slot in family.slots)
        if not (all(slot.measure == Measure.MISS for slot in slots) and self._demands):
            return False
        if (known := value()) is None or not np.isclose(
            self._demands.forfeits, known, rtol=OPTIMALITY_GAP, atol=0
        ).any():
            return False
        if remedy := advice(self._problem, self._demands, self._cutter, incumbent.interrupted):
            _log.warning("%s, so an intruder who picks the moment always wins. %s", verdict, remedy)
        return bool(remedy)

    def _too_large(self, incumbent: Incumbent) -> bool:
        """Whether the agents must be one team, whose chain does not fit. With no plan, that is an error."""
        if (
            self._problem.agents.coordinated
            and self._problem.agents.caps is not None
            and self._area is not None
        ):
            try:
                size = reckon(self._places, self._program, self._shapes(None))
                size.require_fit("Or set agent.memory=auto, which lets the agents work in small teams.")
            except TooLargeError as error:
                if not self._one_team:
                    return False
                if incumbent.best == math.inf:
                    raise TooLargeError(f"No fixed routes were found within agent.memory. {error}") from None
                _log.warning(
                    "No descent ran, so this is only the best plan that there was to start from. %s", error
                )
                return True
        return False

    def _descend(
        self,
        plans: Sequence[RouteSet],
        start: Sequence[Team],
        rng: np.random.Generator,
        runner: Runner,
        incumbent: Incumbent,
    ) -> None:
        problem, settings = self._problem, self._settings
        families = list(self._families(incumbent))
        cost = min((step_cost(family.spaces[0].full) for family in families), default=math.inf)
        small, before = cost <= _SMALL, incumbent.strategy
        share = 0.0 if self._one_team or (small and not self._varied) else 0.5 if families else 1.0
        if share and not incumbent.over():
            seconds = settings.effort * min(_REGIONAL_SECONDS * math.sqrt(self._targets), _MOST_SECONDS)
            allowance = Allowance(min(seconds, _ENDLESS), (0.0, share), settings, runner, incumbent)
            self._in_parts(None if small else plans, start, allowance, rng)
        if families and not incumbent.over():
            population = Population(
                [one for family in families for one in family.spaces], rng, settings.steps
            )
            found = (
                incumbent.strategy.teams if incumbent.strategy and incumbent.strategy is not before else ()
            )
            starts = [
                *filter(None, (found, start)),
                *(route_teams(problem.graph, plan.groups) for plan in plans),
            ]
            for family in families:
                add_plans(population, *family, starts, symmetric=settings.symmetric)
            usual = np.clip(_DESCENTS / math.sqrt(population.step_cost), _FEWEST_DESCENTS, _MOST_DESCENTS)
            wanted = min(settings.restarts or settings.effort * float(usual), _ENDLESS)
            descents = math.ceil(wanted * (1.0 if small and not settings.restarts else 1 - share))
            before = incumbent.strategy
            search_joint(population, descents, runner, incumbent, (share, 1.0))
            if incumbent.strategy is not before and incumbent.strategy is not None:
                teams, stop = incumbent.strategy.teams, incumbent.interrupted
                teams = tidy(problem.graph, teams, problem.ground, stop, clearance=problem.agents.clearance)
                incumbent.offer(teams, ties=True)

    def _in_parts(
        self,
        plans: Sequence[RouteSet] | None,
        start: Sequence[Team],
        allowance: Allowance,
        rng: np.random.Generator,
    ) -> None:
        """Territories, and then regions unless there are no `plans` for them."""
        problem, covers = self._problem, []
        # The copies of one strategy that cover for a fault would collide.
        if (
            self._demands
            and (problem.agents.clearance is None or not most_faults(problem.ground))
            and self._cutter
        ):
            covers.append(
                search_territories(problem, Surveyor(problem, self._demands, self._cutter, allowance, rng))
            )
        regional = RegionalSearch(problem, self._places, allowance, rng)
        if plans is None:
            for cover in filter(None, covers):
                regional.finish(cover)
            return
        if start and allowance.lasts():
            covers.append(of_strategy(problem, self._places, start))
        regional.run([cover for cover in covers if cover], plans)

    @cached_property
    def _places(self) -> Places:
        return Places(self._problem.graph)

    @cached_property
    def _area(self) -> Bools | None:
        return common_area(self._problem, self._places)

    @cached_property
    def _demands(self) -> TargetDemands | None:
        ground = self._problem.ground
        return TargetDemands(for_one_of(ground, most_faults(ground) + 1)) if separable(ground) else None

    @cached_property
    def _cutter(self) -> Cutter | None:
        if not can_cut(len(self._problem.graph.vertices), self._targets):
            return None
        apart = self._problem.agents.clearance is not None and self._problem.agents.count > 1
        return Cutter(self._places, named_vertices(self._problem.ground), apart=apart)

    @property
    def _varied(self) -> bool:
        """Whether territories are worth a try even where the joint chain is cheap."""
        return self._demands is not None and not self._demands.alike

    @cached_property
    def _program(self) -> Program:
        return compile_program(self._problem.ground)

    def _shapes(self, spare: int | None) -> list[Shape]:
        agents = self._problem.agents
        areas = [] if self._area is None else [self._area] * agents.count
        return shapes_for(self._places, agents, range(agents.count), areas, spare=spare)

    def _families(self, incumbent: Incumbent) -> Iterator[_Family]:
        """All the memory that a cap allows, if that is affordable. Else lean, and if cheap also rich."""
        agents = self._problem.agents
        capped = agents.caps is not None
        most = math.inf if capped and agents.coordinated else _AFFORDABLE
        if (
            cheapest_step(self._targets, self._targets) > most
            or column_count(self._problem.ground) > MAX_COLUMNS
        ):
            return
        if self._area is None:
            return
        if capped and (full := self._family(None, most, incumbent)):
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
        spaces = list(itertools.islice(every, 1))
        if not spaces or (cost := step_cost(spaces[0].full)) > most:
            return None
        for space in itertools.islice(every, MOST_PHASES - 1 if cost <= _AFFORDABLE else 1):
            if incumbent.over():
                break
            spaces.append(space)
        return _Family(shapes, spaces)
