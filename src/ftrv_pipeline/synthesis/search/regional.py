"""The search for teams too large for one chain: descents region by region, starting from fixed routes.

A cover is a list of regions that hold every agent once. Its worst region is improved in three ways: by more
descents, by handing a border target to a neighbour, and by joining a neighbour in one team.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.synthesis.descent.attempt import EXPLORE
from ftrv_pipeline.synthesis.descent.runner import Runner
from ftrv_pipeline.synthesis.incumbent import Incumbent, beats
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.routes.assembly import route_teams
from ftrv_pipeline.synthesis.routes.route_set import RouteSet
from ftrv_pipeline.synthesis.search.joint import batch_size
from ftrv_pipeline.synthesis.search.region import Region, all_teams
from ftrv_pipeline.synthesis.search.simplify import tidy

_MOST_COVERS = 3
_FIRST_DESCENTS = 4
_LEAST_DESCENTS_EACH = 10
_PATIENCE = 8
_ROUNDS_BEFORE_JOINING = 2
_NOTICEABLE = 1e-3
# A descent seldom gains more than this share on fixed routes, so plans that trail by more are left alone.
_WITHIN_REACH = 0.15
_AHEAD = 8
# What a step of a batch costs besides the compiled loss.
_INTERPRETER_SECONDS = 1e-4
# A region this close to the worst one may soon set the value.
_CLOSE = 0.03
# The share of the allowance after which no further plan is begun.
_OPENING = 0.3


class Allowance(NamedTuple):
    """What may be spent, and the range of the whole budget's share that it stands for."""

    seconds: float
    descents: float
    done: tuple[float, float]


class _Trial(NamedTuple):
    old: tuple[Region, ...]
    new: tuple[Region, ...]


