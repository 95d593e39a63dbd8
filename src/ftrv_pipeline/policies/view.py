"""What a policy is, and what it sees when it chooses."""

import random
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ftrv_pipeline.graphs.graph import Graph


class View(NamedTuple):
    """What an agent knows when it is at a vertex. Times are in the map's unit.

    The mappings cannot be changed, and they follow the patrol as it goes on. Copy one to keep it.

    Attributes:
        agent: The number of the agent that chooses, from 0.
        time: The time since the patrol began, the warm-up included.
        vertex: Where the agent is.
        neighbours: The vertices that it can go to next, each with its travel time.
        last_visit: For every vertex, when any agent, even a faulty one, last announced a visit, or else 0.
        own_last_visit: The same for this agent's own visits.
        headings: For each agent that is not lost, the vertex that it heads for or is at.
        graph: The map, without its docks.
        rng: A `random.Random` that the seed fixes.
    """

    agent: int
    time: float
    vertex: str
    neighbours: Mapping[str, float]
    last_visit: Mapping[str, float]
    own_last_visit: Mapping[str, float]
    headings: Mapping[int, str]
    graph: Graph
    rng: random.Random

    def __repr__(self) -> str:
        return f"<View of agent {self.agent} at {self.vertex!r}, at the time {self.time:g}>"


class Policy(Protocol):
    """A policy is any object with this method. One object chooses for all agents.

    It may also have a method `inspects(view)`, which is asked when an agent reaches a vertex with dwell. If
    that returns False, the agent chooses at once and makes no visit. Two attributes count if they are
    true. With `waits_anywhere`, agents may stay wherever the map does not forbid a halt. With `starts_apart`,
    their default starts lie far from each other, and not just anywhere.
    """

    def choose(self, view: View) -> str:
        """Return one of `view.neighbours`, or `view.vertex` to stay for a tick where the map allows that."""
