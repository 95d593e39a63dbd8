"""Choosing the teams and their memory, and the phases between agents that are worth a space of their own.

A `Shape` says where each agent of a team may go, and how many memory states the team has at each vertex.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.markov.components import phases
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.motion.conflicts import margin_ticks
from ftrv_pipeline.problem import Agents

_MOST_WAYS_IN = 4
"""An agent gets a memory state for each way into a vertex, up to this many. A step costs their square."""
_SHARED_MEMORY = 2
"""A team gets this much memory unless more is cheap, since its chain is large already."""
_MOST_PHASES_TRIED = 2000
"""Only a few phases get descents, so the search for different ones ends after this many."""


def shapes_for(
    places: Places,
    agents: Agents,
    members: Sequence[int],
    areas: Sequence[Bools],
    *,
    spare: int | None = None,
    needs: Ints | int = 1,
) -> list[Shape]:
    """Return the teams that the agents numbered `members` may form, each agent in its area.

    A vertex gets one memory state for each edge that leads to it and `spare` more, or what it `needs`, as far
    as the cap allows. With no `spare`, it gets all that a cap allows.
    """

    def copies(team: int, own: Sequence[Bools]) -> Ints:
        cap = min(agents.caps[team], 10**9) if agents.caps else None
        if cap is not None and spare is None:
            return np.full(places.vertices, cap)
        ways_in = np.bincount(places.heads[places.within(np.any(own, axis=0))], minlength=places.vertices)
        lean = (
            np.clip(ways_in, 1, _MOST_WAYS_IN) if len(own) == 1 else np.full(places.vertices, _SHARED_MEMORY)
        )
        return np.clip(np.maximum(lean + (spare or 0), needs), 1, cap)

    margin = None if agents.clearance is None else margin_ticks(places.graph, agents.clearance)
    if agents.coordinated:
        return [Shape(tuple(areas), copies(0, areas), margin)]
    alike: dict[tuple[int, bytes], Shape] = {}
    shapes = [
        Shape((area,), copies(member, [area]), margin) for member, area in zip(members, areas, strict=True)
    ]
    return [alike.setdefault((id(shape.areas[0]), shape.copies.tobytes()), shape) for shape in shapes]


def phase_starts(places: Places, area: Bools, agents: int, *, alike: bool) -> Iterator[list[int]]:
    """Yield places for agents that share an area, one start for each phase that they can never leave.

    If the agents are `alike`, phases that differ only in which agent is which count as one.
    """
    roam = places.roam(area, every_tick=False)
    period, entered = phases(roam.chain)

    def place(tick: int) -> int:
        spent = (tick - entered) % period
        state = int(np.argmax(spent < roam.chain.duration))
        return int(roam.places[state] + spent[state])

    def canonical(ticks: tuple[int, ...]) -> tuple[int, ...]:
        """Return the least form of these offsets, among all ways to renumber the agents."""
        return min(tuple(sorted((tick - first) % period for tick in ticks)) for first in set(ticks))

    ticks = range(0, period, max(1, period // 12))
    others = (
        itertools.combinations_with_replacement(ticks, agents - 1)
        if alike
        else itertools.product(ticks, repeat=agents - 1)
    )
    for rest in itertools.islice(others, _MOST_PHASES_TRIED):
        if not alike or canonical((0, *rest)) == (0, *rest):
            yield [place(tick) for tick in (0, *rest)]
