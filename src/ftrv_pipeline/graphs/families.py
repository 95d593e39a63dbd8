"""Three families of random, connected graphs, in which a size and a seed choose one graph.

Only `Random.random` is drawn from. Python promises its sequence for every version, and so a seed gives the
same graph everywhere.
"""

import math
from collections.abc import Iterable, Mapping
from random import Random

from ftrv_pipeline.graphs.graph import Edge, Graph, Position

_SPARE_EDGES_KEPT = 1 / 3
"""A grid keeps this share of the edges that it could lose. A side of 4 then has 18, as the paper's G has."""
_AREA_PER_VERTEX = 2.0
"""The square grows with the number of points, so that lanes are equally long in graphs of any size."""
_REACH = 1.4
"""Points this near are joined. A vertex then has about three neighbours, one or two ticks away."""


def random_tree(size: int, seed: int) -> Graph:
    """Return a tree on the vertices 0, 1, 2, ..., decoded from a random Prüfer sequence.

    All trees on those vertices are equally likely. Every edge takes one tick.
    """
    import networkx as nx

    draw = Random(seed).random
    tree = nx.from_prufer_sequence([int(draw() * size) for _ in range(size - 2)])
    edges = sorted(map(sorted, tree.edges))
    return _two_way(f"random_tree{size}", {(str(tail), str(head)): 1 for tail, head in edges}, {})


def random_grid(size: int, seed: int) -> Graph:
    """Return a square grid that has lost some edges, like the paper's G and H. Every edge takes one tick.

    It keeps a random spanning tree, so that it stays connected, and a share of the other edges.
    """
    draw = Random(seed).random
    positions = {f"x{x}y{y}": Position(x, y) for y in range(size) for x in range(size)}
    edges = [
        (name, head)
        for name, (x, y, _) in positions.items()
        for head in (f"x{x + 1}y{y}", f"x{x}y{y + 1}")
        if head in positions
    ]
    tree, spare = _spanning_tree(sorted(edges, key=lambda _: draw()))
    spare.sort(key=lambda _: draw())
    kept = {*tree, *spare[: round(_SPARE_EDGES_KEPT * len(spare))]}
    return _two_way(f"random_grid{size}", {edge: 1 for edge in edges if edge in kept}, positions)


def random_geometric(size: int, seed: int) -> Graph:
    """Return a random geometric graph: points in a square, with an edge between those that lie near.

    The edges of the Euclidean minimum spanning tree are added, so that it is connected. An edge takes its
    length, rounded up to whole ticks.
    """
    from scipy.spatial import Delaunay, KDTree

    draw, side = Random(seed).random, math.sqrt(size * _AREA_PER_VERTEX)
    points = [(side * draw(), side * draw()) for _ in range(size)]
    positions = {str(number): Position(*point) for number, point in enumerate(points)}

    def lengths(pairs: Iterable[Iterable[int]]) -> dict[Edge, float]:
        ends = sorted(map(sorted, pairs))
        return {(str(tail), str(head)): math.dist(points[tail], points[head]) for tail, head in ends}

    # The minimum spanning tree is a part of the Delaunay triangulation, which has few edges.
    triangles = Delaunay(points).simplices
    sides = lengths(pair for a, b, c in triangles for pair in ((a, b), (b, c), (a, c)))
    tree, _ = _spanning_tree(sorted(sides, key=sides.__getitem__))
    edges = lengths(KDTree(points).query_pairs(_REACH)) | {edge: sides[edge] for edge in tree}
    ticks = {edge: max(1, math.ceil(length)) for edge, length in edges.items()}
    return _two_way(f"random_geometric{size}", ticks, positions)


def _spanning_tree(edges: Iterable[Edge]) -> tuple[list[Edge], list[Edge]]:
    """Return the edges that Kruskal's algorithm takes when it sees them in this order, and the others."""
    from networkx.utils import UnionFind

    parts = UnionFind()
    tree: list[Edge] = []
    others: list[Edge] = []
    for tail, head in edges:
        (others if parts[tail] == parts[head] else tree).append((tail, head))
        parts.union(tail, head)
    return tree, others


def _two_way(name: str, ticks: Mapping[Edge, int], positions: Mapping[str, Position]) -> Graph:
    """Return the graph that has each edge in both directions, and every vertex as a target."""
    edges = {edge: time for (tail, head), time in ticks.items() for edge in ((tail, head), (head, tail))}
    return Graph(edges, {tail: 1.0 for tail, _ in edges}, positions=positions, name=name)
