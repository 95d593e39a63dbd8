import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftrv_pipeline.reports.experiments.inference import estimate, holm, relative_difference, signed_rank_test


def test_the_interval_is_students():
    # The deviation of 1, 2, 6 is the root of 7, and the table of t gives 4.303 for two degrees of freedom.
    half = 4.303 * math.sqrt(7 / 3)
    assert estimate([1, 2, 6]) == pytest.approx((3, 3 - half, 3 + half), abs=1e-3)


def test_a_sample_that_has_no_interval():
    assert estimate([]) == (None, None, None)
    assert estimate([4]) == (4, None, None)
    assert estimate([1, math.inf]) == (math.inf, None, None)
    assert estimate([2, 2]) == (2, 2, 2)


@pytest.mark.parametrize(
    ("value", "rival", "expected"),
    [(1, 3, -0.5), (300, 100, 0.5), (0, 2, -1), (-3, -1, -0.5), (math.inf, 5, 1), (5, math.inf, -1)]
    + [(value, rival, 0) for value, rival in [(0, 0), (0, 1e-12), (3, 3 + 1e-9), (math.inf, math.inf)]],
)
def test_the_relative_difference(value, rival, expected):
    assert relative_difference(value, rival) == expected


@pytest.mark.parametrize(
    ("differences", "expected"),
    [
        ([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], 2 / 64),
        # The negative ranks sum to 2. Of all sets of ranks, {}, {1} and {2} have no greater sum.
        ([0.1, -0.2, 0.3, 0.4, 0.5, 0.6], 2 * 3 / 64),
        ([0, 0, 0.1, 0.2, 0.3], 2 / 8),
        ([0, 0, 0], 1),
        ([0, 0.3], 1),
        ([0.3], None),
    ],
)
def test_the_signed_rank_test_by_hand(differences, expected):
    assert signed_rank_test(differences) == pytest.approx(expected)


@given(st.lists(st.integers(-4, 4), min_size=2, max_size=7))
def test_the_signed_rank_test_against_all_choices_of_signs(differences):
    untied = [difference for difference in differences if difference]
    sizes = sorted(map(abs, untied))
    ranks = [sizes.index(abs(one)) + (sizes.count(abs(one)) + 1) / 2 for one in untied]
    seen = abs(sum(math.copysign(rank, one) for rank, one in zip(ranks, untied, strict=True)))
    sums = [abs(sum(choice)) for choice in product(*((rank, -rank) for rank in ranks))]
    # Rounding errors must not give equal differences different ranks.
    noisy = [difference / 10 * (1 + place * 1e-13) for place, difference in enumerate(differences)]
    assert signed_rank_test(noisy) == pytest.approx(sum(total >= seen for total in sums) / len(sums))


def test_holms_correction_by_hand():
    # In order: 4 * 0.01, 3 * 0.03, then 2 * 0.04, which is raised to the one before it, and 1 * 0.6.
    assert holm([0.04, None, 0.01, 0.6, 0.03]) == pytest.approx([0.09, None, 0.04, 0.6, 0.09])
    assert holm([0.7, 0.8]) == [1, 1]
