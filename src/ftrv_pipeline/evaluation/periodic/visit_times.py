"""Lists when the agents on fixed routes visit each vertex.

Times are ticks since the start of the patrol, modulo the period of the agent's route. A set of agents is an
integer, with bit i for agent i.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.evaluation.faults import Visitors, members


class VisitTimes:
    """The visits of the agents of deterministic teams."""

    def __init__(self, visitors: Visitors) -> None:
        self.visitors = visitors
        self.periods = [visitors.teams[team].configurations for team, _ in visitors.team_positions]

    @cached_property
    def visits(self) -> list[dict[int, list[int]]]:
        """The times of the visits of each agent to each vertex, in order."""
        visits: list[dict[int, list[int]]] = [{} for _ in self.visitors.team_positions]
        for agent, (team, member) in enumerate(self.visitors.team_positions):
            if (chain := self.visitors.teams[team]).deterministic:
                for vertex, time in zip(chain.at[:, member].tolist(), chain.clock.tolist(), strict=True):
                    visits[agent].setdefault(vertex, []).append(time)
        return visits

    def by_period(self, agents: int) -> dict[int, list[int]]:
        """Group the agents of a set by the period of their routes."""
        groups: dict[int, list[int]] = {}
        for agent in members(agents):
            groups.setdefault(self.periods[agent], []).append(agent)
        return groups

    def waits(self, vertex: int, agent: int, times: Ints) -> Floats:
        """Return the ticks until an agent is at the vertex, from each of some times within its period."""
        visits = self.visits[agent][vertex]
        arrivals = np.array([*visits, visits[0] + self.periods[agent]])
        return np.asarray(arrivals[np.searchsorted(arrivals, times)] - times, np.float64)

    def place(self, team: int, time: int) -> tuple[int, int]:
        """Return a team's state at a time, and the ticks spent in it."""
        chain = self.visitors.teams[team]
        time = (time + chain.elapsed) % chain.configurations - chain.elapsed
        state = int(np.searchsorted(chain.clock, time, side="right")) - 1
        return state, time - int(chain.clock[state])


def just_after(visits: Sequence[int], period: int, span: int) -> Ints:
    """Return the times that follow one of the visits by at most `span` ticks.

    From any other time, every wait is `span` ticks shorter than from the time `span` ticks before.

    So among times that are equal modulo `span`, the longest wait begins at one of these.
    """
    times = np.array(sorted(set(visits)))
    if span == 1:
        return np.asarray((times + 1) % period)
    counts = np.minimum(np.diff(times, append=times[0] + period), span)
    firsts = np.repeat(times + 1 - (np.cumsum(counts) - counts), counts)
    return np.asarray((firsts + np.arange(len(firsts))) % period)
