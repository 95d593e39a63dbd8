"""The Adam optimiser of Kingma and Ba, as one compiled pass.

Torch's own would take the interpreter's lock several times a step, and so keep the threads waiting.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.jit.compiled import in_place

# Logits stay within this distance of 0, so that their exponentials neither overflow nor vanish.
_REACH = 100.0
# This is the usual decay of the mean gradient.
_MOMENTUM = 0.9
# Outside this range a slope is taken as 0: its square would be subnormal, which is slow, or overflow. That
# also passes over the NaNs of an infinite loss, which would stay in the moments for good.
_LEAST_SLOPE, _MOST_SLOPE = 1e-100, 1e150


class Adam:
    """This optimiser moves `logits` in place. `decay` is that of its squared gradients."""

    def __init__(self, logits: Floats, decay: float, epsilon: float) -> None:
        self._logits, self._decay, self._epsilon = logits, decay, epsilon
        self._moments, self._steps = np.zeros((2, len(logits))), 0
        np.clip(logits, -_REACH, _REACH, out=logits)

    def step(self, gradient: Floats, rate: float) -> None:
        """Make one step against the gradient."""
        self._steps += 1
        root = (1 - self._decay**self._steps) ** 0.5
        rate *= root / (1 - _MOMENTUM**self._steps)
        _step(self._logits, gradient, self._moments, self._decay, rate, self._epsilon * root)


@in_place
def _step(
    logits: Floats, gradient: Floats, moments: Floats, decay: float, rate: float, epsilon: float
) -> None:
    mean, square = moments[0], moments[1]
    for at in range(len(logits)):
        slope = gradient[at] if _LEAST_SLOPE < abs(gradient[at]) < _MOST_SLOPE else 0.0
        mean[at] += (1 - _MOMENTUM) * (slope - mean[at])
        square[at] += (1 - decay) * (slope * slope - square[at])
        logits[at] = min(max(logits[at] - rate * mean[at] / (np.sqrt(square[at]) + epsilon), -_REACH), _REACH)
