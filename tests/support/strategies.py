"""Seeded random graphs and valid strategies: of both kinds, with travel times, and with periods."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import advance
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team, walk_ticks

KINDS = ("coordinated", "autonomous", "routes", "mixed")


def random_graph(rng, size=4, *, longest=3, period=1):
    """A ring with chords, strongly connected. The ticks of every cycle are a multiple of `period`."""
    names = [f"v{number}" for number in range(size)]
    pairs = {(n, (n + 1) % size) for n in range(size)}
    pairs |= {pair for pair in itertools.permutations(range(size), 2) if rng.random() < 1.6 / size}
    level = rng.integers(period, size=size)
    edges = {}
    for tail, head in sorted(pairs):
        ticks = int(rng.integers(1, longest + 1))
        edges[names[tail], names[head]] = ticks + int(level[head] - level[tail] - ticks) % period
    weights = {name: float(rng.choice([1, 1, 2, 0.5])) for name in names}
    return Graph(edges, weights, tick=float(rng.choice([1, 1, 0.5, 3])))


def random_team(rng, graph, size=1, *, memory=2, choices=2):
    """A team with up to `choices` moves a rule, started anywhere in a bottom component."""
    first = State(tuple(graph.vertices[v] for v in rng.integers(len(graph.vertices), size=size)))
    rules, reached, queue = {}, nx.DiGraph(), [first]
    for state in queue:
        heads = [graph.successors[p] if isinstance(p, str) else (p.head,) for p in state.at]
        if any(isinstance(place, str) for place in state.at):
            options = list(itertools.product(itertools.product(*heads), range(memory)))
            picked = rng.permutation(len(options))[:choices]
            shares = rng.uniform(0.15, 1, len(picked))
            moves = rules[state] = tuple(
                Move(*options[n], float(p)) for n, p in zip(picked, shares / shares.sum(), strict=True)
            )
        else:
            moves = (Move(tuple(head for (head,) in heads), state.memory, 1.0),)
        for move in moves:
            at = tuple(advance(graph, place, head) for place, head in zip(state.at, move.to, strict=True))
            following = State(at, move.memory)
            if following not in reached and following != first:
                queue.append(following)
            reached.add_edge(state, following)
    bottom = max(nx.attracting_components(reached), key=len)
    states = [state for state in queue if state in bottom]
    return Team(states[rng.integers(len(states))], {s: rules[s] for s in states if s in rules})


def random_walk(rng, graph, steps=4):
    """A closed walk: some random steps, and then the shortest way home."""
    walk = [graph.vertices[rng.integers(len(graph.vertices))]]
    for _ in range(steps):
        heads = graph.successors[walk[-1]]
        walk.append(heads[rng.integers(len(heads))])
    return walk[:-1] + nx.shortest_path(nx.DiGraph(list(graph.edges)), walk[-1], walk[0])[:-1]


def random_strategy(seed, kind=None, *, agents=2, size=4, longest=None, period=None, dwell=0):
    """A valid strategy whose targets are the vertices that it visits. What is None is chosen by the seed.

    `kind` is one of KINDS: one team, random single agents, fixed routes, or a route beside a random team.
    Each vertex has a dwell of up to `dwell` ticks, which the agents complete only by chance.
    """
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    longest = longest or int(rng.choice([1, 2, 3]))
    graph = random_graph(rng, size, longest=longest, period=period or int(rng.choice([1, 1, 2, 3])))
    if dwell:
        graph = replace(graph, dwell={vertex: int(rng.integers(dwell + 1)) for vertex in graph.vertices})

    def route():
        walk = random_walk(rng, graph, int(rng.integers(2, 2 * size)))
        if dwell:
            walk = [v for v in walk for _ in range(1 + rng.integers(dwell + 2) * (v in graph.dwell))]
        return walk_team(graph, walk, int(rng.integers(walk_ticks(graph, walk))))

    if kind == "coordinated" or (kind == "mixed" and agents == 1):
        teams = [random_team(rng, graph, agents)]
    elif kind == "autonomous":
        teams = [random_team(rng, graph, memory=int(rng.integers(1, 3))) for _ in range(agents)]
    elif kind == "routes":
        teams = [route() for _ in range(agents)]
    else:
        teams = [route(), random_team(rng, graph, agents - 1, memory=1)]
    visited = {place for team in teams for state in team.rules for place in state.at}
    targets = {vertex: weight for vertex, weight in graph.targets.items() if vertex in visited}
    return Strategy(replace(graph, targets=targets), tuple(teams))
