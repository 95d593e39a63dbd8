"""Computes a value that no strategy can beat, whatever its memory. docs/bounds.md has the proofs.

Each summand is bounded alone. For a `max`, a trial value makes *demands* on how soon each target is visited.
Several arguments each show how many agents those demands need, and raise the value until the agents suffice.
For an `avg`, each term is replaced by a linear function below it, and the atoms' averages are bounded.
"""

import math
import time

import numpy as np

from ftrv_pipeline.bounds.circulation import counting_bound, cutting_plane_bound
from ftrv_pipeline.bounds.demands import Atoms, Demands
from ftrv_pipeline.bounds.mean_waits import Waits, least_total
from ftrv_pipeline.bounds.sightings import sighting_bound
from ftrv_pipeline.bounds.stand_ins import StandInDemands
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.objectives.ground import GroundObjective, Measure
from ftrv_pipeline.problem import Problem

FIRST_TRIAL = -1000.0
"""The search starts here if the terms have no least value. It is below the log of any positive float."""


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
            bound = cutting_plane_bound(edges, demands, bound, deadline)
        if time.monotonic() < deadline:
            bound = sighting_bound(edges, demands, bound, deadline)
        if faults and demands.is_miss.any():
            stand_ins = StandInDemands(atoms, ground, int(faults))
            bound = counting_bound(edges, stand_ins, bound)
            if time.monotonic() < deadline:
                bound = cutting_plane_bound(edges, stand_ins, bound, deadline)
    return least if bound == FIRST_TRIAL else bound


def _bound_of_avg(atoms: Atoms, ground: GroundObjective, edges: EdgeArrays, deadline: float) -> float:
    """Bound an average through linear functions below its terms, and the least averages of their atoms."""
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
