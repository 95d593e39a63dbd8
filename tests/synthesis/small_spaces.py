"""Small spaces, and strategies in them, for tests of the loss and the descent."""

import numpy as np

from ftrv_pipeline import Graph, Strategy
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.rounding import Rounded
from ftrv_pipeline.descent.spaces.phases import common_area, phase_spaces
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.steps import Iterate
from ftrv_pipeline.motion.agent_chain import Places

# A triangle with a tail, one-way from C to A, with travel times and weights.
KITE = Graph(
    {("A", "B"): 1, ("B", "A"): 2, ("B", "C"): 3, ("C", "B"): 1, ("C", "A"): 1, ("C", "D"): 2, ("D", "C"): 1},
    {"A": 1.0, "B": 2.0, "D": 1.5},
    tick=0.5,
)


def parts_of(problem):
    places, agents = Places(problem.graph), problem.agents
    shapes = shapes_for(places, agents, range(agents.count), [common_area(problem, places)] * agents.count)
    return places, compile_program(problem.ground), shapes


def spaces_of(problem, symmetric=False):
    return list(phase_spaces(problem, *parts_of(problem), symmetric=symmetric))


def strategy_at(space, logits):
    return Strategy(space.places.graph, space.teams(Rounded(np.nan, Iterate(space.full, logits)).point))
