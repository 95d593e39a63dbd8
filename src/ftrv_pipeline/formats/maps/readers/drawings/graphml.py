"""Reads GraphML, as networkx, OSMnx, igraph, Gephi and yEd write it.

A `key` declares an attribute and its default, and `data` gives its value. `attributes.py` turns those values
into lengths, positions and targets. An edge is directed by its own `directed`, or else by the graph's
`edgedefault`. In a yEd diagram the arrows give the direction, and the labels may give names and lengths.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ftrv_pipeline.formats.maps.readers.drawings.attributes import Link, MapNode, build_map, label_of
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.text import Text
from ftrv_pipeline.formats.parsing.xml_tree import XmlElement, parse_xml, required
from ftrv_pipeline.graphs.raw_map import RawMap

_MAX_DEFAULTS = 200
"""Defaults are limited because each is copied to every node or edge, which could fill the memory."""


class _Keys:
    """The declared attributes of a file."""

    def __init__(self, root: XmlElement, text: Text) -> None:
        self._text = text
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.all("key"):
            identifier = required(key, "id", text)
            name = self._names[identifier] = key.attributes.get("attr.name", identifier)
            for tag, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (tag, "all"):
                    defaults.update((name, default.text) for default in key.all("default") if default.text)
                if len(defaults) > _MAX_DEFAULTS:
                    raise text.error(
                        key.line, f"over {_MAX_DEFAULTS} keys have defaults. Delete unused ones."
                    )

    def values(self, element: XmlElement) -> dict[str, str]:
        """Return the attributes of a graph, node or edge by name, with the defaults filled in."""
        values = dict(self._defaults[element.tag])
        for data in element.all("data"):
            key = required(data, "key", self._text)
            if key not in self._names:
                raise self._text.error(data.line, f"the key {key[:40]!r} is not declared. Add its <key>.")
            if data.text:
                values[self._names[key]] = data.text
            if data.children:
                values = _drawn(data) | values
        return values


def recognises(source: Source) -> bool:
    """Return whether the file is XML. Readers of other XML formats are asked first."""
    return source.is_xml


def read(source: Source) -> RawMap:
    """Return the map. The graphs inside group nodes are read as part of the whole."""
    text = source.text
    source.check_size(vertices=source.occurrences(r"<node\s"), edges=source.occurrences(r"<edge\s"))
    root = parse_xml(text)
    if root.tag != "graphml" or len(root.all("graph")) != 1:
        raise text.error(root.line, "this is not a <graphml> with one <graph>. Save the map as GraphML.")
    for hyperedge in root.below("hyperedge"):
        raise text.error(hyperedge.line, "hyperedges are not read. Write each lane as an <edge>.")
    keys, top = _Keys(root, text), root.all("graph")[0]
    nodes, links = [], []
    for graph in root.below("graph"):
        default = str(graph.attributes.get("edgedefault", top.attributes.get("edgedefault")) == "directed")
        for node in graph.all("node"):
            if not node.all("graph"):
                nodes.append(
                    MapNode(required(node, "id", text), keys.values(node), partial(text.where, node.line))
                )
        for edge in graph.all("edge"):
            tail, head = required(edge, "source", text), required(edge, "target", text)
            directed = edge.attributes.get("directed", default).lower() in ("true", "1")
            link = Link(tail, head, directed, keys.values(edge), partial(text.where, edge.line))
            links.append(_as_drawn(link, edge))
    source.check_size(vertices=len(nodes), edges=len(links))
    if labels := _labels(nodes):
        source.notes.assumed.append(
            "Vertices are named by their labels, as their ids are only serial numbers."
        )
        nodes = [node._replace(name=labels.get(node.name, node.name)) for node in nodes]
        links = [
            link._replace(tail=labels.get(link.tail, link.tail), head=labels.get(link.head, link.head))
            for link in links
        ]
    raw = build_map(nodes, links, keys.values(top), source.options, source.notes)
    return replace(raw, labels=[*raw.labels, *((label, serial) for serial, label in labels.items())])


def _drawn(data: XmlElement) -> dict[str, str]:
    """Return the label in yEd's drawing of a node or edge, as an attribute.

    Where a node stands in a diagram says nothing of distances, so that is left out.
    """
    labels = [label.text for tag in ("NodeLabel", "EdgeLabel", "Label.Text") for label in data.below(tag)]
    return next(({"label": " ".join(label.split())} for label in labels if label), {})


def _as_drawn(link: Link, edge: XmlElement) -> Link:
    """Return the link in the direction of its arrow in yEd. With no arrow, or with two, it is two-way."""
    for back, forth in _arrows(edge):
        if back and not forth:
            return link._replace(tail=link.head, head=link.tail, directed=True)
        return link._replace(directed=back != forth)
    return link


def _arrows(edge: XmlElement) -> Iterator[tuple[bool, bool]]:
    """Yield whether an edge has an arrow at its source and at its target, if yEd or yEd Live drew it."""

    def has_arrow(style: XmlElement, end: str) -> bool:
        kinds = [
            arrow.attributes.get("type", "")
            for holder in style.all(f"{style.tag}.{end}Arrow")
            for arrow in holder.children
        ]
        return (kinds or [style.attributes.get(f"{end}Arrow", "none")])[0].lower() != "none"

    for arrows in edge.below("Arrows"):
        yield (
            arrows.attributes.get("source", "none") != "none",
            arrows.attributes.get("target", "none") != "none",
        )
    for style in (child for data in edge.all("data") for child in data.children):
        if style.tag in ("PolylineEdgeStyle", "ArcEdgeStyle", "BezierEdgeStyle"):
            yield has_arrow(style, "source"), has_arrow(style, "target")


def _labels(nodes: list[MapNode]) -> dict[str, str]:
    """Return the unique labels by node id, if the ids are only serial numbers, as in igraph and yEd."""
    labels = {node.name: label_of(node.attributes) for node in nodes}
    if not all(re.fullmatch(r"n\d+(::n\d+)*", name) for name in labels):
        return {}
    uses = Counter(labels.values())
    unique = {name: label for name, label in labels.items() if label and uses[label] == 1}
    is_whole = len(unique) == len(labels)
    return {name: label for name, label in unique.items() if is_whole or label not in labels}
