import math
import random
from itertools import pairwise

import networkx as nx
import pytest

from ftrv_pipeline.graphs.bends import straighten
from ftrv_pipeline.graphs.graph import Position


def test_a_corner_stays_and_points_on_a_straight_line_go():
    at = {"A": (0, 0), "a": (1, 0), "corner": (2, 0), "b": (2, 1.5), "B": (2, 3)}
    times = {
        step: math.dist(at[step[0]], at[step[1]]) for way in (at, reversed(at)) for step in pairwise(way)
    }
    found = straighten(times, {"a", "corner", "b"}, {name: Position(*xy) for name, xy in at.items()}, False)
    assert found.times == {("A", "corner"): 2, ("corner", "A"): 2, ("corner", "B"): 3, ("B", "corner"): 3}
    assert (found.dropped, found.deviation) == ({"a", "b"}, 0)


@pytest.mark.parametrize("seed", range(20))
def test_distances_and_loops_remain(seed):
    rng, graph = random.Random(seed), nx.DiGraph()
    for number, (tail, head) in enumerate([*pairwise("ABCA"), *(rng.choices("ABC", k=2) for _ in range(4))]):
        way = [tail, *(f"{number}.{n}" for n in range(rng.randrange(4))), head]
        for step in pairwise(way):
            for edge in [step, step[::-1]][: rng.choice([1, 2, 2, 2]) if number % 2 else 1]:
                graph.add_edge(*edge, weight=rng.randint(1, 9))
    positions = dict.fromkeys(graph, Position(0, 0))
    found = straighten(nx.get_edge_attributes(graph, "weight"), set(graph) - set("ABC"), positions, False)
    small = nx.DiGraph((*edge, {"weight": time}) for edge, time in found.times.items())
    before, after = nx.floyd_warshall(graph), nx.floyd_warshall(small)
    assert set(small) == set(graph) - found.dropped
    assert all(after[a][b] == before[a][b] for a in small for b in small)
    assert len(nx.cycle_basis(small.to_undirected())) == len(nx.cycle_basis(graph.to_undirected()))
