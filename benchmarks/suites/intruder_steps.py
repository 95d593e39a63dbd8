"""A step against an intruder, beside dense autograd in the same run. Run it on an idle machine."""

from functools import partial

import numpy as np
import torch

from benchmarks.run import Run
from benchmarks.suites.engine import SMOOTHING, Engine, full_support
from benchmarks.timing import timed
from ftrv_pipeline import Agents, Graph, Objective, Problem
from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.spaces.support import Support
from ftrv_pipeline.graphs.builtin import grid, path


def _with_lengths(graph: Graph) -> Graph:
    """Edges of one to six ticks, as on a real map."""
    ticks = {(u, v): 1 + 7 * (graph.index[u] + graph.index[v]) ** 2 % 11 % 6 for u, v in graph.edges}
    return Graph(ticks, graph.targets, name=f"{graph.name}, long edges")


CASES = [
    (path(13), Agents(2, memory=3), 8),
    (grid(4), Agents(2, memory=2), 6),
    (_with_lengths(grid(4)), Agents(1, memory=3), 36),
    (_with_lengths(grid(6)), Agents(1, memory=3), 100),
    (_with_lengths(path(40)), Agents(1, memory=4), 150),
]
"""The map, the agents and the deadline."""


def dense_step(support: Support, logits: Floats) -> tuple[float, Floats]:
    """The loss of max(MISS(v,0,d) for v in targets) and its gradient, by one matrix product for each tick."""
    chain, tables, (order, gap, _) = support.chain, support.program.tables, SMOOTHING
    x, rule = torch.tensor(logits, requires_grad=True), torch.from_numpy(support.rule_of)
    q = x.exp() / x.new_zeros(len(support.rules) - 1).index_add(0, rule, x.exp())[rule]
    p = torch.cat([q, q.new_ones(1)])[support.factors].prod(1)
    at = torch.from_numpy(chain.sources), torch.from_numpy(chain.successors)
    matrix = p.new_zeros(chain.size, chain.size).index_put(at, p, accumulate=True)
    keep, states = torch.from_numpy(~support.hit.T).double(), torch.arange(chain.size)
    # A state that lasts d ticks reads the product of d ticks ago. Before tick 0, no wait has ended.
    lags = torch.from_numpy(chain.duration - 1)
    products = [torch.ones_like(keep)] * int(chain.duration.max())
    for _ in range(int(tables.deadlines[0]) + 1):
        misses = keep * torch.stack(products)[lags, states]
        products = [matrix @ misses, *products[:-1]]
    discounted = torch.eye(chain.size, dtype=torch.float64) - (1 - gap) * matrix.T
    occupancy = torch.linalg.solve(discounted, p.new_full((chain.size,), gap / chain.size))
    shift = tables.summands[0]["shift"]
    loss = (occupancy @ (misses + shift) ** order).mean() ** (1 / order) - shift
    return loss.item(), torch.autograd.grad(loss, x)[0].numpy()


def miss(run: Run) -> None:
    """Time one loss and gradient for one restart, on one thread. Both must agree with the dense ones."""
    show = run.table("Map", "Agents", "Deadline", "States", "Engine", "Dense", "Dense/engine")
    for graph, agents, deadline in run.chosen(CASES):
        support = full_support(
            Problem(graph, agents, Objective(f"max(MISS(v,0,{deadline}) for v in targets)"))
        )
        engine, logits = Engine(support), np.random.default_rng(0).normal(size=len(support.moves))
        (losses, gradient), (loss, slope) = engine.step(), dense_step(support, logits)
        np.testing.assert_allclose(loss, losses[0].item(), rtol=1e-8)
        np.testing.assert_allclose(slope, gradient[: len(slope)], atol=1e-7 * np.abs(slope).max())
        ours, dense = timed(engine.step, engine.restarts), timed(partial(dense_step, support, logits))
        facts = graph.name, agents.count, deadline, support.chain.size
        show(*facts, ours, dense, f"{dense.median / ours.median:.0f}")
        run.target(ours.median < dense.median, f"The step on {graph.name} is faster than a dense one.")
