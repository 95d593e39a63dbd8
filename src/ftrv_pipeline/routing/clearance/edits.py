"""The random changes that the annealing makes to timed routes.

A change is to one or two routes, and is made in the spare rows. Each route is copied to an OLD row, turned so
that the stop of interest is in the middle, and pieced together anew in a NEW row. The time that this gains or
loses is then made up by waits, so that the rest of the lap keeps its times.
"""

import numpy as np

from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.clearance.roads import NO_WAY, Roads
from ftrv_pipeline.routing.clearance.timed_routes import SPARE_ROWS, TimedRoutes
from ftrv_pipeline.routing.clearance.uses import UseLog
from ftrv_pipeline.routing.draws import below

OLD, NEW = 0, 2
"""These are the spare rows of the first route, counted from the first spare row. The second's follow each."""

# Of a hundred edits, those below each number and not below the one before it are of its kind.
_WAIT, _SHIFT, _INSERT, _DELETE, _MOVE, _SWAP, _RECONNECT = 20, 23, 38, 56, 78, 86, 100
_AT_PENALTY = 0.4
"""The share of the edits that begin at a place in penalty."""


@subroutine
def edit(roads: Roads, log: UseLog, plan: TimedRoutes, step: int, penalised: bool) -> tuple[int, int]:
    """Make a random change in the spare rows. `step` is a typical change of a wait.

    Return the rows of the two routes that it changes. The second is -1 if there is only one, and both are if
    the change failed.
    """
    stops, routes, old = plan.stops, plan.routes, len(plan.routes) - SPARE_ROWS
    new = old + NEW
    at_penalty = penalised and np.random.random() < _AT_PENALTY
    place = below(len(roads.places) if at_penalty else len(roads.sites))
    while not (log.places[place].penalty if at_penalty else log.places[place].count):
        place = place + 1 if place + 1 < len(roads.places) else 0
    row, leg = _user(log, plan, place)
    if row < 0:
        return -1, -1
    size, kind, other = routes[row].size, below(100), -1
    if at_penalty and below(2):
        leg = (leg + _few(min(size, 8)) * (2 * below(2) - 1)) % size
    _turn(plan, row, old, leg)
    middle, vertex = size // 2, stops[row, leg].vertex
    vertex = place if place < len(roads.sites) and below(2) else vertex
    near = roads.near[vertex, _few(roads.near.shape[1])]
    amount = 1 + (_few(2 * step) if below(4) else below(routes[row].spacing))

    if kind < _SHIFT:
        _append(plan, new, old, 0, size)
        wait = stops[new, middle].wait
        if kind >= _WAIT:
            stops[new, 0].arrives += amount * (2 * below(2) - 1)
        elif wait and below(2):
            stops[new, middle].wait -= min(wait, amount)
        else:
            stops[new, middle].wait += amount
    elif kind < _INSERT:
        _append(plan, new, old, 0, middle + 1)
        _append(plan, new, old, middle, size)
        stops[new, middle + 1].vertex, stops[new, middle + 1].wait = near, amount * below(2)
    elif kind < _DELETE:
        _append(plan, new, old, 0, middle)
        _append(plan, new, old, min(middle + 1 + (0 if below(4) else _few(4)), size), size)
    else:
        other, at = _user(log, plan, roads.sites[near])
        if other < 0:
            return -1, -1
        if other == row:
            other = _within(plan, kind, (at - leg + middle) % size + below(2))
        else:
            _turn(plan, other, old + 1, at)
            _between(plan, kind)
    if routes[new].size == 0:
        return -1, -1
    return row, other


