"""The time of a step, beside baselines in the same run. Run it on an idle machine."""

import argparse
import time
from functools import partial

import numpy as np
import torch
from baselines import Dense, SuperLU
from measure import SMOOTHING, Engine, Timing, alone, full_support, peak_megabytes, run_parts, table, timed
from threadpoolctl import threadpool_limits

from ftrv_pipeline import Agents, Problem, Search, StrategyModule, synthesise
from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.graphs.builtin import grid, path
from ftrv_pipeline.jit.compiled import compiled
from ftrv_pipeline.markov.simd import WIDTH, allocate, load, spread, store
from ftrv_pipeline.markov.systems import Systems, backward, forward, multiply_adds
from ftrv_pipeline.paper.rows import ROWS

HEADLINE_ROWS = (14, 18)


@compiled
def _multiply_add(x: Floats, rounds: int) -> None:
    """Twelve independent chains of fused multiply-adds, which is all that a core can do."""
    a, b, c, d, e, f = load(x, 0), load(x, 1), load(x, 2), load(x, 3), load(x, 4), load(x, 5)
    g, h, i, j, k, m = load(x, 6), load(x, 7), load(x, 8), load(x, 9), load(x, 10), load(x, 11)
    u, v = load(x, 12), spread(0.25)
    for _ in range(rounds):
        a, b, c, d, e, f = a * u + v, b * u + v, c * u + v, d * u + v, e * u + v, f * u + v
        g, h, i, j, k, m = g * u + v, h * u + v, i * u + v, j * u + v, k * u + v, m * u + v
    store(x, 0, a + b + c + d + e + f + g + h + i + j + k + m)


@compiled
def _kernel(systems: Systems, p: Floats, scratch: Floats, figures: Floats, rounds: int) -> None:
    """The factorisations, the solves and the gradient in the probabilities, with nothing round them."""
    gradient = np.empty(len(p))
    for _ in range(rounds):
        forward(systems, p, 1e-3, scratch, figures)
        backward(systems, p, scratch, figures, gradient)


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


def steps(arguments: argparse.Namespace) -> bool:
    """One value and gradient for one restart, on each row's full support and one thread."""
    x, rounds = np.full(13 * WIDTH, 0.5), 1_000_000
    peak = 12 * rounds * 2 * WIDTH / timed(lambda: _multiply_add(x, rounds)).median
    print(f"Peak of this core: {peak / 1e9:.0f} GFLOP/s. Times are medians in ms, ± half the quartile range.")
    show = table(
        *("Row", "States", "Engine", "Dense", "SuperLU", "Dense/engine", "SuperLU/engine"),
        *("Kernel's share of step", "Of peak rate"),
    )
    met = True
    for number in arguments.rows or range(1, len(ROWS) + 1):
        problem = ROWS[number - 1].problem
        support = full_support(problem)
        engine, logits = Engine(support), np.random.default_rng(0).normal(size=len(support.moves))
        losses, gradient = engine.step()
        times = [timed(engine.step, engine.restarts)]
        for baseline in (Dense(problem, support, SMOOTHING), SuperLU(problem, support, SMOOTHING)):
            loss, slope = baseline.step(logits)
            np.testing.assert_allclose(loss, losses[0].item(), rtol=1e-8)
            np.testing.assert_allclose(slope, gradient[: len(slope)], atol=1e-7 * np.abs(slope).max())
            with threadpool_limits(1):
                times.append(timed(partial(baseline.step, logits)))
        systems, p = support.circuit.systems, support.normalised(np.exp(logits))[support.factors].prod(axis=1)
        room = allocate(1, support.circuit.scratch)[0], np.ones((1 + 2 * systems.sets, support.chain.size))
        kernel = timed(partial(_kernel, systems, p, *room, 20), 20).median
        ratios = [other.median / times[0].median for other in times[1:]]
        shares = kernel / times[0].median, multiply_adds(systems) * 2 * WIDTH / kernel / peak
        cells = times + [f"{r:.0f}" for r in ratios] + [f"{share:.0%}" for share in shares]
        show(number, support.chain.size, *cells)
        met &= min(ratios) >= 1 and (number not in HEADLINE_ROWS or (ratios[0] >= 60 and ratios[1] >= 10))
    methods = ("engine", "dense", "SuperLU")
    show = table("Row", *(f"Peak MB, {method}" for method in methods))
    for number in HEADLINE_ROWS:
        show(number, *(f"{alone(_memory_of_a_step, number, method)[0]:.0f}" for method in methods))
    return met


