import numpy as np
import pytest

from ftrv_pipeline.markov.hitting import hitting_moments, limit_frequencies
from ftrv_pipeline.markov.survival import miss_probabilities, survival_curves
from tests.markov.chains import KINDS, dense_moments, from_matrix, random_chain, tick_by_tick


def test_a_geometric_wait_has_its_textbook_figures():
    chain, p = from_matrix(np.array([[0.75, 0.25], [1, 0]]))
    hit = np.array([[False, True]])
    mean, variance = hitting_moments(chain, p, hit)
    assert mean[0] == pytest.approx([4, 0])
    assert variance[0] == pytest.approx([12, 0])
    assert miss_probabilities(chain, p, hit, np.array([3]))[0] == pytest.approx([0.75**3, 0])
    assert limit_frequencies(chain, p) == pytest.approx([0.8, 0.2])


def test_an_empty_set_is_never_reached():
    chain, p = from_matrix(np.array([[0.0, 1], [1, 0]]))
    mean, variance = hitting_moments(chain, p, np.array([[False, False], [True, False]]))
    assert mean.tolist() == [[np.inf, np.inf], [0, 1]]
    assert variance.tolist() == [[np.inf, np.inf], [0, 0]]


def test_a_leak_below_the_rounding_error_of_one_keeps_all_digits():
    leak = 1e-20
    chain, p = from_matrix(np.array([[0, 1, 0], [1, 0, leak], [1, 0, 0]]))
    mean, _ = hitting_moments(chain, p, np.array([[False, False, True]]))
    assert mean[0, 0] == pytest.approx(2 / leak, rel=1e-13)


def test_a_small_variance_survives_beside_a_large_mean():
    matrix = np.array([[0, 1, 0, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1], [1, 0, 0, 0]])
    chain, p = from_matrix(matrix, [10**9, 1, 1, 1])
    _, variance = hitting_moments(chain, p, np.array([[False, False, False, True]]))
    assert variance[0, 0] == pytest.approx(0.25, rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_agrees_with_dense_algebra(kind, seed):
    chain, p, matrix, hit = random_chain(kind, seed)
    expanded, first = tick_by_tick(matrix, chain.duration)
    deadlines = np.random.default_rng(seed).integers(0, 12, len(hit))
    mean, variance = hitting_moments(chain, p, hit)
    missed = miss_probabilities(chain, p, hit, deadlines)
    for system, states in enumerate(hit):
        inside = np.isin(np.arange(len(expanded)), first[states])
        dense_mean, dense_variance = dense_moments(expanded, inside)
        assert mean[system] == pytest.approx(dense_mean[first], rel=1e-7, abs=1e-7)
        assert variance[system] == pytest.approx(dense_variance[first], rel=1e-6, abs=1e-6)
        survival = np.linalg.matrix_power(~inside[:, None] * expanded, deadlines[system]) @ ~inside
        assert missed[system] == pytest.approx(survival[first], abs=1e-12)
        begun = survival_curves(chain, p, states, np.empty((chain.size, 0)), 1 + system % 3)
        curves = survival_curves(chain, p, states, begun, 12)
        assert curves[:, deadlines[system]] == pytest.approx(survival[first], abs=1e-12)
    visits = limit_frequencies(chain, p) / chain.duration
    assert visits @ matrix == pytest.approx(visits, rel=1e-10)
    assert visits @ chain.duration == pytest.approx(1)
