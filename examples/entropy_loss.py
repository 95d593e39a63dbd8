"""A loss that no formula can say: a short wait, and moves that are hard to foresee.

python examples/entropy_loss.py
"""

import networkx as nx
import torch

import ftrv_pipeline as ftrv

problem = ftrv.Problem(ftrv.from_networkx(nx.grid_2d_graph(2, 3)), ftrv.Agents(1, memory=2))

for weight in (0, 3, 10):
    module = ftrv.StrategyModule(problem, seed=0)
    adam = torch.optim.Adam(module.parameters(), lr=0.1)
    for _ in range(150):
        mean, _, occupancy = module()  # mean is [surviving set, target, configuration]
        wait = (mean[0] @ occupancy).max()  # the average wait of the target that is served worst
        source, _, p = module.transitions()
        entropy = -(occupancy[source] * p * p.log2()).sum()  # bits a tick
        adam.zero_grad()
        (wait - weight * entropy).backward()
        adam.step()
    worst = ftrv.evaluate(module.strategy(cut=False)).et_max
    print(
        f"weight {weight}: {entropy.item():.2f} bits a tick, mean wait {wait.item():.2f}, worst {worst:.2f}"
    )
