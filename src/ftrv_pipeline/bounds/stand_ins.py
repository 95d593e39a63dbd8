"""Strengthens the demands of MISS under faults: a deadline that survives f faults needs f + 1 visitors.

A *demand* says that a target is visited within `reach` ticks with the chance `share`. If a miss is rare even
with f agents faulty, then nearly always f + 1 different agents come in time, so that each has *stand-ins*. So
the cuts without faults hold for one (f + 1)-th of the agents, with a somewhat smaller share. docs/bounds.md
has the proof.
"""

from math import comb

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.bounds.demands import Atoms, Demands
from ftrv_pipeline.objectives.ground import GroundObjective


class StandInDemands(Demands):
    """The MISS demands with `faults` or more, as demands with no fault on a fraction of the agents."""

    def __init__(self, atoms: Atoms, ground: GroundObjective, faults: int) -> None:
        super().__init__(atoms, ground, faults)
        self.faults, self.working = 0, ground.agents / (faults + 1)
        self._shortfall_factor = max(
            _shortfall_factor(ground.agents - seen, faults - seen) for seen in range(faults + 1)
        )

    def at(self, value: float) -> tuple[Floats, Floats]:
        """Return each demand's reach, and the share of its f + 1 visitors that come in time on average."""
        reach, share = super().at(value)
        return reach, np.maximum(0, 1 - self._shortfall_factor * (1 - share)) * self.is_miss


def _shortfall_factor(agents: int, faults: int) -> float:
    """Return the largest ratio of the share of visitors that is lacking to the chance of a miss.

    `faults` + 1 visitors are wanted, and the faulty agents are drawn at random from `agents`.
    """
    return max(
        (1 - visitors / (faults + 1)) * comb(agents, faults) / comb(agents - visitors, faults - visitors)
        for visitors in range(faults + 1)
    )
