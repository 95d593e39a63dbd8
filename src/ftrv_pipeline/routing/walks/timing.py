"""The times that follow from the walks: how long each lap is, and when each route passes each stop.

`encoding.py` explains spacings and waits. The gaps between visits and the conflicts are both read from the
list of passes that is made here.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.draws import below, mostly_small, sign
from ftrv_pipeline.routing.walks.encoding import UNEDITED, Walks

_PASS = record_type(stop=int, next=int, route=int, index=int, time=int, wait=int, earlier=int, changed=bool)
_EVENS_OUT = 7 / 8
"""With this chance, spare or missing time first cancels the waits nearby. Otherwise it goes to one stop."""


class Passes(NamedTuple):
    """The passes of all routes, in one linked list for each stop."""

    entries: Records
    """The step at an `index` of a `route` reaches a `stop` at a `time` of the lap. It has a `wait`, and then
    leaves for the `next` stop. `earlier` is the entry of another pass of that stop, or -1."""
    last: Ints
    """For each stop, the entry at which its list begins, or -1."""


def make_passes(walks: Walks, stops: int) -> Passes:
    """Return an empty list that has room for any walks that fit these arrays."""
    return Passes(np.zeros(walks.steps.size, _PASS), np.full(stops, -1))


@subroutine
def retime(walks: Walks, row: int, ticks: Ints, refit: bool) -> None:
    """Work out the lap of a route that was edited. If it has a spacing, change its waits to fill the lap.

    With `refit`, the spacing is first made as short as the walk and its waits allow.
    """
    steps, route, waiting = walks.steps, walks.routes[row], 0
    route.driving = route.negative = 0
    for index in range(route.stops):
        route.driving += ticks[steps[row, index].stop, steps[row, index + 1].stop]
        waiting += steps[row, index].wait
    route.lap = route.driving
    if route.spacing and route.stops:
        if refit:
            route.spacing = max((route.driving + waiting + route.agents - 1) // route.agents, 1)
        route.lap = route.agents * route.spacing
        _add_to_waits(walks, row, route.lap - route.driving - waiting)
        for index in range(route.stops):
            route.negative += max(-steps[row, index].wait, 0)
    route.phase %= max(route.lap, 1)


@subroutine
def _add_to_waits(walks: Walks, row: int, spare: int) -> None:
    """Add `spare` ticks, or take them away, near the last edit. The rest of the lap then keeps its times."""
    size, way = walks.routes[row].stops, sign()
    first = index = (walks.routes[row].edited + way * (below(2) + mostly_small(size // 2 + 1))) % size
    for _ in range(size if np.random.random() < _EVENS_OUT else 0):
        if spare == 0:
            break
        wait = walks.steps[row, index].wait
        share = min(spare, max(-wait, 0)) if spare > 0 else max(spare, -max(wait, 0))
        walks.steps[row, index].wait, spare, index = wait + share, spare - share, index + way
        index = 0 if index == size else size - 1 if index < 0 else index
    walks.steps[row, first].wait += spare


@subroutine
def list_passes(walks: Walks, ticks: Ints, passes: Passes) -> None:
    """List the passes of timed walks, and space the agents along them."""
    steps, routes, agents = walks
    for stop in range(len(passes.last)):
        passes.last[stop] = -1
    count = 0
    for row in range(len(routes)):
        time, lap, changed = routes[row].phase, routes[row].lap, routes[row].edited != UNEDITED
        routes[row].first_agent = -1
        for index in range(routes[row].stops):
            one, stop, following = passes.entries[count], steps[row, index].stop, steps[row, index + 1].stop
            one.stop, one.next, one.route, one.index, one.changed = stop, following, row, index, changed
            one.time, one.wait, one.earlier = time, steps[row, index].wait, passes.last[stop]
            passes.last[stop] = count
            count += 1
            time += one.wait + ticks[stop, following]
            if not 0 <= time < lap:
                time %= lap
    # Until the last loop, an agent's `offset` is its rank on its route.
    for number in range(len(agents)):
        agent, route = agents[number], routes[agents[number].route]
        agent.offset = agents[route.first_agent].offset + 1 if route.first_agent >= 0 else 0
        agent.next, route.first_agent = route.first_agent, number
    for number in range(len(agents)):
        agent, route = agents[number], routes[agents[number].route]
        agent.offset = (agent.offset * route.lap // route.agents + agent.nudge) % route.lap
