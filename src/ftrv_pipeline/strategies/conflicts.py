"""Proves that the agents of a strategy never conflict, or finds every shared place where they can.

Agents conflict if they use the two sides of a shared place within the margin of each other, or if their
bodies touch. `motion/conflicts.py` lists those places, and writes the vertex v as the edge `(v, v)`.

A team returns to each of its states, so in the long run it can be in a state at every tick that is right
modulo its period, and at no other. Teams are independent. Two of them can therefore have two uses d ticks
apart if, and only if, those uses are d apart modulo the greatest common divisor of their periods. No joint
chain is needed. The agents of one randomised team are not independent, so the chain of such a team is
searched.
"""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

from ftrv_pipeline.base.checks import is_number, refuse
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.motion.conflicts import SharedPlace, margin_ticks, shared_places
from ftrv_pipeline.motion.rule import occupies
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.team_chain import TeamChain, describe, team_chain

_Spans = dict[int, set[tuple[int, int, int]]]
"""For each period, some spans of time: the first tick modulo the period, the number of ticks, and the owner.

An owner is an agent on a fixed route, or a whole randomised team.
"""


@dataclass(frozen=True)
class Conflicts:
    """The places at which two agents can conflict. It is false if there are none.

    Attributes:
        vertices: The vertices at which both can be within the clearance, in sorted order.
        lanes: The lanes on which they can drive in opposite directions. The ends of each are sorted.
        others: Each further place as its kind and its names. A "lift" has its stops, and a "zone" its name.
            A "crossing" has the ends of two lanes, and so has a place where "bodies" touch.
    """

    vertices: tuple[str, ...]
    lanes: tuple[tuple[str, str], ...]
    others: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.vertices or self.lanes or self.others)

    @classmethod
    def at(cls, places: Sequence[SharedPlace]) -> "Conflicts":
        """Return the conflicts at these rows of the table of conflicts."""
        return cls(
            tuple(place.names[0] for place in places if place.kind == "vertex"),
            tuple((place.names[0], place.names[1]) for place in places if place.kind == "lane"),
            tuple((place.kind, place.names) for place in places if place.kind not in ("vertex", "lane")),
        )


def find_conflicts(strategy: Strategy, clearance: float = 0.0) -> Conflicts:
    """Return every place where two agents of a valid strategy can collide, at a clearance that is a time."""
    if not (is_number(clearance) and clearance >= 0):
        refuse("The clearance", clearance, "a time of 0 or more")
    return Traffic(strategy).conflicts(margin_ticks(strategy.graph, clearance))


def keeps_clear(strategy: Strategy, clearance: float | None) -> bool:
    """Return whether a strategy has no conflict, so that the search may keep it.

    With a positive clearance, bodies must stay apart even if an agent is up to a tick late.
    """
    if clearance is None or strategy.agents < 2:
        return True
    return not Traffic(strategy).conflicts(margin_ticks(strategy.graph, clearance), with_slack=clearance > 0)


class _Step(NamedTuple):
    """During one transition of its team's chain, an agent is on `edge`, of which it has `done` some ticks."""

    state: int
    transition: int
    agent: int
    edge: Edge
    done: int


class Traffic:
    """The times at which each vertex and lane of a strategy can be in use, and by whom."""

    def __init__(self, strategy: Strategy) -> None:
        self._graph = graph = strategy.graph
        self._uses: dict[Edge, _Spans] = defaultdict(lambda: defaultdict(set))
        self._departures: dict[Edge, _Spans] = defaultdict(lambda: defaultdict(set))
        """Each tick of a stay counts as a departure."""
        self._teams: list[_TeamTraffic] = []
        self.edges: set[Edge] = set()
        first = 0
        for number, team in enumerate(strategy.teams):
            chain = team_chain(graph, team)
            if lost := chain.state_of_no_return():
                raise InputError(
                    f"Team {number} never returns to its start from the state {describe(lost)}."
                    " Start it in a state that recurs."
                )
            self._add(chain, first)
            first += team.size

    def conflicts(self, margin: int, *, with_slack: bool = False) -> Conflicts:
        """Return all conflicts at a clearance of `margin` ticks."""
        table = shared_places(self._graph, self.edges, margin, with_slack=with_slack)
        return Conflicts.at([place for place in table if self.conflict_at(place, margin)])

    def conflict_at(self, place: SharedPlace, margin: int) -> bool:
        """Return whether two agents can conflict at one shared place."""
        if place.contact:
            (one,), (other,), (least, most, _, _) = place.first, place.second, place.contact
            # The first edge's departures are moved to the times at which one on the second would touch.
            unsafe = {
                period: {(begin + least, ticks + most - least, owner) for begin, ticks, owner in spans}
                for period, spans in self._departures[one].items()
            }
            across = any(_follows([a], [b], 0) for a, b in permutations((unsafe, self._departures[other])))
            return across or any(team.touches(one, other, least, most) for team in self._teams)
        return any(
            _follows([self._uses[edge] for edge in earlier], [self._uses[edge] for edge in later], margin)
            or any(team.follows(earlier, later, margin) for team in self._teams)
            for earlier, later in {(place.first, place.second), (place.second, place.first)}
        )

    def _add(self, chain: TeamChain, first: int) -> None:
        """Record when a team uses each vertex and lane. `first` is the number of its first agent."""
        period, fixed, steps = chain.period, chain.deterministic, list(_steps(chain))
        clock, duration = chain.clock.tolist(), chain.chain.duration.tolist()
        uses = [occupies(self._graph, *step.edge, leaving=not step.done) for step in steps]
        for step, used in zip(steps, uses, strict=True):
            span = clock[step.state] % period, duration[step.state], first + step.agent * fixed
            for edge in used:
                self._uses[edge][period].add(span)
            if not step.done or edge[0] == edge[1]:
                self._departures[edge][period].add(span)
        self.edges.update(step.edge for step in steps)
        if not fixed and chain.at.shape[1] > 1:
            self._teams.append(_TeamTraffic(chain, list(zip(steps, uses, strict=True))))


