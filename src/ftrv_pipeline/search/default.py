"""The default search, as a list of stages. `docs/method.md` explains why each of them is there.

Budgets are in reference seconds. They are estimated from the sizes of the chains and never read off a clock.
"""

import logging
import math
from collections.abc import Sequence
from contextlib import closing
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.routing.assembly import route_teams
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.advice import deadline_advice
from ftrv_pipeline.search.budget import DescentBudget, SearchSettings
from ftrv_pipeline.search.joint import JointSearch, MemoryChoice, add_plans
from ftrv_pipeline.search.joint_spaces import SMALL, JointSpaces
from ftrv_pipeline.search.objective_parts import for_one_of, most_faults
from ftrv_pipeline.search.simplify import tidy
from ftrv_pipeline.search.solo_territories.demands import TargetDemands, separable
from ftrv_pipeline.search.solo_territories.divisions import Divider
from ftrv_pipeline.search.solo_territories.partitioner import Partitioner, can_partition
from ftrv_pipeline.search.solo_territories.stages import search_territories
from ftrv_pipeline.search.team_territories.first_divisions import of_strategy
from ftrv_pipeline.search.team_territories.improvement import TeamTerritorySearch
from ftrv_pipeline.search.team_territories.territory import TeamTerritory
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.context import Context

_log = logging.getLogger(__name__)

# The joint chain gets this number of descents, divided by the root of the cost of a step, and kept within the
# limits below. So a chain that costs a hundred times as much gets ten times the time.
_DESCENTS = 1.2
_FEWEST_DESCENTS, _MOST_DESCENTS = 4, 192
# Territories get this many reference seconds times the root of the number of targets, up to a limit. Most
# searches stop gaining, and end, well before that.
_TERRITORY_SECONDS, _MOST_SECONDS = 4.0, 120.0
# Routes that are nearer than this share to the lower bound leave little to gain, as under a long dwell. The
# budget then shrinks with the square of the gap, since both a gain and the chance of finding one shrink.
_AMPLE_GAP = 0.06
# A budget of more descents or seconds than this is never spent, and its arithmetic could overflow.
_ENDLESS = 10**12


