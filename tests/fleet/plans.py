"""Plans with a positive clearance, and a check of where robots are that does not use the dispatcher."""

import random
from bisect import bisect_right
from itertools import combinations, pairwise, product

from ftrv_pipeline.fleet.follower import Follower
from ftrv_pipeline.graphs.graph import Graph, Origin, Position
from ftrv_pipeline.motion.rule import advance
from ftrv_pipeline.strategies.conflicts import find_conflicts
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import merge_teams, walk_team, walk_ticks


def site(lanes, positions=None, **more):
    """Two-way lanes, given as {"AB": ticks}, with a stay everywhere. Every vertex is a target."""
    edges = {edge: ticks for (a, b), ticks in lanes.items() for edge in ((a, b), (b, a))}
    names = list(dict.fromkeys(a for a, _ in edges))
    placed = {name: Position(*at) for name, at in (positions or {}).items()}
    known = {"targets": dict.fromkeys(names, 1.0), "unit": "s", "origin": Origin("graphml", "m")}
    return Graph(edges | {(name, name): 1 for name in names}, positions=placed, **known | more)


def routes(graph, *walks, clearance=None):
    """Each walk is its vertices and its offset."""
    return Strategy(graph, tuple(walk_team(graph, *walk) for walk in walks), clearance)


SQUARE = {"A": (0, 0), "B": (4, 0), "C": (4, 4), "D": (0, 4)}
RING = site({"AB": 4, "BC": 4, "CD": 4, "DA": 4}, SQUARE)
OPPOSITE = routes(RING, ("ABCD", 0), ("ABCD", 8))
FULL_RING = routes(RING, *(("ABCD", offset) for offset in (0, 4, 8, 12)))
CONVOY = routes(RING, ("ABCD", 3), ("ABCD", 1), ("ABCD", 15))
APART = routes(RING, ("AB", 0), ("CD", 1))
SWAP = routes(RING, ("AB", 0), ("BA", 0))
INSPECTING = routes(
    site({"AB": 4, "BC": 4, "CD": 4, "DA": 4}, SQUARE, targets={"A": 1, "C": 1}, dwell={"A": 2, "C": 3}),
    *(("AAABBCCCCD", offset) for offset in (0, 12)),
)
"""A lap of 22 ticks, with a wait of one at B."""
DOCKED = routes(
    site(
        {"AB": 4, "BC": 4, "CD": 4, "DA": 4, "Aa": 3, "Bb": 3, "Dd": 3},
        SQUARE | {"a": (0, -3), "b": (7, 0), "d": (-3, 4)},
        targets={"A": 1, "C": 1},
        dwell={"A": 2, "C": 2},
        docks=tuple("abd"),
        radius=0.25,
    ),
    *(("AAABCCCD", offset) for offset in (0, 10)),
    clearance=1,
)
"""Two agents share a lap of 20 ticks, and three docks lie beside it."""


def _star():
    """Each of two agents that toss their own coins passes the hub H at its own tick modulo 8."""
    graph = site(
        {"Ha": 4, "Hb": 4, "Hc": 4, "Hd": 4},
        {"H": (0, 0), **dict(zip("abcd", [(4, 0), (0, 4), (-4, 0), (0, -4)], strict=True))},
    )

    def team(rooms, start):
        rules = {State((room,)): (Move(("H",), 0, 1.0),) for room in rooms}
        rules[State(("H",))] = tuple(Move((room,), 0, 0.5) for room in rooms)
        return Team(State((start,)), rules)

    return Strategy(graph, (team("ab", "H"), team("cd", "c")))


STAR = _star()


def _turning():
    """Two agents face each other across a ring, and one coin says which way both go."""
    graph, across = site({"AB": 2, "BC": 2, "CD": 2, "DA": 2}, SQUARE), ["AC", "BD", "CA", "DB"]
    rules = {
        State(tuple(at)): tuple(Move(tuple(across[(n + way) % 4]), 0, 0.5) for way in (1, -1))
        for n, at in enumerate(across)
    }
    return Strategy(graph, (Team(State((advance(graph, "A", "B"), advance(graph, "C", "D"))), rules),))


