"""Computes and caches the survival curves of single teams.

A *survival curve* S(t) is the chance that the team has not ended a wait within t ticks. Curves are extended
as far as they are asked for, and those that were least recently used are dropped first.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.evaluation.faults import Visitors, Wait
from ftrv_pipeline.markov.survival import survival_curves

MAX_CELLS = 12_000_000
"""The curves of one team for one wait may hold so many numbers, which is about 100 MB."""
KEPT_CELLS = 24_000_000
"""The cache holds about so many numbers in all, which is room for two of the largest tables."""


class Curves:
    """The cache of curves for one strategy."""

    def __init__(self, visitors: Visitors) -> None:
        self.visitors = visitors
        self.work = 0
        """The multiply-adds so far."""
        self._kept: dict[tuple[int, Wait], Floats] = {}
        self._cells = 0

    def of(self, team: int, wait: Wait, horizon: int) -> Floats:
        """Return the curves from each state's first tick, as `[state, t]`, for `horizon` ticks or more."""
        chain = self.visitors.teams[team]
        key = team, self.visitors.part(wait, team)
        known = self._kept.pop(key, np.empty((chain.chain.size, 0)))
        if (done := known.shape[1]) < horizon:
            longer = survival_curves(chain.chain, chain.p, self.visitors.visits(team, wait), known, horizon)
            self.work += len(chain.p) * (horizon - done)
            self._cells += longer.size - known.size
            known = longer
        while self._cells > KEPT_CELLS and self._kept:
            self._cells -= self._kept.pop(next(iter(self._kept))).size
        self._kept[key] = known
        return known
