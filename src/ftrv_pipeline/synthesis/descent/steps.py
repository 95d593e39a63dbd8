"""Adam on the smoothed loss, for a batch of strategies at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from ftrv_pipeline.arrays import Floats
from ftrv_pipeline.synthesis.descent.adam import Adam
from ftrv_pipeline.synthesis.loss.autograd import Batch
from ftrv_pipeline.synthesis.spaces.support import Support

_DECAY = 0.9
_EPSILON = 1e-10
_VARIANCE_FLOOR = 1e-3


class Schedule(NamedTuple):
    """Steps over which each setting goes geometrically from its first value to its second."""

    steps: int
    order: tuple[float, float]
    gap: tuple[float, float]
    rate: tuple[float, float]


class Iterate(NamedTuple):
    """A strategy under descent."""

    support: Support
    logits: Floats


def descend(
    iterates: Sequence[Iterate],
    schedule: Schedule,
    should_stop: Callable[[], bool],
    sharpness: Sequence[float] = (1.0,),
) -> tuple[list[Iterate], Floats]:
    """The iterates at the end of the schedule, and their losses as [step, iterate].

    `sharpness` multiplies the orders, for each iterate or for all.
    """
    batch = Batch([one.support.circuit for one in iterates], iterates[0].support.program.tables)
    smoothing = np.full((schedule.steps, len(iterates), 3), _VARIANCE_FLOOR)
    smoothing[..., 0] = np.outer(np.geomspace(*schedule.order, schedule.steps), sharpness).round()
    smoothing[..., 1] = np.geomspace(*schedule.gap, schedule.steps)[:, None]
    position = np.concatenate([one.support.relative(one.logits) for one in iterates])
    adam, logits = Adam(position, _DECAY, _EPSILON), torch.from_numpy(position).requires_grad_()
    history, scale = np.empty((schedule.steps, len(iterates))), None
    for step, rate in enumerate(np.geomspace(*schedule.rate, schedule.steps).tolist()):
        if should_stop():
            history = history[:step]
            break
        losses = batch.losses(logits, smoothing[step])
        history[step] = losses.detach().numpy()
        if step % 16 == 0:
            # Adam's epsilon is meant for a loss near 1, whatever the map's unit.
            scale = torch.from_numpy(1 / np.clip(np.abs(history[step]), 1e-30, 1e30))
        adam.step(torch.autograd.grad(losses, logits, scale)[0].numpy(), rate)
    ends = np.split(position, np.cumsum(batch.sizes)[:-1])
    return [Iterate(one.support, end) for one, end in zip(iterates, ends, strict=True)], history
