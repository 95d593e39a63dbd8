"""Seeded random irreducible chains, and dense textbook solutions to hold the kernel against."""

import numpy as np

from ftrv_pipeline.markov.chain import Chain

KINDS = ["sparse", "dense", "periodic", "nearly reducible", "timed"]


def from_matrix(matrix, duration=None):
    tails, heads = np.nonzero(matrix)
    rows = np.searchsorted(tails, np.arange(len(matrix) + 1))
    duration = np.ones(len(matrix), np.int64) if duration is None else np.asarray(duration)
    return Chain(rows, heads.copy(), duration), matrix[tails, heads]


def random_chain(kind, seed, sets=11):
    """A chain with its probabilities, its dense matrix, and some sets of states that last one tick."""
    rng = np.random.default_rng(seed)
    n = 6 * rng.integers(1, 9)
    state = np.arange(n)
    matrix = rng.random((n, n)) * (rng.random((n, n)) < (0.6 if kind == "dense" else 3 / n))
    matrix[state, (state + 1) % n] += 0.2
    if kind == "periodic":
        matrix *= (state[None, :] - state[:, None]) % 3 == 1
    if kind == "nearly reducible":
        matrix[state, state] += 0.1
        matrix[(state[:, None] < n // 2) != (state[None, :] < n // 2)] *= 1e-6
    matrix /= matrix.sum(axis=1, keepdims=True)
    hit = rng.random((sets, n)) < 0.1
    hit[np.arange(sets), rng.integers(n, size=sets)] = True
    duration = np.where(hit.any(axis=0), 1, rng.integers(1, 5, n)) if kind == "timed" else None
    return *from_matrix(matrix, duration), matrix, hit


def tick_by_tick(matrix, duration):
    """The matrix with one state per tick, and where each original state begins in it."""
    first = np.cumsum(duration) - duration
    expanded = np.eye(duration.sum(), k=1)
    last = first + duration - 1
    expanded[last] = 0
    expanded[np.ix_(last, first)] = matrix
    return expanded, first


def dense_moments(matrix, hit):
    system = np.eye(len(matrix)) - ~hit[:, None] * matrix
    mean = np.linalg.solve(system, 1.0 * ~hit)
    square = np.linalg.solve(system, ~hit * (1 + 2 * matrix @ mean))
    return mean, square - mean**2
