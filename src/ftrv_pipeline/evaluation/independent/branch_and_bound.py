"""The maximum or the average of a term under independent teams, by branch and bound.

A configuration is one *row* of each independent subsystem (see `subsystems.py`), and a *box* is a set of rows
for each. A box is bounded from its highest and lowest survival curves, row by row. Rows that cannot hold the
maximum are dropped, small boxes are computed in full, and the rest are halved. If the budget of work runs
out, the open boxes leave an upper bound. Work is counted and never timed, so the outcome is the same on any
machine.
"""

import heapq
import math
from functools import partial, reduce
from itertools import combinations, count

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.evaluation.independent.atoms import Box, Factors, along
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table
from ftrv_pipeline.evaluation.scores import Score, Spot, decisive, nowhere, severity, term_range, values_at
from ftrv_pipeline.objectives.ground import Family, Measure

SLACK = 1e-9
"""A box is closed if it cannot beat the best value by more than this share."""
LEAF = 200
"""Once bounded, a box is computed in full if it has at most this many configurations per row."""
MAX_LEAF = 400_000
MATRIX_SPEED = 32
"""Bounding one row costs as much as computing this many configurations, which is a matrix product."""
STEP_WORK = 60_000
"""The interpreter's time for one subsystem of one box, in units of one number of a curve."""
MAX_PHASES = 1_000_000


