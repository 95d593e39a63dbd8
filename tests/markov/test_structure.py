import numpy as np
import pytest

from ftrv_pipeline.markov.components import bottom_components, phases, restrict
from ftrv_pipeline.markov.hitting import limit_frequencies
from ftrv_pipeline.markov.ordering import analyse
from ftrv_pipeline.markov.product import product
from tests.markov.chains import from_matrix, random_chain


def ring(durations):
    return from_matrix(np.roll(np.eye(len(durations)), 1, axis=1), durations)[0]


def test_bottom_components_leave_out_transient_states():
    chain, _ = from_matrix(np.array([[0, 0.5, 0, 0.5], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]))
    assert sorted(states.tolist() for states in bottom_components(chain)) == [[1, 2], [3]]


def test_cutting_a_transition_shrinks_the_component():
    chain, _ = from_matrix(np.array([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]))
    allowed = np.array([True, False, True, True])
    (states,) = bottom_components(chain, allowed)
    part, kept = restrict(chain, states, allowed)
    assert (states.tolist(), part.successors.tolist(), kept.tolist()) == ([1, 2], [1, 0], [2, 3])


def test_phases_count_ticks():
    period, entered = phases(ring([1, 3, 2]))
    assert (period, entered.tolist()) == (6, [0, 1, 4])


def test_a_product_of_rings_has_one_state_per_event():
    joint = product([ring([1, 999]), ring([1, 1499])], np.array([[0, 0]]))
    assert np.cumsum(joint.chain.duration).tolist() == [1, 1000, 1001, 1500, 1501, 2000, 2001, 3000]


def test_a_product_keeps_each_parts_frequencies():
    parts = [random_chain("timed", seed, sets=1)[:2] for seed in (11, 14)]
    joint = product([chain for chain, _ in parts], np.array([[0, 0]]))
    share = limit_frequencies(joint.chain, joint.probabilities([p for _, p in parts]))
    for column, (chain, p) in enumerate(parts):
        assert np.bincount(joint.members[:, column], share) == pytest.approx(limit_frequencies(chain, p))


def test_a_product_stops_at_its_limit():
    rings = [ring([1] * 101), ring([1] * 103)]
    assert product(rings, np.array([[0, 0]]), limit=101 * 103).chain.size == 101 * 103
    assert product(rings, np.array([[0, 0]]), limit=101 * 103 - 1) is None


def test_a_ring_is_eliminated_in_linear_work():
    chain = ring([1] * 1000)
    assert analyse(chain.rows, chain.successors, 10**6).work < 1000
    assert analyse(chain.rows, chain.successors, 100) is None
