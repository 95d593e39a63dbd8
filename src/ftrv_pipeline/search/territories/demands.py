"""A rule of thumb for how often each target must be visited to reach a given value.

It only guides the division of the map. No reported value rests on it.
"""

from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import GroundObjective, Measure
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.search.territories.objective_parts import families_of, for_one_of, most_faults

SLIGHT = 1e-9
"""The rate of a target that could be abandoned, but is to be in a tour all the same."""

# The terms are tabulated at these mean ticks between visits. There are four to each doubling, and infinity.
_PERIODS = np.append(2 ** np.arange(-2, 26, 0.25), np.inf)
# This stands for an infinite or undefined term, so that differences stay numbers.
_HUGE = 1e100


def separable(objective: GroundObjective) -> bool:
    """Return whether the objective has only maxima, of terms that each rise with the wait for one vertex."""
    return all(summand.operator == "max" for summand in objective.summands) and all(
        family.rises_with_wait and (family.vertices == family.vertices[:, :1]).all()
        for family in families_of(objective)
    )


class TargetDemands:
    """The targets of a separable objective, and the value of each as its visits grow rarer.

    If a good randomised agent comes every g ticks on average, the worst ET is about g, its deviation half of
    that, and the worst MISS about exp(-(deadline / g)^2). The last is a fit to descents on real maps.
    """

    def __init__(self, objective: GroundObjective) -> None:
        self._objective = for_one_of(objective, most_faults(objective) + 1)
        self.vertices = named_vertices(objective)
        self.bounded: Bools = np.ones(len(self.vertices), bool)
        """These targets have only MISS atoms, so their values are bounded. They can be shared or given up."""
        latest = np.zeros(len(self.vertices))
        for family in families_of(objective):
            targets = np.searchsorted(self.vertices, family.vertices[:, 0])
            self.bounded[targets] &= all(slot.measure == Measure.MISS for slot in family.slots)
            np.maximum.at(latest, targets, family.deadlines.max(axis=1))
        self.abandoned_values: Floats = np.where(self.bounded, self._tabulate(_PERIODS[-1:])[:, 0], np.inf)
        """The value that each target sets if it is abandoned."""
        self.deadlines: Floats = np.where(self.bounded, latest, np.inf)
        """An agent that is more ticks away than this has given the target up."""

    @cached_property
    def _values(self) -> Floats:
        return self._tabulate(_PERIODS)

    def _tabulate(self, periods: Floats) -> Floats:
        """Return the estimated values as `[target, period]`. A period is the mean time between visits."""
        table = np.zeros((len(self.vertices), len(periods)))
        for summand in self._objective.summands:
            worst = np.full(table.shape, -np.inf)
            for family in summand.families:
                targets = np.searchsorted(self.vertices, family.vertices[:, 0])
                waits = np.broadcast_to(periods * self._objective.tick, (len(targets), len(periods)))
                atoms = []
                for slot, deadlines in zip(family.slots, family.deadlines.T, strict=True):
                    misses = np.exp(-(((deadlines[:, None] + 1) / periods) ** 2))
                    atoms.append((waits, (waits / 2) ** 2, misses)[slot.measure])
                with np.errstate(all="ignore"):
                    values = term_values(family, atoms).reshape(len(targets), -1)
                np.maximum.at(worst, targets, np.nan_to_num(values, nan=_HUGE).clip(-_HUGE, _HUGE))
            table += summand.weight * np.where(np.isinf(worst), 0.0, worst)
        return np.maximum.accumulate(table, axis=1)

    @property
    def alike(self) -> bool:
        """Whether all targets ask the same and none can be abandoned. Fixed routes then do about as well."""
        return bool((self._values == self._values[0]).all() and not self.bounded.any())

    def value_at(self, period: float) -> float:
        """Return the value if every target is visited with this period."""
        return float(self._values[:, np.searchsorted(_PERIODS[:-2], period)].max())

    def rates(self, value: float) -> Floats:
        """Return the visits in a tick that keep each target at `value`, or 0 where it can be abandoned."""
        above = np.clip((self._values <= value).sum(axis=1), 1, len(_PERIODS) - 2)
        low, high = (self._values[np.arange(len(above)), at] for at in (above - 1, above))
        share = np.clip((value - low) / np.maximum(high - low, 1 / _HUGE), 0, 1)
        periods = _PERIODS[above - 1] + share * (_PERIODS[above] - _PERIODS[above - 1])
        return np.where(self.abandoned_values <= value, 0.0, 1 / periods)
