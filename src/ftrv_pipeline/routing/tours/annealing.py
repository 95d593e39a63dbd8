"""Simulated annealing of a split of the targets into tours, each with a fixed number of agents.

A tour's *load* is its length per agent times its highest urgency. The search lowers the highest load by ruin
and recreate, after Christiaens and Vanden Berghe's string removals: strings of neighbouring stops are taken
out, and each stop is put back where it costs least. Some steps are 2-opt reversals instead. Tours are linked
lists, so a step costs the same on a map of any size.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records, record_type
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.draws import below

LINK = record_type(next=int, previous=int, tour=int)
"""A stop has a link to its neighbours in its tour. The tour is -1 while the stop is taken out."""
_TOUR = record_type(length=float, urgency=float, most_urgent=int, cost=float)
"""A tour has the highest `urgency` of its stops, and `most_urgent` counts the stops that have it."""
_STRINGS, _STRING_LENGTH = 3, 10
"""One step takes out at most this many strings of this length, which is enough to rearrange a room."""
_STEPS_NEARBY = 16
"""So many steps in a row work on neighbouring stops, whose distances are then in the processor's cache."""
_REVERSAL_EVERY = 4
"""Putting stops back one by one seldom uncrosses a tour, so each fourth step reverses a stretch."""
_LONGEST_REVERSAL = 1000
"""A reversal has at most this many stops, which bounds the cost of a step."""
_SKIP_ONE_IN = 4
"""One in this many stops that are put back overlooks a neighbour, or each would return to where it was."""
_OVERLOAD_PENALTY = 1.0
"""This is added for each tick by which a tour is too long to lower the best load. It is the slope of the
convex cost at that load.
"""
_TIE, _ROUNDING = 1e-9, 1e-6
"""Loads closer than the first are equal. The second is taken off before rounding up, as from 3.0000001."""


class Demand(NamedTuple):
    """The targets: distances and nearest neighbours among them, their urgencies, and the agents they need."""

    ticks: Ints
    near: Ints
    urgency: Floats
    needed: Ints
    resolution: int
    """Loads are rounded up to this fraction of a tick, below which no gap changes."""


class TourScratch(NamedTuple):
    """The working arrays for one split. A step that is refused is undone from the copies that are `kept`."""

    kept_links: Records
    tours: Records
    kept_tours: Records
    removed: Ints
    touched: Ints
    """The stops whose links a step changed: three as it takes one out, and two as it puts it back."""


def make_scratch(links: Records, tours: int) -> TourScratch:
    """Return the working arrays for one call of `anneal_tours` on these links."""
    most = _STRINGS * _STRING_LENGTH
    stops = (np.zeros(size, dtype=np.int64) for size in (most, 5 * most + _LONGEST_REVERSAL))
    return TourScratch(links.copy(), np.zeros(tours, _TOUR), np.zeros(tours, _TOUR), *stops)


