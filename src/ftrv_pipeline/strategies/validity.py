"""Checks that a strategy is valid, whether it was read from a file or built in Python.

Its places and moves must lie on the graph, each rule's probabilities must sum to 1, each reachable decision
state needs a rule, and each team must keep returning to its start. A *fault* here is a mistake in a team, and
has nothing to do with faulty agents.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph, vertex_name
from ftrv_pipeline.motion.rule import OnEdge, Place, decides
from ftrv_pipeline.strategies.strategy import SUM_TOLERANCE, Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import describe, team_chain

_Steps = tuple[str | int, ...]


class TeamFault(NamedTuple):
    """Something is wrong with a part of a team."""

    steps: _Steps
    """The keys and indices that lead to the part in a strategy file, such as `("rules", 3, "moves")`."""
    message: str
    """The rest of a sentence that begins with the name of the part."""


def checked(strategy: Strategy, source: str = "The strategy") -> Strategy:
    """Return the strategy in the types that the code expects, or raise an error that starts with `source`.

    Lists become tuples, numbers that name vertices become text, and moves with no chance are left out.
    """
    graph = checks.instance_of(Graph)(f"{source}: graph", strategy.graph)
    given = [strategy.teams] if isinstance(strategy.teams, Team) else strategy.teams
    teams = checks.list_of(_typed_team)(f"{source}: teams", given)
    if not teams:
        raise InputError(f"{source} has no team. Give at least one.")
    for number, team in enumerate(teams):
        if fault := next(team_faults(graph, team), None):
            steps = [f".{step}" if isinstance(step, str) else f"[{step}]" for step in fault.steps]
            if fault.steps[0] == "rules" and len(steps) > 1:
                steps[1] = f"[the state {describe(list(team.rules)[int(fault.steps[1])])}]"
            raise InputError(f"{source}: teams[{number}]{''.join(steps)} {fault.message}")
    clearance = checks.optional(checks.at_least(0, checks.number))(f"{source}: clearance", strategy.clearance)
    return replace(strategy, teams=teams, clearance=clearance)


def team_faults(graph: Graph, team: Team) -> Iterator[TeamFault]:
    """Yield what is wrong with a team. Take only the first, since each check relies on those before it."""
    yield from _state_faults(graph, team.start, team.size, ("start",))
    for number, (state, moves) in enumerate(team.rules.items()):
        rule = ("rules", number)
        yield from _state_faults(graph, state, team.size, rule)
        for at, move in enumerate(moves):
            yield from _move_faults(graph, state, move, (*rule, "moves", at))
        if abs((total := sum(move.p for move in moves)) - 1) > SUM_TOLERANCE:
            yield TeamFault(
                (*rule, "moves"), f"has probabilities that sum to {total:.12g}. Make them sum to 1."
            )
        if not decides(state.at) and any(move.memory != state.memory for move in moves):
            yield TeamFault(
                rule, "changes the memory while all agents are on edges, where it stays. Remove it."
            )
    try:
        if lost := team_chain(graph, team).state_of_no_return():
            yield TeamFault(
                ("start",),
                f"is not in a bottom component: from the state {describe(lost)} the team never returns to it."
                " Start in a state that recurs.",
            )
    except InputError as error:
        yield TeamFault(("rules",), f"is incomplete. {error}")


def _state_faults(graph: Graph, state: State, size: int, steps: _Steps) -> Iterator[TeamFault]:
    if len(state.at) != size or not size:
        wanted = f"one place per agent (the team has {size or 'none'})"
        yield TeamFault((*steps, "at"), f"has {len(state.at)} places. Give {wanted}.")
    for agent, place in enumerate(state.at):
        if isinstance(place, str):
            if place not in graph.index:
                yield TeamFault((*steps, "at", agent), f"is {place!r}. Give a vertex of the graph.")
        elif (ticks := graph.edges.get(place[:2])) is None:
            yield TeamFault((*steps, "at", agent), f"is {list(place)}. Give a place on an edge of the graph.")
        elif not 0 < place.done < ticks:
            wanted = (
                f"the ticks done, from 1 to {ticks - 1}"
                if ticks > 1
                else "a vertex, as that edge takes one tick"
            )
            yield TeamFault((*steps, "at", agent, 2), f"is {place.done}. Give {wanted}.")


def _move_faults(graph: Graph, state: State, move: Move, steps: _Steps) -> Iterator[TeamFault]:
    if not move.p > 0:
        yield TeamFault((*steps, "p"), f"is {move.p:g}. Give a positive probability.")
    if len(move.to) != len(state.at):
        wanted = f"one vertex per agent (the team has {len(state.at)})"
        yield TeamFault((*steps, "to"), f"has {len(move.to)} vertices. Give {wanted}.")
    for agent, (place, head) in enumerate(zip(state.at, move.to, strict=True)):
        if not isinstance(place, str) and head != place.head:
            problem = f"an agent cannot turn on an edge. Give {place.head!r}"
        elif isinstance(place, str) and (place, head) not in graph.edges:
            problem = f"no edge leads there from {place!r}. Correct the move"
        elif head in graph.docks:
            problem = "that is a dock, which a plan never enters. Correct the move, or choose other docks"
        else:
            continue
        yield TeamFault((*steps, "to", agent), f"is {head!r}, but {problem}.")


def _typed_team(key: str, team: Any) -> Team:
    checks.instance_of(Team)(key, team)
    if not isinstance(team.rules, Mapping):
        checks.refuse(f"{key}.rules", team.rules, "a mapping from each State to its moves")
    rules, in_rules = {}, f"{key}.rules"
    for state, moves in team.rules.items():
        listed = [moves] if isinstance(moves, Move) else moves
        if not checks.is_list(listed):
            checks.refuse(f"{key}.rules[{state}]", moves, "a list of moves")
        typed = (_typed_move(in_rules, move) for move in listed)
        rules[_typed_state(in_rules, state)] = tuple(move for move in typed if move.p != 0)
    return Team(_typed_state(f"{key}.start", team.start), rules)


def _typed_state(key: str, state: Any) -> State:
    if not (isinstance(state, tuple) and len(state) == 2):
        checks.refuse(f"A state in {key}", state, "State(at, memory)")
    at = state[0] if checks.is_list(state[0]) and not isinstance(state[0], OnEdge) else [state[0]]
    return State(tuple([_typed_place(key, place) for place in at]), _memory(key, state[1]))


def _typed_place(key: str, place: Any) -> Place:
    if isinstance(place, tuple | list) and len(place) == 3:
        tail, head, done = place
        return OnEdge(vertex_name(key, tail), vertex_name(key, head), checks.whole(f"`done` in {key}", done))
    return vertex_name(key, place)


def _typed_move(key: str, move: Any) -> Move:
    if not (isinstance(move, tuple | list) and len(move) == 3):
        checks.refuse(f"A move in {key}", move, "Move(to, memory, p)")
    to, memory, p = move
    heads = tuple([vertex_name(key, head) for head in (to if checks.is_list(to) else [to])])
    return Move(heads, _memory(key, memory), checks.number(f"A probability in {key}", p))


def _memory(key: str, memory: Any) -> int:
    if not (checks.is_whole(memory) and memory >= 0):
        checks.refuse(f"A memory in {key}", memory, "a whole number from 0")
    return int(memory)
