"""The local search over divisions: one loop, and the stages that run it with different changes.

Each round of the loop proposes changes to the division, descends in the territories that they touch, and
keeps the division with the best score. This is a variable neighbourhood search, since a stage hands over to
the next once its own changes have stopped gaining.

The first four stages work on *solo* territories, whose agents each make their own random choices. The last
two also take given plans, and form teams with a common memory.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.assembly import route_teams
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.simplify import MAX_WORK, tidy
from ftrv_pipeline.search.territories import changes
from ftrv_pipeline.search.territories.demands import separable
from ftrv_pipeline.search.territories.divider import Divider
from ftrv_pipeline.search.territories.first_divisions import division_of
from ftrv_pipeline.search.territories.team_descents import may_be_affordable
from ftrv_pipeline.search.territories.territory import Division, Territory, all_teams
from ftrv_pipeline.strategies.strategy import Team


class _Stage(NamedTuple):
    """The changes of one stage, and when it ends.

    Attributes:
        changes: The rounds take these in turn.
        until: The stage ends when this share of the budget is used.
        idle_share: It also ends when this share of the budget has brought no gain.
        idle_rounds: It also ends when this many rounds have brought no gain.
        reach: It leaves a division alone if the best plan is better by this share, which it seldom makes up.
        draws: A round draws its change this many times, so that the threads have work.
    """

    changes: Sequence[Callable[[Divider, Division], list[changes.Proposal]]]
    until: float
    idle_share: float
    idle_rounds: int
    reach: float = math.inf
    draws: int = 1


# Most of the gain comes from the first two stages, and refining adds 1 to 4%.
_DIVIDE = _Stage([changes.divide], until=0.22, idle_share=0.08, idle_rounds=6, reach=0.11)
_REPARTITION = _Stage([changes.repartition], until=0.35, idle_share=0.12, idle_rounds=40, draws=2)
_SHARE = _Stage([changes.hand_over], until=0.6, idle_share=0.12, idle_rounds=40, draws=2)
_REFINE = _Stage([changes.refine], until=0.95, idle_share=0.1, idle_rounds=5, reach=0.04)
_TRY_PLAN = _Stage([changes.refine], until=0.6, idle_share=0.1, idle_rounds=1)
_FORM_TEAMS = _Stage(
    [changes.refine_teams, changes.join, changes.refine_teams, changes.hand_over],
    until=1.0,
    idle_share=0.1,
    idle_rounds=8,
    reach=0.05,
)

# Repartitioning seldom leaves the rough outline of the first division, and the value does not yet show which
# outline is good. So a second one is tried, if the first has taken less than this share of the budget.
_FOR_A_SECOND_TRY = 0.17
# Where sharing gains this share of the value, its first changes decide the result, so it is run three times.
_DECISIVE, _SHARINGS = 0.05, 3
# At most this many route sets are tried, within this share of the budget.
_MOST_PLANS, _FOR_PLANS = 3, 0.1
# A descent seldom gains this share on fixed routes, so those that trail by more are not tried.
_REACH_OF_ROUTES = 0.13
# A plan is dropped unless descents come within this share of it. On a large grid they cannot match a tour.
_NEAR = 0.03
# Teams seldom gain in any division but the best. So the others are tried only if one has gained clearly, or
# while those before them have spent less than this share of the budget.
_FOR_RUNNERS_UP = 0.04
# The whole strategy is costly to evaluate. Until the end, it is offered only for a gain of this share.
_CLEAR_GAIN = 0.01


class TerritorySearch:
    """The search over the divisions of one problem. The incumbent checks each gain on the whole strategy."""

    def __init__(self, divider: Divider) -> None:
        self._divider, self._budget, self._incumbent = divider, divider.budget, divider.budget.incumbent
        self._last_offer = math.inf
        self._winner: Division = []

    def run(self, start: Sequence[Team], route_sets: Sequence[RouteSet], *, with_teams: bool) -> None:
        """Divide the map among single agents. Then, `with_teams`, form teams there and in the given plans."""
        divisions = [self._divide_among_single_agents()]
        if with_teams:
            divisions += self._try_plans(start, route_sets)
        latest = self._budget.used + _FOR_RUNNERS_UP
        for division in sorted(filter(None, divisions), key=self._divider.value):
            before, has_time = self._divider.value(division), with_teams and self._budget.lasts(latest)
            improved = self._improve(division, _FORM_TEAMS) if has_time else division
            self._offer(improved)
            if beats(self._divider.value(improved), before, _CLEAR_GAIN):
                latest = math.inf
        self._simplify_winner()

    def _divide_among_single_agents(self) -> Division:
        """Return the best division into solo territories, or an empty list if they are of no use."""
        divider = self._divider
        # Against a fault, several agents follow one strategy in a territory, which a clearance forbids.
        would_collide = divider.apart and divider.faults
        if would_collide or not (separable(divider.problem.ground) and divider.can_partition):
            return []
        before, division = self._incumbent.value, self._divide()
        if len(division) > 1 and divider.value(division) < before and self._budget.lasts(_FOR_A_SECOND_TRY):
            division = min(division, self._divide(), key=divider.score)
        return division and self._improve(self._share(division), _REFINE)

    def _divide(self) -> Division:
        """Divide the map from nothing, and even the territories out. Return [] if that is hopeless."""
        division = self._improve([], _DIVIDE)
        if not self._is_in_reach(self._divider.value(division), _DIVIDE.reach):
            return []
        return self._improve(division, _REPARTITION) if len(division) > 1 else division

    def _share(self, division: Division) -> Division:
        """Return the division in which neighbours share targets, if the objective allows that."""
        divider = self._divider
        if len(division) == 1 or divider.apart or not divider.shareable.any():
            return division
        found = [self._improve(division, _SHARE)]
        if beats(divider.value(found[0]), divider.value(division), _DECISIVE):
            while len(found) < _SHARINGS and self._budget.lasts(_SHARE.until):
                found.append(self._improve(division, _SHARE))
        return min(found, key=divider.score)

    def _try_plans(self, start: Sequence[Team], route_sets: Sequence[RouteSet]) -> list[Division]:
        """Descend briefly from the start and the best routes, and return the divisions that show promise."""
        divider, until = self._divider, self._budget.used + _FOR_PLANS
        of_routes = (route_teams(divider.problem.graph, one.routes) for one in route_sets if self._suits(one))
        found: list[Division] = []
        for teams in filter(None, itertools.chain([start], of_routes)):
            if len(found) == _MOST_PLANS or not self._budget.lasts(until):
                break
            if division := division_of(divider, teams):
                worst = max(division, key=lambda one: one.value)
                self._descend([worst])
                if divider.is_average or self._shows_promise(worst):
                    found.append(self._improve(division, _TRY_PLAN))
        return found

    def _shows_promise(self, worst: Territory) -> bool:
        """Return whether the first descents in a plan's worst territory gained, or came near the best."""
        has_gained = beats(worst.value, worst.first_value, NOTICEABLE)
        is_level = self._is_in_reach(worst.value, NOTICEABLE)
        return has_gained or (is_level and not beats(worst.value, worst.descents.value, _NEAR))

    def _suits(self, routes: RouteSet) -> bool:
        """Return whether the routes are near the best plan, and descents on the longest could be afforded."""
        longest = max(routes.routes, key=lambda route: len(route.targets))
        return self._is_in_reach(routes.value, _REACH_OF_ROUTES) and may_be_affordable(
            len(longest.agents), len(longest.targets), self._divider.seconds_for(longest.agents)
        )

    def _improve(self, division: Division, stage: _Stage) -> Division:
        """Apply the changes of the stage until it ends, and return the best division that they gave."""
        divider, rule = (
            self._divider,
            self._budget.stopping_rule(stage.until, stage.idle_share, stage.idle_rounds),
        )
        for change in itertools.cycle(stage.changes):
            is_hopeless = division and not self._is_in_reach(divider.value(division), stage.reach)
            if is_hopeless or not rule.goes_on(divider.score(division)):
                break
            proposals = [proposal for _ in range(stage.draws) for proposal in change(divider, division)]
            self._descend([territory for proposal in proposals for territory in proposal.due])
            division = min([division, *(proposal.division for proposal in proposals)], key=divider.score)
            if beats(divider.value(division), min(self._last_offer, self._incumbent.value), _CLEAR_GAIN):
                self._offer(division)
        return division

    def _descend(self, territories: Sequence[Territory]) -> None:
        """Make one round of descents in each of the territories."""
        due = (one for one in dict.fromkeys(territories) if self._budget.lasts())
        self._budget.descend([task for territory in due for task in territory.descents.next_round()])

    def _is_in_reach(self, value: float, share: float) -> bool:
        return not beats(self._incumbent.value, value, share)

    def _offer(self, division: Division) -> None:
        before, self._last_offer = self._incumbent.strategy, self._divider.value(division)
        if self._last_offer < math.inf and self._is_in_reach(self._last_offer, _REACH_OF_ROUTES):
            self._incumbent.offer(all_teams(division))
        if self._incumbent.strategy is not before:
            self._winner = division

    def _simplify_winner(self) -> None:
        """Offer a simpler form of the best division, in which no territory is better than it needs to be."""
        divider, problem, stop = self._divider, self._divider.problem, self._incumbent.interrupted
        is_one_maximum = len(problem.ground.summands) == 1 and not divider.is_average
        ceiling = divider.value(self._winner) if is_one_maximum else -math.inf

        def simpler(territory: Territory) -> Sequence[Team]:
            objective = divider.objective(territory.members, territory.responsibility)
            if stop() or not objective.summands:
                return territory.teams
            work, clearance = MAX_WORK // (4 * len(self._winner)), problem.agents.clearance
            return tidy(problem.graph, territory.teams, objective, stop, ceiling, clearance, work)

        if (teams := all_teams(self._winner, simpler)) and not stop():
            self._incumbent.offer(teams, ties=True)
