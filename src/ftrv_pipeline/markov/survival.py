"""The survival function S_t(s): the chance that a wait which starts in the state s lasts more than t ticks.

A wait ends in the states of a set. Let keep(s) be 0 in that set and 1 outside it. For a state of duration d,

    S_t(s) = keep(s) * sum over s' of P(s, s') S_{t-d}(s'),    where S_t = 1 for t < 0.

This module holds the one implementation of that recurrence. The values are kept in a flat array, the
*history*, in which S_t(s) is item `t * tick_stride + s * state_stride`. The value that a transition reads
then lies at a fixed *offset* from the first item of the current tick, so the inner loop only adds two
indices. The caller chooses the strides, and fills in the ones that stand before tick 0.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import WIDTH, allocate, load, pack, spread, store

MAX_HISTORY = 2 * 10**7
"""At most this many SIMD vectors of survival chances are held at once, which is 1.3 GB."""


def _recurrence(load: Any, store: Any, spread: Any, width: int) -> Callable[..., None]:
    """Return the recurrence for items of `width` numbers, given the operations on such items."""

    def advance(
        rows: NDArray[np.uint32],
        offsets: Ints,
        p: Floats,
        keep: Floats,
        history: Floats,
        first: int,
        end: int,
        tick_stride: int,
        state_stride: int,
    ) -> None:
        """Compute the ticks of `history` from `first` up to `end`. A history that is too short wraps round.

        `rows` is as in a `Chain`, but unsigned, which spares numba a test for negative indices.
        """
        items = len(history) // width
        for tick in range(first, end):
            now = tick * tick_stride % items
            for state in range(len(rows) - 1):
                value = spread(0.0)
                for transition in range(rows[state], rows[state + 1]):
                    then = now + offsets[transition]
                    value += spread(p[transition]) * load(history, then + items if then < 0 else then)
                store(history, now + state * state_stride, value * load(keep, state))

    return advance


advance_eight = subroutine(_recurrence(load, store, spread, WIDTH))
"""Advance eight waits at once, one in each element of a SIMD vector. Only compiled code can call this."""
_advance_one = in_place(_recurrence(operator.getitem, operator.setitem, float, 1))


@in_place
def _advance_ring(
    rows: NDArray[np.uint32], offsets: Ints, p: Floats, keep: Floats, history: Floats, first: int, end: int
) -> None:
    advance_eight(rows, offsets, p, keep, history, first, end, len(rows) - 1, 1)


def miss_probabilities(chain: Chain, p: Floats, hit: Bools, deadlines: Ints) -> Floats:
    """Return S_deadline as [set, state], for the sets in the rows of `hit` and one deadline for each.

    Only the ticks that a later one can still read are kept, so memory does not grow with the deadline.
    """
    delay = np.minimum(chain.duration, np.max(deadlines, initial=0) + 1)[chain.sources]
    depth = 1 + int(delay.max())
    if depth * chain.size > MAX_HISTORY:
        raise TooLargeError(
            f"MISS needs {depth:,} ticks of history for {chain.size:,} configurations. Raise graph.tick."
        )
    rows, offsets = chain.rows.astype(np.uint32), chain.successors - delay * chain.size
    missed, history = np.empty(hit.shape), allocate(depth, chain.size)
    # Sets with similar deadlines share a block, since a block runs until its latest deadline.
    order = np.argsort(deadlines)
    for block in np.split(order, range(WIDTH, len(order), WIDTH)):
        keep, done = pack(~hit[block]).ravel(), 0
        history.fill(1.0)
        for element, row in enumerate(block):
            end = int(deadlines[row]) + 1
            _advance_ring(rows, offsets, p, keep, history.ravel(), done, end)
            missed[row], done = history[(end - 1) % depth, element::WIDTH], end
    return missed


def survival_curves(chain: Chain, p: Floats, hit: Bools, known: Floats, horizon: int) -> Floats:
    """Return S as [state, t] for the one set `hit`, for at least `horizon` ticks.

    `known` holds the first ticks, from an earlier call. It may have no columns.
    """
    # One more than `horizon` may be computed, since the length of a row is made odd. That keeps the rows
    # from competing for the same lines of the processor's cache.
    delay = np.minimum(chain.duration, horizon + 1)[chain.sources]
    margin = int(delay.max())
    length, done = (margin + horizon) | 1, margin + known.shape[1]
    curves = np.empty((chain.size, length))
    curves[:, :margin], curves[:, margin:done] = 1.0, known
    offsets = chain.successors * length - delay
    _advance_one(chain.rows.astype(np.uint32), offsets, p, ~hit, curves.ravel(), done, length, 1, length)
    return curves[:, margin:]
