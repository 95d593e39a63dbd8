"""Some targets, the ground between them, and the best strategy that is known for an agent there."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Floats
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.strategies.walks import walk_team
from ftrv_pipeline.synthesis.descent.attempt import Attempt, Outcome
from ftrv_pipeline.synthesis.descent.population import kicked
from ftrv_pipeline.synthesis.descent.steps import Iterate, Schedule
from ftrv_pipeline.synthesis.incumbent import beats, teams_value
from ftrv_pipeline.synthesis.loss.program import Program, compile_program
from ftrv_pipeline.synthesis.search.allowance import gains
from ftrv_pipeline.synthesis.search.parts import part
from ftrv_pipeline.synthesis.search.territories.cutter import Cutter, Tour
from ftrv_pipeline.synthesis.search.territories.turns import TurnSpace, shape_of
from ftrv_pipeline.synthesis.spaces.size import reckon, step_cost
from ftrv_pipeline.synthesis.spaces.space import Point

# The deviation of a random start's logits. With one mode there is no symmetry to break, so it can be small.
_NOISE_IN_ONE_MODE, _NOISE = 0.3, 1.0
# With more modes than this, a kick only splits the moves that are in use, with noise of this deviation. That
# ends as low as opening every move.
_MOST_OPEN_MODES, _NOISE_IN_A_SPLIT = 2, 0.7
# About this many times fewer moves are left by tying the memory to the way in, and again by such a kick.
_THINNING = 2.5


class Staff(NamedTuple):
    """What the agents of a territory are like. Each follows the same strategy, with coins of its own."""

    size: int
    cap: int
    """On the memory of each."""


class Territory:
    """`duty` is by target of the cutter, and `objective` is that for one of the staff."""

    def __init__(
        self,
        cutter: Cutter,
        objective: GroundObjective,
        staff: Staff,
        duty: Floats,
        tour: Tour,
        deadlines: Floats,
    ) -> None:
        self.staff, self.duty, self.tour, self._places = staff, duty, tour, cutter.places
        self.vertex_duty = np.bincount(cutter.vertices, duty, self._places.vertices).astype(float)
        self.objective = part(objective, self.vertex_duty, [0])
        edges = cutter.edges(tour.targets)
        self._edges = cutter.in_time(edges, tour.targets, deadlines)
        self.area = self._places.mask(self._places.heads[edges])
        graph = self._places.graph
        self._route = walk_team(graph, [graph.vertices[vertex] for vertex in cutter.walk(tour.targets)])
        fits = self._route.memory <= staff.cap
        self.value = teams_value(graph, [self._route], self.objective) if fits else math.inf
        self.descents = 0
        self._spaces: dict[int, TurnSpace] = {}
        self._best: tuple[TurnSpace, Point] | None = None

    @property
    def modes(self) -> int:
        """Those of the best descent so far."""
        return self._best[0].modes if self._best else 1

    @property
    def team(self) -> Team:
        """The best strategy."""
        if self._best and self._best[1].value <= self.value:
            return self._best[0].team(self._best[1])
        return self._route

    def space(self, modes: int, most: float) -> TurnSpace | None:
        """None if a target is out of reach, or a step would cost more than `most` reference seconds."""
        if not self._edges.any():
            return None
        if modes not in self._spaces:
            size = reckon(
                self._places, self._program, [shape_of(self._places, self._edges, modes, self.staff.cap)]
            )
            if not size.fits or size.least_cost > _THINNING**2 * most:
                return None
            self._spaces[modes] = TurnSpace(self._places, self._program, self._edges, modes, self.staff.cap)
        space = self._spaces[modes]
        return (
            space if step_cost(space.full) <= most * (_THINNING if modes > _MOST_OPEN_MODES else 1) else None
        )

    def fresh(self, space: TurnSpace, schedule: Schedule, rng: np.random.Generator) -> Attempt:
        """A descent from random logits."""
        noise = rng.normal(0, _NOISE if space.modes > 1 else _NOISE_IN_ONE_MODE, len(space.prior))
        return Attempt((Iterate(space.full, space.prior + noise),), schedule, (1.0,), self.value)

    def kick(self, space: TurnSpace, schedule: Schedule, rng: np.random.Generator) -> Attempt:
        """A descent from near the best so far, in as many modes or a multiple of them."""
        if self._best is None:
            return self.fresh(space, schedule, rng)
        weights = space.like(*self._best)
        start = Iterate(space.full, kicked(weights, rng))
        if space.modes > _MOST_OPEN_MODES:
            support, kept = max(space.full.narrowed(weights > 0), key=lambda one: len(one[1]))
            start = Iterate(support, np.log(weights[kept]) + rng.normal(0, _NOISE_IN_A_SPLIT, len(kept)))
        return Attempt((start,), schedule, (1.0,), self.value)

    def absorb(self, space: TurnSpace, outcome: Outcome) -> None:
        """Keep what a descent in the space found, if it is better. More modes must be noticeably better."""
        (point,), self.descents = outcome.points, self.descents + 1
        best = self._best[1].value if self._best else math.inf
        if point and (gains(best, point.value) if space.modes > self.modes else point.value < best):
            self._best = space, point
            self.value = point.value if beats(point.value, self.value) else self.value

    @cached_property
    def _program(self) -> Program:
        return compile_program(self.objective)
