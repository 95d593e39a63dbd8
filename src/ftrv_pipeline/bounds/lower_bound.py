"""A value that no strategy can beat, whatever its memory. docs/bounds.md has the argument.

Each summand is bounded alone. The formula says how small the atoms must be, and the map says how many
agents that takes.
"""

import math
import time

import numpy as np

from ftrv_pipeline.bounds.circulation import counting_bound, unbeatable
from ftrv_pipeline.bounds.demands import Atoms, Demands
from ftrv_pipeline.bounds.mean_waits import Waits, least_total
from ftrv_pipeline.bounds.sightings import seen_too_far
from ftrv_pipeline.bounds.stand_ins import StandInDemands
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.objectives.ground import GroundObjective, Measure
from ftrv_pipeline.problem import Problem

FIRST_TRIAL = -1000.0
"""Where the search starts if the terms have no least value, as with a log."""


def lower_bound(problem: Problem, seconds: float = math.inf) -> float | None:
    """Return a proved lower bound on the value of every strategy, or None if no finite one is known.

    After `seconds`, no argument but counting is begun, and the best that has been proved is returned.
    """
    end = time.monotonic() + seconds
    ground, edges = problem.patrolled.ground, EdgeArrays(problem.planning.graph)
    total = 0.0
    for done, summand in enumerate(ground.summands):
        now = time.monotonic()
        deadline = now + (end - now) / (len(ground.summands) - done)
        bound = _bound_of_max if summand.operator == "max" else _bound_of_avg
        total += summand.weight * bound(Atoms(summand.families), ground, edges, deadline)
    return total if math.isfinite(total) else None


def _bound_of_max(atoms: Atoms, ground: GroundObjective, edges: EdgeArrays, deadline: float) -> float:
    """Raise the bound by each argument in turn, for each number of faults."""
    least = max(float(ceilings.least.max()) for ceilings in atoms.ceilings)
    bound = least if math.isfinite(least) else FIRST_TRIAL
    for faults in np.unique(atoms.faults[atoms.measures != Measure.VT])[::-1]:
        demands = Demands(atoms, ground, int(faults))
        bound = counting_bound(edges, demands, bound)
        if time.monotonic() < deadline:
            bound = unbeatable(edges, demands, bound, deadline)
        if time.monotonic() < deadline:
            bound = seen_too_far(edges, demands, bound, deadline)
        if faults and demands.is_miss.any():
            stand_ins = StandInDemands(atoms, ground, int(faults))
            bound = counting_bound(edges, stand_ins, bound)
            if time.monotonic() < deadline:
                bound = unbeatable(edges, stand_ins, bound, deadline)
    return least if bound == FIRST_TRIAL else bound


def _bound_of_avg(atoms: Atoms, ground: GroundObjective, edges: EdgeArrays, deadline: float) -> float:
    """Bound the average by linear functions that lie below the terms, and by the least averages of the
    atoms.
    """
    floors = [ceilings.linear_floor for ceilings in atoms.ceilings]
    offsets = np.concatenate([offset for offset, _ in floors])
    slopes = np.concatenate([slope.ravel() for _, slope in floors])
    is_miss = atoms.measures == Measure.MISS
    weights = slopes * np.where(is_miss, 1, ground.tick)
    counted = (atoms.measures != Measure.VT) & (weights > 0) & np.isfinite(weights)
    total = float(offsets.sum())
    for faults in np.unique(atoms.faults[counted]):
        chosen = counted & (atoms.faults == faults)
        waits = Waits(atoms.vertices[chosen], weights[chosen], is_miss[chosen], atoms.deadlines[chosen])
        total += least_total(edges, waits, ground.agents - int(faults), deadline)
    return total / len(offsets)
