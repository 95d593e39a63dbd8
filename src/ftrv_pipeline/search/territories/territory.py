"""A territory: a few agents and the targets for which they are responsible, as a small problem of its own.

A territory descends in one of two kinds of space, and neither can replace the other.

- `SoloDescents` serve an agent that makes its own random choices. They are cheap enough to rate hundreds of
  divisions. With the other kind in their place, 4 agents on the map "cumberland" with weights reached 197
  instead of 189, in over twice the time.
- `TeamDescents` serve up to three agents with a common memory, and can start from any strategy. Without them,
  4 agents in Open-RMF's office missed an intruder with a chance of 0.63 instead of 0.59.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.search.territories.solo_descents import SoloDescents
from ftrv_pipeline.search.territories.team_descents import TeamDescents
from ftrv_pipeline.strategies.strategy import Team


@dataclass(frozen=True, eq=False)
class Territory:
    """Some agents, their targets, and the best strategy that is known for them.

    Visits by agents of other territories are not counted, so the true waits can only be shorter.

    Attributes:
        members: The numbers of the agents.
        responsibility: For each target, the share of it that these agents serve, from 0 to 1.
        area: The vertices that the agents may use.
        first_teams: The strategy that they follow until a descent finds a better one.
        first_value: The value of that strategy on these targets.
        descents: The search for a better strategy.
    """

    members: tuple[int, ...]
    responsibility: Floats
    area: Bools
    first_teams: tuple[Team, ...]
    first_value: float
    descents: SoloDescents | TeamDescents

    @property
    def targets(self) -> Ints:
        """The targets of which it has a share."""
        return np.flatnonzero(self.responsibility)

    @property
    def value(self) -> float:
        """The value of its best strategy."""
        return self.descents.value if beats(self.descents.value, self.first_value) else self.first_value

    @property
    def teams(self) -> tuple[Team, ...]:
        """Its best strategy."""
        return self.descents.teams() if self.value < self.first_value else self.first_teams


Division = list[Territory]
"""Territories that hold every agent once. The list is empty while no division is known."""


def all_teams(
    division: Division, teams_of: Callable[[Territory], Sequence[Team]] = lambda one: one.teams
) -> list[Team]:
    """Return the teams of all territories, in the order of their agents."""
    by_first_agent: dict[int, Team] = {}
    for territory in division:
        teams = teams_of(territory)
        firsts = accumulate((team.size for team in teams), initial=0)
        by_first_agent |= {territory.members[at]: team for team, at in zip(teams, firsts, strict=False)}
    return [by_first_agent[agent] for agent in sorted(by_first_agent)]
