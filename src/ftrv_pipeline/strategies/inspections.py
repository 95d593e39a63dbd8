"""Translates a strategy between a map with dwell and the graph with entrances that is made from it.

On the map an inspection is a run of stays, which the memory counts. The optimisers plan on a graph in which
it is one edge, from an entrance to its target (see `motion/entrances.py`).

Both translations run the team and follow its places in the other graph. The states that this reaches are then
numbered, and the numbers become the memory of the new team.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import TypeVar

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.entrances import place_on_map, with_entrances
from ftrv_pipeline.motion.rule import Place, advance, coast, decides, ticks_to_decision
from ftrv_pipeline.strategies.stays import counted_states
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import MAX_STATES, steps, team_chain

_Node = TypeVar("_Node", bound=Hashable)
_Step = tuple[tuple[str, ...], _Node, float]
"""The vertices that the agents head for, what follows, and its chance."""
_StatePair = tuple[State, tuple[Place, ...]]
"""A state on the map, and the agents' places in the graph with entrances."""


def on_map(graph: Graph, planned: Strategy) -> Strategy:
    """Return a strategy for `Problem.planning` on the map `graph`, which has the docks and the dwell.

    Its memory then also counts the ticks of inspections. The value stays the same, unless an agent stays at
    an entrance: on the map, that time counts towards a visit.
    """
    if not planned.graph.entrances:
        return replace(planned, graph=graph)
    return replace(planned, graph=graph, teams=tuple(_team_on_map(planned.graph, t) for t in planned.teams))


def as_planned(strategy: Strategy, planning: Graph | None = None) -> Strategy | None:
    """Return the same strategy on the graph with entrances, which by default allows stays at entrances.

    Return None if that graph cannot express it. That is so if a random choice decides whether a stay becomes
    a visit, or is made while no agent is free to move, or if an agent waits at an entrance that has no stay.
    """
    if not strategy.graph.dwell:
        return strategy
    if planning is None:
        planning = with_entrances(strategy.graph)
        planning = planning.with_stays(planning.entrances)
    try:
        teams = tuple(_planned_team(strategy.graph, planning, team) for team in strategy.teams)
    except _NotExpressible:
        return None
    return replace(strategy, graph=planning, teams=teams)


def charged_memory(graph: Graph, team: Team) -> int:
    """Return the memory that counts against `agent.memory`, which excludes counting an inspection's ticks."""
    if not graph.dwell:
        return team.memory
    chain, memories = team_chain(graph, team), defaultdict(set)
    for number, stayed in counted_states(chain)[0]:
        if decides(at := chain.states[number].at):
            memories[at, stayed].add(number)
    counted = max(map(len, memories.values()))
    planned = as_planned(Strategy(graph, (team,))) if counted > 1 else None
    return min(counted, planned.teams[0].memory) if planned else counted


class _NotExpressible(Exception):
    """The graph with entrances cannot express what a team does."""


def _team_on_map(planning: Graph, team: Team) -> Team:
    """Return the team on the map, where it needs a rule for each tick of an inspection."""

    def places(state: State) -> tuple[Place, ...]:
        return tuple([place_on_map(planning, place) for place in state.at])

    def successors(state: State) -> Iterator[_Step[State]]:
        for move, following in steps(planning, team, state, every_tick=decides(places(state))):
            yield tuple(map(planning.site, move.to)), following, move.p

    return _renumbered(team.start, places, successors)


def _planned_team(graph: Graph, planning: Graph, team: Team) -> Team:
    """Return the team on the graph with entrances, or raise `_NotExpressible`."""
    import networkx as nx

    entrance = {vertex: added for added, vertex in planning.entrances.items()}

    def inspects(state: State, agent: int) -> bool:
        """Return whether an agent that has just stayed for its first tick goes on to complete the dwell."""
        vertex, states, sure = state.at[agent], {state}, True
        for _ in range(graph.dwell[str(vertex)] - 1):
            ahead = {following for one in states for _, following in steps(graph, team, one)}
            states = {one for one in ahead if one.at[agent] == vertex}
            sure &= states == ahead
            if not states:
                return False
        if not sure:
            raise _NotExpressible
        return True

    def heading(place: Place, head: str, following: State, agent: int) -> str:
        """Return the vertex, in the graph with entrances, for an agent that heads for `head` on the map."""
        if not isinstance(place, str):
            return place.head
        if planning.site(place) != head:
            return entrance.get(head, head)
        if place == head or inspects(following, agent):
            return head
        if (place, place) not in planning.edges:
            raise _NotExpressible
        return place

    @cache
    def successors(node: _StatePair) -> list[_Step[_StatePair]]:
        (state, at), found = node, []
        ticks = ticks_to_decision(graph, state.at) or 1
        for move, following in steps(graph, team, state):
            to = tuple(heading(*pair, following, n) for n, pair in enumerate(zip(at, move.to, strict=True)))
            ahead = tuple(advance(planning, *pair, ticks) for pair in zip(at, to, strict=True))
            found.append((to, (following, ahead), move.p))
        if len(found) > 1 and not decides(at):
            raise _NotExpressible
        return found

    # What the agents did before the start is not known. Guess that they have inspected, and take the start
    # again where it recurs.
    chain = team_chain(graph, team)
    first = chain.states[0]
    guess = (p if isinstance(p, str) else p._replace(head=entrance.get(p.head, p.head)) for p in first.at)
    queue = [(first, tuple(guess))]
    reached = nx.DiGraph({queue[0]: []})
    for node in queue:
        for _, following, _ in successors(node):
            queue += [following] * (following not in reached)
            reached.add_edge(node, following)
    bottom = next(nx.attracting_components(reached))
    start = next(node for node in queue if node in bottom and node[0] == first)
    planned = _renumbered(start, lambda node: node[1], successors)
    return Team(planned.start._replace(at=coast(planning, start[1], chain.elapsed)), planned.rules)


def _renumbered(
    start: _Node,
    places: Callable[[_Node], tuple[Place, ...]],
    successors: Callable[[_Node], Iterable[_Step[_Node]]],
) -> Team:
    """Return the team that moves through these nodes, with a memory that separates nodes of equal places."""
    states: dict[_Node, State] = {}
    taken: Counter[tuple[Place, ...]] = Counter()
    queue = []

    def memory(node: _Node) -> int:
        while not decides(at := places(node)):
            ((_, node, _),) = successors(node)
        if node not in states:
            states[node] = State(at, taken[at])
            taken[at] += 1
            queue.append(node)
        return states[node].memory

    first, rules = State(places(start), memory(start)), {}
    for node in queue:
        rules[states[node]] = tuple([Move(to, memory(following), p) for to, following, p in successors(node)])
        if len(queue) > MAX_STATES:
            raise TooLargeError(
                f"With a rule for each tick of dwell, a team has more than {MAX_STATES:,}. Raise graph.tick."
            )
    return Team(first, rules)
