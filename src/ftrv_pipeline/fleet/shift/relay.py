"""The relay decides when each robot is relieved, and extends all paths a stretch at a time.

A *holder* is a robot in a role, and its *stint* is its time there. Its *deadline* is the last tick at which
it can leave the role and reach any dock with its reserve.

The holder with the earliest deadline is relieved first. Reliefs are spaced as evenly as the deadlines allow,
so that the spares have the longest time to charge: if the last was due at tick t, and d(i) is the i-th
deadline, the next is due at the least of t + (d(i) - t) / i. Robots that all start full are therefore
relieved early at first, and from then on each works for as long as its battery lasts.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product

from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.fleet.itinerary import Arrival, time_of
from ftrv_pipeline.fleet.shift.bookings import FOREVER, Bookings, Stint
from ftrv_pipeline.fleet.shift.moves import Moves
from ftrv_pipeline.fleet.shift.opening import open_shift
from ftrv_pipeline.fleet.shift.reliefs import MOST_SPARES, Request, fill, relieve, send_home
from ftrv_pipeline.fleet.shift.roles import Roles
from ftrv_pipeline.fleet.shift.settings import Battery
from ftrv_pipeline.fleet.shift.site import ShiftSite

WINDOWS_AHEAD = 4
"""Roles are read so many times `notice` ahead: once up to the relief, and the rest for ways that wait."""
LAP_SHARE = 0.25
"""A relief may be brought forward by a lap to find a good moment, but by at most this share of a battery."""
DIGITS = 8
"""Ticks and charges are rounded to so many decimals, so that floating-point error decides nothing."""


@dataclass(frozen=True)
class Crew:
    """The robots of a shift, with their batteries. Robots go by their number, and times are ticks."""

    names: tuple[str, ...]
    starts: tuple[str, ...]
    charges: tuple[float, ...]
    battery: Battery
    withdrawals: Mapping[int, int] = field(default_factory=dict)
    first_charge: float = 0.0
    """Until all roles have been filled, a robot with a lower charge than this stays out of them."""


class Relay:
    """The planner of a shift, which can be told the robots' true charges between its steps.

    The same calls give the same paths, and the sizes of the steps change nothing. All times are ticks.

    Args:
        site: The plan and its map.
        crew: The robots.
        seed: That of the plan's coins.
        strict: Whether a battery that must pass its reserve is an error. If not, its robot goes home at once.
        thorough: Whether to search for the shortest gaps. A trial of the batteries does not need that.

    Attributes:
        battery: The model of the batteries. It may be replaced between steps.
        now: Every path is fixed up to this tick.
        notice: A relief is booked so many ticks before it is due.
        on_duty: The tick from which all roles are filled, or None if that is not yet known.
        reliefs: How many holders have been booked to leave their roles.
        shortages: How many of them, once all were on duty, had no spare to take over.
    """

    def __init__(
        self, site: ShiftSite, crew: Crew, seed: int, *, strict: bool = True, thorough: bool = True
    ) -> None:
        self.battery, self.now = crew.battery, 0
        self.on_duty: int | None = None
        self.reliefs = self.shortages = 0
        lap = min(site.simulator.lap, int(LAP_SHARE * (1 - crew.battery.reserve) * crew.battery.run))
        self.notice = lap + 2 * (site.reach + site.margin + 1) + max(site.graph.dwell.values(), default=0)
        self._site, self._crew, self._strict, self._thorough = site, crew, strict, thorough
        self._roles, self._bookings = Roles(site.simulator, seed), Bookings()
        self._known = [(0, charge) for charge in crew.charges]
        """For each robot, a tick and its charge at that tick, from which later levels are worked out."""
        self._withdrawals = crew.withdrawals
        self._handed: list[Arrival] = [(-1, "")] * len(crew.names)
        """The last arrival of each robot that `advance` has returned."""
        self._last_relief = self._next_filling = 0

    def advance(self, until: int) -> list[list[Arrival]]:
        """Return each robot's new arrivals, up to its first one at or after a tick.

        A stay is two arrivals at one vertex, which may be many ticks apart.

        Raises:
            FtrvError: A robot has no way to a dock, or under `strict` none that its battery lasts for.
        """
        paths: list[list[Arrival]] = [[] for _ in self._crew.names]
        if not self._bookings.ways:
            self._open()
        while True:
            due, event = self._next_event()
            self.now = max(self.now, min(due, until, self.now + self.notice))
            self._roles.read_until(self.now)
            for robot, path in enumerate(paths):
                self._extend(robot, path)
            self._forget()
            if due <= self.now:
                event()
            elif self.now >= until:
                return paths

    def correct(self, robot: int, charge: float, tick: int) -> None:
        """Note the charge that a robot had at a tick of its path. Reliefs not yet booked go by it."""
        self._known[robot] = tick, charge

    def level(self, robot: int, tick: int) -> float:
        """Return the charge that a robot will have at a tick, by what is booked for it."""
        known, charge = self._known[robot]
        stops = (stop for way in self._bookings.ways if way.robot == robot for stop in way.stops)
        *_, (_, level) = self.battery.curve(charge, known, tick, stops, self._site.graph.docks)
        return level

    def _open(self) -> None:
        crew, moves = self._crew, self._moves()
        ready = [
            robot
            for robot in range(len(crew.names))
            if self.level(robot, 0) >= self._least_charge() and self._withdrawals.get(robot, FOREVER) > 0
        ]
        home_by = [
            self._at_reserve(robot, 0) if self._strict else FOREVER for robot in range(len(crew.names))
        ]
        if not (opened := open_shift(moves, crew.starts, ready, home_by)):
            raise NoPlanError(
                "No way was found to bring every robot from its start into a role or onto a dock. Start those"
                " with little charge on docks or near them, or add docks."
            )
        self._book(opened)

    def _next_event(self) -> tuple[int, Callable[[], None]]:
        """Return the tick at which something must next be planned, and the function that plans it."""
        holders = self._bookings.holders
        events: list[tuple[int, Callable[[], None]]] = []
        empty = len(holders) < len(self._roles.stops)
        if empty and (spares := self._spares(self._least_charge(), self._next_filling)):
            events.append((max(min(spares.values()) - self.notice, self._next_filling), self._fill))
        deadlines = sorted((self._deadline(stint), stint) for stint in holders.values())
        last = self._last_relief
        for place, (deadline, stint) in enumerate(deadlines):
            aims = [self._withdrawals[stint.robot]] if stint.robot in self._withdrawals else []
            if place == 0:
                aims.append(min(last + (later - last) // i for i, (later, _) in enumerate(deadlines, 1)))
            if aims:
                aim = self._postponed(stint, min(aims), deadline)
                events.append((aim - self.notice, partial(self._relieve, stint, aim)))
        return min(events, key=lambda event: event[0], default=(FOREVER, self._fill))

    def _postponed(self, stint: Stint, aim: int, deadline: int) -> int:
        """Put a relief off, at most to the deadline, until a spare that is worth sending can be there."""
        withdrawn = aim >= self._withdrawals.get(stint.robot, FOREVER)
        wanted = (
            self._least_charge() if withdrawn else max(self._least_charge(), self.level(stint.robot, aim))
        )
        ready = min(self._spares(wanted, aim).values(), default=FOREVER)
        return max(min(max(aim, ready + self._site.reach), deadline), stint.first)

    def _relieve(self, stint: Stint, aim: int) -> None:
        robot, moves, aim = stint.robot, self._moves(), max(aim, self.now)
        spares = {
            spare: max(since, self.now)
            for spare, since in self._spares(self._least_charge(), aim).items()
            if since <= aim
        }
        withdrawal, home_by = self._withdrawals.get(robot, FOREVER), self._at_reserve(robot, stint.first)
        request = Request(stint, spares, aim, self.now, home_by, self._deadlines(), self._thorough)
        requests = [request._replace(earliest=withdrawal), request] if withdrawal <= aim else [request]
        choices = list(product((relieve, send_home), requests))
        if not self._strict:
            choices += product((relieve, send_home), [request._replace(aim=self.now, home_by=FOREVER)])
        attempts = (plan(moves, self._bookings, one) for plan, one in choices)
        if not (relieved := next(filter(None, attempts), None)):
            raise NoPlanError(
                f"No way was found for {self._crew.names[robot]!r} to reach a dock with its reserve, at about"
                f" the time {time_of(self._site.graph, aim):g}. Add docks near its route, or use"
                " batteries that run longer."
            )
        self.reliefs += 1
        self.shortages += self.on_duty is not None and stint.role not in relieved.holders
        self._last_relief = aim  # A relief that comes early then does not bring all later ones forward too.
        self._book(relieved)

    def _fill(self) -> None:
        moves, spares = self._moves(), self._spares(self._least_charge(), self.now)
        ready = sorted(spares, key=lambda spare: max(spares[spare], self.now))[:MOST_SPARES]
        attempts = (
            fill(moves, self._bookings, role, spare, max(spares[spare], self.now), self._deadlines())
            for role in range(len(self._roles.stops))
            if role not in self._bookings.holders
            for spare in ready
            if spares[spare] <= self.now + self.notice
        )
        if filled := next(filter(None, attempts), None):
            self._book(filled)
        else:
            self._next_filling = self.now + self.notice

    def _book(self, bookings: Bookings) -> None:
        self._bookings, holders = bookings, bookings.holders
        if self.on_duty is None and len(holders) == len(self._roles.stops):
            self.on_duty = self._last_relief = max(stint.first for stint in holders.values())

    def _spares(self, wanted: float, needed_at: int) -> dict[int, int]:
        """Map each resting robot to the tick from which it has a charge, the fullest at `needed_at` first.

        A robot that is withdrawn by then is left out.
        """
        found = []
        for robot, (_, arrives, _) in self._bookings.resting.items():
            since = max(arrives, self._known[robot][0])
            ready = since - _whole(min(self.level(robot, since) - wanted, 0) * self.battery.charge)
            if self._withdrawals.get(robot, FOREVER) > max(needed_at, ready) + self.notice:
                level = round(self.level(robot, max(needed_at, arrives)), DIGITS)
                found.append((-level, arrives, robot, ready))
        return {robot: ready for _, _, robot, ready in sorted(found)}

    def _least_charge(self) -> float:
        """Return the charge that a robot needs to drive into a role, hold it for a while and come home."""
        reserve = self.battery.reserve
        least = min(reserve + (2 * self._site.reach + self.notice) / self.battery.run, 1.0)
        return least if self.on_duty is not None else max(least, self._crew.first_charge)

    def _at_reserve(self, robot: int, since: int) -> int:
        """Return the last tick at which a robot that stays off the docks from a tick on keeps its reserve."""
        since = max(since, self._known[robot][0])
        return since + _whole((self.level(robot, since) - self.battery.reserve) * self.battery.run)

    def _deadline(self, stint: Stint) -> int:
        return self._at_reserve(stint.robot, stint.first) - self._site.reach

    def _deadlines(self) -> list[int]:
        held = {stint.robot: self._deadline(stint) for stint in self._bookings.holders.values()}
        return [held.get(robot, FOREVER) for robot in range(len(self._crew.names))]

    def _moves(self) -> Moves:
        site = self._site
        queue = 2 * len(self._crew.names) * (site.margin + 1)  # All may have to leave through one door.
        self._roles.read_until(self.now + WINDOWS_AHEAD * self.notice + queue + site.echo)
        return Moves(site, self._roles, self.now)

    def _extend(self, robot: int, path: list[Arrival]) -> None:
        """Append the robot's arrivals that have not been handed out, up to its first at or after `now`."""
        handed, now = self._handed[robot][0], self.now
        if handed >= now:
            return
        stops = [stop for way in self._bookings.ways if way.robot == robot for stop in way.stops]
        for one in self._bookings.stints:
            if one.robot == robot:
                stops += self._roles.between(
                    one.role, max(one.first, handed), min(one.last, now + self._site.echo)
                )
        for vertex, arrives, leaves in sorted(stops, key=lambda stop: stop[1:]):
            for tick in (arrives, min(leaves, max(now, arrives))):
                if handed < tick and handed < now:
                    path.append((handed := tick, vertex))
        self._handed[robot] = path[-1]

    def _forget(self) -> None:
        """Drop what is too old to conflict with a new way, or to tell a gap."""
        oldest = self.now - self.notice - self._site.echo
        for way in self._bookings.ways:
            if self._known[way.robot][0] < (end := way.stops[-1][2]) < oldest:
                self._known[way.robot] = end, self.level(way.robot, end)
        self._bookings = self._bookings.since(oldest)
        self._roles.forget_before(oldest)


def _whole(ticks: float) -> int:
    return math.floor(round(ticks, DIGITS))
