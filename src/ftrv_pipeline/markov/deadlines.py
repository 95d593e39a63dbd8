"""The chance of missing a deadline, with its gradient in the transition probabilities.

The chances follow the recurrence of `survival.py`, and the gradient comes from running that recurrence
backwards (reverse-mode differentiation). A gradient descent does both thousands of times on one chain, so the
chain is prepared once:

- A state that has one successor and ends no wait only delays its successor's chances. Only the other states
  are kept, and they are called *anchors*. A *jump* is a transition out of an anchor, followed to the next
  anchor.
- The *history* holds the chances as [tick, anchor], with rows of ones before tick 0. Each item is a SIMD
  vector for eight sets to hit, which form one *block*.
- The *adjoint* has the same shape, and holds the derivative of the loss in each of those chances.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import WIDTH, carve, load, pack, spread, store, total
from ftrv_pipeline.markov.survival import advance_eight

FORWARD, BACKWARD = 0, 1


class Jumps(NamedTuple):
    """A chain reduced to its anchors, with the sets to hit. Offsets count the items of a history."""

    keep: Floats
    """[block, anchor and set]: 0 where the anchor is in the set, and else 1."""
    rows: NDArray[np.uint32]
    """[direction, anchor]: the anchor's first jump, as in compressed sparse rows.

    Direction FORWARD orders the jumps by the anchor that they leave, and BACKWARD by the one that they enter.
    Indices are unsigned, which spares numba a test for negative ones.
    """
    transitions: NDArray[np.uint32]
    """[direction, jump]: the transition of the chain with which the jump starts."""
    offsets: Ints
    """[direction, jump]: the offset from the first item of a tick to the jump's other end."""
    state_offsets: Ints
    """[state]: the offset from the first item of a tick to the state's own chance at that tick."""
    margin: int
    """A history has this many extra ticks at each end, which is the length of the longest jump."""
    ticks: int
    """The recurrence runs for this many ticks, which is one more than the latest deadline."""


# Empty arrays stand for "no deadlines". None would be a second type, for which the loss must be compiled too.
_NO_INDEX = np.zeros((2, 1), np.uint32)
_NO_JUMPS = Jumps(
    np.zeros((0, 0)), _NO_INDEX, _NO_INDEX, np.zeros((2, 0), np.int64), np.zeros(0, np.int64), 0, 0
)


def jumps_of(chain: Chain, hit: Bools, deadlines: Ints) -> Jumps:
    """Prepare an irreducible chain, for the sets in the rows of `hit` and their deadlines in ticks."""
    if not len(hit):
        return _NO_JUMPS
    degree, ticks = np.diff(chain.rows), int(deadlines.max()) + 1
    anchored = (degree > 1) | hit.any(axis=0)
    anchored[0] |= not anchored.any()
    # Find each state's next anchor and the ticks until it, by pointer doubling.
    ahead = np.where(anchored, np.arange(chain.size), chain.successors[chain.rows[:-1]])
    lag = np.where(anchored, 0, chain.duration)
    while not anchored[ahead].all():
        ahead, lag = ahead[ahead], lag + lag[ahead]
    # Sorting the anchors by their number of jumps lets the processor predict where each inner loop ends.
    anchors = np.flatnonzero(anchored)[np.argsort(degree[anchored], kind="stable")]
    n, number = len(anchors), np.zeros(chain.size, np.int64)
    number[anchors] = np.arange(n)
    sources = chain.sources
    taken = np.flatnonzero(anchored[sources])
    tails, heads = number[sources[taken]], number[ahead[chain.successors[taken]]]
    delay = np.minimum(chain.duration[sources[taken]] + lag[chain.successors[taken]], ticks)
    out, into = np.argsort(tails, kind="stable"), np.argsort(heads, kind="stable")
    return Jumps(
        pack(~hit[:, anchors]),
        np.array([np.searchsorted(ends, np.arange(n + 1)) for ends in (tails[out], heads[into])], np.uint32),
        np.array([taken[out], taken[into]], np.uint32),
        np.array([(heads - delay * n)[out], (tails + delay * n)[into]]),
        number[ahead] - np.minimum(lag, ticks) * n,
        int(delay.max()),
        ticks,
    )


