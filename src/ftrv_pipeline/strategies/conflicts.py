"""Where the agents of a strategy can collide: exactly, from the states that its teams can reach.

A team returns to each of its states, so in the long run it can be in a state at every tick that is right
modulo its period, and at no other. Teams are independent. Two of them can therefore have two holds d ticks
apart if, and only if, those holds are d apart modulo the greatest common divisor of their periods. No joint
chain is needed. The agents of a team that tosses coins are not independent, so its chain is searched.
"""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from ftrv_pipeline.base.checks import is_number, refuse
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.conflicts import Contest, Hold, contests, margin_ticks
from ftrv_pipeline.motion.overlaps import crossings, lifts
from ftrv_pipeline.motion.rule import occupies
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.team_chain import TeamChain, describe, team_chain

_Span = tuple[int, int, int]
"""The tick at which a hold begins, modulo a period; its ticks; and the first agent of its owner."""


@dataclass(frozen=True)
class Conflicts:
    """The places at which two agents can be within a clearance of each other. It is false if there are none.

    Attributes:
        vertices: Where both can be, in sorted order.
        lanes: Where they can drive in opposite directions. Each lane's ends are sorted.
    """

    vertices: tuple[str, ...]
    lanes: tuple[tuple[str, str], ...]

    def __bool__(self) -> bool:
        return bool(self.vertices or self.lanes)


def find_conflicts(strategy: Strategy, clearance: float = 0.0) -> Conflicts:
    """Find every place where two agents can collide, for any draw.

    Args:
        strategy: Any strategy, fixed or randomised.
        clearance: Two agents conflict if they are at one vertex, or on one lane in opposite directions,
            within this time of each other. It is in the map's unit, and is rounded up to ticks.

    Returns:
        The vertices and the lanes. With none, the strategy is proved free of collisions.

    Raises:
        FtrvError: The clearance is no time, a rule is missing, or a team never returns to its start.
    """
    return Traffic(strategy).conflicts(clearance)


def keeps_clear(strategy: Strategy, clearance: float | None) -> bool:
    """Whether a strategy has no conflict, or need not be free of them."""
    return clearance is None or strategy.agents < 2 or not find_conflicts(strategy, clearance)


def find_overlaps(strategy: Strategy, clearance: float = 0.0) -> list[Contest]:
    """The lifts, and the lanes that cross without a vertex, where two agents can be within the clearance."""
    return Traffic(strategy).overlaps(clearance)


