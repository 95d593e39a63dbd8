"""The time of a step, beside baselines in the same run. Run it on an idle machine."""

import time
from functools import partial

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks.run import Run
from benchmarks.suites.engine import SMOOTHING, Engine, full_support
from benchmarks.suites.ordinary_steps import Dense, SuperLU
from benchmarks.timing import Timing, alone, peak_megabytes, timed
from ftrv_pipeline import Agents, Problem, StrategyModule
from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.graphs.builtin import grid, path
from ftrv_pipeline.paper.rows import ROWS

HEADLINE_ROWS = (14, 18)
"""These are the paper's longest path and its grid G, on which its own steps take longest."""
SHOWN_ROWS = (1, 2, 7, 14, 17, 18, 21, 24)
"""These cover each kind of graph and team. `--rows` names any of the paper's rows."""


def _memory_of_a_step(number: int, method: str) -> float:
    """What a step adds to the peak memory of a process that has made one on the smallest row."""
    for row in (ROWS[0], ROWS[number - 1]):
        before, support = peak_megabytes(), full_support(row.problem)
        if method == "engine":
            Engine(support).step()
        else:
            baseline = {"dense": Dense, "SuperLU": SuperLU}[method](row.problem, support, SMOOTHING)
            baseline.step(np.zeros(len(support.moves)))
    return peak_megabytes() - before


def steps(run: Run) -> None:
    """Time one loss and gradient for one restart, on one thread, on the chain with every move open."""
    show = run.table("Row", "States", "Engine", "Dense", "SuperLU", "Dense/engine", "SuperLU/engine")
    gains = {}
    for row in run.chosen(ROWS) if run.options.rows else [ROWS[number - 1] for number in SHOWN_ROWS]:
        support = full_support(row.problem)
        engine, logits = Engine(support), np.random.default_rng(0).normal(size=len(support.moves))
        losses, gradient = engine.step()
        times = [timed(engine.step, engine.restarts)]
        for baseline in (Dense(row.problem, support, SMOOTHING), SuperLU(row.problem, support, SMOOTHING)):
            loss, slope = baseline.step(logits)
            np.testing.assert_allclose(loss, losses[0].item(), rtol=1e-8)
            np.testing.assert_allclose(slope, gradient[: len(slope)], atol=1e-7 * np.abs(slope).max())
            with threadpool_limits(1):
                times.append(timed(partial(baseline.step, logits)))
        dense, sparse = (other.median / times[0].median for other in times[1:])
        show(row.number, support.chain.size, *times, round(dense), round(sparse))
        least_dense, least_sparse = (60, 10) if row.number in HEADLINE_ROWS else (1, 1)
        run.target(
            dense >= least_dense, f"Row {row.number} is {least_dense} times as fast as dense autograd."
        )
        run.target(sparse >= least_sparse, f"Row {row.number} is {least_sparse} times as fast as SuperLU.")
        gains[row.number] = round(dense)
    methods = ("engine", "dense", "SuperLU")
    show = run.table("Row", *(f"Added MB, {method}" for method in methods))
    for number in (number for number in HEADLINE_ROWS if number in gains):
        show(number, *(round(alone(_memory_of_a_step, number, method)[0]) for method in methods))
    run.headline = (
        "A gradient step is {} times as fast as a dense one on the paper's longest path, and {} times on its"
        " grid G.".format(*map(gains.get, HEADLINE_ROWS))
    )


def _own_loss(module: StrategyModule, shifts: Floats) -> tuple[float, Floats]:
    """The baselines' loss, as a user would write it on the module's tensors."""
    objective, (order, _, floor) = module.problem.objective, SMOOTHING
    loss = torch.zeros((), dtype=torch.float64)
    for faults, (weight, _, shift) in enumerate(shifts):
        mean, variance, occupancy = module(faults=faults)
        terms = mean + objective.kappa * (variance + floor).sqrt() if objective.kappa else mean
        loss = loss + weight * (((terms + shift) ** order @ occupancy).mean() ** (1 / order) - shift)
    return loss.item(), torch.autograd.grad(loss, module.logits)[0].numpy()


def module(run: Run) -> None:
    """One value and gradient of a user's own loss on `StrategyModule`, on one thread."""
    show = run.table("Row", "Configurations", "Own loss", "Dense", "Dense/own")
    torch.set_num_threads(1)
    for number in run.options.rows or HEADLINE_ROWS:
        ours = StrategyModule(ROWS[number - 1].problem)
        support, logits = ours._space.full, ours.logits.detach().numpy()
        # The module's occupancy has no discount, so the baseline gets next to none.
        dense = partial(Dense(ours.problem, support, SMOOTHING._replace(gap=1e-8)).step, logits)
        own = partial(_own_loss, ours, support.program.tables.summands)
        (loss, slope), (expected, expected_slope) = own(), dense()
        np.testing.assert_allclose(loss, expected, rtol=1e-5)
        np.testing.assert_allclose(slope, expected_slope, atol=1e-4 * np.abs(slope).max())
        with threadpool_limits(1):
            fast, slow = timed(own), timed(dense)
        show(number, len(ours.configurations), fast, slow, f"{slow.median / fast.median:.0f}")
        run.target(slow.median >= 15 * fast.median, f"Row {number} is 15 times as fast as dense autograd.")


def _large_step(problem: Problem) -> tuple[int, int, str, float, Timing]:
    Engine(full_support(ROWS[0].problem)).step()
    began = time.perf_counter()
    support = full_support(problem)
    engine, built = Engine(support), time.perf_counter() - began
    solver = "elimination" if support.prepared.systems.plan.fill else "iteration"
    return (
        support.chain.size,
        len(support.chain.successors),
        solver,
        round(built, 2),
        timed(engine.step, engine.restarts),
    )


def growth(run: Run) -> None:
    """Time a step for coordinated agents with memory 3, each map in a process of its own."""
    show = run.table("Map", "Agents", "States", "Transitions", "Solver", "Set-up, s", "Step, ms", "Peak MB")
    most_seconds = {("path41", 2): 0.1, ("grid7", 2): 1.0}
    pairs = [(graph, 2) for graph in (*map(path, (13, 41, 81)), *map(grid, (4, 7, 10)))]
    for graph, agents in run.chosen([*pairs, (path(13), 3), (path(25), 3), (path(9), 4)]):
        (*facts, timing), megabytes = alone(_large_step, Problem(graph, Agents(agents, memory=3)))
        show(graph.name, agents, *facts, timing, round(megabytes))
        if most := most_seconds.get((graph.name, agents)):
            run.target(
                timing.median < most and megabytes < 2048, f"{graph.name} takes under {most} s and 2 GB."
            )
