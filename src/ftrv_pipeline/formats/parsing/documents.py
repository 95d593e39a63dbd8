"""Parses JSON and YAML into *parts*: values that check their own type, and can name their line in an error.

Our own files are read strictly: no key is repeated, no number is in quotes, and no name is a number. Maps are
written by many programs and by hand, so there a value counts as what it spells.

A document also remembers which keys have been read, so that a reader can tell the user of the others.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ftrv_pipeline.base.checks import is_number, is_whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.text import Text
from ftrv_pipeline.formats.parsing.yaml_tree import Steps, compose

_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_EVERY_KEY = "*"
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_ANSWERS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
"""In a map, these words count as true or false."""


@dataclass(frozen=True, slots=True)
class Part:
    """A value, and the keys and indices that lead to it. A missing or null value is None."""

    value: Any
    steps: Steps
    locate: Callable[[Steps], str]
    strict: bool = False
    asked: set[tuple[str, str]] = field(default_factory=set, compare=False)
    """All parts of a document share this set of the keys that were read, each paired with its parent key."""

    def where(self) -> str:
        """Return the file and line, to open a message."""
        return self.locate(self.steps)

    def error(self, message: str) -> InputError:
        """Return an error that names this part's line."""
        return InputError(f"{self.where()}: {message}")

    def fault(self, message: str) -> InputError:
        """Return an error whose message continues the sentence that this part's name begins."""
        steps = (
            f".{s[:40]}" if isinstance(s, str) and s.isidentifier() else f"[{s!r:.60}]" for s in self.steps
        )
        return self.error(f"{''.join(steps).lstrip('.') or 'the file'} {message}")

    def wrong(self, wanted: str) -> InputError:
        """Return an error that shows the value and says what belongs here."""
        shown = json.dumps(self.value, ensure_ascii=False).encode(errors="backslashreplace").decode()
        if self.value is None or (isinstance(self.value, str) and not self.strict):
            shown = "missing" if self.value is None else repr(self.value)
        return self.fault(f"is {shown if len(shown) <= 60 else shown[:57] + '...'}. Give {wanted}.")

    def __getitem__(self, step: str | int) -> "Part":
        if isinstance(step, str):
            value = self.mapping().get(step)
            self.asked.add((_last_key(self.steps), step))
        else:
            value = self._list()[step] if step < len(self) else None
        return Part(value, (*self.steps, step), self.locate, self.strict, self.asked)

    def __iter__(self) -> Iterator["Part"]:
        return (self[index] for index in range(len(self)))

    def __len__(self) -> int:
        return len(self._list())

    def __bool__(self) -> bool:
        """Return whether the value is there."""
        return self.value is not None

    def member(self, key: str) -> "Part":
        """Return the part under a key that must be there."""
        if key not in self.mapping():
            raise self.fault(f'has no "{key}". Add it.')
        return self[key]

    def items(self) -> list[tuple[str, "Part"]]:
        """Return a mapping's keys and parts."""
        return [(key, self[key]) for key in self.mapping()]

    def mapping(self) -> dict[str, Any]:
        """Return the value as a mapping; empty if it is missing."""
        if self.value is not None and not isinstance(self.value, dict):
            raise self.wrong("an object in { }" if self.strict else "a mapping of keys to values")
        if isinstance(self.value, _Repeating):
            raise self.fault(f"has the key {self.value.key!r} twice. Keep one.")
        return self.value or {}

    def attributes(self) -> dict[str, Any]:
        """Return the value as a mapping, and mark all its keys as read. The caller reports unused ones."""
        self.asked.add((_last_key(self.steps), _EVERY_KEY))
        return self.mapping()

    def unused_keys(self) -> list[str]:
        """Return the keys in this part that nobody has read, each once. Those inside them are left out."""

        def below(value: Any, above: str) -> Iterator[str]:
            if isinstance(value, list):
                for entry in value:
                    yield from below(entry, above)
            elif isinstance(value, dict) and (above, _EVERY_KEY) not in self.asked:
                for key, inner in value.items():
                    yield from below(inner, _last_key((key,))) if (above, key) in self.asked else [key]

        return list(dict.fromkeys(below(self.value, _last_key(self.steps))))

    def entries(self, wanted: str, *lengths: int) -> list["Part"]:
        """Return the entries of a list that is not empty and, if `lengths` are given, has one of them."""
        if not isinstance(self.value, list) or not self.value or (lengths and len(self.value) not in lengths):
            raise self.wrong(wanted)
        return list(self)

    def text(self, default: str | None = None, *, wanted: str = "a name") -> str:
        """Return the value as text."""
        value = default if self.value is None else self.value
        if not isinstance(value, str if self.strict else str | int | float) or _SURROGATE.search(str(value)):
            raise self.wrong(f"{wanted} in quotes" if self.strict else wanted)
        return str(value)

    def number(self, default: float | None = None) -> float:
        """Return the value as a finite number."""
        return float(self._number(default, "a number", is_number))

    def positive(self, default: float | None = None) -> float:
        """Return the value as a finite number above 0."""
        return float(self._number(default, "a positive number", lambda value: is_number(value) and value > 0))

    def whole(self, default: int | None = None, *, within: tuple[int, int] | None = None) -> int:
        """Return the value as a whole number, from the first of `within` to the second. 2.0 counts as 2."""
        wanted = "a whole number" + (f" from {within[0]} to {within[1]:,}" if within else "")
        return int(
            self._number(
                default, wanted, lambda n: is_whole(n) and (not within or within[0] <= n <= within[1])
            )
        )

    def flag(self, default: bool) -> bool:
        """Return the value as true or false."""
        answer = default if self.value is None else self.value
        if isinstance(answer, str | int) and not self.strict:
            answer = _ANSWERS.get(str(answer).lower())
        if not isinstance(answer, bool):
            raise self.wrong("true or false")
        return answer

    def _number(self, default: float | None, wanted: str, fits: Callable[[Any], bool]) -> Any:
        if self.value is None and default is not None:
            return default
        value = self.value
        if isinstance(value, str) and not self.strict:
            with suppress(ValueError):
                value = float(value)
        if not fits(value):
            raise self.wrong(wanted)
        return value

    def _list(self) -> list[Any]:
        if self.value is not None and not isinstance(self.value, list):
            raise self.wrong("a list")
        return self.value or []


