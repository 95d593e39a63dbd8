"""Solving x = keep * (b + P x) by iteration, for chains whose factors would fill in.

BiCGStab, on the system as one Gauss-Seidel sweep preconditions it, with one system in each SIMD slot. Only
descents use it: a reported value always comes from elimination.
"""

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.simd import allocate, load, spread, store, total

TOLERANCE = 1e-9
"""Of the residual, relative to the first. It leaves the gradient about five good digits."""
MAX_ITERATIONS = 150
"""A chain that is all but reducible may never converge, and a rough gradient still serves a descent."""
# Added to each divisor, since a slot that has converged goes on with the others and would divide 0 by 0.
_TINY = 1e-290


@subroutine
def _sweep(rows: Ints, columns: Ints, p: Floats, keep: Floats, b: Floats, scale: float, x: Floats) -> None:
    """One Gauss-Seidel sweep over `x`, towards the solution for the right-hand side `scale * b`."""
    for state in range(len(rows) - 2, -1, -1):
        # Two sums, so that each multiply-add need not wait for the one before it.
        even, odd = spread(scale) * load(b, state), spread(0.0)
        first, end = rows[state], rows[state + 1]
        for at in range(first, end - 1, 2):
            even += spread(p[at]) * load(x, columns[at])
            odd += spread(p[at + 1]) * load(x, columns[at + 1])
        if (end - first) % 2:
            even += spread(p[end - 1]) * load(x, columns[end - 1])
        store(x, state, (even + odd) * load(keep, state))


@subroutine
def iterate(rows: Ints, columns: Ints, p: Floats, keep: Floats, x: Floats) -> None:
    """Replace `x`, which holds b, by the solution."""
    n, zero, tiny = len(rows) - 1, spread(0.0), spread(_TINY)
    vectors = allocate(5, n)
    residual, shadow, direction, image, second = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    for state in range(n):
        store(residual, state, zero)
    _sweep(rows, columns, p, keep, x, 1.0, residual)
    rho = zero
    for state in range(n):
        value = load(residual, state)
        rho += value * value
        store(x, state, zero)
        store(shadow, state, value)
        store(direction, state, value)
        store(image, state, value)
    initial = rho + tiny
    for _ in range(MAX_ITERATIONS):
        _sweep(rows, columns, p, keep, x, 0.0, image)
        overlap = tiny
        for state in range(n):
            store(image, state, load(direction, state) - load(image, state))
            overlap += load(shadow, state) * load(image, state)
        alpha = rho / overlap
        for state in range(n):
            store(residual, state, load(residual, state) - alpha * load(image, state))
            store(second, state, load(residual, state))
        _sweep(rows, columns, p, keep, x, 0.0, second)
        along, length = zero, tiny
        for state in range(n):
            value = load(residual, state) - load(second, state)
            store(second, state, value)
            along += value * load(residual, state)
            length += value * value
        omega, following, left = along / length, zero, zero
        for state in range(n):
            value = load(residual, state)
            store(x, state, load(x, state) + alpha * load(direction, state) + omega * value)
            value -= omega * load(second, state)
            store(residual, state, value)
            following += load(shadow, state) * value
            left += value * value
        # Written so that a NaN ends the iteration too.
        if not total(left / initial) > TOLERANCE**2:
            break
        beta, rho = following * alpha / (rho * omega + tiny), following
        for state in range(n):
            value = load(residual, state) + beta * (load(direction, state) - omega * load(image, state))
            store(direction, state, value)
            store(image, state, value)
