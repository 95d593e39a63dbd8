"""An iterative solver of x = keep * (b + P x), for chains that are too costly to eliminate.

P is the transition matrix, and `keep` is 0 on the states that end a wait. The method is BiCGStab (van der
Vorst, 1992), preconditioned by one Gauss-Seidel sweep. Each element of a SIMD vector holds another system on
the same chain. Only gradient descents use this solver, and a reported value always comes from elimination.
"""

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.simd import allocate, load, spread, store, total

TOLERANCE = 1e-9
"""The residual must fall to this share of its start, which leaves the gradient about five good digits."""
MAX_ITERATIONS = 150
"""A nearly reducible chain may never converge, and a rough gradient is still of use to a descent."""
_TINY = 1e-290
"""This is added to each divisor, since a system that has converged goes on and would divide 0 by 0."""


@subroutine
def _sweep(rows: Ints, columns: Ints, p: Floats, keep: Floats, b: Floats, scale: float, x: Floats) -> None:
    """Make one Gauss-Seidel sweep over `x`, towards the solution for the right-hand side `scale * b`.

    With a scale of 0, the old `x` minus the new one is the preconditioned matrix times the old `x`.
    """
    for state in range(len(rows) - 2, -1, -1):
        # With two sums, each multiply-add need not wait for the one before it.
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
    """Replace `x`, which holds b, by the solution. P is given as compressed sparse rows.

    In the usual notation of BiCGStab, `residual` is r and then s, `shadow` is the first r, `direction` is p,
    `image` is v and `second` is t.
    """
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
        omega, next_rho, error = along / length, zero, zero
        for state in range(n):
            value = load(residual, state)
            store(x, state, load(x, state) + alpha * load(direction, state) + omega * value)
            value -= omega * load(second, state)
            store(residual, state, value)
            next_rho += load(shadow, state) * value
            error += value * value
        # The test is negated so that a NaN ends the iteration too.
        if not total(error / initial) > TOLERANCE**2:
            break
        beta, rho = next_rho * alpha / (rho * omega + tiny), next_rho
        for state in range(n):
            value = load(residual, state) + beta * (load(direction, state) - omega * load(image, state))
            store(direction, state, value)
            store(image, state, value)
