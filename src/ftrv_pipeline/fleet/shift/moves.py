"""The steps from which a relief is put together: to go home, to join a role, and to step aside.

Each step plans one robot round all that is booked, and returns the bookings with its way. This is prioritised
planning. A step that is allowed to *push* ignores the holders of some roles, who must then step aside.
A *holder* is the robot in a role, and a *way* is a robot's path while it is in none.
"""

import heapq
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, pairwise

from ftrv_pipeline.fleet.shift.bookings import BookedWay, Bookings, Obstacles, Spans, Stint
from ftrv_pipeline.fleet.shift.roles import Roles, Span, Stop, is_visit
from ftrv_pipeline.fleet.shift.site import ShiftSite
from ftrv_pipeline.fleet.shift.ways import Reached, earliest_way_home, explore, latest_way

Point = tuple[str, int]
"""A point is a vertex and a tick."""

NOBODY = -1
MOST_ENTRIES = 12
"""A robot that fills an empty role compares so many vertices to join it at. More seldom helped on trees."""


class Moves:
    """The planner of single ways at one moment. It changes nothing that begins before the tick `now`."""

    def __init__(self, site: ShiftSite, roles: Roles, now: int) -> None:
        self.site, self.roles, self.now = site, roles, now
        self.limit = roles.horizon - site.echo
        """Each way must end by this tick, since a later one could conflict with what is not yet known."""

    def exits(self, stint: Stint, first: int, last: int, within: Iterable[int] = ()) -> list[Point]:
        """Return where and when a holder can leave its role, from one tick to another, in order of time.

        It can leave at the end of each stop. At the ticks `within`, it can also cut a wait short.
        """
        first, last = max(first, self.now, stint.first), min(last, self.limit)
        found, within = [], sorted(within)
        for vertex, arrives, leaves in self.roles.between(stint.role, stint.first, last + 1):
            inspected = arrives + self.site.graph.dwell.get(vertex, 0)
            ticks = [*(tick for tick in within if inspected <= tick < leaves), leaves]
            found += [(vertex, tick) for tick in ticks if first <= tick <= last]
        return found

    def go_home(
        self, bookings: Bookings, robot: int, at: Point, by: int, pushed: Collection[int] = (), wait: int = 0
    ) -> Bookings | None:
        """Book the quickest way to a free dock for a robot that is free from a point on, and waits there."""
        (source, since), obstacles = at, self._obstacles(bookings, robot, pushed)
        if wait and (
            source in self.site.graph.no_halt or obstacles.conflicts([(source, since, since + wait)])
        ):
            return None
        taken = {vertex for vertex, _, _ in bookings.resting.values()}
        to_docks = self.site.ticks_to(dock for dock in self.site.docks if dock not in taken)
        stops = earliest_way_home(obstacles, source, since + wait, min(by, self.limit), to_docks)
        return (
            bookings.adding(BookedWay(robot, ((source, since, stops[0][2]), *stops[1:]))) if stops else None
        )

    def join_at(self, bookings: Bookings, role: int, robot: int, since: int, entry: Point) -> Bookings | None:
        """Book a resting robot into an empty role at a given point. It leaves as late as it can."""
        source = bookings.resting[robot][0]
        mirrored = self._obstacles(bookings, robot, backwards=True)
        stops = latest_way(mirrored, source, since, *entry)
        if not stops or self._clear_from(bookings, role, robot, entry[1]) > entry[1]:
            return None
        return bookings.releasing(robot, since).adding(BookedWay(robot, stops), Stint(robot, role, entry[1]))

    def join_soon(
        self,
        bookings: Bookings,
        role: int,
        robot: int,
        at: Point,
        pushed: Collection[int] = (),
        *,
        choices: int = MOST_ENTRIES,
    ) -> Bookings | None:
        """Book a robot that is free from a point on into an empty role.

        Of the first few vertices at which it can join, it takes the one that leaves the shortest gaps. It
        gets there as early as it can, since it visits a target while it waits, and sets out as late as that
        allows.
        """

        def joined(stops: tuple[Stop, ...], entry: int) -> Bookings:
            way = BookedWay(robot, (*stops[:-1], (*stops[-1][:2], entry)))
            return bookings.adding(way, Stint(robot, role, entry))

        entries = list(islice(self._entries(bookings, role, robot, at, pushed), choices))
        if len(entries) > 1:
            entries.sort(key=lambda one: self.gaps(bookings, joined(one[1].stops(0), one[0])))
        for entry, node in entries:
            mirrored = self._obstacles(bookings, robot, pushed, backwards=True)
            return joined(latest_way(mirrored, *at, node.vertex, node.arrives) or node.stops(0), entry)
        return None

    def make_room(self, bookings: Bookings, pushed: Collection[int], deadlines: list[int]) -> Bookings | None:
        """Let each holder of the `pushed` roles that is in the way step aside, as late and briefly as it can.

        One that steps aside may push others in turn. Each must be back in its role by its robot's deadline.
        """
        clashes = [
            (min(spans)[0], stint)
            for role, stint in bookings.holders.items()
            if role in pushed and (spans := self._conflicts(bookings, role, stint.robot, stint.first))
        ]
        if not clashes:
            return bookings
        clash, stint = min(clashes)
        others = [role for role in pushed if role != stint.role]
        sooner = (clash - 2**power for power in range(clash.bit_length()))
        for point in islice(reversed(self.exits(stint, self.now, clash, sooner)), 2 * MOST_ENTRIES):
            left = bookings.releasing(stint.robot, point[1])
            for ignored in ([], others) if others else ([],):
                back = self.join_soon(left, stint.role, stint.robot, point, ignored)
                if back and back.holders[stint.role].first <= deadlines[stint.robot]:
                    return self.make_room(back, others, deadlines)
        return None

    def gaps(self, before: Bookings, after: Bookings) -> list[float]:
        """Return the weighted gaps in which a new stint leaves a visit of its role out, the longest first."""
        graph, known = self.site.graph, {stint[:3] for stint in before.stints}
        missed: dict[str, list[Span]] = {}
        for one, following in pairwise(sorted(after.stints, key=lambda stint: (stint.role, stint.first))):
            if one.role == following.role and following[:3] not in known:
                for vertex, arrives, leaves in self.roles.between(one.role, one.last, following.first):
                    due = max(arrives, one.last + 1), min(leaves, following.first - 1)
                    cut = arrives == one.last or leaves == following.first
                    if due[0] <= due[1] and is_visit(graph, (vertex, arrives, self.limit if cut else leaves)):
                        missed.setdefault(vertex, []).append(due)
        everybody, found = self._obstacles(after, NOBODY), []
        for vertex, dues in missed.items():
            dwell, stays = graph.dwell.get(vertex, 0), Spans(everybody.used((vertex, vertex)))
            visits = [(a + dwell, b) for a, b in stays if a + dwell <= b]
            opening, closing = min(dues)[0], max(last for _, last in dues)
            for (_, end), (begin, _) in pairwise([(0, self.now), *visits, (self.limit, 0)]):
                if opening < begin and end < closing and any(end < b and a < begin for a, b in dues):
                    found.append(graph.targets[vertex] * (begin - end))
        return sorted(found, reverse=True)

    def _entries(
        self, bookings: Bookings, role: int, robot: int, at: Point, pushed: Collection[int]
    ) -> Iterator[tuple[int, Reached]]:
        """Yield the first tick at which a robot can join a role at each vertex, in order, with its way."""
        left = max((stint.last + 1 for stint in bookings.stints if stint.role == role), default=0)
        clear = self._clear_from(bookings, role, robot, max(left, at[1]))
        to_go, waiting = self.site.ticks_to(self.site.territories[role]), set(self.site.territories[role])
        found: list[tuple[int, int, Reached]] = []
        nodes = explore(self._obstacles(bookings, robot, pushed), *at, self.limit, to_go)
        for order, node in enumerate(chain(nodes, [None])):
            if node and node.vertex in waiting:
                tick = self._entry(role, node.vertex, max(node.arrives, clear), min(node.until, self.limit))
                if tick is not None:
                    heapq.heappush(found, (tick, order, node))
            # No later node can join before this tick, so the entries up to it are in their final order.
            soonest = node.arrives + to_go[node.vertex] if node else self.limit
            while found and found[0][0] <= soonest:
                tick, _, reached = heapq.heappop(found)
                if reached.vertex in waiting:
                    waiting.remove(reached.vertex)
                    yield tick, reached
            if not waiting:
                return

    def _entry(self, role: int, vertex: str, first: int, last: int) -> int | None:
        """Return the first tick within a span at which a robot at a vertex can take up a role."""
        dwell = self.site.graph.dwell.get(vertex, 0)
        for arrives, leaves in self.roles.by_edge.get((vertex, vertex), {}).get(role, ()):
            # An inspection is made whole, so a stop with one is joined midway only if it has no end in sight.
            if first <= (leaves if not dwell or leaves > self.limit else arrives):
                return tick if (tick := max(arrives, first)) <= last else None
        return None

    def _clear_from(self, bookings: Bookings, role: int, robot: int, first: int) -> int:
        """Return the first tick, from a given one, from which a robot in a role conflicts with nobody."""
        return max((last + 1 for _, last in self._conflicts(bookings, role, robot, first)), default=first)

    def _conflicts(self, bookings: Bookings, role: int, robot: int, first: int) -> list[Span]:
        """Return when a robot that holds a role from a tick on conflicts with a way or an earlier holder.

        The other roles do not count. The plan keeps them apart, or else was made to ignore collisions.
        """
        others = [stint for stint in bookings.stints if stint.role != role]
        ends = [way.stops[-1][1] for way in bookings.ways] + [stint.first for stint in bookings.stints]
        last = min(max([first, *ends]) + self.site.echo, self.roles.horizon)
        stops = self.roles.between(role, max(first, self.now - self.site.echo), last + self.site.echo)
        return Obstacles(self.site, self.roles, bookings, robot, ignoring=others).conflicts(stops)

    def _obstacles(
        self, bookings: Bookings, robot: int, pushed: Collection[int] = (), *, backwards: bool = False
    ) -> Obstacles:
        ignoring = [stint for role, stint in bookings.holders.items() if role in pushed]
        return Obstacles(self.site, self.roles, bookings, robot, ignoring=ignoring, backwards=backwards)
