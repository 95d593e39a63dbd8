"""The statistics of a table. Each function takes numbers that are independent, such as one for each graph."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scipy import stats

CONFIDENCE = 0.95
FEWEST_GRAPHS = 6
"""If n graphs all agree, the two-sided p is 2 / 2**n. So fewer than six never give a p below 0.05."""
NEGLIGIBLE = 1e-9
"""A smaller value, or difference of values, is taken for a rounding error."""
_TIE = 1e-6
"""Two values also tie if they differ by less than this share."""
_DIGITS = 9
"""Differences are rounded to so many digits, so that those which are equal get equal ranks."""


class MeanEstimate(NamedTuple):
    """A mean with the ends of its confidence interval. Each is None if the sample cannot give it."""

    mean: float | None = None
    low: float | None = None
    high: float | None = None


def estimate(sample: Sequence[float]) -> MeanEstimate:
    """Return the mean with Student's t interval. One number, or an infinite one, gives no interval."""
    if not sample:
        return MeanEstimate()
    mean = statistics.fmean(sample)
    if len(sample) == 1 or math.isinf(mean):
        return MeanEstimate(mean)
    quantile = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(sample) - 1))
    half = quantile * statistics.stdev(sample) / math.sqrt(len(sample))
    return MeanEstimate(mean, mean - half, mean + half)


def relative_difference(value: float, rival: float) -> float:
    """Return (value - rival) / (|value| + |rival|). It is 0 for a tie, and negative if `value` is better.

    For positive numbers it has the same order as the logarithm of their ratio, so a large graph weighs no
    more than a small one. Unlike that logarithm, it also exists for 0 and for an endless value.
    """
    if math.isclose(value, rival, rel_tol=_TIE, abs_tol=NEGLIGIBLE):
        return 0.0
    if math.isinf(value) or math.isinf(rival):
        return math.copysign(1, value - rival)
    return (value - rival) / (abs(value) + abs(rival))


def signed_rank_test(differences: Sequence[float]) -> float | None:
    """Return the two-sided p of Wilcoxon's signed-rank test, or None for fewer than two differences.

    Ties are left out, as Wilcoxon did. If all are ties, nothing speaks for a difference, and p is 1.
    """
    if len(differences) < 2:
        return None
    untied = [rounded for difference in differences if (rounded := round(difference, _DIGITS))]
    return float(stats.wilcoxon(untied).pvalue) if len(untied) > 1 else 1.0


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Return the p-values after Holm's step-down correction for many comparisons. None is no comparison."""
    tested = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    corrected, largest = list(p_values), 0.0
    for rank, (p, place) in enumerate(tested):
        largest = max(largest, min(1.0, (len(tested) - rank) * p))
        corrected[place] = largest
    return corrected