TURNING = _turning()


def _wandering():
    """One coin moves three agents on a ladder, in any way in which none steps where another is or was."""
    graph = site(dict.fromkeys(["AB", "BC", "DE", "EF", "AD", "BE", "CF"], 1), tick=0.3)
    rules, queue = {}, [tuple("ACE")]
    for at in queue:
        if State(at) not in rules:
            steps = product(*(graph.successors[vertex] for vertex in at))
            safe = [
                to for to in steps if len({*at, *to}) == sum(map(len, map(set, zip(at, to, strict=True))))
            ]
            rules[State(at)] = tuple(Move(to, 0, 1 / len(safe)) for to in safe)
            queue += safe
    return Strategy(graph, (Team(State(queue[0]), rules),))


WANDERING = _wandering()


def random_plan(seed):
    """Agents on one random tour of a small grid, with stays and turns, at offsets that keep a clearance."""
    rng = random.Random(seed)
    cells = list(product(range(3), range(3)))
    lanes = {
        (f"{a}", f"{b}"): rng.randint(1, 5)
        for a, b in combinations(cells, 2)
        if sum(abs(p - q) for p, q in zip(a, b, strict=True)) == 1
    }
    graph = site(lanes, tick=rng.choice([1, 0.1, 1 / 3, 7]))
    while True:
        walk = [rng.choice(graph.vertices)]
        while len(walk) < 6 or walk[-1] != walk[0]:
            walk.append(rng.choice(graph.successors[walk[-1]]))
        walk, clearance = walk[:-1], rng.randint(1, 2) * graph.tick
        lap = walk_ticks(graph, walk)
        plan = routes(graph, *((walk, rng.randrange(lap)) for _ in range(2 + seed % 2)), clearance=clearance)
        if len(walk) < 20 and not find_conflicts(plan, clearance):
            return plan if seed % 3 else Strategy(graph, (merge_teams(graph, plan.teams),), clearance)


class Floor:
    """Robots as points on lanes. `move` asserts that one sweeps over no other, and enters no lane in use."""

    def __init__(self, strategy, seed, until):
        self.tick, self.clocks, self.routes = strategy.graph.tick, [0.0] * strategy.agents, []
        for agent in range(strategy.agents):
            follower = Follower(strategy, seed, agent)
            route = [follower.start] * (follower.start.time < 0) + [next(follower), next(follower)]
            while route[-2].time <= until:
                route.append(next(follower))
            self.routes.append(([stop.time for stop in route], [stop.name for stop in route]))

    def swept(self, agent, begin, end):
        """The vertices, and the stretches (tail, head, from, to) of lanes, between two times."""
        times, names = self.routes[agent]
        first, last, hair = bisect_right(times, begin) - 1, bisect_right(times, end), 1e-9 * self.tick
        vertices, stretches = set(), []
        for (left, tail), (arrived, head) in pairwise(
            zip(times[first : last + 1], names[first : last + 1], strict=True)
        ):
            if tail == head or begin <= left + hair:
                vertices.add(tail)
            if end >= arrived - hair:
                vertices.add(head)
            if tail != head and end > left + hair and begin < arrived - hair:
                stretches.append((tail, head, begin - left - hair, end - left + hair))
        return vertices, stretches

    def move(self, agent, time):
        vertices, stretches = self.swept(agent, self.clocks[agent], time)
        for other, clock in enumerate(self.clocks):
            if other != agent:
                there, on_lane = self.swept(other, clock, clock)
                assert not vertices & there, f"{agent} hits {other} at a vertex"
                for (tail, head, low, high), (a, b, at, _) in product(stretches, on_lane):
                    assert (tail, head) != (b, a), f"{agent} meets {other} head-on"
                    assert (tail, head) != (a, b) or not low <= at <= high, f"{agent} overtakes {other}"
        self.clocks[agent] = time
