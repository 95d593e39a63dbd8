"""Who has to go first: how far one agent may get in its plan, given how far the others have got in theirs.

If the plan has another agent at a place last at tick d, and this one there from tick a, then this one may go
to tick a - m + (the ticks that the other has done after d), where m is the margin. Behind another agent on a
lane it stays m ticks behind. A plan with that clearance has a - d > m, so each bound lies past the other's
clock. Where bodies could touch, it keeps its distance in the same way. The agent that is furthest behind can
therefore always go on, and there is no deadlock.

Lanes need no rule against oncoming agents: of two that take a lane in opposite directions, the first has
passed the second's end of it before the second may arrive there.

Each agent replays the plans of those that share ground with it, and keeps only their latest uses of each
place. So memory stays the same however far the clocks drift apart, where a queue for each place would grow.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from ftrv_pipeline.fleet.itinerary import Arrival
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.motion.conflicts import SharedPlace, rivals_at
from ftrv_pipeline.motion.rule import occupies

Sharers = Mapping[Edge, Sequence[tuple[int, Edge, SharedPlace]]]
"""For each edge of one agent, this lists each agent with an edge in its way, that edge, and their place.

Agents share these lists, so a list may name the agent itself.
"""

_NEVER = (-(2**62), -(2**62))


class TimedPath(Protocol):
    """This is one robot's endless path, in which a stay has one arrival for each tick."""

    def arrivals(self, since: int, /) -> Iterator[Arrival]:
        """Return the last arrival at or before `since`, and all after it. `since` never goes down."""


class Dependency(NamedTuple):
    """The agent may be `lead` ticks ahead of the clock of `other`, or of `since` if that is later."""

    other: int
    place: SharedPlace
    since: int
    lead: int
    until: int
    """The dependency ends when the other agent reaches this tick."""


def _uses(leaves: Arrival, arrives: Arrival) -> tuple[tuple[Edge, int], ...]:
    """Return what an agent uses from one arrival until the next, each with the last tick in which it does."""
    (first, tail), (end, head) = leaves, arrives
    return (((tail, head), end - 1),) if tail == head else (((tail, tail), first), ((tail, head), end - 1))


class Precedence:
    """This says in ticks how far each agent may go along its path, given the `clocks` of all.

    `edges` has the edges that each path may take, and `places` are the shared places to keep the order at.
    """

    def __init__(
        self,
        graph: Graph,
        paths: Sequence[TimedPath],
        edges: Sequence[Collection[Edge]],
        places: Sequence[SharedPlace],
        margin: int,
    ) -> None:
        self._no_halt, self._paths, self._margin = graph.no_halt, paths, margin
        self.sharers = _sharers(graph, edges, places)
        self.clocks = [0] * len(paths)
        """The caller sets each agent's clock to the tick of its path that it has reached."""
        self._lookaheads: dict[int, _Lookahead] = {}

    def limit(self, agent: int, horizon: int) -> tuple[int, Dependency | None]:
        """Return the tick up to which an agent may go, at most `horizon`, and what holds it there."""
        if not self.sharers[agent]:
            return horizon, None
        if agent not in self._lookaheads:
            plans = {one: self._arrivals(one) for one in {agent} | self.neighbours(agent)}
            self._lookaheads[agent] = _Lookahead(plans.pop(agent), plans, self.sharers[agent], self._margin)
        return self._lookaheads[agent].limit(self.clocks[agent], self.clocks, horizon)

    def neighbours(self, agent: int) -> set[int]:
        """Return the other agents that share any ground with an agent."""
        return {other for users in self.sharers[agent].values() for other, _, _ in users} - {agent}

    def last_stop(self, agent: int, limit: int) -> int:
        """Return the last tick up to `limit` at which an agent is not at a vertex that forbids halting."""
        # The agent that is furthest behind must get on in any case, or all could wait for each other.
        while self._no_halt and limit - 1 > min(self.clocks) and limit > self.clocks[agent]:
            reached, vertex = next(arrival for arrival in self._arrivals(agent) if arrival[0] >= limit)
            if reached > limit or vertex not in self._no_halt:
                break
            limit -= 1
        return limit

    def read_afresh(self) -> None:
        """Forget what was read ahead. Call this after a clock has been set back, or far ahead."""
        self._lookaheads.clear()

    def _arrivals(self, agent: int) -> Iterator[Arrival]:
        return self._paths[agent].arrivals(self.clocks[agent] - self._margin)


