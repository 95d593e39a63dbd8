"""Compile the kernels of a descent on tiny inputs, so that two processes can share that work.

The loss is the slowest kernel to compile. On a first run, `python -m ftrv_pipeline.descent.warm_up` compiles
it in a second process while the job's own process compiles the rest.
"""

import numpy as np

from ftrv_pipeline.descent.adam import Adam
from ftrv_pipeline.descent.loss.fused import append, arena_items, evaluate_batch, listed, prepare_chain
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import allocate
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team


def compile_loss() -> None:
    """Compile what a `Batch` calls. This needs neither torch nor any other kernel, so it begins at once."""
    program = compile_program(Problem(path(2), Agents(1)).ground)
    shuttle = Chain(np.arange(3), np.array([1, 0]), np.ones(2, np.int64))
    factors = np.array([[0], [1]])
    prepared = prepare_chain(program, shuttle, np.eye(2, dtype=bool), shuttle.rows, factors, iteration_work=0)
    chains, arena = listed(prepared), allocate(1, arena_items(prepared, program.tables))[0]
    evaluate_batch(chains, program.tables, np.ones(2), np.full((1, 3), 0.5), arena, np.empty(1), np.empty(0))
    append(chains, prepared)


def compile_values() -> None:
    """Compile the exact evaluation of randomised agents, and Adam's step."""
    moves = {"A": {"B": 1.0}, "B": {"A": 0.5, "C": 0.5}, "C": {"B": 1.0}}
    rules = {State((at,)): tuple(Move((to,), 0, p) for to, p in moves[at].items()) for at in moves}
    evaluate(Strategy(path(3), (Team(State(("B",)), rules),) * 2))
    Adam(np.zeros(1), 0.9, 1.0).step(np.zeros(1), 0.1)


if __name__ == "__main__":
    compile_loss()
