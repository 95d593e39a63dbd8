"""The mean and variance of hitting times, with their gradient in the transition probabilities.

This is the solver inside a gradient descent. Call `prepare` once for a chain, and then `forward` and
`backward` at each step. Each figure solves z = keep * (b + P z), or the same with P transposed. With d the
duration of a state:

    mean       b = d                     keep is 0 on the set to hit, and 1 elsewhere
    square     b = 2 d mean - d^2        the second moment, with the same matrix
    occupancy  b is uniform, transposed  keep is a discount just below 1

The occupancy is the discounted frequency of each state, which tends to its long-run frequency. Systems are
solved in *blocks* of eight, one in each element of a SIMD vector, and the occupancy takes the element after
the last set.

The gradient comes from the adjoint method. Each figure needs one more solve, with the transpose of its
matrix. The derivative in a transition's probability is then a sum of products of a transposed (*left*)
solution at the state that it leaves, and a plain (*right*) one at the state that it enters.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.elimination import factorise, solve, solve_transposed
from ftrv_pipeline.markov.iteration import iterate
from ftrv_pipeline.markov.ordering import PANEL, Elimination, analyse
from ftrv_pipeline.markov.simd import WIDTH, carve, load, pack, spread, store, total

ITERATION_WORK = 600
"""For each transition, iteration costs about as much as this many multiply-adds of elimination."""
MAX_FACTOR_BYTES = 2**30
"""A chain with larger factors is solved by iteration, since each thread holds factors of its own."""

# Empty arrays stand for what a solver does not need. None would give `Systems` a second type to compile for.
_NO_INDEX = np.zeros(0, np.int64)
_NO_PLAN = Elimination(np.zeros(0, PANEL), _NO_INDEX, np.zeros(0, np.int32), _NO_INDEX, 0, 0)


class Systems(NamedTuple):
    """A chain, the sets to hit, and the solver that suits the chain."""

    chain: Chain
    keep: Floats
    """[block, state and set]: 0 where the state is in the set, and else 1."""
    sets: int
    moments: int
    """This is 2 if variances are wanted, and else 1."""
    plan: Elimination
    """The plan of the elimination is empty if the chain is solved by iteration."""
    arrivals: Ints
    """Only iteration needs the transposed chain. These are its `rows`."""
    tails: Ints
    """These are the `successors` of the transposed chain."""
    transitions: Ints
    """[transition of the transposed chain]: its number in the chain itself."""


def prepare(chain: Chain, hit: Bools, *, variance: bool, iteration_work: int = ITERATION_WORK) -> Systems:
    """Analyse a chain for the sets in the rows of `hit`, and choose between elimination and iteration.

    Elimination is chosen if it takes at most `iteration_work` multiply-adds for each transition.
    """
    keep = pack(np.vstack([~hit, np.zeros(chain.size)]))
    limit = iteration_work * len(chain.successors)
    plan = analyse(chain.rows, chain.successors, limit) if limit else None
    if plan is not None and plan.fill * len(keep) * WIDTH * 8 <= MAX_FACTOR_BYTES:
        return Systems(chain, keep, len(hit), 1 + variance, plan, _NO_INDEX, _NO_INDEX, _NO_INDEX)
    order = np.argsort(chain.successors, kind="stable")
    arrivals = np.searchsorted(chain.successors[order], np.arange(chain.size + 1))
    return Systems(chain, keep, len(hit), 1 + variance, _NO_PLAN, arrivals, chain.sources[order], order)


def scratch_items(systems: Systems) -> int:
    """Return the SIMD vectors of scratch memory that `forward` and `backward` share."""
    blocks = len(systems.keep)
    return blocks * systems.plan.fill + (2 * systems.moments * blocks + 3) * systems.chain.size


def multiply_adds(systems: Systems) -> int:
    """Return the vector multiply-adds of one `forward` and `backward`. For iteration it is an estimate."""
    blocks, transitions = len(systems.keep), len(systems.chain.successors)
    if systems.plan.fill == 0:
        return (blocks * systems.moments + 1) * ITERATION_WORK * transitions // 2
    solves = blocks * systems.moments + 1
    return blocks * (systems.plan.work + transitions) + solves * (2 * systems.plan.fill + transitions)


@subroutine
def _layout(systems: Systems, scratch: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Divide the scratch memory into four arrays.

    They are the factors of each block, the left solutions, the right solutions, and the last block's `keep`
    with the discount filled in. The solutions have a row for each moment and block, and a last row for the
    occupancy.
    """
    n, blocks = len(systems.chain.duration), len(systems.keep)
    factors, scratch = carve(scratch, blocks, systems.plan.fill)
    left, scratch = carve(scratch, systems.moments * blocks + 1, n)
    right, scratch = carve(scratch, systems.moments * blocks + 1, n)
    return factors, left, right, scratch[: n * WIDTH]


