"""From groups on closed walks to a strategy within the memory cap, with its exact value."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import pairwise

from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import ticks_to
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.route_set import Group, RouteSet, describe
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.strategies.walks import merge_teams, walk_team


def assemble(problem: Problem, groups: Sequence[Group]) -> RouteSet:
    """The route set in which the agents follow these groups' walks. Its value may be infinite."""
    graph, caps = problem.graph, problem.agents.caps
    groups = _with_targets(problem, groups)
    if caps is not None and len(set(caps)) > 1:
        groups = _by_memory(groups, caps)
    teams, fits = route_teams(graph, groups), True
    if caps is not None and len(caps) == len(teams):
        fits = all(team.memory <= cap for team, cap in zip(teams, caps, strict=True))
    elif caps is not None:
        merged = merge_teams(graph, teams)
        if merged is not None and merged.memory <= caps[0]:
            teams = (merged,)
        else:
            fits = False
    strategy = Strategy(graph, teams)
    return RouteSet(tuple(groups), describe(groups), strategy, strategy_value(strategy, problem.ground), fits)


def route_teams(graph: Graph, groups: Sequence[Group]) -> tuple[Team, ...]:
    """One team for each agent of the groups, in the agents' order."""
    teams = {
        agent: walk_team(graph, group.walk, offset)
        for group in groups
        for agent, offset in zip(group.agents, group.offsets, strict=True)
    }
    return tuple(teams[agent] for agent in sorted(teams))


def _by_memory(groups: Sequence[Group], caps: Sequence[int]) -> list[Group]:
    """Give the walks that pass a vertex most often to the agents with the most memory."""
    agents = iter(sorted(range(len(caps)), key=lambda agent: -caps[agent]))
    neediest = sorted(groups, key=lambda group: -max(Counter(group.walk).values()))
    return [replace(group, agents=tuple(sorted(next(agents) for _ in group.agents))) for group in neediest]


def _with_targets(problem: Problem, groups: Sequence[Group]) -> list[Group]:
    """Give each vertex of the objective to the group with the shortest worst gap there."""
    graph = problem.graph
    named = [graph.vertices[index] for index in named_vertices(problem.ground).tolist()]
    owners = {vertex: (0, number) for number, group in enumerate(groups) for vertex in group.walk}
    shared = {
        vertex for number, group in enumerate(groups) for vertex in group.walk if owners[vertex][1] != number
    }
    gaps = [_worst_gaps(graph, group, shared) for group in groups] if shared else []
    for vertex in shared:
        owners[vertex] = min((own[vertex], number) for number, own in enumerate(gaps) if vertex in own)
    targets = defaultdict(list)
    for vertex in named:
        if vertex in owners:
            targets[owners[vertex][1]].append(vertex)
    return [replace(group, targets=tuple(targets[number])) for number, group in enumerate(groups)]


def _worst_gaps(graph: Graph, group: Group, vertices: Container[str]) -> dict[str, int]:
    """The longest time between two visits by the group, for those of the vertices that it passes."""
    passes, length = defaultdict(list), 0
    for tail, head in zip(group.walk, (*group.walk[1:], group.walk[0]), strict=True):
        if tail in vertices:
            passes[tail].append(length)
        length += ticks_to(graph, tail, head)
    gaps = {}
    for vertex, times in passes.items():
        visits = sorted((time - offset) % length for time in times for offset in group.offsets)
        gaps[vertex] = max(b - a for a, b in pairwise([*visits, visits[0] + length]))
    return gaps
