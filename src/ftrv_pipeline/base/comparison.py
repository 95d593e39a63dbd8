"""Comparing the values of two plans without being misled by rounding errors."""

import math

WORTHWHILE = 1e-7
"""A smaller relative gain does not replace a plan, so that rounding errors never displace fixed routes."""


def beats(value: float, rival: float, by: float = WORTHWHILE) -> bool:
    """Return whether `value` is lower by more than that share of the rival; by default, by more than
    rounding.
    """
    return value < (rival - by * abs(rival) if math.isfinite(rival) else math.inf)
