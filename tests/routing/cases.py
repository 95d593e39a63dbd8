"""Small maps, and the best fixed routes on them by trying all."""

import itertools
import math

import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import RESILIENT, Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing.planner import plan_routes


def random_map(seed, size, longest=3, chords=3):
    """A one-way ring with random chords, which may be waits, and random weights on all but one vertex."""
    rng = np.random.default_rng(seed)
    pairs = [(v, (v + 1) % size) for v in range(size)] + rng.integers(size, size=(chords, 2)).tolist()
    edges = {(f"v{tail}", f"v{head}"): int(rng.integers(1, longest + 1)) for tail, head in pairs}
    return Graph(edges, {f"v{v}": float(rng.choice([1, 1, 2, 4])) for v in range(1, size)})


def plans_for(graph, agents, formula=RESILIENT, *, alpha=0.0, seed=0, effort=0.5):
    team = Agents(agents) if isinstance(agents, int) else agents
    problem = Problem(graph, team, Objective(formula, alpha=alpha))
    return plan_routes(problem, np.random.default_rng(seed), effort=effort)


def timelines(graph, ticks):
    """Every closed walk of exactly so many ticks, in every phase: a vertex or None for each tick."""

    def extend(line, start):
        for head in graph.successors[line[-1]]:
            longer = (*line, *[None] * (graph.edges[line[-1], head] - 1))
            if len(longer) < ticks:
                yield from extend((*longer, head), start)
            elif len(longer) == ticks and head == start:
                yield longer

    lines = [line for start in graph.vertices for line in extend((start,), start)]
    return list(dict.fromkeys(line[turn:] + line[:turn] for line in lines for turn in range(ticks)))


def waits(lines, vertex):
    """The wait for a vertex at each tick of the agents' common period."""
    period = len(lines[0])
    visits = [time for line in lines for time, place in enumerate(line) if place == vertex]
    return [min(((visit - now) % period for visit in visits), default=math.inf) for now in range(period)]


def brute_force(graph, agents, longest, cost):
    """The least cost(lines) over all routes that repeat together within `longest` ticks."""
    return min(
        cost(lines)
        for ticks in range(1, longest + 1)
        for lines in itertools.combinations_with_replacement(timelines(graph, ticks), agents)
    )
