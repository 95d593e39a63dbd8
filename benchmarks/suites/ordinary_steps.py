"""The engine's loss and its gradient by two ordinary means: dense autograd, and SuperLU with adjoint solves.

Both take the objective ET + kappa*sd with no fault, plus alpha times the same with one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from ftrv_pipeline import Problem
from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.autograd import Smoothing
from ftrv_pipeline.descent.spaces.support import Support

Solve = Callable[[torch.Tensor], torch.Tensor]


class Baseline:
    """The loss, from a solution of (I - diag(keep) P) x = b for each target and one for the occupancy."""

    def __init__(self, problem: Problem, support: Support, smoothing: Smoothing) -> None:
        self.support, self.smoothing, self.objective = support, smoothing, problem.objective
        self.size = support.chain.size
        self.tails, self.heads = support.chain.sources, support.chain.successors
        self.keep = torch.from_numpy(~support.hit).double()
        self.faults = torch.tensor([problem.agents.count - len(w.survivors) for w in support.program.watches])

    def factorise(self, p: torch.Tensor) -> tuple[Solve, Solve]:
        """Solvers for the targets' systems, and for the occupancy."""
        raise NotImplementedError

    def step(self, logits: Floats) -> tuple[float, Floats]:
        """The loss and its gradient."""
        support, (order, gap, floor) = self.support, self.smoothing
        x = torch.tensor(logits, requires_grad=True)
        rule = torch.from_numpy(support.rule_of)
        q = x.exp() / x.new_zeros(len(support.rules) - 1).index_add(0, rule, x.exp())[rule]
        wait, occupy = self.factorise(torch.cat([q, q.new_ones(1)])[support.factors].prod(1))
        terms = mean = wait(self.keep)
        if self.objective.kappa:
            variance = wait(self.keep * (2 * mean - 1)) - mean**2
            terms = mean + self.objective.kappa * (variance.clamp(min=0) + floor).sqrt()
        occupancy = occupy(torch.full((1, self.size), gap / self.size, dtype=torch.float64))
        loss = x.new_zeros(())
        for faults, (weight, _, shift) in enumerate(support.program.tables.summands):
            powers = (terms[self.faults == faults] + shift) ** order
            loss = loss + weight * ((powers * occupancy).sum(1).mean() ** (1 / order) - shift)
        return loss.item(), torch.autograd.grad(loss, x)[0].numpy()


class Dense(Baseline):
    """All targets in one batched `torch.linalg.solve`."""

    def factorise(self, p: torch.Tensor) -> tuple[Solve, Solve]:
        at = torch.from_numpy(self.tails), torch.from_numpy(self.heads)
        matrix = p.new_zeros(self.size, self.size).index_put(at, p, accumulate=True)
        identity = torch.eye(self.size, dtype=torch.float64)
        waits, discounted = (
            identity - self.keep[:, :, None] * matrix,
            identity - (1 - self.smoothing.gap) * matrix,
        )
        return (lambda b: torch.linalg.solve(waits, b)), (lambda b: torch.linalg.solve(discounted.T[None], b))


class SuperLU(Baseline):
    """One sparse factorisation per target. The order of elimination and the pattern are worked out once."""

    def __init__(self, problem: Problem, support: Support, smoothing: Smoothing) -> None:
        super().__init__(problem, support, smoothing)
        n = self.size
        pattern = csc_array((np.full(len(self.tails), -1.0), (self.tails, self.heads)), shape=(n, n))
        matrix = (pattern + 2 * n * eye_array(n)).tocsc()
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self.rank = splu(matrix, permc_spec="MMD_AT_PLUS_A", **options).perm_c
        rows, columns = (self.rank[np.concatenate([ends, np.arange(n)])] for ends in (self.tails, self.heads))
        codes, self.slots = np.unique(columns.astype(np.int64) * n + rows, return_inverse=True)
        self.pattern = (
            (codes % n).astype(np.int32),
            np.searchsorted(codes // n, np.arange(n + 1)).astype(np.int32),
        )

    def factorise(self, p: torch.Tensor) -> tuple[Solve, Solve]:
        def solver(keep: Floats, transposed: bool) -> Solve:
            factors = []
            for row in keep:
                data = np.bincount(
                    self.slots, np.append(-row[self.tails] * p.detach().numpy(), np.ones(self.size))
                )
                matrix = csc_array((data, *self.pattern), shape=(self.size, self.size))
                factors.append(splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0))
            return lambda b: _Solve.apply(p, b, self, factors, keep, transposed)

        return solver(self.keep.numpy(), False), solver(np.full((1, self.size), 1 - self.smoothing.gap), True)

    def solve(self, factors: list[Any], b: Floats, transposed: bool) -> Floats:
        """Each row of `b` with its own factors."""
        ordered = np.empty_like(b)
        ordered[:, self.rank] = b
        solved = [lu.solve(row, "T" if transposed else "N") for lu, row in zip(factors, ordered, strict=True)]
        return np.array(solved)[:, self.rank]


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, _: torch.Tensor, b: torch.Tensor, *system: Any) -> torch.Tensor:
        owner, factors, _keep, transposed = context.system = system
        context.x = owner.solve(factors, b.numpy(), transposed)
        return torch.from_numpy(context.x)

    @staticmethod
    def backward(context: Any, *upstream: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        owner, factors, keep, transposed = context.system
        adjoint = owner.solve(factors, upstream[0].numpy(), not transposed)
        left, right = (context.x, adjoint) if transposed else (adjoint, context.x)
        slope = np.einsum("kt,kt->t", (left * keep)[:, owner.tails], right[:, owner.heads])
        return torch.from_numpy(slope), torch.from_numpy(adjoint), None, None, None, None
