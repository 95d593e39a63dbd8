"""The random changes that the annealing makes to walks.

Each keeps the walks closed and along the graph, or reports that it failed. Most take a stretch out of a walk
or put a new one in, and shortest paths close the gaps.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.draws import below
from ftrv_pipeline.routing.stop_graph import UNREACHABLE, Legs
from ftrv_pipeline.routing.walks.encoding import Walks

# One draw picks the kind of edit, and each kind gets the draws between the limit before it and its own.
# Those that often gain get about a fifth each. Those that seldom do, but that no other can replace, get less.
_RETIME = 0.20  # Change phases, or where the walk begins.
_REASSIGN = 0.23  # Change an agent's route.
_SHORTCUT = 0.43  # Leave out a stretch.
_NEAR_DETOUR = 0.55  # Go by a nearby stop.
_FAR_DETOUR = 0.65  # Go by any stop, and most often by an urgent one.
_STAY = 0.67  # Take the shortest cycle at a stop, which is a stay if the map allows one.
_DOUBLE = 0.68  # Make two laps of one, which can then differ.
_REVERSE = 0.76  # Take a stretch backwards.
_MOVE_LOOSELY = 0.85  # Move a stretch to where it fits well,
_MOVE = 0.95  # or to where it fits best. The remaining draws copy it there.

_WHOLE_LOOP = 0.4
"""The chance that the stretch runs until the walk is back at its first stop, as round a side room."""
_DETOUR_REPLACES = 0.2
"""The chance that a detour replaces the whole stretch, and not at most one stop."""
_MOVE_BACKWARDS = 0.3
_OVERLOOK = 0.6
"""The share of the points of a walk that a loose move does not try."""
_TURN, _RESPACE, _SHIFT_ROUTE = 0.5, 0.6, 0.7
"""These limits pick the kind of retiming, like those above. The remaining draws shift one agent."""
_TRADE = 0.2
"""With this chance a reassignment swaps two agents, which matters only under unequal memory caps."""
_MAX_REPAIRS = 12
"""Each repair costs a pass over all walks, so a change that needs more than this many is dropped."""


class Buffers(NamedTuple):
    """The working arrays of an edit."""

    piece: Ints
    """The stops that are to be spliced into a walk."""
    spare: Ints
    """A walk while it is rewritten."""
    seen: Ints
    """For each stop, whether some walk passes it."""


def make_buffers(walks: Walks, stops: int) -> Buffers:
    """Return the working arrays for any walks that fit these."""
    return Buffers(*np.zeros((3, max(walks.stops.shape[1], stops)), dtype=np.int64))


@subroutine
def edit(walks: Walks, legs: Legs, favourites: Ints, buffers: Buffers) -> bool:
    """Make one random change. `favourites` lists the stops that are worth a detour, the urgent ones often."""
    agent, choice = below(len(walks.route)), np.random.random()
    route = walks.route[agent]
    steps = walks.steps[route]
    if choice < _RETIME:
        _retime(walks, legs.ticks, agent, buffers)
        return True
    if choice < _REASSIGN:
        _reassign(walks, agent)
        return True

    # The other changes replace what lies between two indices of a walk, and may put it somewhere else.
    # Powers of a draw favour small numbers: here short stretches, and below near stops.
    start, size = below(steps), 0
    end = min(start + 2 + int(np.random.random() ** 3 * steps), steps)
    if np.random.random() < _WHOLE_LOOP:
        end = start + 1
        while end < steps and walks.stops[route, end] != walks.stops[route, start]:
            end += 1
    stop = walks.stops[route, start]
    if _SHORTCUT <= choice < _FAR_DETOUR:
        near = legs.near[stop, int(np.random.random() ** 2 * legs.near.shape[1])]
        buffers.piece[0], size = near if choice < _NEAR_DETOUR else favourites[below(len(favourites))], 1
        end = end if np.random.random() < _DETOUR_REPLACES else min(start + below(3), steps)
    elif _FAR_DETOUR <= choice < _STAY:
        buffers.piece[0] = buffers.piece[1] = stop
        end, size = start, 2
    elif choice >= _STAY:
        if choice < _DOUBLE:
            start, end = 0, steps
        backwards = choice >= _DOUBLE and (choice < _REVERSE or np.random.random() < _MOVE_BACKWARDS)
        for index in range(start + 1, end):
            buffers.piece[size] = walks.stops[route, start + end - index if backwards else index]
            size += 1
        if size == 0:
            return False
        if choice < _DOUBLE:
            buffers.piece[size] = walks.stops[route, 0]
            end, size = start, size + 1
    # Each call is compiled with all its dozens of arguments, so one serves all kinds.
    moves = choice >= _REVERSE
    if choice < _MOVE and not _splice(walks, route, start, end, 0 if moves else size, legs, buffers):
        return False
    overlook = _OVERLOOK if choice < _MOVE_LOOSELY else 0.0
    return not moves or _insert(walks, walks.route[below(len(walks.route))], size, overlook, legs, buffers)


@subroutine
def repair(walks: Walks, legs: Legs, needed: Ints, buffers: Buffers) -> tuple[bool, int]:
    """Put back the needed stops that no walk passes, all into one walk or each where it costs least.

    Return whether that worked, and how many were tried.
    """
    route = walks.route[below(len(walks.route))] if np.random.random() < 0.5 else -1
    first, stale, repairs = below(len(needed)), True, 0
    for turn in range(len(needed)):
        if stale:
            for stop in range(len(needed)):
                buffers.seen[stop] = 0
            for row in range(len(walks.route)):
                for index in range(walks.steps[row]):
                    buffers.seen[walks.stops[row, index]] = 1
        stop = first + turn - (len(needed) if first + turn >= len(needed) else 0)
        stale = needed[stop] > 0 and not buffers.seen[stop]
        if stale:
            buffers.piece[0] = stop
            repairs += 1
            if repairs > _MAX_REPAIRS or not _insert(walks, route, 1, 0.0, legs, buffers):
                return False, repairs
    return True, repairs


@subroutine
def _insert(walks: Walks, only: int, size: int, overlook: float, legs: Legs, buffers: Buffers) -> bool:
    """Put the piece of `size` stops where its detour is shortest, in route `only` or in any if that is -1.

    Each point is skipped with the chance `overlook`. Return whether the piece could be put in.
    """
    ticks, first, last = legs.ticks, buffers.piece[0], buffers.piece[size - 1]
    least, chosen, point, span, ties = UNREACHABLE // 2, -1, 0, 0, 0
    for route in range(len(walks.route)):
        if only >= 0 and route != only:
            continue
        for index in range(walks.steps[route]):
            if overlook > 0 and np.random.random() < overlook:
                continue
            tail, head = walks.stops[route, index], walks.stops[route, index + 1]
            there = 0 if tail == first else ticks[tail, first]
            returning = there + (0 if last == tail else ticks[last, tail])
            onward = there + (0 if last == head else ticks[last, head]) - ticks[tail, head]
            detour = min(returning, onward)
            if detour <= least:
                ties = ties + 1 if detour == least else 1
                if ties == 1 or below(ties) == 0:
                    least, chosen, point, span = detour, route, index, 1 if onward <= returning else 0
    return chosen >= 0 and _splice(walks, chosen, point, point + span, size, legs, buffers)


@subroutine
def _splice(walks: Walks, route: int, start: int, end: int, size: int, legs: Legs, buffers: Buffers) -> bool:
    """Make a walk go from index `start` through the piece to index `end`, and return whether it fits."""
    previous, close = legs.previous, walks.steps[route]
    room = walks.stops.shape[1] - 1 - start - (close - end)
    count, tail = 0, walks.stops[route, start]
    for number in range(size + 1):
        head = buffers.piece[number] if number < size else walks.stops[route, end]
        emptied = number == size and count == 0 and start == 0 and end == close
        if head == tail and (number == 0 or number == size) and not emptied:
            continue
        hops, at = 1, previous[tail, head]
        if at < 0:
            return False
        while at != tail:
            hops, at = hops + 1, previous[tail, at]
        if count + hops > room:
            return False
        passed = head
        for hop in range(hops):
            buffers.spare[count + hops - 1 - hop] = passed
            passed = previous[tail, passed]
        count, tail = count + hops, head
    for index in range(end + 1, close + 1):
        buffers.spare[count] = walks.stops[route, index]
        count += 1
    for number in range(count):
        walks.stops[route, start + 1 + number] = buffers.spare[number]
    walks.steps[route] = start + count
    return True


@subroutine
def _retime(walks: Walks, ticks: Ints, agent: int, buffers: Buffers) -> None:
    """Shift one agent or its whole route along the walk, space the route evenly, or turn the walk."""
    route, choice = walks.route[agent], np.random.random()
    steps, length = walks.steps[route], 0
    for index in range(steps):
        length += ticks[walks.stops[route, index], walks.stops[route, index + 1]]
    shift = (1 + int(np.random.random() ** 4 * length / 2)) * (1 - 2 * below(2))
    if choice < _TURN:
        # The walk is edited between its ends, so the ends must move now and then.
        turn = below(steps)
        for number in range(steps):
            buffers.spare[number] = walks.stops[route, number]
        for number in range(steps + 1):
            walks.stops[route, number] = buffers.spare[(number + turn) % steps]
        return
    for other in range(len(walks.route)):
        if walks.route[other] == route:
            if choice < _RESPACE:
                walks.nudges[other] = walks.nudges[agent]
            elif choice < _SHIFT_ROUTE or other == agent:
                walks.nudges[other] += shift


@subroutine
def _reassign(walks: Walks, agent: int) -> None:
    """Move an agent to another route, swap it with another agent, or give it a copy of its walk."""
    route, other = walks.route[agent], below(len(walks.route))
    if np.random.random() < _TRADE:
        walks.route[agent], walks.route[other] = walks.route[other], route
        return
    if walks.steps[other] == 0:
        walks.steps[other] = walks.steps[route]
        for index in range(walks.steps[route] + 1):
            walks.stops[other, index] = walks.stops[route, index]
    walks.route[agent] = other
    members = 0
    for member in range(len(walks.route)):
        members += walks.route[member] == route
        if walks.route[member] == other:
            walks.nudges[member] = 0
    if members == 0:
        walks.steps[route] = 0
