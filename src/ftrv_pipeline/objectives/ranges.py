"""Proves facts about terms from the ranges of their atoms, by interval arithmetic.

It bounds the value of every step of a tape, and finds out from the signs of the derivatives whether a term
can fall when a wait grows. All terms of a family are treated at once. Where a step may be undefined, its
range is the whole real line. (The word *interval* is kept for the time allowed between two visits.)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.objectives.arithmetic import apply
from ftrv_pipeline.objectives.ground import Instruction, Measure, Op, Slot


class Range(NamedTuple):
    """For each term, the least and the greatest value that a step can have."""

    low: Floats
    high: Floats


class _Trend(NamedTuple):
    """For each term, whether a step may rise, and whether it may fall, when an ET or MISS atom grows."""

    up: Bools
    down: Bools

    def times(self, factor: Range) -> "_Trend":
        """Return the trend after multiplying by something that lies in `factor`."""
        positive, negative = factor.high > 0, factor.low < 0
        return _Trend(self.up & positive | self.down & negative, self.down & positive | self.up & negative)

    def plus(self, other: "_Trend") -> "_Trend":
        return _Trend(self.up | other.up, self.down | other.down)

    def flipped(self) -> "_Trend":
        return _Trend(self.down, self.up)

    def unknown_where(self, doubt: Bools) -> "_Trend":
        lost = doubt & (self.up | self.down)
        return _Trend(self.up | lost, self.down | lost)


def atom_ranges(slots: Sequence[Slot], terms: int) -> list[Range]:
    """Return the values that each slot can have under any strategy."""
    return [
        Range(np.zeros(terms), np.full(terms, 1.0 if slot.measure == Measure.MISS else np.inf))
        for slot in slots
    ]


def step_ranges(tape: Sequence[Instruction], atoms: Sequence[Range], constants: Floats) -> list[Range]:
    """Return a range for each step that holds its value whenever the slots lie in `atoms`."""
    steps: list[Range] = []
    for op, left, right in tape:
        if op == Op.ATOM:
            steps.append(atoms[left])
        elif op == Op.CONSTANT:
            steps.append(Range(constants[:, left], constants[:, left]))
        else:
            low, high = _range(op, steps[left], steps[right])
            steps.append(Range(np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)))
    return steps


def rises_with_wait(tape: Sequence[Instruction], slots: Sequence[Slot], constants: Floats) -> bool:
    """Return whether it is proved that no term falls when an ET or MISS atom grows and the VT atoms stay."""
    ranges = step_ranges(tape, atom_ranges(slots, len(constants)), constants)
    never = np.zeros(len(constants), dtype=np.bool_)
    trends: list[_Trend] = []
    for op, left, right in tape:
        if op in (Op.ATOM, Op.CONSTANT):
            grows = op == Op.ATOM and slots[left].measure != Measure.VT
            trends.append(_Trend(never | grows, never))
        else:
            trends.append(_trend(op, ranges[left], ranges[right], trends[left], trends[right]))
    return not trends[-1].down.any()


def _trend(op: Op, x: Range, y: Range, dx: _Trend, dy: _Trend) -> _Trend:
    """Return the signs of the derivative, by the usual rules."""
    if op == Op.ADD:
        return dx.plus(dy)
    if op == Op.SUBTRACT:
        return dx.plus(dy.flipped())
    if op == Op.MULTIPLY:
        return dx.times(y).plus(dy.times(x))
    if op == Op.DIVIDE:
        return dx.times(y).plus(dy.times(x).flipped()).unknown_where(_holds_zero(y))
    if op == Op.POWER:
        odd = _is_whole(y) & (y.low > 0) & (apply(Op.POWER, -1.0, y.low) < 0)
        doubt = ((x.low < 0) & ~odd) | (_holds_zero(x) & (y.low <= 0))
        return dx.times(y).plus(dy.times(Range(x.low - 1, x.high - 1))).unknown_where(doubt)
    if op == Op.NEGATE:
        return dx.flipped()
    return dx if op == Op.EXP else dx.unknown_where(x.low < 0)


def _range(op: Op, x: Range, y: Range) -> Range:
    """Return the range of an operation's result, given those of its operands."""
    if op == Op.ADD:
        return Range(apply(op, x.low, y.low), apply(op, x.high, y.high))
    if op == Op.SUBTRACT:
        return Range(apply(op, x.low, y.high), apply(op, x.high, y.low))
    if op == Op.NEGATE:
        return Range(-x.high, -x.low)
    if op in (Op.SQRT, Op.LOG, Op.EXP):
        return Range(apply(op, x.low, 0.0), apply(op, x.high, 0.0))
    corners = np.array([apply(op, a, b) for a in x for b in y])
    doubt = np.zeros(corners.shape[1:], dtype=np.bool_)
    if op == Op.POWER:
        doubt = ((x.low < 0) & ~_is_whole(y)) | (_holds_zero(x) & (y.low < 0))
        corners = np.array([*corners, np.where((x.low < 0) & (x.high > 0) & (y.low > 0), 0.0, corners[0])])
    else:
        # The corners 0 * inf and inf / inf stand for values between 0 and those of the corners next to them.
        corners[np.isnan(corners)] = 0.0
        if op == Op.DIVIDE:
            doubt = _holds_zero(y)
    return Range(np.where(doubt, -np.inf, corners.min(0)), np.where(doubt, np.inf, corners.max(0)))


def _holds_zero(x: Range) -> Bools:
    return (x.low <= 0) & (x.high >= 0)


def _is_whole(x: Range) -> Bools:
    return np.asarray((x.low == x.high) & (x.low == np.floor(x.low)))
