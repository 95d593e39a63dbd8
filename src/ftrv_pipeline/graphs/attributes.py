"""Maps from nodes and links with free attributes, as networkx, GraphML and node-link JSON have them.

A link's length is its `length`, `distance`, `time`, `cost` or `weight`; without any, the distance between
its ends. A node lies at `x`, `y` (or `pos`, or `lon`, `lat`) on its `level`. Nodes whose `target` is true
are the targets, and `weight` says how much a node matters.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.length_keys import LengthKey, find_measures, note_measure
from ftrv_pipeline.graphs.limits import check_size
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Lane, Notes, RawMap

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[str, Any]
Where = Callable[[], str]


class MapNode(NamedTuple):
    """A vertex. `where` gives the opening of a message about it."""

    name: str
    attributes: Attributes
    where: Where


class Link(NamedTuple):
    """A connection between two nodes."""

    tail: str
    head: str
    directed: bool
    attributes: Attributes
    where: Where


def map_from_networkx(graph: "nx.Graph", options: MapOptions, notes: Notes) -> RawMap:
    """Any graph, directed or not, with parallel edges or not. Node names become text."""
    check_size("The networkx graph", vertices=len(graph), edges=graph.number_of_edges())
    if not graph.number_of_edges():
        raise InputError("The networkx graph has no edges. Add some.")

    def where() -> str:
        return "The networkx graph"

    nodes = [MapNode(node_name(node), data, where) for node, data in graph.nodes(data=True)]
    links = [
        Link(node_name(tail), node_name(head), graph.is_directed(), data, where)
        for tail, head, data in graph.edges(data=True)
    ]
    return build_map(nodes, links, graph.graph, options, notes)


def node_name(node: object) -> str:
    """A node's name as text. The tuple (2, 3), as in networkx's grids, is `2_3`."""
    return "_".join(map(str, node)) if isinstance(node, tuple | list) else str(node)


def build_map(
    nodes: Sequence[MapNode], links: Sequence[Link], about: Attributes, options: MapOptions, notes: Notes
) -> RawMap:
    """`about` holds the graph's own attributes: `crs` as OSMnx writes it, and `length_unit`."""
    by_name: dict[str, MapNode] = {}
    for node in nodes:
        if by_name.setdefault(node.name, node) is not node:
            raise InputError(f"{node.where()}: two nodes are named {node.name!r}. Give each its own name.")
    for link in links:
        for end in (link.tail, link.head):
            if end not in by_name:
                raise InputError(f"{link.where()}: an edge ends at {end!r}, which is no node. Add the node.")
    positions = {node.name: position for node in nodes if (position := _position(node))}
    if 0 < len(positions) < len(nodes):
        unplaced = [name for name in by_name if name not in positions]
        notes.assumed.append(f"Coordinates are left out, as {listing(unplaced)} have none.")
        positions = {}
    crs = str(about.get("crs", "")).lower().replace(" ", "")
    in_degrees = any(sign in crs for sign in ("epsg:4326", "longlat", "crs84"))
    geographic = bool(positions) and (in_degrees or not {"x", "pos"} & nodes[0].attributes.keys())
    measure = _choose_measure(links, options, notes, placed=bool(positions))
    lanes = []
    factors, unit = measure.scales([""] * len(links), lambda _, why: InputError(why)) if measure else ([], "")
    for at, link in enumerate(links):
        if measure:
            length = _length(link, measure) * factors[at]
        else:
            length = distance(positions[link.tail], positions[link.head], geographic) if positions else 1.0
        lane = Lane(link.tail, link.head, length)
        lanes += [lane] if link.directed else [lane, lane.reverse()]
    in_metres = (crs or about.get("length_unit") == "m") and (not measure or measure.title == "length")
    unit = "s" if in_metres or (geographic and not measure) else unit
    targets = _targets(nodes)
    if nodes and not targets and options.targets is None:
        raise InputError("No node is a target: each weighs 0 or is marked as none. Set graph.targets.")
    return RawMap(list(by_name), lanes, positions, targets, unit, str(about.get("name", "")), geographic)


def _choose_measure(
    links: Sequence[Link], options: MapOptions, notes: Notes, *, placed: bool
) -> LengthKey | None:
    keys = dict.fromkeys(key for link in links for key in link.attributes if isinstance(key, str))
    found = find_measures(keys, options.length_key)
    if options.length_key is not None and not found:
        raise InputError(
            f"graph.length_key is {options.length_key!r}. Edges have {listing(keys) or 'no attributes'}."
        )
    if placed and not found:
        notes.assumed.append("No lengths are given, so lanes are straight lines between the coordinates.")
    else:
        note_measure(found, notes)
    return found[0] if found else None


def _number(value: Any) -> float:
    """NaN for what is not a finite number."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _length(link: Link, measure: LengthKey) -> float:
    value = link.attributes.get(measure.title)
    if not (length := _number(value)) >= 0:
        found = f"no {measure.title}" if value is None else f"the {measure.title} {str(value)[:40]!r}"
        raise InputError(
            f"{link.where()}: the edge from {link.tail!r} to {link.head!r} has {found}. Give a number from 0."
        )
    return length


def _position(node: MapNode) -> Position | None:
    attributes = node.attributes
    for keys in (("x", "y"), ("pos",), ("lon", "lat"), ("longitude", "latitude")):
        if all(key in attributes for key in keys):
            given = [attributes[key] for key in keys] if len(keys) == 2 else attributes["pos"]
            if isinstance(given, str):
                given = given.strip("()[]!").replace(",", " ").split()
            try:
                x, y, *_ = map(_number, given)
            except (TypeError, ValueError):
                x = y = math.nan
            if math.isnan(x) or math.isnan(y):
                raise InputError(
                    f"{node.where()}: {node.name!r} lies at {str(given)[:60]}. Give two numbers."
                )
            return Position(x, y, str(attributes.get("level", attributes.get("floor", ""))))
    return None


def _targets(nodes: Sequence[MapNode]) -> dict[str, float]:
    """The nodes marked as targets; if none is, all but those that are marked as none or weigh 0."""
    marks = {node.name: str(node.attributes.get("target")).lower() for node in nodes}
    chosen = [node for node in nodes if marks[node.name] in ("true", "1", "yes")]
    weights = {}
    for node in chosen or [node for node in nodes if marks[node.name] not in ("false", "0", "no")]:
        given = node.attributes.get("weight", 1)
        if not (weight := _number(given)) >= 0:
            raise InputError(
                f"{node.where()}: {node.name!r} has weight {str(given)[:40]!r}. Give a number from 0."
            )
        if weight > 0:
            weights[node.name] = weight
    return weights
