"""The *ceilings* of the atoms: how large each may be if a term is to stay at or below a given value.

For the term `2 * ET(v,0) + 1` and the value 7, the ceiling of the atom is 3. It is found by running the
term's tape backwards, as in the constraint propagation of interval arithmetic.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.objectives.ground import Family, Instruction, Measure, Op
from ftrv_pipeline.objectives.intervals import Interval, atom_ranges, step_ranges

_FAR = 1e6
"""A value at which a term that is not linear has left its linear floor."""

_Limit = tuple[int, int, Floats]
"""A step, a sign, and for each term a number that the sign times the step does not exceed."""


class Ceilings:
    """The ceilings of one family of terms.

    Each monotone step is undone with its other operand at its best.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        ranges = step_ranges(family.tape, atom_ranges(family.slots, len(family.labels)), family.constants)
        self._ranges = {1: ranges, -1: [Interval(-high, -low) for low, high in ranges]}

    @property
    def least(self) -> Floats:
        """For each term, a value that it never falls below. It may be minus infinity."""
        return self._ranges[1][-1].low

    def at(self, value: float) -> Floats:
        """Return the ceiling of each atom as `[term, slot]`. It is infinite where none is known.

        That also holds for an ET atom plus its `kappas` times the standard deviation of the same wait.
        """
        atoms = self._undone(value)
        return np.where(self.kappas > 0, self._linear(value), atoms) if self.kappas.any() else atoms

    @cached_property
    def kappas(self) -> Floats:
        """For each ET atom of a linear term, the weight of the deviation of the same wait, relative to its
        own.
        """
        slots, vertices = self._family.slots, self._family.vertices
        kappas = np.zeros(vertices.shape)
        for (mean, one), (spread, other) in product(enumerate(slots), repeat=2):
            if (one.measure, other.measure, one.faults) == (Measure.ET, Measure.VT, other.faults):
                slopes = self.linear_floor[1]
                paired = (vertices[:, mean] == vertices[:, spread]) & (slopes[:, mean] > 0)
                kappas[paired, mean] += slopes[paired, spread] / slopes[paired, mean]
        if kappas.any():
            # Where the rest of the term is not linear in ET, that may say more than the deviation does.
            kappas *= np.isclose(self._linear(_FAR), self._undone(_FAR))
        return np.nan_to_num(kappas, posinf=0)

    def _linear(self, value: float) -> Floats:
        offsets, slopes = self.linear_floor
        with np.errstate(all="ignore"):
            return (value - offsets[:, None]) / slopes

    def _undone(self, value: float) -> Floats:
        tape = self._family.tape
        atoms = np.full(self._family.vertices.shape, np.inf)
        limits: list[dict[int, Floats]] = [{} for _ in tape]
        limits[-1][1] = np.full(len(atoms), value)
        with np.errstate(all="ignore"):
            for instruction, known in zip(reversed(tape), reversed(limits), strict=True):
                if instruction.op == Op.ATOM:
                    atoms[:, instruction.left] = known.get(1, np.inf)
                elif instruction.op != Op.CONSTANT:
                    for limit in known.items():
                        for step, sign, top in self._undo(instruction, *limit):
                            limits[step][sign] = np.fmin(limits[step].get(sign, np.inf), top)
        return atoms

    @cached_property
    def linear_floor(self) -> tuple[Floats, Floats]:
        """A linear function that lies below each term: its offset, and a slope of 0 or more for each slot.

        The slope of a VT atom is that of its square root.
        """
        flat: Floats = np.zeros(self._family.vertices.shape)
        floors: list[tuple[Floats, Floats]] = []
        for (op, left, right), (low, _) in zip(self._family.tape, self._ranges[1], strict=True):
            offset, slopes = low, flat
            if (slot := self._linear_atom(op, left, right)) is not None:
                slopes = flat + (np.arange(len(self._family.slots)) == slot)
            elif op == Op.ADD:
                offset, slopes = floors[left][0] + floors[right][0], floors[left][1] + floors[right][1]
            elif op == Op.SUBTRACT:
                offset, slopes = floors[left][0] + self._ranges[-1][right].low, floors[left][1]
            elif op in (Op.MULTIPLY, Op.DIVIDE):
                scaled, factor = (right, left) if op == Op.MULTIPLY else (left, right)
                if self._family.tape[factor].op == Op.CONSTANT:
                    with np.errstate(all="ignore"):
                        scale = self._ranges[1][factor].low ** (1 if op == Op.MULTIPLY else -1)
                        offset = np.where(scale > 0, scale * floors[scaled][0], low)
                        slopes = np.maximum(scale, 0)[:, None] * floors[scaled][1]
            floors.append((offset, slopes))
        return floors[-1]

    def _linear_atom(self, op: Op, left: int, right: int) -> int | None:
        """Return the slot, if the step is an ET or MISS atom, or the square root of a VT atom."""
        root = op == Op.SQRT or (op == Op.POWER and bool((np.array(self._ranges[1][right]) == 0.5).all()))
        if root:
            op, left, _ = self._family.tape[left]
        return left if op == Op.ATOM and root == (self._family.slots[left].measure == Measure.VT) else None

    def _undo(self, instruction: Instruction, sign: int, top: Floats) -> Iterator[_Limit]:
        """Yield limits on the operands, given that `sign` times the result is at most `top`.

        NaN is no limit.
        """
        op, left, right = instruction
        if op == Op.NEGATE:
            yield left, -sign, top
        elif op in (Op.ADD, Op.SUBTRACT):
            other = sign if op == Op.ADD else -sign
            yield left, sign, top - self._ranges[other][right].low
            yield right, other, top - self._ranges[sign][left].low
        elif op == Op.MULTIPLY:
            yield from self._unscale(left, right, sign, top, np.divide)
            yield from self._unscale(right, left, sign, top, np.divide)
        elif op == Op.DIVIDE:
            yield from self._unscale(left, right, sign, top, np.multiply)
            falling = (self._ranges[1][right].low > 0) & (top < 0)
            yield right, 1, np.where(falling, self._ranges[sign][left].low / top, np.inf)
        elif op == Op.POWER:
            yield from self._unraise(left, right, sign, np.maximum(sign * top, 0))
        elif op == Op.LOG:
            yield left, sign, sign * np.exp(sign * top)
        else:
            yield left, sign, sign * (np.square if op == Op.SQRT else np.log)(np.maximum(sign * top, 0))

    def _unscale(self, step: int, factor: int, sign: int, top: Floats, undo: np.ufunc) -> Iterator[_Limit]:
        if self._family.tape[step].op != Op.CONSTANT:
            for side in (1, -1):
                low, high = self._ranges[side][factor]
                if (apart := low > 0).any():
                    yield (
                        step,
                        sign * side,
                        np.where(apart, np.maximum(undo(top, low), undo(top, high)), np.inf),
                    )

    def _unraise(self, base: int, exponent: int, sign: int, result: Floats) -> Iterator[_Limit]:
        x, y = self._ranges[1][base], self._ranges[1][exponent]
        for side in (1, -1):
            if (fixed := (y.low == y.high) & (side * y.low > 0) & (x.low >= 0)).any():
                yield base, sign * side, np.where(fixed, sign * side * result ** (1 / y.low), np.inf)
            if (fixed := (x.low == x.high) & (x.low > 0) & (side * np.log(x.low) > 0)).any():
                yield (
                    exponent,
                    sign * side,
                    np.where(fixed, sign * side * np.log(result) / np.log(x.low), np.inf),
                )
