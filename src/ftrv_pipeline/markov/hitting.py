"""Exact figures of the time T, in ticks, until an irreducible chain is in a set of states.

T is 0 inside the set. Outside it, for a state s of duration d,

    E(s) = d + sum_s' P(s, s') E(s')
    V(s) = sum_s' P(s, s') ((d + E(s') - E(s))^2 + V(s'))

The second line is the law of total variance, which does not cancel as E[T^2] - E[T]^2 does.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.jit.compiled import compiled
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.kernel import factorise, solve, solve_transposed
from ftrv_pipeline.markov.ordering import Elimination, analyse
from ftrv_pipeline.markov.simd import WIDTH, allocate, load, spread, store
from ftrv_pipeline.markov.survival import advance_survival

MAX_WORK = 4 * 10**9
"""Multiply-adds in one factorisation: some seconds for each block of sets."""
MAX_HISTORY = 2 * 10**7
"""Vectors of survival chances that are held at once: 1.3 GB."""


def hitting_moments(chain: Chain, p: Floats, hit: Bools, *, variance: bool = True) -> tuple[Floats, Floats]:
    """E and V as [set, state], for the sets in the rows of `hit`. Both are infinite for an empty set.

    Without `variance`, V is not computed and is returned as 0.
    """
    chain, hit = _plain(chain), np.ascontiguousarray(hit)
    mean, spreads = np.zeros(hit.shape), np.zeros(hit.shape)
    _moments(chain, _plan(chain), np.ascontiguousarray(p, np.float64), hit, variance, mean, spreads)
    never = ~hit.any(axis=1)
    mean[never] = spreads[never] = np.inf
    return mean, spreads


def miss_probabilities(chain: Chain, p: Floats, hit: Bools, deadlines: Ints) -> Floats:
    """P(T > deadline) as [set, state], with one deadline for each row of `hit`."""
    chain, p = _plain(chain), np.ascontiguousarray(p, np.float64)
    depth = 1 + int(min(chain.duration.max(), np.max(deadlines, initial=0)))
    if depth * chain.size > MAX_HISTORY:
        raise TooLargeError(
            f"MISS needs {depth:,} ticks of history for {chain.size:,} configurations. Raise graph.tick."
        )
    missed, history = np.empty(hit.shape), allocate(depth, chain.size)
    order = np.argsort(deadlines)
    for block in np.split(order, range(WIDTH, len(order), WIDTH)):
        keep = np.zeros((chain.size, WIDTH))
        keep[:, : len(block)] = ~hit[block].T
        done = -1
        for slot, system in enumerate(block):
            advance_survival(chain, p, keep.ravel(), history, done + 1, int(deadlines[system]))
            done = int(deadlines[system])
            missed[system] = history[done % depth, slot::WIDTH]
    return missed


def limit_frequencies(chain: Chain, p: Floats) -> Floats:
    """The long-run share of time in each state: its ticks between two visits of state 0, normalised."""
    chain = _plain(chain)
    plan = _plan(chain)
    keep, visits = np.ones((chain.size, WIDTH)), np.zeros((chain.size, WIDTH))
    keep[0] = 0
    np.add.at(visits[:, 0], chain.successors[: chain.rows[1]], p[: chain.rows[1]])
    _count_visits(plan, chain.rows, np.ascontiguousarray(p, np.float64), keep.ravel(), visits.ravel())
    ticks: Floats = visits[:, 0] * chain.duration
    return ticks / float(ticks.sum())


def too_entangled(chain: Chain) -> TooLargeError:
    """The refusal of a chain whose elimination would take more than `MAX_WORK`."""
    return TooLargeError(
        f"The chain of {chain.size:,} configurations is too entangled to solve exactly."
        " Lower agent.count or agent.memory, or raise graph.tick."
    )


def _plain(chain: Chain) -> Chain:
    """One array type for every caller, so that nothing is compiled twice."""
    return Chain(*(np.ascontiguousarray(part, np.int64) for part in chain))


def _plan(chain: Chain) -> Elimination:
    plan = analyse(chain.rows, chain.successors, MAX_WORK)
    if plan is None:
        raise too_entangled(chain)
    return plan


@compiled
def _count_visits(plan: Elimination, rows: Ints, p: Floats, keep: Floats, visits: Floats) -> None:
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
    rows, successors, duration = chain
    systems, n = hit.shape
    factors, vectors = allocate(1, plan.fill)[0], allocate(3, n)
    keep, first, second = vectors[0], vectors[1], vectors[2]
    for offset in range(0, systems, WIDTH):
        slots = min(WIDTH, systems - offset)
        for state in range(n):
            for slot in range(WIDTH):
                keep[state * WIDTH + slot] = slot < slots and not hit[offset + slot, state]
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
                        surprise = load(first, successors[transition]) - expected
                        value += spread(p[transition]) * surprise * surprise
                    store(second, state, value * load(keep, state))
            solve(plan, factors, second)
        for slot in range(slots):
            for state in range(n):
                mean[offset + slot, state] = first[state * WIDTH + slot]
                variance[offset + slot, state] = second[state * WIDTH + slot]
