"""What a space will take, reckoned before it is built, and what a step on it costs once it is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.markov.components import phases
from ftrv_pipeline.markov.simd import WIDTH
from ftrv_pipeline.markov.systems import multiply_adds
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.synthesis.loss.program import Program
from ftrv_pipeline.synthesis.spaces.support import Support
from ftrv_pipeline.synthesis.spaces.team_space import Shape

# A chain at these limits takes about 2.5 GB; docs/speed.md has the measurements.
MAX_STATES = 500_000
MAX_TRANSITIONS = 2_000_000
MAX_BYTES = 2**30
"""For the figures of one descent."""


class Size(NamedTuple):
    """Estimates for one phase between the agents."""

    states: float
    transitions: float
    bytes: float
    least_cost: float
    """Seconds for a step if elimination adds no transition."""

    @property
    def fits(self) -> bool:
        """Whether it is within the limits."""
        return self.states <= MAX_STATES and self.transitions <= MAX_TRANSITIONS and self.bytes <= MAX_BYTES

    def require_fit(self, remedy: str) -> None:
        """Refuse what is past the limits."""
        if not self.fits:
            raise TooLargeError(
                f"The problem is too large: a descent needs about {_count(self.states)} configurations,"
                f" {_count(self.transitions)} transitions and {_count(self.bytes / 2**20)} MB, and the limits"
                f" are {MAX_STATES:,}, {MAX_TRANSITIONS:,} and {MAX_BYTES // 2**20:,} MB."
                f" Lower agent.count or agent.memory, or raise graph.tick. {remedy}"
            )


def reckon(places: Places, program: Program, shapes: Sequence[Shape]) -> Size:
    """The size of a `Space`, from counts alone."""
    states = transitions = forced = 1.0
    periods, known = [], {}
    for shape in shapes:
        copies = min(float(np.mean([shape.copies[area].mean() for area in shape.areas])), 1e9)
        own = np.ones(3)
        for area in shape.areas:
            inside = places.within(area)
            on_edges = float((places.ticks[inside] - 1).sum())
            own *= area.sum() + on_edges, inside.sum() + on_edges, on_edges
            if id(area) not in known:
                known[id(area)] = phases(places.roam(area, every_tick=False).chain)[0]
            periods.append(known[id(area)])
            own = np.minimum(own, 1e290)
        places_, moves, idle = own.tolist()
        states *= places_ * copies
        transitions *= (moves - idle) * copies**2 + idle * copies
        forced *= idle * copies
    share = math.lcm(*periods) / math.prod(periods)
    # A stretch with every agent on an edge is one state, and there is at most one for each decision.
    saved = 0.0 if program.every_tick or math.isinf(forced) else max(0.0, 2 * forced - states)
    states, transitions = (states - saved) * share, (transitions - saved) * share
    rows = 8 * len(program.watches) * (1 + program.variance) + len(program.tables.columns)
    history = _history(program) * WIDTH
    least = _cost(program, states, transitions, transitions * 4 * _blocks(program))
    return Size(states, transitions, 8 * states * (rows + history), least)


def step_cost(support: Support) -> float:
    """Seconds for one step on a reference core. Budgets count these, so that no clock affects a result."""
    chain = support.chain
    return _cost(support.program, chain.size, len(chain.successors), multiply_adds(support.circuit.systems))


def _cost(program: Program, states: float, transitions: float, lane_products: float) -> float:
    terms = states * (len(program.tables.columns) + len(program.watches))
    survival = _history(program) * (transitions + states)
    return 1e-9 * (8000 + lane_products + 2.5 * terms + 12 * transitions + 20 * states + survival)


def _blocks(program: Program) -> int:
    return (len(program.watches) // WIDTH + 1) * (1 + program.variance)


def _history(program: Program) -> int:
    """Lanes of survival history for each state."""
    return (-(-len(program.miss_watches) // WIDTH) + 1) * (1 + int(program.tables.deadlines.max(initial=-1)))


def _count(number: float) -> str:
    return f"{number:,.0f}" if number < 1e12 else f"{min(number, 1e300):.1e}"
