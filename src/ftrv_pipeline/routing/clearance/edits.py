"""Random changes to a timetable, made in its spare rows.

A change is to one or two groups. Each is copied to an OLD row, turned so that the stop of interest is in the
middle, and pieced together anew in a NEW row. The time that this gains or loses is then made up by waits, so
that the rest of the lap keeps its times.
"""

import numpy as np

from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.clearance.bookings import BEGINS, COUNT, ROW, TROUBLE, Bookings
from ftrv_pipeline.routing.clearance.conveyors import (
    AGENTS,
    ARRIVES,
    CAP,
    SIZE,
    SPACING,
    SPARE_ROWS,
    VERTEX,
    WAIT,
    Conveyors,
)
from ftrv_pipeline.routing.clearance.roads import NO_WAY, Roads
from ftrv_pipeline.routing.draws import below

OLD, NEW = 0, 2
"""The first group's spare rows, counted from the first spare row. The second group's follow them."""

# Of a hundred edits, those below each number and not below the one before it are of its kind.
_WAIT, _SHIFT, _INSERT, _DELETE, _MOVE, _SWAP, _RECONNECT = 20, 23, 38, 56, 78, 86, 100
_AT_TROUBLE = 0.4
"""The share of the edits that begin at a resource in trouble."""


@subroutine
def edit(roads: Roads, bookings: Bookings, plan: Conveyors, step: int, troubled: bool) -> tuple[int, int]:
    """Fill the spare rows, and return the groups' own: -1 for no second one, and for a first if it failed.

    `step` is a typical change of a wait.
    """
    stops, groups, old = plan.stops, plan.groups, len(plan.groups) - SPARE_ROWS
    new = old + NEW
    at_trouble = troubled and np.random.random() < _AT_TROUBLE
    column = TROUBLE if at_trouble else COUNT
    resource = below(roads.resources if at_trouble else len(roads.sites))
    while not bookings.tally[resource, column]:
        resource = resource + 1 if resource + 1 < roads.resources else 0
    row, leg = _claimant(bookings, plan, resource)
    if row < 0:
        return -1, -1
    size, kind, other = groups[row, SIZE], below(100), -1
    if at_trouble and below(2):
        leg = (leg + _few(min(size, 8)) * (2 * below(2) - 1)) % size
    _turn(plan, row, old, leg)
    middle, vertex = size // 2, stops[row, leg, VERTEX]
    vertex = resource if resource < len(roads.sites) and below(2) else vertex
    near = roads.near[vertex, _few(roads.near.shape[1])]
    amount = 1 + (_few(2 * step) if below(4) else below(groups[row, SPACING]))

    if kind < _SHIFT:
        _append(plan, new, old, 0, size)
        wait = stops[new, middle, WAIT]
        if kind >= _WAIT:
            stops[new, 0, ARRIVES] += amount * (2 * below(2) - 1)
        elif wait and below(2):
            stops[new, middle, WAIT] -= min(wait, amount)
        else:
            stops[new, middle, WAIT] += amount
    elif kind < _INSERT:
        _append(plan, new, old, 0, middle + 1)
        _append(plan, new, old, middle, size)
        stops[new, middle + 1, VERTEX], stops[new, middle + 1, WAIT] = near, amount * below(2)
    elif kind < _DELETE:
        _append(plan, new, old, 0, middle)
        _append(plan, new, old, min(middle + 1 + (0 if below(4) else _few(4)), size), size)
    else:
        other, at = _claimant(bookings, plan, roads.sites[near])
        if other < 0:
            return -1, -1
        if other == row:
            other = _within(plan, kind, (at - leg + middle) % size + below(2))
        else:
            _turn(plan, other, old + 1, at)
            _between(plan, kind)
    if groups[new, SIZE] == 0:
        return -1, -1
    return row, other


