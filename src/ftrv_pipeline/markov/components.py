"""Finds the structure of a Markov chain: its bottom strongly connected components, and its period."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.markov.chain import Chain


def bottom_components(chain: Chain, allowed: Bools | None = None) -> list[Ints]:
    """Return the sorted states of each strongly connected component that is never left.

    Only the transitions that `allowed` marks count, and by default all do. A state with no such transition is
    no component.
    """
    tails, heads = chain.sources, chain.successors
    if allowed is not None:
        tails, heads = tails[allowed], heads[allowed]
    pattern = csr_array((np.ones(len(heads)), (tails, heads)), shape=(chain.size, chain.size))
    count, label = connected_components(pattern, connection="strong")
    closed = np.zeros(count, bool)
    closed[label[tails]] = True
    closed[label[tails[label[tails] != label[heads]]]] = False
    states = np.flatnonzero(closed[label])
    states = states[np.argsort(label[states], kind="stable")]
    return np.split(states, np.flatnonzero(np.diff(label[states])) + 1) if len(states) else []


def restrict(chain: Chain, states: Ints, allowed: Bools) -> tuple[Chain, Ints]:
    """Return the chain on some sorted `states`, and the old numbers of the transitions that it keeps.

    It keeps the transitions that `allowed` marks, and these must not lead out of `states`.
    """
    number = np.full(chain.size, -1)
    number[states] = np.arange(len(states))
    tails = number[chain.sources]
    kept = np.flatnonzero(allowed & (tails >= 0))
    rows = np.searchsorted(tails[kept], np.arange(len(states) + 1))
    return Chain(rows, number[chain.successors[kept]], chain.duration[states]), kept


def phases(chain: Chain) -> tuple[int, Ints]:
    """Return the period of an irreducible chain, and the tick within it at which each state is entered.

    A breadth-first search gives each state one time at which it can be entered. The period is the greatest
    common divisor of the amounts by which the transitions disagree with those times.
    """
    entered = [0] + [-1] * (chain.size - 1)
    rows, successors, duration = (part.tolist() for part in chain)
    reached = [0]
    for state in reached:
        for successor in successors[rows[state] : rows[state + 1]]:
            if entered[successor] < 0:
                entered[successor] = entered[state] + duration[state]
                reached.append(successor)
    ticks = np.array(entered)
    period = int(np.gcd.reduce((ticks + chain.duration)[chain.sources] - ticks[chain.successors]))
    return period, ticks % period
