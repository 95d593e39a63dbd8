"""Routes with waits, as arrays for the annealing.

The agents of a route follow one timed walk, each one *spacing* behind the one before. So a lap lasts the
spacing times the agents, and the whole route repeats itself with every spacing. The walk is a list of stops,
joined by shortest paths. Each stop has a wait, and the waits make up the rest of the lap. During the search a
wait may be negative, as if the agent gained time there. That is penalised like a conflict.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records, record_type
from ftrv_pipeline.routing.clearance.roads import Roads
from ftrv_pipeline.routing.route_set import Route

SPARE_ROWS = 4
"""An edit works on copies of up to two routes, each before and after it."""
NO_CAP = 2**40

_STOP = record_type(vertex=int, wait=int, arrives=int)
_ROUTE = record_type(size=int, agents=int, spacing=int, cap=int)


class TimedRoutes(NamedTuple):
    """The routes fill some of the rows. There is a row for each agent, and then the `SPARE_ROWS`."""

    stops: Records
    """The stops, as `[row, stop]`. The route's first agent `arrives` at each in that tick of the lap."""
    routes: Records
    """Each row has the `size` of its list of stops, and the `cap` on the memory of each of its agents."""

    @property
    def rows(self) -> list[int]:
        """The rows that hold a route."""
        return np.flatnonzero(self.routes["agents"][:-SPARE_ROWS]).tolist()

    @property
    def agent_count(self) -> int:
        return len(self.routes) - SPARE_ROWS

    @property
    def total_ticks(self) -> int:
        """The sum of the lengths of all laps."""
        return int(self.routes["agents"][:-SPARE_ROWS] @ self.routes["spacing"][:-SPARE_ROWS])

    def copy(self) -> "TimedRoutes":
        return TimedRoutes(self.stops.copy(), self.routes.copy())


def from_routes(
    roads: Roads, number: Mapping[str, int], routes: Sequence[Route], caps: Sequence[int], *, in_step: bool
) -> TimedRoutes:
    """Return the routes with no waits yet.

    With `in_step` all get one spacing, and a short walk is repeated.
    """
    walks = [np.array([number[vertex] for vertex, _ in groupby(route.walk)]) for route in routes]
    spacings = [_driving(roads, walk) / len(route.agents) for walk, route in zip(walks, routes, strict=True)]
    if in_step:
        walks = [
            np.tile(walk, int(max(spacings) // spacing) if spacing else 1)
            for walk, spacing in zip(walks, spacings, strict=True)
        ]
    rows, most_stops = len(caps) + SPARE_ROWS, 2 * sum(map(len, walks)) + 8 * len(caps)
    plan = TimedRoutes(np.zeros((rows, most_stops), _STOP), np.zeros(rows, _ROUTE))
    for row, (walk, route) in enumerate(zip(walks, routes, strict=True)):
        spacing = max(1, int(np.ceil(max(spacings) if in_step else spacings[row])))
        plan.stops["vertex"][row, : len(walk)] = walk
        plan.stops["arrives"][row, 0] = -route.offsets[0] % spacing
        plan.routes[row] = len(walk), len(route.agents), spacing, min(caps[n] for n in route.agents)
    return plan


def respaced(
    roads: Roads, plan: TimedRoutes, factor: float, conflict_counts: Floats, rng: np.random.Generator
) -> TimedRoutes:
    """Return the plan with each spacing multiplied by `factor`, and rounded away from what it was.

    Extra waiting goes mostly to the stops that wait already, and to the vertices that had conflicts.
    """
    changed = plan.copy()
    for row in changed.rows:
        size, agents, before, _ = changed.routes[row].tolist()
        spacing = max(1, int(np.ceil(before * factor) if factor > 1 else before * factor))
        vertices, waits = changed.stops["vertex"][row, :size], changed.stops["wait"][row, :size]
        spare = agents * spacing - _driving(roads, vertices) - int(waits.sum())
        if spare < 0:
            slack = np.maximum(waits, 0)
            given = rng.multivariate_hypergeometric(slack, min(-spare, slack.sum()), method="count")
            waits -= given + rng.multinomial(-spare - given.sum(), np.full(size, 1 / size))
        else:
            shares = abs(waits) + (conflict_counts[vertices] + 1 / size) * rng.exponential(size=size) ** 2
            waits += rng.multinomial(spare, shares / shares.sum())
        changed.stops["arrives"][row, 0] = changed.stops["arrives"][row, 0] * spacing // before
        changed.routes["spacing"][row] = spacing
    return changed


def to_routes(roads: Roads, names: Sequence[str], plan: TimedRoutes) -> list[Route]:
    """Return the routes of a plan that has no negative wait. Each tick of a wait becomes a stay."""
    routes: list[Route] = []
    for row in plan.rows:
        size, agents, spacing, _ = plan.routes[row].tolist()
        stops, walk = plan.stops[row, :size].tolist(), []
        for (vertex, wait, _), (goal, _, _) in zip(stops, [*stops[1:], stops[0]], strict=True):
            walk += [vertex] * wait
            while vertex != goal:
                walk.append(vertex)
                vertex = roads.edges["head"][roads.onwards[goal, vertex]]
        first, start = sum(len(route.agents) for route in routes), int(plan.stops["arrives"][row, 0])
        offsets = tuple(-start % spacing + rank * spacing for rank in range(agents))
        routes.append(
            Route(tuple(names[vertex] for vertex in walk), offsets, tuple(range(first, first + agents)))
        )
    return routes


def _driving(roads: Roads, walk: Ints) -> int:
    return int(roads.ticks[np.roll(walk, -1), walk].sum())
