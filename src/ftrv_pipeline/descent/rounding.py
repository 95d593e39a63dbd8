"""From logits to a strategy: small probabilities are cut to zero, and the best bottom component is kept.

A softmax never gives zero, so under it the worst case is set by states that a descent has all but abandoned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.autograd import Batch
from ftrv_pipeline.descent.spaces.space import Point
from ftrv_pipeline.descent.steps import Iterate

# A move is cut if its probability is below one of these shares of the largest in its rule. The first removes
# what a descent has clearly abandoned. The last finds the fixed route that a descent was heading for.
CUTS = (0.003, 0.03, 0.1, 0.25, 0.6)
# Optima of small problems often lie at such fractions, which a descent only comes near.
_DENOMINATORS = (2, 6, 12)
# Values within this share are equal up to rounding. The later candidate, the simpler one, then wins.
_TIE = 1e-10


class Rounded(NamedTuple):
    """A strategy and its unsmoothed value."""

    value: float
    iterate: Iterate

    @property
    def point(self) -> Point:
        """The strategy in the terms of its space."""
        support = self.iterate.support
        return Point(self.value, support.moves, probabilities(self.iterate), int(support.states[0]))


def probabilities(iterate: Iterate) -> Floats:
    """Return the softmax of each rule."""
    return iterate.support.normalised(np.exp(iterate.support.relative(iterate.logits)))


def cut(iterate: Iterate, cuts: Sequence[float] = CUTS) -> list[Iterate]:
    """Return the different bottom components that remain after each cut and still visit every target."""
    relative = iterate.support.relative(iterate.logits)
    found: dict[bytes, Iterate] = {}
    last = -1
    for share in cuts:
        allowed = relative > np.log(share)
        if allowed.sum() != last:
            for support, kept in iterate.support.narrowed(allowed):
                key = support.moves.tobytes() + support.states[:1].tobytes()
                found.setdefault(key, Iterate(support, relative[kept]))
        last = allowed.sum()
    return list(found.values())


def snapped(iterate: Iterate) -> list[Iterate]:
    """Return the strategy rounded to halves, to sixths and to twelfths, as far as every move is kept."""
    p = probabilities(iterate)
    counts = (np.round(p * denominator) for denominator in _DENOMINATORS)
    return [Iterate(iterate.support, np.log(count)) for count in counts if count.all()]


def best_of(iterates: Sequence[Iterate]) -> Rounded | None:
    """Return the strategy with the least finite value, or the last of several that tie."""
    if not iterates:
        return None
    batch = Batch([one.support.prepared for one in iterates], iterates[0].support.program.tables)
    values = batch.values(np.exp(np.concatenate([one.support.relative(one.logits) for one in iterates])))
    least = values.min()
    if not np.isfinite(least):
        return None
    at = np.flatnonzero(values <= least + _TIE * abs(least))[-1]
    return Rounded(float(values[at]), iterates[at])
