"""Making and rating divisions. A division is a list of territories, one for each group of agents."""

import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.budget import NOTICEABLE
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.budget import DescentBudget
from ftrv_pipeline.search.objective_parts import for_one_of
from ftrv_pipeline.search.solo_territories.demands import SLIGHT, TargetDemands
from ftrv_pipeline.search.solo_territories.partitioner import Partitioner, Tour
from ftrv_pipeline.search.solo_territories.territory import AgentGroup, SoloTerritory

Division = list[SoloTerritory]
"""A division is empty if it could not be made."""

ESTIMATE = Schedule(200, order=(20, 400), gap=(1e-5, 1e-7), rate=(0.25, 0.02), polished=False)
"""This short descent rates a territory to within about 1%. It starts near a tour, so it need not explore."""

# A territory that is this share of the value below the worst counts 1/e as much in a division's score.
_SOFTNESS = 0.015
# A space costs too much unless the budget would pay for this many descents in each territory.
_LEAST_DESCENTS = 4
# A shorter descent would spend more on rounding its result than on its steps.
_FEWEST_STEPS = 5
# It takes these reference seconds to build a territory, with the value of its route and its space.
_SETTING_UP_SECONDS = 8e-3
# This many territories are remembered, so that none is rated twice. Each holds a space of up to some MB.
_MOST_KNOWN = 400


class Divider:
    """The divider makes territories, and estimates their values by short descents."""

    def __init__(
        self,
        problem: Problem,
        demands: TargetDemands,
        partitioner: Partitioner,
        budget: DescentBudget,
        rng: np.random.Generator,
    ) -> None:
        self.demands, self.partitioner, self.budget, self.rng = demands, partitioner, budget, rng
        self._ground = problem.ground
        self._known: dict[tuple[AgentGroup, bytes], SoloTerritory] = {}

    def value(self, division: Division) -> float:
        """Return the value of the worst territory or abandoned target. The whole strategy is no worse."""
        if not division:
            return math.inf
        abandoned_values = self.demands.abandoned_values[sum(one.responsibility for one in division) == 0]
        return max(float(abandoned_values.max(initial=-math.inf)), *(one.value for one in division))

    def score(self, division: Division) -> float:
        """Return a soft maximum of the values, which also falls when a territory near the worst gets
        better.
        """
        value = self.value(division)
        if not math.isfinite(value) or value == 0:
            return value
        scale = _SOFTNESS * abs(value)
        return value + scale * math.log(
            max(sum(math.exp((one.value - value) / scale) for one in division), 1)
        )

    def rates_below(self, value: float) -> Floats:
        """Return the rate at which each target must be visited for a noticeable gain on this value."""
        if not math.isfinite(value):
            value = self.demands.value_at(float(self.partitioner.places.ticks.sum()))
        return self.demands.rates(value - NOTICEABLE * abs(value))

    def tours(
        self, rates: Floats, factors: Floats, start: Sequence[Ints] = (), taken: Bools | None = None
    ) -> list[Tour]:
        """Call `Partitioner.partition`, and charge its work to the budget."""
        before = self.partitioner.seconds
        tours = self.partitioner.partition(
            rates, self.demands.deadlines, factors, self.rng, start=start, taken=taken
        )
        self.budget.charge(self.partitioner.seconds - before)
        return tours

    def tour(self, responsibility: Floats, value: float) -> Tour:
        """Return the tour of one territory, with the load that it has if it is to reach this value."""
        return self.tours(np.maximum(self.rates_below(value), SLIGHT) * np.sqrt(responsibility), np.ones(1))[
            0
        ]

    def territory(
        self, group: AgentGroup, tour: Tour, responsibility: Floats, value: float
    ) -> SoloTerritory | None:
        """Return the territory of a tour, made to beat `value`. It is None if no walk leads through the
        targets.
        """
        own = np.zeros(len(responsibility))
        own[tour.targets] = responsibility[tour.targets]
        key = group, own.tobytes()
        if key not in self._known:
            if not self.partitioner.walk(tour.targets):
                return None
            if len(self._known) == _MOST_KNOWN:
                del self._known[next(iter(self._known))]
            objective, rates = (
                for_one_of(self._ground, group.size),
                np.maximum(self.rates_below(value), SLIGHT),
            )
            self._known[key] = SoloTerritory(
                self.partitioner, objective, group, own, tour, rates, self.demands.deadlines
            )
            self.budget.charge(_SETTING_UP_SECONDS)
        return self._known[key]

    def division(self, territories: Sequence[SoloTerritory | None]) -> Division:
        """Return the territories as a division, if all could be made and they keep the clearance."""
        made = [one for one in territories if one is not None]
        if len(made) < len(territories):
            return []
        return (
            made
            if not self.partitioner.apart or are_apart(self.partitioner.places, [one.ground for one in made])
            else []
        )

    def estimate_values(self, divisions: Sequence[Division]) -> None:
        """Make one short descent in each territory that has had none."""
        attempts, most = [], self.affordable_step(max([1, *map(len, divisions)]), ESTIMATE)
        # Under a deadline even a few steps beat a route that is too long, so a costly space gets fewer.
        costliest = most * (ESTIMATE.steps / _FEWEST_STEPS if self.demands.bounded.all() else 1)
        for one in dict.fromkeys(one for division in divisions for one in division):
            if not one.descents and self.budget.lasts() and (space := one.space(1, costliest)):
                steps = math.ceil(ESTIMATE.steps * min(most / step_cost(space.full), 1))
                schedule = self.budget.fitted(ESTIMATE._replace(steps=steps))
                attempts.append(((one, space), one.fresh(space, schedule, self.rng)))
        for (one, space), outcome in self.budget.descend(attempts):
            one.absorb(space, outcome)

    def affordable_step(self, territories: int, schedule: Schedule) -> float:
        """Return the highest cost of a step that a division of this many territories can afford."""
        return self.budget.seconds / (_LEAST_DESCENTS * territories * schedule.steps)
