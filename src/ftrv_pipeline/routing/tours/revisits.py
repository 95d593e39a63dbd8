"""Walks that visit urgent stops more than once."""

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints

_LAPS = (2, 2, 3, 3, 4, 4, 5, 6, 8)
"""The number of laps is drawn from these. Few laps are the likeliest to pay, and need the least memory."""
_STRICTNESS = (0.5, 2)
"""The range of the power of urgency that sets how often a stop is visited: 1 suits `max`, and 0.5 `avg`."""


def in_laps(tour: Ints, urgency: Floats, rng: np.random.Generator) -> Ints:
    """Follow the tour for several laps, drawn at random, and leave out the less urgent stops in most.

    A stop that is d times less urgent than the most urgent is kept in about every d-th lap. Stops of one
    frequency take their turns arc by arc, so that each lap makes one excursion.
    """
    laps = int(rng.choice(_LAPS))
    tour = np.roll(tour, int(rng.integers(len(tour))))
    slack = (urgency[tour].max() / urgency[tour]) ** rng.uniform(*_STRICTNESS)
    divisors = np.array([divisor for divisor in range(1, laps + 1) if laps % divisor == 0])
    every = divisors[np.searchsorted(divisors, slack, side="right") - 1]
    turn = np.zeros(len(tour), dtype=np.int64)
    for divisor in divisors[1:]:
        alike = np.flatnonzero(every == divisor)
        turn[alike] = np.arange(len(alike)) * divisor // max(len(alike), 1)
    return np.concatenate([tour[number % every == turn] for number in range(laps)])
