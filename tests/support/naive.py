"""The definitions, followed to the letter: one dense chain of all agents, tick by tick.

It shares no code with the product. A term is a Python function of the three atoms:

    naive = Naive(strategy)
    naive.max(lambda ET, VT, MISS: ET("A", 0) + 2 * MISS("B", 1, 4.0))

Atoms are arrays over the configurations, in the map's unit. Under dwell, a configuration also holds where
the agents were in the last few ticks.
"""

import itertools
import math

import networkx as nx
import numpy as np


def _team_moves(graph, team, state):
    places, memory = state
    if all(not isinstance(place, str) for place in places):
        moves = [([place[1] for place in places], memory, 1.0)]
    else:
        moves = team.rules[state]
    for heads, remembered, p in moves:
        following = []
        for place, head in zip(places, heads, strict=True):
            tail, done = (place, 1) if isinstance(place, str) else (place[0], place[2] + 1)
            following.append(head if done == graph.edges[tail, head] else (tail, head, done))
        yield (tuple(following), remembered), p


def _places(states):
    return tuple(place for places, _ in states for place in places)


class Naive:
    def __init__(self, strategy, odds=None):
        self.tick, self.agents = strategy.graph.tick, strategy.agents
        self.odds = odds or [1.0] * self.agents
        self._dwell, starts = strategy.graph.dwell, tuple(team.start for team in strategy.teams)
        first = starts, (_places(starts),) * (1 + max(self._dwell.values(), default=0))
        queue, chain = [first], nx.DiGraph()
        chain.add_node(first)
        for configuration, past in queue:
            options = [
                list(_team_moves(strategy.graph, team, state))
                for team, state in zip(strategy.teams, configuration, strict=True)
            ]
            for choice in itertools.product(*options):
                states = tuple(state for state, _ in choice)
                step = (configuration, past), (states, self._forget((_places(states), *past[:-1])))
                if step[1] not in chain:
                    queue.append(step[1])
                p = math.prod(p for _, p in choice)
                chain.add_edge(*step, weight=p + chain.get_edge_data(*step, {"weight": 0})["weight"])
        (recurring,) = nx.attracting_components(chain)
        nodes = [node for node in queue if node in recurring]
        self.configurations, self.pasts = zip(*nodes, strict=True)
        self.size, self.matrix = len(nodes), nx.to_numpy_array(chain, nodes)
        self._moments = {}

    def _forget(self, past):
        """Keep only where each agent has been without a break."""
        return tuple(
            tuple(
                now if all(p[agent] == now for p in past[: ago + 1]) else None
                for agent, now in enumerate(past[0])
            )
            for ago in range(len(past))
        )

    def waiting(self, vertex, faulty):
        """The configurations in which no working agent has been at the vertex for its dwell."""
        working = [agent for agent in range(self.agents) if agent not in faulty]
        ago = self._dwell.get(vertex, 0)
        return np.array([all(past[ago][agent] != vertex for agent in working) for past in self.pasts])

    def moments(self, vertex, faulty):
        if (vertex, faulty) not in self._moments:
            waiting = self.waiting(vertex, faulty)
            mean = variance = np.full(self.size, math.inf)
            if not waiting.all():
                inverse = np.linalg.inv(np.eye(self.size) - self.matrix * waiting[:, None])
                mean = inverse @ waiting * waiting
                surprise = (self.matrix * (1 + mean[None, :] - mean[:, None]) ** 2).sum(axis=1)
                variance = np.maximum(inverse @ (surprise * waiting) * waiting, 0)
            self._moments[vertex, faulty] = mean * self.tick, variance * self.tick**2
        return self._moments[vertex, faulty]

    def miss(self, vertex, faulty, deadline):
        waiting = self.waiting(vertex, faulty)
        survival = waiting.astype(float)
        for _ in range(math.floor(deadline / self.tick + 1e-9)):
            survival = waiting * (self.matrix @ survival)
        return survival

    def values(self, term, faulty):
        """The term in each configuration. `faulty` maps each f to its tuple of faulty agents."""
        with np.errstate(all="ignore"):
            return np.zeros(self.size) + term(
                lambda vertex, f: self.moments(vertex, faulty[f])[0],
                lambda vertex, f: self.moments(vertex, faulty[f])[1],
                lambda vertex, f, deadline: self.miss(vertex, faulty[f], deadline),
            )

    def cases(self, term):
        """For each choice of faulty agents, its weight and the term's values."""
        levels = set()

        def note(vertex, f, deadline=None):
            levels.add(f)
            return np.ones(1)

        with np.errstate(all="ignore"):
            term(note, note, note)
        for sets in itertools.product(*(itertools.combinations(range(self.agents), f) for f in levels)):
            weight = math.prod(self.odds[agent] for faulty in sets for agent in faulty)
            yield weight, self.values(term, dict(zip(levels, sets, strict=True)))

    def max(self, *terms):
        return float(np.max([values for term in terms for _, values in self.cases(term)]))

    def avg(self, *terms):
        balance = (np.eye(self.size) - self.matrix).T
        balance[0] = 1
        frequency = np.linalg.solve(balance, np.eye(self.size)[0])
        means = []
        for term in terms:
            weights, values = zip(*self.cases(term), strict=True)
            with np.errstate(all="ignore"):
                means.append(np.average(np.array(values) @ frequency, weights=weights))
        return float(np.mean(means))