@in_place
def anneal_tours(
    demand: Demand,
    agents: Ints,
    links: Records,
    best: Records,
    lowest: Floats,
    scratch: TourScratch,
    hot: float,
    cold: float,
    steps: int,
    seed: int,
) -> None:
    """Anneal the tours in `links`, which have `agents` each, from the temperature `hot` down to `cold`.

    The best split is kept in `best`, and its highest load and its sum of loads in `lowest`.
    """
    np.random.seed(seed)
    ticks, near, urgency, needed, resolution = demand
    count = len(links)
    kept, tours, kept_tours, removed, touched = scratch
    for stop in range(count):
        tours[links[stop].tour].length += ticks[stop, links[stop].next]
    _find_urgencies(links, urgency, tours)
    cost, changed, accepted, centre = np.inf, 0, True, 0

    for step in range(steps + 1):
        # First keep the last step, or undo it from the kept copies.
        source, copy = (links, kept) if accepted else (kept, links)
        for number in range(changed):
            copy[touched[number]] = source[touched[number]]
        from_tours, to_tours = (tours, kept_tours) if accepted else (kept_tours, tours)
        for tour in range(len(agents)):
            to_tours[tour] = from_tours[tour]
        if accepted:
            _keep_if_best(links, tours, agents, resolution, best, lowest)
        cost = _total_cost(tours, agents, resolution, lowest[0])
        if step == steps:
            break
        tolerance = -hot * (cold / hot) ** (step / steps) * np.log(np.random.random())
        centre = near[centre, below(near.shape[1])] if step % _STEPS_NEARBY else below(count)
        if (step + 1) % _REVERSAL_EVERY == 0:
            changed = _reverse(ticks, near, links, tours, centre, tolerance, touched)
        else:
            # Ruin, correct the urgencies of the tours, and put the stops back in a random order.
            taken = _ruin(ticks, near, links, tours, centre, removed, touched)
            stale = False
            for number in range(taken):
                tour = kept[removed[number]].tour
                tours[tour].most_urgent -= urgency[removed[number]] == tours[tour].urgency
                stale = stale or tours[tour].most_urgent == 0
            if stale:
                _find_urgencies(links, urgency, tours)
            _total_cost(tours, agents, resolution, lowest[0])
            changed = 3 * taken
            for left in range(taken, 0, -1):
                pick = below(left)
                stop, removed[pick] = removed[pick], removed[left - 1]
                if not _insert(
                    ticks, near, urgency, needed, agents, links, tours, stop, resolution, lowest[0]
                ):
                    tolerance = -np.inf
                    break
                touched[changed], touched[changed + 1] = links[stop].previous, links[stop].next
                changed += 2
        accepted = _total_cost(tours, agents, resolution, lowest[0]) <= cost + tolerance


@subroutine
def _tour_cost(length: float, urgency: float, agents: int, resolution: int, lowest: float) -> float:
    """Return a convex cost, which evens out the loads, plus a penalty if the tour cannot beat `lowest`."""
    share = urgency * length / (agents * lowest)
    longest_useful = agents * (np.ceil(lowest * resolution / urgency - _ROUNDING) - 1) / resolution
    return float(
        agents * lowest * share**4 / 4 + _OVERLOAD_PENALTY * urgency * max(length - longest_useful, 0.0)
    )


@subroutine
def _total_cost(tours: Records, agents: Ints, resolution: int, lowest: float) -> float:
    """Update the cost of each tour, and return their sum."""
    total = 0.0
    for tour in range(len(agents)):
        cost = _tour_cost(tours[tour].length, tours[tour].urgency, agents[tour], resolution, lowest)
        tours[tour].cost = cost
        total += cost
    return total


@subroutine
def _find_urgencies(links: Records, urgency: Floats, tours: Records) -> None:
    """Work out the highest urgency of each tour anew."""
    for tour in range(len(tours)):
        tours[tour].urgency = 0.0
    for stop in range(len(links)):
        tour = links[stop].tour
        if tour >= 0:
            _add_urgency(tours, tour, urgency[stop])


@subroutine
def _add_urgency(tours: Records, tour: int, urgency: float) -> None:
    if urgency > tours[tour].urgency:
        tours[tour].urgency, tours[tour].most_urgent = urgency, 0
    tours[tour].most_urgent += urgency == tours[tour].urgency


@subroutine
def _keep_if_best(
    links: Records, tours: Records, agents: Ints, resolution: int, best: Records, lowest: Floats
) -> None:
    """Copy the split to `best` if its highest load, and then its sum of loads, is below `lowest`."""
    highest = total = 0.0
    for tour in range(len(agents)):
        length, urgency = tours[tour].length, tours[tour].urgency
        highest = max(highest, urgency * np.ceil(resolution * length / agents[tour] - _ROUNDING) / resolution)
        total += urgency * length
    if highest < lowest[0] - _TIE or (highest < lowest[0] + _TIE and total < lowest[1] - _TIE):
        lowest[0], lowest[1] = highest, total
        for stop in range(len(links)):
            best[stop] = links[stop]


