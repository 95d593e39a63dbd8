"""Small plans with docks, written by hand."""

import math
from itertools import pairwise

from ftrv_pipeline import Graph, Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team


def both_ways(lanes):
    return {edge: ticks for a, b, ticks in lanes for edge in ((a, b), (b, a))}


def routes(graph, *walks, clearance=1):
    """Each walk is its vertices, in one text, with its offset."""
    teams = tuple(walk_team(graph, walk.split(), offset) for walk, offset in walks)
    return Strategy(graph, teams, clearance)


def ring(*, docks=4, spur=2, one_way=False, clearance=1, **settings):
    """Two agents, half a lap apart, circle six targets in 24 ticks and their dwell. Each dock has a spur."""
    lanes = [(a, b, 4) for a, b in pairwise("ABCDEFA")]
    spurs = [("ABCDEF"[number], f"d{number}", spur) for number in range(docks)]
    edges = ({(a, b): 4 for a, b, _ in lanes} if one_way else both_ways(lanes)) | both_ways(spurs)
    graph = Graph(edges, list("ABCDEF"), docks=[dock for _, dock, _ in spurs], **{"unit": "s", **settings})
    walk = [vertex for vertex in "ABCDEF" for _ in range(1 + graph.dwell.get(vertex, 0))]
    half = (18 + len(walk)) // 2
    return routes(graph, (" ".join(walk), 0), (" ".join(walk), half), clearance=clearance)


def hexagon(radius):
    """The ring in metres. Its spurs leave at a sharp angle, so that bodies there can touch on two lanes."""

    def at(turn, distance):
        return distance * math.cos(turn * math.pi / 3), distance * math.sin(turn * math.pi / 3)

    positions = {vertex: at(turn, 4) for turn, vertex in enumerate("ABCDEF")}
    positions |= {f"d{turn}": at(turn + 0.45, 5.2) for turn in range(4)}
    return ring(positions=positions, radius=radius, clearance=0)


def corridor(agents):
    """A dead end with all its docks at its mouth. Each agent walks to and fro on three targets of its own."""
    stops = [f"p{number}" for number in range(3 * agents)]
    docks = [f"d{number}" for number in range(agents + 1)]
    lanes = [(a, b, 3) for a, b in pairwise(stops)] + [("p0", dock, 2) for dock in docks]
    graph = Graph(both_ways(lanes), stops, docks=docks, unit="s")
    territories = (stops[3 * agent : 3 * agent + 3] for agent in range(agents))
    return routes(graph, *((f"{a} {b} {c} {b}", 0) for a, b, c in territories))


def star():
    """One agent tosses a coin at the hub for one of three rooms."""
    rooms = ["x", "y", "z"]
    lanes = [("hub", place, 3) for place in (*rooms, "d0", "d1")]
    graph = Graph(both_ways(lanes), rooms, docks=["d0", "d1"])
    rules = {State((room,)): (Move(("hub",), 0, 1.0),) for room in rooms}
    rules[State(("hub",))] = tuple(
        Move((room,), 0, p) for room, p in zip(rooms, (0.5, 0.25, 0.25), strict=True)
    )
    return Strategy(graph, (Team(State(("hub",)), rules),))


def sentry(clearance):
    """One agent stands for ever at the only target, which has a dock on either side."""
    edges = both_ways([("post", "d0", 5), ("post", "d1", 5)]) | {("post", "post"): 1}
    return routes(Graph(edges, ["post"], docks=["d0", "d1"]), ("post", 0), clearance=clearance)
