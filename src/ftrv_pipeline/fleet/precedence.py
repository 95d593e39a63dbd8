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
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ftrv_pipeline.fleet.itinerary import Arrival
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.motion.conflicts import SharedPlace

Sharers = Mapping[Edge, Sequence[tuple[int, Edge, SharedPlace]]]
"""For each edge of one agent: each other agent that has an edge in its way, that edge, and their place."""

_NEVER = (-(2**62), -(2**62))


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


class Lookout:
    """The reader of one agent's plan, which looks ahead of its clock to where another agent has to go
    first.
    """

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
