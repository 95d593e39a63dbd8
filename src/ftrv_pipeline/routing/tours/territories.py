"""Annealing of a split of the targets into tours, each with a fixed number of agents.

A tour's load is its length per agent times its highest urgency. The search lowers the highest load by ruin
and recreate: strings of neighbouring stops are taken out, and each is put back where it costs least. Tours
are linked lists, so a step costs the same on a map of any size.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.draws import below

NEXT, PREVIOUS, TOUR = range(3)
_LENGTH, _URGENCY, _PEAKS, _ENERGY = range(4)
"""Per tour. _PEAKS counts the stops that have its highest urgency."""
_STRINGS, _STRING_LENGTH = 3, 10
"""The most that one step takes out: enough to rearrange a room, at about five stops for the usual step."""
_STEPS_NEARBY = 16
"""So many steps in a row work on neighbouring stops, whose distances are then in the processor's cache."""
_REVERSAL_EVERY = 4
"""Putting stops back one by one seldom uncrosses a tour, so each fourth step reverses a stretch."""
_LONGEST_REVERSAL = 1000
"""Stops. It bounds the cost of a step."""
_SKIP_ONE_IN = 4
"""So often, a stop that is put back overlooks one neighbour, or it would always return to where it was."""
_OVERLOAD_PRICE = 1.0
"""Per tick by which a tour is too long to lower the best load. It is the convex cost's slope at that load."""
_TIE, _ROUNDING = 1e-9, 1e-6
"""Loads this close are equal; and so much is taken off before rounding up, lest 3.0000001 become 4."""


class Demand(NamedTuple):
    """The targets: distances and nearest neighbours among them, their urgencies, and the agents they need."""

    ticks: Ints
    near: Ints
    urgency: Floats
    needed: Ints
    resolution: int
    """Loads are rounded up to this fraction of a tick, below which no gap changes."""


class Workbench(NamedTuple):
    """Room for annealing one split. A step that is refused is undone from the copies that are `kept`."""

    kept_links: Ints
    tours: Floats
    kept_tours: Floats
    removed: Ints
    touched: Ints
    """The stops whose links a step changed: three as it takes one out, and two as it puts it back."""


def make_workbench(links: Ints, tours: int) -> Workbench:
    """Room for one call of `anneal_tours` on these links."""
    most = _STRINGS * _STRING_LENGTH
    stops = (np.zeros(size, dtype=np.int64) for size in (most, 5 * most + _LONGEST_REVERSAL))
    return Workbench(links.copy(), np.zeros((4, tours)), np.zeros((4, tours)), *stops)


@in_place
def anneal_tours(
    demand: Demand,
    agents: Ints,
    links: Ints,
    best: Ints,
    lowest: Floats,
    bench: Workbench,
    hot: float,
    cold: float,
    steps: int,
    seed: int,
) -> None:
    """Change `links`. `best` keeps the best seen, and `lowest` its highest load and its sum of loads."""
    np.random.seed(seed)
    ticks, near, urgency, needed, resolution = demand
    count = links.shape[1]
    kept, tours, kept_tours, removed, touched = bench
    for stop in range(count):
        tours[_LENGTH, links[TOUR, stop]] += ticks[stop, links[NEXT, stop]]
    _find_urgencies(links, urgency, tours)
    energy, changed, accepted, centre = np.inf, 0, True, 0

    for step in range(steps + 1):
        source, copy = (links, kept) if accepted else (kept, links)
        for number in range(changed):
            for row in range(3):
                copy[row, touched[number]] = source[row, touched[number]]
        for tour in range(len(agents)):
            for row in range(4):
                if accepted:
                    kept_tours[row, tour] = tours[row, tour]
                else:
                    tours[row, tour] = kept_tours[row, tour]
        if accepted:
            _keep_if_best(links, tours, agents, resolution, best, lowest)
        energy = _energies(tours, agents, resolution, lowest[0])
        if step == steps:
            break
        allowance = -hot * (cold / hot) ** (step / steps) * np.log(np.random.random())
        centre = near[centre, below(near.shape[1])] if step % _STEPS_NEARBY else below(count)
        if (step + 1) % _REVERSAL_EVERY == 0:
            changed = _reverse(ticks, near, links, tours, centre, allowance, touched)
        else:
            taken = _ruin(ticks, near, links, tours, centre, removed, touched)
            stale = False
            for number in range(taken):
                tour = kept[TOUR, removed[number]]
                tours[_PEAKS, tour] -= urgency[removed[number]] == tours[_URGENCY, tour]
                stale = stale or tours[_PEAKS, tour] == 0
            if stale:
                _find_urgencies(links, urgency, tours)
            _energies(tours, agents, resolution, lowest[0])
            changed = 3 * taken
            for left in range(taken, 0, -1):
                pick = below(left)
                stop, removed[pick] = removed[pick], removed[left - 1]
                if not _insert(
                    ticks, near, urgency, needed, agents, links, tours, stop, resolution, lowest[0]
                ):
                    allowance = -np.inf
                    break
                touched[changed], touched[changed + 1] = links[PREVIOUS, stop], links[NEXT, stop]
                changed += 2
        accepted = _energies(tours, agents, resolution, lowest[0]) <= energy + allowance