def _last_key(steps: Steps) -> str:
    """Return the last key of the steps. All keys that are numbers count as one, like a list's indices."""
    key = next((step for step in reversed(steps) if isinstance(step, str)), "")
    return "0" if key.isdigit() else key


class _Repeating(dict[str, Any]):
    """A JSON object that was given `key` twice, which is an error once it is read."""

    key: str


def _strict_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        found = _Repeating(pairs)
        found.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return found


def parse_json(text: Text, *, strict: bool = False) -> Part:
    """Return the document in a JSON text."""
    try:
        value = json.loads(text.content, object_pairs_hook=_strict_object if strict else None)
        if not strict and re.search(r"\\u[dD][89a-fA-F]", text.content):
            json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        cut_off = not text.content[error.pos :].strip()
        remedy = "The file ends too early; copy it again." if cut_off else "Correct it there."
        raise text.error(
            error.lineno, f"this is not JSON (column {error.colno}: {error.msg}). {remedy}"
        ) from None
    except UnicodeEncodeError:
        raise InputError(f"{text.path} holds half a Unicode character. Check its \\u escapes.") from None
    except RecursionError:
        raise InputError(
            f"{text.path} has too many nested brackets. Check that it is the right file."
        ) from None
    except ValueError:
        raise InputError(f"{text.path} has a number with thousands of digits. Shorten it.") from None
    return Part(value, (), partial(_locate_json, text), strict)


def parse_yaml(text: Text) -> Part:
    """Return the document in a YAML text."""
    root = compose(text)
    return Part(root.value, (), lambda steps: text.where(root.line_of(steps)))


def _locate_json(text: Text, steps: Steps) -> str:
    """Return the file and line of the value that the steps lead to, by scanning the text again."""
    # The json module keeps no line numbers, and they are needed only for a message.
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
