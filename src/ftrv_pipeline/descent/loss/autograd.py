"""The compiled loss of a batch of descents, as a torch autograd function."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.fused import Circuit, append, arena_items, evaluate_batch, listed
from ftrv_pipeline.descent.loss.program import Tables
from ftrv_pipeline.markov.simd import allocate


class Smoothing(NamedTuple):
    """How far the loss is from the objective."""

    order: float
    """Of the power mean that stands for `max`, rounded down; 0 is the true maximum."""
    gap: float
    """One minus the discount of the occupancy."""
    variance: float
    """Squared ticks added to each variance, so that its root has a finite slope."""


UNSMOOTHED = Smoothing(order=0, gap=1e-10, variance=0.0)


class Batch:
    """Circuits that are evaluated in one call, their logits one after another. For one thread at a time."""

    def __init__(self, circuits: Sequence[Circuit], tables: Tables) -> None:
        self._circuits = listed(circuits[0])
        for circuit in circuits[1:]:
            append(self._circuits, circuit)
        self._tables = tables
        self._arena = allocate(1, max(arena_items(circuit, tables) for circuit in circuits))[0]
        self.sizes = [int(circuit.rules[-1]) for circuit in circuits]

    def evaluate(self, weights: Floats, smoothing: Floats, gradient: Floats) -> Floats:
        """Each circuit's loss; `gradient` is filled unless it is empty."""
        losses = np.empty(len(self.sizes))
        evaluate_batch(self._circuits, self._tables, weights, smoothing, self._arena, losses, gradient)
        return losses

    def values(self, weights: Floats) -> Floats:
        """Each circuit's objective with no smoothing, good for ranking. Weights need not be normalised."""
        return self.evaluate(weights, np.array([UNSMOOTHED] * len(self.sizes)), np.empty(0))

    def losses(self, logits: torch.Tensor, smoothing: Floats) -> torch.Tensor:
        """Each circuit's loss under its row of `smoothing`, differentiable in `logits`."""
        return cast(torch.Tensor, _Loss.apply(logits, self, smoothing))  # type: ignore[no-untyped-call]


def gradient(losses: torch.Tensor, scale: torch.Tensor) -> torch.Tensor:
    """The gradient of `losses @ scale` in the logits, where `losses` come straight from `Batch.losses`.

    A graph of one node needs no engine, and starting torch's takes longer than a step on a small chain.
    """
    return _Loss.backward(losses.grad_fn, scale)[0]


class _Loss(torch.autograd.Function):
    """The gradient is taken in the forward pass, while the factors are still in the processor's cache."""

    @staticmethod
    def forward(context: Any, logits: torch.Tensor, batch: Batch, smoothing: Floats) -> torch.Tensor:
        context.gradient, context.sizes = np.empty(len(logits)), batch.sizes
        return torch.from_numpy(batch.evaluate(logits.exp().numpy(), smoothing, context.gradient))

    @staticmethod
    def backward(context: Any, *upstream: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        return torch.from_numpy(upstream[0].numpy().repeat(context.sizes) * context.gradient), None, None
