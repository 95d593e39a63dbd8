"""Timetables as arrays. A group is a conveyor: its agents follow one timed walk, one *spacing* apart.

So a lap lasts the spacing times the agents, and the whole group repeats itself with every spacing. The walk
is a list of stops, joined by shortest paths, each with a wait that makes up the lap. While a timetable is
searched for, a wait may be negative: a *warp*, which counts against it like a conflict.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.routing.clearance.roads import Roads
from ftrv_pipeline.routing.route_set import Group

VERTEX, WAIT, ARRIVES = range(3)
SIZE, AGENTS, SPACING, CAP = range(4)
SPARE_ROWS = 4
NO_CAP = 2**40


class Conveyors(NamedTuple):
    """A row for each agent, of which the groups fill some, and SPARE_ROWS to edit in."""

    stops: Ints
    """[row, stop]: VERTEX, WAIT, and the tick of the lap at which the group's first agent ARRIVES."""
    groups: Ints
    """[row]: the SIZE of its list of stops, its AGENTS, their SPACING, and the CAP on each one's memory."""

    @property
    def rows(self) -> list[int]:
        """Those that hold a group."""
        return np.flatnonzero(self.groups[:-SPARE_ROWS, AGENTS]).tolist()

    @property
    def agents(self) -> int:
        """Of all groups."""
        return len(self.groups) - SPARE_ROWS

    @property
    def ticks(self) -> int:
        """Of all laps together."""
        return int(self.groups[:-SPARE_ROWS, AGENTS] @ self.groups[:-SPARE_ROWS, SPACING])

    def copy(self) -> "Conveyors":
        """Arrays of its own."""
        return Conveyors(self.stops.copy(), self.groups.copy())


def from_groups(
    roads: Roads, number: Mapping[str, int], groups: Sequence[Group], caps: Sequence[int], *, in_step: bool
) -> Conveyors:
    """The groups' walks with no waits yet. To be `in_step` with the slowest, a short walk is repeated."""
    walks = [np.array([number[vertex] for vertex, _ in groupby(group.walk)]) for group in groups]
    spacings = [_driving(roads, walk) / len(group.agents) for walk, group in zip(walks, groups, strict=True)]
    if in_step:
        walks = [
            np.tile(walk, int(max(spacings) // spacing) if spacing else 1)
            for walk, spacing in zip(walks, spacings, strict=True)
        ]
    rows, room = len(caps) + SPARE_ROWS, 2 * sum(map(len, walks)) + 8 * len(caps)
    conveyors = Conveyors(np.zeros((rows, room, 3), np.int64), np.zeros((rows, 4), np.int64))
    for row, (walk, group) in enumerate(zip(walks, groups, strict=True)):
        spacing = max(1, int(np.ceil(max(spacings) if in_step else spacings[row])))
        conveyors.stops[row, : len(walk), VERTEX] = walk
        conveyors.stops[row, 0, ARRIVES] = -group.offsets[0] % spacing
        conveyors.groups[row] = len(walk), len(group.agents), spacing, min(caps[n] for n in group.agents)
    return conveyors


def respaced(
    roads: Roads, conveyors: Conveyors, factor: float, sore: Floats, rng: np.random.Generator
) -> Conveyors:
    """With each spacing scaled, and rounded away from what it was. Time is put where it is `sore`."""
    changed = conveyors.copy()
    for row in changed.rows:
        size, agents, before, _ = changed.groups[row].tolist()
        spacing = max(1, int(np.ceil(before * factor) if factor > 1 else before * factor))
        stops = changed.stops[row, :size]
        spare = agents * spacing - _driving(roads, stops[:, VERTEX]) - int(stops[:, WAIT].sum())
        waits = np.maximum(stops[:, WAIT], 0)
        if spare < 0:
            given = rng.multivariate_hypergeometric(waits, min(-spare, waits.sum()), method="count")
            stops[:, WAIT] -= given + rng.multinomial(-spare - given.sum(), np.full(size, 1 / size))
        else:
            shares = (
                abs(stops[:, WAIT]) + (sore[stops[:, VERTEX]] + 1 / size) * rng.exponential(size=size) ** 2
            )
            stops[:, WAIT] += rng.multinomial(spare, shares / shares.sum())
        stops[0, ARRIVES] = stops[0, ARRIVES] * spacing // before
        changed.groups[row, SPACING] = spacing
    return changed


def to_groups(roads: Roads, names: Sequence[str], conveyors: Conveyors) -> list[Group]:
    """The walks of a timetable that has no warp, with a stay for each tick of a wait."""
    groups: list[Group] = []
    for row in conveyors.rows:
        size, agents, spacing, _ = conveyors.groups[row].tolist()
        stops, walk = conveyors.stops[row, :size].tolist(), []
        for (vertex, wait, _), (goal, _, _) in zip(stops, [*stops[1:], stops[0]], strict=True):
            walk += [vertex] * wait
            while vertex != goal:
                walk.append(vertex)
                vertex = roads.edges[roads.onwards[goal, vertex], 0]
        first = sum(len(group.agents) for group in groups)
        offsets = tuple(-stops[0][ARRIVES] % spacing + rank * spacing for rank in range(agents))
        groups.append(
            Group(tuple(names[vertex] for vertex in walk), offsets, tuple(range(first, first + agents)))
        )
    return groups


def _driving(roads: Roads, walk: Ints) -> int:
    return int(roads.ticks[np.roll(walk, -1), walk].sum())
