"""Fill the cache of compiled code on tiny problems: `python -m ftrv_pipeline.search.warm_up`.

With the argument `loss` it compiles that kernel alone, the slowest, while another process compiles the rest.
"""

import sys

import numpy as np

import ftrv_pipeline as ftrv
from ftrv_pipeline.descent.adam import Adam
from ftrv_pipeline.descent.loss.fused import append, arena_items, circuit_of, evaluate_batch, listed
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import allocate


def compile_loss() -> None:
    """What a `Batch` calls. It begins at once, since it needs neither torch nor any other kernel."""
    program = compile_program(ftrv.Problem(path(2), ftrv.Agents(1)).ground)
    shuttle = Chain(np.arange(3), np.array([1, 0]), np.ones(2, np.int64))
    factors = np.array([[0], [1]])
    circuit = circuit_of(program, shuttle, np.eye(2, dtype=bool), shuttle.rows, factors, iteration_work=0)
    circuits, arena = listed(circuit), allocate(1, arena_items(circuit, program.tables))[0]
    evaluate_batch(
        circuits, program.tables, np.ones(2), np.full((1, 3), 0.5), arena, np.empty(1), np.empty(0)
    )
    append(circuits, circuit)


def compile_values() -> None:
    """The exact values of randomised agents, and Adam's step."""
    moves = {"A": {"B": 1.0}, "B": {"A": 0.5, "C": 0.5}, "C": {"B": 1.0}}
    rules = {ftrv.State((at,)): tuple(ftrv.Move((to,), 0, p) for to, p in moves[at].items()) for at in moves}
    ftrv.evaluate(ftrv.Strategy(path(3), (ftrv.Team(ftrv.State(("B",)), rules),) * 2))
    Adam(np.zeros(1), 0.9, 1.0).step(np.zeros(1), 0.1)


def warm_up() -> None:
    """Compile, or load, what a default job needs."""
    problem = ftrv.Problem(path(7), ftrv.Agents(2), ftrv.Objective(alpha=0.1))
    ftrv.synthesise(problem, ftrv.Search(restarts=2, steps=10))


if __name__ == "__main__":
    compile_loss() if sys.argv[1:] == ["loss"] else warm_up()
