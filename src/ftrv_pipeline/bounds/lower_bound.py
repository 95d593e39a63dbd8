"""A value that no strategy can beat, whatever its memory. docs/bounds.md has the argument.

Each summand is bounded alone. The formula says how small the atoms must be, and the map says how many
agents that takes.
"""

import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.arrays import Bools, Floats
from ftrv_pipeline.bounds.ceilings import Ceilings
from ftrv_pipeline.bounds.circulation import unbeatable
from ftrv_pipeline.bounds.mean_waits import Waits, least_total
from ftrv_pipeline.bounds.packing import out_of_reach
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Measure
from ftrv_pipeline.problem import Problem

LONGEST_WAIT = 1e12
"""Ticks. A ceiling above this demands nothing."""

FIRST_TRIAL = -1000.0
"""Where the search starts if the terms have no least value, as with a log."""


def lower_bound(problem: Problem) -> float | None:
    """A proved lower bound on the value of every strategy, or None if no finite one is known."""
    ground, edges = problem.ground, EdgeArrays(problem.planning.graph)
    total = 0.0
    for summand in ground.summands:
        bound = _bound_of_max if summand.operator == "max" else _bound_of_avg
        total += summand.weight * bound(_Atoms(summand.families), ground, edges)
    return total if math.isfinite(total) else None


class _Atoms:
    """Every atom of every term of a summand, in one list."""

    def __init__(self, families: Sequence[Family]) -> None:
        self.ceilings = [Ceilings(family) for family in families]
        self.vertices = np.concatenate([family.vertices.ravel() for family in families])
        self.deadlines = np.concatenate([family.deadlines.ravel() for family in families])
        slots = np.concatenate([np.tile(family.slots, (len(family.labels), 1)) for family in families])
        self.measures, self.faults = slots.T

    def ceilings_at(self, value: float) -> Floats:
        return np.concatenate([ceilings.at(value).ravel() for ceilings in self.ceilings])


class _Demands:
    """One demand for each distinct atom among the chosen ones: the lowest of its ceilings."""

    def __init__(self, atoms: _Atoms, chosen: Bools, tick: float) -> None:
        self._atoms, self._chosen, self._tick = atoms, chosen, tick
        keys = np.stack([atoms.vertices, atoms.deadlines, atoms.measures], axis=1)[chosen]
        distinct, demand = np.unique(keys, axis=0, return_inverse=True)
        self._demand = demand.ravel()
        self.targets, self._deadlines, measures = distinct.T
        self._is_miss = measures == Measure.MISS

    def at(self, value: float) -> tuple[Floats, Floats]:
        ceiling = np.full(len(self.targets), np.inf)
        np.minimum.at(ceiling, self._demand, np.maximum(0, self._atoms.ceilings_at(value)[self._chosen]))
        binding = ceiling < LONGEST_WAIT * self._tick
        reach = np.where(self._is_miss, self._deadlines, np.where(binding, ceiling, 0) / self._tick)
        return reach, np.where(self._is_miss, np.maximum(0, 1 - ceiling), binding)


def _bound_of_max(atoms: _Atoms, ground: GroundObjective, edges: EdgeArrays) -> float:
    """A wait that is short with f faulty agents is also short with fewer, so it is demanded of those too."""
    least = max(float(ceilings.least.max()) for ceilings in atoms.ceilings)
    bound = least if math.isfinite(least) else FIRST_TRIAL
    waits = atoms.measures != Measure.VT
    for faults in np.unique(atoms.faults[waits])[::-1]:
        demands = _Demands(atoms, waits & (atoms.faults >= faults), ground.tick)
        for argument in (unbeatable, out_of_reach):
            bound = argument(edges, demands, ground.agents - int(faults), bound)
    return least if bound == FIRST_TRIAL else bound


def _bound_of_avg(atoms: _Atoms, ground: GroundObjective, edges: EdgeArrays) -> float:
    """The terms lie above linear functions of the atoms, whose averages are bounded for each f."""
    floors = [ceilings.linear_floor() for ceilings in atoms.ceilings]
    offsets = np.concatenate([offset for offset, _ in floors])
    slopes = np.concatenate([slope.ravel() for _, slope in floors])
    is_miss = atoms.measures == Measure.MISS
    weights = slopes * np.where(is_miss, 1, ground.tick)
    counted = (atoms.measures != Measure.VT) & (weights > 0) & np.isfinite(weights)
    total = float(offsets.sum())
    for faults in np.unique(atoms.faults[counted]):
        chosen = counted & (atoms.faults == faults)
        waits = Waits(atoms.vertices[chosen], weights[chosen], is_miss[chosen], atoms.deadlines[chosen])
        total += least_total(edges, waits, ground.agents - int(faults))
    return total / len(offsets)
