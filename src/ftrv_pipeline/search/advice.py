"""The advice for a user whose deadline is not met: which targets are out of reach, and what would help."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Measure
from ftrv_pipeline.problem import MAX_AGENTS, Problem
from ftrv_pipeline.search.territories.demands import TargetDemands, separable
from ftrv_pipeline.search.territories.objective_parts import families_of, most_faults
from ftrv_pipeline.search.territories.partitioner import Partitioner, can_partition
from ftrv_pipeline.strategies.inspections import as_planned
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_ticks
from ftrv_pipeline.synthesis.result import meets

_ANY_REMEDY = "Raise the deadline or agent.count."


def deadline_advice(
    problem: Problem,
    strategy: Strategy | None,
    value: float,
    bound: float | None,
    should_stop: Callable[[], bool] = lambda: False,
) -> str | None:
    """Return a warning if an intruder always wins at some target, and else None.

    There is none unless all atoms of the objective are MISS atoms. Before a search there is no `strategy`,
    and only the lower `bound` can show that the deadline cannot be met.
    """
    slots = (slot for family in families_of(problem.ground) for slot in family.slots)
    if not (all(slot.measure == Measure.MISS for slot in slots) and separable(problem.ground)):
        return None
    problem = problem.planning
    demands = TargetDemands(problem.ground)
    if meets(demands.abandoned_values.max(), bound):
        verdict = "The deadline cannot be met: an intruder who picks well always wins."
    elif np.isclose(demands.abandoned_values, value, 1e-9, 0).any():
        verdict = "The best plan found gives up a target, where an intruder always wins."
    else:
        targets = [problem.graph.vertices[vertex] for vertex in demands.vertices]
        return _never_visited(targets, strategy) if strategy else None
    if not can_partition(len(problem.graph.vertices), len(demands.vertices)):
        return f"{verdict} {_ANY_REMEDY}"
    remedy = _RemedySearch(problem, demands, should_stop).advice()
    return remedy and f"{verdict} {remedy}"


def _never_visited(targets: list[str], strategy: Strategy) -> str | None:
    """Return a warning if the strategy leaves out some of the targets. Under dwell, passing is no visit."""
    teams = (as_planned(strategy) or strategy).teams
    reached = {vertex for team in teams for state in team.rules for vertex in state.at}
    if unvisited := [target for target in targets if target not in reached]:
        return (
            f"The plan never visits {listing(unvisited)}: their weights are so low that an intruder gains"
            " less there, even unseen, than at the places that are patrolled."
            " To have them patrolled, raise their weights, the deadline or agent.count."
        )
    return None


class _RemedySearch:
    """The search for the least deadline, and for the least fleet, with which every target is in reach.

    Each remedy is proved by a plan: territories in which no target is missed for certain, or one shared tour.
    The territories come from a heuristic, so a smaller change may do as well.
    """

    def __init__(self, problem: Problem, demands: TargetDemands, should_stop: Callable[[], bool]) -> None:
        self._problem, self._deadlines, self._should_stop = problem, demands.deadlines, should_stop
        apart = problem.agents.clearance is not None and problem.agents.count > 1
        self._partitioner = Partitioner(Places(problem.graph), demands.vertices, apart=apart)
        self._group_size, self._target_count = most_faults(problem.ground) + 1, len(demands.vertices)

    def advice(self) -> str | None:
        """Return the remedy in words, or None if territories can already keep every target in reach."""
        tours, vertices = self._tours(self._problem.agents.count), self._partitioner.vertices
        late = [target for targets in tours for target in self._out_of_reach(targets)]
        if tours and not late:
            return None
        names = [self._problem.graph.vertices[vertex] for vertex in np.sort(vertices[late]).tolist()]
        reason = f"Out of reach, even in the best territories found: {listing(names)}. " if names else ""
        remedies = ", or ".join(self._remedies(tours))
        return reason + (f"It would be enough to set {remedies}." if remedies else _ANY_REMEDY)

    def _tours(self, agents: int) -> list[Ints]:
        """Return the targets of each group of these agents, or an empty list if no division was found."""
        partitioner, count = self._partitioner, min(agents // self._group_size, self._target_count)
        if not count or (partitioner.apart and self._group_size > 1):
            return []
        tours = [tour.targets for tour in partitioner.nearest_partition(self._deadlines, count)]
        walks, places = [partitioner.walk(targets) for targets in tours], partitioner.places
        clear = not partitioner.apart or are_apart(places, [places.mask(walk) for walk in walks])
        return tours if all(walks) and clear else []

    def _out_of_reach(self, targets: Ints) -> list[int]:
        """Return those of a territory's targets that its agent cannot keep in reach along with the rest."""
        if self._in_reach(targets, self._deadlines):
            return []
        too_far = targets[self._partitioner.waits(targets) > self._deadlines[targets]]
        return list((too_far if len(too_far) else targets).tolist())

    def _remedies(self, tours: list[Ints]) -> Iterator[str]:
        """Yield the least deadline that was found for this fleet, and the least fleet for these deadlines."""
        agents, size, lap = self._problem.agents.count, self._group_size, self._shared_lap()
        on_one_tour = math.ceil(size * lap / agents) - 1 if lap else math.inf
        ticks = min(on_one_tour, max(map(self._least_deadline, tours), default=math.inf))
        if ticks < math.inf:
            yield f"the deadline to {ticks * self._problem.graph.tick:.12g}"
        fleet = math.ceil(size * lap / (self._deadlines.min() + 1)) if lap else MAX_AGENTS + 1
        smaller = range((agents // size + 1) * size, min(fleet, MAX_AGENTS + 1), size)
        if smaller and self._are_enough(smaller[-1]):
            fleet = smaller[bisect_left(smaller, True, hi=len(smaller) - 1, key=self._are_enough)]
        if agents < fleet <= MAX_AGENTS:
            yield f"agent.count={fleet}"

    def _shared_lap(self) -> int:
        """Return the ticks of one tour of all targets, or 0 if the agents could not share it freely."""
        partitioner, graph, ones = self._partitioner, self._problem.graph, np.ones(self._target_count)
        (tour,) = partitioner.partition(ones, self._deadlines, ones[:1], np.random.default_rng(0))
        walk = [graph.vertices[vertex] for vertex in partitioner.walk(tour.targets)]
        return walk_ticks(graph, walk) if walk and not partitioner.apart else 0

    def _are_enough(self, agents: int) -> bool:
        tours = [] if self._should_stop() else self._tours(agents)
        return bool(tours) and all(self._in_reach(targets, self._deadlines) for targets in tours)

    def _in_reach(self, targets: Ints, deadlines: Floats) -> bool:
        return bool(self._partitioner.in_time(self._partitioner.edges(targets), targets, deadlines).any())

    def _least_deadline(self, targets: Ints) -> int:
        """Return the least deadline for one territory, by doubling from the longest way and bisecting."""
        least, more = int(self._partitioner.waits(targets).max()), 0

        def is_enough(ticks: int) -> bool:
            return self._in_reach(targets, np.full(self._target_count, ticks))

        while not is_enough(least + more):
            more = 2 * more + 1
        return least + bisect_left(range(least, least + more), True, key=is_enough)
