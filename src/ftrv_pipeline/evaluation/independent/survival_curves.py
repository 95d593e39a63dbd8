"""Survival curves of one team: S(t), the chance that it has not ended a wait within t ticks."""

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.evaluation.faults import Visitors, Wait
from ftrv_pipeline.jit.compiled import compiled
from ftrv_pipeline.markov.chain import Chain

MAX_CELLS = 12_000_000
"""The most numbers that the curves of one team for one wait may hold."""
KEPT_CELLS = 24_000_000


class Curves:
    """Computes curves as far as they are asked for, and keeps the latest."""

    def __init__(self, visitors: Visitors) -> None:
        self.visitors = visitors
        self.work = 0
        """The multiply-adds so far."""
        self._kept: dict[tuple[int, Wait], Floats] = {}
        self._cells = 0

    def of(self, team: int, wait: Wait, horizon: int) -> Floats:
        """[state, t], from the first configuration of each state, for at least `horizon` ticks."""
        chain = self.visitors.teams[team]
        key = team, self.visitors.part(wait, team)
        known = self._kept.pop(key, np.empty((chain.chain.size, 0)))
        if (done := known.shape[1]) < horizon:
            # An odd length keeps the rows from sharing a set of the processor's cache.
            longer = np.empty((len(known), horizon | 1))
            longer[:, :done] = known
            _extend(chain.chain, chain.p, self.visitors.visits(team, wait), longer, done)
            self.work += len(chain.p) * (horizon - done)
            self._cells += longer.size - known.size
            known = longer
        while self._cells > KEPT_CELLS and self._kept:
            self._cells -= self._kept.pop(next(iter(self._kept))).size
        self._kept[key] = known
        return known


@compiled
def _extend(chain: Chain, p: Floats, hit: Bools, curves: Floats, first: int) -> None:
    rows, successors, duration = chain
    width, flat = curves.shape[1], curves.ravel()
    sources = np.empty(len(p), np.uint64)
    for transition in range(len(p)):
        sources[transition] = successors[transition] * width
    for tick in range(first, width):
        for state in range(len(duration)):
            value = 0.0
            if tick < duration[state]:
                value = 1.0
            else:
                then = np.uint64(tick - duration[state])
                for move in range(np.uint64(rows[state]), np.uint64(rows[state + 1])):
                    value += p[move] * flat[sources[move] + then]
            flat[np.uint64(state * width + tick)] = 0.0 if hit[state] else value
