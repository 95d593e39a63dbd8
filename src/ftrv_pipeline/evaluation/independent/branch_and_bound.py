"""Finds the maximum or the average of a term under independent teams, by branch and bound.

Each subsystem has a table of survival curves, with one *row* for each of its configurations. A configuration
of the fleet is one row of each subsystem, and a *box* is a set of rows for each, which stands for all their
combinations. Not every combination occurs: a row has a *phase*, its time modulo the subsystem's `shared`
period, and the phases of any two rows must agree modulo the greatest common divisor of those periods.

The search is best-first. For each row of a box, the term is bounded over all combinations with that row. Rows
that cannot hold the maximum are dropped, small boxes are computed in full, and the rest are split in two. If
the budget runs out, the open boxes give an upper bound. Work is counted and never timed, so the outcome is
the same on any machine.
"""

import heapq
import math
from functools import partial, reduce
from itertools import combinations, count

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.evaluation.independent.atoms import Box, CaseAtoms, along
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table
from ftrv_pipeline.evaluation.scores import (
    Scenario,
    Score,
    deciding_index,
    no_scenario,
    rank_key,
    term_range,
    values_at,
)
from ftrv_pipeline.objectives.ground import Family, Measure

SLACK = 1e-9
"""A box is closed unless it can beat the best value by this share, so that rounding errors keep none open."""
LEAF = 200
"""Once bounded, a box with at most so many combinations per row is cheaper to compute than to split."""
MAX_LEAF = 400_000
"""No box with more combinations than this is computed in full, which bounds the memory."""
MATRIX_SPEED = 32
"""Bounding one row costs as much as computing this many configurations, which is a matrix product."""
STEP_WORK = 60_000
"""The interpreter's time for one subsystem of one box, in units of one number of a curve."""
MAX_PHASES = 1_000_000
"""An average needs a table with an entry for each joint phase, and gives up beyond so many entries."""


