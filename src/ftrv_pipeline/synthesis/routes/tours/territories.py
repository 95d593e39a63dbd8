"""Annealing of a split of the targets into tours, each with a fixed number of agents.

A tour's load is its length per agent times its highest urgency. The search lowers the highest load by ruin
and recreate: strings of neighbouring stops are taken out, and each is put back where it costs least. Tours
are linked lists, so a step costs the same on a map of any size.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.compiled import compiled, subroutine

NEXT, PREVIOUS, TOUR = range(3)
_LENGTH, _URGENCY, _PEAKS, _ENERGY = range(4)
"""Per tour. _PEAKS counts the stops that have its highest urgency."""
_STRINGS = 3
_STRING_LENGTH = 10
_LONGEST_REVERSAL = 1000
_OVERLOAD_PRICE = 1.0


class Demand(NamedTuple):
    """The targets: distances and nearest neighbours among them, their urgencies, and the agents they need."""

    ticks: Ints
    near: Ints
    urgency: Floats
    needed: Ints
    resolution: int
    """Loads are rounded up to this fraction of a tick, below which no gap changes."""


@compiled
def anneal_tours(
    demand: Demand,
    agents: Ints,
    links: Ints,
    best: Ints,
    record: Floats,
    hot: float,
    cold: float,
    steps: int,
    seed: int,
) -> None:
    """Change `links`. `best` keeps the best seen, and `record` its highest load and its sum of loads."""
    np.random.seed(seed)
    ticks, near, urgency, needed, resolution = demand
    count = links.shape[1]
    kept = links.copy()
    tours, kept_tours = np.zeros((4, len(agents))), np.zeros((4, len(agents)))
    for stop in range(count):
        tours[_LENGTH, links[TOUR, stop]] += ticks[stop, links[NEXT, stop]]
    _find_urgencies(links, urgency, tours)
    removed = np.zeros(_STRINGS * _STRING_LENGTH, dtype=np.int64)
    touched = np.zeros(5 * len(removed) + _LONGEST_REVERSAL, dtype=np.int64)
    energy, changed, accepted = np.inf, 0, True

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
            _note_record(links, tours, agents, resolution, best, record)
        energy = _energies(tours, agents, resolution, record[0])
        if step == steps:
            break
        allowance = -hot * (cold / hot) ** (step / steps) * np.log(np.random.random())
        stop = int(np.random.random() * count)
        if step % 4 == 3:
            changed = _reverse(ticks, near, links, tours, stop, allowance, touched)
        else:
            taken = _ruin(ticks, near, links, tours, stop, removed, touched)
            stale = False
            for number in range(taken):
                tour = kept[TOUR, removed[number]]
                tours[_PEAKS, tour] -= urgency[removed[number]] == tours[_URGENCY, tour]
                stale = stale or tours[_PEAKS, tour] == 0
            if stale:
                _find_urgencies(links, urgency, tours)
            _energies(tours, agents, resolution, record[0])
            changed = 3 * taken
            for left in range(taken, 0, -1):
                pick = int(np.random.random() * left)
                stop, removed[pick] = removed[pick], removed[left - 1]
                if not _insert(
                    ticks, near, urgency, needed, agents, links, tours, stop, resolution, record[0]
                ):
                    allowance = -np.inf
                    break
                touched[changed], touched[changed + 1] = links[PREVIOUS, stop], links[NEXT, stop]
                changed += 2
        accepted = _energies(tours, agents, resolution, record[0]) <= energy + allowance


@subroutine
def _energy(length: float, urgency: float, agents: int, resolution: int, record: float) -> float:
    """A convex cost, which evens the loads, plus a price for length that keeps the record from falling."""
    share = urgency * length / (agents * record)
    room = agents * (np.ceil(record * resolution / urgency - 1e-6) - 1) / resolution
    return float(agents * record * share**4 / 4 + _OVERLOAD_PRICE * urgency * max(length - room, 0.0))


@subroutine
def _energies(tours: Floats, agents: Ints, resolution: int, record: float) -> float:
    total = 0.0
    for tour in range(len(agents)):
        energy = _energy(tours[_LENGTH, tour], tours[_URGENCY, tour], agents[tour], resolution, record)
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
def _note_record(
    links: Ints, tours: Floats, agents: Ints, resolution: int, best: Ints, record: Floats
) -> None:
    highest = total = 0.0
    for tour in range(len(agents)):
        length, urgency = tours[_LENGTH, tour], tours[_URGENCY, tour]
        highest = max(highest, urgency * np.ceil(resolution * length / agents[tour] - 1e-6) / resolution)
        total += urgency * length
    if highest < record[0] - 1e-9 or (highest < record[0] + 1e-9 and total < record[1] - 1e-9):
        record[0], record[1] = highest, total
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
        for _ in range(int(np.random.random() * size)):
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
    record: float,
) -> bool:
    """Put a stop beside a neighbour, or beside one stop drawn at random, where the energy rises least."""
    least, place, chosen, added = np.inf, -1, int(np.int64(-1)), 0
    skipped = int(np.random.random() * 4 * near.shape[1])
    for rank in range(near.shape[1] + 1):
        other = near[stop, rank] if rank < near.shape[1] else int(np.random.random() * links.shape[1])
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
            rise = _energy(tours[_LENGTH, tour] + detour, highest, agents[tour], resolution, record)
            if rise - tours[_ENERGY, tour] < least:
                least, place, chosen, added = rise - tours[_ENERGY, tour], before, tour, detour
    if place < 0:
        return False
    after = links[NEXT, place]
    links[NEXT, place], links[PREVIOUS, after] = stop, stop
    links[PREVIOUS, stop], links[NEXT, stop], links[TOUR, stop] = place, after, chosen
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
    start = int(np.random.random() * near.shape[1])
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