class BranchAndBound:
    """The boxes of one case. `work` counts what has been spent on them."""

    def __init__(self, factors: Factors, family: Family, term: int, tick: float) -> None:
        self._factors, self._family, self._term, self._tick = factors, family, term, tick
        self._subsystems = factors.subsystems
        self._whole = [np.arange(len(subsystem.phases)) for subsystem in self._subsystems]
        self._links = [
            (first, second, divisor)
            for (first, one), (second, other) in combinations(enumerate(self._subsystems), 2)
            if (divisor := math.gcd(one.shared, other.shared)) > 1
        ]
        self.work = 0

    def maximum(self, floor: float, most_work: float) -> tuple[Score, float]:
        """Return the greatest value found, and a bound on the open boxes: minus infinity if none is left.

        Boxes that cannot beat `floor` count as closed.
        """
        best, serial = Score(-math.inf, nowhere), count()
        monotone = self._family.rises_with_wait and all(s.measure != Measure.VT for s in self._family.slots)
        heap = [(-math.inf, next(serial), self._whole)]
        while heap and best.value < math.inf and -heap[0][0] > _raised(max(floor, best.value)):
            if self.work > most_work:
                return best, -heap[0][0]
            box = self._consistent(heapq.heappop(heap)[2])
            if not all(map(len, box)):
                continue
            if _is_small(box, MATRIX_SPEED):
                best = max(best, self._greatest(box)[0], key=severity)
                continue
            _, highs = self._bounds(box)
            if min(high.max() for high in highs) > _raised(max(floor, best.value)):
                best = self._climb(best, box, highs, floor)
            kept = [high > _raised(max(floor, best.value)) for high in highs]
            smaller = [rows[keep] for rows, keep in zip(box, kept, strict=True)]
            if not all(map(len, smaller)):
                continue
            if _is_small(smaller, LEAF):
                best = max(best, self._greatest(smaller)[0], key=severity)
                continue
            highs = [high[keep] for high, keep in zip(highs, kept, strict=True)]
            ceiling = min(float(high.max()) for high in highs)
            if 4 * sum(map(len, smaller)) <= 3 * sum(map(len, box)):
                heapq.heappush(heap, (-ceiling, next(serial), smaller))
                continue
            at, halves = self._halves(smaller, highs, peel=monotone)
            for half in halves:
                part = _with(smaller, at, smaller[at][half])
                heapq.heappush(heap, (-min(ceiling, float(highs[at][half].max())), -next(serial), part))
        return best, -math.inf

    def average(self, most_work: float) -> Score | None:
        """The long-run average; None if the subsystems have too many joint phases."""
        shared = [subsystem.shared for subsystem in self._subsystems]
        if max(shared) > MAX_PHASES or longest_table(shared) > MAX_PHASES:
            return None
        shares = [subsystem.frequencies * subsystem.shared for subsystem in self._subsystems]
        total, serial, fresh = 0.0, count(), [self._whole]
        heap: list[tuple[float, int, float, list[list[Ints]]]] = []
        while True:
            for box in map(self._consistent, fresh):
                if not all(map(len, box)):
                    continue
                own = [share[rows] for share, rows in zip(shares, box, strict=True)]
                if math.prod(map(len, box)) <= MAX_LEAF:
                    atoms, values, together = self._leaf(box)
                    weights = reduce(np.multiply, (along(w, at, len(box)) for at, w in enumerate(own)))
                    with np.errstate(all="ignore"):
                        total += float(values[together] @ weights[together]) / math.lcm(*shared)
                    if not math.isfinite(total):
                        where = int(decisive(np.where(together, values, 0.0).ravel(), average=True))
                        return Score(total, partial(self._spot, box, atoms, where))
                    continue
                tables = [
                    np.asarray(np.bincount(subsystem.phases[rows], share, subsystem.shared), np.float64)
                    for subsystem, rows, share in zip(self._subsystems, box, own, strict=True)
                ]
                if (mass := float(contract(tables, np.multiply, np.mean))) > 0:
                    lows, highs = self._bounds(box)
                    pure = all(np.count_nonzero(table) == 1 for table in tables)
                    high = min(
                        float(np.average(h, weights=w) if pure else h.max())
                        for h, w in zip(highs, own, strict=True)
                    )
                    gap = high - max(float(low.min()) for low in lows) if high < math.inf else high
                    at, halves = self._halves(box, highs)
                    parts = [_with(box, at, box[at][half]) for half in halves]
                    heapq.heappush(heap, (-mass * gap, next(serial), mass * high, parts))
            if not heap or self.work > most_work:
                return Score(total + sum(entry[2] for entry in heap), nowhere, exact=not heap)
            fresh = heapq.heappop(heap)[3]

    def _consistent(self, box: Box) -> list[Ints]:
        """Drop the rows whose phase does not occur with any row of some other subsystem."""
        box = list(box)
        for first, second, divisor in self._links:
            for one, other in ((first, second), (second, first)):
                present = np.zeros(divisor, np.bool_)
                present[self._subsystems[other].phases[box[other]] % divisor] = True
                box[one] = box[one][present[self._subsystems[one].phases[box[one]] % divisor]]
        self.work += STEP_WORK * (1 + len(self._links)) // 8
        return box

    def _bounds(self, box: Box) -> tuple[list[Floats], list[Floats]]:
        """Return the least and the greatest value of the term, for each row of each subsystem."""
        self.work += sum(map(len, box)) * self._factors.width + STEP_WORK * len(box)
        ranges = self._factors.ranges(box)
        low, high = term_range(self._family, [self._term], ranges, self._tick)
        cuts = np.cumsum([len(rows) for rows in box[:-1]], dtype=np.int64)
        return np.split(low, cuts), np.split(high, cuts)

    def _climb(self, best: Score, box: Box, highs: list[Floats], floor: float) -> Score:
        """Try rows with high bounds whose phases agree. If they are the worst yet, improve each in turn."""
        chosen: list[Ints] = []
        for at, (rows, high) in enumerate(zip(box, highs, strict=True)):
            fits = np.ones(len(rows), np.bool_)
            for first, second, divisor in self._links:
                if second == at:
                    phase = self._subsystems[first].phases[chosen[first]]
                    fits &= (self._subsystems[at].phases[rows] - phase) % divisor == 0
            if not fits.any():
                return best
            chosen.append(rows[fits][[np.argmax(high[fits])]])
        found, _ = self._greatest(chosen)
        if len(box) > 2 and found.value > max(floor, best.value):
            for at, rows in enumerate(box):
                found, chosen = self._greatest(_with(chosen, at, rows))
        return max(best, found, key=severity)

    def _leaf(self, box: Box) -> tuple[list[Floats], Floats, Bools]:
        """Return the atoms and the term for all combinations of rows, and which of these occur."""
        shape = tuple(map(len, box))
        size, width = math.prod(shape), self._factors.width
        self.work += (size // MATRIX_SPEED + 4 * math.isqrt(size)) * width + 8 * size + STEP_WORK * len(box)
        atoms = [np.broadcast_to(atom, shape) for atom in self._factors.values(box)]
        values = values_at(self._family, [self._term], [atom.reshape(1, -1) for atom in atoms], self._tick)
        together = np.ones(shape, np.bool_)
        for first, second, divisor in self._links:
            one, other = (
                along(self._subsystems[at].phases[box[at]] % divisor, at, len(box)) for at in (first, second)
            )
            together &= one == other
        return atoms, values.reshape(shape), together

    def _greatest(self, box: Box) -> tuple[Score, list[Ints]]:
        """Return the maximum of a box, and the rows that have it."""
        atoms, values, together = self._leaf(box)
        if not together.any():
            return Score(-math.inf, nowhere), []
        occur = np.flatnonzero(together)
        where = int(occur[np.argmax(values.ravel()[occur])])
        spot, index = self._spot(box, atoms, where), np.unravel_index(where, values.shape)
        chosen = [rows[[at]] for rows, at in zip(box, index, strict=True)]
        return Score(float(values[index]), lambda: spot), chosen

    def _spot(self, box: Box, atoms: list[Floats], where: int) -> Spot:
        index = np.unravel_index(where, atoms[0].shape)
        places: dict[int, tuple[int, int]] = {}
        for subsystem, rows, at in zip(self._subsystems, box, index, strict=True):
            places |= subsystem.places(int(rows[at]))
        return Spot([float(atom[index]) for atom in atoms], places)

    def _halves(self, box: Box, highs: list[Floats], peel: bool = False) -> tuple[int, list[Ints]]:
        """Return a subsystem, and two parts of its rows: by phase while phases are mixed, and then by their
        bounds.

        Where higher curves mean a higher value, only the top rows matter, and it pays to `peel` them off.
        """
        for at, (subsystem, rows) in enumerate(zip(self._subsystems, box, strict=True)):
            if subsystem.shared > 1 and len(phases := np.unique(subsystem.phases[rows])) > 1:
                early = subsystem.phases[rows] < phases[len(phases) // 2]
                return at, [np.flatnonzero(early), np.flatnonzero(~early)]
        if peel:
            at = min((at for at, rows in enumerate(box) if len(rows) > 1), key=lambda at: highs[at].max())
            return at, np.split(np.argsort(highs[at], kind="stable"), [-1 - len(box[at]) // 16])
        with np.errstate(invalid="ignore"):
            spreads = [(np.nan_to_num(np.ptp(high)), len(high)) for high in highs]
        at = spreads.index(max(spreads))
        return at, np.array_split(np.argsort(highs[at], kind="stable"), 2)


def _is_small(box: Box, per_row: int) -> bool:
    return math.prod(map(len, box)) <= min(MAX_LEAF, per_row * sum(map(len, box)))


def _with(box: Box, subsystem: int, rows: Ints) -> list[Ints]:
    return [*box[:subsystem], rows, *box[subsystem + 1 :]]


def _raised(floor: float) -> float:
    return floor + SLACK * abs(floor) if math.isfinite(floor) else floor