class Traffic:
    """When each vertex and lane can be held, and by whom. One serves any number of questions."""

    def __init__(self, strategy: Strategy) -> None:
        self._graph = strategy.graph
        self._spans: dict[Hold, dict[int, set[_Span]]] = defaultdict(lambda: defaultdict(set))
        """By hold and period. An owner is an agent on a fixed route, or a whole team that tosses coins."""
        self._teams: list[_TeamTraffic] = []
        first = 0
        for number, team in enumerate(strategy.teams):
            chain = team_chain(self._graph, team)
            if lost := chain.state_of_no_return():
                raise InputError(
                    f"Team {number} never returns to its start from the state {describe(lost)}."
                    " Start it in a state that recurs."
                )
            self._add(chain, first)
            first += team.size

    def conflicts(self, clearance: float) -> Conflicts:
        """As `find_conflicts`."""
        found = [contest.vertices for contest in self.close_at(contests(self._spans), clearance)]
        return Conflicts(
            tuple(ends[0] for ends in found if len(ends) == 1),
            tuple((ends[0], ends[1]) for ends in found if len(ends) == 2),
        )

    def overlaps(self, clearance: float) -> list[Contest]:
        """As `find_overlaps`."""
        return self.close_at([*lifts(self._graph), *crossings(self._graph, self._spans)], clearance)

    def close_at(self, places: Iterable[Contest], clearance: float) -> list[Contest]:
        """Those of the places at which two agents can be within the clearance."""
        if not (is_number(clearance) and clearance >= 0):
            refuse("The clearance", clearance, "a time of 0 or more")
        margin = margin_ticks(self._graph, clearance)
        return [
            place
            for place in places
            if any(
                self._follows(earlier, later, margin)
                or any(team.follows(earlier, later, margin) for team in self._teams)
                for earlier, later in {(place.first, place.second), (place.second, place.first)}
            )
        ]

    def _add(self, chain: TeamChain, first: int) -> None:
        period, fixed, uses = chain.period, chain.deterministic, list(_uses(self._graph, chain))
        clock, duration = chain.clock.tolist(), chain.chain.duration.tolist()
        for state, _, agent, hold in uses:
            self._spans[hold][period].add((clock[state] % period, duration[state], first + agent * fixed))
        if not fixed and chain.at.shape[1] > 1:
            self._teams.append(_TeamTraffic(chain, uses))

    def _follows(self, earlier: frozenset[Hold], later: frozenset[Hold], margin: int) -> bool:
        """Whether a later hold can begin during an earlier one of another owner, or within the margin."""
        before, after = (
            [item for hold in side for item in self._spans.get(hold, {}).items()] for side in (earlier, later)
        )
        for (period, spans), (other_period, others) in product(before, after):
            shared = math.gcd(period, other_period)
            begins = sorted({(begin % shared, owner) for begin, _, owner in others})
            for begin, ticks, owner in spans:
                at = bisect_left(begins, (begin % shared, 0)) - len(begins)
                for other_begin, other in (begins[next_] for next_ in range(at, at + len(begins))):
                    if (other_begin - begin) % shared >= ticks + margin:
                        break
                    if other != owner:
                        return True
        return False


class _TeamTraffic:
    """The holds of one team's agents, transition by transition."""

    def __init__(self, chain: TeamChain, uses: Iterable[tuple[int, int, int, Hold]]) -> None:
        self._rows, self._successors, self._duration = (part.tolist() for part in chain.chain)
        self._taken: dict[Hold, list[tuple[int, int]]] = defaultdict(list)
        for _, transition, agent, hold in uses:
            self._taken[hold].append((transition, agent))

    def follows(self, earlier: frozenset[Hold], later: frozenset[Hold], margin: int) -> bool:
        """Whether one agent can have a later hold with, or within the margin after, another's earlier one."""
        before, after = (
            [use for hold in side for use in self._taken.get(hold, ())] for side in (earlier, later)
        )
        for agent in {agent for _, agent in before}:
            sinks = {transition for transition, other in after if other != agent}
            if sinks and self._reaches({one for one, own in before if own == agent}, sinks, margin):
                return True
        return False

    def _reaches(self, sources: set[int], sinks: set[int], margin: int) -> bool:
        if sources & sinks:
            return True
        queue, seen = sorted({(1, self._successors[transition]) for transition in sources}), set()
        while queue and queue[0][0] <= margin:
            ticks, state = heapq.heappop(queue)
            if state not in seen:
                seen.add(state)
                for transition in range(self._rows[state], self._rows[state + 1]):
                    if transition in sinks:
                        return True
                    heapq.heappush(queue, (ticks + self._duration[state], self._successors[transition]))
        return False


def _uses(graph: Graph, chain: TeamChain) -> Iterator[tuple[int, int, int, Hold]]:
    """Each state, transition from it, agent, and hold that the agent has for as long as the state lasts."""
    steps = zip(chain.chain.sources.tolist(), chain.chain.successors.tolist(), strict=True)
    for transition, (state, successor) in enumerate(steps):
        places = zip(chain.states[state].at, chain.states[successor].at, strict=True)
        for agent, (place, following) in enumerate(places):
            if isinstance(place, str):
                head = following if isinstance(following, str) else following.head
                held = occupies(graph, place, head, leaving=True)
            else:
                held = occupies(graph, place.tail, place.head, leaving=False)
            yield from ((state, transition, agent, hold) for hold in held)
