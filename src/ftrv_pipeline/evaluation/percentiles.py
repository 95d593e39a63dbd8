"""Computes percentiles of the wait for each target, with no agent faulty, from the worst configuration.

On fixed routes the wait is certain, so every percentile is the longest wait. Otherwise they are read off the
*survival curve*, the chance of waiting more than t ticks, maximised over the configurations for each t.
Subsystems are independent, so that curve is the product of theirs, taken over phases that occur together.
"""

import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.faults import Visitors, Wait
from ftrv_pipeline.evaluation.independent.subsystems import by_phase, horizon_for, subsystems_of
from ftrv_pipeline.evaluation.independent.survival_curves import MAX_CELLS, Curves
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table
from ftrv_pipeline.evaluation.periodic.route_terms import RouteTerms
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.strategies.strategy import Strategy

WORK = 5 * 10**9
"""After so many multiply-adds on curves, some seconds of work, the remaining targets get NaN."""
ROUNDING = 1e-12
"""A chance that passes a level by less than this does so only by floating-point error."""


def wait_percentiles(strategy: Strategy, levels: Sequence[float]) -> dict[str, tuple[float, ...]]:
    """Return for each target and level the least time within which a visit is that likely, from any moment.

    It is infinite for a target that is never visited, and NaN if the wait is too long to be followed.
    """
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError(f"The levels are {list(levels)}. Give numbers between 0 and 1, such as 0.95.")
    visitors, graph = Visitors(strategy), strategy.graph
    visit_times, curves = VisitTimes(visitors), Curves(visitors)
    routes, tails = RouteTerms(visit_times), [1 - level + ROUNDING for level in levels]
    found = {}
    for target in graph.targets:
        wait = Wait(graph.index[target], visitors.of[graph.index[target]])
        ticks = [math.nan] * len(levels)
        if not wait.agents:
            ticks = [math.inf] * len(levels)
        elif not wait.agents & visitors.randomised:
            if (longest := routes.longest(wait.vertex, 0)).exact:
                ticks = [longest.ticks] * len(levels)
        elif (
            curves.work < WORK and (worst := _worst_curve(visit_times, curves, wait, min(tails))) is not None
        ):
            ticks = [int(np.count_nonzero(worst > tail)) for tail in tails]
        found[target] = tuple(float(count * graph.tick) for count in ticks)
    return found


def _worst_curve(visit_times: VisitTimes, curves: Curves, wait: Wait, tail: float) -> Floats | None:
    """Return for each t the greatest chance of waiting longer, until that is at most `tail`."""
    subsystems = subsystems_of(visit_times, curves, [wait], earliest=True)
    horizon = horizon_for(subsystems, wait, tail)
    if horizon is None or longest_table([subsystem.shared for subsystem in subsystems]) * horizon > MAX_CELLS:
        return None
    tables = [
        by_phase(subsystem, subsystem.curves(wait, np.arange(len(subsystem.phases)), horizon), np.maximum)
        for subsystem in subsystems
    ]
    return contract(tables, np.multiply, np.max)
