"""Random changes to a layout. Each keeps the walks closed and along the graph, or reports that it failed."""

import numpy as np

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.compiled import subroutine
from ftrv_pipeline.synthesis.routes.stop_graph import UNREACHABLE, Legs
from ftrv_pipeline.synthesis.routes.walks.encoding import GROUP, NUDGE, STEPS, WALK

_PIECE, _SPARE, _SEEN = range(3)
_MAX_REPAIRS = 12
"""Each costs a pass over all walks, so a change that needs more is dropped."""


def make_buffers(layout: Ints, stops: int) -> Ints:
    """Room for editing any layout of this shape."""
    return np.zeros((3, max(layout.shape[1], stops)), dtype=np.int64)


@subroutine
def below(bound: int) -> int:
    """A random whole number from 0 to bound - 1."""
    return int(np.random.random() * bound)


@subroutine
def edit(layout: Ints, legs: Legs, favourites: Ints, buffers: Ints) -> bool:
    """Make one random change. `favourites` lists the stops that are worth a detour, the urgent ones often."""
    agent, choice = below(len(layout)), np.random.random()
    group = layout[agent, GROUP]
    steps = layout[group, STEPS]
    if choice < 0.2:
        _retime(layout, legs.ticks, agent, buffers)
        return True
    if choice < 0.23:
        _regroup(layout, agent)
        return True

    # The other changes replace what lies between two places of a walk, and may put it somewhere else.
    # A plain 0 would be a type of its own to Numba, which would compile each callee once more for it.
    start, size = WALK + below(steps), int(np.int64(0))
    end = min(start + 2 + int(np.random.random() ** 3 * steps), WALK + steps)
    if np.random.random() < 0.4:
        end = start + 1
        while end < WALK + steps and layout[group, end] != layout[group, start]:
            end += 1
    stop = layout[group, start]
    if choice < 0.43:
        return _splice(layout, group, start, end, size, legs, buffers)
    if choice < 0.65:
        near = legs.near[stop, int(np.random.random() ** 2 * legs.near.shape[1])]
        buffers[_PIECE, 0] = near if choice < 0.55 else favourites[below(len(favourites))]
        end = end if np.random.random() < 0.2 else min(start + below(3), WALK + steps)
        return _splice(layout, group, start, end, size + 1, legs, buffers)
    if choice < 0.67:
        buffers[_PIECE, 0] = buffers[_PIECE, 1] = stop
        return _splice(layout, group, start, start, size + 2, legs, buffers)
    if choice < 0.68:
        start, end = WALK, WALK + steps
    backwards = choice >= 0.68 and (choice < 0.76 or np.random.random() < 0.3)
    for column in range(start + 1, end):
        buffers[_PIECE, size] = layout[group, start + end - column if backwards else column]
        size += 1
    if size == 0:
        return False
    if choice < 0.68:
        buffers[_PIECE, size] = layout[group, WALK]
        return _splice(layout, group, start, start, size + 1, legs, buffers)
    if choice < 0.76:
        return _splice(layout, group, start, end, size, legs, buffers)
    if choice < 0.95 and not _splice(layout, group, start, end, size - size, legs, buffers):
        return False
    return _insert(layout, layout[below(len(layout)), GROUP], size, choice < 0.85, legs, buffers)


@subroutine
def repair(layout: Ints, legs: Legs, needed: Ints, buffers: Ints) -> bool:
    """Put back the needed stops that no walk passes, all into one walk or each where it costs least."""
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
            if repairs > _MAX_REPAIRS or not _insert(layout, group, int(stale), not stale, legs, buffers):
                return False
    return True


@subroutine
def _insert(layout: Ints, only: int, size: int, loosely: bool, legs: Legs, buffers: Ints) -> bool:
    """Put the piece into one walk (any if `only` is -1) at the shortest detour, or `loosely` a short one."""
    ticks, first, last = legs.ticks, buffers[_PIECE, 0], buffers[_PIECE, size - 1]
    least, chosen, place, span, ties = UNREACHABLE // 2, int(np.int64(-1)), int(np.int64(0)), 0, 0
    for group in range(len(layout)):
        if only >= 0 and group != only:
            continue
        for column in range(WALK, WALK + layout[group, STEPS]):
            if loosely and np.random.random() < 0.6:
                continue
            tail, head = layout[group, column], layout[group, column + 1]
            there = 0 if tail == first else ticks[tail, first]
            returning = there + (0 if last == tail else ticks[last, tail])
            onward = there + (0 if last == head else ticks[last, head]) - ticks[tail, head]
            detour = min(returning, onward)
            if detour <= least:
                ties = ties + 1 if detour == least else 1
                if ties == 1 or below(ties) == 0:
                    least, chosen, place, span = detour, group, column, int(onward <= returning)
    return chosen >= 0 and _splice(layout, chosen, place, place + span, size, legs, buffers)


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
    shift = (1 + int(np.random.random() ** 4 * length / 2)) * (1 - 2 * below(len(buffers) - 1))
    if choice < 0.5:
        # The walk is edited between its ends, so the ends must move now and then.
        turn = below(steps)
        for number in range(steps):
            buffers[_SPARE, number] = layout[group, WALK + number]
        for number in range(steps + 1):
            layout[group, WALK + number] = buffers[_SPARE, (number + turn) % steps]
        return
    for other in range(len(layout)):
        if layout[other, GROUP] == group:
            if choice < 0.6:
                layout[other, NUDGE] = layout[agent, NUDGE]
            elif choice < 0.7 or other == agent:
                layout[other, NUDGE] += shift


@subroutine
def _regroup(layout: Ints, agent: int) -> None:
    """Move an agent to another group, trade places with another agent, or give it a copy of its walk."""
    group, other = layout[agent, GROUP], below(len(layout))
    if np.random.random() < 0.2:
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