class BranchAndBound:
    """The search for one term with its faulty agents chosen. `work` counts what has been spent on it."""

    def __init__(self, case_atoms: CaseAtoms, family: Family, term: int, tick: float) -> None:
        self._factors, self._family, self._term, self._tick = case_atoms, family, term, tick
        self._subsystems = case_atoms.subsystems
        self._whole = [np.arange(len(subsystem.phases)) for subsystem in self._subsystems]
        # These pairs of subsystems have periods with a common divisor, so their phases must agree.
        self._coupled = [
            (first, second, divisor)
            for (first, one), (second, other) in combinations(enumerate(self._subsystems), 2)
            if (divisor := math.gcd(one.shared, other.shared)) > 1
        ]
        self.work = 0

    def maximum(self, floor: float, most_work: float) -> tuple[Score, float]:
        """Return the greatest value found, and a bound on the open boxes: minus infinity if none is left.

        Boxes that cannot beat `floor` count as closed.
        """
        best, serial = Score(-math.inf, no_scenario), count()
        monotone = self._family.rises_with_wait and all(s.measure != Measure.VT for s in self._family.slots)
        heap = [(-math.inf, next(serial), self._whole)]
        while heap and best.value < math.inf and -heap[0][0] > _with_slack(max(floor, best.value)):
            if self.work > most_work:
                return best, -heap[0][0]
            box = self._consistent(heapq.heappop(heap)[2])
            if not all(map(len, box)):
                continue
            if _is_small(box, MATRIX_SPEED):
                best = max(best, self._greatest(box)[0], key=rank_key)
                continue
            _, highs = self._bounds(box)
            if min(high.max() for high in highs) > _with_slack(max(floor, best.value)):
                best = self._improve_best(best, box, highs, floor)
            kept = [high > _with_slack(max(floor, best.value)) for high in highs]
            smaller = [rows[keep] for rows, keep in zip(box, kept, strict=True)]
            if not all(map(len, smaller)):
                continue
            if _is_small(smaller, LEAF):
                best = max(best, self._greatest(smaller)[0], key=rank_key)
                continue
            highs = [high[keep] for high, keep in zip(highs, kept, strict=True)]
            ceiling = min(float(high.max()) for high in highs)
            # Dropping a quarter of the rows tightens the bounds enough to try again without a split.
            if 4 * sum(map(len, smaller)) <= 3 * sum(map(len, box)):
                heapq.heappush(heap, (-ceiling, next(serial), smaller))
                continue
            at, halves = self._halves(smaller, highs, top_only=monotone)
            for half in halves:
                part = _with(smaller, at, smaller[at][half])
                heapq.heappush(heap, (-min(ceiling, float(highs[at][half].max())), -next(serial), part))
        return best, -math.inf

    def average(self, most_work: float) -> Score | None:
        """Return the long-run average, or None if the subsystems have too many joint phases.

        Small boxes are summed exactly. A large one counts at its upper bound until it is split, and the box
        with the largest product of probability and uncertainty is split first.
        """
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
                    atoms, values, occurs = self._all_values(box)
                    weights = reduce(np.multiply, (along(w, at, len(box)) for at, w in enumerate(own)))
                    with np.errstate(all="ignore"):
                        total += float(values[occurs] @ weights[occurs]) / math.lcm(*shared)
                    if not math.isfinite(total):
                        where = int(deciding_index(np.where(occurs, values, 0.0).ravel(), average=True))
                        return Score(total, partial(self._scenario, box, atoms, where))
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
                return Score(total + sum(entry[2] for entry in heap), no_scenario, exact=not heap)
            fresh = heapq.heappop(heap)[3]

    def _consistent(self, box: Box) -> list[Ints]:
        """Drop the rows whose phase does not occur with any row of some other subsystem."""
        box = list(box)
        for first, second, divisor in self._coupled:
            for one, other in ((first, second), (second, first)):
                present = np.zeros(divisor, np.bool_)
                present[self._subsystems[other].phases[box[other]] % divisor] = True
                box[one] = box[one][present[self._subsystems[one].phases[box[one]] % divisor]]
        self.work += STEP_WORK * (1 + len(self._coupled)) // 8
        return box

    def _bounds(self, box: Box) -> tuple[list[Floats], list[Floats]]:
        """Return the least and the greatest value of the term, for each row of each subsystem."""
        self.work += sum(map(len, box)) * self._factors.width + STEP_WORK * len(box)
        ranges = self._factors.ranges(box)
        low, high = term_range(self._family, [self._term], ranges, self._tick)
        cuts = np.cumsum([len(rows) for rows in box[:-1]], dtype=np.int64)
        return np.split(low, cuts), np.split(high, cuts)

    def _improve_best(self, best: Score, box: Box, highs: list[Floats], floor: float) -> Score:
        """Look for a better score in a box: try rows with high bounds, and then vary one row at a time."""
        chosen: list[Ints] = []
        for at, (rows, high) in enumerate(zip(box, highs, strict=True)):
            fits = np.ones(len(rows), np.bool_)
            for first, second, divisor in self._coupled:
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
        return max(best, found, key=rank_key)

    def _all_values(self, box: Box) -> tuple[list[Floats], Floats, Bools]:
        """Return the atoms and the term for all combinations of rows, and which of these occur."""
        shape = tuple(map(len, box))
        size, width = math.prod(shape), self._factors.width
        self.work += (size // MATRIX_SPEED + 4 * math.isqrt(size)) * width + 8 * size + STEP_WORK * len(box)
        atoms = [np.broadcast_to(atom, shape) for atom in self._factors.values(box)]
        values = values_at(self._family, [self._term], [atom.reshape(1, -1) for atom in atoms], self._tick)
        occurs = np.ones(shape, np.bool_)
        for first, second, divisor in self._coupled:
            one, other = (
                along(self._subsystems[at].phases[box[at]] % divisor, at, len(box)) for at in (first, second)
            )
            occurs &= one == other
        return atoms, values.reshape(shape), occurs

    def _greatest(self, box: Box) -> tuple[Score, list[Ints]]:
        """Return the maximum of a box, and the rows that have it."""
        atoms, values, occurs = self._all_values(box)
        if not occurs.any():
            return Score(-math.inf, no_scenario), []
        candidates = np.flatnonzero(occurs)
        where = int(candidates[np.argmax(values.ravel()[candidates])])
        scenario, index = self._scenario(box, atoms, where), np.unravel_index(where, values.shape)
        chosen = [rows[[at]] for rows, at in zip(box, index, strict=True)]
        return Score(float(values[index]), lambda: scenario), chosen

    def _scenario(self, box: Box, atoms: list[Floats], where: int) -> Scenario:
        index = np.unravel_index(where, atoms[0].shape)
        team_states: dict[int, tuple[int, int]] = {}
        for subsystem, rows, at in zip(self._subsystems, box, index, strict=True):
            team_states |= subsystem.team_states(int(rows[at]))
        return Scenario([float(atom[index]) for atom in atoms], team_states)

    def _halves(self, box: Box, highs: list[Floats], top_only: bool = False) -> tuple[int, list[Ints]]:
        """Return a subsystem at which to split a box, and the two parts of its rows.

        Rows of different phases are separated first, and then rows with low bounds from those with high ones.
        Where higher curves mean a higher value, `top_only` splits off just the highest sixteenth, which is
        likely to hold the maximum.
        """
        for at, (subsystem, rows) in enumerate(zip(self._subsystems, box, strict=True)):
            if subsystem.shared > 1 and len(phases := np.unique(subsystem.phases[rows])) > 1:
                early = subsystem.phases[rows] < phases[len(phases) // 2]
                return at, [np.flatnonzero(early), np.flatnonzero(~early)]
        if top_only:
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


def _with_slack(floor: float) -> float:
    return floor + SLACK * abs(floor) if math.isfinite(floor) else floor
