"""The choice of the next starts in an iterated local search.

Given plans come first, and random logits next. Most later starts are *kicks*: one of the best strategies so
far, with its probabilities softened and noise added.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.attempt import EXPLORE, FINISH, Attempt, Outcome
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.spaces.space import Point, Space
from ftrv_pipeline.descent.steps import Iterate
from ftrv_pipeline.strategies.strategy import Team

# This many strategies are kept, which is a few more than kicks are ever drawn from.
_KEPT = 12
# Strategies whose values differ by less than this share are taken for one, so that copies crowd nothing out.
_SAME_VALUE = 1e-4
# A kick adds one of these to every probability, which opens the moves that were cut, and then noise with one
# of these deviations to the logits. The weakest mostly returns to the same optimum, and the strongest seldom.
_SOFTENING, _NOISE = (0.01, 0.03, 0.1), (0.5, 1.0)
# One of these multiplies the order of the power mean that stands for the maximum in a descent. Low orders
# suit optima with few random choices, and high ones suit those with many.
_SHARPNESS = (0.3, 0.6, 1.0, 1.0, 2.0)
# Once each given plan has been tried, this share of the fresh starts still comes from them.
_FROM_PLANS = 0.4


def kicked(weights: Floats, rng: np.random.Generator) -> Floats:
    """Return random logits near these probabilities."""
    softened = np.log(weights + rng.choice(_SOFTENING))
    return np.asarray(softened + rng.choice(_NOISE) * rng.normal(size=len(weights)))


class Member(NamedTuple):
    """A strategy that a descent found."""

    space: Space
    point: Point


class Population:
    """The best strategies of different values in some spaces that share an objective."""

    def __init__(self, spaces: Sequence[Space], rng: np.random.Generator, steps: int | None) -> None:
        self.spaces, self._rng = list(spaces), rng
        self._schedule = EXPLORE._replace(steps=steps or EXPLORE.steps)
        self.members: list[Member] = []
        self._plans: deque[tuple[Space, Floats]] = deque()
        self._untried_plans = self._random_starts = 0
        self.step_cost = float(np.mean([step_cost(space.full) for space in spaces]))

    @property
    def value(self) -> float:
        """The least value found."""
        return self.members[0].point.value if self.members else math.inf

    def best_teams(self) -> tuple[Team, ...]:
        """Return the best strategy found. There must be one."""
        return self.members[0].space.teams(self.members[0].point)

    def add_plan(self, space: Space, weights: Floats) -> None:
        """Take the probabilities of a known plan as a start."""
        self._plans.append((space, weights))
        self._untried_plans += 1

    def propose(self, count: int, fresh: float, breadth: int) -> tuple[list[Space], Attempt]:
        """Return the spaces of `count` new starts, and the attempt that descends from them.

        The share `fresh` of them start from a given plan or from random logits. The others are kicks from one
        of the best `breadth` members.
        """
        spaces, iterates = zip(*(self._start(fresh, breadth) for _ in range(count)), strict=True)
        sharpness = tuple(self._rng.choice(_SHARPNESS, count).tolist())
        return list(spaces), Attempt(iterates, self._schedule, sharpness, self.value)

    def finishing(self) -> tuple[list[Space], Attempt]:
        """Return the last, fine descent of the best member."""
        space, point = self.members[0]
        weights = space.weights(point)
        support = next(one for one, _ in space.full.narrowed(weights > 0) if point.start in one.states)
        iterate = Iterate(support, np.log(weights[support.moves]))
        return [space], Attempt((iterate,), FINISH, (1.0,), self.value)

    def absorb(self, spaces: Sequence[Space], outcome: Outcome) -> None:
        """Add the strategies of an outcome. Of members with nearly the same value, only one is kept."""
        found = [Member(space, point) for space, point in zip(spaces, outcome.points, strict=True) if point]
        ranked, self.members = sorted([*found, *self.members], key=lambda one: one.point.value), []
        for member in ranked:
            last = self.members[-1].point.value if self.members else -math.inf
            if member.point.value - last > _SAME_VALUE * abs(member.point.value):
                self.members.append(member)
        del self.members[_KEPT:]

    def _start(self, fresh: float, breadth: int) -> tuple[Space, Iterate]:
        rng = self._rng
        if self.members and not self._untried_plans and rng.random() >= fresh:
            space, point = self.members[rng.integers(min(breadth, len(self.members)))]
            return self._kick(space, space.weights(point))
        if self._plans and (self._untried_plans or rng.random() < _FROM_PLANS):
            self._untried_plans = max(self._untried_plans - 1, 0)
            self._plans.rotate(-1)
            return self._kick(*self._plans[-1])
        space = self.spaces[self._random_starts % len(self.spaces)]
        self._random_starts += 1
        return space, Iterate(space.full, rng.normal(size=len(space.full.moves)))

    def _kick(self, space: Space, weights: Floats) -> tuple[Space, Iterate]:
        return space, Iterate(space.full, kicked(weights, self._rng))
