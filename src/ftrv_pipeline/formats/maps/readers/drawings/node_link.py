"""Reads node-link JSON: `nodes` with an `id`, and `edges` (or `links`) with a `source` and a `target`.

That is what networkx and D3 write. Also read are bare ids for nodes, `from` and `to` as in vis, edges as
`[from, to, length]`, no list of nodes at all, the wrappers of Cytoscape, graphology and the JSON Graph
Format, and all of these in YAML. Edges are two-way unless `directed` is true. `attributes.py` turns the other
keys into lengths, positions and targets.
"""

from dataclasses import replace
from typing import Any

from ftrv_pipeline.formats.maps.readers.drawings.attributes import (
    ENDS,
    Link,
    MapNode,
    build_map,
    label_of,
    node_name,
)
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.maps.readers.waypoints import LISTS, lists_waypoints
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.raw_map import RawMap


def recognises(source: Source) -> bool:
    """Return whether the file is YAML that lists edges, or any JSON but a list of points."""
    if not source.is_json:
        return source.opens_with(r"""^["']?(edges|links)["']? *: *($|[\[#&])""")
    return any(source.has_keys(*ends) for ends in ENDS[:2]) or not lists_waypoints(source)


def read(source: Source) -> RawMap:
    """Return the map. As in networkx, a node without an id is named by its place in the list."""
    document = source.document
    top = replace(document, value=None) if isinstance(document.value, list) else document
    for wrapper in ("elements", "graph"):
        if isinstance(top[wrapper].value, dict) and not _first(top, "edges", "links"):
            top = top[wrapper]
    edges = document if isinstance(document.value, list) else _first(top, "edges", "links")
    if not edges:
        raise document.error(
            "a map in JSON needs `nodes` and `edges`, or GeoJSON `features`. Check the file."
        )
    listed = _first(top, "nodes", "vertices", *LISTS)
    entries = listed.items() if isinstance(listed.value, dict) else [("", node) for node in listed]
    source.check_size(vertices=len(entries), edges=len(edges))
    directed = _directed(top) if top else None
    if directed is None and top is not document and isinstance(document.value, dict):
        directed = _directed(document)
    if directed is None and source.options.directed:
        directed = True
    elif directed is False and source.options.directed:
        source.notes.warnings.append("graph.directed has no effect: the file says that it is not directed.")
    links = [_link(edge, directed) for edge in edges]
    ends = {end: link for link in links for end in (link.tail, link.head)}
    nodes = [_node(node, key, index, ends) for index, (key, node) in enumerate(entries)]
    nodes = nodes or [MapNode(end, {}, link.where) for end, link in ends.items()]
    graph = top["graph"]
    keys = ("crs", "length_unit", "name") if isinstance(graph.value, dict) else ()
    about = {key: graph[key].value for key in keys if graph[key]}
    source.note_unused_keys()
    return build_map(nodes, links, about, source.options, source.notes)


def _first(part: Part, *keys: str) -> Part:
    """Return the value under the first of these keys that is present."""
    return part[next((key for key in keys if part[key]), keys[0])]


def _directed(top: Part) -> bool | None:
    if top["directed"]:
        return top["directed"].flag(False)
    options = top["options"].value
    return (
        {"directed": True, "undirected": False}.get(str(options.get("type")))
        if isinstance(options, dict)
        else None
    )


def _flat(part: Part) -> Part:
    """Return the attributes of a node or link, with those that some programs keep one level down."""
    values: dict[str, Any] = {}
    own = dict(part.attributes())
    for key in ("pose", "position", "metadata", "attributes", "data"):
        if isinstance(part[key].value, dict):
            del own[key]
            values |= _flat(part[key]).value
        elif key in ("pose", "position") and isinstance(part[key].value, list):
            values["pos"] = own.pop(key)
    return replace(part, value=values | own)


def _node(node: Part, key: str, index: int, ends: dict[str, Link]) -> MapNode:
    if not isinstance(node.value, dict):
        is_placed = key and isinstance(node.value, list)
        return MapNode(key or _name(node), {"pos": node.value} if is_placed else {}, node.where)
    node = _flat(node)
    label = label_of(node.mapping())
    # A node without an id is named by its label, unless the links refer to nodes by their index.
    by_place = str(index) in ends and label not in ends
    unnamed = key or (label if label and not by_place and not all(map(str.isdigit, ends)) else str(index))
    return MapNode(_name(_first(node, "id", "key"), unnamed), node.mapping(), node.where)


def _link(edge: Part, directed: bool | None) -> Link:
    if isinstance(edge.value, list):
        third = edge[2].value
        attributes = edge[2].attributes() if isinstance(third, dict) else {"length": third}
        return Link(_name(edge[0]), _name(edge[1]), directed, attributes, edge.where)
    edge = _flat(edge)
    directed = None if edge["directed"] else directed
    tail, head = next((pair for pair in ENDS if edge[pair[0]] or edge[pair[1]]), ENDS[0])
    return Link(_name(edge[tail]), _name(edge[head]), directed, edge.mapping(), edge.where)


def _name(part: Part, default: str | None = None) -> str:
    """Return a node's name. D3 puts a whole node in place of its id, and networkx a list for a tuple."""
    if isinstance(part.value, dict):
        return part["id"].text()
    return node_name(part.value) if isinstance(part.value, list) else part.text(default)
