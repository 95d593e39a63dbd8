"""The errors for a problem with no plan within its clearance: either that is proved, or none was found."""

from collections import defaultdict

import numpy as np

from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import margin_ticks
from ftrv_pipeline.objectives.ground import Measure
from ftrv_pipeline.problem import Problem


def refuse_impossible(problem: Problem) -> None:
    """Raise a NoPlanError if it is proved that no strategy keeps the clearance and has a finite value."""
    graph, count, clearance = problem.graph, problem.agents.count, problem.agents.clearance
    if clearance is None or count == 1:
        return
    path = _as_path(graph)
    room = len(path) or _room(graph, margin_ticks(graph, clearance))
    if count > room:
        raise NoPlanError(
            f"No plan is possible with agent.clearance={clearance:g}: the map has room for at most {room}"
            f" agents that keep clear of each other, and agent.count is {count}. Lower agent.count."
        )
    needed = _visitors_needed(problem)
    # Agents on a path keep their order, so those on either side of a visitor must fit there.
    short = [
        vertex
        for at, vertex in enumerate(path)
        if count >= needed[vertex] > 1 + min(at, len(path) - 1 - at, len(path) - count)
    ]
    if short:
        raise NoPlanError(
            f"No plan is possible with agent.clearance={clearance:g}: the map is a path, on which agents"
            f" cannot pass each other. So too few of them can reach {listing(short, 4)} to cover for a fault."
            " Give the map a side room or a loop, use an objective without faults (objective.alpha=0), or set"
            " agent.clearance=null."
        )


def none_found(problem: Problem, remedy: str = "Raise optimiser.effort") -> NoPlanError:
    """Return the error for a search that has ended with nothing, where `refuse_impossible` had no proof."""
    agents, remedies = problem.agents, [remedy, "lower agent.count"]
    if agents.clearance:
        remedies.append("lower agent.clearance")
    if agents.memory is not None:
        remedies.append("set agent.memory=auto, since waiting takes memory")
    if max(_visitors_needed(problem).values(), default=0) > 1:
        remedies.append("give the map a side room or a loop, since agents must pass to cover for a fault")
    return NoPlanError(
        f"No plan that keeps agent.clearance={agents.clearance:g} was found, though there may be one."
        f" {'; or '.join(remedies)}."
    )


def _visitors_needed(problem: Problem) -> dict[str, int]:
    """Return how many agents must keep visiting each vertex, if no wait is to be endless."""
    ground, needed = problem.ground, defaultdict[str, int](int)
    for summand in ground.summands:
        if summand.operator == "avg" and min(ground.failure_odds) == 0:
            continue  # An agent that never fails needs no cover.
        for family in summand.families:
            for slot, vertices in zip(family.slots, family.vertices.T, strict=True):
                for vertex in np.unique(vertices) if slot.measure != Measure.MISS else ():
                    name = problem.graph.vertices[vertex]
                    needed[name] = max(needed[name], slot.faults + 1)
    return needed


def _room(graph: Graph, margin: int) -> int:
    """Return the most agents that fit: one at each vertex, and on each lane as many as can follow in line."""
    lanes: dict[frozenset[str], int] = defaultdict(int)
    for (tail, head), ticks in graph.edges.items():
        if len(ends := frozenset((graph.site(tail), graph.site(head)))) == 2:
            lanes[ends] = max(lanes[ends], (ticks - 1 + margin) // (margin + 1))
    return len(set(map(graph.site, graph.vertices))) + sum(lanes.values())


def _as_path(graph: Graph) -> list[str]:
    """Return the map's vertices from one end to the other if it is a path, and otherwise an empty list."""
    beside: dict[str, set[str]] = {graph.site(vertex): set() for vertex in graph.vertices}
    for tail, head in ((graph.site(tail), graph.site(head)) for tail, head in graph.edges):
        if tail != head:
            beside[tail].add(head)
            beside[head].add(tail)
    path = [vertex for vertex, others in beside.items() if len(others) < 2][:1]
    while path and len(onwards := beside[path[-1]].difference(path[-2:])) == 1 and len(beside[path[-1]]) < 3:
        path += onwards
    return path if len(path) == len(beside) else []
