"""Estimates from independent samples, with 99% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats

CONFIDENCE = 0.99


class Estimate(NamedTuple):
    """A sampled figure and its interval."""

    value: float
    low: float
    high: float

    def covers(self, exact: float) -> bool:
        """Return whether `exact` lies in the interval, up to the solver's rounding."""
        return self.low * (1 - 1e-6) - 1e-9 <= exact <= self.high * (1 + 1e-6) + 1e-9

    def scaled(self, factor: float) -> "Estimate":
        """Return the same figure in another unit."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


ENDLESS = Estimate(math.inf, math.inf, math.inf)


def mean_of(samples: Floats, *, unseen: float = 0.0) -> Estimate:
    """Return Student's interval for the mean of a quantity that is never negative.

    An outcome with a chance below ln(1 / (1 - CONFIDENCE)) / n may well be missing from n samples. The
    interval is widened by what such an outcome would add, were it `unseen` away from the mean.
    """
    count, mean = len(samples), float(samples.mean())
    if count < 2:
        return Estimate(mean, 0.0, math.inf)
    from scipy.special import stdtrit

    error = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.std(ddof=1)) / math.sqrt(count)
    error += -math.log(1 - CONFIDENCE) * unseen / count
    return Estimate(mean, max(mean - error, 0.0), mean + error)


def deviation_of(samples: Floats, *, unseen: float = 0.0) -> Estimate:
    """Return the standard deviation. Its interval is that of the mean square, which suits any law."""
    squares = np.square(samples - samples.mean()) * len(samples) / max(len(samples) - 1, 1)
    return Estimate(*map(math.sqrt, mean_of(squares, unseen=unseen**2)))
