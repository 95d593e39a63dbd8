"""What the methods of evaluation share: their answer for one term, and terms as functions of ticks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Family, Instruction, Measure, Op, Slot
from ftrv_pipeline.objectives.intervals import Interval, step_ranges

MAX_TICKS = 20_000_000


class Spot(NamedTuple):
    """A configuration and its faults."""

    atoms: Sequence[float]
    """The value of each slot there, in ticks. Empty if no configuration is known."""
    places: Mapping[int, tuple[int, int]]
    """The state of each team that matters, and the ticks that it has spent there."""
    faulty: int = 0


class Score(NamedTuple):
    """The maximum or the average of a term. Unless `exact`, the value is an upper bound."""

    value: float
    spot: Callable[[], Spot]
    """Where the maximum is, or where a term that is averaged is not finite."""
    exact: bool = True


def nowhere() -> Spot:
    """Return the spot of a score that no configuration sets."""
    return Spot((), {})


def severity(score: Score) -> tuple[bool, float, bool]:
    """Return a key that ranks an undefined value above all others, and a value above an equal bound."""
    return (True, 0.0, True) if math.isnan(score.value) else (False, score.value, score.exact)


def ticks_below(count: int) -> Ints:
    """The numbers from 0 to `count` - 1, for a term that must be looked at tick by tick."""
    if count > MAX_TICKS:
        raise TooLargeError(
            f"The formula needs a look at each of {count:,} ticks, and the limit is {MAX_TICKS:,}."
            " Raise graph.tick."
        )
    return np.arange(count)


def each_tick(duration: Ints) -> tuple[Ints, Ints]:
    """Return the state of each configuration, and the ticks spent in it."""
    numbers = ticks_below(int(duration.sum()))
    states = np.repeat(np.arange(len(duration)), duration)
    return states, numbers - (np.cumsum(duration) - duration)[states]


def units(family: Family, tick: float) -> list[float]:
    """Return for each slot the factor from ticks to the map's unit."""
    factors = {Measure.ET: tick, Measure.VT: tick * tick, Measure.MISS: 1.0}
    return [factors[slot.measure] for slot in family.slots]


def values_at(family: Family, terms: Sequence[int] | Ints, atoms: Sequence[Floats], tick: float) -> Floats:
    """Return the values [row, ...] of `terms`, one for each row of the atoms, which are in ticks."""
    rows = replace(family, constants=family.constants[terms], labels=("",) * len(terms))
    scaled = [a if unit == 1 else a * unit for a, unit in zip(atoms, units(family, tick), strict=True)]
    return term_values(rows, scaled)


def term_range(family: Family, terms: Sequence[int], atoms: Sequence[Interval], tick: float) -> Interval:
    """Return bounds on terms whose atoms lie in intervals of ticks. A term that may be undefined has none."""
    scaled = [
        Interval(a.low * unit, a.high * unit) for a, unit in zip(atoms, units(family, tick), strict=True)
    ]
    steps = step_ranges(family.tape, scaled, family.constants[terms])
    doubt = np.zeros(len(atoms[0].low), np.bool_)
    for (op, left, _), step in zip(family.tape, steps, strict=True):
        doubt |= np.isneginf(step.low) & np.isposinf(step.high)
        if op in (Op.SQRT, Op.LOG):
            doubt |= steps[left].low < 0
    return Interval(np.where(doubt, -np.inf, steps[-1].low), np.where(doubt, np.inf, steps[-1].high))


def certain_atoms(family: Family, terms: Sequence[int], waits: Floats) -> list[Floats]:
    """Return each slot [term, ...], if the waits [term, ...] are certain."""
    deadlines = np.expand_dims(family.deadlines[terms].T, tuple(range(2, waits.ndim + 1)))
    return [
        certain(waits, slot.measure, deadline) for slot, deadline in zip(family.slots, deadlines, strict=True)
    ]


def certain(waits: Floats, measure: Measure, deadline: int | Ints) -> Floats:
    """Return an atom of a wait that is certain, and may be endless."""
    if measure == Measure.MISS:
        return np.asarray(waits > deadline, np.float64)
    return waits if measure == Measure.ET else np.where(waits < np.inf, 0.0, np.inf)


def decisive(values: Floats, average: bool) -> Ints:
    """Return the index of the maximum along the last axis, or for an average that of the first value not
    finite.
    """
    return np.asarray(np.argmax(~np.isfinite(values) if average else values, axis=-1))


def is_affine(family: Family) -> bool:
    """Return whether the terms are weighted sums of atoms, so that their average is their value at the
    averages.
    """
    varies: list[bool] = []
    for step in family.tape:
        operands = [varies[operand] for operand in step.operands]
        scaled = (step.op == Op.MULTIPLY and not all(operands)) or (step.op == Op.DIVIDE and not operands[1])
        if any(operands) and not scaled and step.op not in (Op.ADD, Op.SUBTRACT, Op.NEGATE):
            return False
        varies.append(step.op == Op.ATOM or any(operands))
    return True


def atom_family(slot: Slot, vertices: Ints, deadlines: Ints | None = None) -> Family:
    """Return the family whose terms are one atom each."""
    deadlines = np.zeros_like(vertices) if deadlines is None else deadlines
    tape, constants = (Instruction(Op.ATOM, 0),), np.zeros((len(vertices), 0))
    return Family(
        tape, (slot,), vertices[:, None], deadlines[:, None], constants, ("",) * len(vertices), True
    )
