"""Defines the answer that every method of evaluation gives for a term, and helpers that they share.

The answer is a `Score`. The methods work in ticks, while a formula is in the map's unit of time, so the
helpers here convert the atoms before they evaluate a term.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Family, Instruction, Measure, Op, Slot
from ftrv_pipeline.objectives.ranges import Range, step_ranges

MAX_TICKS = 20_000_000
"""At most so many ticks are listed one by one, which takes 160 MB for each array."""


class Scenario(NamedTuple):
    """A configuration and a set of faulty agents, which has bit i for agent i."""

    atoms: Sequence[float]
    """The value of each slot there, in ticks. Empty if no configuration is known."""
    team_states: Mapping[int, tuple[int, int]]
    """For each team that matters, by number, its state and the ticks that it has spent there."""
    faulty: int = 0


class Score(NamedTuple):
    """The maximum or the average of a term. Unless `exact`, the value is an upper bound."""

    value: float
    scenario: Callable[[], Scenario]
    """This finds, on demand, the scenario of the maximum, or one in which an averaged term is not finite."""
    exact: bool = True


def no_scenario() -> Scenario:
    """Return the empty scenario, for a score that belongs to no one configuration."""
    return Scenario((), {})


def rank_key(score: Score) -> tuple[bool, float, bool]:
    """Return a sort key that puts an undefined value highest, and an exact value above an equal bound."""
    return (True, 0.0, True) if math.isnan(score.value) else (False, score.value, score.exact)


def ticks_below(count: int) -> Ints:
    """Return the numbers from 0 to `count` - 1, or refuse if they are too many."""
    if count > MAX_TICKS:
        raise TooLargeError(
            f"The formula needs a look at each of {count:,} ticks, and the limit is {MAX_TICKS:,}."
            " Raise graph.tick."
        )
    return np.arange(count)


def each_tick(duration: Ints) -> tuple[Ints, Ints]:
    """Expand states of the given durations into ticks: return each tick's state and its offset in it."""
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


def term_range(family: Family, terms: Sequence[int], atoms: Sequence[Range], tick: float) -> Range:
    """Bound terms whose atoms lie in given ranges of ticks. A term that may be undefined is unbounded."""
    scaled = [Range(a.low * unit, a.high * unit) for a, unit in zip(atoms, units(family, tick), strict=True)]
    steps = step_ranges(family.tape, scaled, family.constants[terms])
    doubt = np.zeros(len(atoms[0].low), np.bool_)
    for (op, left, _), step in zip(family.tape, steps, strict=True):
        doubt |= np.isneginf(step.low) & np.isposinf(step.high)
        if op in (Op.SQRT, Op.LOG):
            doubt |= steps[left].low < 0
    return Range(np.where(doubt, -np.inf, steps[-1].low), np.where(doubt, np.inf, steps[-1].high))


def certain_atoms(family: Family, terms: Sequence[int], waits: Floats) -> list[Floats]:
    """Return the value of each slot, as `[term, ...]`, for waits `[term, ...]` that are not random."""
    deadlines = np.expand_dims(family.deadlines[terms].T, tuple(range(2, waits.ndim + 1)))
    return [
        certain_atom(waits, slot.measure, deadline)
        for slot, deadline in zip(family.slots, deadlines, strict=True)
    ]


def certain_atom(waits: Floats, measure: Measure, deadline: int | Ints) -> Floats:
    """Return ET, VT or MISS of waits that are not random, and may be infinite."""
    if measure == Measure.MISS:
        return np.asarray(waits > deadline, np.float64)
    return waits if measure == Measure.ET else np.where(waits < np.inf, 0.0, np.inf)


def deciding_index(values: Floats, average: bool) -> Ints:
    """Return the index along the last axis of the maximum or, for an average, of a value not finite."""
    return np.asarray(np.argmax(~np.isfinite(values) if average else values, axis=-1))


def is_affine(family: Family) -> bool:
    """Return whether the terms are weighted sums of atoms, whose average needs only the atoms' averages."""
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
