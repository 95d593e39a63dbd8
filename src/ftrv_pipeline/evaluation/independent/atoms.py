"""Computes ET, VT and MISS under independent teams, from the teams' survival curves.

Each subsystem has a table of *survival curves*, with one *row* for each of its configurations. A curve gives
the chance that the subsystem has not ended the wait within t ticks, for t below some *horizon*. Given a row
of each subsystem, P(T > t) is the product S(t) of their curves. Then ET is the sum of S(t), E[T^2] is the sum
of (2t + 1) S(t), and MISS is S(deadline).

A *box* is a set of rows for each subsystem, and stands for all their combinations. Branch and bound asks two
things of a box. `values` gives the atoms of every combination. `ranges` is cheaper: for each single row, it
bounds the atoms over all combinations that include that row.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.evaluation.faults import FaultCase, Wait
from ftrv_pipeline.evaluation.independent.subsystems import RouteSubsystem, Subsystem, horizon_for
from ftrv_pipeline.evaluation.scores import certain_atom
from ftrv_pipeline.objectives.ground import Family, Measure
from ftrv_pipeline.objectives.ranges import Range

Box = Sequence[Ints]
Atom = tuple[Measure, int]
"""An atom is given here by its measure and its deadline in ticks."""

CACHED_CELLS = 120_000
"""Curves are worked on in blocks of this size, which stay in the processor's cache."""
SHORTEST_SPAN = 128
"""A block covers at least so many ticks, since a matrix product over fewer is inefficient."""
NOISE = 1e-14
"""A variance below this share of E[T^2] is rounding error."""


class EndlessWait:
    """A wait for a vertex that no working agent visits."""

    horizon = 0

    def values(self, box: Box, atoms: Sequence[Atom]) -> list[Floats]:
        """Return each atom with an axis for each subsystem, of length 1 where the subsystem is irrelevant."""
        return [np.full((1,) * len(box), 1.0 if kind == Measure.MISS else np.inf) for kind, _ in atoms]

    def ranges(self, box: Box, atoms: Sequence[Atom]) -> list[Range]:
        """Return the range of each atom, with an entry for each row of each subsystem in turn."""
        rows = (np.full(sum(map(len, box)), value.item()) for value in self.values(box, atoms))
        return [Range(row, row) for row in rows]


class CertainWait:
    """A wait that only fixed routes end, so that it is not random. It has the methods of `EndlessWait`."""

    horizon = 4
    """It has no curves, but in the count of work a row costs about as much as a curve of this length."""

    def __init__(self, subsystems: Sequence[Subsystem], wait: Wait) -> None:
        self._waits = {
            at: subsystem.waits(wait)
            for at, subsystem in enumerate(subsystems)
            if isinstance(subsystem, RouteSubsystem) and subsystem.agents & wait.agents
        }

    def values(self, box: Box, atoms: Sequence[Atom]) -> list[Floats]:
        first = reduce(np.minimum, (along(waits[box[at]], at, len(box)) for at, waits in self._waits.items()))
        return [certain_atom(first, *atom) for atom in atoms]

    def ranges(self, box: Box, atoms: Sequence[Atom]) -> list[Range]:
        own = {at: waits[box[at]] for at, waits in self._waits.items()}
        low, high = [], []
        for at, rows in enumerate(box):
            waits = own.get(at, np.full(len(rows), np.inf))
            others = [own[other] for other in own if other != at]
            low.append(np.minimum(waits, min(map(np.min, others), default=np.inf)))
            high.append(np.minimum(waits, min(map(np.max, others), default=np.inf)))
        return [Range(*(certain_atom(np.concatenate(side), *atom) for side in (low, high))) for atom in atoms]


