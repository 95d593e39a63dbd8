"""Random changes to a layout. Each keeps the walks closed and along the graph, or reports that it failed."""

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.draws import below
from ftrv_pipeline.routing.stop_graph import UNREACHABLE, Legs
from ftrv_pipeline.routing.walks.encoding import GROUP, NUDGE, STEPS, WALK

_PIECE, _SPARE, _SEEN = range(3)
"""The buffers: the stops to splice in, a walk while it is rewritten, and the stops that some walk passes."""

# One draw picks the kind of edit, and each kind gets the draws between the limit before it and its own.
# Those that often gain get about a fifth each. Those that seldom do, but that no other can replace, get less.
_RETIME = 0.20  # Change phases, or where the walk begins.
_REGROUP = 0.23  # Change an agent's group.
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
_TURN, _RESPACE, _SHIFT_GROUP = 0.5, 0.6, 0.7
"""Limits as above for the kinds of retiming. The remaining draws shift one agent."""
_TRADE = 0.2
"""The chance that regrouping swaps two agents, which matters only under unequal memory caps."""
_MAX_REPAIRS = 12
"""Each costs a pass over all walks, so a change that needs more is dropped."""


def make_buffers(layout: Ints, stops: int) -> Ints:
    """Room for editing any layout of this shape."""
    return np.zeros((3, max(layout.shape[1], stops)), dtype=np.int64)


@subroutine
def edit(layout: Ints, legs: Legs, favourites: Ints, buffers: Ints) -> bool:
    """Make one random change. `favourites` lists the stops that are worth a detour, the urgent ones often."""
    agent, choice = below(len(layout)), np.random.random()
    group = layout[agent, GROUP]
    steps = layout[group, STEPS]
    if choice < _RETIME:
        _retime(layout, legs.ticks, agent, buffers)
        return True
    if choice < _REGROUP:
        _regroup(layout, agent)
        return True

    # The other changes replace what lies between two columns of a walk, and may put it somewhere else.
    # Powers of a draw favour small numbers: here short stretches, and below near stops.
    start, size = WALK + below(steps), 0
    end = min(start + 2 + int(np.random.random() ** 3 * steps), WALK + steps)
    if np.random.random() < _WHOLE_LOOP:
        end = start + 1
        while end < WALK + steps and layout[group, end] != layout[group, start]:
            end += 1
    stop = layout[group, start]
    if _SHORTCUT <= choice < _FAR_DETOUR:
        near = legs.near[stop, int(np.random.random() ** 2 * legs.near.shape[1])]
        buffers[_PIECE, 0], size = near if choice < _NEAR_DETOUR else favourites[below(len(favourites))], 1
        end = end if np.random.random() < _DETOUR_REPLACES else min(start + below(3), WALK + steps)
    elif _FAR_DETOUR <= choice < _STAY:
        buffers[_PIECE, 0] = buffers[_PIECE, 1] = stop
        end, size = start, 2
    elif choice >= _STAY:
        if choice < _DOUBLE:
            start, end = WALK, WALK + steps
        backwards = choice >= _DOUBLE and (choice < _REVERSE or np.random.random() < _MOVE_BACKWARDS)
        for column in range(start + 1, end):
            buffers[_PIECE, size] = layout[group, start + end - column if backwards else column]
            size += 1
        if size == 0:
            return False
        if choice < _DOUBLE:
            buffers[_PIECE, size] = layout[group, WALK]
            end, size = start, size + 1
    # Each call is compiled with all its dozens of arguments, so one serves all kinds.
    moves = choice >= _REVERSE
    if choice < _MOVE and not _splice(layout, group, start, end, 0 if moves else size, legs, buffers):
        return False
    overlook = _OVERLOOK if choice < _MOVE_LOOSELY else 0.0
    return not moves or _insert(layout, layout[below(len(layout)), GROUP], size, overlook, legs, buffers)


@subroutine
def repair(layout: Ints, legs: Legs, needed: Ints, buffers: Ints) -> tuple[bool, int]:
    """Put back the needed stops that no walk passes, all into one walk or each where it costs least.

    Return whether that worked, and how many were tried.
    """
    group = layout[below(len(layout)), GROUP] if np.random.random() < 0.5 else -1
    first, stale, repairs = below(len(needed)), True, 0
    for turn in range(len(needed)):
        if stale:
            for stop in range(len(needed)):
                buffers[_SEEN, stop] = 0
            for row in range(len(layout)):
                for column in range(WALK, WALK + layout[row, STEPS]):
                    buffers[_SEEN, layout[row, column]] = 1
        stop = first + turn - (len(needed) if first + turn >= len(needed) else 0)
        stale = needed[stop] > 0 and not buffers[_SEEN, stop]
        if stale:
            buffers[_PIECE, 0] = stop
            repairs += 1
            if repairs > _MAX_REPAIRS or not _insert(layout, group, 1, 0.0, legs, buffers):
                return False, repairs
    return True, repairs