@subroutine
def _within(plan: TimedRoutes, kind: int, at: int) -> int:
    """Change one walk between its middle and stop `at`. Return the row of a new route, or -1 if there is
    none.
    """
    routes, old = plan.routes, len(plan.routes) - SPARE_ROWS
    new, size = old + NEW, routes[old].size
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
    # What lies between the two places is reversed, or becomes a route of its own.
    cut = size // 2 + below(2)
    first, end = min(at, cut), max(at, cut)
    lap = routes[old].agents * routes[old].spacing
    ticks = (plan.stops[old, end % size].arrives - plan.stops[old, first % size].arrives) % lap
    agents = (ticks + routes[old].spacing // 2) // routes[old].spacing
    splits = 0 < agents < routes[old].agents and below(2) == 0
    _append(plan, new, old, 0, first)
    _append(plan, new, old, first if splits else end, first)
    _append(plan, new, old, end, size)
    if not splits:
        return -1
    routes[old + 1] = routes[new + 1] = routes[old]
    routes[old + 1].size = routes[old + 1].agents = routes[old + 1].spacing = 0
    routes[new].agents -= agents
    routes[new + 1].size, routes[new + 1].agents = 0, agents
    _append(plan, new + 1, old, first, end)
    free = 0
    while routes[free].agents:
        free += 1
    return free


@subroutine
def _between(plan: TimedRoutes, kind: int) -> None:
    """Move a stretch from the middle of one walk to that of the other, swap two, or make one walk of both."""
    routes, old = plan.routes, len(plan.routes) - SPARE_ROWS
    new, size, others = old + NEW, routes[old].size, routes[old + 1].size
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
        routes[new].agents += routes[old + 1].agents
        routes[new].cap, routes[new + 1].agents = min(routes[old].cap, routes[old + 1].cap), 0
        return
    _append(plan, new, old, 0, first)
    _append_either_way(plan, new, old + 1, begin, stop)
    _append(plan, new, old, end, size)
    _append(plan, new + 1, old + 1, 0, begin)
    _append_either_way(plan, new + 1, old, first, end)
    _append(plan, new + 1, old + 1, stop, others)


@subroutine
def retime(roads: Roads, plan: TimedRoutes, row: int, free_spacing: bool) -> bool:
    """Make the waits of a route fill its lap, and return whether it is a valid walk.

    With `free_spacing`, the spacing is first fitted to the walk and its waits.
    """
    stops, size, agents = plan.stops, plan.routes[row].size, plan.routes[row].agents
    if size == 0 or size + 1 >= stops.shape[1]:
        return bool(agents == 0)
    time, before = 0, stops[row, size - 1].vertex
    for stop in range(size):
        # Until the last loop, `arrives` holds the ticks of the leg to each stop but the first.
        ticks = roads.ticks[stops[row, stop].vertex, before]
        stops[row, stop].arrives = ticks if stop else stops[row, 0].arrives
        time, before = time + ticks + stops[row, stop].wait, stops[row, stop].vertex
    if time >= NO_WAY // 2:
        return False
    if free_spacing:
        plan.routes[row].spacing = max((time + agents - 1) // agents, 1)
    lap, way = agents * plan.routes[row].spacing, 2 * below(2) - 1
    spare, first = lap - time, (size // 2 + way * (below(2) + _few(size // 2 + 1))) % size
    stop = first
    for _ in range(size if below(8) else 0):
        if spare == 0:
            break
        wait = stops[row, stop].wait
        share = min(spare, max(-wait, 0)) if spare > 0 else max(spare, -max(wait, 0))
        stops[row, stop].wait, spare, stop = wait + share, spare - share, stop + way
        stop = 0 if stop == size else size - 1 if stop < 0 else stop
    stops[row, first].wait += spare
    time = 0
    for stop in range(size):
        time += stops[row, stop].arrives
        if not 0 <= time < lap:
            time %= lap
        stops[row, stop].arrives = time
        time += stops[row, stop].wait
    return True


@subroutine
def copy_row(plan: TimedRoutes, source: int, sink: int, first: int) -> None:
    """Copy a route, beginning with its stop `first`."""
    size = plan.routes[source].size
    plan.routes[sink] = plan.routes[source]
    plan.routes[sink].size = 0
    _append(plan, sink, source, first, size)
    _append(plan, sink, source, 0, first)


@subroutine
def _turn(plan: TimedRoutes, row: int, old: int, leg: int) -> None:
    """Fill the OLD row with `leg` in its middle, and make the NEW one the same but for having no stops."""
    size = plan.routes[row].size
    copy_row(plan, row, old, (leg - size // 2) % size)
    plan.routes[old + NEW] = plan.routes[row]
    plan.routes[old + NEW].size = 0


@subroutine
def _append(plan: TimedRoutes, sink: int, source: int, begin: int, end: int) -> None:
    """Add the stops between two places of a row, backwards if `end` is the earlier one.

    What there is no room for is dropped, and `retime` refuses a row that is full.
    """
    stops, size = plan.stops, plan.routes[sink].size
    count = min(abs(end - begin), stops.shape[1] - size)
    for at in range(count):
        stop = begin + at if begin < end else begin - 1 - at
        stops[sink, size + at] = stops[source, stop]
    plan.routes[sink].size = size + count


@subroutine
def _append_either_way(plan: TimedRoutes, sink: int, source: int, first: int, end: int) -> None:
    begin = first if below(2) else end
    _append(plan, sink, source, begin, first + end - begin)


@subroutine
def _user(log: UseLog, plan: TimedRoutes, place: int) -> tuple[int, int]:
    """Return the row and the leg of a random use of a place, or -1 if it has none."""
    if log.places[place].count == 0:
        return -1, -1
    use = below(log.places[place].count)
    row, time = log.uses[place, use].row, log.uses[place, use].begins
    lap = plan.routes[row].agents * plan.routes[row].spacing
    leg, least = 0, lap
    for stop in range(plan.routes[row].size):
        since = time - plan.stops[row, stop].arrives
        since += lap if since < 0 else 0
        if since < least:
            leg, least = stop, since
    return row, leg


@subroutine
def _stretch(size: int) -> tuple[int, int]:
    """Return a random range of stops, of which the first or the last is the middle one."""
    middle, more = size // 2, _few(min(size // 2 + 1, 4 if below(2) else 32))
    return (middle, min(middle + 1 + more, size)) if below(2) else (middle - more, middle + 1)


@subroutine
def _few(bound: int) -> int:
    """Return a random whole number below the bound, and more often a small one."""
    return int(np.random.random() ** 2 * bound)
