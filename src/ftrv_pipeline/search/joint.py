"""The search on the joint chain of all agents, in which each agent may go anywhere.

It is an iterated local search. The first descents start from given plans and from random logits. Most later
ones are *kicks*, which start from a perturbed copy of one of the best strategies so far.

Agents can be locked in a *phase*, such as an even distance on a bipartite map. Each phase has its own space.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.population import Population
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.phases import MOST_PHASES, space_around
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.warm_start import first_decision, imitate, visited
from ftrv_pipeline.search.budget import ENDLESS, SearchSettings
from ftrv_pipeline.search.joint_spaces import MemoryChoice
from ftrv_pipeline.search.simplify import tidy
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.incumbent import Incumbent

# The search gets this number of descents, divided by the root of the cost of a step, and kept within the
# limits below. So a chain that costs a hundred times as much gets ten times the time.
_DESCENTS = 1.2
_FEWEST_DESCENTS, _MOST_DESCENTS = 4, 192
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
_REACH = 0.01


def population_of(
    choices: Sequence[MemoryChoice],
    plans: Sequence[Sequence[Team]],
    rng: np.random.Generator,
    steps: int | None,
) -> Population:
    """Return a population in the spaces of the choices, whose first starts are the given plans.

    A plan must start in a space that has its phase, so this may build a few more spaces.
    """
    population = Population([space for choice in choices for space in choice.spaces], rng, steps)
    for (shapes, spaces, symmetric, _), teams in itertools.product(choices, plans):
        places, area = spaces[0].places, np.any([shape.areas[0] for shape in shapes], axis=0)
        if any((own & ~area).any() for team in teams for own in visited(places, team)):
            continue
        start = first_decision(places, teams)
        space = next((space for space in spaces if space.reaches(start)), None)
        if space is None and len(spaces) < MOST_PHASES + _PHASES_OF_PLANS:
            space = space_around(places, spaces[0].full.program, shapes, teams, symmetric=symmetric)
            if space is None or step_cost(space.full) > _COSTLIEST_PHASE * population.step_cost:
                continue
            spaces.append(space)
        if space is not None:
            population.add_plan(space, imitate(space, teams))
    return population


def batch_size(cost: float) -> int:
    """Return how many descents to run as one batch, if a step of one costs `cost` reference seconds."""
    return min(math.ceil(_BATCH_SECONDS / cost), _LARGEST_BATCH)


class JointSearch:
    """The descents on the joint chain. `has_rival` says that the territories have beaten the routes."""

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
        self._restarts, self._patience = settings.restarts, math.inf if settings.restarts else settings.effort
        self._rival = incumbent.value if has_rival else math.inf
        self._spent = self._idle = self._repeats = 0
        self._best = incumbent.value

    def run(self, effort: float, share: float, done: float) -> None:
        """Make this `share` of the usual descents, and simplify the result if it is the best so far.

        `done` is the share of the whole search that came before, for the display of progress.
        """
        population, incumbent, before = self._population, self._incumbent, self._incumbent.strategy
        usual = float(np.clip(_DESCENTS / math.sqrt(population.step_cost), _FEWEST_DESCENTS, _MOST_DESCENTS))
        descents = math.ceil(share * min(self._restarts or effort * usual, ENDLESS))
        with closing(self._runner.run(self._attempts(descents), _AHEAD)) as outcomes:
            for spaces, outcome in outcomes:
                self._take(spaces, outcome, done + (1 - done) * (self._spent + len(spaces)) / descents)
                if self._stalled(descents):
                    break
        if population.members and not (beats(self._rival, population.value, _REACH) or incumbent.over()):
            for spaces, outcome in self._runner.run([population.finishing()]):
                self._take(spaces, outcome, 1.0)
        problem, stop = incumbent.problem, incumbent.interrupted
        if (best := incumbent.strategy) is not before and best is not None and not stop():
            teams = tidy(problem.graph, best.teams, problem.ground, stop, clearance=problem.agents.clearance)
            incumbent.offer(teams, ties=True)

    def _attempts(self, descents: int) -> Iterator[tuple[list[Space], Attempt]]:
        """Yield batches of starts. Later ones are mostly kicks, from ever fewer of the best strategies."""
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
            incumbent.offer(population.best_teams())
        incumbent.advance(outcome.steps, outcome.losses, done)
        for point in outcome.points:
            self._spent, self._idle = self._spent + 1, self._idle + 1
            if point and beats(point.value, self._best, NOTICEABLE):
                self._best, self._idle, self._repeats = point.value, 0, 0
            elif point and not beats(self._best, point.value, NOTICEABLE):
                self._repeats += 1

    def _stalled(self, descents: int) -> bool:
        """Return whether descents keep ending at the same value, or cannot beat the territories."""
        tried = self._spent >= max(_FIRST_PART * descents, _FEWEST_TRIED) and self._patience < math.inf
        settled = self._idle >= _IDLE_DESCENTS * self._patience and self._repeats >= _REPEATS * self._patience
        return settled or (
            tried and self._rival < math.inf and not beats(self._population.value, self._rival, NOTICEABLE)
        )
