"""Estimates of the memory that a space will take, and of the time of a gradient step in it.

Times are in reference seconds (see `base/budget.py`). A MISS atom keeps a history of chances only at its
*anchors*, the states that choose or end a wait, and follows *jumps* between them (see `markov/deadlines.py`).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.descent.loss.program import Program
from ftrv_pipeline.descent.spaces.support import Support
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.markov.components import phases
from ftrv_pipeline.markov.simd import WIDTH
from ftrv_pipeline.markov.systems import multiply_adds
from ftrv_pipeline.motion.agent_chain import Places

# A chain at these limits takes about 2.5 GB; docs/speed.md has the measurements.
MAX_STATES = 500_000
MAX_TRANSITIONS = 2_000_000
MAX_BYTES = 2**30
"""The figures of one descent may take this much memory."""

# These are nanoseconds on the reference core, on which a multiply-add of the kernel's vectors takes one. They
# are fitted to the benchmarks `steps` and `miss`.
_CALL = 8000
"""Each call of the kernel takes this."""
_TERM = 2.5
"""A term, or the figures of a wait, take this in each state."""
_TRANSITION = 12
"""A transition takes this for its share of the softmax, its probability and its gradient."""
_STATE = 20
"""A state takes this for its occupancy and for copying its figures."""
_JUMP, _ANCHOR = 1.5, 4.0
"""Each takes this for one tick of a block of MISS atoms, forwards and back."""
_MISS_ROWS = 2
"""Reading a MISS atom out of its history, and its slope back in, costs as much as this many terms."""
_LEAST_PRODUCTS = 4
"""A transition needs at least this many multiply-adds in a block: to factor, to solve twice and to derive."""


class Size(NamedTuple):
    """Estimates for one phase between the agents."""

    states: float
    transitions: float
    bytes: float
    least_cost: float
    """The reference seconds of a step, if elimination adds no transition."""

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


def estimate_size(places: Places, program: Program, shapes: Sequence[Shape]) -> Size:
    """Return the size of a `Space`, from counts alone."""
    # The counts of the agents multiply. `forced` counts the states in which every agent is on an edge.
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
    # One phase holds this share of all the joint states.
    share = math.lcm(*periods) / math.prod(periods)
    # A stretch with every agent on an edge is one state, and there is at most one for each decision.
    saved = 0.0 if program.every_tick or math.isinf(forced) else max(0.0, 2 * forced - states)
    anchors, jumps = (
        max(count - forced, 1.0) * share if math.isfinite(forced) else count
        for count in (states, transitions)
    )
    states, transitions = (states - saved) * share, (transitions - saved) * share
    rows = 8 * len(program.watches) * (1 + program.variance) + 2 * len(program.miss_watches)
    rows += len(program.tables.columns)
    # A history has a margin at each end, of at most as many ticks as it has itself.
    margin = min(_ticks(program), int(places.ticks.max()))
    history = (_miss_blocks(program) + 1) * (_ticks(program) + 2 * margin) * WIDTH
    least = _cost(
        program, states, transitions, transitions * _LEAST_PRODUCTS * _blocks(program), anchors, jumps
    )
    return Size(states, transitions, 8 * (states * rows + anchors * history), least)


def step_cost(support: Support) -> float:
    """Return the reference seconds of one step. Budgets count these, so that no clock affects a result."""
    chain, (systems, jumps, *_) = support.chain, support.prepared
    anchors, count = jumps.rows.shape[1] - 1, jumps.offsets.shape[1]
    return _cost(support.program, chain.size, len(chain.successors), multiply_adds(systems), anchors, count)


def cheapest_step(targets: int, vertices: int) -> float:
    """Return a lower bound on `step_cost`. It needs no `Program`, which takes a second on a large map."""
    return 1e-9 * _TERM * targets * vertices


def _cost(
    program: Program, states: float, transitions: float, products: float, anchors: float, jumps: float
) -> float:
    terms = states * (
        len(program.tables.columns) + len(program.watches) + _MISS_ROWS * len(program.miss_watches)
    )
    misses = _miss_blocks(program) * _ticks(program) * (_JUMP * jumps + _ANCHOR * anchors)
    return 1e-9 * (_CALL + products + _TERM * terms + _TRANSITION * transitions + _STATE * states + misses)


def _blocks(program: Program) -> int:
    """Return how many blocks of linear systems are solved. A block is as many as one SIMD vector holds."""
    return (len(program.watches) // WIDTH + 1) * (1 + program.variance)


def _miss_blocks(program: Program) -> int:
    return -(-len(program.miss_watches) // WIDTH)


def _ticks(program: Program) -> int:
    """Return the ticks that the MISS atoms look ahead."""
    return 1 + int(program.tables.deadlines.max(initial=-1))


def _count(number: float) -> str:
    return f"{number:,.0f}" if number < 1e12 else f"{min(number, 1e300):.1e}"
