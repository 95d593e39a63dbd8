"""Adam on the smoothed loss, for a batch of strategies at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from ftrv_pipeline.arrays import Floats
from ftrv_pipeline.synthesis.loss.autograd import Batch
from ftrv_pipeline.synthesis.spaces.support import Support

_DECAY = 0.9
_EPSILON = 1e-10
_VARIANCE_FLOOR = 1e-3
# Logits stay within this distance of 0, so that their exponentials neither overflow nor vanish.
_REACH = 100.0


class Leg(NamedTuple):
    """Steps over which each setting goes geometrically from its first value to its second."""

    steps: int
    order: tuple[float, float]
    gap: tuple[float, float]
    rate: tuple[float, float]


class Climber(NamedTuple):
    """A strategy under descent."""

    support: Support
    logits: Floats


def descend(
    climbers: Sequence[Climber],
    leg: Leg,
    should_stop: Callable[[], bool],
    sharpness: Sequence[float] = (1.0,),
) -> tuple[list[Climber], Floats]:
    """The climbers at the end of the leg, and their losses as [step, climber].

    `sharpness` multiplies the orders, for each climber or for all.
    """
    batch = Batch([one.support.circuit for one in climbers], climbers[0].support.program.tables)
    smoothing = np.full((leg.steps, len(climbers), 3), _VARIANCE_FLOOR)
    smoothing[..., 0] = np.outer(np.geomspace(*leg.order, leg.steps), sharpness).round()
    smoothing[..., 1] = np.geomspace(*leg.gap, leg.steps)[:, None]
    rates = np.geomspace(*leg.rate, leg.steps) * np.sqrt(1 - _DECAY ** np.arange(1, leg.steps + 1))
    start = np.concatenate([one.support.relative(one.logits) for one in climbers])
    logits = torch.from_numpy(np.maximum(start, -_REACH)).requires_grad_()
    position, mean, square = (
        logits.detach(),
        torch.zeros(len(start)).double(),
        torch.zeros(len(start)).double(),
    )
    history, scale = np.empty((leg.steps, len(climbers))), None
    for step, rate in enumerate(rates.tolist()):
        if should_stop():
            history = history[:step]
            break
        losses = batch.losses(logits, smoothing[step])
        history[step] = losses.detach().numpy()
        if step % 16 == 0:
            # Adam's epsilon is meant for a loss near 1, whatever the map's unit.
            scale = torch.from_numpy(1 / np.clip(np.abs(history[step]), 1e-30, 1e30))
            position.clamp_(-_REACH, _REACH)
        (gradient,) = torch.autograd.grad(losses, logits, scale)
        mean.lerp_(gradient, 1 - _DECAY)
        square.lerp_(gradient.square_(), 1 - _DECAY)
        position.addcdiv_(mean, square.sqrt().add_(_EPSILON), value=-rate)
    ends = np.split(position.numpy(), np.cumsum(batch.sizes)[:-1])
    return [Climber(one.support, end) for one, end in zip(climbers, ends, strict=True)], history
