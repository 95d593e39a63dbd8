"""Parses YAML into plain data that knows its lines, from PyYAML's events, so that no object is constructed.

Every scalar stays text until it is asked for as a number, so `01` and `no` are good names. An alias shares
its anchor's value, and counts towards the size limit as if it were written out. Tags that make objects are
refused.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.formats.parsing.text import MAX_DEPTH, Text

MAX_YAML_CHARACTERS = 10_000_000
"""YAML has a lower limit than other files, because it is much slower to parse."""
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(python/)?(str|unicode|int|float|bool|null|seq|map|tuple)")

Steps = tuple[str | int, ...]
"""These keys and indices lead from the top of a document to one of its values."""


@dataclass(slots=True)
class YamlNode:
    """A value with its line. `size` and `depth` are those with every alias written out."""

    value: Any
    line: int
    size: int = 1
    depth: int = 0
    children: dict[str | int, "YamlNode"] = field(default_factory=dict)
    key: str | None = None
    """In a mapping that is being read, the key that waits for its value."""

    def line_of(self, steps: Steps) -> int:
        """Return the line of the value that the steps lead to, or of the last one on the way."""
        return (
            self.children[steps[0]].line_of(steps[1:]) if steps and steps[0] in self.children else self.line
        )


def compose(text: Text) -> YamlNode:
    """Return the one document of a text."""
    import yaml

    _check_size(len(text.content), text)
    try:
        documents = [node for node in _read_events(text).children.values() if node.value is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise text.error(line, f"this is not valid YAML ({error.problem}). Repair the line.") from None
    except yaml.reader.ReaderError as error:
        line = text.content.count("\n", 0, text.content.find(chr(max(error.character, 0)))) + 1
        raise text.error(line, "YAML allows no control characters. Delete the one on this line.") from None
    if len(documents) > 1:
        raise text.error(documents[1].line, "a second YAML document starts here. Keep one in each file.")
    return documents[0] if documents else YamlNode(None, 1)


def _check_size(characters: int, text: Text) -> None:
    if characters > MAX_YAML_CHARACTERS:
        raise TooLargeError(
            f"{text.path}, with aliases written out, is over the limit of {MAX_YAML_CHARACTERS / 1e6:g} MB"
            " for YAML. Use a smaller file."
        )


def _read_events(text: Text) -> YamlNode:
    """Build the tree from the parser's events, and return a list node that holds the documents."""
    import yaml

    stack: list[tuple[YamlNode, str | None]] = [(YamlNode([], 1), None)]
    anchors: dict[str | None, YamlNode] = {}
    for event in yaml.parse(text.content, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if (tag := getattr(event, "tag", None)) and not _PLAIN_TAG.fullmatch(tag):
            raise text.error(line, "YAML tags (!) are not read. Write the value out.")
        if isinstance(event, yaml.CollectionStartEvent):
            node = YamlNode({} if isinstance(event, yaml.MappingStartEvent) else [], line)
            stack.append((node, event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            node, anchor = stack.pop()
            anchors[anchor] = _merged(node, text)
        elif isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null")
            node = anchors[event.anchor] = YamlNode(
                None if is_null else event.value, line, len(event.value) + 1
            )
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise text.error(
                    line, f"no complete value above has the anchor &{event.anchor!s:.40}. Add it."
                )
            node = anchors[event.anchor]
        else:
            continue
        if len(stack) + node.depth > MAX_DEPTH:
            raise text.error(line, f"values are nested more than {MAX_DEPTH} deep. Check the file.")
        if node is not stack[-1][0]:
            _attach(stack[-1][0], node, text)
    return stack[0][0]


def _attach(parent: YamlNode, node: YamlNode, text: Text) -> None:
    """Add a finished node to its parent: as a list's entry, a mapping's next key, or that key's value."""
    parent.size, parent.depth = parent.size + node.size, max(parent.depth, node.depth + 1)
    _check_size(parent.size, text)
    if isinstance(parent.value, list):
        parent.children[len(parent.value)] = node
        parent.value.append(node.value)
    elif parent.key is not None:
        parent.children[parent.key], parent.value[parent.key] = node, node.value
        parent.key = None
    elif not isinstance(node.value, str):
        raise text.error(node.line, "a key is missing or is not a name. Repair the line.")
    elif node.value in parent.value:
        raise text.error(node.line, f"the key {node.value[:40]!r} is given twice. Keep one of them.")
    else:
        parent.key = node.value


def _merged(node: YamlNode, text: Text) -> YamlNode:
    """Apply the merge key `<<: *other`, which gives a mapping the keys of another that it lacks."""
    if merge := node.children.pop("<<", None):
        del node.value["<<"]
        for other in merge.children.values() if isinstance(merge.value, list) else [merge]:
            if not isinstance(other.value, dict):
                raise text.error(merge.line, "<< takes a mapping, or a list of them. Repair the line.")
            node.children, node.value = other.children | node.children, other.value | node.value
    return node
