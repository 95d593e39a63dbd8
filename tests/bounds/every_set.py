"""An argument's inequality for every set of vertices, held against the true rates of a strategy."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np

from ftrv_pipeline.bounds.cuts import Separation
from ftrv_pipeline.bounds.demands import Atoms, Demands
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.motion.entrances import with_entrances
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team, walk_ticks
from tests.support.graphs import two_way
from tests.support.naive import Naive
from tests.support.strategies import random_strategy


def tree_tour(seed, agents):
    """Agents evenly spaced on the tour of a random tree, which leaves the inequalities little room."""
    rng = np.random.default_rng(seed)
    graph = two_way({(str(rng.integers(n)), str(n)): int(rng.integers(1, 4)) for n in range(1, 5)})
    steps = nx.dfs_labeled_edges(nx.Graph(list(graph.edges)), "0")
    walk = [u if way == "forward" else v for u, v, way in steps if u != v and way != "nontree"]
    lap = walk_ticks(graph, walk)
    return Strategy(graph, tuple(walk_team(graph, walk, n * lap // agents) for n in range(agents)))


def examples(agents):
    """Tours, random strategies, and agents that break off inspections at random. Every weight is 1."""
    for seed in range(4):
        for strategy in (
            tree_tour(seed, agents),
            random_strategy(seed, agents=agents, size=5 - agents // 2 - agents // 3),
        ):
            graph = replace(strategy.graph, targets=dict.fromkeys(strategy.graph.targets, 1.0))
            yield replace(strategy, graph=graph)
    for dwell, stay in ((2, 0.8), (6, 0.5)):
        graph = replace(two_way({("A", "B"): 1}), dwell={"A": dwell})
        rules = {State(("A",)): (Move(("A",), 0, stay), Move(("B",), 0, 1 - stay))}
        team = Team(State(("B",)), rules | {State(("B",)): (Move(("A",), 0, 1),)})
        for targets in ("AB", "B"):
            yield Strategy(replace(graph, targets=dict.fromkeys(targets, 1.0)), (team,) * agents)


def true_rates(strategy):
    """How often all agents take each edge, from the long-run frequencies of each team's configurations.

    Under dwell, the ticks of an inspection that is broken off count as stays at the target.
    """
    dwell, planning = strategy.graph.dwell, with_entrances(strategy.graph)
    rates, entrance = dict.fromkeys(planning.edges, 0.0), {v: e for e, v in planning.entrances.items()}
    for team in strategy.teams:
        naive = Naive(Strategy(strategy.graph, (team,)))
        balance = np.vstack([np.ones(naive.size), (np.eye(naive.size) - naive.matrix).T[1:]])
        frequencies = np.linalg.solve(balance, np.eye(naive.size)[0])
        for (state,), past, frequency in zip(naive.configurations, naive.pasts, frequencies, strict=True):
            for move in team.rules.get(state, ()):
                for agent, (tail, head) in enumerate(zip(state[0], move.to, strict=True)):
                    rate, stayed = frequency * move.p, sum(there[agent] == tail for there in past[1:])
                    if tail == head and stayed + 1 == dwell.get(tail):
                        rates[entrance[tail], tail] += rate
                        rates[tail, tail] -= rate * stayed
                    elif tail == head:
                        rates[tail, tail] += rate
                    elif isinstance(tail, str):
                        start = entrance[tail] if stayed < dwell.get(tail, 0) else tail
                        rates[start, entrance.get(head, head)] += rate
    return np.array(list(rates.values()))


class _EverySet(Separation):
    def _minimum_cuts(self, *costs):
        sets = np.array(list(itertools.product([False, True], repeat=self.edges.size)))
        found, which = np.nonzero(sets[:, self.targets].T)
        return found, sets[which]


def least_room(argument, strategy, term, faults=0, kind=Demands):
    """The least ratio of an inequality's left side to its right, at the strategy's own value."""
    ground = ground_objective(Objective(f"max({term} for v in targets)"), strategy.graph, strategy.agents)
    demands = kind(Atoms(ground.summands[0].families), ground, faults)
    reach, share = demands.at(min(strategy_value(strategy, ground), 1e15))
    if not share.all():
        return np.inf
    rates = true_rates(strategy) * demands.working / strategy.agents
    everything = np.arange(len(reach))
    cuts = argument(
        _EverySet(
            EdgeArrays(with_entrances(strategy.graph)), rates, everything, demands.targets, reach, share
        ),
        demands,
    )
    return (cuts.totals(cuts.costs(reach, share) * rates[cuts.edge]) / share[cuts.demand]).min()
