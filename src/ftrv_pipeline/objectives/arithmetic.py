"""Evaluates a family of terms with numpy, and explains why a term has no finite value."""

import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.objectives.ground import Family, Op
from ftrv_pipeline.objectives.labels import step_labels

UNARY = {Op.NEGATE: np.negative, Op.SQRT: np.sqrt, Op.LOG: np.log, Op.EXP: np.exp}
BINARY = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
}


def term_values(family: Family, atoms: Sequence[Floats]) -> Floats:
    """Return the value of each term, [term, ...], from one array [term, ...] for each slot.

    The arrays need the same number of axes, and are broadcast together. Arithmetic follows IEEE 754 and
    raises nothing: `explain_not_finite` gives the reason for an infinity or a NaN.
    """
    shape = np.broadcast_shapes(*(np.shape(atom) for atom in atoms))
    columns = np.expand_dims(family.constants.T, tuple(range(2, len(shape) + 1)))
    values = _steps(family, atoms, columns)[-1]
    shape = (len(family.labels), *shape[1:])
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def explain_not_finite(family: Family, term: int, atoms: Sequence[float]) -> str | None:
    """Name the term, its smallest part that is not finite, and the reason. None if the term is finite.

    `atoms` has the value of each slot, in one configuration.
    """
    values = [float(x) for x in _steps(family, list(np.asarray(atoms, float)), family.constants[term])]
    if math.isfinite(values[-1]):
        return None
    step = len(values) - 1
    while broken := [k for k in family.tape[step].operands if not math.isfinite(values[k])]:
        step = broken[0]
    texts = step_labels(family.tape, family.atom_labels[term], family.constants[term].tolist())
    op, left, right = family.tape[step]
    opening = f"The term {texts[-1]} is {'undefined' if math.isnan(values[-1]) else 'infinite'}"
    if op == Op.ATOM:
        cause = "" if texts[step] == texts[-1] else f"{texts[step]} is infinite, as "
        return f"{opening}: {cause}no working agent ever visits that vertex."
    operands = family.tape[step].operands
    where = [f"{texts[k]} is {values[k]:g}" for k in operands if family.tape[k].op != Op.CONSTANT]
    return (
        f"{opening}: {'it' if texts[step] == texts[-1] else texts[step]} gives"
        f" {failure(op, values[left], values[right])} where {' and '.join(dict.fromkeys(where))}."
        f" {_remedy(op, values[left], values[right])}"
    )


def apply(op: Op, left: Floats | float, right: Floats | float) -> Floats:
    """Return the result of one operation, without warnings. One with a single operand ignores `right`."""
    with np.errstate(all="ignore"):
        return np.asarray(UNARY[op](left) if op in UNARY else BINARY[op](left, right))


def failure(op: Op, left: float, right: float) -> str:
    """Return why an operation on finite numbers has no finite result."""
    if (op == Op.DIVIDE and right == 0) or (op == Op.POWER and left == 0):
        return "a division by zero"
    if op == Op.LOG:
        return "the log of 0" if left == 0 else "the log of a negative number"
    if op == Op.SQRT:
        return "the square root of a negative number"
    if op == Op.POWER and left < 0 and right != math.floor(right):
        return "a fractional power of a negative number"
    return "an overflow"


def _remedy(op: Op, left: float, right: float) -> str:
    if failure(op, left, right) == "an overflow":
        return "Scale the values down."
    return "Add a constant that keeps it positive: every atom is 0 while a working agent is at its vertex."


def _steps(family: Family, atoms: Sequence[Floats], columns: Floats) -> list[Floats]:
    """Run the tape, and return the value of every step."""
    steps: list[Floats] = []
    for op, left, right in family.tape:
        if op == Op.ATOM:
            steps.append(np.asarray(atoms[left], dtype=np.float64))
        elif op == Op.CONSTANT:
            steps.append(columns[left])
        else:
            steps.append(apply(op, steps[left], steps[right]))
    return steps
