"""Local search over territories, for fleets that are too large for one joint chain.

A *division* is a list of territories that holds every agent once. Each round takes its worst territory and
tries three changes: more descents in it, handing a target on its border to a neighbour, and joining it with a
neighbour into one team. The change that gains most is kept.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import EXPLORE
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.budget import DescentBudget
from ftrv_pipeline.search.joint import batch_size
from ftrv_pipeline.search.simplify import MAX_WORK, tidy
from ftrv_pipeline.search.team_territories.first_divisions import kept_apart, of_routes
from ftrv_pipeline.search.team_territories.territory import TeamTerritory, all_teams, may_be_affordable

# At most this many route sets get first descents, within this share of the budget.
_MOST_PLANS, _OPENING = 3, 0.1
# A territory gets this many descents in a round. This share of them starts afresh, and the others start near
# one of its best three strategies.
_DESCENTS, _FRESH, _BREADTH = 4, 0.2, 3
# A territory gets no descents unless the rest of the budget would pay for this many in each territory.
_LEAST_DESCENTS_EACH = 10
# The search leaves a division once its worst territory has had this many rounds with no gain. It leaves all
# of them once this share of the budget has brought none.
_PATIENCE, _IDLE_SHARE = 8, 0.15
# A division that is not yet the best gets only three such rounds, and a round counts as a gain only if it
# makes up this share of the deficit. Later rounds add only tenths of a percent.
_PATIENCE_BEHIND, _CATCHING_UP = 3, 0.2
# A round tries this many handovers, each with descents in two territories. None is tried if it would take
# more than this share of the budget, since one target is then too small a part of a territory to matter.
_HANDOVERS, _COSTLIEST_HANDOVER = 2, 0.05
# Joining is the costliest change, so the others are tried first.
_ROUNDS_BEFORE_JOINING = 2
# A descent seldom gains more than this share on fixed routes, so plans that trail by more are left alone.
_WITHIN_REACH = 0.15
# A division that still trails by more than this share after its first descents is left alone too.
_STILL_WITHIN_REACH = 0.05
# A territory whose value is within this share of the worst one may soon be the worst.
_CLOSE = 0.03
# The whole strategy is costly to evaluate. Until the end, it is offered only for a gain of this share.
_CLEAR_GAIN = 0.01


class _Trial(NamedTuple):
    """A change to a division, which replaces the `old` territories by the `new` ones."""

    old: tuple[TeamTerritory, ...]
    new: tuple[TeamTerritory, ...]


class TeamTerritorySearch:
    """The search over the divisions of one problem. The incumbent checks each gain on the whole strategy."""

    def __init__(
        self, problem: Problem, places: Places, budget: DescentBudget, rng: np.random.Generator
    ) -> None:
        self._problem, self._places, self._budget, self._rng = problem, places, budget, rng
        self._incumbent = budget.incumbent
        self._averaged = all(summand.operator == "avg" for summand in problem.ground.summands)
        self._tried: set[tuple[object, ...]] = set()
        self._offered = self._of_routes = math.inf
        self._last_gain = 0.0

    def run(self, given: Sequence[list[TeamTerritory]], plans: Sequence[RouteSet]) -> None:
        """Try the given divisions and the best route sets briefly, and then improve them from the best
        down.
        """
        divisions = [self._begin(division) for division in given]
        until, most = self._budget.used + _OPENING, len(divisions) + _MOST_PLANS
        for plan in plans:
            largest = max(plan.routes, key=lambda route: len(route.targets))
            if (
                len(divisions) < most
                and self._budget.lasts(until)
                and self._within(plan.value, _WITHIN_REACH)
                and may_be_affordable(
                    len(largest.agents), len(largest.targets), self._affordable_step(len(plan.routes))
                )
            ):
                division = self._begin(of_routes(self._problem, self._places, plan))
                divisions += [division] if any(territory.population for territory in division) else []
        self._of_routes = min((plan.value for plan in plans if plan.fits), default=math.inf)
        self._last_gain = self._budget.used
        for division in sorted(filter(None, divisions), key=self._value_of):
            gaining = self._budget.used - self._last_gain <= _IDLE_SHARE
            near = self._within(self._value_of(division), _STILL_WITHIN_REACH) or self._averaged
            if near and (gaining or self._budget.settings.restarts):
                self._improve(division)
            self.finish(division)

    def _within(self, value: float, share: float) -> bool:
        return value <= self._incumbent.value + share * abs(self._incumbent.value)

    def _value_of(self, territories: Sequence[TeamTerritory]) -> float:
        values = [territory.value for territory in territories if territory.value > -math.inf]
        return sum(values) if self._averaged else max(values, default=math.inf)

    def _affordable_step(self, territories: float) -> float:
        """Return the highest cost of a step that this many territories could all afford."""
        left = self._budget.seconds * (1 - self._budget.used)
        return left / (_LEAST_DESCENTS_EACH * territories * EXPLORE.steps)

    def _open(self, territory: TeamTerritory, territories: float) -> bool:
        return self._budget.lasts() and territory.open(
            self._budget.settings, self._rng, self._affordable_step(territories)
        )

    def _begin(self, division: list[TeamTerritory]) -> list[TeamTerritory]:
        """Descend briefly in the worst territories.

        Return the division, or an empty list if it is of no use.
        """
        if self._problem.agents.clearance is not None and self._budget.lasts():
            division = kept_apart(self._places, division)
        if not all(territory.survives_faults for territory in division):
            return []
        worst = max(division, key=lambda territory: territory.value)
        if self._open(worst, len(division)):
            limit = -math.inf if self._averaged else min(self._incumbent.value, worst.value)
            close, before = [one for one in division if one.value >= limit - _CLOSE * abs(limit)], worst.value
            self._descend([worst])
            # While the worst territory has not gained, the others cannot lower the value.
            if self._averaged or beats(worst.value, before, NOTICEABLE):
                self._descend([one for one in close if one is not worst and self._open(one, len(division))])
            elif beats(self._incumbent.value, before, NOTICEABLE) or not self._comes_near(worst):
                return []
        self._offer(division)
        return division

    @staticmethod
    def _comes_near(territory: TeamTerritory) -> bool:
        """Return whether the descents end near the given strategy.

        On a large grid they cannot match a tour.
        """
        return (
            territory.population is not None
            and territory.population.value <= territory.value + _CLOSE * abs(territory.value)
        )

    def _improve(self, division: list[TeamTerritory]) -> None:
        """Change the division in place, round after round, until its worst territory stops gaining."""
        stalled: dict[TeamTerritory, int] = {}
        settings, gained = self._budget.settings, 0.0
        stage = self._budget.stage(1.0, _IDLE_SHARE, _PATIENCE * len(division))
        # Of several territories that set the value alike, each must gain before the value does.
        while stage.goes_on(1 / (1 + gained)):
            territory = max(division, key=lambda one: -stalled.get(one, 0) if self._averaged else one.value)
            rounds, before = stalled.get(territory, 0), self._value_of([territory])
            deficit = self._deficit(division)
            patience = _PATIENCE if deficit is None else _PATIENCE_BEHIND
            if rounds >= patience * settings.effort and not settings.restarts:
                return
            gain = self._apply_best(division, self._trials(division, territory, rounds))
            stalled = {one: count for one, count in stalled.items() if one in division}
            noticeable = beats(before - gain if math.isfinite(gain) else 0.0, before, NOTICEABLE)
            noticeable &= gain >= _CATCHING_UP * (deficit or 0.0)
            stalled[territory], gained = 0 if noticeable else rounds + 1, gained + noticeable
            self._last_gain = self._budget.used if noticeable else self._last_gain

    def _trials(self, division: Sequence[TeamTerritory], worst: TeamTerritory, idle: int) -> list[_Trial]:
        """Return the changes to try on the worst territory, which has had `idle` rounds with no gain."""
        trials = [_Trial((worst,), (worst,))] if self._open(worst, len(division)) else []
        if not worst.settled and self._affords_handovers(worst):
            trials += self._untried(self._handovers(division, worst), _HANDOVERS, _HANDOVERS * len(division))
        if idle >= _ROUNDS_BEFORE_JOINING:
            trials += self._untried(self._joins(division, worst), 1, len(division) / 2)
        return trials

    def _apply_best(self, division: list[TeamTerritory], trials: Sequence[_Trial]) -> float:
        """Descend in the trials, put the one that gains most into the division, and return its gain."""
        baselines = [self._value_of(trial.old) for trial in trials]
        self._descend([one for trial in trials for one in trial.new])
        found = [(old - self._value_of(one.new), one) for old, one in zip(baselines, trials, strict=True)]
        gain, best = max(
            (pair for pair in found if pair[0] > 0), key=lambda pair: pair[0], default=(0.0, None)
        )
        if best is not None:
            division[:] = [one for one in division if one not in best.old] + list(best.new)
            self._offer(division)
        return gain

    def _deficit(self, division: Sequence[TeamTerritory]) -> float | None:
        """Return by how much the division trails the best plan, or None if it leads and beats fixed
        routes.
        """
        score, best = self._value_of(division), self._incumbent.value
        if self._averaged or not math.isfinite(score):
            return None
        leads = beats(score, self._of_routes) and not beats(best, score, NOTICEABLE)
        return None if leads else max(score - best, 0.0)

    def _affords_handovers(self, territory: TeamTerritory) -> bool:
        cost = territory.population.step_cost if territory.population else 0.0
        return 2 * _DESCENTS * EXPLORE.steps * cost <= _COSTLIEST_HANDOVER * self._budget.seconds

    def _neighbours(
        self, division: Sequence[TeamTerritory], territory: TeamTerritory
    ) -> Iterator[tuple[TeamTerritory, list[int]]]:
        """Yield each territory that comes near targets of this one, with those targets, the best first."""
        for other in sorted(division, key=lambda one: one.value):
            ground = self._places.with_neighbours(np.any(other.visited(), axis=0))
            near = np.flatnonzero(ground & (territory.responsibility > 0)).tolist()
            if other is not territory and near:
                yield other, near

    def _handovers(self, division: Sequence[TeamTerritory], territory: TeamTerritory) -> Iterator[_Trial]:
        if np.count_nonzero(territory.responsibility) > 1 and territory.allowed is None:
            for other, near in self._neighbours(division, territory):
                for target in near:
                    moved = territory.responsibility * self._places.mask([target])
                    new = (
                        territory.with_responsibility(territory.responsibility - moved),
                        other.with_responsibility(other.responsibility + moved),
                    )
                    yield _Trial((territory, other), new)

    def _joins(self, division: Sequence[TeamTerritory], territory: TeamTerritory) -> Iterator[_Trial]:
        for other, _ in self._neighbours(division, territory):
            yield _Trial((territory, other), (territory.joined(other),))

    def _untried(self, trials: Iterator[_Trial], count: int, territories: float) -> list[_Trial]:
        """Return up to `count` of the trials that are new and whose descents are affordable."""
        found: list[_Trial] = []
        for trial in trials:
            key = tuple((one.members, one.responsibility.tobytes()) for one in trial.new)
            if key not in self._tried:
                self._tried.add(key)
                if all(one.survives_faults and self._open(one, territories) for one in trial.new):
                    found.append(trial)
            if len(found) == count or not self._budget.lasts():
                break
        return found

    def _descend(self, territories: Sequence[TeamTerritory]) -> None:
        attempts = []
        for territory in territories:
            if (population := territory.population) is not None:
                size = min(batch_size(population.step_cost), _DESCENTS // 2)
                for _ in range(_DESCENTS // size):
                    spaces, attempt = population.propose(size, _FRESH, _BREADTH)
                    attempts.append(((population, spaces), attempt))
        for (population, spaces), outcome in self._budget.descend(attempts):
            population.absorb(spaces, outcome)
        for territory in territories:
            territory.adopt_best()

    def _offer(self, division: Sequence[TeamTerritory]) -> None:
        score = self._value_of(division)
        if score + _CLEAR_GAIN * abs(score) < min(self._offered, self._incumbent.value):
            self._offered = score
            self._incumbent.offer(all_teams(division))

    def finish(self, division: Sequence[TeamTerritory]) -> None:
        """Offer the division, and then a simpler form of it in which no territory is better than it needs to
        be.
        """
        score, graph = self._value_of(division), self._problem.graph
        if not (division and math.isfinite(score) and self._within(score, _WITHIN_REACH)):
            return
        kept = self._incumbent.strategy
        randomised = kept is not None and not all(team.deterministic for team in kept.teams)
        self._incumbent.offer(all_teams(division))
        if self._incumbent.strategy is not kept or (randomised and not beats(self._incumbent.value, score)):
            ceiling = score if len(self._problem.ground.summands) == 1 and not self._averaged else -math.inf
            stop, work = self._incumbent.interrupted, MAX_WORK // (4 * len(division))
            for territory in division:
                if territory.objective.summands and not stop():
                    clearance = self._problem.agents.clearance
                    territory.teams = tidy(
                        graph, territory.teams, territory.objective, stop, ceiling, clearance, work
                    )
            if not stop():
                self._incumbent.offer(all_teams(division), ties=True)
