"""Making and rating covers. A cover is a list of territories, one for each group of agents."""

import math
from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.descent.spaces.size import step_cost
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.allowance import NOTICEABLE, Allowance
from ftrv_pipeline.search.territories.cutter import Cutter, Tour
from ftrv_pipeline.search.territories.demands import SLIGHT, TargetDemands
from ftrv_pipeline.search.territories.parts import for_one_of
from ftrv_pipeline.search.territories.territory import Staff, Territory

Cover = list[Territory]
"""Empty if it could not be made."""

SURVEY = Schedule(200, order=(20, 400), gap=(1e-5, 1e-7), rate=(0.25, 0.02), polished=False)
"""Rates a territory to within about 1%. It starts near a tour, and so needs no long exploration."""

# A territory that is this share of the value below the worst counts 1/e as much in a cover's score.
_SOFTNESS = 0.015
# A space is too dear unless the allowance would pay for so many descents in each territory.
_LEAST_DESCENTS = 4
# A shorter survey would cost more for its cuts than for its steps.
_FEWEST_STEPS = 5
# Reference seconds to build a territory, with its route's value and its space.
_SETTING_UP_SECONDS = 8e-3
# Territories that are remembered, so that none is surveyed twice. Each holds a space, of up to some MB.
_MOST_KNOWN = 400


class Surveyor:
    """Makes territories, and finds their values by short descents."""

    def __init__(
        self,
        problem: Problem,
        demands: TargetDemands,
        cutter: Cutter,
        allowance: Allowance,
        rng: np.random.Generator,
    ) -> None:
        self.demands, self.cutter, self.allowance, self.rng = demands, cutter, allowance, rng
        self._ground = problem.ground
        self._known: dict[tuple[Staff, bytes], Territory] = {}

    def value(self, cover: Cover) -> float:
        """That of its worst territory, or of a target that it gives up. The whole strategy is no worse."""
        if not cover:
            return math.inf
        forfeits = self.demands.forfeits[sum(one.duty for one in cover) == 0]
        return max(float(forfeits.max(initial=-math.inf)), *(one.value for one in cover))

    def score(self, cover: Cover) -> float:
        """A soft maximum, which also falls when a territory near the worst gets better."""
        value = self.value(cover)
        if not math.isfinite(value) or value == 0:
            return value
        scale = _SOFTNESS * abs(value)
        return value + scale * math.log(max(sum(math.exp((one.value - value) / scale) for one in cover), 1))

    def rates_below(self, value: float) -> Floats:
        """What the targets demand for a gain on this value."""
        if not math.isfinite(value):
            value = self.demands.value_at(float(self.cutter.places.ticks.sum()))
        return self.demands.rates(value - NOTICEABLE * abs(value))

    def tours(
        self, rates: Floats, factors: Floats, start: Sequence[Ints] = (), taken: Bools | None = None
    ) -> list[Tour]:
        """As `Cutter.cut`, at the allowance's cost."""
        before = self.cutter.seconds
        tours = self.cutter.cut(rates, self.demands.deadlines, factors, self.rng, start=start, taken=taken)
        self.allowance.charge(self.cutter.seconds - before)
        return tours

    def tour(self, duty: Floats, value: float) -> Tour:
        """That of one territory, with its load if it is to reach this value."""
        return self.tours(np.maximum(self.rates_below(value), SLIGHT) * np.sqrt(duty), np.ones(1))[0]

    def territory(self, staff: Staff, tour: Tour, duty: Floats, value: float) -> Territory | None:
        """With this duty for the targets of the tour, to beat `value`. None if no walk leads through them."""
        own = np.zeros(len(duty))
        own[tour.targets] = duty[tour.targets]
        key = staff, own.tobytes()
        if key not in self._known:
            if not self.cutter.walk(tour.targets):
                return None
            if len(self._known) == _MOST_KNOWN:
                del self._known[next(iter(self._known))]
            objective, rates = (
                for_one_of(self._ground, staff.size),
                np.maximum(self.rates_below(value), SLIGHT),
            )
            self._known[key] = Territory(
                self.cutter, objective, staff, own, tour, rates, self.demands.deadlines
            )
            self.allowance.charge(_SETTING_UP_SECONDS)
        return self._known[key]

    def cover(self, territories: Sequence[Territory | None]) -> Cover:
        """The territories, if all could be made and they keep the clearance."""
        made = [one for one in territories if one is not None]
        if len(made) < len(territories):
            return []
        return (
            made if not self.cutter.apart or are_apart(self.cutter.places, [one.area for one in made]) else []
        )

    def survey(self, covers: Sequence[Cover]) -> None:
        """One descent in each territory that has had none."""
        attempts, most = [], self.most(max([1, *map(len, covers)]), SURVEY)
        # Under a deadline even a few steps beat a route that is too long, so a dear space gets fewer.
        dearest = most * (SURVEY.steps / _FEWEST_STEPS if self.demands.bounded.all() else 1)
        for one in dict.fromkeys(one for cover in covers for one in cover):
            if not one.descents and self.allowance.lasts() and (space := one.space(1, dearest)):
                steps = math.ceil(SURVEY.steps * min(most / step_cost(space.full), 1))
                schedule = self.allowance.fitted(SURVEY._replace(steps=steps))
                attempts.append(((one, space), one.fresh(space, schedule, self.rng)))
        for (one, space), outcome in self.allowance.descend(attempts):
            one.absorb(space, outcome)

    def most(self, territories: int, schedule: Schedule) -> float:
        """The highest cost of a step that a cover of so many territories can afford."""
        return self.allowance.seconds / (_LEAST_DESCENTS * territories * schedule.steps)
