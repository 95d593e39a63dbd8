"""Simulated annealing that partitions targets among territories, so that the highest load is low.

A territory's *load* estimates how many randomised agents it needs. Its targets are put into a tour by
cheapest insertion, the most demanding first, and each detour counts at the rate of its own target. On a tree,
that is the least time in which an agent can keep the rates. The second part of the load is the way to a
target from the far end of the territory, since the worst case starts there.

The kernel makes no array, and its caller draws its random numbers, so that it compiles quickly.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine

# This is the weight of the way from the far end. Of 1, 1.5, 2 and 3, the values 1.5 and 2 fit real maps best.
_FAR_END = 1.75
# A target that cannot be reached within its deadline multiplies the load by at least one plus this penalty.
_OUT_OF_REACH = 3.0
# Under a clearance, each vertex that two territories use adds this penalty to the log of the load.
_OVERLAP = 0.15
# At the last step, a rise of the mean load by this share is accepted with chance 1/e.
_COLDEST = 1e-3
# A step takes targets from the heaviest territory with the first chance, and gives some back with the second.
_FROM_HEAVIEST, _EXCHANGE = 0.4, 0.3
DRAWS = 7
"""The number of uniform random numbers that one step uses."""


class Targets(NamedTuple):
    """The targets to be partitioned, with the most demanding first."""

    ticks: Floats
    """The shortest travel times, as `[from, to]`. The diagonal holds the shortest way back to a target."""
    waits: Floats
    """As `[to, from]`, the ticks to a target for an agent that has just set out for another."""
    near: Ints
    """For each target, all targets in the order of their distance from it."""
    rates: Floats
    """The visits in a tick that each target needs."""
    deadlines: Floats
    touring: float
    """The weight of the tour in the load. It is 1, or 0 if only the longest way to a target matters."""
    order: float
    """The order of the power mean that joins the loads."""
    vertices: Ints
    before: Ints
    """As `[target, vertex]`, the predecessors on shortest ways from a target. Only a clearance needs them."""
    sites: Ints
    """For each vertex, the vertex of the map that it is, or -1 if a territory of other agents uses that."""


class Partition(NamedTuple):
    """A partition of the targets, with a tour through each territory."""

    owners: Ints
    """The territory of each target."""
    following: Ints
    """For each target, the next one in the tour of its territory."""
    loads: Floats


@subroutine
def _measure(targets: Targets, partition: Partition, territory: int, members: Ints) -> None:
    """Build a territory's tour and set its load, which is infinite if it is empty. `members` is scratch."""
    ticks, following = targets.ticks, partition.following
    count, tour, furthest, late = 0, 0.0, 0.0, 0.0
    for target in range(len(following)):
        if partition.owners[target] == territory:
            least, after = np.inf, target
            for at in range(count):
                one = members[at]
                direct = ticks[one, following[one]] if count > 1 else 0.0
                detour = ticks[one, target] + ticks[target, following[one]] - direct
                if detour < least:
                    least, after = detour, one
            following[target] = following[after] if count else target
            following[after] = target
            tour += targets.rates[target] * least if count else 0.0
            members[count] = target
            count += 1
    for at in range(count):
        target, wait = members[at], 0.0
        for other in range(count):
            wait = max(wait, targets.waits[target, members[other]])
        furthest = max(furthest, targets.rates[target] * (wait + 1))
        if wait > targets.deadlines[target]:
            late = max(late, (wait + 1) / (targets.deadlines[target] + 1))
    load = np.sqrt((targets.touring * tour) ** 2 + (_FAR_END * furthest) ** 2) * (1 + _OUT_OF_REACH * late)
    partition.loads[territory] = load if count else np.inf


@subroutine
def _cost(targets: Targets, partition: Partition, factors: Floats, users: Ints) -> float:
    """Return the log of the mean load, plus the penalties for overlapping tours. `users` is scratch."""
    highest, total, overlaps = 0.0, 0.0, 0
    for territory in range(len(factors)):
        highest = max(highest, factors[territory] * partition.loads[territory])
    for territory in range(len(factors)):
        total += (factors[territory] * partition.loads[territory] / highest) ** targets.order
    for place in range(len(users)):
        users[place] = -1
    for target in range(len(targets.before)):
        territory, vertex = partition.owners[target], targets.vertices[partition.following[target]]
        while vertex >= 0:
            place = targets.sites[vertex]
            if place < 0 or (users[place] >= 0 and users[place] != territory):
                overlaps += 1
            else:
                users[place] = territory
            vertex = targets.before[target, vertex]
    return float(np.log(highest) + np.log(total) / targets.order + _OVERLAP * overlaps)


@subroutine
def _hand_over(current: Partition, trial: Partition, target: int, territory: int, draw: float) -> None:
    """In the trial, give `territory` a stretch of the current tour from `target` on, mostly a short one."""
    size = 0
    for other in range(len(current.owners)):
        size += current.owners[other] == current.owners[target]
    for _ in range(int(np.exp(draw * draw * np.log(size)))):
        trial.owners[target] = territory
        target = current.following[target]


@subroutine
def _copy(source: Partition, into: Partition) -> None:
    for target in range(len(source.owners)):
        into.owners[target] = source.owners[target]
        into.following[target] = source.following[target]
    for territory in range(len(source.loads)):
        into.loads[territory] = source.loads[territory]


@in_place
def anneal_partition(
    targets: Targets,
    partitions: tuple[Partition, Partition, Partition],
    scratch: tuple[Ints, Ints],
    factors: Floats,
    hottest: float,
    draws: Floats,
) -> None:
    """Anneal from the owners in the first of the partitions, and leave the best partition in the last.

    Args:
        targets: What is partitioned.
        partitions: The trial, the current and the best partition.
        scratch: An entry for each target, and one for each vertex under a clearance.
        factors: The load of each territory is multiplied by its factor.
        hottest: The first temperature.
        draws: A row of `DRAWS` uniform random numbers for each step.
    """
    (trial, current, best), (members, users), count = partitions, scratch, len(targets.rates)
    for territory in range(len(factors)):
        _measure(targets, trial, territory, members)
    lowest = cost = _cost(targets, trial, factors, users)
    _copy(trial, current)
    _copy(trial, best)
    for step in range(len(draws)):
        which, from_heaviest, how_far, given, exchanges, returned, accepts = draws[step]
        target, heaviest = int(which * count), 0
        for territory in range(len(factors)):
            if factors[territory] * current.loads[territory] > factors[heaviest] * current.loads[heaviest]:
                heaviest = territory
        while from_heaviest < _FROM_HEAVIEST and current.owners[target] != heaviest:
            target = (target + 1) % count
        # The receiver owns another target nearby. That is mostly the nearest, but any may be drawn.
        giver, other, skipped = current.owners[target], target, int(how_far**6 * count)
        for at in range(count):
            if skipped >= 0 and current.owners[targets.near[target, at]] != giver:
                other, skipped = targets.near[target, at], skipped - 1
        receiver = current.owners[other]
        _hand_over(current, trial, target, receiver, given)
        if exchanges < _EXCHANGE:
            _hand_over(current, trial, other, giver, returned)
        _measure(targets, trial, giver, members)
        _measure(targets, trial, receiver, members)
        new_cost = _cost(targets, trial, factors, users)
        temperature = hottest * np.exp(step / len(draws) * np.log(_COLDEST / hottest))
        if new_cost < cost - temperature * np.log(1 - accepts):
            cost = new_cost
            _copy(trial, current)
            if cost < lowest:
                lowest = cost
                _copy(trial, best)
        else:
            _copy(current, trial)
