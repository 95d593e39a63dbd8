"""The compiled loss of a batch of descents, as a torch autograd function."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.first_order import not_differentiable, refuse_derivative
from ftrv_pipeline.descent.loss.fused import PreparedChain, append, arena_items, evaluate_batch, listed
from ftrv_pipeline.descent.loss.program import Tables
from ftrv_pipeline.markov.simd import allocate


class Smoothing(NamedTuple):
    """How far the loss is from the objective."""

    order: float
    """The order of the power mean that stands for `max`. It is rounded down, and 0 is the true maximum."""
    gap: float
    """The occupancy is discounted by one minus this in each tick, so that abandoned states keep a little
    weight.
    """
    variance: float
    """Squared ticks added to each variance, so that its root has a finite slope."""


UNSMOOTHED = Smoothing(order=0, gap=1e-10, variance=0.0)


class Batch:
    """A batch computes the losses of several chains in one call. Only one thread may use it."""

    def __init__(self, chains: Sequence[PreparedChain], tables: Tables) -> None:
        self._chains = listed(chains[0])
        for prepared in chains[1:]:
            append(self._chains, prepared)
        self._tables = tables
        self._arena = allocate(1, max(arena_items(prepared, tables) for prepared in chains))[0]
        self.sizes = [int(prepared.rules[-1]) for prepared in chains]

    def evaluate(self, weights: Floats, smoothing: Floats, gradient: Floats) -> Floats:
        """Return each chain's loss; `gradient` is filled unless it is empty."""
        losses = np.empty(len(self.sizes))
        evaluate_batch(self._chains, self._tables, weights, smoothing, self._arena, losses, gradient)
        return losses

    def values(self, weights: Floats) -> Floats:
        """Return each chain's objective with no smoothing, for ranking. The weights need not sum to 1."""
        return self.evaluate(weights, np.array([UNSMOOTHED] * len(self.sizes)), np.empty(0))

    def losses(self, logits: torch.Tensor, smoothing: Floats) -> torch.Tensor:
        """Return each chain's loss under its row of `smoothing`, differentiable in `logits`."""
        return cast(torch.Tensor, _Loss.apply(logits, self, smoothing))  # type: ignore[no-untyped-call]


def gradient(losses: torch.Tensor, scale: torch.Tensor) -> torch.Tensor:
    """Return the gradient of `losses @ scale` in the logits. The `losses` come from `Batch.losses`.

    A graph of one node needs no engine, and starting torch's takes longer than a step on a small chain.
    """
    node: Any = losses.grad_fn
    return torch.from_numpy(scale.numpy().repeat(node.sizes) * node.gradient)


class _Loss(torch.autograd.Function):
    """The gradient is taken in the forward pass, while the factors are still in the processor's cache."""

    @staticmethod
    def forward(context: Any, logits: torch.Tensor, batch: Batch, smoothing: Floats) -> torch.Tensor:
        context.logits = logits
        context.gradient, context.sizes = np.empty(len(logits)), batch.sizes
        return torch.from_numpy(batch.evaluate(logits.exp().numpy(), smoothing, context.gradient))

    @staticmethod
    def backward(context: Any, *upstream: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        slope = torch.from_numpy(upstream[0].detach().numpy().repeat(context.sizes) * context.gradient)
        return not_differentiable(slope, context.logits, *upstream), None, None

    jvp = staticmethod(refuse_derivative)
