"""The random changes that the annealing makes to routes.

Each keeps the walks closed and along the graph, or reports that it failed. Most take a *stretch* of steps out
of a walk or put a *piece* in, and shortest paths close the gaps (`splicing.py`).
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.draws import below, mostly_small, sign
from ftrv_pipeline.routing.stop_graph import Legs
from ftrv_pipeline.routing.walks.encoding import Walks
from ftrv_pipeline.routing.walks.splicing import Buffers, insert, splice
from ftrv_pipeline.routing.walks.timing import Passes

# The kinds of edit are in three groups. The first leaves the stops as they are. The second puts a piece in
# place of a stretch, and the third takes a stretch elsewhere.
_WAIT, _SHIFT, _NUDGE, _RESPACE, _REASSIGN = range(5)
_SHORTCUT, _NEAR_DETOUR, _FAR_DETOUR, _STAY, _DOUBLE, _REVERSE = range(5, 11)
_MOVE_LOOSELY, _MOVE, _COPY, _JOIN, _SPLIT = range(11, 16)

# How often each kind of edit is drawn, without a clearance and with one. Those that often gain get the most.
_SHARES = {
    _WAIT: (0, 20),  # Wait longer or less at a stop.
    _SHIFT: (2, 3),  # Make a whole route earlier or later.
    _NUDGE: (6, 0),  # Make one agent earlier or later.
    _RESPACE: (2, 0),  # Space the agents of a route evenly again.
    _REASSIGN: (3, 1),  # Change an agent's route.
    _SHORTCUT: (20, 18),  # Leave out a stretch.
    _NEAR_DETOUR: (12, 15),  # Go by a nearby stop.
    _FAR_DETOUR: (10, 1),  # Go by any stop, and most often by an urgent one.
    _STAY: (2, 0),  # Take the shortest cycle at a stop, which is a stay if the map allows one.
    _DOUBLE: (1, 0),  # Make two laps of one, which can then differ.
    _REVERSE: (8, 10),  # Take a stretch backwards.
    _MOVE_LOOSELY: (9, 14),  # Move a stretch to where it fits well.
    _MOVE: (10, 10),  # Move a stretch to where it fits best.
    _COPY: (5, 1),  # Copy a stretch to where it fits best.
    _JOIN: (0, 3),  # Make one route of two.
    _SPLIT: (0, 4),  # Make a stretch a route of its own.
}
_NEAR_THE_END = 2 / 3
"""A stretch that began past this share of the array would too often be cut short by its end."""
_WHOLE_LOOP = 0.4
"""The chance that a stretch runs until the walk is back at its first stop, as round a side room."""
_DETOUR_REPLACES = 0.2
"""The chance that a detour replaces the whole stretch, and not at most one stop."""
_BACKWARDS = 0.3
"""The chance that a stretch is reversed as it is moved."""
_OVERLOOK = 0.6
"""The share of the points of a walk that a loose move does not try."""
_TRADE = 0.2
"""With this chance a reassignment swaps two agents, which matters only under unequal memory caps."""
_NEARBY = 8
"""An edit that is meant for a conflict, or that follows another, is at most this many steps away."""
_AT_PENALTY = 0.4
"""While there are conflicts, this share of the edits begins at one."""
_ANOTHER, _STAYS_NEARBY = (0.3, 0.1), (0.0, 0.5)
"""The chances in `EditChoices`, without a clearance and with one. With one, an edit at a random place nearly
always causes a conflict."""
_FAVOUR = 8
"""A far detour goes to the most urgent stops so many times as often as to the least urgent."""


class EditChoices(NamedTuple):
    """What edits are drawn from."""

    kinds: Ints
    """The kinds of edit, each listed as often as it should be drawn."""
    favourites: Ints
    """The stops that are worth a far detour, likewise."""
    typical_wait: int
    """The ticks by which a wait typically changes. It is 0 without a clearance, where nobody waits."""
    another: float
    """The chance that one more edit follows, since some gains take two edits that each lose."""
    nearby: float
    """The chance that it is near the last, and also that a stretch is moved to a route that passes nearby."""


def edit_choices(urgency: Floats, typical_wait: int = 0) -> EditChoices:
    """Return the choices for targets of these urgencies."""
    timed = typical_wait > 0
    kinds = np.repeat(list(_SHARES), [shares[timed] for shares in _SHARES.values()])
    favourites = np.repeat(np.arange(len(urgency)), np.ceil(_FAVOUR * urgency).astype(int))
    return EditChoices(kinds, favourites, typical_wait, _ANOTHER[timed], _STAYS_NEARBY[timed])


@subroutine
def edit_some(
    walks: Walks,
    choices: EditChoices,
    passes: Passes,
    penalties: Ints,
    penalised: bool,
    legs: Legs,
    buffers: Buffers,
) -> bool:
    """Make one random edit, or sometimes a few, and return whether all succeeded.

    `passes` and the `penalties` of the stops describe the walks before the edits. `penalised` says whether
    any stop has a penalty.
    """
    row, index = _where(walks, passes, penalties, penalised and np.random.random() < _AT_PENALTY)
    while True:
        row = _edit(walks, row, index, choices, passes, legs, buffers)
        if row < 0 or np.random.random() >= choices.another:
            return row >= 0
        if walks.routes[row].stops and np.random.random() < choices.nearby:
            index = _near(walks.routes[row].edited, walks.routes[row].stops)
        else:
            row, index = _where(walks, passes, penalties, False)


@subroutine
def _where(walks: Walks, passes: Passes, penalties: Ints, at_penalty: bool) -> tuple[int, int]:
    """Return a random route and an index into it, either anywhere or near a stop that has a penalty."""
    if not at_penalty:
        row = walks.agents[below(len(walks.agents))].route
        return row, below(walks.routes[row].stops)
    stop = below(len(penalties))
    while penalties[stop] == 0:
        stop = stop + 1 if stop + 1 < len(penalties) else 0
    # Reservoir sampling picks one of the stop's passes.
    at = chosen = passes.last[stop]
    seen = 0
    while at >= 0:
        seen += 1
        chosen, at = at if below(seen) == 0 else chosen, passes.entries[at].earlier
    row = passes.entries[chosen].route
    return row, _near(passes.entries[chosen].index, walks.routes[row].stops)


@subroutine
def _near(index: int, size: int) -> int:
    """Return an index at which an edit is likely to change the step at `index`."""
    return (index - below(2) + below(2) * sign() * mostly_small(_NEARBY)) % size


@subroutine
def _edit(
    walks: Walks, row: int, index: int, choices: EditChoices, passes: Passes, legs: Legs, buffers: Buffers
) -> int:
    """Make one random edit at an index of a route. Return the row that it changed last, or -1 on failure."""
    route, kind = walks.routes[row], choices.kinds[below(len(choices.kinds))]
    route.edited = index
    if kind == _WAIT:
        step, ticks = walks.steps[row, index], _some_wait(choices.typical_wait, route.spacing)
        step.wait += -min(step.wait, ticks) if step.wait and below(2) else ticks
        return row
    if kind <= _REASSIGN:
        _change_agents(walks, row, kind)
        return row

    # A stretch cannot pass the end of the array. So a walk gets a new beginning if the edit is near its end.
    start = (
        0
        if kind in (_DOUBLE, _JOIN)
        else index
        if index < _NEAR_THE_END * route.stops
        else below(route.stops)
    )
    _begin_at(walks, row, (index - start) % route.stops, legs.ticks, buffers)
    near = legs.near[walks.steps[row, start].stop, mostly_small(legs.near.shape[1])]
    end, size = _fill_piece(walks, row, start, kind, near, choices, buffers.piece)
    if size == 0 and kind != _SHORTCUT:
        return -1
    in_place = kind <= _REVERSE
    changed = kind not in (_COPY, _JOIN) and splice(walks, row, start, end, size * in_place, legs, buffers)
    if in_place:
        return row if changed else -1

    # The piece goes to another place, which may be on the same route.
    if kind == _SPLIT:
        other = _new_route(walks, row, size, legs.ticks, buffers)
    elif passes.last[near] >= 0 and np.random.random() < choices.nearby:
        other = passes.entries[passes.last[near]].route
    else:
        other = walks.agents[below(len(walks.agents))].route
    overlook = _OVERLOOK if kind == _MOVE_LOOSELY else 0.0
    if (
        other < 0
        or (kind == _JOIN and other == row)
        or not insert(walks, other, size, overlook, legs, buffers)
    ):
        return -1
    if kind == _JOIN:
        _hand_over(walks, row, other, route.agents)
    return int(other)


@subroutine
def _fill_piece(
    walks: Walks, row: int, start: int, kind: int, near: int, choices: EditChoices, piece: Records
) -> tuple[int, int]:
    """Choose the stretch after index `start` that an edit takes out, and the piece that it puts in somewhere.

    Return the index of the first step after the stretch, and the size of the piece.
    """
    route, end = walks.routes[row], _end_of_stretch(walks, row, start)
    if kind == _SHORTCUT:
        return end, 0
    if kind == _STAY:
        piece[0] = piece[1] = walks.steps[row, start]
        return start, 2
    if kind in (_NEAR_DETOUR, _FAR_DETOUR):
        piece[0].stop = near if kind == _NEAR_DETOUR else choices.favourites[below(len(choices.favourites))]
        piece[0].wait = _some_wait(choices.typical_wait, route.spacing) if route.spacing and below(2) else 0
        return end if np.random.random() < _DETOUR_REPLACES else min(start + below(3), route.stops), 1
    # The piece is a copy of the stretch, or else of the whole lap, which then stays where it is.
    end, size = (start, route.stops) if kind in (_DOUBLE, _JOIN) else (end, end - start - 1)
    backwards = kind == _REVERSE or (kind != _DOUBLE and np.random.random() < _BACKWARDS)
    for number in range(size):
        piece[number] = walks.steps[row, start + (size - number if backwards else 1 + number)]
    return end, size


@subroutine
def _some_wait(typical: int, spacing: int) -> int:
    """Return a random number of ticks, mostly near a typical wait and otherwise up to the spacing."""
    return 1 + (mostly_small(2 * typical) if below(4) else below(spacing))


@subroutine
def _begin_at(walks: Walks, row: int, first: int, ticks: Ints, buffers: Buffers) -> None:
    """Make a walk begin with its step `first`. Every pass keeps its time."""
    steps, size = walks.steps, walks.routes[row].stops
    for index in range(first):
        step = buffers.spare[index] = steps[row, index]
        walks.routes[row].phase += step.wait + ticks[step.stop, steps[row, index + 1].stop]
    for index in range(size if first else 0):
        steps[row, index] = (
            steps[row, index + first] if index + first < size else buffers.spare[index + first - size]
        )
    steps[row, size] = steps[row, 0]


@subroutine
def _end_of_stretch(walks: Walks, row: int, start: int) -> int:
    """Return the index of the first step after a random stretch, which is most often short."""
    size, end = walks.routes[row].stops, start + 1
    if np.random.random() >= _WHOLE_LOOP:
        return int(min(start + 2 + int(np.random.random() ** 3 * size), size))
    while end < size and walks.steps[row, end].stop != walks.steps[row, start].stop:
        end += 1
    return end


@subroutine
def _change_agents(walks: Walks, row: int, kind: int) -> None:
    """Make one of the edits that leave the walk as it is."""
    agents, route, other = walks.agents, walks.routes[row], below(len(walks.routes))
    shift, chosen = (1 + int(np.random.random() ** 4 * route.lap / 2)) * sign(), _one_agent(walks, row)
    if kind == _SHIFT:
        route.phase += shift
    elif kind == _NUDGE:
        agents[chosen].nudge += shift
    elif kind == _RESPACE:
        _space_evenly(walks, row)
    elif np.random.random() < _TRADE:
        agents[chosen].route, agents[other].route = agents[other].route, row
    else:
        if walks.routes[other].stops == 0:  # The agent gets a copy of its walk.
            walks.routes[other] = route
            walks.routes[other].agents = 0
            for index in range(route.stops + 1):
                walks.steps[other, index] = walks.steps[row, index]
        _hand_over(walks, row, other, 1)


@subroutine
def _new_route(walks: Walks, row: int, size: int, ticks: Ints, buffers: Buffers) -> int:
    """Begin a route for the piece, with as many agents of the route in `row` as its length calls for.

    Return its row, or -1 if either route would have no agent.
    """
    piece, length, free = buffers.piece, 0, 0
    for number in range(size):
        length += (
            piece[number].wait + ticks[piece[number - 1 if number else size - 1].stop, piece[number].stop]
        )
    count = int(length * walks.routes[row].agents / max(walks.routes[row].lap, 1) + np.random.random())
    if not 0 < count < walks.routes[row].agents:
        return -1
    while walks.routes[free].stops:
        free += 1
    walks.routes[free] = walks.routes[row]
    walks.routes[free].stops, walks.routes[free].agents = 1, 0
    walks.routes[free].phase = below(walks.routes[row].lap)
    walks.steps[free, 0] = walks.steps[free, 1] = piece[size - 1]
    _hand_over(walks, row, free, count)
    return free


@subroutine
def _hand_over(walks: Walks, source: int, sink: int, count: int) -> None:
    """Move `count` agents from one route to another. A route that loses its last agent is deleted."""
    for _ in range(count):
        walks.agents[_one_agent(walks, source)].route = sink
        walks.routes[source].agents -= 1
        walks.routes[sink].agents += 1
    walks.routes[source].stops *= walks.routes[source].agents > 0
    walks.routes[sink].edited = max(walks.routes[sink].edited, 0)
    _space_evenly(walks, sink)


@subroutine
def _one_agent(walks: Walks, row: int) -> int:
    """Return a random agent of a route."""
    agent = below(len(walks.agents))
    while walks.agents[agent].route != row:
        agent = below(len(walks.agents))
    return agent


@subroutine
def _space_evenly(walks: Walks, row: int) -> None:
    for agent in range(len(walks.agents)):
        if walks.agents[agent].route == row:
            walks.agents[agent].nudge = 0
