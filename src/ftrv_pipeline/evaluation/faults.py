"""Records which agents visit each vertex, and lists the choices of faulty agents that can change a term.

A term with its faulty agents chosen is a *case*. Only agents that visit the term's vertices matter, so
choices that differ in other agents make one case. For averages, exactly f agents are faulty, and the chance
of a set of f agents is proportional to the product of their failure odds.

A set of agents is an integer, with bit i for agent i. Agents are numbered team by team.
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
"""A family with more cases than this is refused, since each is held in memory and computed separately."""

_chain_cache: dict[int, tuple[Graph, dict[State, tuple[Move, ...]], TeamChain]] = {}
"""This keeps each team's chain while the team lives, as a search changes one team and evaluates them all."""


class Wait(NamedTuple):
    """The time until a vertex is visited by one of a set of agents, all of which visit it at some time."""

    vertex: int
    agents: int


class FaultCase(NamedTuple):
    """A term with its faulty agents chosen."""

    term: int
    waits: tuple[Wait, ...]
    """The wait that each slot of the term measures."""
    faulty: tuple[int, ...]
    """One set of agents for each value of f in the term, without the agents that cannot affect it."""
    chance: float


def members(agents: int) -> list[int]:
    """Return the numbers of the agents in a set, in increasing order."""
    return [agent for agent in range(agents.bit_length()) if agents >> agent & 1]


def set_weight(odds: Iterable[float], size: int) -> float:
    """Return the sum, over all sets of `size` agents, of the product of their odds."""
    sums = [1.0] + [0.0] * size
    for odd in odds:
        for count in range(size, 0, -1):
            sums[count] += odd * sums[count - 1]
    return sums[size]


class Visitors:
    """A strategy's teams as Markov chains, and the agents that visit each vertex."""

    def __init__(self, strategy: Strategy, odds: Sequence[float] | None = None) -> None:
        self.tick = strategy.graph.tick
        self.teams = [_recurrent_chain(strategy.graph, team) for team in strategy.teams]
        self.team_positions = [
            (t, member) for t, team in enumerate(strategy.teams) for member in range(team.size)
        ]
        """For each agent, the number of its team and its number within that team."""
        self.odds = [1.0] * len(self.team_positions) if odds is None else [odd / max(odds) for odd in odds]
        self.of = [0] * len(strategy.graph.vertices)
        """For each vertex, the set of agents that visit it."""
        self.agents_of, self.randomised = [0] * len(self.teams), 0
        """The set of agents of each team, and the set of all agents whose teams make random choices."""
        for agent, (team, member) in enumerate(self.team_positions):
            self.agents_of[team] |= 1 << agent
            self.randomised |= (not self.teams[team].deterministic) << agent
            for vertex in set(self.teams[team].at[:, member].tolist()) - {-1}:
                self.of[vertex] |= 1 << agent
        self._teams_of: dict[int, tuple[int, ...]] = {}
        self._chances: dict[tuple[int, int, int], float] = {}
        self._choices: dict[tuple[int, int], list[tuple[int, float]]] = {}

    @cached_property
    def counts(self) -> Ints:
        """For each vertex, the number of agents that visit it."""
        return np.array([agents.bit_count() for agents in self.of])

    @cached_property
    def fixed(self) -> Bools:
        """For each vertex, whether all agents that visit it keep fixed routes."""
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
            undecided = [odd for agent, odd in enumerate(self.odds) if not (faulty | working) >> agent & 1]
            weight = (
                set_weight(undecided, faults - faulty.bit_count()) if faulty.bit_count() <= faults else 0.0
            )
            weight *= math.prod(self.odds[agent] for agent in members(faulty))
            self._chances[key] = weight / set_weight(self.odds, faults)
        return self._chances[key]

    def visits(self, team: int, wait: Wait) -> Bools:
        """Return whether each state of a team ends the wait."""
        columns = [self.team_positions[agent][1] for agent in members(wait.agents & self.agents_of[team])]
        return np.asarray((self.teams[team].at[:, columns] == wait.vertex).any(axis=1))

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
            _check_case_count(len(cases) + math.prod(map(len, choices)))
            for choice in product(*choices):
                faulty, chances = zip(*choice, strict=True)
                waits = tuple([Wait(v, self.of[v] & ~faulty[level]) for v, level in slots])
                cases.append(FaultCase(term, waits, faulty, math.prod(chances)))
        return cases

    def fault_sets(self, concerned: int, faults: int) -> list[tuple[int, float]]:
        """Return each subset of `concerned` that can be its faulty part, with its chance, the largest first.

        `faults` agents of the whole fleet are faulty.
        """
        if (concerned, faults) not in self._choices:
            inside = members(concerned)
            outside = [odd for agent, odd in enumerate(self.odds) if not concerned >> agent & 1]
            sizes = range(min(faults, len(inside)), max(0, faults - len(outside)) - 1, -1)
            _check_case_count(sum(math.comb(len(inside), size) for size in sizes))
            total = set_weight(self.odds, faults)
            rest = {size: set_weight(outside, faults - size) / total for size in sizes}
            self._choices[concerned, faults] = [
                (sum(1 << agent for agent in chosen), rest[size] * math.prod(self.odds[a] for a in chosen))
                for size in sizes
                for chosen in combinations(inside, size)
            ]
        return self._choices[concerned, faults]


def _recurrent_chain(graph: Graph, team: Team) -> TeamChain:
    """Return a team's chain of visits, and refuse a team that can fail to return to its start."""
    known = _chain_cache.get(id(team))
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
        weakref.finalize(team, _chain_cache.pop, id(team), None)
    _chain_cache[id(team)] = graph, dict(team.rules), found
    return found


def _check_case_count(cases: int) -> None:
    if cases > MAX_CASES:
        raise TooLargeError(
            f"The formula needs more than {MAX_CASES:,} choices of a term and its faulty agents."
            " Lower f, or use fewer values of f in one term."
        )
