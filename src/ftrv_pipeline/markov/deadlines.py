"""The chance of missing a deadline, as a differentiable function of the transition probabilities.

The recurrence is that of `survival`, laid out for a descent, which runs it thousands of times on one chain:

- A state that has one successor and ends no wait only delays its successor's chances. So only the other
  states, the anchors, have a history, and a transition is a jump from anchor to anchor with a delay.
- A history is [tick, anchor], with rows of ones before tick 0. A jump is then one fixed offset into it, and
  the loops test nothing.
- The adjoint gathers over the jumps into an anchor, so each value is stored once. The gradient is summed in
  whole vectors, and their slots are added up only at the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import WIDTH, carve, load, pack, spread, store, total


class Jumps(NamedTuple):
    """A chain and the sets to hit, seen from its anchors. An offset counts the items of a history."""

    keep: Floats
    """Blocks over the anchors: 0 on those of each set."""
    rows: NDArray[np.uint32]
    """[direction, anchor]: its first jump; 0 orders the jumps by their tails, 1 by their heads.

    Numba tests a signed index for being negative, at each use. That is why these two are unsigned.
    """
    transitions: NDArray[np.uint32]
    """[direction, jump]: the transition with which it starts."""
    offsets: Ints
    """[direction, jump]: from the start of a tick's row to the jump's other end, earlier or later."""
    places: Ints
    """[state]: from the start of a tick's row to where the state's chance at that tick stands."""
    margin: int
    """The ticks of the longest jump, or all that a deadline can see."""
    ticks: int
    """One more than the latest deadline."""


_NO_INDEX = np.zeros((2, 1), np.uint32)
_NO_JUMPS = Jumps(
    np.zeros((0, 0)), _NO_INDEX, _NO_INDEX, np.zeros((2, 0), np.int64), np.zeros(0, np.int64), 0, 0
)


def jumps_of(chain: Chain, hit: Bools, deadlines: Ints) -> Jumps:
    """Analyse an irreducible chain, for the sets in the rows of `hit` and their deadlines in ticks."""
    if not len(hit):
        return _NO_JUMPS
    degree, ticks = np.diff(chain.rows), int(deadlines.max()) + 1
    anchored = (degree > 1) | hit.any(axis=0)
    anchored[0] |= not anchored.any()
    ahead = np.where(anchored, np.arange(chain.size), chain.successors[chain.rows[:-1]])
    lag = np.where(anchored, 0, chain.duration)
    while not anchored[ahead].all():
        ahead, lag = ahead[ahead], lag + lag[ahead]
    # With anchors of one degree in a row, the processor foresees where each inner loop ends.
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
    """The vectors of scratch memory that `fill_misses` and `add_miss_gradient` share."""
    anchors, count = len(jumps.rows[0]) - 1, len(jumps.offsets[0])
    return (len(jumps.keep) + 1) * (jumps.ticks + 2 * jumps.margin) * anchors + count + count // WIDTH + 1


@subroutine
def _layout(jumps: Jumps, p: Floats, direction: int, scratch: Floats) -> tuple[Floats, Floats, Floats]:
    """Each block's history and then one for the adjoints; the jumps' probabilities; their sums."""
    anchors, count = jumps.rows.shape[1] - 1, jumps.offsets.shape[1]
    histories, scratch = carve(scratch, len(jumps.keep) + 1, (jumps.ticks + 2 * jumps.margin) * anchors)
    chances = scratch[count * WIDTH :]
    for jump in range(count):
        chances[jump] = p[jumps.transitions[direction, jump]]
    return histories, chances, scratch


@subroutine
def fill_misses(jumps: Jumps, deadlines: Ints, p: Floats, scratch: Floats, misses: Floats) -> None:
    """Fill `misses` [set, state] with the chance that the wait outlasts the set's deadline."""
    histories, chances, _ = _layout(jumps, p, 0, scratch)
    rows, offsets, places, margin = jumps.rows[0], jumps.offsets[0], jumps.places, jumps.margin
    n = len(rows) - 1
    for block in range(len(jumps.keep)):
        history, keep = histories[block], jumps.keep[block]
        for item in range(margin * n):
            store(history, item, spread(1.0))
        for tick in range(margin, margin + jumps.ticks):
            for anchor in range(n):
                value = spread(0.0)
                for jump in range(rows[anchor], rows[anchor + 1]):
                    value += spread(chances[jump]) * load(history, tick * n + offsets[jump])
                store(history, tick * n + anchor, value * load(keep, anchor))
        for row in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            first = (margin + deadlines[row]) * n * WIDTH + row % WIDTH
            for state in range(len(places)):
                misses[row, state] = history[first + places[state] * WIDTH]


@subroutine
def add_miss_gradient(
    jumps: Jumps, deadlines: Ints, p: Floats, scratch: Floats, slopes: Floats, gradient: Floats
) -> None:
    """After `fill_misses`, add what derivatives in its chances give, up to a constant for each state."""
    histories, chances, sums = _layout(jumps, p, 1, scratch)
    rows, offsets, places, margin = jumps.rows[1], jumps.offsets[1], jumps.places, jumps.margin
    n, adjoint = len(rows) - 1, histories[-1]
    for jump in range(len(offsets)):
        store(sums, jump, spread(0.0))
    for block in range(len(jumps.keep)):
        history, keep = histories[block], jumps.keep[block]
        for item in range(len(adjoint) // WIDTH):
            store(adjoint, item, spread(0.0))
        for row in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            first = (margin + deadlines[row]) * n * WIDTH + row % WIDTH
            for state in range(len(places)):
                adjoint[first + places[state] * WIDTH] += slopes[row, state]
        for tick in range(margin + jumps.ticks - 1, margin - 1, -1):
            for anchor in range(n):
                # Taking 1 off each chance changes only the constant, and lets the ticks before 0 drop out.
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
        gradient[jumps.transitions[1, jump]] += total(load(sums, jump))
