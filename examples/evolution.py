"""An optimiser of your own: keep a random change to the logits if the exact value is no worse.

Compare it with ours in one sweep, from the project's folder:

python -m ftrv_pipeline --config-dir examples/conf -m optimiser=search,evolution seed=0,1 agent.memory=2
"""

from dataclasses import dataclass

import torch

import ftrv_pipeline as ftrv


@dataclass
class Evolution:
    generations: int
    spread: float

    def run(self, problem: ftrv.Problem, context: ftrv.Context) -> None:
        module = ftrv.StrategyModule(problem)
        parent, best = torch.zeros_like(module.logits), float("inf")
        for generation in range(self.generations):
            child = parent + torch.from_numpy(context.rng.normal(scale=self.spread, size=len(parent)))
            value = context.offer(module.strategy(child))
            if value <= best:
                parent, best = child, value
            context.report(value, done=generation / self.generations)
            if context.should_stop():
                return
