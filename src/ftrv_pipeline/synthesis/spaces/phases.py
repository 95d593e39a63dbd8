"""The spaces in which all agents may go anywhere: one for each phase between them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ftrv_pipeline.arrays import Bools
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.synthesis.loss.program import Program
from ftrv_pipeline.synthesis.routes.costs import named_vertices
from ftrv_pipeline.synthesis.spaces.shapes import phase_starts
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.spaces.team_space import Shape


def common_area(problem: Problem, places: Places) -> Bools | None:
    """The strongly connected part of the map that holds every vertex of the objective, if one does."""
    named = named_vertices(problem.ground)
    area = places.component(np.ones(places.vertices, bool), int(named[0]))
    return area if area[named].all() and places.within(area).any() else None


def phase_spaces(
    problem: Problem, places: Places, program: Program, shapes: Sequence[Shape], *, symmetric: bool = False
) -> Iterator[Space]:
    """A space for each phase between the agents, built when it is asked for."""
    alike = len(set(shapes)) == 1 and len(set(problem.ground.failure_odds)) == 1
    for start in phase_starts(places, shapes[0].areas[0], problem.agents.count, alike=alike):
        yield Space(places, program, shapes, start, symmetric=symmetric)