@subroutine
def _energy(length: float, urgency: float, agents: int, resolution: int, lowest: float) -> float:
    """A convex cost, which evens the loads, plus a price for each tick too many to beat the `lowest` load."""
    share = urgency * length / (agents * lowest)
    room = agents * (np.ceil(lowest * resolution / urgency - _ROUNDING) - 1) / resolution
    return float(agents * lowest * share**4 / 4 + _OVERLOAD_PRICE * urgency * max(length - room, 0.0))


@subroutine
def _energies(tours: Floats, agents: Ints, resolution: int, lowest: float) -> float:
    total = 0.0
    for tour in range(len(agents)):
        energy = _energy(tours[_LENGTH, tour], tours[_URGENCY, tour], agents[tour], resolution, lowest)
        tours[_ENERGY, tour] = energy
        total += energy
    return total


@subroutine
def _find_urgencies(links: Ints, urgency: Floats, tours: Floats) -> None:
    for tour in range(tours.shape[1]):
        tours[_URGENCY, tour] = 0.0
    for stop in range(links.shape[1]):
        tour = links[TOUR, stop]
        if tour >= 0:
            _add_urgency(tours, tour, urgency[stop])


@subroutine
def _add_urgency(tours: Floats, tour: int, urgency: float) -> None:
    if urgency > tours[_URGENCY, tour]:
        tours[_URGENCY, tour], tours[_PEAKS, tour] = urgency, 0.0
    tours[_PEAKS, tour] += urgency == tours[_URGENCY, tour]


@subroutine
def _keep_if_best(
    links: Ints, tours: Floats, agents: Ints, resolution: int, best: Ints, lowest: Floats
) -> None:
    highest = total = 0.0
    for tour in range(len(agents)):
        length, urgency = tours[_LENGTH, tour], tours[_URGENCY, tour]
        highest = max(highest, urgency * np.ceil(resolution * length / agents[tour] - _ROUNDING) / resolution)
        total += urgency * length
    if highest < lowest[0] - _TIE or (highest < lowest[0] + _TIE and total < lowest[1] - _TIE):
        lowest[0], lowest[1] = highest, total
        for row in range(3):
            for stop in range(links.shape[1]):
                best[row, stop] = links[row, stop]


