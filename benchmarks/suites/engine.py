"""One gradient step of the engine, as the search makes it, for the suites that time it."""

import numpy as np
import torch

from ftrv_pipeline import Problem
from ftrv_pipeline.descent.loss.autograd import Batch, Smoothing
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.spaces.phases import phase_spaces
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.spaces.support import Support
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.search.joint import batch_size

SMOOTHING = Smoothing(order=8, gap=1e-3, variance=1e-3)


def full_support(problem: Problem, *, symmetric: bool = False) -> Support:
    """The chain with every move open, of agents that start at one vertex."""
    places, agents = Places(problem.graph), problem.agents
    shapes = shapes_for(places, agents, range(agents.count), [np.ones(places.vertices, bool)] * agents.count)
    return next(
        phase_spaces(problem, places, compile_program(problem.ground), shapes, symmetric=symmetric)
    ).full


class Engine:
    """One step of a batch as large as the search would make, through the autograd function."""

    def __init__(self, support: Support) -> None:
        torch.set_num_threads(1)
        self.restarts = batch_size(step_cost(support))
        self.batch = Batch([support.prepared] * self.restarts, support.program.tables)
        self.smoothing = np.array([SMOOTHING] * self.restarts)
        self.logits = torch.from_numpy(np.random.default_rng(0).normal(size=sum(self.batch.sizes)))
        self._ones = torch.ones(self.restarts, dtype=torch.float64)

    def step(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The losses and their gradient."""
        losses = self.batch.losses(self.logits.requires_grad_(), self.smoothing)
        return losses, torch.autograd.grad(losses, self.logits, self._ones)[0]
