"""The preparation of one problem for the annealing of timed routes, and single runs on it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.annealing import RunSettings, TermCosts, anneal
from ftrv_pipeline.routing.clearance.roads import build_roads
from ftrv_pipeline.routing.clearance.timed_routes import NO_CAP, TimedRoutes, from_routes, to_routes
from ftrv_pipeline.routing.clearance.uses import empty_log
from ftrv_pipeline.routing.costs import FINITE, GapCosts, named_vertices
from ftrv_pipeline.routing.route_set import Route

# A tick of a broken rule has this penalty, so that the extra weight of a place can be a whole number.
_WEIGHT = 6
# A run adds the first number to the weight of a place that still has a penalty. The next keeps this share.
_EXTRA_WEIGHT, _DECAY = 40, 0.97
# The temperatures are these times a typical change in ticks. So a run accepts small penalties only at first.
_HOT, _COLD = 1.0, 0.1
# A conflict costs this share of the margin besides its depth, since there must also be a place to wait.
_CONFLICT_PENALTY = 0.5
# A rise in the objective like that from one more tick in the laps costs this. The key is `ends_when_clear`.
_OBJECTIVE_WEIGHT = {True: 0.05, False: 3.0}
# A tick of driving costs this. It is less where the objective is annealed too, since more visits may pay.
_DRIVING_COST = {True: 2.5, False: 0.3}


class RunEnd(NamedTuple):
    """How a run ended. Its values are estimates."""

    best: TimedRoutes
    value: float
    """The value of `best`. It is infinite if the plan always had a penalty."""
    last_value: float
    penalty: int
    """The penalty that was left at the end, without the weights of the places."""
    work: int


class Annealer:
    """The annealing of timed routes on the vertices of `part`, with a clearance of `margin` ticks.

    A place that still has a penalty after a run weighs more in the next runs, as in the breakout method for
    constraint problems. Without that, a search settles for one cheap negative wait in a bottleneck that needs
    quite another plan.
    """

    def __init__(
        self, problem: Problem, costs: GapCosts, part: Ints, in_use: Collection[Edge], margin: int
    ) -> None:
        graph, agents = problem.graph, problem.agents
        self.roads, self.margin, self._costs = build_roads(graph, part, in_use, margin), margin, costs
        self._names = [graph.vertices[vertex] for vertex in part]
        own = agents.caps if agents.caps and len(agents.caps) == agents.count else [NO_CAP] * agents.count
        self._caps = [min(cap, NO_CAP) for cap in own]
        sites = np.searchsorted(part, named_vertices(problem.ground))[costs.pieces["stop"]]
        self._first_piece = np.searchsorted(sites, np.arange(len(self.roads.places) + 1))
        self._summands = np.repeat(np.arange(len(costs.weights)), np.diff(costs.first_term))
        lanes = self.roads.edges["ticks"]
        self._typical_lane = int(np.median(lanes[lanes > 1])) if (lanes > 1).sum() > len(part) else 1
        self._most_uses = 0
        self.conflict_counts = np.zeros(len(self.roads.places))
        """The extra weight of each place, from the recent runs that ended with a penalty there."""
        self.floor = float(costs.weights @ costs.least)
        """No estimate is lower than this."""

    def timed_routes(self, routes: Sequence[Route], *, in_step: bool) -> TimedRoutes:
        """Return the routes as a first plan, which is likely to have conflicts."""
        roads, number = self.roads, {name: at for at, name in enumerate(self._names)}
        plan = from_routes(roads, number, routes, self._caps, in_step=in_step)
        stops = np.concatenate([plan.stops["vertex"][row, : plan.routes["size"][row]] for row in plan.rows])
        passes = np.bincount(stops, minlength=len(number)).repeat(np.diff(roads.first_use[: len(number) + 1]))
        most = int(np.bincount(roads.uses["place"][: len(passes)], passes).max())
        # A pass may also use its place by an edge, and the search may double the passes.
        self._most_uses = max(self._most_uses, 4 * most + 9)
        return plan

    def routes(self, plan: TimedRoutes) -> list[Route]:
        """Return a plan that has no penalty as routes on the graph."""
        return to_routes(self.roads, self._names, plan)

    def estimate(self, plan: TimedRoutes) -> float:
        """Return about what a plan would be worth if it had no penalty."""
        return self.run(plan, 0, 0, value=self.floor + 1, ends_when_clear=True, free_spacing=False).last_value

    def run(
        self,
        plan: TimedRoutes,
        work: int,
        seed: int,
        *,
        value: float,
        ends_when_clear: bool,
        free_spacing: bool,
    ) -> RunEnd:
        """Anneal `plan` in place. `value` is its estimate, and `RunSettings` explains the other arguments."""
        curves, best = self._costs.curves, plan.copy()
        span = value - self.floor if value > self.floor else float(np.ptp(curves[abs(curves) < FINITE]))
        change = float(np.clip(self.margin + 1, self._typical_lane / 2, 2 * self._typical_lane))
        weights = (_WEIGHT + self.conflict_counts).astype(np.int64)
        conflict_penalty = int(_CONFLICT_PENALTY * max(change, self.margin + 1))
        log = empty_log(weights, conflict_penalty, self._most_uses, len(self._caps))
        settings = RunSettings(
            work=work,
            hot=_HOT * change,
            cold=_COLD * change,
            objective_weight=_OBJECTIVE_WEIGHT[ends_when_clear] * plan.total_ticks / (span or 1.0),
            driving_cost=_DRIVING_COST[ends_when_clear],
            step=self.margin + 1 + self._typical_lane,
            free_spacing=free_spacing,
            ends_when_clear=ends_when_clear,
            seed=seed,
        )
        lowest, last, spent = anneal(self.roads, log, self._empty_objective(), plan, best, settings)
        penalties = log.places["penalty"] // weights
        if work:
            self.conflict_counts = _DECAY * self.conflict_counts + _EXTRA_WEIGHT * (penalties > 0)
        return RunEnd(best, lowest, last, int(penalties.sum()), spent)

    def _empty_objective(self) -> TermCosts:
        costs, summands = self._costs, self._summands
        above = costs.base - costs.least[summands]
        sums = np.bincount(summands, np.where(costs.averaged[summands], above, above**8)).astype(float)
        pieces, kept = np.zeros((2, len(costs.pieces)))
        return TermCosts(
            costs, self._first_piece, summands, pieces, kept, costs.base.copy(), sums, sums.copy()
        )