def _sharers(graph: Graph, edges: Sequence[Collection[Edge]], places: Sequence[SharedPlace]) -> list[Sharers]:
    """Return, for each agent, who shares which of its edges."""
    users: dict[Edge, list[int]] = defaultdict(list)
    for agent, own in enumerate(edges):
        for used in dict.fromkeys(used for edge in own for used in occupies(graph, *edge, leaving=True)):
            users[used].append(agent)
    # An agent that follows another along a lane must stay behind it.
    lanes = [
        SharedPlace("lane", lane, frozenset({lane}), frozenset({lane}))
        for lane in users
        if lane[0] != lane[1]
    ]
    rivals = rivals_at([*lanes, *places])
    sharers: list[dict[Edge, list[tuple[int, Edge, SharedPlace]]]] = [{} for _ in edges]
    for edge, agents in users.items():
        theirs = [(other, rival, place) for rival, place in rivals[edge] for other in users.get(rival, ())]
        theirs.sort(key=lambda use: use[:2])
        for agent in agents:
            if any(other != agent for other, _, _ in theirs):
                sharers[agent][edge] = theirs
    return list(sharers)


class _Replay:
    """Another agent's plan, read as far as has been asked.

    A question may go `window` ticks back from that.
    """

    def __init__(self, arrivals: Iterator[Arrival], window: int) -> None:
        self._legs, self._window = pairwise(arrivals), window
        self._leg = next(self._legs)
        self._recent: dict[tuple[Edge, bool], deque[tuple[int, int]]] = defaultdict(deque)

    def latest(self, edge: Edge, before: int, *, passing: bool) -> tuple[int, int]:
        """Return the first and the last tick of the agent's latest use of `edge` that begins before a tick.

        It counts as a use of a vertex if the agent stays there, and with `passing` also if it drives on.
        """
        while (first := self._leg[0][0]) < before:
            uses = _uses(*self._leg)
            for key, last in [
                *(((used, True), last) for used, last in uses),
                ((uses[-1][0], False), uses[-1][1]),
            ]:
                recent = self._recent[key]
                recent.append((first, last))
                while len(recent) > 1 and recent[1][0] <= first - self._window:
                    recent.popleft()
            self._leg = next(self._legs)
        return next((use for use in reversed(self._recent[edge, passing]) if use[0] < before), _NEVER)


class _Lookahead:
    """This reads one agent's plan ahead of its clock, as far as a place where another has to go first."""

    def __init__(
        self, own: Iterator[Arrival], others: Mapping[int, Iterator[Arrival]], sharers: Sharers, margin: int
    ) -> None:
        self._legs = pairwise(own)
        self._leg = next(self._legs)
        offsets = [place.contact.least for rows in sharers.values() for _, _, place in rows if place.contact]
        window = max([0, *offsets]) - min([0, *offsets])
        self._others = {other: _Replay(arrivals, window) for other, arrivals in others.items()}
        self._sharers, self._margin = sharers, margin
        self._open: list[Dependency] = []
        self._stayed_at: Edge | None = None
        """This is the vertex if the leg before was a stay. Staying on there depends on nobody."""

    def limit(self, clock: int, clocks: Sequence[int], horizon: int) -> tuple[int, Dependency | None]:
        """Return the tick up to which the agent may go, at most `horizon`, and what holds it there."""

        def bound(one: Dependency) -> int:
            return max(clocks[one.other], one.since) + one.lead

        self._open = [one for one in self._open if clocks[one.other] < one.until]
        limit = min([horizon, *map(bound, self._open)])
        while self._leg[0][0] - self._margin <= limit:
            (_, tail), (end, head) = self._leg
            if end > clock:
                for one in self._dependencies():
                    if clocks[one.other] < one.until:
                        self._open.append(one)
                        limit = min(limit, bound(one))
            self._stayed_at, self._leg = (tail, head) if tail == head else None, next(self._legs)
        binding = [one for one in self._open if bound(one) == limit]
        # Of several that have yet to pass a vertex, the last is the one to wait for.
        return limit, max(binding, key=lambda one: (one.place.kind == "vertex", one.until), default=None)

    def _dependencies(self) -> Iterator[Dependency]:
        """Yield the dependencies of the present leg on the others' earlier uses."""
        begin, margin, uses = self._leg[0][0], self._margin, _uses(*self._leg)
        for edge, _ in uses:
            for other, rival, place in self._sharers.get(edge, ()) if edge != self._stayed_at else ():
                if other not in self._others:
                    continue
                if place.contact is None:
                    first, last = self._others[other].latest(rival, begin, passing=True)
                    if place.kind == "lane":
                        yield Dependency(other, place, first, begin - first - margin, last + 1)
                    else:  # A plan of an earlier release may keep less than its clearance in a lift.
                        kept = min(margin, begin - last - 1)
                        yield Dependency(other, place, last, begin - last - kept, last + kept)
                elif edge == uses[-1][0]:
                    # The other goes first if it sets out at an offset below those at which bodies touch.
                    least, _, (near_from, _), (_, near_until) = place.contact
                    first, _ = self._others[other].latest(rival, begin + least, passing=False)
                    since, lead = first + near_from - least, begin + least - first
                    yield Dependency(other, place, since, lead, first + near_until + 1)
