"""Whether a strategy from outside the search is one that a problem allows."""

import math
from collections.abc import Iterator

from ftrv_pipeline.base.checks import instance_of
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.strategies.conflict_words import breach
from ftrv_pipeline.strategies.conflicts import Traffic
from ftrv_pipeline.strategies.inspections import charged_memory
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.validity import checked
from ftrv_pipeline.strategies.walks import merge_teams, with_detours


def suited(problem: Problem, strategy: object, source: str) -> Strategy:
    """Return the strategy on the problem's graph, or raise an error that starts with `source`.

    Its own graph may have other weights, and other edges among those that it never takes.
    """
    own = checked(instance_of(Strategy)(source, getattr(strategy, "strategy", strategy)), source)
    if misfit := next(_misfits(problem, own), None):
        raise InputError(f"{source} does not fit the problem: {misfit}")
    return Strategy(problem.graph, own.teams)


def suited_start(problem: Problem, strategy: Strategy, source: str) -> Strategy | None:
    """Do as `suited` does, but lead a plan round the lanes that have been closed since it was made.

    The result is None if that cannot be done, or if the agents could then collide.
    """
    graph, theirs = problem.graph, checked(strategy, source).graph
    lanes = {edge: ticks for edge, ticks in graph.edges.items() if edge[0] != edge[1]}
    same_map = lanes.items() <= theirs.edges.items() and math.isclose(theirs.tick, graph.tick)
    closed = (
        {edge for edge in Traffic(strategy).edges if edge[0] != edge[1]} - lanes.keys() if same_map else ()
    )
    if not closed or strategy.agents != problem.agents.count:
        return suited(problem, strategy, source)
    detoured = with_detours(strategy, graph)
    if detoured is None or breach(detoured, problem.agents.clearance):
        return None
    return suited(problem, detoured, source)


def _misfits(problem: Problem, strategy: Strategy) -> Iterator[str]:
    """Yield what does not fit. Take only the first, since each check relies on those before it."""
    if strategy.agents != problem.agents.count:
        yield (
            f"it is for {strategy.agents} agent{'s' * (strategy.agents != 1)}, and agent.count is"
            f" {problem.agents.count}. Set agent.count={strategy.agents}, or give another strategy."
        )
    if strategy.graph is not problem.graph:
        yield from _of_map(problem.graph, strategy)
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
                    yield f"it goes {lane}, and no edge of the patrolled map does. {remedy}"
                elif ticks not in (None, graph.edges[edge]):
                    yield f"it takes {ticks} ticks {lane}, and this map {graph.edges[edge]}. {remedy}"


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
