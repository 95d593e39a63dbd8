"""Which agents go where, and the choices of faulty agents that can change a term.

A set of agents is an integer, with bit i for agent i.
"""

import math
import weakref
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.ground import Family
from ftrv_pipeline.strategies.stays import visit_chain
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import TeamChain, describe, team_chain

MAX_CASES = 200_000

_explored: dict[int, tuple[Graph, dict[State, tuple[Move, ...]], TeamChain]] = {}
"""The chain of each team is kept while the team lives, since a search changes one team and scores them all.
"""


class Wait(NamedTuple):
    """The time until one of some agents visits a vertex. Each of them does at times."""

    vertex: int
    agents: int


class FaultCase(NamedTuple):
    """A term with its faulty agents chosen."""

    term: int
    waits: tuple[Wait, ...]
    """The wait that each slot of the term measures."""
    faulty: tuple[int, ...]
    """One set per value of f, without the agents that have no bearing on the term."""
    chance: float


def members(agents: int) -> list[int]:
    """The agents of a set, in order."""
    return [agent for agent in range(agents.bit_length()) if agents >> agent & 1]


def set_weight(odds: Iterable[float], size: int) -> float:
    """Return the sum, over all sets of `size` agents, of the product of their odds."""
    sums = [1.0] + [0.0] * size
    for odd in odds:
        for count in range(size, 0, -1):
            sums[count] += odd * sums[count - 1]
    return sums[size]


class Visitors:
    """A strategy's teams as chains, and the agents that visit each vertex."""

    def __init__(self, strategy: Strategy, odds: Sequence[float] | None = None) -> None:
        self.tick = strategy.graph.tick
        self.teams = [_recurrent(strategy.graph, team) for team in strategy.teams]
        self.team_positions = [
            (t, seat) for t, team in enumerate(strategy.teams) for seat in range(team.size)
        ]
        """Each agent's team, and its place in it."""
        self.odds = [1.0] * len(self.team_positions) if odds is None else [odd / max(odds) for odd in odds]
        self.of = [0] * len(strategy.graph.vertices)
        self.agents_of, self.randomised = [0] * len(self.teams), 0
        """The agents of each team, and those of all teams that toss coins."""
        for agent, (team, seat) in enumerate(self.team_positions):
            self.agents_of[team] |= 1 << agent
            self.randomised |= (not self.teams[team].deterministic) << agent
            for vertex in set(self.teams[team].at[:, seat].tolist()) - {-1}:
                self.of[vertex] |= 1 << agent
        self._teams_of: dict[int, tuple[int, ...]] = {}
        self._chances: dict[tuple[int, int, int], float] = {}
        self._choices: dict[tuple[int, int], list[tuple[int, float]]] = {}

    @cached_property
    def counts(self) -> Ints:
        """How many agents visit each vertex."""
        return np.array([agents.bit_count() for agents in self.of])

    @cached_property
    def fixed(self) -> Bools:
        """Whether all that visit each vertex keep fixed routes."""
        return np.array([not agents & self.randomised for agents in self.of])

    def teams_of(self, agents: int) -> tuple[int, ...]:
        """Return the teams that some agents belong to, in order."""
        if agents not in self._teams_of:
            self._teams_of[agents] = tuple(
                dict.fromkeys(self.team_positions[agent][0] for agent in members(agents))
            )
        return self._teams_of[agents]

    def part(self, wait: Wait, team: int) -> Wait:
        """Return the same wait for one team alone."""
        return Wait(wait.vertex, wait.agents & self.agents_of[team])

    def chance(self, faulty: int, working: int, faults: int) -> float:
        """Return the chance that `faults` faulty agents include all of `faulty` and none of `working`."""
        if (key := (faulty, working, faults)) not in self._chances:
            free = [odd for agent, odd in enumerate(self.odds) if not (faulty | working) >> agent & 1]
            weight = set_weight(free, faults - faulty.bit_count()) if faulty.bit_count() <= faults else 0.0
            weight *= math.prod(self.odds[agent] for agent in members(faulty))
            self._chances[key] = weight / set_weight(self.odds, faults)
        return self._chances[key]

    def visits(self, team: int, wait: Wait) -> Bools:
        """Return whether each state of a team ends the wait."""
        team_positions = [
            self.team_positions[agent][1] for agent in members(wait.agents & self.agents_of[team])
        ]
        return np.asarray((self.teams[team].at[:, team_positions] == wait.vertex).any(axis=1))

    def cases(self, family: Family, terms: Iterable[int]) -> list[FaultCase]:
        """Return every case of the given terms. The chances of one term's cases sum to 1."""
        levels = sorted({slot.faults for slot in family.slots})
        level_of = [levels.index(slot.faults) for slot in family.slots]
        vertices = family.vertices.tolist()
        cases: list[FaultCase] = []
        for term in terms:
            slots = list(zip(vertices[term], level_of, strict=True))
            concerned = [0] * len(levels)
            for vertex, level in slots:
                concerned[level] |= self.of[vertex]
            choices = [self.fault_sets(*pair) for pair in zip(concerned, levels, strict=True)]
            _limit(len(cases) + math.prod(map(len, choices)))
            for choice in product(*choices):
                faulty, chances = zip(*choice, strict=True)
                waits = tuple([Wait(v, self.of[v] & ~faulty[level]) for v, level in slots])
                cases.append(FaultCase(term, waits, faulty, math.prod(chances)))
        return cases

    def fault_sets(self, concerned: int, faults: int) -> list[tuple[int, float]]:
        """The parts within `concerned` of the sets of `faults` agents, largest first, with their chances."""
        if (concerned, faults) not in self._choices:
            inside = members(concerned)
            outside = [odd for agent, odd in enumerate(self.odds) if not concerned >> agent & 1]
            sizes = range(min(faults, len(inside)), max(0, faults - len(outside)) - 1, -1)
            _limit(sum(math.comb(len(inside), size) for size in sizes))
            total = set_weight(self.odds, faults)
            rest = {size: set_weight(outside, faults - size) / total for size in sizes}
            self._choices[concerned, faults] = [
                (sum(1 << agent for agent in chosen), rest[size] * math.prod(self.odds[a] for a in chosen))
                for size in sizes
                for chosen in combinations(inside, size)
            ]
        return self._choices[concerned, faults]


def _recurrent(graph: Graph, team: Team) -> TeamChain:
    known = _explored.get(id(team))
    if known is not None and known[0] is graph and known[1] == team.rules:
        return known[2]
    found = team_chain(graph, team)
    if (state := found.state_of_no_return()) is not None:
        raise InputError(
            f"The team that starts {describe(team.start)} never returns to its start from the state"
            f" {describe(state)}. Start it in a state that it keeps coming back to."
        )
    found = visit_chain(found)
    if known is None:
        weakref.finalize(team, _explored.pop, id(team), None)
    _explored[id(team)] = graph, dict(team.rules), found
    return found


def _limit(cases: int) -> None:
    if cases > MAX_CASES:
        raise TooLargeError(
            f"The formula needs more than {MAX_CASES:,} choices of a term and its faulty agents."
            " Lower f, or use fewer values of f in one term."
        )
