"""One problem made ready for annealing, and single runs on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.motion.conflicts import Contest
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.annealing import Accounts, Heat, anneal
from ftrv_pipeline.routing.clearance.bookings import FINE, KEPT_COUNT, TROUBLE, WEIGHT, Bookings
from ftrv_pipeline.routing.clearance.conveyors import (
    NO_CAP,
    SIZE,
    VERTEX,
    Conveyors,
    from_groups,
    to_groups,
)
from ftrv_pipeline.routing.clearance.roads import build_roads
from ftrv_pipeline.routing.costs import FINITE, STOP, GapCosts, named_vertices
from ftrv_pipeline.routing.route_set import Group

# Costs are in a unit of which a tick of trouble is _WEIGHT, so that soreness can be added in whole numbers.
_WEIGHT = 6
_SORENESS, _HEALING = 40, 0.97
"""What a run adds to the weight of a resource in trouble, and the share of it that the next keeps."""
_HOT, _COLD = 1.0, 0.1
"""Times a typical change in ticks. A run then accepts a small warp at first, and none at its end."""
_FINE = 0.5
"""Of the margin: a conflict is worse than its depth says, since there must also be a place to wait."""
_PRICE = {True: 0.05, False: 3.0}
"""By whether a run is hasty: for a rise in the objective like that of one more tick in the laps."""
_TOLL = {True: 2.5, False: 0.3}
"""By whether a run is hasty. If it is not, more visits may be worth the driving."""


class RunEnd(NamedTuple):
    """How a run ended. Its values are estimates."""

    best: Conveyors
    value: float
    """Of `best`; infinite if there was always trouble."""
    last_value: float
    trouble: int
    """What was left at the end, with no weights."""
    work: int


class Annealer:
    """Timetables on the vertices of `part`, which also keep agents apart at the `overlaps`.

    Trouble that outlasts a run leaves its resource *sore*: it weighs more in the next runs, until it heals.
    Without that, a search settles for one cheap tick of warp in a bottleneck that needs another timetable.
    """

    def __init__(
        self, problem: Problem, costs: GapCosts, part: Ints, overlaps: Sequence[Contest], margin: int
    ) -> None:
        graph, agents = problem.graph, problem.agents
        self.roads, self.margin, self._costs = build_roads(graph, part, overlaps), margin, costs
        self._names = [graph.vertices[vertex] for vertex in part]
        own = agents.caps if agents.caps and len(agents.caps) == agents.count else [NO_CAP] * agents.count
        self._caps = [min(cap, NO_CAP) for cap in own]
        sites = np.searchsorted(part, named_vertices(problem.ground))[costs.pieces[:, STOP]]
        self._piece_rows = np.searchsorted(sites, np.arange(self.roads.resources + 1))
        self._summands = np.repeat(np.arange(len(costs.weights)), np.diff(costs.first_term))
        lanes = self.roads.edges[:, 1]
        self._lane = int(np.median(lanes[lanes > 1])) if (lanes > 1).sum() > len(part) else 1
        self._room, self.soreness = 0, np.zeros(self.roads.resources)
        self.floor = float(costs.weights @ costs.least)
        """No estimate is lower."""

    def conveyors(self, groups: Sequence[Group], *, in_step: bool) -> Conveyors:
        """The groups as a timetable, which is likely to have conflicts."""
        roads, number = self.roads, {name: at for at, name in enumerate(self._names)}
        plan = from_groups(roads, number, groups, self._caps, in_step=in_step)
        stops = np.concatenate([plan.stops[row, : plan.groups[row, SIZE], VERTEX] for row in plan.rows])
        passes = np.bincount(stops, minlength=len(number)).repeat(
            np.diff(roads.claim_rows[: len(number) + 1])
        )
        # A pass may also claim its resource by an edge, and the search may double the passes.
        self._room = max(self._room, 4 * int(np.bincount(roads.claims[: len(passes), 0], passes).max()) + 9)
        return plan

    def groups(self, plan: Conveyors) -> list[Group]:
        """A timetable with no trouble, as walks on the graph."""
        return to_groups(self.roads, self._names, plan)

    def estimate(self, plan: Conveyors) -> float:
        """About what a timetable would be worth if it had no trouble."""
        return self.run(plan, 0, 0, value=self.floor + 1, hasty=True, elastic=False).last_value

    def run(
        self, plan: Conveyors, work: int, seed: int, *, value: float, hasty: bool, elastic: bool
    ) -> RunEnd:
        """Anneal `plan` in place. `value` is its estimate. `Heat` explains the rest."""
        curves, bookings, best = self._costs.curves, self._bookings(), plan.copy()
        span = value - self.floor if value > self.floor else float(np.ptp(curves[abs(curves) < FINITE]))
        change = float(np.clip(self.margin + 1, self._lane / 2, 2 * self._lane))
        bookings.tally[:, FINE] = _FINE * max(change, self.margin + 1)
        bookings.tally[:, WEIGHT] = _WEIGHT + self.soreness
        heat = Heat(
            work=work,
            hot=_HOT * change,
            cold=_COLD * change,
            price=_PRICE[hasty] * plan.ticks / (span or 1.0),
            toll=_TOLL[hasty],
            margin=self.margin,
            step=self.margin + 1 + self._lane,
            elastic=elastic,
            hasty=hasty,
            seed=seed,
        )
        lowest, last, spent = anneal(self.roads, bookings, self._accounts(), plan, best, heat)
        trouble = bookings.tally[:, TROUBLE] // bookings.tally[:, WEIGHT]
        if work:
            self.soreness = _HEALING * self.soreness + _SORENESS * (trouble > 0)
        return RunEnd(best, lowest, last, int(trouble.sum()), spent)

    def _bookings(self) -> Bookings:
        claims, kept = np.empty((2, self.roads.resources, self._room, 4), np.int64)
        tally = np.zeros((self.roads.resources, WEIGHT + 1), np.int64)
        tally[:, KEPT_COUNT] = -1
        visits, seen = np.zeros((self._room, 4), np.int64), np.zeros(len(self._caps), np.int64)
        return Bookings(claims, kept, tally, visits, seen)

    def _accounts(self) -> Accounts:
        costs, summands = self._costs, self._summands
        above = costs.base - costs.least[summands]
        sums = np.bincount(summands, np.where(costs.averaged[summands], above, above**8))
        pieces = np.zeros((2, len(costs.pieces)))
        return Accounts(costs, self._piece_rows, summands, pieces, costs.base.copy(), np.stack([sums, sums]))
