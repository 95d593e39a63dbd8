"""Whether a strategy from outside the search is one that a problem allows."""

import math
from collections.abc import Iterator

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.conflict_words import breach
from ftrv_pipeline.strategies.inspections import charged_memory
from ftrv_pipeline.strategies.strategy import SUM_TOLERANCE, Strategy, Team
from ftrv_pipeline.strategies.team_chain import describe, team_chain
from ftrv_pipeline.strategies.walks import merge_teams


def suited(problem: Problem, strategy: object, source: str) -> Strategy:
    """Return the strategy on the problem's graph. The error names `source` and the first thing that does not
    fit.

    Its own graph may have other weights, and other edges among those that it never takes.
    """
    if not isinstance(strategy, Strategy):
        raise InputError(f"{source} is a {type(strategy).__name__}. Give a Strategy.")
    if misfit := next(_misfits(problem, strategy), None):
        raise InputError(f"{source} does not fit the problem: {misfit}")
    return Strategy(problem.graph, tuple(strategy.teams))


def _misfits(problem: Problem, strategy: Strategy) -> Iterator[str]:
    """Each check may rely on those before it."""
    if strategy.agents != problem.agents.count:
        yield (
            f"it is for {strategy.agents} agent{'s' * (strategy.agents != 1)}, and agent.count is"
            f" {problem.agents.count}. Set agent.count={strategy.agents}, or give another strategy."
        )
    if strategy.graph is not problem.graph:
        yield from _of_map(problem.graph, strategy)
    for number, team in enumerate(strategy.teams):
        yield from (f"in team {number}, {misfit}" for misfit in _of_rules(problem.graph, team))
    yield from _of_teams(problem.agents, Strategy(problem.graph, strategy.teams))
    if conflict := breach(Strategy(problem.graph, strategy.teams), problem.agents.clearance):
        yield f"{conflict}, which agent.clearance forbids. Keep them apart, or set agent.clearance=null."


def _of_map(graph: Graph, strategy: Strategy) -> Iterator[str]:
    theirs, remedy = strategy.graph, "Use the map and the graph settings that it was made for."
    for target in graph.targets:
        if target not in theirs.index:
            yield f"its map has no vertex {target!r}, which is a target here. {remedy}"
    if not math.isclose(theirs.tick, graph.tick):
        yield f"its tick is {theirs.tick:g}, and here it is {graph.tick:g}. Set graph.tick={theirs.tick!r}."
    for team in strategy.teams:
        for state, moves in team.rules.items():
            for place, head in (pair for move in moves for pair in zip(state.at, move.to, strict=False)):
                edge = place if isinstance(place, str) else place.tail, head
                lane, ticks = f"from {edge[0]!r} to {head!r}", theirs.edges.get(edge)
                if edge not in graph.edges and edge[0] == head:
                    yield f"it stays at {head!r}, which this map does not allow. Set graph.wait=true."
                elif edge not in graph.edges:
                    yield f"it goes {lane}, and no edge of this map does. {remedy}"
                elif ticks not in (None, graph.edges[edge]):
                    yield f"it takes {ticks} ticks {lane}, and this map {graph.edges[edge]}. {remedy}"


def _of_rules(graph: Graph, team: Team) -> Iterator[str]:
    for state, moves in team.rules.items():
        chances = [move.p for move in moves]
        if not (all(p > 0 for p in chances) and abs(sum(chances) - 1) <= SUM_TOLERANCE):
            yield f"the state {describe(state)} has the chances {chances}. Make them positive, with sum 1."
    try:
        if lost := team_chain(graph, team).state_of_no_return():
            yield f"the start is never reached again from {describe(lost)}. Start in a state that recurs."
    except InputError as error:
        yield f"{str(error)[0].lower()}{str(error)[1:]}"


def _of_teams(agents: Agents, strategy: Strategy) -> Iterator[str]:
    largest = max(team.size for team in strategy.teams)
    if largest > 1 and not agents.coordinated:
        yield f"{largest} of its agents share coins, as autonomous ones cannot. Set agent=coordinated."
    if agents.caps is not None:
        sizes = [charged_memory(strategy.graph, team) for team in strategy.teams]
        for size, cap in zip(
            [_as_one_team(strategy, sizes)] if agents.coordinated else sizes, agents.caps, strict=True
        ):
            if size > cap:
                yield f"it needs {size} memory states, and agent.memory allows {cap}. Raise that."


def _as_one_team(strategy: Strategy, sizes: list[int]) -> int:
    """Return the memory in which one team can do what the strategy's teams do."""
    fixed = len(strategy.teams) > 1 and all(team.deterministic for team in strategy.teams)
    merged = merge_teams(strategy.graph, strategy.teams) if fixed else None
    return charged_memory(strategy.graph, merged) if merged else math.prod(sizes)
