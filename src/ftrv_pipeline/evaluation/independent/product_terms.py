"""Computes a *case*, a term with its faulty agents chosen, where the teams' joint chain is too large.

A subsystem's *survival curve* S(t) is the chance that it has not ended a wait within t ticks. Subsystems are
independent, so their curves multiply. They are coupled only through their *phases*, the time modulo the part
of each period that is `shared` with others. The average of a single atom therefore needs only the mean curve
of each subsystem in each phase. All else goes to `branch_and_bound.py`.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.evaluation.faults import FaultCase, Wait
from ftrv_pipeline.evaluation.independent.atoms import CaseAtoms, needed_horizon
from ftrv_pipeline.evaluation.independent.branch_and_bound import MAX_PHASES, BranchAndBound
from ftrv_pipeline.evaluation.independent.subsystems import Subsystem, by_phase, subsystems_of
from ftrv_pipeline.evaluation.independent.survival_curves import MAX_CELLS, Curves
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.evaluation.scores import Scenario, Score, is_affine, no_scenario, values_at
from ftrv_pipeline.objectives.ground import Family, Measure


class Independent:
    """Computes cases from the survival curves of the teams, and counts the work that this takes."""

    def __init__(self, visit_times: VisitTimes) -> None:
        self._visit_times, self._visitors = visit_times, visit_times.visitors
        self._curves = Curves(self._visitors)
        self._searched = 0

    @property
    def work(self) -> int:
        """The work so far, in units of one number of a curve."""
        return self._searched + self._curves.work

    def maximum(self, family: Family, case: FaultCase, floor: float, most_work: float) -> tuple[Score, float]:
        """Return the greatest value found, and a bound on what else may lie above `floor`."""
        variance = any(
            slot.measure == Measure.VT and wait.agents & self._visitors.randomised
            for slot, wait in zip(family.slots, case.waits, strict=True)
        )
        subsystems = subsystems_of(
            self._visit_times, self._curves, case.waits, family.rises_with_wait and not variance
        )
        case_atoms = CaseAtoms(subsystems, family, case)
        if not case_atoms.fits:
            return Score(-math.inf, no_scenario), math.inf
        search = BranchAndBound(case_atoms, family, case.term, self._visitors.tick)
        found = search.maximum(floor, most_work)
        self._searched += search.work
        return found

    def average(self, family: Family, case: FaultCase, most_work: float) -> Score | None:
        """Return the long-run average of a case, or None if it is too large."""
        subsystems = subsystems_of(self._visit_times, self._curves, case.waits, earliest=False)
        if is_affine(family) and len(case.waits) == 1:
            atom = family.slots[0].measure, int(family.deadlines[case.term, 0])
            if (mean := self._mean(subsystems, case.waits[0], atom)) is not None:
                value = values_at(family, [case.term], [np.array([mean])], self._visitors.tick)
                return Score(float(value[0]), partial(Scenario, [mean], {}))
        case_atoms = CaseAtoms(subsystems, family, case)
        if not case_atoms.fits:
            return None
        search = BranchAndBound(case_atoms, family, case.term, self._visitors.tick)
        score = search.average(most_work)
        self._searched += search.work
        return score

    def _mean(self, subsystems: Sequence[Subsystem], wait: Wait, atom: tuple[Measure, int]) -> float | None:
        """Return an atom's average from mean curves, or None if that is too large or the slower method."""
        measure, deadline = atom
        shared = [subsystem.shared for subsystem in subsystems]
        horizon = needed_horizon(subsystems, wait, [atom])
        if horizon is None or max(shared) > MAX_PHASES or longest_table(shared) * horizon > MAX_CELLS:
            return None
        sizes = [len(subsystem.phases) for subsystem in subsystems]
        if measure == Measure.VT and (
            longest_table(shared) * horizon**2 > MAX_CELLS or math.prod(sizes) < sum(sizes) * horizon
        ):
            return None
        curves = [
            subsystem.curves(wait, np.arange(size), horizon)
            for subsystem, size in zip(subsystems, sizes, strict=True)
        ]
        weighted = [
            own * (p.frequencies * p.shared)[:, None] for p, own in zip(subsystems, curves, strict=True)
        ]
        self._searched += sum(sizes) * horizon
        mean = contract(list(map(partial(by_phase, fold=np.add), subsystems, weighted)), np.multiply, np.mean)
        if measure != Measure.VT:
            return float(mean.sum() if measure == Measure.ET else mean[min(deadline, horizon - 1)])
        # The average of ET^2 is the sum over t and u of the average of S(t) S(u), which factors as S does.
        self._searched += sum(sizes) * horizon**2 // 32
        pairs = contract(list(map(_pairs_by_phase, subsystems, weighted, curves)), np.multiply, np.mean)
        return max(float(mean @ (2 * np.arange(horizon) + 1) - pairs.sum()), 0.0)


def _pairs_by_phase(subsystem: Subsystem, weighted: Floats, curves: Floats) -> Floats:
    """Return the weighted sum of S(t) S(u) over a subsystem's configurations, as `[phase, t, u]`."""
    chosen = (subsystem.phases == phase for phase in range(subsystem.shared))
    return np.array([weighted[rows].T @ curves[rows] for rows in chosen])