@subroutine
def _within(plan: Conveyors, kind: int, at: int) -> int:
    """Change one walk between its middle and the place before stop `at`. Return the row of a new group."""
    groups, old = plan.groups, len(plan.groups) - SPARE_ROWS
    new, size = old + NEW, groups[old, SIZE]
    if kind < _SWAP:
        first, end = _stretch(size)
        if at <= first:
            _append(plan, new, old, 0, at)
            _append_either_way(plan, new, old, first, end)
            _append(plan, new, old, at, first)
            _append(plan, new, old, end, size)
        elif at >= end:
            _append(plan, new, old, 0, first)
            _append(plan, new, old, end, at)
            _append_either_way(plan, new, old, first, end)
            _append(plan, new, old, at, size)
        return -1
    # What lies between the two places is reversed, or becomes a group of its own.
    cut = size // 2 + below(2)
    first, end = min(at, cut), max(at, cut)
    lap = groups[old, AGENTS] * groups[old, SPACING]
    ticks = (plan.stops[old, end % size, ARRIVES] - plan.stops[old, first % size, ARRIVES]) % lap
    agents = (ticks + groups[old, SPACING] // 2) // groups[old, SPACING]
    splits = 0 < agents < groups[old, AGENTS] and below(2) == 0
    _append(plan, new, old, 0, first)
    _append(plan, new, old, first if splits else end, first)
    _append(plan, new, old, end, size)
    if not splits:
        return -1
    for field in range(4):
        groups[old + 1, field], groups[new + 1, field] = 0, groups[old, field]
    groups[new, AGENTS] -= agents
    groups[new + 1, SIZE], groups[new + 1, AGENTS] = 0, agents
    _append(plan, new + 1, old, first, end)
    free = 0
    while groups[free, AGENTS]:
        free += 1
    return free


@subroutine
def _between(plan: Conveyors, kind: int) -> None:
    """Move a stretch from the middle of one walk to that of the other, swap two, or make one walk of both."""
    groups, old = plan.groups, len(plan.groups) - SPARE_ROWS
    new, size, others = old + NEW, groups[old, SIZE], groups[old + 1, SIZE]
    first, end = _stretch(size)
    begin, stop = _stretch(others)
    if kind < _MOVE or kind >= _SWAP:
        begin = stop = others // 2 + below(2)
    if kind >= _SWAP:
        cut, far_end = size // 2 + below(2), others * below(2)
        _append(plan, new, old, 0, cut)
        _append(plan, new, old + 1, begin, far_end)
        _append(plan, new, old + 1, others - far_end, begin)
        _append(plan, new, old, cut, size)
        groups[new, AGENTS] += groups[old + 1, AGENTS]
        groups[new, CAP], groups[new + 1, AGENTS] = min(groups[old, CAP], groups[old + 1, CAP]), 0
        return
    _append(plan, new, old, 0, first)
    _append_either_way(plan, new, old + 1, begin, stop)
    _append(plan, new, old, end, size)
    _append(plan, new + 1, old + 1, 0, begin)
    _append_either_way(plan, new + 1, old, first, end)
    _append(plan, new + 1, old + 1, stop, others)


@subroutine
def retime(roads: Roads, plan: Conveyors, row: int, elastic: bool) -> bool:
    """Make the waits fill the lap, or if `elastic` fit the spacing to them first. False if it is no walk."""
    stops, size, agents = plan.stops, plan.groups[row, SIZE], plan.groups[row, AGENTS]
    if size == 0 or size + 1 >= stops.shape[1]:
        return bool(agents == 0)
    time, before = 0, stops[row, size - 1, VERTEX]
    for stop in range(size):
        # Until the last loop, ARRIVES holds the ticks of the leg to each stop but the first.
        ticks = roads.ticks[stops[row, stop, VERTEX], before]
        stops[row, stop, ARRIVES] = ticks if stop else stops[row, 0, ARRIVES]
        time, before = time + ticks + stops[row, stop, WAIT], stops[row, stop, VERTEX]
    if time >= NO_WAY // 2:
        return False
    if elastic:
        plan.groups[row, SPACING] = max((time + agents - 1) // agents, 1)
    lap, way = agents * plan.groups[row, SPACING], 2 * below(2) - 1
    spare, first = lap - time, (size // 2 + way * (below(2) + _few(size // 2 + 1))) % size
    stop = first
    for _ in range(size if below(8) else 0):
        if spare == 0:
            break
        wait = stops[row, stop, WAIT]
        share = min(spare, max(-wait, 0)) if spare > 0 else max(spare, -max(wait, 0))
        stops[row, stop, WAIT], spare, stop = wait + share, spare - share, stop + way
        stop = 0 if stop == size else size - 1 if stop < 0 else stop
    stops[row, first, WAIT] += spare
    time = 0
    for stop in range(size):
        time += stops[row, stop, ARRIVES]
        if not 0 <= time < lap:
            time %= lap
        stops[row, stop, ARRIVES] = time
        time += stops[row, stop, WAIT]
    return True


@subroutine
def copy_row(plan: Conveyors, source: int, sink: int, first: int) -> None:
    """Copy a group, beginning with its stop `first`."""
    size = plan.groups[source, SIZE]
    for field in range(4):
        plan.groups[sink, field] = plan.groups[source, field]
    plan.groups[sink, SIZE] = 0
    _append(plan, sink, source, first, size)
    _append(plan, sink, source, 0, first)


@subroutine
def _turn(plan: Conveyors, row: int, old: int, leg: int) -> None:
    """Fill the OLD row with `leg` in its middle, and make the NEW one the same but for having no stops."""
    size = plan.groups[row, SIZE]
    copy_row(plan, row, old, (leg - size // 2) % size)
    for field in range(4):
        plan.groups[old + NEW, field] = 0 if field == SIZE else plan.groups[row, field]


@subroutine
def _append(plan: Conveyors, sink: int, source: int, begin: int, end: int) -> None:
    """Add the stops between two places of a row, backwards if `end` is the earlier one.

    What there is no room for is dropped, and `retime` refuses a row that is full.
    """
    stops, size = plan.stops, plan.groups[sink, SIZE]
    count = min(abs(end - begin), stops.shape[1] - size)
    for at in range(count):
        stop = begin + at if begin < end else begin - 1 - at
        for field in range(3):
            stops[sink, size + at, field] = stops[source, stop, field]
    plan.groups[sink, SIZE] = size + count


@subroutine
def _append_either_way(plan: Conveyors, sink: int, source: int, first: int, end: int) -> None:
    begin = first if below(2) else end
    _append(plan, sink, source, begin, first + end - begin)


@subroutine
def _claimant(bookings: Bookings, plan: Conveyors, resource: int) -> tuple[int, int]:
    """The row and the leg of one of a resource's claims; -1 if it has none."""
    if bookings.tally[resource, COUNT] == 0:
        return -1, -1
    claim = below(bookings.tally[resource, COUNT])
    row, time = bookings.claims[resource, claim, ROW], bookings.claims[resource, claim, BEGINS]
    lap = plan.groups[row, AGENTS] * plan.groups[row, SPACING]
    leg, least = 0, lap
    for stop in range(plan.groups[row, SIZE]):
        since = time - plan.stops[row, stop, ARRIVES]
        since += lap if since < 0 else 0
        if since < least:
            leg, least = stop, since
    return row, leg


@subroutine
def _stretch(size: int) -> tuple[int, int]:
    """Some stops in a row, of which the first or the last is the middle one."""
    middle, more = size // 2, _few(min(size // 2 + 1, 4 if below(2) else 32))
    return (middle, min(middle + 1 + more, size)) if below(2) else (middle - more, middle + 1)


@subroutine
def _few(bound: int) -> int:
    """A whole number below the bound, and more often a small one."""
    return int(np.random.random() ** 2 * bound)
