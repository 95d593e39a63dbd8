"""Small graphs that tests write out by hand."""

from collections.abc import Mapping

from ftrv_pipeline.graphs.graph import Graph


def both_ways(lanes):
    """Return the edges of two-way lanes, which are given as {"AB": 2} or {("A", "B"): 2}."""
    return {edge: time for (a, b), time in lanes.items() for edge in ((a, b), (b, a))}


def two_way(lanes, targets=None):
    """Return the graph of two-way lanes. The targets are names or weights, and by default all vertices."""
    edges = both_ways(lanes)
    targets = targets or [tail for tail, _ in edges]
    return Graph(edges, targets if isinstance(targets, Mapping) else dict.fromkeys(targets, 1.0))
