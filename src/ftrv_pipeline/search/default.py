"""The default search: which descents suit the problem, and how many.

Budgets are in seconds of a reference core, reckoned from the size of the chains and never read off a clock.
"""

import logging
import math
from collections.abc import Sequence
from contextlib import closing
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.warm_start import visited
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Measure
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.assembly import route_teams
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.allowance import Allowance, SearchSettings
from ftrv_pipeline.search.first_regions import of_strategy
from ftrv_pipeline.search.joint import JointSearch, MemoryChoice, add_plans
from ftrv_pipeline.search.joint_spaces import SMALL, JointSpaces
from ftrv_pipeline.search.region import Region
from ftrv_pipeline.search.regional import RegionalSearch
from ftrv_pipeline.search.simplify import tidy
from ftrv_pipeline.search.territories.balancing import search_territories
from ftrv_pipeline.search.territories.covers import Surveyor
from ftrv_pipeline.search.territories.cutter import Cutter, can_cut
from ftrv_pipeline.search.territories.demands import TargetDemands, separable
from ftrv_pipeline.search.territories.parts import families_of, for_one_of, most_faults
from ftrv_pipeline.search.territories.reach import advice
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.result import meets

_log = logging.getLogger(__name__)

# The number of descents on the joint chain is this over the root of a step's cost, within limits. So a chain
# that is a hundred times as dear gets ten times the time.
_DESCENTS = 1.2
_FEWEST_DESCENTS, _MOST_DESCENTS = 4, 192
# Territories and regions get this many reference seconds times the root of the number of targets, up to a
# limit. Most searches stop gaining, and end, well before that.
_REGIONAL_SECONDS, _MOST_SECONDS = 4.0, 120.0
# Routes that are nearer than this share to the lower bound leave little to gain, as under a long dwell. The
# budget then shrinks with the square of the gap, as both a gain and the chance of finding one do.
_AMPLE_GAP = 0.06
# A budget of more descents or seconds than this is never spent, and its arithmetic could overflow.
_ENDLESS = 10**12


