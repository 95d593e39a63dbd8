"""The opening of a shift, which brings the robots from where they stand into the roles and onto the docks.

The robots are planned one after another, and each keeps clear of those before it. A robot that finds no way,
or that is the last to arrive, is moved to the front for another try.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ftrv_pipeline.fleet.shift.bookings import FOREVER, BookedWay, Bookings
from ftrv_pipeline.fleet.shift.moves import Moves

IMPROVEMENTS = 3
"""So many further orders are tried after the first that works. Each takes a search for every robot."""
LATE_POWER = 4
"""The assignment lowers the sum of this power of the arrival times, which is close to lowering the last."""


def open_shift(
    moves: Moves, starts: Sequence[str], ready: Collection[int], home_by: list[int]
) -> Bookings | None:
    """Return bookings in which each robot holds a role or rests on a dock, or None if none are found.

    Only the `ready` robots take roles. Each other one must be on a dock by its tick in `home_by`.
    """
    standing = Bookings(
        ways=tuple(BookedWay(robot, ((start, 0, FOREVER),)) for robot, start in enumerate(starts))
    )
    if direct := _assign(moves, standing, ready, home_by):
        return direct
    # The robots stand in each other's way. From the docks, they can set out in any order.
    parked = _park(moves, standing, home_by)
    return _assign(moves, parked, ready, home_by) if parked and parked is not standing else None


def _assign(moves: Moves, standing: Bookings, ready: Collection[int], home_by: list[int]) -> Bookings | None:
    """Give roles to the robots that can reach them first, and find an order in which all have a way."""
    docks, candidates = moves.site.docks, sorted(ready)
    roles: dict[int, int] = {}
    order: list[int] = []
    if candidates:
        times = np.array([_soonest(moves, *standing.resting[robot][:2]) for robot in candidates])
        pairs = zip(*linear_sum_assignment((times / (times.max() + 1)) ** LATE_POWER), strict=True)
        roles = {candidates[row]: int(role) for row, role in sorted(pairs, key=lambda pair: -times[pair])}
        order = list(roles)
    order += [
        robot for robot, stop in standing.resting.items() if robot not in roles and stop[0] not in docks
    ]
    best, tries = None, 2 * len(order) + 1
    while tries:
        bookings, hindered = _in_order(moves, standing, order, roles, home_by)
        if bookings:
            tries = tries if best else IMPROVEMENTS + 1
            best = min(best or bookings, bookings, key=_last_entry)
        if hindered is None or hindered == order[0]:
            break
        order, tries = [hindered, *(robot for robot in order if robot != hindered)], tries - 1
    return best


def _in_order(
    moves: Moves, standing: Bookings, order: list[int], roles: dict[int, int], home_by: list[int]
) -> tuple[Bookings | None, int | None]:
    """Plan the robots in an order. Also return the one that has no way, or else the last to join its role."""
    bookings, resting = standing, standing.resting
    # A robot off the docks is taken to be gone at once. When its turn comes, it must keep out of the way.
    for robot in order:
        if resting[robot][0] not in moves.site.docks:
            bookings = bookings.releasing(robot, resting[robot][1])
    for robot in order:
        at = resting[robot][:2]
        free = bookings.releasing(robot, at[1])
        if robot in roles:
            planned = moves.join_soon(free, roles[robot], robot, at, choices=1)
        else:
            planned = moves.go_home(free, robot, at, home_by[robot])
        if planned is None:
            return None, robot
        bookings = planned
    return bookings, max(bookings.stints, key=lambda stint: stint.first).robot if roles else None


def _park(moves: Moves, bookings: Bookings, home_by: list[int]) -> Bookings | None:
    """Send every robot to a dock, each as soon as those that still stand leave it a way."""
    while away := {
        robot: stop for robot, stop in bookings.resting.items() if stop[0] not in moves.site.docks
    }:
        homes = (
            moves.go_home(bookings.releasing(robot, 0), robot, (vertex, 0), home_by[robot])
            for robot, (vertex, _, _) in away.items()
        )
        if (parked := next(filter(None, homes), None)) is None:
            return None
        bookings = parked
    return bookings


def _soonest(moves: Moves, start: str, since: int) -> list[float]:
    """Return, for each role, the tick at which a robot could join it if nobody else were on the map."""
    ticks = moves.site.ticks_from(start)
    return [
        next(
            (
                max(arrives, since + ticks[vertex])
                for vertex, arrives, leaves in stops
                if since + ticks[vertex] <= leaves
            ),
            moves.roles.horizon,
        )
        for stops in moves.roles.stops
    ]


def _last_entry(bookings: Bookings) -> int:
    return max((stint.first for stint in bookings.stints), default=0)
