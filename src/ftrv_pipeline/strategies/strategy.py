"""Defines a strategy as a list of independent teams, whose agents share memory and random choices.

The paper's coordinated strategy is one team of n agents, and its autonomous profile is n teams of one.
Agents are numbered from 0, team after team.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import Place

SUM_TOLERANCE = 1e-9
"""The probabilities of a rule may miss a sum of 1 by this much, which allows for rounding in a file."""


class State(NamedTuple):
    """The place of each agent of a team, and the team's memory.

    Attributes:
        at: Per agent, a vertex or `(tail, head, ticks done)` as an `OnEdge`.
        memory: A whole number from 0.
    """

    at: tuple[Place, ...]
    memory: int = 0


class Move(NamedTuple):
    """One choice in a rule.

    Attributes:
        to: The vertex that each agent heads for. One on an edge must keep to that edge's head.
        memory: What the memory becomes.
        p: The probability.
    """

    to: tuple[str, ...]
    memory: int
    p: float


@dataclass(frozen=True, repr=False)
class Team:
    """Agents that share memory and coin tosses.

    Attributes:
        start: A state that the team keeps coming back to.
        rules: The moves from each reachable state in which some agent is at a vertex.
    """

    start: State
    rules: Mapping[State, tuple[Move, ...]]

    def __repr__(self) -> str:
        return f"<Team: {len(self.rules):,} rules, from {self.start}>"

    @property
    def size(self) -> int:
        """The number of agents."""
        return len(self.start.at)

    @property
    def memory(self) -> int:
        """The number of memory states."""
        return 1 + max(state.memory for state in self.rules)

    @property
    def deterministic(self) -> bool:
        """Whether the team never tosses a coin."""
        return all(len(moves) == 1 for moves in self.rules.values())


@dataclass(frozen=True, repr=False)
class Strategy:
    """Independent teams on a graph. Their starts together fix the phase between them.

    Args:
        graph: The map. Where it has dwell, an inspection is a run of stays.
        teams: Each with its start and its rules.
        clearance: The time by which the plan was made to keep its agents apart, if any. It proves nothing.

    A strategy is checked wherever it is used, by the same rules as a strategy file.
    """

    graph: Graph
    teams: tuple[Team, ...]
    clearance: float | None = None

    def __repr__(self) -> str:
        rules = sum(len(team.rules) for team in self.teams)
        return (
            f"<Strategy: {self.agents} agents in {len(self.teams)} teams, {rules:,} rules, on {self.graph!r}>"
        )

    @property
    def agents(self) -> int:
        """The number of agents in all teams."""
        return sum(team.size for team in self.teams)
