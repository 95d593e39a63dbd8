"""The step from routes to a strategy, with its exact value.

Each agent becomes a team of its own. Under a memory cap for coordinated agents, those are merged into one.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import pairwise

from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import ticks_to
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.routing.route_set import Route, RouteSet, describe
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.strategies.walks import merge_teams, walk_team


def assemble(problem: Problem, routes: Sequence[Route]) -> RouteSet:
    """Return the route set in which the agents follow these routes. Its value may be infinite."""
    graph, caps = problem.graph, problem.agents.caps
    routes = _with_targets(problem, routes)
    if caps is not None and len(set(caps)) > 1:
        routes = _by_memory(routes, caps)
    teams, fits = route_teams(graph, routes), True
    if caps is not None and len(caps) == len(teams):
        fits = all(team.memory <= cap for team, cap in zip(teams, caps, strict=True))
    elif caps is not None:
        merged = merge_teams(graph, teams)
        if merged is not None and merged.memory <= caps[0]:
            teams = (merged,)
        else:
            fits = False
    strategy = Strategy(graph, teams)
    return RouteSet(tuple(routes), describe(routes), strategy, strategy_value(strategy, problem.ground), fits)


def route_teams(graph: Graph, routes: Sequence[Route]) -> tuple[Team, ...]:
    """Return one team for each agent of the routes, in the order of the agents."""
    teams = {
        agent: walk_team(graph, route.walk, offset)
        for route in routes
        for agent, offset in zip(route.agents, route.offsets, strict=True)
    }
    return tuple(teams[agent] for agent in sorted(teams))


def _by_memory(routes: Sequence[Route], caps: Sequence[int]) -> list[Route]:
    """Give the walks that pass a vertex most often to the agents with the most memory."""
    agents = iter(sorted(range(len(caps)), key=lambda agent: -caps[agent]))
    neediest = sorted(routes, key=lambda route: -max(Counter(route.walk).values()))
    return [replace(route, agents=tuple(sorted(next(agents) for _ in route.agents))) for route in neediest]


def _with_targets(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """Give each vertex of the objective to the route with the shortest worst gap there."""
    graph = problem.graph
    named = [graph.vertices[index] for index in named_vertices(problem.ground).tolist()]
    owners = {vertex: (0, number) for number, route in enumerate(routes) for vertex in route.walk}
    shared = {
        vertex for number, route in enumerate(routes) for vertex in route.walk if owners[vertex][1] != number
    }
    gaps = [_worst_gaps(graph, route, shared) for route in routes] if shared else []
    for vertex in shared:
        owners[vertex] = min((own[vertex], number) for number, own in enumerate(gaps) if vertex in own)
    targets = defaultdict(list)
    for vertex in named:
        if vertex in owners:
            targets[owners[vertex][1]].append(vertex)
    return [replace(route, targets=tuple(targets[number])) for number, route in enumerate(routes)]


def _worst_gaps(graph: Graph, route: Route, vertices: Container[str]) -> dict[str, int]:
    """Return the longest time between two visits by the route, for each of `vertices` that it passes."""
    passes, length = defaultdict(list), 0
    for tail, head in zip(route.walk, (*route.walk[1:], route.walk[0]), strict=True):
        if tail in vertices:
            passes[tail].append(length)
        length += ticks_to(graph, tail, head)
    gaps = {}
    for vertex, times in passes.items():
        visits = sorted((time - offset) % length for time in times for offset in route.offsets)
        gaps[vertex] = max(b - a for a, b in pairwise([*visits, visits[0] + length]))
    return gaps
