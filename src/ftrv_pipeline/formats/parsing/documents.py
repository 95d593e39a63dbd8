"""JSON and YAML documents, whose parts check their own type and can name their line.

YAML is read as plain data. Every scalar stays text until it is asked for as a number, so `01` and `no` are
good names. Aliases and tags are refused, never expanded or run.
"""

import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ftrv_pipeline.errors import InputError, TooLargeError
from ftrv_pipeline.formats.parsing.text import Text

MAX_YAML_CHARACTERS = 10_000_000
MAX_DEPTH = 64

Steps = tuple[str | int, ...]

_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_ANSWERS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True, slots=True)
class Part:
    """A value, and the keys and indices that lead to it. A missing or null value is None."""

    value: Any
    steps: Steps
    locate: Callable[[Steps], str]

    def where(self) -> str:
        """The file and line, to open a message."""
        return self.locate(self.steps)

    def error(self, message: str) -> InputError:
        """An error that names this part's line."""
        return InputError(f"{self.where()}: {message}")

    def __getitem__(self, step: str | int) -> "Part":
        if isinstance(step, str):
            value = self.mapping().get(step)
        else:
            value = self._list()[step] if step < len(self._list()) else None
        return Part(value, (*self.steps, step), self.locate)

    def __iter__(self) -> Iterator["Part"]:
        return (self[index] for index in range(len(self)))

    def __len__(self) -> int:
        return len(self._list())

    def items(self) -> list[tuple[str, "Part"]]:
        """A mapping's keys and parts."""
        return [(key, self[key]) for key in self.mapping()]

    def mapping(self) -> dict[str, Any]:
        """The value as a mapping; empty if it is missing."""
        if self.value is not None and not isinstance(self.value, dict):
            raise self._mismatch("a mapping of keys to values")
        return self.value or {}

    def text(self, default: str | None = None) -> str:
        """The value as a name."""
        if self.value is None and default is not None:
            return default
        if not isinstance(self.value, str | int | float):
            raise self._mismatch("a name")
        return str(self.value)

    def number(self, default: float | None = None) -> float:
        """The value as a finite number."""
        if self.value is None and default is not None:
            return default
        try:
            number = float(self.value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number) or isinstance(self.value, bool):
            raise self._mismatch("a number")
        return number

    def whole(self, default: int | None = None) -> int:
        """The value as a whole number."""
        number = self.number(default)
        if number != int(number):
            raise self._mismatch("a whole number")
        return self.value if isinstance(self.value, int) else int(number)

    def flag(self, default: bool) -> bool:
        """The value as true or false."""
        answer = default if self.value is None else _ANSWERS.get(str(self.value).lower())
        if answer is None:
            raise self._mismatch("true or false")
        return answer

    def _list(self) -> list[Any]:
        if self.value is not None and not isinstance(self.value, list):
            raise self._mismatch("a list")
        return self.value or []

    def _mismatch(self, wanted: str) -> InputError:
        name = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:40]}" for step in self.steps)
        kinds = {type(None): "missing", dict: "a mapping", list: "a list"}
        found = kinds.get(type(self.value)) or repr(str(self.value)[:40])
        return self.error(f"{name.removeprefix('.') or 'the document'} is {found}. Give {wanted}.")


def parse_json(text: Text) -> Part:
    """The document in a JSON text."""
    try:
        value = json.loads(text.content)
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"this is not valid JSON ({error.msg}). Repair the line.") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{text.path} is nested too deeply or holds a huge number. Check the file."
        ) from None
    if re.search(r"\\u[dD][89a-fA-F]", text.content):
        try:
            json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError(f"{text.path} holds half a Unicode character. Check its \\u escapes.") from None
    return Part(value, (), partial(_locate_json, text))


def _locate_json(text: Text, steps: Steps) -> str:
    """Lines are needed only for an error, so they are found then, by stepping over the values."""
    content, decoder = text.content, json.JSONDecoder()

    def skip(at: int) -> int:
        found = _BETWEEN_VALUES.match(content, at)
        return found.end() if found else at

    start = skip(0)
    for step in steps:
        if content[start] not in "[{":
            break
        at, index, found = skip(start + 1), 0, None
        while content[at] not in "]}":
            key = index
            if content[start] == "{":
                key, at = decoder.raw_decode(content, at)
                at = skip(at)
            if key == step:
                found = at
            at, index = skip(decoder.raw_decode(content, at)[1]), index + 1
        if found is None:
            break
        start = found
    return text.where(content.count("\n", 0, start) + 1)


def parse_yaml(text: Text) -> Part:
    """The document in a YAML text."""
    import yaml

    if len(text.content) > MAX_YAML_CHARACTERS:
        raise TooLargeError(
            f"{text.path} is over the {MAX_YAML_CHARACTERS / 1e6:g} MB limit for YAML. Use a smaller file."
        )
    try:
        root = _compose(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise text.error(line, f"this is not valid YAML ({error.problem}). Repair the line.") from None
    except yaml.reader.ReaderError as error:
        line = text.content.count("\n", 0, text.content.find(chr(max(error.character, 0)))) + 1
        raise text.error(line, "YAML allows no control characters. Delete the one on this line.") from None

    def locate(steps: Steps) -> str:
        node = root
        for step in steps:
            if step not in node.children:
                break
            node = node.children[step]
        return text.where(node.line)

    return Part(root.value, (), locate)


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    children: dict[str | int, "_Node"]
    key: str | None = None


def _compose(text: Text) -> _Node:
    """Build the document from the parser's events, so that PyYAML constructs nothing."""
    import yaml

    stack = [_Node([], 1, {})]
    for event in yaml.parse(text.content, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None):
            raise text.error(line, "YAML aliases (*) and tags (!) are not read. Write the value out.")
        if isinstance(event, yaml.CollectionEndEvent):
            stack.pop()
        elif isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null")
            _attach(stack[-1], _Node(None if is_null else event.value, line, {}), text)
        elif isinstance(event, yaml.CollectionStartEvent):
            node = _Node({} if isinstance(event, yaml.MappingStartEvent) else [], line, {})
            _attach(stack[-1], node, text)
            stack.append(node)
            if len(stack) > MAX_DEPTH:
                raise text.error(line, f"values are nested more than {MAX_DEPTH} deep. Check the file.")
    documents = [node for node in stack[0].children.values() if node.value is not None]
    if len(documents) > 1:
        raise text.error(documents[1].line, "a second YAML document starts here. Keep one in each file.")
    return documents[0] if documents else _Node(None, 1, {})


def _attach(parent: _Node, node: _Node, text: Text) -> None:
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