class SearchMethod:
    """One run of the default search. Each stage offers what it finds to the incumbent of the context."""

    def __init__(self, context: Context, settings: SearchSettings) -> None:
        self._context, self._settings, self._incumbent = context, settings, context.incumbent
        self._problem = problem = context.incumbent.problem
        agents = problem.agents
        self._one_team = agents.coordinated and agents.caps is not None and agents.count > 1
        self._targets, self._places = named_vertices(problem.ground), Places(problem.graph)
        self._joint = JointSpaces(problem, self._places, symmetric=settings.symmetric)

    def run(self, start: Strategy | None) -> None:
        """Plan fixed routes, and then improve on them and on the user's `start` by descents."""
        context, incumbent = self._context, self._incumbent
        if start is not None:
            context.consider(start)
        warned = self._warn_of_deadline(context.bound, None)
        route_sets = context.plan_routes(self._settings.effort, compete=True)
        if not (incumbent.over() and incumbent.strategy) and self._chain_fits(start):
            with closing(Runner(context, self._settings)) as runner:
                self._descend(route_sets, start.teams if start else (), runner)
        if start is not None:
            # A tidier strategy may have replaced the start, with a value that is higher by a rounding error.
            context.consider(start)
        context.require_plan()
        if not (warned or incumbent.interrupted()):
            self._warn_of_deadline(None, incumbent.strategy)

    def _warn_of_deadline(self, bound: float | None, strategy: Strategy | None) -> bool:
        """Warn if the bound or the strategy shows a sure win for an intruder. Return whether it did."""
        value = self._incumbent.best if strategy else math.inf
        if advice := deadline_advice(self._problem, strategy, value, bound, self._incumbent.interrupted):
            _log.warning("%s", advice)
        return bool(advice)

    def _descend(self, route_sets: Sequence[RouteSet], start: Sequence[Team], runner: Runner) -> None:
        """Descend in territories, and then on the joint chain of all agents, as far as each is worthwhile."""
        incumbent, routes = self._incumbent, self._incumbent.strategy
        effort = self._settings.effort * self._share_worth_spending()
        choices = list(self._joint.choices(incumbent.over))
        is_small = any(choice.cost <= SMALL for choice in choices)
        share = self._share_of_territories(choices, is_small)
        if share and not incumbent.over():
            seconds = effort * min(_TERRITORY_SECONDS * math.sqrt(len(self._targets)), _MOST_SECONDS)
            budget = DescentBudget(min(seconds, _ENDLESS), share, self._settings, runner, incumbent)
            division = self._search_solo_territories(budget)
            self._search_team_territories(budget, division, start, route_sets, is_small)
        if choices and not incumbent.over():
            found = (
                incumbent.strategy.teams if incumbent.strategy and incumbent.strategy is not routes else ()
            )
            of_routes = [route_teams(self._problem.graph, one.routes) for one in route_sets]
            population = self._population(choices, [*filter(None, (found, start)), *of_routes])
            # A small joint chain keeps all its descents, even where territories have had their share.
            left = 1.0 if is_small and not self._settings.restarts else 1 - share
            descents = math.ceil(left * self._joint_descents(population, effort))
            self._search_joint_chain(population, runner, descents, share, has_rival=bool(found))

    def _chain_fits(self, start: Strategy | None) -> bool:
        """Return False if the agents must be one team, and its chain is too large.

        Raises:
            TooLargeError: The chain is too large, and there is no other plan.
        """
        try:
            if self._one_team:
                self._joint.require_fit()
        except TooLargeError as error:
            if self._incumbent.best == math.inf:
                raise TooLargeError(f"No fixed routes were found within agent.memory. {error}") from None
            kept = "these are fixed routes" if start is None else "no randomised plan was tried"
            _log.warning("No descent ran, so %s. %s", kept, error)
            return False
        return True

    def _share_worth_spending(self) -> float:
        """Return the share of the usual budget that the gap to the lower bound is worth."""
        bound, value = self._incumbent.bound, self._incumbent.value
        if self._settings.restarts or bound is None or not 0 < bound < value < math.inf:
            return 1.0
        return min(1.0, (1 - bound / value) / _AMPLE_GAP) ** 2

    def _share_of_territories(self, choices: Sequence[MemoryChoice], is_small: bool) -> float:
        """Return the share of the budget that goes to territories. The joint chain gets the rest."""
        # Where the joint chain is small, only weights or a deadline make territories worth a try.
        if self._one_team or (is_small and (self._demands is None or self._demands.alike)):
            return 0.0
        return 0.5 if choices else 1.0

    def _search_solo_territories(self, budget: DescentBudget) -> list[TeamTerritory]:
        """Return the best division into territories of one agent each, or an empty list."""
        problem, rng = self._problem, self._context.rng
        # Against a fault, several agents follow one strategy in a territory, and they would collide.
        collide = problem.agents.clearance is not None and most_faults(problem.ground)
        if collide or self._partitioner is None or self._demands is None:
            return []
        return search_territories(problem, Divider(problem, self._demands, self._partitioner, budget, rng))

    def _search_team_territories(
        self,
        budget: DescentBudget,
        division: list[TeamTerritory],
        start: Sequence[Team],
        route_sets: Sequence[RouteSet],
        is_small: bool,
    ) -> None:
        """Improve the division, the start and the routes. A small joint chain does that better by itself."""
        search = TeamTerritorySearch(self._problem, self._places, budget, self._context.rng)
        if is_small:
            search.finish(division)
        else:
            of_start = of_strategy(self._problem, self._places, start) if start and budget.lasts() else []
            search.run([one for one in (division, of_start) if one], route_sets)

    def _population(self, choices: Sequence[MemoryChoice], starts: Sequence[Sequence[Team]]) -> Population:
        spaces = [space for choice in choices for space in choice.spaces]
        population = Population(spaces, self._context.rng, self._settings.steps)
        for choice in choices:
            add_plans(population, choice, starts)
        return population

    def _joint_descents(self, population: Population, effort: float) -> float:
        usual = np.clip(_DESCENTS / math.sqrt(population.step_cost), _FEWEST_DESCENTS, _MOST_DESCENTS)
        return min(self._settings.restarts or effort * float(usual), _ENDLESS)

    def _search_joint_chain(
        self, population: Population, runner: Runner, descents: int, done: float, *, has_rival: bool
    ) -> None:
        """Descend with all agents at once, and simplify the result if it is the best so far."""
        problem, incumbent = self._problem, self._incumbent
        before, stop = incumbent.strategy, incumbent.interrupted
        JointSearch(population, runner, incumbent, self._settings, has_rival=has_rival).run(descents, done)
        if (best := incumbent.strategy) is not before and best is not None and not stop():
            teams = tidy(problem.graph, best.teams, problem.ground, stop, clearance=problem.agents.clearance)
            incumbent.offer(teams, ties=True)

    @cached_property
    def _demands(self) -> TargetDemands | None:
        ground = self._problem.ground
        return TargetDemands(for_one_of(ground, most_faults(ground) + 1)) if separable(ground) else None

    @cached_property
    def _partitioner(self) -> Partitioner | None:
        graph, agents = self._problem.graph, self._problem.agents
        if not can_partition(len(graph.vertices), len(self._targets)):
            return None
        return Partitioner(
            self._places, self._targets, apart=agents.clearance is not None and agents.count > 1
        )
