"""The step from the value of every term in every state to one smooth loss, and its derivatives.

`avg` weighs states by their occupancy. `max` becomes a power mean of the shifted terms with the same weights,
so that a state which the strategy has all but abandoned stops counting. Order 0 is the true maximum.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.descent.loss.program import Tables
from ftrv_pipeline.descent.loss.tape import run, run_back
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.markov.simd import WIDTH, load, spread, store

# Powers below exp(-_NEGLIGIBLE) are taken as 0, which spares the processor its slow subnormal numbers.
_NEGLIGIBLE = 200.0
# Under `max` a surviving set counts however unlikely it is: with at least this share of an even weight.
_LEAST_SHARE = 1e-3


@subroutine
def _raise(row: Floats, exponent: int) -> None:
    """Raise a row, a whole number of vectors long, to a whole power by squaring."""
    for item in range(len(row) // WIDTH):
        base, result, left = load(row, item), spread(1.0), exponent
        while True:
            if left & 1:
                result *= base
            left >>= 1
            if left == 0:
                break
            base *= base
        store(row, item, result)


@subroutine
def reduce_terms(
    tables: Tables,
    order: int,
    figures: Floats,
    terms: Floats,
    values: Floats,
    adjoints: Floats,
    slopes: Floats,
) -> float:
    """Return the loss, and fill `slopes` with its derivatives in `figures` unless `slopes` is empty.

    Each array has a column for each state. Row 0 of `figures` is the occupancy, the share of the time spent
    in each state, and the other rows are the atoms. `terms`, `values` and `adjoints` are scratch. All rows
    are padded to whole vectors. In the padding the occupancy is 0, and the other figures repeat state 0.
    """
    # Rows are worked on in plain loops. Array expressions would allocate, and take seconds to compile. Each
    # loop does one thing, so that LLVM can vectorise it. Only a NaN differs from itself.
    count, n = terms.shape
    by_summand = np.zeros((3 + len(tables.summands), max(n, len(tables.summands))))
    top, mass, factor, weighted = by_summand[0], by_summand[1], by_summand[2], by_summand[3:]
    # Evaluate each term in each state, and note the highest value of each summand in `top`.
    for summand in range(len(weighted)):
        top[summand] = -np.inf
    for column in range(count):
        result, highest, undefined = run(tables, column, figures, values), -np.inf, 0
        for s in range(n):
            terms[column, s] = values[result, s]
            undefined += values[result, s] != values[result, s]
        for s in range(n):
            highest = terms[column, s] if terms[column, s] > highest else highest
        summand = tables.columns[column].summand
        top[summand] = max(top[summand], np.inf if undefined else highest)
    # From here on, `terms` holds each term's derivative, up to a factor for each summand.
    for column in range(count):
        summand, share = tables.columns[column].summand, tables.shares[column]
        average, shift = tables.summands[summand].is_average, tables.summands[summand].shift
        if average:
            for s in range(n):
                weighted[summand, s] += share * terms[column, s]
                terms[column, s] = share * figures[0, s]
        elif order == 0:
            for s in range(n):
                terms[column, s] = 1.0 if terms[column, s] == top[summand] and figures[0, s] > 0 else 0.0
                mass[summand] += terms[column, s]
        else:
            scale, least = 1 / max(top[summand] + shift, 1e-300), np.exp(-_NEGLIGIBLE / order)
            share = max(share, _LEAST_SHARE / count)
            for s in range(n):
                ratio = (terms[column, s] + shift) * scale
                terms[column, s] = values[0, s] = ratio if ratio > least else 0.0
            _raise(terms[column], order - 1)
            for s in range(n):
                weighted[summand, s] += share * terms[column, s] * values[0, s]
                terms[column, s] *= share * figures[0, s]
    # Join the states into the value of each summand. `pull` is the weight of its slope in the occupancy.
    loss = 0.0
    for row in range(len(slopes)):
        for s in range(n):
            slopes[row, s] = 0.0
    for summand in range(len(weighted)):
        weight, average = tables.summands[summand].weight, tables.summands[summand].is_average
        shift = tables.summands[summand].shift
        mean = 0.0
        for s in range(n):
            mean += weighted[summand, s] * figures[0, s]
        if average:
            value, factor[summand], pull = mean, weight, weight
        elif order == 0 or not mean > 0:
            value, factor[summand], pull = top[summand], weight / max(mass[summand], 1.0), 0.0
        else:
            root = mean ** (1 / order)
            value, factor[summand] = (top[summand] + shift) * root - shift, weight * root / mean
            pull = factor[summand] * (top[summand] + shift) / order
        loss += weight * value
        if len(slopes) > 0:
            for s in range(n):
                slopes[0, s] += pull * weighted[summand, s]
    # Carry the derivative of each term back to the figures that it reads.
    for column in range(count if len(slopes) > 0 else 0):
        result, scale = run(tables, column, figures, values), factor[tables.columns[column].summand]
        for s in range(n):
            adjoints[result, s] = scale * terms[column, s]
        run_back(tables, column, values, adjoints, slopes)
    return loss if abs(loss) < np.inf else np.inf