class RandomWait:
    """A wait that a randomised team may end. It has the methods of `EndlessWait`."""

    def __init__(self, subsystems: Sequence[Subsystem], wait: Wait, horizon: int) -> None:
        self._subsystems = {
            at: subsystem for at, subsystem in enumerate(subsystems) if subsystem.agents & wait.agents
        }
        self._wait, self.horizon = wait, horizon
        self._square_weights = 2.0 * np.arange(horizon) + 1

    def values(self, box: Box, atoms: Sequence[Atom]) -> list[Floats]:
        tables = [
            subsystem.curves(self._wait, box[at], self.horizon) for at, subsystem in self._subsystems.items()
        ]
        # Split the subsystems into two balanced halves, so that the sums over t are one matrix product.
        cut = min(
            range(len(tables) + 1), key=lambda at: _combinations(tables[:at]) + _combinations(tables[at:])
        )
        sides = tables[:cut], tables[cut:]
        variance = any(measure == Measure.VT for measure, _ in atoms)
        mean, square = np.zeros((2, *map(_combinations, sides)))
        step = max(SHORTEST_SPAN, CACHED_CELLS // max(mean.shape))
        for first in range(0, self.horizon, step):
            left, right = (_product_curves(side, first, min(first + step, self.horizon)) for side in sides)
            mean += left @ right.T
            if variance:
                square += (left * self._square_weights[first : first + step]) @ right.T
        found = []
        for measure, deadline in atoms:
            if measure == Measure.VT:
                found.append(np.where(square - mean**2 > NOISE * square, square - mean**2, 0.0))
            elif measure == Measure.MISS:
                last = min(deadline, self.horizon - 1)
                found.append(np.minimum(_product_curves(tables, last, last + 1), 1.0))
            else:
                found.append(mean)
        shape = [len(rows) if at in self._subsystems else 1 for at, rows in enumerate(box)]
        return [atom.reshape(shape) for atom in found]

    def ranges(self, box: Box, atoms: Sequence[Atom]) -> list[Range]:
        # Find the lowest and highest curve of each subsystem. Their products over the subsystems before and
        # after one bound what all others contribute.
        envelopes = np.ones((len(box), 2, self.horizon))
        for at in self._subsystems:
            envelopes[at, 0], envelopes[at, 1] = np.inf, 0.0
            for own in self._blocks(at, box[at]):
                np.minimum(envelopes[at, 0], own.min(axis=0), out=envelopes[at, 0])
                np.maximum(envelopes[at, 1], own.max(axis=0), out=envelopes[at, 1])
        ones = np.ones_like(envelopes[0])
        before = list(accumulate(envelopes, np.multiply, initial=ones))
        after = list(accumulate(envelopes[::-1], np.multiply, initial=ones))[::-1]
        least, most = before[-1].sum(axis=1)
        centres = np.linspace(least, most, 3)[:, None]
        found = []
        for at, rows in enumerate(box):
            others = before[at] * after[at + 1]
            weights = others
            if any(measure == Measure.VT for measure, _ in atoms):
                slopes = self._square_weights - 2 * centres
                lowest, highest = np.where(slopes > 0, others[:, None], others[::-1, None]) * slopes
                weights = np.concatenate([others, lowest, highest])
            blocks = self._blocks(at, rows) if at in self._subsystems else [ones[:1]]
            ranges = [self._ranges(own, others, weights @ own.T, centres, atoms) for own in blocks]
            found.append(np.broadcast_to(np.concatenate(ranges, axis=2), (len(atoms), 2, len(rows))))
        return [Range(*atom) for atom in np.concatenate(found, axis=2)]

    def _ranges(
        self, own: Floats, others: Floats, sums: Floats, centres: Floats, atoms: Sequence[Atom]
    ) -> Floats:
        """Return the ranges of the atoms for a block of rows, as `[atom, low or high, row]`.

        `sums` has the two bounds on ET, and then the lower and the upper sums that bound VT at each centre.
        """
        mean, ranges = sums[:2], []
        for measure, deadline in atoms:
            if measure == Measure.VT:
                # For any centre c, VT = c^2 + sum (2t + 1 - 2c) S(t) - (ET - c)^2.
                low, high = centres**2 + sums[2:].reshape(2, len(centres), -1)
                below, above = mean[0] - centres, centres - mean[1]
                low -= np.minimum(below, above) ** 2
                high -= np.maximum(np.maximum(below, above), 0) ** 2
                ranges.append(np.maximum([low.max(axis=0), high.min(axis=0)], 0))
            elif measure == Measure.MISS:
                ranges.append(np.outer(self._miss(others, deadline), self._miss(own, deadline)))
            else:
                ranges.append(mean)
        return np.array(ranges)

    def _blocks(self, at: int, rows: Ints) -> Iterator[Floats]:
        """Yield the curves of some rows of one subsystem, in blocks that fit the processor's cache."""
        step = max(1, CACHED_CELLS // self.horizon)
        for first in range(0, len(rows), step):
            yield self._subsystems[at].curves(self._wait, rows[first : first + step], self.horizon)

    def _miss(self, curves: Floats, deadline: int) -> Floats:
        return np.minimum(curves[:, min(deadline, self.horizon - 1)], 1.0)


class CaseAtoms:
    """The atoms of one case, which is a term with its faulty agents chosen.

    `fits` is False if some curve is too long for memory. The methods must not be called then.
    """

    def __init__(self, subsystems: Sequence[Subsystem], family: Family, case: FaultCase) -> None:
        self.subsystems, self.fits = subsystems, True
        self._atoms = [
            (slot.measure, deadline)
            for slot, deadline in zip(family.slots, family.deadlines[case.term].tolist(), strict=True)
        ]
        self._groups: list[tuple[EndlessWait | CertainWait | RandomWait, list[int]]] = []
        for wait in dict.fromkeys(case.waits):
            slots = [at for at, own in enumerate(case.waits) if own == wait]
            concerned = [subsystem for subsystem in subsystems if subsystem.agents & wait.agents]
            if not concerned:
                self._groups.append((EndlessWait(), slots))
            elif all(isinstance(subsystem, RouteSubsystem) for subsystem in concerned):
                self._groups.append((CertainWait(subsystems, wait), slots))
            elif horizon := needed_horizon(concerned, wait, [self._atoms[at] for at in slots]):
                self._groups.append((RandomWait(subsystems, wait, horizon), slots))
            else:
                self.fits = False
        self.width = sum(source.horizon for source, _ in self._groups)
        """The multiply-adds for one row."""

    def values(self, box: Box) -> list[Floats]:
        """Return each slot, in ticks, with an axis for each subsystem."""
        found: dict[int, Floats] = {}
        for source, slots in self._groups:
            found.update(zip(slots, source.values(box, [self._atoms[at] for at in slots]), strict=True))
        return [found[at] for at in sorted(found)]

    def ranges(self, box: Box) -> list[Range]:
        """Return the range of each slot, with an entry for each row of each subsystem in turn."""
        found: dict[int, Range] = {}
        for source, slots in self._groups:
            found.update(zip(slots, source.ranges(box, [self._atoms[at] for at in slots]), strict=True))
        return [found[at] for at in sorted(found)]


def needed_horizon(subsystems: Sequence[Subsystem], wait: Wait, atoms: Sequence[Atom]) -> int | None:
    """Return the length of the curves for some atoms of one wait; None if they do not fit."""
    reach = 1 + max(deadline for _, deadline in atoms)
    fits = reach <= min(subsystem.longest_horizon() for subsystem in subsystems)
    if fits and all(measure == Measure.MISS for measure, _ in atoms):
        return reach
    horizon = horizon_for(subsystems, wait)
    return max(horizon, reach) if horizon and fits else horizon


def along(values: Floats | Ints, axis: int, axes: int) -> Floats:
    """Reshape a vector so that it lies along one of several axes, for broadcasting."""
    return np.asarray(values, np.float64).reshape([-1 if at == axis else 1 for at in range(axes)])


def _product_curves(tables: Sequence[Floats], first: int, end: int) -> Floats:
    """Return the product curve of each combination of rows, from one tick to another."""
    spans = [factor[:, first:end] for factor in tables] or [np.ones((1, end - first))]
    return reduce(lambda left, right: (left[:, None] * right).reshape(-1, end - first), spans)


def _combinations(tables: Sequence[Floats]) -> int:
    return math.prod(map(len, tables))
