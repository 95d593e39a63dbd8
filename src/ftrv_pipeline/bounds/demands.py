"""Turns a trial value of a `max` into *demands* on the visits to each vertex.

If the `max` is to stay at or below the value, each of its atoms has a *ceiling* that it may not exceed
(`ceilings.py`). A demand states that in ticks, for every configuration. For ET, the wait has a mean of at
most `reach`, and `share` is 1. For MISS, the wait is at most `reach` with the chance `share`. A share of 0
demands nothing. A lower bound follows by showing that the agents cannot meet the demands.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.bounds.ceilings import Ceilings
from ftrv_pipeline.motion.agent_chain import row_numbers
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Measure

LONGEST_WAIT = 1e12
"""A ceiling of more ticks than this counts as none, which keeps infinities out of the programmes."""


class Atoms:
    """Every atom of every term of a summand, in one list."""

    def __init__(self, families: Sequence[Family]) -> None:
        self.families, self.ceilings = families, [Ceilings(family) for family in families]
        self.vertices = np.concatenate([family.vertices.ravel() for family in families])
        self.deadlines = np.concatenate([family.deadlines.ravel() for family in families])
        self.kappas = np.concatenate([ceilings.kappas.ravel() for ceilings in self.ceilings])
        slots = np.concatenate([np.tile(family.slots, (len(family.labels), 1)) for family in families])
        self.measures, self.faults = slots.T


class Demands:
    """The demands that must be met with `faults` agents faulty, one for each distinct ET or MISS atom.

    Atoms with more faults count too, since a wait that is short with more faulty agents is also short with
    fewer. Where `kappas` is positive, the reach bounds the mean plus that many standard deviations.
    """

    def __init__(self, atoms: Atoms, ground: GroundObjective, faults: int) -> None:
        self.faults, self.agents = faults, ground.agents
        self.working: float = ground.agents - faults
        self._atoms, self._tick = atoms, ground.tick
        self._chosen = (atoms.measures != Measure.VT) & (atoms.faults >= faults)
        keys = np.stack([atoms.vertices, atoms.deadlines, atoms.measures, atoms.kappas], axis=1)[self._chosen]
        self._demand = row_numbers(keys)
        distinct = keys[np.unique(self._demand, return_index=True)[1]]
        self.targets: Ints = distinct[:, 0].astype(np.int64)
        self._deadlines, self.is_miss, self.kappas = (
            distinct[:, 1],
            distinct[:, 2] == Measure.MISS,
            distinct[:, 3],
        )

    def at(self, value: float) -> tuple[Floats, Floats]:
        """Return each demand's reach, which grows with `value`, and its share, which falls."""
        each = np.concatenate([ceilings.at(value).ravel() for ceilings in self._atoms.ceilings])
        ceiling = np.full(len(self.targets), np.inf)
        np.minimum.at(ceiling, self._demand, np.maximum(0, each[self._chosen]))
        binding = ceiling < LONGEST_WAIT * self._tick
        reach = np.where(self.is_miss, self._deadlines, np.where(binding, ceiling, 0) / self._tick)
        return reach, np.where(self.is_miss, np.maximum(0, 1 - ceiling), binding)

    @cached_property
    def kinds(self) -> Ints:
        """A number for each demand, which is the same for demands that differ only in their vertex."""
        origins = [
            (number, slot, tuple(constants), deadline)
            for number, family in enumerate(self._atoms.families)
            for constants, deadlines in zip(family.constants.tolist(), family.deadlines.tolist(), strict=True)
            for slot, deadline in enumerate(deadlines)
        ]
        found = defaultdict(set)
        for atom, demand in zip(np.flatnonzero(self._chosen).tolist(), self._demand.tolist(), strict=True):
            found[demand].add((*origins[atom], self._atoms.kappas[atom]))
        numbers: dict[object, int] = {}
        return np.array([numbers.setdefault(frozenset(found[n]), len(numbers)) for n in range(len(found))])
