"""The shape of a Markov chain in which a state may last several ticks.

A state of duration d stands for d configurations in a row with no choice among them. Values are given for
the first of these. A state that counts as a visit must have duration 1.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints


class Chain(NamedTuple):
    """Transitions in compressed rows. Their probabilities are kept apart, in an array of the same order."""

    rows: Ints
    """The transitions of state s are those from rows[s] up to rows[s + 1]."""
    successors: Ints
    duration: Ints

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.duration)

    @property
    def sources(self) -> Ints:
        """The state that each transition leaves."""
        return np.repeat(np.arange(self.size), np.diff(self.rows))
