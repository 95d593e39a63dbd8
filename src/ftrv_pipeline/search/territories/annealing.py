"""Annealing on who gets which target, so that the highest load is low.

A territory's *load* estimates how many randomised agents it needs. Its targets are put into a tour one by
one, the most demanding first, and each detour counts at its own target's rate. On a tree, that is the least
time in which an agent can keep the rates. The second part of the load is the way to a target from the far
end of the territory, since the worst case starts there.

The kernel makes no array, and its caller draws its random numbers, so that it compiles quickly.
"""

from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine

# The weight of the way from the far end. Of 1, 1.5, 2 and 3, 1.5 and 2 fit descents on real maps best.
_FAR_END = 1.75
# The load that is added for a target out of reach, and again for each deadline's length by which it is.
_OUT_OF_REACH = 3.0
# The relative cost of a spot that two territories use under a clearance.
_OVERLAP = 0.15
# The relative rise in the mean load that is accepted with chance 1/e at the last step.
_COLDEST = 1e-3
# Chances that a step takes from the heaviest territory, and that it takes some targets back in exchange.
_FROM_HEAVIEST, _EXCHANGE = 0.4, 0.3
DRAWS = 7
"""Uniform numbers that one step uses."""


class Terrain(NamedTuple):
    """Some targets, the most demanding first."""

    ticks: Floats
    """[from, to]. On the diagonal stands the shortest way back."""
    waits: Floats
    """[to, from]: the ticks to a target for an agent that has just set out for another."""
    near: Ints
    """[target]: all targets, the nearest first."""
    rates: Floats
    deadlines: Floats
    touring: float
    """The weight of the tour in the load: 1, or 0 to ask for reach alone."""
    order: float
    """Of the power mean that joins the loads."""
    vertices: Ints
    before: Ints
    """[target, vertex]: the vertex before it on the shortest way from the target. Empty with no clearance."""
    spots: Ints
    """[vertex]: what an agent occupies there, or -1 if that belongs to a territory that is not being cut."""


class Cut(NamedTuple):
    """A cut as the kernel holds it."""

    owners: Ints
    """[version, target]: its territory, in the trial, the accepted and the best cut."""
    following: Ints
    """[version, target]: the next in its territory's tour."""
    loads: Floats
    """[version, territory]."""
    members: Ints
    """Room for the targets of one territory."""
    holders: Ints
    """Room for the territory at each spot."""


@subroutine
def _measure(terrain: Terrain, cut: Cut, territory: int) -> None:
    """Make the territory's tour and load in the trial cut. An empty territory is never accepted."""
    ticks, following, members = terrain.ticks, cut.following[0], cut.members
    count, tour, furthest, late = 0, 0.0, 0.0, 0.0
    for target in range(len(following)):
        if cut.owners[0, target] == territory:
            least, after = np.inf, target
            for at in range(count):
                one = members[at]
                direct = ticks[one, following[one]] if count > 1 else 0.0
                detour = ticks[one, target] + ticks[target, following[one]] - direct
                if detour < least:
                    least, after = detour, one
            following[target] = following[after] if count else target
            following[after] = target
            tour += terrain.rates[target] * least if count else 0.0
            members[count] = target
            count += 1
    for at in range(count):
        target, wait = members[at], 0.0
        for other in range(count):
            wait = max(wait, terrain.waits[target, members[other]])
        furthest = max(furthest, terrain.rates[target] * (wait + 1))
        if wait > terrain.deadlines[target]:
            late = max(late, (wait + 1) / (terrain.deadlines[target] + 1))
    load = np.sqrt((terrain.touring * tour) ** 2 + (_FAR_END * furthest) ** 2) * (1 + _OUT_OF_REACH * late)
    cut.loads[0, territory] = load if count else np.inf


@subroutine
def _energy(terrain: Terrain, cut: Cut, factors: Floats) -> float:
    """The logarithm of the trial's mean load, and the cost of the spots that its tours have in common."""
    highest, total, overlaps = 0.0, 0.0, 0
    for territory in range(len(factors)):
        highest = max(highest, factors[territory] * cut.loads[0, territory])
    for territory in range(len(factors)):
        total += (factors[territory] * cut.loads[0, territory] / highest) ** terrain.order
    for spot in range(len(cut.holders)):
        cut.holders[spot] = -1
    for target in range(len(terrain.before)):
        territory, vertex = cut.owners[0, target], terrain.vertices[cut.following[0, target]]
        while vertex >= 0:
            spot = terrain.spots[vertex]
            if spot < 0 or (cut.holders[spot] >= 0 and cut.holders[spot] != territory):
                overlaps += 1
            else:
                cut.holders[spot] = territory
            vertex = terrain.before[target, vertex]
    return float(np.log(highest) + np.log(total) / terrain.order + _OVERLAP * overlaps)


@subroutine
def _hand_over(cut: Cut, target: int, territory: int, draw: float) -> None:
    """Give away a stretch of the tour from `target` on, mostly a short one. On a tree it may be a branch."""
    size = 0
    for other in range(cut.owners.shape[1]):
        size += cut.owners[1, other] == cut.owners[1, target]
    for _ in range(int(np.exp(draw * draw * np.log(size)))):
        cut.owners[0, target] = territory
        target = cut.following[1, target]


@subroutine
def _copy(cut: Cut, source: int, version: int) -> None:
    for target in range(cut.owners.shape[1]):
        cut.owners[version, target] = cut.owners[source, target]
        cut.following[version, target] = cut.following[source, target]
    for territory in range(cut.loads.shape[1]):
        cut.loads[version, territory] = cut.loads[source, territory]


@in_place
def anneal_cut(terrain: Terrain, cut: Cut, factors: Floats, hottest: float, draws: Floats) -> float:
    """From the owners in version 0 to the best cut in version 2, in one step for each row of `draws`.

    `factors` multiply the territories' loads. The result is the best cut's energy.
    """
    count = len(terrain.rates)
    for territory in range(len(factors)):
        _measure(terrain, cut, territory)
    best = energy = _energy(terrain, cut, factors)
    _copy(cut, 0, 1)
    _copy(cut, 0, 2)
    for step in range(len(draws)):
        target, heaviest = int(draws[step, 0] * count), 0
        for territory in range(len(factors)):
            if factors[territory] * cut.loads[1, territory] > factors[heaviest] * cut.loads[1, heaviest]:
                heaviest = territory
        while draws[step, 1] < _FROM_HEAVIEST and cut.owners[1, target] != heaviest:
            target = (target + 1) % count
        # The receiver owns a foreign target nearby: mostly the nearest, but any may be drawn.
        giver, other, skipped = cut.owners[1, target], target, int(draws[step, 2] ** 6 * count)
        for at in range(count):
            if skipped >= 0 and cut.owners[1, terrain.near[target, at]] != giver:
                other, skipped = terrain.near[target, at], skipped - 1
        receiver = cut.owners[1, other]
        _hand_over(cut, target, receiver, draws[step, 3])
        if draws[step, 4] < _EXCHANGE:
            _hand_over(cut, other, giver, draws[step, 5])
        _measure(terrain, cut, giver)
        _measure(terrain, cut, receiver)
        trial = _energy(terrain, cut, factors)
        heat = hottest * np.exp(step / len(draws) * np.log(_COLDEST / hottest))
        if trial < energy - heat * np.log(1 - draws[step, 6]):
            energy = trial
            _copy(cut, 0, 1)
            if energy < best:
                best = energy
                _copy(cut, 0, 2)
        else:
            _copy(cut, 1, 0)
    return best
