"""The warnings for a user whose deadline is not met: which targets are out of reach, and what would help."""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.descent.spaces.warm_start import visited
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.objectives.ground import Measure
from ftrv_pipeline.problem import MAX_AGENTS, Problem
from ftrv_pipeline.search.objective_parts import families_of, most_faults
from ftrv_pipeline.search.solo_territories.demands import TargetDemands
from ftrv_pipeline.search.solo_territories.partitioner import Partitioner
from ftrv_pipeline.strategies.walks import walk_ticks
from ftrv_pipeline.synthesis.incumbent import Incumbent
from ftrv_pipeline.synthesis.result import meets

_log = logging.getLogger(__name__)


class DeadlineWarnings:
    """The warnings of one search. There are none unless all atoms of the objective are MISS atoms.

    `demands` and `partitioner` are functions, since their results take time to build and are seldom needed.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        places: Places,
        demands: Callable[[], TargetDemands | None],
        partitioner: Callable[[], Partitioner | None],
    ) -> None:
        self._incumbent, self._places, self._partitioner = incumbent, places, partitioner
        slots = (slot for family in families_of(incumbent.problem.ground) for slot in family.slots)
        self._demands = demands() if all(slot.measure == Measure.MISS for slot in slots) else None

    def before_search(self, bound: float | None) -> None:
        """Warn if the lower bound shows that no plan can meet the deadline. No other warning then follows."""
        if self._demands and bound is not None and meets(self._demands.abandoned_values.max(), bound):
            self._warn("The deadline cannot be met: an intruder who picks well always wins.", self._demands)
            self._demands = None

    def after_search(self) -> None:
        """Warn if the best plan abandons a target."""
        demands, incumbent = self._demands, self._incumbent
        if demands is None or incumbent.interrupted() or incumbent.strategy is None:
            return
        if np.isclose(demands.abandoned_values, incumbent.best, 1e-9, 0).any():
            self._warn("The best plan found gives up a target, where an intruder always wins.", demands)
            return
        reached = np.any([own for team in incumbent.strategy.teams for own in visited(self._places, team)], 0)
        if unvisited := [self._places.graph.vertices[one] for one in demands.vertices if not reached[one]]:
            _log.warning(
                "The plan never visits %s: a certain miss there costs less than its value."
                " To have them patrolled, raise their weights, the deadline or agent.count.",
                listing(unvisited),
            )

    def _warn(self, verdict: str, demands: TargetDemands) -> None:
        incumbent = self._incumbent
        if remedy := _advice(incumbent.problem, demands, self._partitioner(), incumbent.interrupted):
            _log.warning("%s %s", verdict, remedy)


def _advice(
    problem: Problem, demands: TargetDemands, partitioner: Partitioner | None, should_stop: Callable[[], bool]
) -> str | None:
    """Return the remedy for a missed deadline, or None if territories can keep every target in reach.

    Each remedy is proved by a plan: territories in which no target is missed for certain, or one shared tour.
    The partitions are a heuristic, so a smaller change may do as well.
    """
    if partitioner is None:
        return "Raise the deadline or agent.count."
    reach, agents = _Reach(problem, demands, partitioner), problem.agents.count
    tours = reach.partition(agents)
    late = [target for targets in tours for target in reach.late(targets)]
    if tours and not late:
        return None
    names = [problem.graph.vertices[vertex] for vertex in np.sort(demands.vertices[late]).tolist()]
    remedies = list(reach.remedies(tours, should_stop))
    return f"Out of reach, even in the best territories found: {listing(names)}. " * bool(names) + (
        f"It would do to set {', or '.join(remedies)}." if remedies else "Raise the deadline or agent.count."
    )


class _Reach:
    """The search for the least deadline and the least fleet with which every target can be reached in
    time.
    """

    def __init__(self, problem: Problem, demands: TargetDemands, partitioner: Partitioner) -> None:
        self._problem, self._partitioner, self._deadlines = problem, partitioner, demands.deadlines
        self._size, self._targets = most_faults(problem.ground) + 1, len(demands.vertices)

    def partition(self, agents: int) -> list[Ints]:
        """Return the targets of each group of these agents, or an empty list if no partition was found."""
        partitioner, count = self._partitioner, min(agents // self._size, self._targets)
        if not count or (partitioner.apart and self._size > 1):
            return []
        found = partitioner.nearest_partition(self._deadlines, count)
        walks = [partitioner.walk(tour.targets) for tour in found]
        clear = not partitioner.apart or are_apart(
            partitioner.places, [partitioner.places.mask(walk) for walk in walks]
        )
        return [tour.targets for tour in found] if all(walks) and clear else []

    def late(self, targets: Ints) -> list[int]:
        """Return those of a territory's targets that its agent cannot keep in reach along with the rest."""
        if self._meets(targets, self._deadlines):
            return []
        too_far = targets[self._partitioner.waits(targets) > self._deadlines[targets]]
        return list((too_far if len(too_far) else targets).tolist())

    def remedies(self, tours: list[Ints], should_stop: Callable[[], bool]) -> Iterator[str]:
        """Yield the least deadline that was found for this fleet, and the least fleet for these deadlines."""
        graph, agents, lap = self._problem.graph, self._problem.agents.count, self._lap()
        ticks = math.ceil(self._size * lap / agents) - 1 if lap else math.inf
        ticks = min(ticks, max(map(self._least_deadline, tours), default=math.inf))
        if ticks < math.inf:
            yield f"the deadline to {ticks * graph.tick:.12g}"
        team = math.ceil(self._size * lap / (self._deadlines.min() + 1)) if lap else MAX_AGENTS + 1
        counts = range((agents // self._size + 1) * self._size, min(team, MAX_AGENTS + 1), self._size)
        if counts and not should_stop() and self._suffice(counts[-1]):
            at = bisect_left(
                counts, True, hi=len(counts) - 1, key=lambda n: not should_stop() and self._suffice(n)
            )
            team = counts[at]
        if agents < team <= MAX_AGENTS:
            yield f"agent.count={team}"

    def _lap(self) -> int:
        """Return the ticks of one tour of all targets, or 0 if the agents could not share such a tour
        freely.
        """
        partitioner, graph, ones = self._partitioner, self._problem.graph, np.ones(self._targets)
        walk = partitioner.walk(
            partitioner.partition(ones, self._deadlines, ones[:1], np.random.default_rng(0))[0].targets
        )
        return (
            walk_ticks(graph, [graph.vertices[vertex] for vertex in walk])
            if walk and not partitioner.apart
            else 0
        )

    def _suffice(self, agents: int) -> bool:
        tours = self.partition(agents)
        return bool(tours) and all(self._meets(targets, self._deadlines) for targets in tours)

    def _meets(self, targets: Ints, deadlines: Floats) -> bool:
        return bool(self._partitioner.in_time(self._partitioner.edges(targets), targets, deadlines).any())

    def _least_deadline(self, targets: Ints) -> int:
        """Return the least deadline for one territory. The search begins at the longest way to a target."""
        least, more = int(self._partitioner.waits(targets).max()), 0

        def meets(ticks: int) -> bool:
            return self._meets(targets, np.full(self._targets, ticks))

        while not meets(least + more):
            more = 2 * more + 1
        return least + bisect_left(range(least, least + more), True, key=meets)
