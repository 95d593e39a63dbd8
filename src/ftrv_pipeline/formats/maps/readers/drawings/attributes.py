"""Builds a map from nodes and links with free attributes, as networkx, GraphML and JSON graphs have them.

A link's length is its `length`, `distance`, `time`, `cost` or `weight`, else its label if that is a number,
else the distance between its ends. Its direction may be given as in a table of lanes. A node lies at `x`, `y`
(or `pos`, or `lon`, `lat`) on its `level`. Nodes whose `target` is true are the targets, `weight` says how
much a node matters, `dwell` how long a visit takes, and `interval` how long it may go without one. Nodes
whose `charger` is true are the chargers.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.directions import Direction, is_one_way_title
from ftrv_pipeline.formats.maps.readers.columns.lanes import LaneColumns, Travel, lanes_of, read_travel
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.columns.values import (
    attribute_columns,
    choose_measures,
    to_number,
    with_tags,
)
from ftrv_pipeline.formats.parsing.length_keys import LengthKey, is_amount, note_measure
from ftrv_pipeline.formats.parsing.tables import title_key
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.limits import check_size
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes, RawMap

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[str, Any]
Where = Callable[[], str]
ENDS = (("source", "target"), ("from", "to"), ("start", "end"), ("u", "v"), ("src", "dst"))
"""These pairs of keys may name the two ends of a link."""
_TRUE = ("true", "1", "yes")
_OF_ENDS = {key for pair in ENDS for key in pair}
"""These attributes of a link only repeat its ends, so they are not reported as unused."""
_OF_NODES = {
    *("id", "key", "name", "label", "title", "Name", "Label", "Title", "target", "weight", "dwell"),
    *("interval", "max_interval", "charger", "is_charger"),
    *("x", "y", "pos", "lon", "lat", "longitude", "latitude", "level", "floor"),
}
"""These are the attributes of a node that are read."""


class MapNode(NamedTuple):
    """A vertex. `where` gives the opening of a message about it."""

    name: str
    attributes: Attributes
    where: Where


class Link(NamedTuple):
    """A connection between two nodes. `directed` is None if the file leaves that to the attributes."""

    tail: str
    head: str
    directed: bool | None
    attributes: Attributes
    where: Where


def map_from_networkx(graph: "nx.Graph", options: MapOptions, notes: Notes) -> RawMap:
    """Return the map of any networkx graph, directed or not. The names of its nodes become text."""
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
    """Return a node's name as text. The tuple (2, 3), as in networkx's grids, is `2_3`."""
    return "_".join(map(str, node)) if isinstance(node, tuple | list) else str(node)


def label_of(attributes: Attributes) -> str:
    """Return the name that people see for a node, if it has one beside its id."""
    found = (attributes.get(key) for word in ("name", "label", "title") for key in (word, word.title()))
    return next(
        (" ".join(str(label).split()) for label in found if isinstance(label, str | int) and label != ""), ""
    )


def build_map(
    nodes: Sequence[MapNode], links: Sequence[Link], about: Attributes, options: MapOptions, notes: Notes
) -> RawMap:
    """Return the map of these nodes and links.

    `about` holds the graph's own attributes: `name`, `length_unit`, and `crs` as OSMnx writes it.
    """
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
    links = [_oriented(link) for link in links]

    def error(at: int, message: str) -> InputError:
        return InputError(f"{links[at].where()}: from {links[at].tail!r} to {links[at].head!r}, {message}")

    columns = attribute_columns([with_tags(link.attributes) for link in links], error)
    # The measures are the attributes that may hold the lengths, best first.
    measures = choose_measures(columns, options)
    if options.length_key is None and (labels := _numeric_labels(columns, notes)):
        # Gephi gives every edge a weight of 1 unless it is told otherwise.
        is_default = [key.title.lower() for key in measures] == ["weight"] and all(
            to_number(text) == 1 for text in columns.texts(measures[0].title)
        )
        measures = labels + measures if is_default else measures + labels
    if positions and not measures:
        notes.assumed.append("No lengths are given, so lanes are straight lines between the coordinates.")
    else:
        note_measure(measures, notes)
    travel = read_travel(columns, measures, notes)
    there = travel.there or [
        distance(positions[link.tail], positions[link.head], geographic) if positions else 1.0
        for link in links
    ]
    lanes = [
        lane
        for link, direction, forth, back in zip(
            links, _directions(links, travel, notes), there, travel.back or there, strict=True
        )
        for lane in lanes_of(link.tail, link.head, direction, forth, back)
    ]
    # OSMnx's `reversed` is about the street's drawing, and its edges already lead the right way.
    warn_unused(
        (key for key in columns.titles if key not in travel.used and not (crs and key == "reversed")), notes
    )
    notes.unused(
        "Attributes of edges", (key for key in columns.titles if key not in {*travel.used, *_OF_ENDS})
    )
    unused = [str(key) for node in nodes for key in node.attributes if key not in _OF_NODES]
    notes.unused("Attributes of nodes", unused)
    warn_unused(unused, notes, "vertices", ["closure", "weight or dwell"])
    in_metres = (crs or about.get("length_unit") == "m") and (not measures or measures[0].title == "length")
    targets = _targets(nodes)
    if nodes and not targets and options.targets is None:
        raise InputError("No node is a target: each weighs 0 or is marked as none. Set graph.targets.")
    return RawMap(
        list(by_name),
        lanes,
        positions,
        targets,
        travel.unit or ("s" if in_metres or (geographic and not measures) else ""),
        str(about.get("name", "")),
        geographic,
        {node.name: _amount(node, "dwell") for node in nodes if node.attributes.get("dwell") is not None},
        labels=[(node.name, label) for node in nodes if (label := label_of(node.attributes))],
        origin=Origin(coordinates=_coordinate_unit(nodes, about) if positions else ""),
        intervals={
            node.name: _amount(node, key)
            for node in nodes
            for key in ("max_interval", "interval")
            if node.attributes.get(key) is not None
        },
        chargers=[
            node.name
            for node in nodes
            if str(node.attributes.get("charger", node.attributes.get("is_charger"))).lower() in _TRUE
        ],
    )


def _coordinate_unit(nodes: Sequence[MapNode], about: Attributes) -> str:
    """Return "m" for coordinates in metres, "px" for those of a drawing, and "" if that is unknown."""
    if about.get("length_unit") == "m":
        return "m"
    # Gephi saves where it drew each node, along with its colour.
    return "px" if {"r", "g", "b"} <= nodes[0].attributes.keys() else ""


def _oriented(link: Link) -> Link:
    """Return an undirected link with its ends in their true order, which OSMnx keeps in `from` and `to`."""
    ends = tuple(node_name(link.attributes.get(key)) for key in ("from", "to"))
    if not link.directed and sorted(ends) == sorted((link.tail, link.head)):
        return link._replace(tail=ends[0], head=ends[1], directed=None)
    return link


def _directions(links: Sequence[Link], travel: Travel, notes: Notes) -> list[Direction]:
    """Return each link's direction: that of its attributes, unless the kind of graph contradicts it."""
    directions, unordered, without_reverse = [], [], []
    listed = {(link.tail, link.head) for link in links}
    only_one_way = all(map(is_one_way_title, travel.direction_titles))
    for link, said in zip(links, travel.directions, strict=True):
        direction = said if said is not None else Direction.FORWARD if link.directed else Direction.BOTH
        if link.directed is False and direction in (Direction.FORWARD, Direction.BACKWARD):
            unordered.append(f"{link.tail}-{link.head}")
            direction = Direction.BOTH
        elif link.directed and direction == Direction.BOTH and (link.head, link.tail) in listed:
            direction = Direction.BOTH if travel.back is not travel.there else Direction.FORWARD
        elif link.directed and direction == Direction.BOTH and only_one_way:
            without_reverse.append(f"{link.tail}->{link.head}")
            direction = Direction.FORWARD
        directions.append(direction)
    if unordered:
        notes.warnings.append(
            f"{listing(travel.direction_titles)} is not used for {listing(unordered, 3)}, read as two-way: an"
            " undirected graph has its ends in any order. Make it directed, or give each edge a from and a"
            " to."
        )
    if without_reverse:
        notes.warnings.append(
            f"{listing(travel.direction_titles)} calls {listing(without_reverse, 3)} two-way, but the"
            " directed graph has no edge back. Add it, if there is a way back."
        )
    return directions