@subroutine
def _ruin(
    ticks: Ints, near: Ints, links: Records, tours: Records, centre: int, removed: Ints, touched: Ints
) -> int:
    """Take out a few strings near `centre`, never a tour's last stop, and return the number of stops."""
    taken = 0
    longest = 1 + np.random.random() * (_STRING_LENGTH - 1)
    for string in range(1 + int(np.random.random() * _STRINGS)):
        stop = near[centre, int(np.random.random() ** 2 * near.shape[1])] if string else centre
        tour = links[stop].tour
        if tour < 0:
            continue
        size = 1 + int(np.random.random() * longest)
        for _ in range(below(size)):
            stop = links[stop].previous
        for _ in range(size):
            before, after = links[stop].previous, links[stop].next
            if after == stop:
                break
            tours[tour].length += ticks[before, after] - ticks[before, stop] - ticks[stop, after]
            links[before].next, links[after].previous, links[stop].tour = after, before, -1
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
    links: Records,
    tours: Records,
    stop: int,
    resolution: int,
    lowest: float,
) -> bool:
    """Put a stop back where the cost rises least, and return whether any tour could take it.

    The stop is tried beside its neighbours, and beside one more stop that is drawn at random.
    """
    least, behind, chosen, added = np.inf, -1, -1, 0
    skipped = below(_SKIP_ONE_IN * near.shape[1])
    for rank in range(near.shape[1] + 1):
        other = near[stop, rank] if rank < near.shape[1] else below(len(links))
        tour = links[other].tour
        if tour < 0 or rank == skipped or agents[tour] < needed[stop]:
            continue
        for side in range(2):
            before = links[other].previous if (side + skipped) % 2 else other
            after = links[before].next
            detour = ticks[before, stop] + ticks[stop, after] - ticks[before, after]
            if tour == chosen and detour >= added:
                continue
            highest = max(tours[tour].urgency, urgency[stop])
            rise = _tour_cost(tours[tour].length + detour, highest, agents[tour], resolution, lowest)
            if rise - tours[tour].cost < least:
                least, behind, chosen, added = rise - tours[tour].cost, before, tour, detour
    if behind < 0:
        return False
    after = links[behind].next
    links[behind].next, links[after].previous = stop, stop
    links[stop].previous, links[stop].next, links[stop].tour = behind, after, chosen
    tours[chosen].length += added
    _add_urgency(tours, chosen, urgency[stop])
    tours[chosen].cost += least
    return True


@subroutine
def _reverse(
    ticks: Ints, near: Ints, links: Records, tours: Records, stop: int, tolerance: float, touched: Ints
) -> int:
    """Make a 2-opt move, which joins a stop to a neighbour on its tour.

    Return the number of stops touched.
    """
    first, tour = links[stop].next, links[stop].tour
    start = below(near.shape[1])
    for rank in range(near.shape[1]):
        last = near[stop, (start + rank) % near.shape[1]]
        if links[last].tour != tour:
            continue
        end = links[last].next
        change = ticks[stop, last] + ticks[first, end] - ticks[stop, first] - ticks[last, end]
        if stop in (last, end) or last == first or change > tolerance:
            continue
        touched[0], touched[1], touched[2] = stop, end, first
        size, at = 3, first
        while at != last:
            if size == _LONGEST_REVERSAL:
                return 0
            after = links[at].next
            change += ticks[after, at] - ticks[at, after]
            touched[size], at = after, after
            size += 1
        for number in range(2, size):
            at = touched[number]
            links[at].next, links[at].previous = links[at].previous, links[at].next
        links[stop].next, links[last].previous = last, stop
        links[first].next, links[end].previous = end, first
        tours[tour].length += change
        return size
    return 0
