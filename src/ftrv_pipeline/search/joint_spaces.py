"""The choice of the spaces of strategies in which all agents descend together.

A space is worth descents only if a gradient step in it is cheap enough, and the cost grows with the memory.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.descent.loss.program import MAX_COLUMNS, Program, column_count, compile_program
from ftrv_pipeline.descent.spaces.phases import MOST_PHASES, common_area, phase_spaces
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import cheapest_step, estimate_size, step_cost
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.search.territories.objective_parts import most_faults

SMALL = 2e-3
"""If a step costs at most these reference seconds, the joint chain gets enough descents by itself."""
AFFORDABLE = 10e-3
"""If a step costs more than this, the joint chain is left out, unless the agents must be one team."""


class MemoryChoice(NamedTuple):
    """One choice of how much memory the agents have, with a space of strategies for each phase."""

    shapes: list[Shape]
    spaces: list[Space]
    symmetric: bool
    cost: float
    """The reference seconds for a step in the first space, under the user's setting of symmetry."""


class JointSpaces:
    """The spaces of one problem. They are built on demand, since even sizing them can take seconds."""

    def __init__(self, problem: Problem, places: Places, *, symmetric: bool) -> None:
        self._problem, self._places, self._symmetric = problem, places, symmetric

    def require_fit(self) -> None:
        """Raise a `TooLargeError` if the chain with all the memory that the cap allows is past the limits."""
        if self._area is not None:
            size = estimate_size(self._places, self._program, self._shapes(None))
            size.require_fit("Or set agent.memory=auto, which lets the agents work in small teams.")

    def choices(self, should_stop: Callable[[], bool]) -> Iterator[MemoryChoice]:
        """Yield the affordable choices of memory.

        If the user has capped the memory, the first choice is all that the cap allows. Otherwise it is the
        least useful memory, followed by one more state if the chain is still small with it.
        """
        ground, agents = self._problem.ground, self._problem.agents
        capped, targets = agents.caps is not None, len(named_vertices(ground))
        most = math.inf if capped and agents.coordinated else AFFORDABLE
        if cheapest_step(targets, targets) > most or column_count(ground) > MAX_COLUMNS or self._area is None:
            return
        if capped and (full := self._choice(None, most, should_stop)):
            yield full
        elif lean := self._choice(0, AFFORDABLE, should_stop):
            yield lean
            if not capped and (rich := self._choice(1, SMALL, should_stop)):
                yield rich

    @cached_property
    def _area(self) -> Bools | None:
        return common_area(self._problem, self._places)

    @cached_property
    def _program(self) -> Program:
        return compile_program(self._problem.ground)

    @property
    def _interchangeable(self) -> bool:
        """Whether the agents are alike, so that states which only swap them can be merged."""
        agents = self._problem.agents
        free = agents.coordinated and agents.count > 1 and agents.caps is None and agents.clearance is None
        return free and not most_faults(self._problem.ground)

    def _shapes(self, spare: int | None) -> list[Shape]:
        agents = self._problem.agents
        areas = [] if self._area is None else [self._area] * agents.count
        return shapes_for(self._places, agents, range(agents.count), areas, spare=spare)

    def _choice(self, spare: int | None, most: float, should_stop: Callable[[], bool]) -> MemoryChoice | None:
        """Return the spaces with `spare` extra memory states, or None if a step costs more than `most`.

        If `spare` is None, the agents get all the memory that their cap allows.
        """
        problem, places, program, shapes = self._problem, self._places, self._program, self._shapes(spare)
        size = estimate_size(places, program, shapes)
        if not size.fits or size.least_cost > most:
            return None
        symmetric = self._symmetric
        every = phase_spaces(problem, places, program, shapes, symmetric=symmetric)
        spaces = list(itertools.islice(every, 1))
        if not spaces or (cost := step_cost(spaces[0].full)) > most:
            return None
        if cost > SMALL and self._interchangeable and not symmetric:
            symmetric, every = True, phase_spaces(problem, places, program, shapes, symmetric=True)
            spaces = [next(every)]
        for space in itertools.islice(every, MOST_PHASES - 1 if cost <= AFFORDABLE else 1):
            if should_stop():
                break
            # Where agents never decide at the same tick, elimination can cost ten times as much.
            if step_cost(space.full) <= max(most, AFFORDABLE):
                spaces.append(space)
        return MemoryChoice(shapes, spaces, symmetric, cost)