class RegionalSearch:
    """Every gain that it reports has been confirmed on the whole strategy."""

    def __init__(
        self,
        problem: Problem,
        places: Places,
        settings: Search,
        allowance: Allowance,
        rng: np.random.Generator,
        runner: Runner,
        incumbent: Incumbent,
    ) -> None:
        self._problem, self._places, self._settings = problem, places, settings
        self._allowance, self._rng, self._runner, self._incumbent = allowance, rng, runner, incumbent
        self._averaged = all(summand.operator == "avg" for summand in problem.ground.summands)
        self._seconds = self._descents = 0.0
        self._tried: set[tuple[object, ...]] = set()
        self._offered = math.inf

    def run(self, plans: Sequence[RouteSet]) -> None:
        """Try the most promising plans briefly, then go on with them from the best down."""
        covers: list[list[Region]] = []
        for plan in plans:
            rival = self._incumbent.value
            promising = plan.value <= rival + _WITHIN_REACH * abs(rival)
            if (
                promising
                and len(covers) < _MOST_COVERS
                and self._spent < _OPENING
                and not self._incumbent.over()
            ):
                covers += [cover] if (cover := self._begin(plan)) else []
        for cover in sorted(covers, key=self._score):
            self._improve(cover)
            self._finish(cover)

    @property
    def _spent(self) -> float:
        return max(self._seconds / self._allowance.seconds, self._descents / self._allowance.descents)

    def _score(self, regions: Sequence[Region]) -> float:
        values = [region.value for region in regions if region.value > -math.inf]
        return sum(values) if self._averaged else max(values, default=math.inf)

    def _open(self, region: Region, regions: float) -> bool:
        """Whether the region has descents that `regions` of its kind could all afford."""
        left = self._allowance.seconds - self._seconds
        steps = _LEAST_DESCENTS_EACH * regions * (self._settings.steps or EXPLORE.steps)
        return not self._incumbent.over() and region.open(self._settings, self._rng, left / steps)

    def _begin(self, plan: RouteSet) -> list[Region] | None:
        """The plan as a cover, after a few descents in each region that could set its value."""
        teams, index = route_teams(self._problem.graph, plan.groups), self._problem.graph.index
        cover = []
        for group in plan.groups:
            targets = self._places.mask(index[target] for target in group.targets)
            own = [teams[agent] for agent in group.agents]
            cover.append(Region(self._problem, self._places, group.agents, targets, own))
        if not all(region.self_sufficient for region in cover):
            return None
        worst = max(cover, key=lambda region: region.value)
        if not self._open(worst, len(cover)):
            return None
        limit = -math.inf if self._averaged else min(self._incumbent.value, worst.value)
        close = [one for one in cover if one.value >= limit - _CLOSE * abs(limit)]
        self._descend([one for one in close if self._open(one, len(cover))], _FIRST_DESCENTS)
        self._offer(cover)
        return cover

    def _improve(self, cover: list[Region]) -> None:
        stalled: dict[Region, int] = {}
        while self._spent < 1 and not self._incumbent.over():
            region = max(cover, key=lambda one: -stalled.get(one, 0) if self._averaged else one.value)
            rounds, before = stalled.get(region, 0), self._score([region])
            if rounds >= _PATIENCE:
                return
            trials = [_Trial((region,), (region,))] if self._open(region, len(cover)) else []
            trials += self._untried(self._handovers(cover, region), 2, len(cover))
            if rounds >= _ROUNDS_BEFORE_JOINING:
                trials += self._untried(self._joins(cover, region), 1, len(cover) / 2)
            baselines = [self._score(trial.old) for trial in trials]
            self._descend([one for trial in trials for one in trial.new], _FIRST_DESCENTS)
            gains = [(old - self._score(t.new), t) for old, t in zip(baselines, trials, strict=True)]
            gain, trial = max(((g, t) for g, t in gains if g > 0), key=lambda x: x[0], default=(0.0, None))
            if trial is not None:
                cover[:] = [one for one in cover if one not in trial.old] + list(trial.new)
                self._offer(cover)
            stalled = {one: count for one, count in stalled.items() if one in cover}
            stalled[region] = 0 if gain > _NOTICEABLE * min(abs(before), 1e300) else rounds + 1

    def _neighbours(self, cover: Sequence[Region], region: Region) -> Iterator[tuple[Region, list[int]]]:
        """The others that come near some targets of the region, and those targets; the least busy first."""
        for other in sorted(cover, key=lambda one: one.value):
            near = np.flatnonzero(np.any(other.areas(), axis=0) & region.targets).tolist()
            if other is not region and near:
                yield other, near

    def _handovers(self, cover: Sequence[Region], region: Region) -> Iterator[_Trial]:
        if region.targets.sum() > 1:
            for other, near in self._neighbours(cover, region):
                for target in near:
                    one = self._places.mask([target])
                    new = region.with_targets(region.targets & ~one), other.with_targets(other.targets | one)
                    yield _Trial((region, other), new)

    def _joins(self, cover: Sequence[Region], region: Region) -> Iterator[_Trial]:
        for other, _ in self._neighbours(cover, region):
            yield _Trial((region, other), (region.joined(other),))

    def _untried(self, trials: Iterator[_Trial], count: int, regions: float) -> list[_Trial]:
        found: list[_Trial] = []
        for trial in trials:
            key = tuple((one.members, one.targets.tobytes()) for one in trial.new)
            if key not in self._tried:
                self._tried.add(key)
                if all(one.self_sufficient and self._open(one, regions) for one in trial.new):
                    found.append(trial)
            if len(found) == count:
                break
        return found

    def _descend(self, regions: Sequence[Region], count: int) -> None:
        attempts = []
        for region in regions:
            if (population := region.population) is not None:
                size = min(batch_size(population.step_cost), count // 2)
                for _ in range(count // size):
                    spaces, attempt = population.propose(size, fresh=0.2, breadth=3)
                    attempts.append(((population, spaces), attempt))
        attempts.sort(key=lambda pair: -pair[0][0].step_cost)
        for (population, spaces), outcome in self._runner.run(attempts, _AHEAD):
            population.absorb(spaces, outcome)
            self._seconds += len(
                spaces
            ) * population.descent_cost + _INTERPRETER_SECONDS * outcome.steps / len(spaces)
            self._descents += len(spaces)
            done = float(np.interp(self._spent, (0, 1), self._allowance.done))
            self._incumbent.advance(outcome.steps, outcome.losses, done)
        for region in regions:
            region.adopt_best()

    def _offer(self, cover: Sequence[Region]) -> None:
        """Evaluate the whole strategy, which is dear, only for a clear gain."""
        score = self._score(cover)
        if score + 5 * _NOTICEABLE * abs(score) < min(self._offered, self._incumbent.value):
            self._offered = score
            self._incumbent.offer(all_teams(cover))

    def _finish(self, cover: Sequence[Region]) -> None:
        """Offer the cover, and then its tidy form, in which no region is better than it needs to be."""
        score, graph = self._score(cover), self._problem.graph
        if not math.isfinite(score):
            return
        kept = self._incumbent.strategy
        self._incumbent.offer(all_teams(cover))
        if self._incumbent.strategy is not kept or (
            self._offered < math.inf and not beats(self._incumbent.value, score)
        ):
            ceiling = score if len(self._problem.ground.summands) == 1 and not self._averaged else -math.inf
            for region in cover:
                if region.objective.summands:
                    region.teams = tidy(
                        graph, region.teams, region.objective, self._incumbent.interrupted, ceiling
                    )
            self._incumbent.offer(all_teams(cover), ties=True)
