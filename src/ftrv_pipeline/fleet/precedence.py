"""Who has to go first: how far one agent may get in its plan, given how far the others have got in theirs.

If the plan has another agent at a place last at tick d, and this one there from tick a, then this one may go
to tick a - m + (the ticks that the other has done after d), where m is the margin. Behind another agent on a
lane it stays m ticks behind. A plan with that clearance has a - d > m, so each bound lies past the other's
clock. The agent that is furthest behind can therefore always go on, and there is no deadlock.

Lanes need no rule against oncoming agents: of two that take a lane in opposite directions, the first has
passed the second's end of it before the second may arrive there.

Each agent replays the plans of those that share ground with it, and keeps only their latest use of each
place. So memory stays the same however far the clocks drift apart, where a queue for each place would grow.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ftrv_pipeline.fleet.itinerary import Arrival
from ftrv_pipeline.motion.conflicts import Contest, Hold

Rivals = Mapping[Hold, Mapping[Hold, Contest]]
"""For a hold: those that must not be another agent's at the same time, and the place that they share."""

_NEVER = (-(2**62), -(2**62))


class Dependency(NamedTuple):
    """The agent may be `lead` ticks ahead of the clock of `other`, or of `since` if that is later."""

    other: int
    place: Contest
    since: int
    lead: int
    until: int
    """The other's tick at which this ends."""


def rivals_at(places: Iterable[Contest]) -> Rivals:
    """The table for these places. Where two pair the same holds, the earlier is named."""
    table: dict[Hold, dict[Hold, Contest]] = defaultdict(dict)
    for place in places:
        for one, other in product(place.first, place.second):
            table[one].setdefault(other, place)
            table[other].setdefault(one, place)
    return dict(table)


def same_way(used: Iterable[Hold]) -> list[Contest]:
    """Each vertex among these holds, and each lane as a place where one agent follows another."""
    return [
        Contest("vertex", hold[:1], own, own) if hold[0] == hold[1] else Contest("lane", hold, own, own)
        for hold in used
        for own in [frozenset({hold})]
    ]


def uses(leaves: Arrival, arrives: Arrival) -> tuple[tuple[Hold, int], ...]:
    """What an agent holds from one arrival until the next, each with the last tick in which it does."""
    (first, tail), (end, head) = leaves, arrives
    return (((tail, head), end - 1),) if tail == head else (((tail, tail), first), ((tail, head), end - 1))


class _Replay:
    """Another agent's plan, read as far as has been asked."""

    def __init__(self, arrivals: Iterator[Arrival]) -> None:
        self._legs = pairwise(arrivals)
        self._leg = next(self._legs)
        self._latest: dict[Hold, tuple[int, int]] = {}

    def latest(self, hold: Hold, before: int) -> tuple[int, int]:
        """The first and the last tick of its latest use of `hold` that begins before a tick."""
        while (first := self._leg[0][0]) < before:
            for held, last in uses(*self._leg):
                self._latest[held] = first, last
            self._leg = next(self._legs)
        return self._latest.get(hold, _NEVER)


class Lookout:
    """Reads one agent's plan ahead of its clock, up to where another agent has to go first."""

    def __init__(
        self,
        own: Iterator[Arrival],
        others: Mapping[int, Iterator[Arrival]],
        shared: Mapping[Hold, Sequence[tuple[int, Hold, Contest]]],
        margin: int,
    ) -> None:
        """`shared` lists, for a hold of this agent, each other agent that has a rival hold."""
        self._legs = pairwise(own)
        self._leg = next(self._legs)
        self._others = {other: _Replay(arrivals) for other, arrivals in others.items()}
        self._shared, self._margin = shared, margin
        self._open: list[Dependency] = []
        self._stayed_at: Hold | None = None
        """The vertex, if the leg before was a stay. Holding on to it depends on nobody."""

    def limit(self, clock: int, clocks: Sequence[int], horizon: int) -> tuple[int, Dependency | None]:
        """The tick up to which the agent may go, at most `horizon`, and what holds it there."""

        def bound(one: Dependency) -> int:
            return max(clocks[one.other], one.since) + one.lead

        self._open = [one for one in self._open if clocks[one.other] < one.until]
        limit = min([horizon, *map(bound, self._open)])
        while self._leg[0][0] - self._margin <= limit:
            (_, tail), (end, head) = self._leg
            if end > clock:
                for one in self._dependencies(clocks):
                    self._open.append(one)
                    limit = min(limit, bound(one))
            self._stayed_at, self._leg = (tail, head) if tail == head else None, next(self._legs)
        binding = [one for one in self._open if bound(one) == limit]
        # Of several that have yet to pass a vertex, the last is the one to wait for.
        return limit, max(binding, key=lambda one: (one.place.kind == "vertex", one.until), default=None)

    def _dependencies(self, clocks: Sequence[int]) -> Iterator[Dependency]:
        """Those of the present leg that are still open."""
        begin, margin = self._leg[0][0], self._margin
        for hold, _ in uses(*self._leg):
            for other, rival, place in self._shared.get(hold, ()) if hold != self._stayed_at else ():
                first, last = self._others[other].latest(rival, begin)
                if last + margin <= clocks[other]:
                    continue
                if place.kind == "lane":
                    one = Dependency(other, place, first, begin - first - margin, last + 1)
                else:
                    # At a lift or a crossing, a plan may keep less than its clearance.
                    kept = min(margin, begin - last - 1)
                    one = Dependency(other, place, last, begin - last - kept, last + kept)
                if clocks[other] < one.until:
                    yield one
