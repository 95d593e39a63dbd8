"""One relief: where and when the tired robot leaves its role, and the fresh one takes it over.

A relief is *on time* if the fresh robot makes the very next visit of the role, so that none is lost. Where no
such relief exists, as on a tree, the role is empty for a while and other robots may have to step aside.

An *exit* is a vertex and a tick at which a robot can leave its role, and an *entry* is the same for joining.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple

from ftrv_pipeline.fleet.shift.bookings import Bookings, Stint
from ftrv_pipeline.fleet.shift.moves import Moves, Point
from ftrv_pipeline.fleet.shift.roles import is_visit

OFF_AIM = 0.25
"""A tick between a relief and its aim counts as this share of a tick on a way. Both cost time on a dock."""
MOST_SPARES = 3
"""So many of the best charged spares are tried. The fullest may be on the wrong side of the other robots."""
MOST_EXITS = 40
"""A relief that loses visits compares so many exits. That is a whole lap on a tree of 20 vertices."""
WAITING_EXITS, WAITS = 3, (0.05, 0.1, 0.2, 0.3, 0.4)
"""At so many of the best exits, the tired robot also tries to wait for these shares of a lap."""
PATIENCE = 40_000
"""Once the searches for one kind of relief have expanded so many safe intervals, no more exits are tried."""


class Request(NamedTuple):
    """A request says what a relief must achieve. All times are ticks."""

    stint: Stint
    """The holder of this stint is to be relieved."""
    spares: Mapping[int, int]
    """These robots could take over, the best first. Each may leave its dock from the tick that it maps to."""
    aim: int
    """The tired robot should leave its role at about this tick."""
    earliest: int
    """It may not leave its role before this tick."""
    home_by: int
    """It must be on a dock by this tick."""
    deadlines: list[int]
    """A robot that steps aside must be back in its role by its tick in this list."""
    thorough: bool
    """Whether a relief that loses visits is the best of many exits, or just from the first that works."""


def relieve(moves: Moves, bookings: Bookings, request: Request) -> Bookings | None:
    """Return the bookings with the best relief that is found, or None if no spare can take the role over."""
    spares = list(islice(request.spares, MOST_SPARES))
    for plan in (_on_time, _least_late):
        for spare in spares:
            if relieved := plan(moves, bookings, request, spare):
                return relieved
    return None


def send_home(moves: Moves, bookings: Bookings, request: Request) -> Bookings | None:
    """Return the bookings in which the tired robot goes home and its role is left empty, or None."""
    robot = request.stint.robot
    for pushed in _pushes(bookings, request.stint.role):
        for point in _exits_by_aim(moves, request):
            home = moves.go_home(bookings.releasing(robot, point[1]), robot, point, request.home_by, pushed)
            if home and (home := moves.make_room(home, pushed, request.deadlines)):
                return home
    return None


def fill(
    moves: Moves, bookings: Bookings, role: int, spare: int, since: int, deadlines: list[int]
) -> Bookings | None:
    """Return the bookings in which a resting robot takes up an empty role as soon as it can, or None."""
    at, free = (bookings.resting[spare][0], since), bookings.releasing(spare, since)
    for pushed in _pushes(bookings, role):
        joined = moves.join_soon(free, role, spare, at, pushed, choices=1)
        if joined and (joined := moves.make_room(joined, pushed, deadlines)):
            return joined
    return None


def _on_time(moves: Moves, bookings: Bookings, request: Request, spare: int) -> Bookings | None:
    """Try the exits in the order of the driving that they would add on an empty map."""
    site, (robot, role, _, _), since = moves.site, request.stint, request.spares[spare]
    taken = {vertex for other, (vertex, _, _) in bookings.resting.items() if other != spare}
    way_in = site.ticks_from(bookings.resting[spare][0])
    way_out = site.ticks_to(dock for dock in site.docks if dock not in taken)
    off_aim = OFF_AIM if request.earliest < request.aim else 1  # A robot that is overdue should not linger.
    options = [
        (way_out[tail] + way_in[head] - (joins - leaves) + off_aim * abs(leaves - request.aim), exit_, entry)
        for exit_, entry in _handovers(moves, request)
        for (tail, leaves), (head, joins) in [(exit_, entry)]
        if since + way_in[head] <= joins and leaves + way_out[tail] <= request.home_by
    ]
    patient = _patience(moves)
    for _, exit_, entry in sorted(options):
        left = bookings.releasing(robot, exit_[1])
        if joined := moves.join_at(left, role, spare, since, entry):
            if done := moves.go_home(joined, robot, exit_, request.home_by):
                return done
            # The way in may have cut off the only way out, so the other order is tried too.
            home = moves.go_home(left, robot, exit_, request.home_by)
            if home and (done := moves.join_at(home, role, spare, since, entry)):
                return done
        if not patient():
            break
    return None


def _handovers(moves: Moves, request: Request) -> Iterator[tuple[Point, Point]]:
    """Yield each exit with the arrival for the role's next visit, or for its next stop if it makes none."""
    exits = set(moves.exits(request.stint, request.earliest, request.home_by))
    visit: Point | None = None
    following: Point | None = None
    for stop in reversed(moves.roles.stops[request.stint.role]):
        vertex, arrives, leaves = stop
        if (entry := visit or following) and (vertex, leaves) in exits:
            yield (vertex, leaves), entry
        if arrives <= moves.limit:
            following = vertex, arrives
            visit = following if is_visit(moves.site.graph, stop) else visit


