"""Defines the transition graph of a Markov chain in which a state may last several ticks.

A state of duration d stands for d configurations in a row with no choice among them, such as the ticks on a
long edge. Figures are given for the first of these. A state that counts as a visit must have duration 1.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints


class Chain(NamedTuple):
    """A chain's transitions, as compressed sparse rows.

    The probabilities are not part of it, since they change while the structure stays. Functions take them as
    an array `p` in the order of `successors`.
    """

    rows: Ints
    """The transitions of state s are those from rows[s] up to rows[s + 1]."""
    successors: Ints
    """[transition]: the state that it leads to."""
    duration: Ints
    """[state]: the ticks that it lasts."""

    @property
    def size(self) -> int:
        """Return the number of states."""
        return len(self.duration)

    @property
    def sources(self) -> Ints:
        """Return, for each transition, the state that it leaves."""
        return np.repeat(np.arange(self.size), np.diff(self.rows))
