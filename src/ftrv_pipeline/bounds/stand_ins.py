"""Demands from the need for stand-ins: a deadline that holds under f faults takes f + 1 visitors in time.

Where a miss is rare, nearly every window must see that many. So each of f + 1 equal shares of the agents
must nearly meet the deadline alone. docs/bounds.md has the proof.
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
        self._loss = max(_loss(ground.agents - seen, faults - seen) for seen in range(faults + 1))

    def at(self, value: float) -> tuple[Floats, Floats]:
        """Return each demand's reach, and the share of its f + 1 visitors that come in time on average."""
        reach, share = super().at(value)
        return reach, np.maximum(0, 1 - self._loss * (1 - share)) * self.is_miss


def _loss(agents: int, faults: int) -> float:
    """Return the most share of `faults` + 1 visitors that can be lacking, for each unit of the chance of a
    miss.
    """
    return max(
        (1 - visitors / (faults + 1)) * comb(agents, faults) / comb(agents - visitors, faults - visitors)
        for visitors in range(faults + 1)
    )
