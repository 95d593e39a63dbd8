"""Survival curves of one team: S(t), the chance that it has not ended a wait within t ticks."""

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.evaluation.faults import Visitors, Wait
from ftrv_pipeline.markov.survival import survival_curves

MAX_CELLS = 12_000_000
"""The most numbers that the curves of one team for one wait may hold."""
KEPT_CELLS = 24_000_000


class Curves:
    """This computes curves as far as they are asked for, and keeps the latest."""

    def __init__(self, visitors: Visitors) -> None:
        self.visitors = visitors
        self.work = 0
        """The multiply-adds so far."""
        self._kept: dict[tuple[int, Wait], Floats] = {}
        self._cells = 0

    def of(self, team: int, wait: Wait, horizon: int) -> Floats:
        """Return the curves as `[state, t]`, from the first tick of each state, for at least `horizon`
        ticks.
        """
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
