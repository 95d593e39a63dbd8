"""The search on the joint chain of all agents, in which each agent may go anywhere.

It is an iterated local search. The first descents start from given plans and from random logits. Most later
ones are *kicks*, which start from a perturbed copy of one of the best strategies so far.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.phases import MOST_PHASES, space_around
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.descent.spaces.warm_start import first_decision, imitate
from ftrv_pipeline.search.budget import SearchSettings
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.incumbent import Incumbent

# This many more spaces may be built for the phases of given plans.
_PHASES_OF_PLANS = 2
# Such a space is left out if a step in it costs this many times as much as in the others.
_COSTLIEST_PHASE = 4
# A batch takes about this many reference seconds for a step, which outweighs the interpreter's work. A larger
# one would make kicks wait too long for what the descents before them find.
_BATCH_SECONDS, _LARGEST_BATCH = 2e-3, 16
# For the same reason only this many attempts are under way at once, and at most this many threads are busy.
_AHEAD = 4
# The first share of the descents has no kicks. Of the later descents, the second share still starts afresh.
_FIRST_PART, _FRESH = 0.25, 0.15
# Kicks start from one of the best eight strategies at first, and from one of the best two at the end.
_WIDEST, _NARROWEST = 8, 2
# A very long search repeats that sequence, each time in this many descents.
_LONGEST_PASS = 2048
# The search ends once this many descents have come since the last gain, and this many of them have ended at
# the best value again. On the paper's rows, no gain of 1% came later than that.
_IDLE_DESCENTS, _REPEATS = 48, 24
# If the territories have given a plan, this search goes on only if the first part of its descents beats that
# plan. The first part then has at least this many descents.
_FEWEST_TRIED = 4
# The last, fine descent is made only if the best strategy comes within this share of that plan.
_WITHIN_REACH = 0.01


class MemoryChoice(NamedTuple):
    """One choice of how much memory the agents have, with a space of strategies for each phase."""

    shapes: list[Shape]
    spaces: list[Space]
    symmetric: bool
    cost: float
    """The reference seconds for a step in the first space, under the user's setting of symmetry."""


def add_plans(population: Population, choice: MemoryChoice, plans: Sequence[Sequence[Team]]) -> None:
    """Add each plan to the population as a start, in a space that has its phase.

    This may build new spaces.
    """
    shapes, spaces, symmetric, _ = choice
    places, program, area = (
        spaces[0].places,
        spaces[0].full.program,
        np.any([shape.areas[0] for shape in shapes], axis=0),
    )
    for teams in plans:
        start = first_decision(places, teams)
        if not all(area[places.graph.index[v]] for t in teams for m in t.rules.values() for v in m[0].to):
            continue
        space = next((space for space in spaces if space.reaches(start)), None)
        if space is None and len(spaces) < MOST_PHASES + _PHASES_OF_PLANS:
            space = space_around(places, program, shapes, teams, symmetric=symmetric)
            if space and step_cost(space.full) > _COSTLIEST_PHASE * population.step_cost:
                continue
            spaces += [space] if space else []
        if space is not None:
            population.add_plan(space, imitate(space, teams))


def batch_size(cost: float) -> int:
    """Return how many descents to run as one batch, if a step of one costs `cost` reference seconds."""
    return min(math.ceil(_BATCH_SECONDS / cost), _LARGEST_BATCH)


class JointSearch:
    """The descents on the joint chain.

    `has_rival` says that the territories have already beaten the routes.
    """

    def __init__(
        self,
        population: Population,
        runner: Runner,
        incumbent: Incumbent,
        settings: SearchSettings,
        *,
        has_rival: bool,
    ) -> None:
        self._population, self._runner, self._incumbent = population, runner, incumbent
        self._patience = math.inf if settings.restarts else settings.effort
        self._rival = incumbent.value if has_rival else math.inf
        self._spent = self._idle = self._repeats = 0
        self._best = incumbent.value

    def run(self, descents: int, done: float) -> None:
        """Make up to `descents` descents. `done` is the share of the whole budget that was spent before."""
        with closing(self._runner.run(self._attempts(descents), _AHEAD)) as outcomes:
            for spaces, outcome in outcomes:
                self._take(
                    spaces, outcome, float(np.interp(self._spent + len(spaces), (0, descents), (done, 1)))
                )
                if self._stalled(descents):
                    break
        near = self._population.value <= self._rival + _WITHIN_REACH * abs(self._rival)
        if self._population.members and near and not self._incumbent.over():
            for spaces, outcome in self._runner.run([self._population.finishing()], 1):
                self._take(spaces, outcome, 1.0)

    def _attempts(self, descents: int) -> Iterator[tuple[list[Space], Attempt]]:
        size = max(1, min(batch_size(self._population.step_cost), descents // (3 * _AHEAD)))
        left, length = descents, min(descents, _LONGEST_PASS)
        while left:
            # Batches shrink towards the end, so that the threads finish together.
            count, spent = min(size, left, max(-(-left // 3), size // 4)), (descents - left) % length / length
            breadth = round(_WIDEST * (_NARROWEST / _WIDEST) ** spent)
            yield self._population.propose(count, 1.0 if spent < _FIRST_PART else _FRESH, breadth)
            left -= count

    def _take(self, spaces: Sequence[Space], outcome: Outcome, done: float) -> None:
        """Add the results of an attempt to the population, and offer the best one to the incumbent."""
        population, incumbent, before = self._population, self._incumbent, self._population.value
        population.absorb(spaces, outcome)
        if population.value < before and beats(population.value, incumbent.value):
            space, best = population.members[0]
            incumbent.offer(space.teams(best))
        incumbent.advance(outcome.steps, outcome.losses, done)
        for point in outcome.points:
            self._spent, self._idle = self._spent + 1, self._idle + 1
            if point and beats(point.value, self._best, NOTICEABLE):
                self._best, self._idle, self._repeats = point.value, 0, 0
            elif point and not beats(self._best, point.value, NOTICEABLE):
                self._repeats += 1

    def _stalled(self, descents: int) -> bool:
        tried = self._spent >= max(_FIRST_PART * descents, _FEWEST_TRIED) and self._patience < math.inf
        settled = self._idle >= _IDLE_DESCENTS * self._patience and self._repeats >= _REPEATS * self._patience
        return settled or (
            tried and self._rival < math.inf and not beats(self._population.value, self._rival, NOTICEABLE)
        )
