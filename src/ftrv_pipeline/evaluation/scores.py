"""What the methods of evaluation share: their answer for one term, and terms as functions of ticks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Family, Instruction, Measure, Op, Slot


class Spot(NamedTuple):
    """A configuration and its faults."""

    atoms: Sequence[float]
    """The value of each slot there, in ticks."""
    places: Mapping[int, tuple[int, int]]
    """For each team that matters, its state and the ticks spent in it."""
    faulty: int = 0


class Score(NamedTuple):
    """The maximum or the average of a term. Unless `exact`, the value is an upper bound."""

    value: float
    spot: Callable[[], Spot]
    """Where the maximum is, or where a term that is averaged is not finite."""
    exact: bool = True


def severity(score: Score) -> tuple[bool, float]:
    """A key that ranks an undefined value above all others."""
    return (True, 0.0) if math.isnan(score.value) else (False, score.value)


def units(family: Family, tick: float) -> list[float]:
    """For each slot, the factor from ticks to the map's unit."""
    factors = {Measure.ET: tick, Measure.VT: tick * tick, Measure.MISS: 1.0}
    return [factors[slot.measure] for slot in family.slots]


def values_at(family: Family, terms: Sequence[int] | Ints, atoms: Sequence[Floats], tick: float) -> Floats:
    """The values [row, ...] of `terms`, one for each row of the atoms, which are in ticks."""
    rows = replace(family, constants=family.constants[terms], labels=("",) * len(terms))
    scaled = [a if unit == 1 else a * unit for a, unit in zip(atoms, units(family, tick), strict=True)]
    return term_values(rows, scaled)


def decisive(values: Floats, average: bool) -> Ints:
    """Along the last axis, where the maximum is or, for an average, the first value that is not finite."""
    return np.asarray(np.argmax(~np.isfinite(values) if average else values, axis=-1))


def is_affine(family: Family) -> bool:
    """Whether the terms are weighted sums of atoms, so that their average is their value at the averages."""
    varies: list[bool] = []
    for step in family.tape:
        operands = [varies[operand] for operand in step.operands]
        scaled = (step.op == Op.MULTIPLY and not all(operands)) or (step.op == Op.DIVIDE and not operands[1])
        if any(operands) and not scaled and step.op not in (Op.ADD, Op.SUBTRACT, Op.NEGATE):
            return False
        varies.append(step.op == Op.ATOM or any(operands))
    return True


def atom_family(slot: Slot, vertices: Ints, deadlines: Ints | None = None) -> Family:
    """The family whose terms are one atom each."""
    deadlines = np.zeros_like(vertices) if deadlines is None else deadlines
    tape, constants = (Instruction(Op.ATOM, 0),), np.zeros((len(vertices), 0))
    return Family(
        tape, (slot,), vertices[:, None], deadlines[:, None], constants, ("",) * len(vertices), True
    )