class SearchMethod:
    """Fixed routes, territories, regions and the joint chain, as far as each suits the problem."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem, self._settings, agents = problem, settings, problem.agents
        self._one_team = agents.coordinated and agents.caps is not None and agents.count > 1
        self._targets = named_vertices(problem.ground)

    def run(self, context: Context, start: Strategy | None) -> None:
        """Plan routes, and improve on them and on the start."""
        incumbent = context.incumbent
        if start is not None:
            context.consider(start)
        forfeits = self._forfeits()
        hopeless = len(forfeits) and context.bound is not None and meets(forfeits.max(), context.bound)
        if hopeless:
            self._warn("The deadline cannot be met: an intruder who picks well always wins.", incumbent)
        plans = context.plan_routes(self._settings.effort, compete=True)
        if not (incumbent.over() and incumbent.strategy) and self._fits(incumbent, start):
            with closing(Runner(context, self._settings)) as runner:
                self._descend(plans, start.teams if start else (), context.rng, runner, incumbent)
        if start is not None:
            context.consider(start)  # A tidier strategy may have displaced it at a loss of a rounding error.
        context.require_plan()
        if hopeless or incumbent.interrupted() or not len(forfeits) or incumbent.strategy is None:
            return
        if np.isclose(forfeits, incumbent.best, 1e-9, 0).any():
            self._warn("The best plan found gives up a target, where an intruder always wins.", incumbent)
        elif unvisited := self._unvisited(incumbent.strategy):
            _log.warning(
                "The plan never visits %s: a certain miss there costs less than its value."
                " To have them patrolled, raise their weights, the deadline or agent.count.",
                listing(unvisited),
            )

    def _unvisited(self, strategy: Strategy) -> list[str]:
        reached = np.any([area for team in strategy.teams for area in visited(self._places, team)], axis=0)
        return [self._problem.graph.vertices[vertex] for vertex in self._targets if not reached[vertex]]

    def _forfeits(self) -> Floats:
        """Against an intruder, the value that each target sets if it is given up. Else empty."""
        slots = (slot for family in families_of(self._problem.ground) for slot in family.slots)
        if all(slot.measure == Measure.MISS for slot in slots) and self._demands:
            return self._demands.forfeits
        return np.zeros(0)

    def _warn(self, verdict: str, incumbent: Incumbent) -> None:
        assert self._demands is not None
        if remedy := advice(self._problem, self._demands, self._cutter, incumbent.interrupted):
            _log.warning("%s %s", verdict, remedy)

    def _fits(self, incumbent: Incumbent, start: Strategy | None) -> bool:
        """False if the agents must be one team, whose chain is too large. With no plan, that is an error."""
        try:
            if self._one_team:
                self._joint.require_fit()
        except TooLargeError as error:
            if incumbent.best == math.inf:
                raise TooLargeError(f"No fixed routes were found within agent.memory. {error}") from None
            kept = "these are fixed routes" if start is None else "no randomised plan was tried"
            _log.warning("No descent ran, so %s. %s", kept, error)
            return False
        return True

    def _descend(
        self,
        plans: Sequence[RouteSet],
        start: Sequence[Team],
        rng: np.random.Generator,
        runner: Runner,
        incumbent: Incumbent,
    ) -> None:
        settings, before = self._settings, incumbent.strategy
        effort = settings.effort * (1.0 if settings.restarts else _room(incumbent))
        choices = list(self._joint.choices(incumbent.over))
        small = any(choice.cost <= SMALL for choice in choices)
        # Where the joint chain is small, only weights or a deadline make territories worth a try.
        in_parts = not self._one_team and not (small and (self._demands is None or self._demands.alike))
        share = 0.0 if not in_parts else 0.5 if choices else 1.0
        if in_parts and not incumbent.over():
            seconds = effort * min(_REGIONAL_SECONDS * math.sqrt(len(self._targets)), _MOST_SECONDS)
            allowance = Allowance(min(seconds, _ENDLESS), (0.0, share), settings, runner, incumbent)
            covers = [self._territories(allowance, rng)]
            regional = RegionalSearch(self._problem, self._places, allowance, rng)
            if small:
                regional.finish(covers[0])
            else:
                covers += (
                    [of_strategy(self._problem, self._places, start)] if start and allowance.lasts() else []
                )
                regional.run([cover for cover in covers if cover], plans)
        if choices and not incumbent.over():
            found = (
                incumbent.strategy.teams if incumbent.strategy and incumbent.strategy is not before else ()
            )
            routes = (route_teams(self._problem.graph, plan.groups) for plan in plans)
            population = self._population(choices, [*filter(None, (found, start)), *routes], rng)
            usual = np.clip(_DESCENTS / math.sqrt(population.step_cost), _FEWEST_DESCENTS, _MOST_DESCENTS)
            wanted = min(settings.restarts or effort * float(usual), _ENDLESS)
            descents = math.ceil(wanted * (1.0 if small and not settings.restarts else 1 - share))
            before = incumbent.strategy
            JointSearch(population, runner, incumbent, settings, has_rival=bool(found)).run(descents, share)
            if incumbent.strategy is not before and incumbent.strategy is not None:
                self._tidy(incumbent.strategy, incumbent)

    def _territories(self, allowance: Allowance, rng: np.random.Generator) -> list[Region]:
        problem = self._problem
        # The copies of one strategy that cover for a fault would collide.
        collide = problem.agents.clearance is not None and most_faults(problem.ground)
        if collide or self._cutter is None or self._demands is None:
            return []
        return search_territories(problem, Surveyor(problem, self._demands, self._cutter, allowance, rng))

    def _population(
        self, choices: Sequence[MemoryChoice], starts: Sequence[Sequence[Team]], rng: np.random.Generator
    ) -> Population:
        population = Population(
            [one for choice in choices for one in choice.spaces], rng, self._settings.steps
        )
        for choice in choices:
            add_plans(population, choice, starts)
        return population

    def _tidy(self, strategy: Strategy, incumbent: Incumbent) -> None:
        problem, stop = self._problem, incumbent.interrupted
        if not stop():
            teams = tidy(
                problem.graph, strategy.teams, problem.ground, stop, clearance=problem.agents.clearance
            )
            incumbent.offer(teams, ties=True)

    @cached_property
    def _places(self) -> Places:
        return Places(self._problem.graph)

    @cached_property
    def _joint(self) -> JointSpaces:
        return JointSpaces(self._problem, self._places, symmetric=self._settings.symmetric)

    @cached_property
    def _demands(self) -> TargetDemands | None:
        ground = self._problem.ground
        return TargetDemands(for_one_of(ground, most_faults(ground) + 1)) if separable(ground) else None

    @cached_property
    def _cutter(self) -> Cutter | None:
        graph, agents = self._problem.graph, self._problem.agents
        if not can_cut(len(graph.vertices), len(self._targets)):
            return None
        return Cutter(self._places, self._targets, apart=agents.clearance is not None and agents.count > 1)


def _room(incumbent: Incumbent) -> float:
    """The share of the usual budget that the gap to the lower bound is worth."""
    if incumbent.bound is None or not 0 < incumbent.bound < incumbent.value < math.inf:
        return 1.0
    return min(1.0, (1 - incumbent.bound / incumbent.value) / _AMPLE_GAP) ** 2
