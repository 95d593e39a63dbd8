"""Single runs of the annealing of `routing/walks` under a clearance, and the routes that they begin with.

The cost of these runs is in the unit of the penalty for conflicts. A *plan* here is routes as arrays, each
with a spacing, and it may still have conflicts.
"""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import FINITE, GapCosts, agents_needed
from ftrv_pipeline.routing.route_set import Route
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.annealing import RunEnd, RunSettings, WalkProblem, anneal
from ftrv_pipeline.routing.walks.conflicts import LEAST_WEIGHT, conflict_rules
from ftrv_pipeline.routing.walks.edits import edit_choices
from ftrv_pipeline.routing.walks.encoding import StopRoute, Walks, on_graph, to_arrays, to_routes

# A run adds the first number to the weight of a stop that still has a penalty. The next keeps this share.
_EXTRA_WEIGHT, _DECAY = 40, 0.97
# The temperatures are these times a typical change in ticks. So a run accepts small penalties only at first.
_HOT, _COLD = 1.0, 0.1
# A conflict costs this share of the margin besides its depth, since there must also be a place to wait.
_FLAT_PENALTY = 0.5
# A rise in the objective like that from one more tick in the laps costs this. The key is `ends_when_clear`.
_OBJECTIVE_WEIGHT = {True: 0.05, False: 3.0}
# A tick of driving costs this. It is less where the objective is annealed too, since more visits may pay.
_DRIVING_COST = {True: 2.5, False: 0.3}
# One memory state past the cap then costs about as much as two ticks of a conflict.
_MEMORY_WEIGHT = 2.0 * LEAST_WEIGHT


class Annealer:
    """The annealing of routes on `stop_graph`, with a clearance of `margin` ticks.

    A stop that still has a penalty after a run weighs more in the next runs, as in the breakout method for
    constraint problems. Without that, a search settles for one cheap negative wait in a bottleneck that needs
    quite another plan.
    """

    def __init__(
        self, problem: Problem, stop_graph: StopGraph, costs: GapCosts, urgency: Floats, margin: int
    ) -> None:
        self._stop_graph, self._costs, self.margin = stop_graph, costs, margin
        # Waits and temperatures are scaled to the margin and to a typical lane, leaving out the stays.
        lanes = stop_graph.edges.data[stop_graph.edges.data > 1]
        lane = int(np.median(lanes)) if len(lanes) > len(stop_graph.stops) else 1
        self._change = float(np.clip(margin + 1, lane / 2, 2 * lane))
        self._problem = WalkProblem(
            stop_graph.legs,
            costs,
            agents_needed(costs),
            edit_choices(urgency, typical_wait=margin + 1 + lane),
            np.array(problem.agents.caps or (), np.int64),
            conflict_rules(stop_graph, margin, int(_FLAT_PENALTY * max(self._change, margin + 1))),
        )
        self._extra_weights = np.zeros(len(stop_graph.stops))
        self.floor = float(costs.weights @ costs.least)
        """No estimate is lower than this."""

    def timed_routes(self, routes: Sequence[Route], *, in_step: bool) -> Walks:
        """Return the routes with spacings and no waits yet, which are likely to have conflicts.

        With `in_step` all get one spacing, and a short walk is repeated.
        """
        stop_graph = self._stop_graph
        number = {stop_graph.graph.vertices[vertex]: stop for stop, vertex in enumerate(stop_graph.stops)}
        walks = [
            stop_graph.with_passed_stops(np.array([number[v] for v, _ in groupby(one.walk)]))
            for one in routes
        ]
        spacings = np.array(
            [stop_graph.length(walk) / len(one.agents) for walk, one in zip(walks, routes, strict=True)]
        )
        if in_step:
            laps = (spacings.max() // spacings).astype(int)
            walks = [
                np.tile(walk, count if len(walk) > 1 else 1) for walk, count in zip(walks, laps, strict=True)
            ]
        start = tuple(
            StopRoute(walk, one.agents, one.offsets) for walk, one in zip(walks, routes, strict=True)
        )
        plan = to_arrays(
            stop_graph, start, 2 * sum(map(len, walks)) + 8 * sum(len(one.agents) for one in routes)
        )
        plan.routes["spacing"][: len(routes)] = np.ceil(spacings.max() if in_step else spacings)
        plan.agents["nudge"] = 0
        return plan

    def routes(self, plan: Walks) -> list[Route]:
        """Return a plan that has no penalty as routes on the graph."""
        return on_graph(self._stop_graph, to_routes(self._stop_graph, plan))

    def estimate(self, plan: Walks) -> float:
        """Return about what a plan would be worth if it had no penalty."""
        return anneal(self._problem._replace(caps=np.zeros(0, np.int64)), plan, RunSettings()).last_value

    def run(
        self, plan: Walks, work: int, seed: int, *, value: float, ends_when_clear: bool, free_spacing: bool
    ) -> tuple[RunEnd, int]:
        """Anneal `plan` in place. Return how the run ended, and roughly the unweighted penalty that is left.

        `value` is the plan's estimate, and `RunSettings` explains the other arguments.
        """
        curves, weights = self._costs.curves, self._problem.conflicts.weights
        span = value - self.floor if value > self.floor else float(np.ptp(curves[abs(curves) < FINITE]))
        weights[:] = LEAST_WEIGHT + self._extra_weights
        settings = RunSettings(
            work,
            _HOT * self._change,
            _COLD * self._change,
            seed,
            # With this weight and shift, the logarithm has the wanted slope at the plan's present value.
            objective_weight=2 * _OBJECTIVE_WEIGHT[ends_when_clear] * plan.total_ticks,
            objective_shift=span or 1.0,
            driving_cost=_DRIVING_COST[ends_when_clear],
            memory_weight=_MEMORY_WEIGHT * math.sqrt(plan.total_ticks),
            most_gain=0.0 if ends_when_clear else 2.0 * self._problem.choices.typical_wait,
            free_spacing=free_spacing,
            ends_when_clear=ends_when_clear,
        )
        end = anneal(self._problem, plan, settings)
        self._extra_weights = _DECAY * self._extra_weights + _EXTRA_WEIGHT * (end.penalties > 0)
        return end, int((end.penalties // weights).sum())

    def respaced(self, plan: Walks, factor: float, rng: np.random.Generator) -> Walks:
        """Return the plan with each spacing multiplied by `factor`, and rounded away from what it was.

        Extra waiting goes mostly to the stops that wait already, and to those that had conflicts.
        """
        changed = plan.copy()
        for row in changed.used:
            route = changed.routes[row]
            size, before = route.stops, route.spacing
            route.spacing = max(1, math.ceil(before * factor) if factor > 1 else int(before * factor))
            route.phase = route.phase * route.spacing // before
            stops, waits = changed.steps["stop"][row, :size], changed.steps["wait"][row, :size]
            spare = route.agents * route.spacing - route.driving - waits.sum()
            if spare < 0:
                slack = np.maximum(waits, 0)
                given = rng.multivariate_hypergeometric(slack, min(-spare, slack.sum()), method="count")
                waits -= given + rng.multinomial(-spare - given.sum(), np.full(size, 1 / size))
            else:
                shares = (
                    abs(waits) + (self._extra_weights[stops] + 1 / size) * rng.exponential(size=size) ** 2
                )
                waits += rng.multinomial(spare, shares / shares.sum())
        return changed
