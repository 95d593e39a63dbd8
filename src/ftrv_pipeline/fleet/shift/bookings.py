"""What each robot is booked to do, and the ticks at which that keeps another robot off each edge."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ftrv_pipeline.fleet.shift.roles import Roles, Span, Stop, uses
from ftrv_pipeline.fleet.shift.site import ShiftSite
from ftrv_pipeline.graphs.graph import Edge

FOREVER = 2**62
"""A stint or a stop that has no end yet lasts until this tick."""


class Stint(NamedTuple):
    """A robot holds a role from one tick to another. At both, the role is at a vertex."""

    robot: int
    role: int
    first: int
    last: int = FOREVER


class BookedWay(NamedTuple):
    """A robot drives along these stops, outside any role. A way home ends on a dock, with no end."""

    robot: int
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Bookings:
    """All stints and ways, in the order in which they were booked.

    Each change returns new bookings, so that a planner can try something and simply drop it.
    """

    stints: tuple[Stint, ...] = ()
    ways: tuple[BookedWay, ...] = ()

    @property
    def holders(self) -> dict[int, Stint]:
        """Map each role to its stint that has no end yet. A role that is to be empty is left out."""
        return {stint.role: stint for stint in self.stints if stint.last == FOREVER}

    @property
    def resting(self) -> dict[int, Stop]:
        """Map each robot whose bookings end at a standstill to that stop."""
        return {way.robot: way.stops[-1] for way in self.ways if way.stops[-1][2] == FOREVER}

    def adding(self, way: BookedWay, *stints: Stint) -> "Bookings":
        """Return the bookings with one more way, and the stint that it leads to."""
        return Bookings((*self.stints, *stints), (*self.ways, way))

    def releasing(self, robot: int, tick: int) -> "Bookings":
        """Return the bookings in which the robot's endless stint or stop ends at a tick."""

        def ended(way: BookedWay) -> BookedWay:
            vertex, arrives, leaves = way.stops[-1]
            ends = way.robot == robot and leaves == FOREVER
            return BookedWay(robot, (*way.stops[:-1], (vertex, arrives, tick))) if ends else way

        stints = (
            stint._replace(last=tick) if (stint.robot, stint.last) == (robot, FOREVER) else stint
            for stint in self.stints
        )
        return replace(self, stints=tuple(stints), ways=tuple(map(ended, self.ways)))

    def since(self, tick: int) -> "Bookings":
        """Return the bookings without those that end before a tick."""
        stints = tuple(stint for stint in self.stints if stint.last >= tick)
        return Bookings(stints, tuple(way for way in self.ways if way.stops[-1][2] >= tick))


class Spans:
    """A set of ticks, kept as sorted spans that do not touch."""

    __slots__ = ("_firsts", "_lasts")

    def __init__(self, spans: Iterable[Span]) -> None:
        self._firsts: list[int] = []
        self._lasts: list[int] = []
        for first, last in sorted(spans):
            if self._lasts and first <= self._lasts[-1] + 1:
                self._lasts[-1] = max(self._lasts[-1], last)
            else:
                self._firsts.append(first)
                self._lasts.append(last)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._firsts, self._lasts, strict=True)

    def next_outside(self, tick: int) -> int:
        """Return the first tick, from this one on, that is not in the set."""
        at = bisect_left(self._lasts, tick)
        return self._lasts[at] + 1 if at < len(self._lasts) and self._firsts[at] <= tick else tick

    def next_inside(self, tick: int) -> int:
        """Return the first tick, from this one on, that is in the set, or one after FOREVER if none is."""
        at = bisect_left(self._lasts, tick)
        return max(self._firsts[at], tick) if at < len(self._lasts) else FOREVER + 1

    def within(self, first: int, last: int) -> Iterator[Span]:
        """Yield the parts of the set from one tick to another."""
        while (first := self.next_inside(first)) <= last:
            yield first, min((after := self.next_outside(first)) - 1, last)
            first = after


class Obstacles:
    """The ticks at which the bookings of the others forbid one robot to use each vertex and lane.

    Args:
        site: It has the table of conflicts.
        roles: The paths of the roles.
        bookings: What is booked.
        robot: The robot whose own bookings do not count.
        ignoring: These stints do not count either.
        backwards: Whether time is mirrored, so that tick t is -t and each lane is driven from its head. A
            search for the earliest arrival then finds the latest departure.
    """

    def __init__(
        self,
        site: ShiftSite,
        roles: Roles,
        bookings: Bookings,
        robot: int,
        *,
        ignoring: Collection[Stint] = (),
        backwards: bool = False,
    ) -> None:
        self.site, self.backwards, self._roles = site, backwards, roles
        self._held: dict[int, list[Span]] = defaultdict(list)
        for stint in bookings.stints:
            if stint.robot != robot and stint not in ignoring:
                self._held[stint.role].append((stint.first, stint.last))
        self._on_ways: dict[Edge, list[Span]] = defaultdict(list)
        for way in bookings.ways:
            for edge, span in uses(way.stops) if way.robot != robot else ():
                self._on_ways[edge].append(span)
        self._used: dict[Edge, list[Span]] = {}
        self._forbidden: dict[Edge, tuple[Spans, Spans]] = {}

    def used(self, edge: Edge) -> list[Span]:
        """Return the spans in which other robots use a vertex or a lane. Time is not mirrored here."""
        if edge not in self._used:
            found = self._used[edge] = list(self._on_ways.get(edge, ()))
            # A stint takes in the lanes between its first and last stop, but not the lane after the last.
            on_lane = edge[0] != edge[1]
            for role, spans in self._roles.by_edge.get(edge, {}).items():
                for first, last in self._held.get(role, ()):
                    end = last - on_lane
                    found += [
                        (a if a > first else first, b if b < end else end)
                        for a, b in spans
                        if b >= first and a <= end
                    ]
        return self._used[edge]

    def forbidden(self, edge: Edge) -> tuple[Spans, Spans]:
        """Return the ticks at which the robot may not be at a vertex, and those at which it may not set out.

        To set out on the edge `(v, v)` is to stay at v for one more tick. For a lane, the first set is empty.
        """
        if edge not in self._forbidden:
            margin, at_vertex = self.site.margin, edge[0] == edge[1]
            ticks = 1 if at_vertex else self.site.graph.edges[edge]
            present: list[Span] = []
            setting_out: list[Span] = []
            for rival, place in self.site.rivals.get(edge, ()):
                if not (spans := self.used(rival)):
                    continue
                if contact := place.contact:
                    if rival[0] == rival[1]:  # The other sets out anew in each tick of a stay.
                        setting_out += [(a - contact.most, b - 1 - contact.least) for a, b in spans if a < b]
                    else:
                        setting_out += [(a - contact.most, a - contact.least) for a, _ in spans]
                elif at_vertex:
                    present += [(a - margin, b + margin) for a, b in spans]
                else:
                    setting_out += [(a - margin - ticks + 1, b + margin) for a, b in spans]
            if self.backwards:
                present = [(-b, -a) for a, b in present]
                setting_out = [(-b - ticks, -a - ticks) for a, b in setting_out]
            self._forbidden[edge] = Spans(present), Spans(setting_out)
        return self._forbidden[edge]

    def conflicts(self, stops: list[Stop]) -> list[Span]:
        """Return the spans of time in which a robot on this path would conflict with an obstacle."""
        found: list[Span] = []
        for edge, (first, last) in uses(stops):
            present, setting_out = self.forbidden(edge)
            found += present.within(first, last)
            found += setting_out.within(first, last - 1 if edge[0] == edge[1] else first)
        return found