@subroutine
def _ruin(
    ticks: Ints, near: Ints, links: Ints, tours: Floats, centre: int, removed: Ints, touched: Ints
) -> int:
    """Take out a few strings near `centre`, never a tour's last stop, and return the number of stops."""
    taken = 0
    longest = 1 + np.random.random() * (_STRING_LENGTH - 1)
    for string in range(1 + int(np.random.random() * _STRINGS)):
        stop = near[centre, int(np.random.random() ** 2 * near.shape[1])] if string else centre
        tour = links[TOUR, stop]
        if tour < 0:
            continue
        size = 1 + int(np.random.random() * longest)
        for _ in range(below(size)):
            stop = links[PREVIOUS, stop]
        for _ in range(size):
            before, after = links[PREVIOUS, stop], links[NEXT, stop]
            if after == stop:
                break
            tours[_LENGTH, tour] += ticks[before, after] - ticks[before, stop] - ticks[stop, after]
            links[NEXT, before], links[PREVIOUS, after], links[TOUR, stop] = after, before, -1
            removed[taken] = stop
            touched[3 * taken], touched[3 * taken + 1], touched[3 * taken + 2] = before, stop, after
            taken += 1
            stop = after
    return taken


@subroutine
def _insert(
    ticks: Ints,
    near: Ints,
    urgency: Floats,
    needed: Ints,
    agents: Ints,
    links: Ints,
    tours: Floats,
    stop: int,
    resolution: int,
    lowest: float,
) -> bool:
    """Put a stop beside a neighbour, or beside one stop drawn at random, where the energy rises least."""
    least, behind, chosen, added = np.inf, -1, -1, 0
    skipped = below(_SKIP_ONE_IN * near.shape[1])
    for rank in range(near.shape[1] + 1):
        other = near[stop, rank] if rank < near.shape[1] else below(links.shape[1])
        tour = links[TOUR, other]
        if tour < 0 or rank == skipped or agents[tour] < needed[stop]:
            continue
        for side in range(2):
            before = links[PREVIOUS, other] if (side + skipped) % 2 else other
            after = links[NEXT, before]
            detour = ticks[before, stop] + ticks[stop, after] - ticks[before, after]
            if tour == chosen and detour >= added:
                continue
            highest = max(tours[_URGENCY, tour], urgency[stop])
            rise = _energy(tours[_LENGTH, tour] + detour, highest, agents[tour], resolution, lowest)
            if rise - tours[_ENERGY, tour] < least:
                least, behind, chosen, added = rise - tours[_ENERGY, tour], before, tour, detour
    if behind < 0:
        return False
    after = links[NEXT, behind]
    links[NEXT, behind], links[PREVIOUS, after] = stop, stop
    links[PREVIOUS, stop], links[NEXT, stop], links[TOUR, stop] = behind, after, chosen
    tours[_LENGTH, chosen] += added
    _add_urgency(tours, chosen, urgency[stop])
    tours[_ENERGY, chosen] += least
    return True


@subroutine
def _reverse(
    ticks: Ints, near: Ints, links: Ints, tours: Floats, stop: int, allowance: float, touched: Ints
) -> int:
    """Join a stop to a neighbour on its tour by reversing what lies between. Return the stops touched."""
    first, tour = links[NEXT, stop], links[TOUR, stop]
    start = below(near.shape[1])
    for rank in range(near.shape[1]):
        last = near[stop, (start + rank) % near.shape[1]]
        if links[TOUR, last] != tour:
            continue
        end = links[NEXT, last]
        change = ticks[stop, last] + ticks[first, end] - ticks[stop, first] - ticks[last, end]
        if stop in (last, end) or last == first or change > allowance:
            continue
        touched[0], touched[1], touched[2] = stop, end, first
        size, at = 3, first
        while at != last:
            if size == _LONGEST_REVERSAL:
                return 0
            after = links[NEXT, at]
            change += ticks[after, at] - ticks[at, after]
            touched[size], at = after, after
            size += 1
        for number in range(2, size):
            at = touched[number]
            links[NEXT, at], links[PREVIOUS, at] = links[PREVIOUS, at], links[NEXT, at]
        links[NEXT, stop], links[PREVIOUS, last] = last, stop
        links[NEXT, first], links[PREVIOUS, end] = end, first
        tours[_LENGTH, tour] += change
        return size
    return 0
