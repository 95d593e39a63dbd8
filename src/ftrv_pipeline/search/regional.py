"""The search for teams too large for one chain: descents region by region, from a plan that is given.

A cover is a list of regions that hold every agent once. Its worst region is improved in three ways: by more
descents, by handing a border target to a neighbour, and by joining a neighbour in one team.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import EXPLORE
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.search.allowance import NOTICEABLE, Allowance, Stage
from ftrv_pipeline.search.first_regions import fenced, of_routes
from ftrv_pipeline.search.joint import batch_size
from ftrv_pipeline.search.region import Region, all_teams, within_means
from ftrv_pipeline.search.simplify import MAX_WORK, tidy

# Route plans that get their first descents, within this share of the allowance.
_MOST_PLANS, _OPENING = 3, 0.1
# Descents in a region in each round. One in five owes nothing to its best three strategies.
_DESCENTS, _FRESH, _BREADTH = 4, 0.2, 3
# A region is too dear unless what is left would pay for so many descents in each.
_LEAST_DESCENTS_EACH = 10
# A cover is left once its worst region has had so many rounds with no gain, and all are once this share of
# the allowance has brought none.
_PATIENCE, _IDLE_SHARE = 8, 0.15
# A cover that has not won yet gets one try of each change, and goes on while it makes up this share of its
# deficit. Later rounds only add tenths of a percent.
_PATIENCE_BEHIND, _CATCHING_UP = 3, 0.2
# Handovers that are tried in one round, each with descents in two regions, and the share of the allowance
# that one may take. Where it would take more, one target is too small a part of a region to be worth it.
_HANDOVERS, _DEAREST_HANDOVER = 2, 0.05
# Joining is the dearest change, so the others are tried first.
_ROUNDS_BEFORE_JOINING = 2
# A descent seldom gains more than this share on fixed routes, so plans that trail by more are left alone.
_WITHIN_REACH = 0.15
# A cover that still trails by more than this share after its first descents is left alone too.
_STILL_WITHIN_REACH = 0.05
# A region this close to the worst one may soon set the value.
_CLOSE = 0.03
# The whole strategy is dear to evaluate. Until the end, it is offered only for a gain of this share.
_CLEAR_GAIN = 0.01


class _Trial(NamedTuple):
    old: tuple[Region, ...]
    new: tuple[Region, ...]


class RegionalSearch:
    """Every gain that it reports has been confirmed on the whole strategy."""

    def __init__(
        self, problem: Problem, places: Places, allowance: Allowance, rng: np.random.Generator
    ) -> None:
        self._problem, self._places, self._allowance, self._rng = problem, places, allowance, rng
        self._incumbent = allowance.incumbent
        self._averaged = all(summand.operator == "avg" for summand in problem.ground.summands)
        self._tried: set[tuple[object, ...]] = set()
        self._offered = self._of_routes = math.inf
        self._last_gain = 0.0

    def run(self, given: Sequence[list[Region]], plans: Sequence[RouteSet]) -> None:
        """Try the given covers and the most promising plans briefly, then go on from the best down."""
        covers = [self._begin(cover) for cover in given]
        until, most = self._allowance.spent + _OPENING, len(covers) + _MOST_PLANS
        for plan in plans:
            largest = max(plan.groups, key=lambda group: len(group.targets))
            if (
                len(covers) < most
                and self._allowance.lasts(until)
                and self._within(plan.value, _WITHIN_REACH)
                and within_means(len(largest.agents), len(largest.targets), self._most(len(plan.groups)))
            ):
                cover = self._begin(of_routes(self._problem, self._places, plan))
                covers += [cover] if any(region.population for region in cover) else []
        self._of_routes = min((plan.value for plan in plans if plan.fits), default=math.inf)
        self._last_gain = self._allowance.spent
        for cover in sorted(filter(None, covers), key=self._score):
            gaining = self._allowance.spent - self._last_gain <= _IDLE_SHARE
            near = self._within(self._score(cover), _STILL_WITHIN_REACH) or self._averaged
            if near and (gaining or self._allowance.settings.restarts):
                self._improve(cover)
            self.finish(cover)

    def _within(self, value: float, share: float) -> bool:
        return value <= self._incumbent.value + share * abs(self._incumbent.value)

    def _score(self, regions: Sequence[Region]) -> float:
        values = [region.value for region in regions if region.value > -math.inf]
        return sum(values) if self._averaged else max(values, default=math.inf)

    def _most(self, regions: float) -> float:
        """The highest cost of a step that so many regions could all afford."""
        left = self._allowance.seconds * (1 - self._allowance.spent)
        return left / (_LEAST_DESCENTS_EACH * regions * EXPLORE.steps)

    def _open(self, region: Region, regions: float) -> bool:
        return self._allowance.lasts() and region.open(
            self._allowance.settings, self._rng, self._most(regions)
        )

    def _begin(self, cover: list[Region]) -> list[Region]:
        """The cover after a few descents in each region that could set its value. Empty if of no use."""
        if self._problem.agents.clearance is not None and self._allowance.lasts():
            cover = fenced(self._places, cover)
        if not all(region.self_sufficient for region in cover):
            return []
        worst = max(cover, key=lambda region: region.value)
        if self._open(worst, len(cover)):
            limit = -math.inf if self._averaged else min(self._incumbent.value, worst.value)
            close, before = [one for one in cover if one.value >= limit - _CLOSE * abs(limit)], worst.value
            self._descend([worst])
            # While the worst region has not gained, the others cannot lower the value.
            if self._averaged or beats(worst.value, before, NOTICEABLE):
                self._descend([one for one in close if one is not worst and self._open(one, len(cover))])
            elif beats(self._incumbent.value, before, NOTICEABLE) or not self._comes_near(worst):
                return []
        self._offer(cover)
        return cover

    @staticmethod
    def _comes_near(region: Region) -> bool:
        """Whether its descents end anywhere near its plan. On a large grid they cannot even match a tour."""
        return region.population is not None and region.population.value <= region.value + _CLOSE * abs(
            region.value
        )

    def _improve(self, cover: list[Region]) -> None:
        stalled: dict[Region, int] = {}
        settings, gained = self._allowance.settings, 0.0
        stage = Stage(self._allowance, 1.0, _IDLE_SHARE, _PATIENCE * len(cover))
        # Of several regions that set the value alike, each must gain before the value does.
        while stage.goes_on(1 / (1 + gained)):
            region = max(cover, key=lambda one: -stalled.get(one, 0) if self._averaged else one.value)
            rounds, before = stalled.get(region, 0), self._score([region])
            deficit = self._deficit(cover)
            patience = _PATIENCE if deficit is None else _PATIENCE_BEHIND
            if rounds >= patience * settings.effort and not settings.restarts:
                return
            trials = [_Trial((region,), (region,))] if self._open(region, len(cover)) else []
            if not region.settled and self._affords_handovers(region):
                trials += self._untried(self._handovers(cover, region), _HANDOVERS, _HANDOVERS * len(cover))
            if rounds >= _ROUNDS_BEFORE_JOINING:
                trials += self._untried(self._joins(cover, region), 1, len(cover) / 2)
            baselines = [self._score(trial.old) for trial in trials]
            self._descend([one for trial in trials for one in trial.new])
            found = [(old - self._score(t.new), t) for old, t in zip(baselines, trials, strict=True)]
            gain, trial = max(((g, t) for g, t in found if g > 0), key=lambda x: x[0], default=(0.0, None))
            if trial is not None:
                cover[:] = [one for one in cover if one not in trial.old] + list(trial.new)
                self._offer(cover)
            stalled = {one: count for one, count in stalled.items() if one in cover}
            noticeable = beats(before - gain if math.isfinite(gain) else 0.0, before, NOTICEABLE)
            noticeable &= gain >= _CATCHING_UP * (deficit or 0.0)
            stalled[region], gained = 0 if noticeable else rounds + 1, gained + noticeable
            self._last_gain = self._allowance.spent if noticeable else self._last_gain

    def _deficit(self, cover: Sequence[Region]) -> float | None:
        """By how much the cover trails the best plan. None if it leads, and has beaten fixed routes."""
        score, best = self._score(cover), self._incumbent.value
        if self._averaged or not math.isfinite(score):
            return None
        leads = beats(score, self._of_routes) and not beats(best, score, NOTICEABLE)
        return None if leads else max(score - best, 0.0)

    def _affords_handovers(self, region: Region) -> bool:
        cost = region.population.step_cost if region.population else 0.0
        return 2 * _DESCENTS * EXPLORE.steps * cost <= _DEAREST_HANDOVER * self._allowance.seconds

    def _neighbours(self, cover: Sequence[Region], region: Region) -> Iterator[tuple[Region, list[int]]]:
        """The others that come near some targets of the region, and those targets; the least busy first."""
        for other in sorted(cover, key=lambda one: one.value):
            ground = self._places.with_neighbours(np.any(other.visited(), axis=0))
            near = np.flatnonzero(ground & (region.duty > 0)).tolist()
            if other is not region and near:
                yield other, near

    def _handovers(self, cover: Sequence[Region], region: Region) -> Iterator[_Trial]:
        if np.count_nonzero(region.duty) > 1 and region.fence is None:
            for other, near in self._neighbours(cover, region):
                for target in near:
                    moved = region.duty * self._places.mask([target])
                    new = region.with_duty(region.duty - moved), other.with_duty(other.duty + moved)
                    yield _Trial((region, other), new)

    def _joins(self, cover: Sequence[Region], region: Region) -> Iterator[_Trial]:
        for other, _ in self._neighbours(cover, region):
            yield _Trial((region, other), (region.joined(other),))

    def _untried(self, trials: Iterator[_Trial], count: int, regions: float) -> list[_Trial]:
        found: list[_Trial] = []
        for trial in trials:
            key = tuple((one.members, one.duty.tobytes()) for one in trial.new)
            if key not in self._tried:
                self._tried.add(key)
                if all(one.self_sufficient and self._open(one, regions) for one in trial.new):
                    found.append(trial)
            if len(found) == count or not self._allowance.lasts():
                break
        return found

    def _descend(self, regions: Sequence[Region]) -> None:
        attempts = []
        for region in regions:
            if (population := region.population) is not None:
                size = min(batch_size(population.step_cost), _DESCENTS // 2)
                for _ in range(_DESCENTS // size):
                    spaces, attempt = population.propose(size, _FRESH, _BREADTH)
                    attempts.append(((population, spaces), attempt))
        for (population, spaces), outcome in self._allowance.descend(attempts):
            population.absorb(spaces, outcome)
        for region in regions:
            region.adopt_best()

    def _offer(self, cover: Sequence[Region]) -> None:
        score = self._score(cover)
        if score + _CLEAR_GAIN * abs(score) < min(self._offered, self._incumbent.value):
            self._offered = score
            self._incumbent.offer(all_teams(cover))

    def finish(self, cover: Sequence[Region]) -> None:
        """Offer the cover, and then its tidy form, in which no region is better than it needs to be."""
        score, graph = self._score(cover), self._problem.graph
        if not (cover and math.isfinite(score) and self._within(score, _WITHIN_REACH)):
            return
        kept = self._incumbent.strategy
        randomised = kept is not None and not all(team.deterministic for team in kept.teams)
        self._incumbent.offer(all_teams(cover))
        if self._incumbent.strategy is not kept or (randomised and not beats(self._incumbent.value, score)):
            ceiling = score if len(self._problem.ground.summands) == 1 and not self._averaged else -math.inf
            stop, work = self._incumbent.interrupted, MAX_WORK // (4 * len(cover))
            for region in cover:
                if region.objective.summands and not stop():
                    clearance = self._problem.agents.clearance
                    region.teams = tidy(graph, region.teams, region.objective, stop, ceiling, clearance, work)
            if not stop():
                self._incumbent.offer(all_teams(cover), ties=True)
