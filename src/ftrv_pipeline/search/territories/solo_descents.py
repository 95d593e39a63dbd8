"""The descents in a territory whose agents each make their own random choices.

An agent remembers the edge by which it came, and one of a few *modes*, which are free states of memory. The
first round is one short descent with a single mode, which rates the territory. The next few make long
descents with two modes, and each later round doubles the modes of the best strategy so far.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.loss.program import Program, compile_program
from ftrv_pipeline.descent.population import kicked
from ftrv_pipeline.descent.spaces.size import estimate_size, step_cost
from ftrv_pipeline.descent.spaces.space import Point
from ftrv_pipeline.descent.spaces.turns import TurnSpace, shape_of
from ftrv_pipeline.descent.steps import Iterate, Schedule
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.search.budget import DescentBudget, Task
from ftrv_pipeline.strategies.strategy import Team

# This short descent rates a territory to within about 1%. It starts near a tour, so it need not explore.
_SHORT = Schedule(200, order=(20, 400), gap=(1e-5, 1e-7), rate=(0.25, 0.02), polished=False)
# The long descent needs no separate polish, since rounding removes few of the moves here.
_LONG = Schedule(300, order=(20, 1200), gap=(1e-5, 1e-7), rate=(0.25, 0.012), polished=False)
# A space costs too much unless the territory's share of the budget would pay for this many descents.
_LEAST_DESCENTS = 4
# A shorter descent would spend more on rounding its result than on its steps.
_FEWEST_STEPS = 5
# Past this many vertices, the steps of a long descent grow with the root of their number, up to twofold.
_USUAL_VERTICES = 20
# Tying the memory to the way in divides the number of moves by about this.
_THINNING = 2.5
# A start near the tours adds the first number to each probability, and noise of this deviation to its logits.
_SOFTENING, _NOISE_ON_A_TOUR = 0.1, 0.3
# A change of mode starts with a logit that is lower by one of these, so a mode lasts a lap or a few steps.
_PERSISTENCES = (5.0, 1.5)
# This many rounds have a start from random logits, each of which may find another optimum.
_RANDOM_ROUNDS = 3
# Each doubling of the modes gains about half as much as the one before, so they end at this number.
_MOST_MODES = 8
# With more than two modes, a kick only splits the moves that are in use, with noise of this deviation. That
# ends as low as opening every move.
_NOISE_IN_A_SPLIT = 0.7


class SoloProblem(NamedTuple):
    """What the descents of one territory are to solve.

    Attributes:
        objective: The objective for one of the agents.
        agents: This many agents follow the same strategy independently.
        cap: The most memory states that each may have.
        edges: The edges that they may take.
        walks: Closed walks near which the first descent starts, each with how often it is taken.
    """

    objective: GroundObjective
    agents: int
    cap: int
    edges: Bools
    walks: Sequence[tuple[Sequence[int], float]]


class SoloDescents:
    """The descents of one territory, whose share of the budget is `seconds` reference seconds."""

    def __init__(self, places: Places, problem: SoloProblem, budget: DescentBudget, seconds: float) -> None:
        self._places, self._problem, self._budget, self._rng = places, problem, budget, budget.rng
        self._seconds_each = seconds / _LEAST_DESCENTS
        self._spaces: dict[int, TurnSpace] = {}
        self._best: tuple[TurnSpace, Point] | None = None
        self.value, self.rounds = math.inf, 0

    @property
    def is_cheap_to_repeat(self) -> bool:
        """Whether a territory with other targets would catch up with this one in a round."""
        return self.rounds <= 1

    def teams(self) -> tuple[Team, ...]:
        """Return the best strategy that the descents have found."""
        assert self._best is not None
        return self._best[0].teams(self._best[1]) * self._problem.agents

    def next_round(self) -> list[Task]:
        """Return the next descents. There are none if a target is out of reach or a step costs too much."""
        self.rounds += 1
        if self.rounds == 1:
            return self._short_descent()
        return self._long_descents(*self._best) if self._best else []

    def _short_descent(self) -> list[Task]:
        # Under a deadline even a few steps beat a route that is too long, so a costly space gets fewer.
        costliest = self._seconds_each / (_FEWEST_STEPS if self._has_only_deadlines else _SHORT.steps)
        space = self._space(1, _THINNING * costliest) if self._problem.edges.any() else None
        if space is None or (cost := step_cost(space.full)) > costliest:
            return []
        logits = np.log(space.following(self._problem.walks) + _SOFTENING)
        start = Iterate(space.full, self._rng.normal(logits, _NOISE_ON_A_TOUR))
        return self._tasks(space, [start], _SHORT, min(_SHORT.steps, self._seconds_each / cost))

    def _long_descents(self, best_space: TurnSpace, best: Point) -> list[Task]:
        cost = step_cost(self._spaces[1].full)
        if cost * _LONG.steps > self._seconds_each:
            return []
        # Under a deadline, descents end close to each other, so neither more nor longer ones gain much.
        vertices = len(np.unique(self._places.heads[self._problem.edges]))
        longer = float(np.clip(math.sqrt(vertices / _USUAL_VERTICES), 1, 2))
        longer, random_rounds = (1.0, 1) if self._has_only_deadlines else (longer, _RANDOM_ROUNDS)
        steps, starts_afresh = longer * _LONG.steps, self.rounds <= 1 + random_rounds
        modes = 2 if starts_afresh else min(max(2 * best_space.modes, 4), _MOST_MODES)
        space = (cost * modes**2 * steps <= self._seconds_each and self._space(modes)) or best_space
        starts = [self._kick(space, best_space, best) for _ in range(1 if starts_afresh else 2)]
        if starts_afresh:
            starts.append(Iterate(space.full, space.random(_PERSISTENCES[self.rounds % 2], self._rng)))
        return self._tasks(space, starts, _LONG, steps)

    def _kick(self, space: TurnSpace, best_space: TurnSpace, best: Point) -> Iterate:
        """Return a start near the best strategy, in a space with as many modes or a multiple of them."""
        weights = space.like(best_space, best, self._rng.choice(_PERSISTENCES))
        if space.modes <= 2:
            return Iterate(space.full, kicked(weights, self._rng))
        support, kept = max(space.full.narrowed(weights > 0), key=lambda one: len(one[1]))
        return Iterate(support, self._rng.normal(np.log(weights[kept]), _NOISE_IN_A_SPLIT))

    def _tasks(self, space: TurnSpace, starts: list[Iterate], schedule: Schedule, steps: float) -> list[Task]:
        schedule = schedule._replace(steps=self._budget.settings.steps or math.ceil(steps))
        return [(partial(self._keep, space), Attempt((one,), schedule, (1.0,), self.value)) for one in starts]

    def _keep(self, space: TurnSpace, outcome: Outcome) -> None:
        """Keep what a descent found, if it is better. With more modes it must be noticeably better."""
        (point,), has_more_modes = outcome.points, self._best and space.modes > self._best[0].modes
        if point and beats(point.value, self.value, NOTICEABLE if has_more_modes else 0.0):
            self._best, self.value = (space, point), point.value

    def _space(self, modes: int, costliest: float = math.inf) -> TurnSpace | None:
        """Return the space with this many modes, unless its estimated size or cost of a step is too high."""
        if modes not in self._spaces:
            edges, cap = self._problem.edges, self._problem.cap
            size = estimate_size(self._places, self._program, [shape_of(self._places, edges, modes, cap)])
            if size.fits and size.least_cost <= costliest:
                self._spaces[modes] = TurnSpace(self._places, self._program, edges, modes, cap)
        return self._spaces.get(modes)

    @cached_property
    def _program(self) -> Program:
        return compile_program(self._problem.objective)

    @property
    def _has_only_deadlines(self) -> bool:
        return not self._program.watches