@subroutine
def _insert(layout: Ints, only: int, size: int, overlook: float, legs: Legs, buffers: Ints) -> bool:
    """Put the piece into one walk (any if `only` is -1) at the shortest detour that is not overlooked."""
    ticks, first, last = legs.ticks, buffers[_PIECE, 0], buffers[_PIECE, size - 1]
    least, chosen, point, span, ties = UNREACHABLE // 2, -1, 0, 0, 0
    for group in range(len(layout)):
        if only >= 0 and group != only:
            continue
        for column in range(WALK, WALK + layout[group, STEPS]):
            if overlook > 0 and np.random.random() < overlook:
                continue
            tail, head = layout[group, column], layout[group, column + 1]
            there = 0 if tail == first else ticks[tail, first]
            returning = there + (0 if last == tail else ticks[last, tail])
            onward = there + (0 if last == head else ticks[last, head]) - ticks[tail, head]
            detour = min(returning, onward)
            if detour <= least:
                ties = ties + 1 if detour == least else 1
                if ties == 1 or below(ties) == 0:
                    least, chosen, point, span = detour, group, column, 1 if onward <= returning else 0
    return chosen >= 0 and _splice(layout, chosen, point, point + span, size, legs, buffers)


@subroutine
def _splice(layout: Ints, group: int, start: int, end: int, size: int, legs: Legs, buffers: Ints) -> bool:
    """Go from column `start` through the piece to column `end`, by shortest paths."""
    previous, close = legs.previous, WALK + layout[group, STEPS]
    room = layout.shape[1] - 1 - start - (close - end)
    count, tail = 0, layout[group, start]
    for number in range(size + 1):
        head = buffers[_PIECE, number] if number < size else layout[group, end]
        emptied = number == size and count == 0 and start == WALK and end == close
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
            buffers[_SPARE, count + hops - 1 - hop] = passed
            passed = previous[tail, passed]
        count, tail = count + hops, head
    for column in range(end + 1, close + 1):
        buffers[_SPARE, count] = layout[group, column]
        count += 1
    for number in range(count):
        layout[group, start + 1 + number] = buffers[_SPARE, number]
    layout[group, STEPS] = start + count - WALK
    return True


@subroutine
def _retime(layout: Ints, ticks: Ints, agent: int, buffers: Ints) -> None:
    """Shift one agent or its whole group along the walk, space the group evenly, or turn the walk."""
    group, choice = layout[agent, GROUP], np.random.random()
    steps, length = layout[group, STEPS], 0
    for column in range(WALK, WALK + steps):
        length += ticks[layout[group, column], layout[group, column + 1]]
    shift = (1 + int(np.random.random() ** 4 * length / 2)) * (1 - 2 * below(2))
    if choice < _TURN:
        # The walk is edited between its ends, so the ends must move now and then.
        turn = below(steps)
        for number in range(steps):
            buffers[_SPARE, number] = layout[group, WALK + number]
        for number in range(steps + 1):
            layout[group, WALK + number] = buffers[_SPARE, (number + turn) % steps]
        return
    for other in range(len(layout)):
        if layout[other, GROUP] == group:
            if choice < _RESPACE:
                layout[other, NUDGE] = layout[agent, NUDGE]
            elif choice < _SHIFT_GROUP or other == agent:
                layout[other, NUDGE] += shift


@subroutine
def _regroup(layout: Ints, agent: int) -> None:
    """Move an agent to another group, swap it with another agent, or give it a copy of its walk."""
    group, other = layout[agent, GROUP], below(len(layout))
    if np.random.random() < _TRADE:
        layout[agent, GROUP], layout[other, GROUP] = layout[other, GROUP], group
        return
    if layout[other, STEPS] == 0:
        layout[other, STEPS] = layout[group, STEPS]
        for column in range(WALK, WALK + layout[group, STEPS] + 1):
            layout[other, column] = layout[group, column]
    layout[agent, GROUP] = other
    members = 0
    for member in range(len(layout)):
        members += layout[member, GROUP] == group
        if layout[member, GROUP] == other:
            layout[member, NUDGE] = 0
    if members == 0:
        layout[group, STEPS] = 0