def _own_loss(module: StrategyModule, shifts: Floats) -> tuple[float, Floats]:
    """The baselines' loss, as a user would write it on the module's tensors."""
    objective, (order, _, floor) = module.problem.objective, SMOOTHING
    loss = torch.zeros((), dtype=torch.float64)
    for faults, (weight, _, shift) in enumerate(shifts):
        mean, variance, occupancy = module(faults=faults)
        terms = mean + objective.kappa * (variance + floor).sqrt() if objective.kappa else mean
        loss = loss + weight * (((terms + shift) ** order @ occupancy).mean() ** (1 / order) - shift)
    return loss.item(), torch.autograd.grad(loss, module.logits)[0].numpy()


def module(arguments: argparse.Namespace) -> bool:
    """One value and gradient of a user's own loss on `StrategyModule`, on one thread."""
    show, met = table("Row", "Configurations", "Own loss", "Dense", "Dense/own"), True
    torch.set_num_threads(1)
    for number in arguments.rows or HEADLINE_ROWS:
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
        met &= slow.median >= 15 * fast.median
    return met


def threads(arguments: argparse.Namespace) -> bool:
    """A default run on one thread and on two."""
    show, met = table("Row", "One thread, s", "Two, s", "Ratio", "Same strategy"), True
    for number in arguments.rows or HEADLINE_ROWS:
        one, two = (synthesise(ROWS[number - 1].problem, threads=count) for count in (1, 2))
        show(number, one.seconds, two.seconds, one.seconds / two.seconds, one.strategy == two.strategy)
        met &= one.seconds >= 1.7 * two.seconds and one.strategy == two.strategy
    return met


def _large_step(problem: Problem) -> tuple[int, int, str, float, Timing]:
    Engine(full_support(ROWS[0].problem)).step()
    began = time.perf_counter()
    support = full_support(problem)
    engine, built = Engine(support), time.perf_counter() - began
    solver = "elimination" if support.circuit.systems.plan.fill else "iteration"
    return (
        support.chain.size,
        len(support.chain.successors),
        solver,
        built,
        timed(engine.step, engine.restarts),
    )


def growth(_: argparse.Namespace) -> bool:
    """Coordinated agents with memory 3, on ever larger maps."""
    show = table("Map", "Agents", "States", "Transitions", "Solver", "Set-up, s", "Step, ms", "Peak MB")
    targets, met = {("path41", 2): 0.1, ("grid7", 2): 1.0}, True
    pairs = [(graph, 2) for graph in (*map(path, (13, 41, 81, 161)), *map(grid, (4, 7, 10, 13)))]
    for graph, agents in [*pairs, (path(13), 3), (path(25), 3), (path(9), 4)]:
        (*facts, timing), megabytes = alone(_large_step, Problem(graph, Agents(agents, memory=3)))
        show(graph.name, agents, *facts, timing, round(megabytes))
        if (graph.name, agents) in targets:
            met &= timing.median < targets[graph.name, agents] and megabytes < 2048
    return met


def symmetry(arguments: argparse.Namespace) -> bool:
    """Default runs of three coordinated agents, with and without `optimiser.symmetric`."""
    show, met = table("Problem", "Symmetric", "States", "Step, ms", "Value", "Seconds"), True
    cases = {f"row {number}": ROWS[number - 1].problem for number in (25, 26)}
    for name, problem in (cases | {"path13, memory 3": Problem(path(13), Agents(3, memory=3))}).items():
        for symmetric in (False, True):
            support = full_support(problem, symmetric=symmetric)
            engine = Engine(support)
            result = synthesise(problem, Search(symmetric=symmetric), seed=arguments.seeds[0])
            timing = timed(engine.step, engine.restarts)
            show(name, symmetric, support.chain.size, timing, result.value, result.seconds)
            met &= result.seconds <= 300
    return met


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (steps, module, threads, growth, symmetry)})
