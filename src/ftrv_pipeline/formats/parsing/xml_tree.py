"""Parses XML into a tree whose elements know their line. Entities are refused, and no other file is opened.

lxml gives line numbers too, but it refuses a prefix such as `y:` whose namespace is not declared. Files that
were cut out of a larger one or edited by hand have those, and this parser reads them.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, InputSource

from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from ftrv_pipeline.formats.parsing.text import MAX_DEPTH, Text


@dataclass(slots=True)
class XmlElement:
    """An element, whose tag has no namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["XmlElement"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The text inside it, trimmed."""
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["XmlElement"]:
        """Return its children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator["XmlElement"]:
        """Yield the elements with this tag at any depth inside it."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)


class _Builder(ContentHandler):
    """This builds a tree whose elements know their line, which those of ElementTree do not."""

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text
        self._parser = make_parser()
        self._parser.setContentHandler(self)
        self._open = [XmlElement("", {}, 1)]

    def parse(self) -> XmlElement:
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
        element = XmlElement(name.rpartition(":")[2], dict(attrs.items()), self._parser.getLineNumber())
        self._open[-1].children.append(element)
        self._open.append(element)
        if len(self._open) > MAX_DEPTH:
            raise self._text.error(
                element.line, f"elements are nested over {MAX_DEPTH} deep. Check the file."
            )

    def endElement(self, name: str) -> None:
        self._open.pop()

    def characters(self, content: str) -> None:
        self._open[-1].pieces.append(content)


def parse_xml(text: Text) -> XmlElement:
    """Return the root element."""
    return _Builder(text).parse()


def required(element: XmlElement, name: str, text: Text) -> str:
    """Return an attribute that the element must have."""
    if not element.attributes.get(name):
        raise text.error(element.line, f"this <{element.tag}> has no {name}. Give it one.")
    return element.attributes[name]
