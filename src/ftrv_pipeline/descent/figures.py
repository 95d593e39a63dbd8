"""The waits and the occupancy of a chain as torch tensors, differentiable in its probabilities."""

from typing import Any, NamedTuple

import numpy as np
import torch

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.descent.loss.first_order import not_differentiable, refuse_derivative
from ftrv_pipeline.jit.compiled import compiled
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.hitting import MAX_WORK, too_entangled
from ftrv_pipeline.markov.simd import allocate
from ftrv_pipeline.markov.systems import Systems, backward, forward, prepare, scratch_items
from ftrv_pipeline.motion.agent_chain import spread_out

# The kernel discounts the occupancy. Elimination never subtracts, so the gap can be as small as 1 - gap
# allows, and the result is then the long-run share to within rounding.
_GAP = 2.0**-52


class Figures(NamedTuple):
    """What `StrategyModule` returns, in float64. A wait that never ends is infinite."""

    mean: torch.Tensor
    """[surviving set, target, configuration]: ET, in the map's unit."""
    variance: torch.Tensor
    """[surviving set, target, configuration]: VT, in the square of that unit."""
    occupancy: torch.Tensor
    """[configuration]: its long-run share of the time."""


class FigureSolver:
    """The solver of one chain. `hit[surviving set, target, state]` says in which states each wait ends."""

    def __init__(self, chain: Chain, hit: Bools, tick: float) -> None:
        self._shape, self._tick = hit.shape, tick
        self._never = torch.from_numpy(~hit.any(axis=2, keepdims=True))
        sets = (hit | self._never.numpy()).reshape(-1, chain.size)
        self._systems = prepare(chain, sets, variance=True, iteration_work=MAX_WORK // len(chain.successors))
        if self._systems.plan.fill == 0:
            raise too_entangled(chain)
        self._state, self._ticks = map(torch.from_numpy, spread_out(chain.duration))

    def __call__(self, p: torch.Tensor) -> Figures:
        """Return the figures under transition probabilities that come from a softmax in each state."""
        mean, variance, share = _Solve.apply(p, self._systems)  # type: ignore[no-untyped-call]
        mean, variance = mean.view(self._shape), variance.view(self._shape)
        if len(self._state) > len(share):
            # Through a state of several ticks nothing is decided, so the mean falls and the rest stays.
            mean, variance = mean[..., self._state] - self._ticks, variance[..., self._state]
            share = share[self._state]
        if self._tick != 1:
            mean, variance = mean * self._tick, variance * self._tick**2
        if self._never.any():
            mean, variance = (figure.masked_fill(self._never, torch.inf) for figure in (mean, variance))
        return Figures(mean, variance, share / share.sum())


class _Solve(torch.autograd.Function):
    """Each call keeps its own factors, so that several can stand in one loss."""

    @staticmethod
    def forward(context: Any, p: torch.Tensor, systems: Systems) -> tuple[torch.Tensor, ...]:
        chances, scratch = p.detach().numpy().copy(), allocate(1, scratch_items(systems))[0]
        figures = np.empty((1 + 2 * systems.sets, systems.chain.size))
        _forward(systems, chances, _GAP, scratch, figures)
        np.maximum(figures, 0.0, out=figures)
        context.p = p
        context.solved = systems, chances, scratch, figures > 0
        share, mean, variance = np.split(figures, [1, 1 + systems.sets])
        return torch.from_numpy(mean), torch.from_numpy(variance), torch.from_numpy(share[0])

    @staticmethod
    def backward(context: Any, *upstream: torch.Tensor) -> tuple[torch.Tensor, None]:
        systems, chances, scratch, positive = context.solved
        mean, variance, share = (slope.detach().numpy() for slope in upstream)
        # A figure at 0 is at its least, so it has no slope, even where a root of it has an infinite one.
        slopes, gradient = np.where(positive, np.vstack([share, mean, variance]), 0.0), np.empty(len(chances))
        _backward(systems, chances, scratch, np.ascontiguousarray(slopes), gradient)
        return not_differentiable(torch.from_numpy(gradient), context.p, *upstream), None

    jvp = staticmethod(refuse_derivative)


@compiled
def _forward(systems: Systems, p: Floats, gap: float, scratch: Floats, figures: Floats) -> None:
    forward(systems, p, gap, scratch, figures)


@compiled
def _backward(systems: Systems, p: Floats, scratch: Floats, slopes: Floats, gradient: Floats) -> None:
    backward(systems, p, scratch, slopes, gradient)
