"""Builds the graph that is planned on in place of one with dwell. In it, each arrival at a target is a visit.

A vertex with dwell gets an entrance, at which its lanes arrive. From there an agent passes on, or takes an
edge of the dwell's ticks to the vertex itself, where it may stay or leave. So a dwell of any length is one
edge to the optimisers. `strategies/inspections` turns their strategies into ones on the map.
"""

from dataclasses import replace

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge, Place


def with_entrances(graph: Graph) -> Graph:
    """Return the graph with an entrance before each vertex that has dwell.

    The vertices keep their numbers, and the entrances follow. A graph without dwell is returned as it is.
    """
    if not graph.dwell:
        return graph
    mark = " (entrance)"
    while any(vertex + mark in graph.index for vertex in graph.dwell):
        mark += "'"
    entrance = {vertex: vertex + mark for vertex in graph.dwell}
    edges = {}
    for (tail, head), ticks in graph.edges.items():
        for start in (tail, entrance.get(tail, tail)):
            if tail != head:
                edges[start, entrance.get(head, head)] = ticks
            else:
                edges[start, head] = ticks if start == tail else graph.dwell[tail]
    positions = {entrance[vertex]: at for vertex, at in graph.positions.items() if vertex in entrance}
    return replace(
        graph,
        edges=edges,
        positions={**graph.positions, **positions},
        dwell={},
        entrances={added: vertex for vertex, added in entrance.items()},
    )


def place_on_map(graph: Graph, place: Place) -> Place:
    """Return where on the map an agent is that has this place in a graph with entrances."""
    if isinstance(place, str):
        return graph.site(place)
    if graph.entrances.get(place.tail) == place.head:
        return place.head
    return OnEdge(graph.site(place.tail), graph.site(place.head), place.done)
