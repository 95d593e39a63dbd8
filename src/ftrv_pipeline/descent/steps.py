"""The gradient steps of a descent: Adam on the smoothed loss, for a batch of strategies at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.adam import Adam
from ftrv_pipeline.descent.loss.autograd import Batch, gradient
from ftrv_pipeline.descent.spaces.support import Support

MOST_LOSSES = 1024
"""A longer descent notes only some of its losses."""
VARIANCE_FLOOR = 1e-3
"""These squared ticks are added to each variance, so that its root has a finite slope at 0."""

# Adam's squared gradients decay by this. Their scale changes fast as the order rises, so the memory is short.
_DECAY = 0.9
# This is far below Adam's usual 1e-8, so that the rules of rare states, whose slopes are tiny, move too.
_EPSILON = 1e-10
# The loss is scaled to 1 anew after so many steps, as epsilon is meant for that, whatever the map's unit.
_RESCALING = 16
# The schedule is worked out for so many steps at a time, so that any number of them takes no more memory.
_STEPS_AT_A_TIME = 1024


class Schedule(NamedTuple):
    """The settings of a descent. Each goes geometrically from its first value to its second.

    `order` is that of the power mean that stands for the maximum. `gap` is the weight that abandoned states
    keep in that mean, and `rate` is Adam's learning rate.
    """

    steps: int
    order: tuple[float, float]
    gap: tuple[float, float]
    rate: tuple[float, float]
    polished: bool = True
    """Whether an attempt makes finer steps after it has removed the unlikely moves."""

    def settings(self, first: int, end: int) -> Floats:
        """Return the order, the gap and the rate of each step from `first` up to `end`."""
        start, stop = np.array([self.order, self.gap, self.rate]).T
        return np.asarray(
            start * (stop / start) ** (np.arange(first, end)[:, None] / max(self.steps - 1.0, 1))
        )


class Iterate(NamedTuple):
    """A strategy during a descent: the moves that it may take, and a logit for each."""

    support: Support
    logits: Floats


def descend(
    iterates: Sequence[Iterate],
    schedule: Schedule,
    should_stop: Callable[[], bool],
    sharpness: Sequence[float] = (1.0,),
) -> tuple[list[Iterate], int, Floats]:
    """Return the iterates at the end, the steps of all of them together, and the least loss at each step.

    `sharpness` multiplies the orders, for each iterate or for all.
    """
    batch = Batch([one.support.prepared for one in iterates], iterates[0].support.program.tables)
    position = np.concatenate([one.support.relative(one.logits) for one in iterates])
    adam, logits = Adam(position, _DECAY, _EPSILON), torch.from_numpy(position).requires_grad_()
    history, stride, step = [], -(-schedule.steps // MOST_LOSSES), 0
    while step < schedule.steps and not should_stop():
        if step % _STEPS_AT_A_TIME == 0:
            orders, gaps, rates = schedule.settings(step, min(step + _STEPS_AT_A_TIME, schedule.steps)).T
            smoothing = np.full((len(rates), len(iterates), 3), VARIANCE_FLOOR)
            smoothing[..., 0], smoothing[..., 1] = np.outer(orders, sharpness).round(), gaps[:, None]
        losses = batch.losses(logits, smoothing[step % _STEPS_AT_A_TIME])
        values = losses.detach().numpy()
        if step % stride == 0:
            history.append(values)
        if step % _RESCALING == 0:
            scale = torch.from_numpy(1 / np.clip(np.abs(values), 1e-30, 1e30))
        adam.step(gradient(losses, scale).numpy(), float(rates[step % _STEPS_AT_A_TIME]))
        step += 1
    ends = np.split(position, np.cumsum(batch.sizes)[:-1])
    moved = [Iterate(one.support, end) for one, end in zip(iterates, ends, strict=True)]
    return moved, step * len(iterates), np.reshape(history, (-1, len(iterates))).min(axis=1)
