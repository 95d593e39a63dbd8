"""GraphML, as networkx, OSMnx, igraph and yEd write it.

A `key` declares an attribute and its default, and `data` gives its value, which is read as
`graphs.attributes` describes. An edge is directed by its own `directed`, else by the graph's `edgedefault`.
Entities are refused, and nothing outside the file is opened.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, InputSource

from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.text import Text
from ftrv_pipeline.graphs.attributes import Link, MapNode, build_map
from ftrv_pipeline.graphs.raw_map import RawMap

_MAX_DEPTH = 64
_MAX_DEFAULTS = 200


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator["_Element"]:
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)


class _Builder(ContentHandler):
    """Builds a tree whose elements know their line, which ElementTree's do not."""

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text
        self._parser = make_parser()
        self._parser.setContentHandler(self)
        self._open = [_Element("", {}, 1)]

    def parse(self) -> _Element:
        content = self._text.content
        stream = InputSource()
        # A declaration must come first, so white space above it is moved below it.
        stream.setCharacterStream(io.StringIO(re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", content)))
        try:
            self._parser.parse(stream)
        except SAXParseException as error:
            message = f"this is not valid XML ({error.getMessage()}). Repair the line."
            raise self._text.error(error.getLineNumber() or 1, message) from None
        except DefusedXmlException:
            line = content.count("\n", 0, max(content.find("<!DOCTYPE"), 0)) + 1
            raise self._text.error(line, "XML entities are not read. Delete the DOCTYPE.") from None
        return self._open[0].children[0]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        element = _Element(name.rpartition(":")[2], dict(attrs.items()), self._parser.getLineNumber())
        self._open[-1].children.append(element)
        self._open.append(element)
        if len(self._open) > _MAX_DEPTH:
            raise self._text.error(
                element.line, f"elements are nested over {_MAX_DEPTH} deep. Check the file."
            )

    def endElement(self, name: str) -> None:
        self._open.pop()

    def characters(self, content: str) -> None:
        self._open[-1].pieces.append(content)


class _Keys:
    """The declared attributes of a file."""

    def __init__(self, root: _Element, text: Text) -> None:
        self._text = text
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.all("key"):
            identifier = _required(key, "id", text)
            name = self._names[identifier] = key.attributes.get("attr.name", identifier)
            for tag, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (tag, "all"):
                    defaults.update((name, default.text) for default in key.all("default") if default.text)
                if len(defaults) > _MAX_DEFAULTS:
                    raise text.error(
                        key.line, f"over {_MAX_DEFAULTS} keys have defaults. Delete unused ones."
                    )

    def values(self, element: _Element) -> dict[str, str]:
        values = dict(self._defaults[element.tag])
        for data in element.all("data"):
            key = _required(data, "key", self._text)
            if key not in self._names:
                raise self._text.error(data.line, f"the key {key[:40]!r} is not declared. Add its <key>.")
            if data.text:
                values[self._names[key]] = data.text
            if element.tag == "node" and data.children:
                values = _drawn(data) | values
        return values


def recognises(source: Source) -> bool:
    """Whether it is XML."""
    return source.opens_with(r"\A\s*<(\?xml|!|graphml)")


def read(source: Source) -> RawMap:
    """The graphs inside a group node are read as part of the whole."""
    text = source.text
    source.check_size(vertices=source.occurrences(r"<node\s"), edges=source.occurrences(r"<edge\s"))
    root = _Builder(text).parse()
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
                    MapNode(_required(node, "id", text), keys.values(node), partial(text.where, node.line))
                )
        for edge in graph.all("edge"):
            tail, head = _required(edge, "source", text), _required(edge, "target", text)
            directed = edge.attributes.get("directed", default).lower() in ("true", "1")
            links.append(Link(tail, head, directed, keys.values(edge), partial(text.where, edge.line)))
    source.check_size(vertices=len(nodes), edges=len(links))
    if labels := _labels(nodes):
        source.notes.assumed.append(
            "Vertices are named by their labels, as their ids are only serial numbers."
        )
        nodes = [node._replace(name=labels[node.name]) for node in nodes]
        links = [
            link._replace(tail=labels.get(link.tail, link.tail), head=labels.get(link.head, link.head))
            for link in links
        ]
    return build_map(nodes, links, keys.values(top), source.options, source.notes)


def _required(element: _Element, name: str, text: Text) -> str:
    if not element.attributes.get(name):
        raise text.error(element.line, f"this <{element.tag}> has no {name}. Give it one.")
    return element.attributes[name]


def _drawn(data: _Element) -> dict[str, str]:
    """A yEd node's label. Where it stands in a diagram says nothing of distances, so that is left out."""
    labels = [label.text for label in data.below("NodeLabel") if label.text]
    return {"label": labels[0]} if labels else {}


def _labels(nodes: list[MapNode]) -> dict[str, str]:
    """igraph and yEd number their nodes n0, n1, ... and keep the names in an attribute."""
    labels = {node.name: node.attributes.get("name") or node.attributes.get("label", "") for node in nodes}
    is_serial = all(re.fullmatch(r"n\d+(::n\d+)*", name) for name in labels)
    return labels if is_serial and len(set(labels.values()) - {""}) == len(nodes) else {}
