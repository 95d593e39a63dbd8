"""The territory of one agent: its targets, the edges between them, and the best strategy known for it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.loss.program import Program, compile_program
from ftrv_pipeline.descent.population import kicked
from ftrv_pipeline.descent.spaces.size import estimate_size, step_cost
from ftrv_pipeline.descent.spaces.space import Point
from ftrv_pipeline.descent.steps import Iterate, Schedule
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.search.objective_parts import part
from ftrv_pipeline.search.solo_territories.partitioner import Partitioner, Tour
from ftrv_pipeline.search.solo_territories.turns import TurnSpace, shape_of
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.strategies.walks import walk_team
from ftrv_pipeline.synthesis.incumbent import teams_value

# A start near the tours adds the first number to each probability, and noise of this deviation to its logits.
_SOFTENING, _NOISE_ON_A_TOUR = 0.1, 0.3
# A change of mode starts with a logit that is lower by one of these, so that a mode lasts a lap or a few
# steps.
_PERSISTENCES = (5.0, 1.5)
# Targets are toured at the highest rate, at half of it, and so on, up to this many halvings.
_MOST_HALVINGS = 5
# With more modes than this, a kick only splits the moves that are in use, with noise of this deviation. That
# ends as low as opening every move.
_MOST_OPEN_MODES, _NOISE_IN_A_SPLIT = 2, 0.7
# Tying the memory to the way in divides the number of moves by about this.
_THINNING = 2.5


class AgentGroup(NamedTuple):
    """The agents of one territory. Each follows the same strategy, with random choices of its own."""

    size: int
    cap: int
    """The most memory states that each may have."""


class SoloTerritory:
    """A territory and its descents. The agent remembers its way in and a mode, as `turns.py` describes.

    Args:
        partitioner: It numbers the targets, and knows the ways between them.
        objective: The objective for one agent of the group.
        group: The agents.
        responsibility: For each target, the share of it that the group serves, from 0 to 1.
        tour: The targets in order. A fixed route along it is the first strategy.
        rates: The visits in a tick that each target needs.
        deadlines: The longest way to each target that an agent may have.
    """

    def __init__(
        self,
        partitioner: Partitioner,
        objective: GroundObjective,
        group: AgentGroup,
        responsibility: Floats,
        tour: Tour,
        rates: Floats,
        deadlines: Floats,
    ) -> None:
        self.group, self.responsibility, self.tour, self._places = (
            group,
            responsibility,
            tour,
            partitioner.places,
        )
        self.vertex_responsibility = np.bincount(
            partitioner.vertices, responsibility, self._places.vertices
        ).astype(float)
        self.objective = part(objective, self.vertex_responsibility, [0])
        edges = partitioner.edges(tour.targets)
        self._edges = partitioner.in_time(edges, tour.targets, deadlines)
        self.ground = self._places.mask(self._places.heads[edges])
        graph = self._places.graph
        self._route = walk_team(graph, [graph.vertices[vertex] for vertex in partitioner.walk(tour.targets)])
        fits = self._route.memory <= group.cap
        self.value = teams_value(graph, [self._route], self.objective) if fits else math.inf
        own = rates[tour.targets]
        halvings = np.log2(own.max() / own).round().clip(max=_MOST_HALVINGS)
        levels = np.unique(halvings)
        laps = -np.diff(2**-levels, append=0)
        self._walks = [
            (partitioner.walk(tour.targets[halvings <= level]), lap)
            for level, lap in zip(levels, laps, strict=True)
        ]
        self.descents = 0
        self._spaces: dict[int, TurnSpace] = {}
        self._best: tuple[TurnSpace, Point] | None = None

    @property
    def modes(self) -> int:
        """The number of modes in the best descent so far."""
        return self._best[0].modes if self._best else 1

    @property
    def team(self) -> Team:
        """The best strategy."""
        if self._best and self._best[1].value <= self.value:
            return self._best[0].team(self._best[1])
        return self._route

    def space(self, modes: int, most: float) -> TurnSpace | None:
        """Return the space with this many modes, or None if a target is out of reach or a step costs over
        `most`.
        """
        if not self._edges.any():
            return None
        if modes > 1 and (self.space(1, most / modes**2) is None):
            return None
        if modes not in self._spaces:
            shape = shape_of(self._places, self._edges, modes, self.group.cap)
            size = estimate_size(self._places, self._program, [shape])
            if not size.fits or (modes == 1 and size.least_cost > _THINNING * most):
                return None
            self._spaces[modes] = TurnSpace(self._places, self._program, self._edges, modes, self.group.cap)
        space = self._spaces[modes]
        return space if modes > 1 or step_cost(space.full) <= most else None

    def fresh(self, space: TurnSpace, schedule: Schedule, rng: np.random.Generator) -> Attempt:
        """Return a descent that does not start from the best strategy so far.

        With one mode it starts near the tours, and ends at much the same value each time. With more modes it
        starts from random logits, and may find quite another optimum.
        """
        if space.modes == 1:
            logits = np.log(space.following(self._walks) + _SOFTENING)
            logits += rng.normal(0, _NOISE_ON_A_TOUR, len(logits))
        else:
            logits = space.random(_PERSISTENCES[self.descents // 2 % 2], rng)
        return Attempt((Iterate(space.full, logits),), schedule, (1.0,), self.value)

    def kick(self, space: TurnSpace, schedule: Schedule, rng: np.random.Generator) -> Attempt:
        """Return a descent that starts near the best strategy so far, in as many modes or a multiple of
        them.
        """
        if self._best is None:
            return self.fresh(space, schedule, rng)
        weights = space.like(*self._best, rng.choice(_PERSISTENCES))
        start = Iterate(space.full, kicked(weights, rng))
        if space.modes > _MOST_OPEN_MODES:
            support, kept = max(space.full.narrowed(weights > 0), key=lambda one: len(one[1]))
            start = Iterate(support, np.log(weights[kept]) + rng.normal(0, _NOISE_IN_A_SPLIT, len(kept)))
        return Attempt((start,), schedule, (1.0,), self.value)

    def absorb(self, space: TurnSpace, outcome: Outcome) -> None:
        """Keep what a descent in the space found, if it is better. More modes must be noticeably better."""
        (point,), self.descents = outcome.points, self.descents + 1
        best = self._best[1].value if self._best else math.inf
        if point and beats(point.value, best, NOTICEABLE if space.modes > self.modes else 0.0):
            self._best = space, point
            self.value = point.value if beats(point.value, self.value) else self.value

    @cached_property
    def _program(self) -> Program:
        return compile_program(self.objective)
