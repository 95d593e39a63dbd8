"""Putting a piece of a walk into a route, along shortest paths. Most edits are made of this."""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Ints, Records
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.draws import below
from ftrv_pipeline.routing.stop_graph import UNREACHABLE, Legs
from ftrv_pipeline.routing.walks.encoding import STEP, Walks

ANY_ROUTE = -1
_MOST_REPAIRS = 12
"""Each repair reads all walks, so an edit that needs more than this many is dropped."""


class Buffers(NamedTuple):
    """The working arrays of an edit."""

    piece: Records
    """The steps that are to be put into a walk."""
    spare: Records
    """A walk while it is rewritten."""
    seen: Bools
    """For each stop, whether some walk passes it."""


def make_buffers(walks: Walks, stops: int) -> Buffers:
    """Return the working arrays for any walks that fit these."""
    piece, spare = np.zeros((2, walks.steps.shape[1] + 1), STEP)
    return Buffers(piece, spare, np.zeros(stops, np.bool_))


@subroutine
def splice(walks: Walks, row: int, start: int, end: int, size: int, legs: Legs, buffers: Buffers) -> bool:
    """Make a walk go from its index `start` through `size` steps of the piece to its index `end`.

    Return whether the walk has changed. It has not if there is no such path or no room for it in the arrays,
    or if the walk took that path already.
    """
    steps, spare, previous, close = walks.steps, buffers.spare, legs.previous, walks.routes[row].stops
    room = steps.shape[1] - 1 - start - (close - end)
    count, tail = 0, steps[row, start].stop
    for number in range(size + 1):
        goal = buffers.piece[number] if number < size else steps[row, end]
        # A stop is not repeated where the piece meets the walk, unless the walk would then be empty.
        emptied = number == size and count == 0 and start == 0 and end == close
        if goal.stop == tail and (number == 0 or number == size) and not emptied:
            continue
        hops, passed = 1, previous[tail, goal.stop]
        if passed < 0:
            return False
        while passed != tail:
            hops, passed = hops + 1, previous[tail, passed]
        if count + hops > room:
            return False
        passed = goal.stop
        for at in range(count + hops - 1, count - 1, -1):
            spare[at].stop, spare[at].wait, passed = passed, 0, previous[tail, passed]
        count, tail = count + hops, goal.stop
        spare[count - 1].wait = goal.wait if number < size or end > start else 0
    for index in range(end + 1, close + 1):
        spare[count] = steps[row, index]
        count += 1
    changed = start + count != close
    for number in range(count):
        old = steps[row, start + 1 + number]
        changed = changed or old.stop != spare[number].stop or old.wait != spare[number].wait
        steps[row, start + 1 + number] = spare[number]
    walks.routes[row].stops, walks.routes[row].edited = start + count, start + 1
    return bool(changed)


@subroutine
def insert(walks: Walks, only: int, size: int, overlook: float, legs: Legs, buffers: Buffers) -> bool:
    """Put `size` steps of the piece where their detour is shortest, in the row `only` or in `ANY_ROUTE`.

    Each point of a walk is skipped with the chance `overlook`. Return whether a walk has changed.
    """
    ticks, first, last = legs.ticks, buffers.piece[0].stop, buffers.piece[size - 1].stop
    least, chosen, start, end, ties = UNREACHABLE // 2, -1, 0, 0, 0
    for row in range(len(walks.routes)):
        for index in range(walks.routes[row].stops if only in (ANY_ROUTE, row) else 0):
            if overlook > 0 and np.random.random() < overlook:
                continue
            # After the piece, the walk either returns to the stop that it left, or goes on to the next.
            tail, head = walks.steps[row, index].stop, walks.steps[row, index + 1].stop
            there = 0 if tail == first else ticks[tail, first]
            returning = there + (0 if last == tail else ticks[last, tail])
            onward = there + (0 if last == head else ticks[last, head]) - ticks[tail, head]
            detour = min(returning, onward)
            if detour <= least:
                ties = ties + 1 if detour == least else 1
                if ties == 1 or below(ties) == 0:
                    least, chosen, start, end = detour, row, index, index + (onward <= returning)
    return chosen >= 0 and splice(walks, chosen, start, end, size, legs, buffers)


@subroutine
def repair(walks: Walks, legs: Legs, needed: Ints, buffers: Buffers) -> tuple[bool, int]:
    """Put back the needed stops that no walk passes, either all into one walk or each where it costs least.

    Return whether that worked, and how many stops were tried.
    """
    only = walks.agents[below(len(walks.agents))].route if below(2) else ANY_ROUTE
    first, missing, repairs = below(len(needed)), True, 0
    for turn in range(len(needed)):
        if missing:  # A repair may have put further stops on its way, so they are all looked up again.
            for stop in range(len(needed)):
                buffers.seen[stop] = False
            for row in range(len(walks.routes)):
                for index in range(walks.routes[row].stops):
                    buffers.seen[walks.steps[row, index].stop] = True
        stop = first + turn - (len(needed) if first + turn >= len(needed) else 0)
        missing = needed[stop] > 0 and not buffers.seen[stop]
        if missing:
            buffers.piece[0].stop, buffers.piece[0].wait = stop, 0
            repairs += 1
            if repairs > _MOST_REPAIRS or not insert(walks, only, 1, 0.0, legs, buffers):
                return False, repairs
    return True, repairs
