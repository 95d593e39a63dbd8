"""Hitting times as a differentiable function of the transition probabilities.

Every quantity solves z = keep * (b + P z), or the same with P transposed:

    mean       b = d                       keep is 0 on the set and 1 elsewhere
    square     b = 2 d mean - d^2          the second moment, from the same factors
    occupancy  b is uniform, transposed    keep is the discount, in the slot after the last set

So the adjoint of each is one more solve with the same factors, and the gradient in a transition's
probability is a sum of products of a transposed solution at its tail and a plain one at its head.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.iteration import iterate
from ftrv_pipeline.markov.kernel import factorise, solve, solve_transposed
from ftrv_pipeline.markov.ordering import Elimination, analyse
from ftrv_pipeline.markov.simd import WIDTH, carve, load, pack, spread, store, total

# Iteration costs about as much as this many multiply-adds of elimination for each transition.
ITERATION_WORK = 600
MAX_FACTOR_BYTES = 2**30
"""Past this the chain is iterated too, since each thread holds factors of its own."""

# Empty arrays stand for what a solver does not need. None would give `Systems` a second type to compile for.
_NO_INDEX = np.zeros(0, np.int64)
_NO_PLAN = Elimination(np.zeros((0, 6), np.int64), _NO_INDEX, np.zeros(0, np.int32), _NO_INDEX, 0, 0)


class Systems(NamedTuple):
    """A chain, the sets to hit, and the solver that suits the chain."""

    chain: Chain
    keep: Floats
    """Blocks: 0 on the states of each set."""
    sets: int
    moments: int
    """2 if variances are wanted, else 1."""
    plan: Elimination
    """Empty if the chain is solved by iteration. Then the next three hold the transposed chain."""
    arrivals: Ints
    tails: Ints
    transitions: Ints


def prepare(chain: Chain, hit: Bools, *, variance: bool, iteration_work: int = ITERATION_WORK) -> Systems:
    """Analyse the chain once, for the sets in the rows of `hit`. An `iteration_work` of 0 means iteration."""
    keep = pack(np.vstack([~hit, np.zeros(chain.size)]))
    limit = iteration_work * len(chain.successors)
    plan = analyse(chain.rows, chain.successors, limit) if limit else None
    if plan is not None and plan.fill * len(keep) * WIDTH * 8 <= MAX_FACTOR_BYTES:
        return Systems(chain, keep, len(hit), 1 + variance, plan, _NO_INDEX, _NO_INDEX, _NO_INDEX)
    order = np.argsort(chain.successors, kind="stable")
    arrivals = np.searchsorted(chain.successors[order], np.arange(chain.size + 1))
    return Systems(chain, keep, len(hit), 1 + variance, _NO_PLAN, arrivals, chain.sources[order], order)


def scratch_items(systems: Systems) -> int:
    """The vectors of scratch memory that `forward` and `backward` share."""
    blocks = len(systems.keep)
    return blocks * systems.plan.fill + (2 * systems.moments * blocks + 3) * systems.chain.size


def multiply_adds(systems: Systems) -> int:
    """Multiply-adds on whole vectors in one `forward` and `backward`; an estimate for iteration."""
    blocks, transitions = len(systems.keep), len(systems.chain.successors)
    if systems.plan.fill == 0:
        return (blocks * systems.moments + 1) * ITERATION_WORK * transitions // 2
    solves = blocks * systems.moments + 1
    return blocks * (systems.plan.work + transitions) + solves * (2 * systems.plan.fill + transitions)


@subroutine
def _layout(systems: Systems, scratch: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The factors; the transposed and the plain solutions, occupancy last; `keep` with the discount."""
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
    """Fill `figures` [row, state]: the occupancy at discount 1 - gap, each set's mean, then each variance."""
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
        for slot in range(min(WIDTH, sets - block * WIDTH)):
            row = 1 + block * WIDTH + slot
            for state in range(n):
                figures[row, state] = mean[state * WIDTH + slot]
            if systems.moments == 2:
                for state in range(n):
                    figures[row + sets, state] = square[state * WIDTH + slot] - figures[row, state] ** 2
    _solve(systems, p, discounted, factors[-1], occupancy, True)
    for state in range(n):
        # Never 0, which marks the padding of a row.
        figures[0, state] = max(occupancy[state * WIDTH + sets % WIDTH], 1e-300)


@subroutine
def backward(systems: Systems, p: Floats, scratch: Floats, slopes: Floats, gradient: Floats) -> None:
    """After `forward`, turn derivatives in its figures into `gradient`, up to a constant for each state."""
    rows, successors, duration = systems.chain
    n, blocks, sets = len(duration), len(systems.keep), systems.sets
    factors, left, right, discounted = _layout(systems, scratch)
    for block in range(blocks):
        keep = discounted if block == blocks - 1 else systems.keep[block]
        for moment in range(systems.moments):
            z = left[block + moment * blocks]
            for state in range(n):
                store(z, state, spread(0.0))
            for slot in range(min(WIDTH, sets - block * WIDTH)):
                for state in range(n):
                    z[state * WIDTH + slot] = slopes[1 + moment * sets + block * WIDTH + slot, state]
        first, two = left[block], spread(2.0)
        if systems.moments == 2:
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