def _follows(earlier: Iterable[_Spans], later: Iterable[_Spans], margin: int) -> bool:
    """Return whether a later span can begin during an earlier one of another owner, or within the margin."""
    before, after = ([item for spans in side for item in spans.items()] for side in (earlier, later))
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
    """The uses of the agents of one randomised team, transition by transition."""

    def __init__(self, chain: TeamChain, steps: Sequence[tuple[_Step, tuple[Edge, ...]]]) -> None:
        self._rows, self._successors, self._duration = (part.tolist() for part in chain.chain)
        self._steps, self._size = steps, chain.at.shape[1]
        self._taken: dict[Edge, list[_Step]] = defaultdict(list)
        for step, used in steps:
            for edge in used:
                self._taken[edge].append(step)

    def follows(self, earlier: frozenset[Edge], later: frozenset[Edge], margin: int) -> bool:
        """Return whether an agent can use a `later` edge within the margin after another used `earlier`."""
        before, after = ([step for edge in side for step in self._taken[edge]] for side in (earlier, later))
        for agent in {step.agent for step in before}:
            sinks = {step.transition for step in after if step.agent != agent}
            if sinks and self._reaches(
                {one.transition for one in before if one.agent == agent}, sinks, margin
            ):
                return True
        return False

    def touches(self, one: Edge, other: Edge, least: int, most: int) -> bool:
        """Return whether one agent can set out on `other` from `least` to `most` ticks after one on `one`."""
        return any(low <= most and least <= high for low, high in self._offsets.get((one, other), ()))

    @cached_property
    def _offsets(self) -> dict[tuple[Edge, Edge], set[tuple[int, int]]]:
        """For each two edges that agents can be on together, the ranges of the offsets between them."""
        offsets = defaultdict(set)
        for first in range(0, len(self._steps), self._size):
            for (one, (*_, edge)), (other, (*_, other_edge)) in permutations(
                self._steps[first : first + self._size], 2
            ):
                # An agent that stays sets out anew in each tick of the state.
                later, stays, other_stays = (
                    self._duration[one.state] - 1,
                    edge[0] == edge[1],
                    other_edge[0] == other_edge[1],
                )
                offset = one.done * (not stays) - other.done * (not other_stays)
                offsets[edge, other_edge].add((offset - later * stays, offset + later * other_stays))
        return offsets

    def _reaches(self, sources: set[int], sinks: set[int], margin: int) -> bool:
        """Return whether a transition in `sinks` can come within the margin after one in `sources`."""
        if sources & sinks:
            return True
        # This is Dijkstra's algorithm over the team's states, cut off at the margin.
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


def _steps(chain: TeamChain) -> Iterator[_Step]:
    """Yield the step of each agent in each transition of the chain."""
    transitions = zip(chain.chain.sources.tolist(), chain.chain.successors.tolist(), strict=True)
    for transition, (state, successor) in enumerate(transitions):
        places = zip(chain.states[state].at, chain.states[successor].at, strict=True)
        for agent, (place, following) in enumerate(places):
            if isinstance(place, str):
                head = following if isinstance(following, str) else following.head
                yield _Step(state, transition, agent, (place, head), 0)
            else:
                yield _Step(state, transition, agent, (place.tail, place.head), place.done)