@subroutine
def _solve(systems: Systems, p: Floats, keep: Floats, factors: Floats, z: Floats, transposed: bool) -> None:
    """Replace `z`, which holds b, by the solution."""
    if systems.plan.fill == 0:
        if transposed:
            reordered = np.empty(len(p))
            for at in range(len(p)):
                reordered[at] = p[systems.transitions[at]]
            iterate(systems.arrivals, systems.tails, reordered, keep, z)
        else:
            iterate(systems.chain.rows, systems.chain.successors, p, keep, z)
        return
    if transposed:
        solve_transposed(systems.plan, factors, z)
    for state in range(len(systems.chain.duration)):
        store(z, state, load(z, state) * load(keep, state))
    if not transposed:
        solve(systems.plan, factors, z)


@subroutine
def forward(systems: Systems, p: Floats, gap: float, scratch: Floats, figures: Floats) -> None:
    """Solve all systems for the probabilities `p`, and fill `figures` [row, state].

    Row 0 is the occupancy at the discount 1 - gap. Then come the mean for each set and, if they are wanted,
    the variance for each set.
    """
    duration, sets = systems.chain.duration, systems.sets
    n, blocks = len(duration), len(systems.keep)
    factors, left, right, discounted = _layout(systems, scratch)
    occupancy = left[-1]
    for state in range(n):
        store(discounted, state, load(systems.keep[-1], state))
        store(occupancy, state, spread(0.0))
    for state in range(n):
        discounted[state * WIDTH + sets % WIDTH] = 1 - gap
        occupancy[state * WIDTH + sets % WIDTH] = gap / (n * (1 - gap))
    for block in range(blocks):
        wait, keep = systems.keep[block], discounted if block == blocks - 1 else systems.keep[block]
        mean, square = right[block], right[block + (systems.moments - 1) * blocks]
        if systems.plan.fill > 0:
            factorise(systems.plan, systems.chain.rows, p, keep, factors[block])
        for state in range(n):
            store(mean, state, spread(float(duration[state])) * load(wait, state))
        # A block that holds only the occupancy, as the one block under MISS does, has no wait to solve for.
        if block * WIDTH < sets:
            _solve(systems, p, keep, factors[block], mean, False)
        if systems.moments == 2:
            for state in range(n):
                ticks = spread(float(duration[state])) * load(wait, state)
                store(square, state, ticks * (spread(2.0) * load(mean, state) - ticks))
            _solve(systems, p, keep, factors[block], square, False)
        for element in range(min(WIDTH, sets - block * WIDTH)):
            row = 1 + block * WIDTH + element
            for state in range(n):
                figures[row, state] = mean[state * WIDTH + element]
            if systems.moments == 2:
                for state in range(n):
                    figures[row + sets, state] = square[state * WIDTH + element] - figures[row, state] ** 2
    _solve(systems, p, discounted, factors[-1], occupancy, True)
    for state in range(n):
        # The occupancy is kept above 0, since the loss takes 0 to mark the padding at the end of a row.
        figures[0, state] = max(occupancy[state * WIDTH + sets % WIDTH], 1e-300)


@subroutine
def backward(systems: Systems, p: Floats, scratch: Floats, slopes: Floats, gradient: Floats) -> None:
    """Fill `gradient` [transition] with the derivative of a loss, given its `slopes` in the figures.

    Call it after `forward`, with the same scratch memory. The result is off by a constant for each state,
    which a softmax over the state's transitions cancels.
    """
    rows, successors, duration = systems.chain
    n, blocks, sets = len(duration), len(systems.keep), systems.sets
    factors, left, right, discounted = _layout(systems, scratch)
    for block in range(blocks):
        keep = discounted if block == blocks - 1 else systems.keep[block]
        for moment in range(systems.moments):
            z = left[block + moment * blocks]
            for state in range(n):
                store(z, state, spread(0.0))
            for element in range(min(WIDTH, sets - block * WIDTH)):
                for state in range(n):
                    z[state * WIDTH + element] = slopes[1 + moment * sets + block * WIDTH + element, state]
        first, two = left[block], spread(2.0)
        if systems.moments == 2:
            # The variance is square - mean^2, and the square's right-hand side holds the mean. Both pass
            # some of the variance's slope on to the mean.
            second, mean = left[block + blocks], right[block]
            for state in range(n):
                store(first, state, load(first, state) - two * load(mean, state) * load(second, state))
            _solve(systems, p, keep, factors[block], second, True)
            for state in range(n):
                store(first, state, load(first, state) + spread(2.0 * duration[state]) * load(second, state))
        if block * WIDTH < sets:
            _solve(systems, p, keep, factors[block], first, True)
    # Taking off the mean slope keeps the adjoint of the occupancy small however small the gap is.
    occupancy, adjoint, centre = left[-1], right[-1], 0.0
    for state in range(n):
        centre += slopes[0, state] * occupancy[state * WIDTH + sets % WIDTH]
        store(adjoint, state, spread(0.0))
    for state in range(n):
        adjoint[state * WIDTH + sets % WIDTH] = slopes[0, state] - centre
    _solve(systems, p, discounted, factors[-1], adjoint, False)
    for state in range(n):
        for transition in range(rows[state], rows[state + 1]):
            value = spread(0.0)
            for pair in range(len(left)):
                value += load(left, pair * n + state) * load(right, pair * n + successors[transition])
            gradient[transition] = total(value)
