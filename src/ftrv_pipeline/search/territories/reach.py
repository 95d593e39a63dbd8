"""What to tell a user whose deadline is not met: which targets are out of reach, and what would do."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.problem import MAX_AGENTS, Problem
from ftrv_pipeline.search.territories.cutter import Cutter
from ftrv_pipeline.search.territories.demands import TargetDemands
from ftrv_pipeline.search.territories.parts import most_faults
from ftrv_pipeline.strategies.walks import walk_ticks


def advice(
    problem: Problem, demands: TargetDemands, cutter: Cutter | None, should_stop: Callable[[], bool]
) -> str | None:
    """For an objective of MISS atoms. None if territories can keep every target in reach.

    What it says would do is proved by a plan: territories in which no target is missed for certain, or one
    shared tour. The cuts are a heuristic, so less may do as well.
    """
    if cutter is None:
        return "Raise the deadline or agent.count."
    reach, agents = _Reach(problem, demands, cutter), problem.agents.count
    tours = reach.cut(agents)
    late = [target for targets in tours for target in reach.late(targets)]
    if tours and not late:
        return None
    names = [problem.graph.vertices[vertex] for vertex in np.sort(demands.vertices[late]).tolist()]
    remedies = list(reach.remedies(tours, should_stop))
    return f"Out of reach, even in the best territories found: {listing(names)}. " * bool(names) + (
        f"It would do to set {', or '.join(remedies)}." if remedies else "Raise the deadline or agent.count."
    )


class _Reach:
    def __init__(self, problem: Problem, demands: TargetDemands, cutter: Cutter) -> None:
        self._problem, self._cutter, self._deadlines = problem, cutter, demands.deadlines
        self._size, self._targets = most_faults(problem.ground) + 1, len(demands.vertices)

    def cut(self, agents: int) -> list[Ints]:
        """The targets of each group, with the longest way to one as short as was found. Empty if none is."""
        cutter, count = self._cutter, min(agents // self._size, self._targets)
        if not count or (cutter.apart and self._size > 1):
            return []
        cut = cutter.nearest_cut(self._deadlines, count)
        walks = [cutter.walk(tour.targets) for tour in cut]
        clear = not cutter.apart or are_apart(cutter.places, [cutter.places.mask(walk) for walk in walks])
        return [tour.targets for tour in cut] if all(walks) and clear else []

    def late(self, targets: Ints) -> list[int]:
        """Those of a territory's targets that its agent cannot keep in reach along with the rest."""
        if self._meets(targets, self._deadlines):
            return []
        too_far = targets[self._cutter.waits(targets) > self._deadlines[targets]]
        return list((too_far if len(too_far) else targets).tolist())

    def remedies(self, tours: list[Ints], should_stop: Callable[[], bool]) -> Iterator[str]:
        """The least deadline that was found for this team, and the least team for these deadlines."""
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
        """The ticks of one tour of all targets; 0 if there is none that the agents could share freely."""
        cutter, graph, ones = self._cutter, self._problem.graph, np.ones(self._targets)
        walk = cutter.walk(cutter.cut(ones, self._deadlines, ones[:1], np.random.default_rng(0))[0].targets)
        return (
            walk_ticks(graph, [graph.vertices[vertex] for vertex in walk]) if walk and not cutter.apart else 0
        )

    def _suffice(self, agents: int) -> bool:
        tours = self.cut(agents)
        return bool(tours) and all(self._meets(targets, self._deadlines) for targets in tours)

    def _meets(self, targets: Ints, deadlines: Floats) -> bool:
        return bool(self._cutter.in_time(self._cutter.edges(targets), targets, deadlines).any())

    def _least_deadline(self, targets: Ints) -> int:
        """It is seldom more than the longest way to a target, so that is tried first."""
        least, more = int(self._cutter.waits(targets).max()), 0

        def meets(ticks: int) -> bool:
            return self._meets(targets, np.full(self._targets, ticks))

        while not meets(least + more):
            more = 2 * more + 1
        return least + bisect_left(range(least, least + more), True, key=meets)