def _numeric_labels(columns: LaneColumns, notes: Notes) -> list[LengthKey]:
    """Return the column of labels as a measure of length, if most links have a number as their label."""
    for title in (title for title in columns.titles if title_key(title) in ("label", "edgelabel")):
        count = sum(map(is_amount, columns.texts(title)))
        if 2 * count > columns.size:
            return [LengthKey(title, "")]
        if count:
            notes.warnings.append(
                f"Only {count:,} edges have a number as their label, so labels give no lengths."
            )
    return []


def _amount(node: MapNode, key: str) -> float:
    given = node.attributes.get(key, 1)
    if not (value := to_number(given)) >= 0:
        raise InputError(
            f"{node.where()}: {node.name!r} has {key} {str(given)[:40]!r}. Give a number from 0."
        )
    return value


def _position(node: MapNode) -> Position | None:
    attributes = node.attributes
    for keys in (("x", "y"), ("pos",), ("lon", "lat"), ("longitude", "latitude")):
        if all(key in attributes for key in keys):
            given = [attributes[key] for key in keys] if len(keys) == 2 else attributes["pos"]
            if isinstance(given, str):
                given = given.strip("()[]!").replace(",", " ").split()
            try:
                x, y, *_ = map(to_number, given)
            except (TypeError, ValueError):
                x = y = math.nan
            if math.isnan(x) or math.isnan(y):
                raise InputError(
                    f"{node.where()}: {node.name!r} lies at {str(given)[:60]}. Give two numbers."
                )
            return Position(x, y, str(attributes.get("level", attributes.get("floor", ""))))
    return None


def _targets(nodes: Sequence[MapNode]) -> dict[str, float]:
    """Return the nodes marked as targets; if none is, all but those that are marked as none or weigh 0."""
    marks = {node.name: str(node.attributes.get("target")).lower() for node in nodes}
    chosen = [node for node in nodes if marks[node.name] in _TRUE]
    chosen = chosen or [node for node in nodes if marks[node.name] not in ("false", "0", "no")]
    return {node.name: weight for node in chosen if (weight := _amount(node, "weight")) > 0}
