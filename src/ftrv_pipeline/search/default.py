"""The default search, as a list of stages. `docs/method.md` explains why each of them is there.

1. It plans fixed routes.
2. It searches over territories, each of which is a few agents with a part of the targets.
3. It descends on the joint Markov chain of all agents.

Each stage offers what it finds to the incumbent, which keeps the best strategy by its exact value. Budgets
are in reference seconds, which are estimated from the sizes of the chains and never read off a clock.
"""

import logging
import math
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.routing.assembly import route_teams
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.search.advice import deadline_advice
from ftrv_pipeline.search.budget import ENDLESS, DescentBudget, SearchSettings
from ftrv_pipeline.search.joint import JointSearch, population_of
from ftrv_pipeline.search.joint_spaces import SMALL, JointSpaces, MemoryChoice
from ftrv_pipeline.search.territories.demands import TargetDemands, separable
from ftrv_pipeline.search.territories.divider import Divider
from ftrv_pipeline.search.territories.stages import TerritorySearch
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.context import Context

_log = logging.getLogger(__name__)

# Territories get this many reference seconds times the root of the number of targets, up to a limit. Most
# searches stop gaining, and end, well before that.
_TERRITORY_SECONDS, _MOST_SECONDS = 4.0, 120.0
# Routes that are nearer than this share to the lower bound leave little to gain, as under a long dwell. The
# budget then shrinks with the square of the gap, since both a gain and the chance of finding one shrink.
_AMPLE_GAP = 0.06


class _Allocation(NamedTuple):
    """How the descents are shared out between the territories and the joint chain.

    Attributes:
        effort: The factor on the usual budget.
        choices: The affordable spaces on the joint chain, if there are any.
        is_small: Whether the joint chain is so cheap that it finds teams better than the territories do.
        for_territories: The share of the budget that the territories get.
    """

    effort: float
    choices: Sequence[MemoryChoice]
    is_small: bool
    for_territories: float


class SearchMethod:
    """One run of the default search."""

    def __init__(self, context: Context, settings: SearchSettings) -> None:
        self._context, self._settings, self._incumbent = context, settings, context.incumbent
        self._problem, agents = context.incumbent.problem, context.incumbent.problem.agents
        self._must_be_one_team = agents.coordinated and agents.caps is not None and agents.count > 1
        self._places = Places(self._problem.graph)
        self._joint = JointSpaces(self._problem, self._places, symmetric=settings.symmetric)

    def run(self, start: Strategy | None) -> None:
        """Run the stages, as far as each suits the problem. They also go on from the user's `start`."""
        if start is not None:
            self._context.consider(start)
        has_warned = self._warn_of_deadline(self._context.bound, None)
        self._context.plan_routes(self._settings.effort, compete=True)
        if self._descents_can_gain(start):
            allocation, routes, teams = (
                self._allocate(),
                self._incumbent.strategy,
                start.teams if start else (),
            )
            with closing(Runner(self._context, self._settings)) as runner:
                self._search_territories(allocation, runner, teams)
                self._search_joint_chain(allocation, runner, teams, routes)
        # A simpler strategy may have replaced the start, with a value that is higher by a rounding error.
        if start is not None:
            self._context.consider(start)
        self._context.require_plan()
        if not (has_warned or self._incumbent.interrupted()):
            self._warn_of_deadline(None, self._incumbent.strategy)

    def _search_territories(self, allocation: _Allocation, runner: Runner, start: Sequence[Team]) -> None:
        if allocation.for_territories and not self._incumbent.over():
            usual = min(_TERRITORY_SECONDS * len(named_vertices(self._problem.ground)) ** 0.5, _MOST_SECONDS)
            seconds = min(allocation.effort * usual, ENDLESS)
            budget = DescentBudget(seconds, allocation.for_territories, self._settings, runner, self._context)
            search = TerritorySearch(Divider(self._problem, self._places, budget))
            search.run(start, self._context.route_sets or (), with_teams=not allocation.is_small)

    def _search_joint_chain(
        self, allocation: _Allocation, runner: Runner, start: Sequence[Team], routes: Strategy | None
    ) -> None:
        """Descend with all agents at once. `routes` was the best plan before the territories."""
        context, settings, best = self._context, self._settings, self._incumbent.strategy
        if allocation.choices and not self._incumbent.over():
            rival = best.teams if best and best is not routes else ()
            of_routes = [route_teams(self._problem.graph, one.routes) for one in context.route_sets or ()]
            plans = [*filter(None, (rival, start)), *of_routes]
            population = population_of(allocation.choices, plans, context.rng, settings.steps)
            # A small joint chain keeps all its descents, even where territories have had their share.
            share = 1.0 if allocation.is_small and not settings.restarts else 1 - allocation.for_territories
            search = JointSearch(population, runner, self._incumbent, settings, has_rival=bool(rival))
            search.run(allocation.effort, share, done=allocation.for_territories)

    def _allocate(self) -> _Allocation:
        effort, ground = self._settings.effort, self._problem.ground
        bound, value = self._incumbent.bound, self._incumbent.value
        if not self._settings.restarts and bound is not None and 0 < bound < value < math.inf:
            effort *= min(1.0, (1 - bound / value) / _AMPLE_GAP) ** 2
        choices = list(self._joint.choices(self._incumbent.over))
        is_small = any(choice.cost <= SMALL for choice in choices)
        # Where the joint chain is small, only weights or a deadline make territories worth a try.
        if self._must_be_one_team or (is_small and (not separable(ground) or TargetDemands(ground).alike)):
            return _Allocation(effort, choices, is_small, 0.0)
        return _Allocation(effort, choices, is_small, 0.5 if choices else 1.0)

    def _descents_can_gain(self, start: Strategy | None) -> bool:
        """Return False if the search is over, or if the agents must be one team whose chain is too large.

        Raises:
            TooLargeError: The chain is too large, and there is no other plan.
        """
        if self._incumbent.over() and self._incumbent.strategy:
            return False
        try:
            if self._must_be_one_team:
                self._joint.require_fit()
        except TooLargeError as error:
            if self._incumbent.best == math.inf:
                raise TooLargeError(f"No fixed routes were found within agent.memory. {error}") from None
            kept = "these are fixed routes" if start is None else "no randomised plan was tried"
            _log.warning("No descent ran, so %s. %s", kept, error)
            return False
        return True

    def _warn_of_deadline(self, bound: float | None, strategy: Strategy | None) -> bool:
        """Warn if the bound or the strategy shows a sure win for an intruder. Return whether it did."""
        value = self._incumbent.best if strategy else math.inf
        if advice := deadline_advice(self._problem, strategy, value, bound, self._incumbent.interrupted):
            _log.warning("%s", advice)
        return bool(advice)