def miss_items(jumps: Jumps) -> int:
    """Return the SIMD vectors of scratch memory that `fill_misses` and `add_miss_gradient` share."""
    anchors, count = len(jumps.rows[FORWARD]) - 1, len(jumps.offsets[FORWARD])
    return (len(jumps.keep) + 1) * (jumps.ticks + 2 * jumps.margin) * anchors + count + count // WIDTH + 1


@subroutine
def _layout(jumps: Jumps, p: Floats, direction: int, scratch: Floats) -> tuple[Floats, Floats, Floats]:
    """Divide the scratch memory into three arrays, and fill the second.

    They are each block's history with the adjoint last, the probabilities of the jumps in the order of one
    direction, and a vector for each jump in which its gradient is summed.
    """
    anchors, count = jumps.rows.shape[1] - 1, jumps.offsets.shape[1]
    histories, scratch = carve(scratch, len(jumps.keep) + 1, (jumps.ticks + 2 * jumps.margin) * anchors)
    chances = scratch[count * WIDTH :]
    for jump in range(count):
        chances[jump] = p[jumps.transitions[direction, jump]]
    return histories, chances, scratch


@subroutine
def fill_misses(jumps: Jumps, deadlines: Ints, p: Floats, scratch: Floats, misses: Floats) -> None:
    """Fill `misses` [set, state] with the chance that the wait lasts longer than the set's deadline."""
    histories, chances, _ = _layout(jumps, p, FORWARD, scratch)
    rows, offsets = jumps.rows[FORWARD], jumps.offsets[FORWARD]
    state_offsets, margin = jumps.state_offsets, jumps.margin
    n = len(rows) - 1
    for block in range(len(jumps.keep)):
        history, keep = histories[block], jumps.keep[block]
        for item in range(margin * n):
            store(history, item, spread(1.0))
        advance_eight(rows, offsets, chances, keep, history, margin, margin + jumps.ticks, n, 1)
        for row in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            first = (margin + deadlines[row]) * n * WIDTH + row % WIDTH
            for state in range(len(state_offsets)):
                misses[row, state] = history[first + state_offsets[state] * WIDTH]


@subroutine
def add_miss_gradient(
    jumps: Jumps, deadlines: Ints, p: Floats, scratch: Floats, slopes: Floats, gradient: Floats
) -> None:
    """Add to `gradient` [transition] the derivative of a loss, given its `slopes` in the misses.

    Call it after `fill_misses`, with the same scratch memory. The result is off by a constant for each state,
    which a softmax over the state's transitions cancels.
    """
    histories, chances, sums = _layout(jumps, p, BACKWARD, scratch)
    rows, offsets = jumps.rows[BACKWARD], jumps.offsets[BACKWARD]
    state_offsets, margin = jumps.state_offsets, jumps.margin
    n, adjoint = len(rows) - 1, histories[-1]
    for jump in range(len(offsets)):
        store(sums, jump, spread(0.0))
    for block in range(len(jumps.keep)):
        history, keep = histories[block], jumps.keep[block]
        for item in range(len(adjoint) // WIDTH):
            store(adjoint, item, spread(0.0))
        for row in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            first = (margin + deadlines[row]) * n * WIDTH + row % WIDTH
            for state in range(len(state_offsets)):
                adjoint[first + state_offsets[state] * WIDTH] += slopes[row, state]
        for tick in range(margin + jumps.ticks - 1, margin - 1, -1):
            for anchor in range(n):
                # Subtracting 1 from each chance shifts the gradient only by a constant for each state. The
                # ticks before 0, whose chances are 1, then add nothing and can be left out.
                value, chance = (
                    load(adjoint, tick * n + anchor),
                    load(history, tick * n + anchor) - spread(1.0),
                )
                for jump in range(rows[anchor], rows[anchor + 1]):
                    later = load(adjoint, tick * n + offsets[jump])
                    value += spread(chances[jump]) * later
                    store(sums, jump, load(sums, jump) + later * chance)
                store(adjoint, tick * n + anchor, value * load(keep, anchor))
    for jump in range(len(offsets)):
        gradient[jumps.transitions[BACKWARD, jump]] += total(load(sums, jump))
