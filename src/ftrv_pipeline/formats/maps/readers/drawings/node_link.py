"""networkx's node-link JSON: `nodes` with an `id`, and `edges` (once `links`) with a `source` and a `target`.

Edges are two-way unless `directed` is true. Attributes are read as `graphs.attributes` describes.
"""

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part, parse_json
from ftrv_pipeline.graphs.attributes import Link, MapNode, build_map, node_name
from ftrv_pipeline.graphs.raw_map import RawMap


def recognises(source: Source) -> bool:
    """Whether it is JSON."""
    return source.is_json


def read(source: Source) -> RawMap:
    """As in networkx, a node without an id is named by its place in the list."""
    document = parse_json(source.text)
    edges = document["edges" if "edges" in document.mapping() else "links"]
    if document["nodes"].value is None or edges.value is None:
        raise document.error(
            "a map in JSON needs `nodes` and `edges`, or GeoJSON `features`. Check the file."
        )
    source.check_size(vertices=len(document["nodes"]), edges=len(edges))
    directed = document["directed"].flag(False)
    nodes = [
        MapNode(_name(node["id"], str(index)), node.mapping(), node.where)
        for index, node in enumerate(document["nodes"])
    ]
    links = [
        Link(_name(edge["source"]), _name(edge["target"]), directed, edge.mapping(), edge.where)
        for edge in edges
    ]
    about = document["graph"].value
    return build_map(nodes, links, about if isinstance(about, dict) else {}, source.options, source.notes)


def _name(part: Part, default: str | None = None) -> str:
    return node_name(part.value) if isinstance(part.value, list) else part.text(default)