def _least_late(moves: Moves, bookings: Bookings, request: Request, spare: int) -> Bookings | None:
    """Return the relief whose longest gap is shortest, of those that leave the role empty for a while."""
    best, least, patient = None, [math.inf], _patience(moves)

    def attempt(point: Point, wait: int) -> list[float]:
        """Keep each better relief from this exit, and return the shortest gaps that one could leave."""
        nonlocal best, least
        shortest = [math.inf]
        for trial, pushed in _trials(moves, bookings, request, spare, point, wait):
            shortest = min(shortest, gaps := moves.gaps(bookings, trial))
            done = moves.make_room(trial, pushed, request.deadlines) if gaps < least else None
            if done and (gaps := moves.gaps(bookings, done)) < least:
                best, least = done, gaps
        return shortest

    tried = []
    for point in islice(_exits_by_aim(moves, request), MOST_EXITS):
        tried.append((attempt(point, 0), point))
        if best and not (request.thorough and least and patient()):
            return best
    # A robot that waits at a far target before it leaves shortens the gap there, and lengthens others.
    lap = moves.site.simulator.lap
    for (_, point), share in product(sorted(tried)[:WAITING_EXITS], WAITS):
        if patient():
            attempt(point, math.ceil(share * lap))
    return best


def _trials(
    moves: Moves, bookings: Bookings, request: Request, spare: int, point: Point, wait: int
) -> Iterator[tuple[Bookings, list[int]]]:
    """Yield the two ways of a relief, with the roles that they push. Each way is once planned first."""
    robot, role, _, _ = request.stint
    at = bookings.resting[spare][0], request.spares[spare]
    left = bookings.releasing(robot, point[1])
    for pushed in _pushes(bookings, role):
        home = moves.go_home(left, robot, point, request.home_by, pushed, wait)
        if home and (done := moves.join_soon(home.releasing(spare, at[1]), role, spare, at, pushed)):
            yield done, pushed
        joined = moves.join_soon(left.releasing(spare, at[1]), role, spare, at, pushed)
        if joined and (done := moves.go_home(joined, robot, point, request.home_by, pushed, wait)):
            yield done, pushed


def _exits_by_aim(moves: Moves, request: Request) -> list[Point]:
    """Return the exits from which a dock is near enough, those nearest to the aim first."""
    to_docks = moves.site.ticks_to(moves.site.docks)
    within = [request.aim, *(request.aim - 2**power for power in range(request.aim.bit_length()))]
    exits = moves.exits(request.stint, request.earliest, request.home_by, within)
    near = [(vertex, tick) for vertex, tick in exits if tick + to_docks[vertex] <= request.home_by]
    return sorted(near, key=lambda point: abs(point[1] - request.aim))


def _pushes(bookings: Bookings, role: int) -> Iterable[list[int]]:
    """Return the roles whose holders may be made to step aside: at first none, and then all the others."""
    others = [other for other in bookings.holders if other != role]
    return ([], others) if others else ([],)


def _patience(moves: Moves) -> Callable[[], bool]:
    """Return a function that says whether the searches since this call have stayed within PATIENCE."""
    limit = moves.site.searched + PATIENCE
    return lambda: moves.site.searched < limit
