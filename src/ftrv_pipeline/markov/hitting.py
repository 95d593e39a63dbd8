"""The exact mean and variance of the time T until an irreducible chain is in a set of states.

T is counted in ticks, and is 0 inside the set. Outside it, for a state s of duration d,

    E(s) = d + sum over s' of P(s, s') E(s')
    V(s) = sum over s' of P(s, s') ((d + E(s') - E(s))^2 + V(s'))

The second line is the law of total variance. It is used because E[T^2] - E[T]^2 loses a small variance to
rounding. Both are linear systems with the same matrix, which `elimination.py` solves for eight sets at once.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.jit.compiled import compiled
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.elimination import factorise, solve, solve_transposed
from ftrv_pipeline.markov.ordering import Elimination, analyse
from ftrv_pipeline.markov.simd import WIDTH, allocate, load, spread, store

MAX_WORK = 4 * 10**9
"""A factorisation may take this many multiply-adds, which is some seconds for each eight sets."""


def hitting_moments(chain: Chain, p: Floats, hit: Bools, *, variance: bool = True) -> tuple[Floats, Floats]:
    """Return E and V as [set, state], for the sets in the rows of `hit`.

    Both are infinite for an empty set. Without `variance`, V is not computed and is returned as 0.
    """
    chain, hit = _with_int64(chain), np.ascontiguousarray(hit)
    mean, variances = np.zeros(hit.shape), np.zeros(hit.shape)
    _moments(chain, _plan(chain), np.ascontiguousarray(p, np.float64), hit, variance, mean, variances)
    never = ~hit.any(axis=1)
    mean[never] = variances[never] = np.inf
    return mean, variances


def limit_frequencies(chain: Chain, p: Floats) -> Floats:
    """Return the long-run share of time that an irreducible chain spends in each state.

    It is proportional to the expected ticks in the state between two visits of state 0.
    """
    chain = _with_int64(chain)
    plan = _plan(chain)
    keep, visits = np.ones((chain.size, WIDTH)), np.zeros((chain.size, WIDTH))
    keep[0] = 0
    np.add.at(visits[:, 0], chain.successors[: chain.rows[1]], p[: chain.rows[1]])
    _count_visits(plan, chain.rows, np.ascontiguousarray(p, np.float64), keep.ravel(), visits.ravel())
    ticks: Floats = visits[:, 0] * chain.duration
    return ticks / float(ticks.sum())


def too_entangled(chain: Chain) -> TooLargeError:
    """Return the error for a chain whose elimination would take more than `MAX_WORK`."""
    return TooLargeError(
        f"The chain of {chain.size:,} configurations is too large to solve exactly."
        " Lower agent.count or agent.memory, or raise graph.tick."
    )


def _with_int64(chain: Chain) -> Chain:
    """Give the chain's arrays one type for every caller, so that nothing is compiled twice."""
    return Chain(*(np.ascontiguousarray(part, np.int64) for part in chain))


def _plan(chain: Chain) -> Elimination:
    plan = analyse(chain.rows, chain.successors, MAX_WORK)
    if plan is None:
        raise too_entangled(chain)
    return plan


@compiled
def _count_visits(plan: Elimination, rows: Ints, p: Floats, keep: Floats, visits: Floats) -> None:
    """Replace a starting distribution by the expected visits of each state until `keep` is 0."""
    factors = allocate(1, plan.fill)[0]
    factorise(plan, rows, p, keep, factors)
    solve_transposed(plan, factors, visits)


@compiled
def _moments(
    chain: Chain,
    plan: Elimination,
    p: Floats,
    hit: Bools,
    with_variance: bool,
    mean: Floats,
    variance: Floats,
) -> None:
    """Fill `mean` and `variance` [set, state], for eight sets at a time."""
    rows, successors, duration = chain
    systems, n = hit.shape
    factors, vectors = allocate(1, plan.fill)[0], allocate(3, n)
    keep, first, second = vectors[0], vectors[1], vectors[2]
    for offset in range(0, systems, WIDTH):
        in_block = min(WIDTH, systems - offset)
        for state in range(n):
            for element in range(WIDTH):
                keep[state * WIDTH + element] = element < in_block and not hit[offset + element, state]
            store(first, state, load(keep, state) * spread(float(duration[state])))
            store(second, state, spread(0.0))
        factorise(plan, rows, p, keep, factors)
        solve(plan, factors, first)
        if with_variance:
            for state in range(n):
                # A state with one successor adds no variance; leave out its rounding error.
                if rows[state + 1] - rows[state] > 1:
                    expected, value = load(first, state) - spread(float(duration[state])), spread(0.0)
                    for transition in range(rows[state], rows[state + 1]):
                        deviation = load(first, successors[transition]) - expected
                        value += spread(p[transition]) * deviation * deviation
                    store(second, state, value * load(keep, state))
            solve(plan, factors, second)
        for element in range(in_block):
            for state in range(n):
                mean[offset + element, state] = first[state * WIDTH + element]
                variance[offset + element, state] = second[state * WIDTH + element]
