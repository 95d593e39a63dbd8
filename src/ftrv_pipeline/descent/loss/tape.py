"""Reverse-mode automatic differentiation of one term, in all states of a chain at once.

A term's formula is a *tape*, a list of instructions that one compiled interpreter reads. So a new formula
compiles nothing. An instruction runs over all states before the next, so choosing it costs nothing, and the
common ones have loops of their own that LLVM vectorises.

A *column* is one term under one choice of the faulty agents. Its atoms read rows of `figures`, which hold the
moments of the waits in each state.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.program import Tables
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.objectives.ground import Op

# This keeps the slopes of roots and logarithms finite at 0.
_NEAR_ZERO = 1e-12


@subroutine
def run(tables: Tables, column: int, figures: Floats, values: Floats) -> int:
    """Fill one row of `values` for each instruction, and return the row of the result."""
    first, end = tables.columns[column].first, tables.columns[column].end
    n = figures.shape[1]
    for step in range(end - first):
        op, a, b = (
            tables.tape[first + step].op,
            tables.tape[first + step].left,
            tables.tape[first + step].right,
        )
        if op == Op.ATOM:
            row = tables.atoms[column, a]
            for s in range(n):
                values[step, s] = figures[row, s]
        elif op == Op.CONSTANT:
            number = tables.constants[column, a]
            for s in range(n):
                values[step, s] = number
        elif op in (Op.ADD, Op.SUBTRACT):
            sign = 1.0 if op == Op.ADD else -1.0
            for s in range(n):
                values[step, s] = values[a, s] + sign * values[b, s]
        elif op == Op.MULTIPLY:
            for s in range(n):
                values[step, s] = values[a, s] * values[b, s]
        elif op == Op.DIVIDE:
            for s in range(n):
                values[step, s] = values[a, s] / values[b, s]
        elif op == Op.SQRT:
            for s in range(n):
                values[step, s] = np.sqrt(values[a, s])
        else:
            for s in range(n):
                x = values[a, s]
                if op == Op.POWER:
                    values[step, s] = x ** values[b, s]
                else:
                    values[step, s] = -x if op == Op.NEGATE else np.log(x) if op == Op.LOG else np.exp(x)
    return int(end - first - 1)


@subroutine
def run_back(tables: Tables, column: int, values: Floats, adjoints: Floats, slopes: Floats) -> None:
    """Add the term's derivatives to the `slopes` of the figures.

    Call it after `run`, with the derivative of the loss in the result's row of `adjoints`.
    """
    first, end = tables.columns[column].first, tables.columns[column].end
    n = slopes.shape[1]
    last = end - first - 1
    for step in range(last):
        for s in range(n):
            adjoints[step, s] = 0.0
    for step in range(last, -1, -1):
        op, a, b = (
            tables.tape[first + step].op,
            tables.tape[first + step].left,
            tables.tape[first + step].right,
        )
        if op == Op.ATOM:
            row = tables.atoms[column, a]
            for s in range(n):
                # A term with no weight, and a wait that is over, have no slope. Either may have given 0 times
                # infinity on the way here, as log(ET) does at a visit.
                counts = (adjoints[last, s] != 0) & (values[step, s] != 0)
                slopes[row, s] += adjoints[step, s] if counts else 0.0
        elif op in (Op.ADD, Op.SUBTRACT):
            sign = 1.0 if op == Op.ADD else -1.0
            for s in range(n):
                adjoints[a, s] += adjoints[step, s]
            for s in range(n):
                adjoints[b, s] += sign * adjoints[step, s]
        elif op == Op.MULTIPLY:
            for s in range(n):
                adjoints[a, s] += adjoints[step, s] * values[b, s]
            for s in range(n):
                adjoints[b, s] += adjoints[step, s] * values[a, s]
        elif op == Op.SQRT:
            for s in range(n):
                adjoints[a, s] += adjoints[step, s] * 0.5 / (values[step, s] + _NEAR_ZERO)
        elif op != Op.CONSTANT:
            for s in range(n):
                slope, x, result = adjoints[step, s], values[a, s], values[step, s]
                if op == Op.DIVIDE:
                    adjoints[a, s] += slope / values[b, s]
                    adjoints[b, s] -= slope * result / values[b, s]
                elif op == Op.POWER:
                    # Powers and logarithms are slow, so none is taken that can be spared.
                    lower = result / x if x != 0 else _NEAR_ZERO ** (values[b, s] - 1)
                    adjoints[a, s] += slope * values[b, s] * lower
                    if tables.tape[first + b].op != Op.CONSTANT:
                        adjoints[b, s] += slope * result * np.log(max(x, _NEAR_ZERO))
                else:
                    adjoints[a, s] += slope * (-1.0 if op == Op.NEGATE else 1 / x if op == Op.LOG else result)
