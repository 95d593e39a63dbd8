"""Finds the *ceilings* of atoms: how large each may be if a term is to stay at or below a given value.

For the term `2 * ET(v,0) + 1` and the value 7, the ceiling of the atom is 3. It is found by running the
term's tape backwards and inverting each step, with the other operand at its most favourable value. This is
the backward pass of interval constraint propagation (HC4). The lower bounds start from these ceilings.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.objectives.ground import Family, Instruction, Measure, Op
from ftrv_pipeline.objectives.ranges import Range, atom_ranges, step_ranges

_FAR = 1e6
"""This value is so large that a nonlinear term differs clearly from the linear function below it."""

_Limit = tuple[int, int, Floats]
"""A step, a sign, and for each term a number that the sign times the step does not exceed."""


class Ceilings:
    """The ceilings of the atoms in one family of terms."""

    def __init__(self, family: Family) -> None:
        self._family = family
        ranges = step_ranges(family.tape, atom_ranges(family.slots, len(family.labels)), family.constants)
        # These are the ranges of each step's value, under the key 1, and of its negative, under -1.
        self._ranges = {1: ranges, -1: [Range(-high, -low) for low, high in ranges]}

    @property
    def least(self) -> Floats:
        """For each term, a value that it never falls below. It may be minus infinity."""
        return self._ranges[1][-1].low

    def at(self, value: float) -> Floats:
        """Return the ceiling of each atom as `[term, slot]`. It is infinite where none is known.

        Where `kappas` is positive, the ceiling holds for ET plus kappa times the deviation of the same wait.
        """
        atoms = self._propagated(value)
        return np.where(self.kappas > 0, self._linear(value), atoms) if self.kappas.any() else atoms

    @cached_property
    def kappas(self) -> Floats:
        """The factor kappa of each ET atom that occurs linearly as `ET + kappa * sqrt(VT)`, and else 0."""
        slots, vertices = self._family.slots, self._family.vertices
        kappas = np.zeros(vertices.shape)
        for (mean, one), (spread, other) in product(enumerate(slots), repeat=2):
            if (one.measure, other.measure, one.faults) == (Measure.ET, Measure.VT, other.faults):
                slopes = self.linear_floor[1]
                paired = (vertices[:, mean] == vertices[:, spread]) & (slopes[:, mean] > 0)
                kappas[paired, mean] += slopes[paired, spread] / slopes[paired, mean]
        if kappas.any():
            # If the term is not linear in ET, propagation may give a lower ceiling, so the deviation is
            # ignored.
            kappas *= np.isclose(self._linear(_FAR), self._propagated(_FAR))
        return np.nan_to_num(kappas, posinf=0)

    def _linear(self, value: float) -> Floats:
        """Return the ceilings that follow from the linear function below each term."""
        offsets, slopes = self.linear_floor
        with np.errstate(all="ignore"):
            return (value - offsets[:, None]) / slopes

    def _propagated(self, value: float) -> Floats:
        """Return the ceilings that follow from running the tape backwards."""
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
                        for step, sign, limit_value in self._operand_limits(instruction, *limit):
                            limits[step][sign] = np.fmin(limits[step].get(sign, np.inf), limit_value)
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

    def _operand_limits(self, instruction: Instruction, sign: int, limit_value: Floats) -> Iterator[_Limit]:
        """Yield limits on the operands, given that `sign` times the result is at most `limit_value`.

        NaN is no limit.
        """
        op, left, right = instruction
        if op == Op.NEGATE:
            yield left, -sign, limit_value
        elif op in (Op.ADD, Op.SUBTRACT):
            other = sign if op == Op.ADD else -sign
            yield left, sign, limit_value - self._ranges[other][right].low
            yield right, other, limit_value - self._ranges[sign][left].low
        elif op == Op.MULTIPLY:
            yield from self._factor_limits(left, right, sign, limit_value, np.divide)
            yield from self._factor_limits(right, left, sign, limit_value, np.divide)
        elif op == Op.DIVIDE:
            yield from self._factor_limits(left, right, sign, limit_value, np.multiply)
            falling = (self._ranges[1][right].low > 0) & (limit_value < 0)
            yield right, 1, np.where(falling, self._ranges[sign][left].low / limit_value, np.inf)
        elif op == Op.POWER:
            yield from self._power_limits(left, right, sign, np.maximum(sign * limit_value, 0))
        elif op == Op.LOG:
            yield left, sign, sign * np.exp(sign * limit_value)
        else:
            yield (
                left,
                sign,
                sign * (np.square if op == Op.SQRT else np.log)(np.maximum(sign * limit_value, 0)),
            )

    def _factor_limits(
        self, step: int, factor: int, sign: int, limit_value: Floats, undo: np.ufunc
    ) -> Iterator[_Limit]:
        """Yield limits on one operand of a product or quotient, where the other has a known sign."""
        if self._family.tape[step].op != Op.CONSTANT:
            for side in (1, -1):
                low, high = self._ranges[side][factor]
                if (apart := low > 0).any():
                    yield (
                        step,
                        sign * side,
                        np.where(apart, np.maximum(undo(limit_value, low), undo(limit_value, high)), np.inf),
                    )

    def _power_limits(self, base: int, exponent: int, sign: int, result: Floats) -> Iterator[_Limit]:
        """Yield limits on the base of a power with a constant exponent, or the other way round."""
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
