"""Sparse Gaussian elimination for eight systems (I - diag(keep) P) x = b at once.

P is a chain's transition matrix. `keep` is 0 on the states that end a wait and 1 elsewhere, or it is a
discount. Each system has its own `keep`, and its own element of every SIMD vector (see `simd.py`).

The matrices are M-matrices, so no pivoting is needed. As in the Grassmann-Taksar-Heyman algorithm, a pivot is
the sum of the probabilities that leave its state, and not 1 minus the probability that stays. Nothing is
subtracted, so nearly reducible chains lose no accuracy.

The factors are (D - L)(I - U) with L, U >= 0, and 1/D is stored on the diagonal. `ordering.py` has planned
where each entry lies. It groups the states into *panels*: s states that are eliminated together, with r later
states that lead into them and c later states that they lead to. A panel is stored as s dense rows of s + c
entries, followed by r rows of s entries.
"""

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.ordering import Elimination, panel_at
from ftrv_pipeline.markov.simd import allocate, load, spread, store

_LEAST_PIVOT = 1e-300
"""This is added to each pivot, so that an unused element or a set that is never hit does not divide by 0."""


@subroutine
def factorise(plan: Elimination, rows: Ints, p: Floats, keep: Floats, factors: Floats) -> None:
    """Fill `factors` with the LU factors of eight systems, one panel after another."""
    n, states, entries = len(rows) - 1, plan.states, plan.entries
    # A state's leak is the chance that the wait ends before the chain reaches a state that is still left.
    leak = allocate(1, n)[0]
    for at in range(plan.fill):
        store(factors, at, spread(0.0))
    for state in range(n):
        kept = load(keep, state)
        store(leak, state, spread(1.0) - kept)
        for transition in range(rows[state], rows[state + 1]):
            at = entries[transition]
            store(factors, at, load(factors, at) + kept * spread(p[transition]))
    for panel in range(len(plan.panels)):
        s, r, c, first, base, update = panel_at(plan.panels, panel)
        width = s + c
        lower = base + s * width
        # Eliminate within the panel's own rows, and divide each by its pivot.
        for k in range(s):
            row = base + k * width
            lost = load(leak, states[first + k])
            for j in range(k):
                weight = load(factors, row + j)
                lost += weight * load(leak, states[first + j])
                for column in range(j + 1, width):
                    gain = weight * load(factors, base + j * width + column)
                    store(factors, row + column, load(factors, row + column) + gain)
            leaving = lost + spread(_LEAST_PIVOT)
            for column in range(k + 1, width):
                leaving += load(factors, row + column)
            inverse = spread(1.0) / leaving
            store(factors, row + k, inverse)
            store(leak, states[first + k], lost * inverse)
            for column in range(k + 1, width):
                store(factors, row + column, load(factors, row + column) * inverse)
        # Eliminate the panel's states from the rows of its predecessors.
        for i in range(r):
            row, state = lower + i * s, states[first + width + i]
            lost = load(leak, state)
            for k in range(s):
                weight = load(factors, row + k)
                for j in range(k):
                    weight += load(factors, row + j) * load(factors, base + j * width + k)
                store(factors, row + k, weight)
                lost += weight * load(leak, states[first + k])
            store(leak, state, lost)
        _update(factors, plan.updates, update, lower, base + s, s, r, c)


@subroutine
def _update(
    factors: Floats, to: NDArray[np.int32], at: int, lower: int, upper: int, s: int, r: int, c: int
) -> None:
    """Add the product of a panel's r-by-s and s-by-c parts to later panels (the Schur complement).

    The parts begin at `lower` and `upper`, and the positions to add to are listed from `to[at]` on. The first
    loop works in 3-by-3 tiles. A tile's nine sums are written out as variables, which stay in registers where
    an array would not, and six loads then serve nine multiply-adds. The second loop takes the rows and
    columns that the tiles leave.
    """
    width, zero = s + c, spread(0.0)
    for i in range(0, r - 2, 3):
        left = lower + i * s
        for j in range(0, c - 2, 3):
            a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = zero
            for k in range(s):
                right = upper + k * width + j
                u0, u1, u2 = load(factors, right), load(factors, right + 1), load(factors, right + 2)
                x = load(factors, left + k)
                y = load(factors, left + s + k)
                z = load(factors, left + 2 * s + k)
                a0, a1, a2 = a0 + x * u0, a1 + x * u1, a2 + x * u2
                b0, b1, b2 = b0 + y * u0, b1 + y * u1, b2 + y * u2
                c0, c1, c2 = c0 + z * u0, c1 + z * u1, c2 + z * u2
            tile = ((a0, a1, a2), (b0, b1, b2), (c0, c1, c2))
            for down in range(3):
                for across in range(3):
                    target = to[at + (i + down) * c + j + across]
                    store(factors, target, load(factors, target) + tile[down][across])
    for i in range(r):
        for j in range(c - c % 3 if i < r - r % 3 else 0, c):
            target = to[at + i * c + j]
            value = load(factors, target)
            for k in range(s):
                value += load(factors, lower + i * s + k) * load(factors, upper + k * width + j)
            store(factors, target, value)


@subroutine
def solve(plan: Elimination, factors: Floats, x: Floats) -> None:
    """Replace the right-hand side `x` by the solution, by forward and then backward substitution."""
    states = plan.states
    for panel in range(len(plan.panels)):
        s, r, c, first, base, _ = panel_at(plan.panels, panel)
        width = s + c
        for k in range(s):
            value = load(x, states[first + k])
            for j in range(k):
                value += load(factors, base + k * width + j) * load(x, states[first + j])
            store(x, states[first + k], value * load(factors, base + k * width + k))
        for i in range(r):
            state = states[first + width + i]
            value = load(x, state)
            for k in range(s):
                value += load(factors, base + s * (width + i) + k) * load(x, states[first + k])
            store(x, state, value)
    for panel in range(len(plan.panels) - 1, -1, -1):
        s, r, c, first, base, _ = panel_at(plan.panels, panel)
        width = s + c
        for k in range(s - 1, -1, -1):
            value = load(x, states[first + k])
            for j in range(width - 1, k, -1):
                value += load(factors, base + k * width + j) * load(x, states[first + j])
            store(x, states[first + k], value)


@subroutine
def solve_transposed(plan: Elimination, factors: Floats, x: Floats) -> None:
    """Replace the right-hand side `x` by the solution of the transposed systems."""
    states = plan.states
    for panel in range(len(plan.panels)):
        s, r, c, first, base, _ = panel_at(plan.panels, panel)
        width = s + c
        for j in range(1, width):
            value = load(x, states[first + j])
            for k in range(min(j, s)):
                value += load(factors, base + k * width + j) * load(x, states[first + k])
            store(x, states[first + j], value)
    for panel in range(len(plan.panels) - 1, -1, -1):
        s, r, c, first, base, _ = panel_at(plan.panels, panel)
        width = s + c
        for k in range(s - 1, -1, -1):
            value = load(x, states[first + k])
            for i in range(r):
                value += load(factors, base + s * (width + i) + k) * load(x, states[first + width + i])
            for j in range(s - 1, k, -1):
                value += load(factors, base + j * width + k) * load(x, states[first + j])
            store(x, states[first + k], value * load(factors, base + k * width + k))
