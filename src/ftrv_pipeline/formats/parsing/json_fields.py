"""Typed access to a JSON document, with errors that name the line and the field at fault."""

import json
import math
import re
from collections import Counter
from typing import NamedTuple

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.parsing.text import Text

_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_SURROGATE = re.compile(r"[\ud800-\udfff]")


class _Object(dict[str, object]):
    """A JSON object that remembers a key that it was given twice."""

    def __init__(self, pairs: list[tuple[str, object]]) -> None:
        super().__init__(pairs)
        repeats = len(pairs) > len(self)
        self.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0] if repeats else None


class Field(NamedTuple):
    """A value, and the keys and list positions that lead to it."""

    value: object
    text: Text
    path: tuple[str | int, ...] = ()

    def error(self, message: str) -> InputError:
        """An error at this field. The message continues the sentence that the field's name begins."""
        steps = (f".{s}" if isinstance(s, str) and s.isidentifier() else f"[{s!r}]" for s in self.path)
        return self.text.error(self._line(), f"{''.join(steps).lstrip('.') or 'the file'} {message}")

    def wrong(self, wanted: str) -> InputError:
        """An error that shows the value and says what belongs here."""
        shown = json.dumps(self.value, ensure_ascii=False).encode(errors="backslashreplace").decode()
        return self.error(f"is {shown if len(shown) <= 60 else shown[:57] + '...'}. Give {wanted}.")

    def members(self) -> dict[str, "Field"]:
        """The fields of an object."""
        return {key: Field(value, self.text, (*self.path, key)) for key, value in self._object().items()}

    def get(self, key: str) -> "Field | None":
        """A field of an object; None if it is absent or null."""
        value = self._object().get(key)
        return None if value is None else Field(value, self.text, (*self.path, key))

    def member(self, key: str) -> "Field":
        """A field that an object must have."""
        if key not in self._object():
            raise self.error(f'has no "{key}". Add it.')
        return Field(self._object()[key], self.text, (*self.path, key))

    def entries(self, wanted: str, *lengths: int) -> list["Field"]:
        """The entries of a list that is not empty and, if `lengths` are given, has one of them."""
        if not isinstance(self.value, list) or not self.value or (lengths and len(self.value) not in lengths):
            raise self.wrong(wanted)
        return [Field(value, self.text, (*self.path, number)) for number, value in enumerate(self.value)]

    def string(self, wanted: str = "text in quotes") -> str:
        """The value as text."""
        if not isinstance(self.value, str) or _SURROGATE.search(self.value):
            raise self.wrong(wanted)
        return self.value

    def number(self, wanted: str = "a finite number") -> float:
        """The value as a finite number."""
        value = self.value
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1.7e308:
            raise self.wrong(wanted)
        return float(value)

    def positive(self) -> float:
        """The value as a finite number above 0."""
        if (value := self.number("a positive number")) <= 0:
            raise self.wrong("a positive number")
        return value

    def whole(self, least: int, most: int) -> int:
        """The value as a whole number within limits. 2.0 counts as 2."""
        wanted = f"a whole number from {least} to {most:,}"
        value = self.number(wanted)
        if value != math.floor(value) or not least <= value <= most:
            raise self.wrong(wanted)
        return int(value)

    def _object(self) -> _Object:
        if not isinstance(self.value, _Object):
            raise self.wrong("an object in { }")
        if self.value.repeated is not None:
            raise self.error(f"has the key {self.value.repeated!r} twice. Keep one.")
        return self.value

    def _line(self) -> int:
        """Follow the path through the text, skipping whole values on the way."""
        content, decoder = self.text.content, json.JSONDecoder()

        def next_value(position: int) -> int:
            gap = _BETWEEN_VALUES.match(content, position)
            return gap.end() if gap else position

        position = next_value(0)
        for step in self.path:
            position = next_value(position + 1)
            for _ in range(step if isinstance(step, int) else 0):
                position = next_value(decoder.raw_decode(content, position)[1])
            while isinstance(step, str):
                key, position = decoder.raw_decode(content, position)
                position = next_value(position)
                if key == step:
                    break
                position = next_value(decoder.raw_decode(content, position)[1])
        return content.count("\n", 0, position) + 1


def parse_json(text: Text) -> Field:
    """The document's outermost value."""
    try:
        return Field(json.loads(text.content, object_pairs_hook=_Object), text)
    except json.JSONDecodeError as error:
        cut_off = not text.content[error.pos :].strip()
        remedy = "The file ends too early; copy it again." if cut_off else "Correct it there."
        raise text.error(
            error.lineno, f"this is not JSON (column {error.colno}: {error.msg}). {remedy}"
        ) from None
    except RecursionError:
        raise InputError(
            f"{text.path} has too many nested brackets. Check that it is the right file."
        ) from None
    except ValueError:
        raise InputError(f"{text.path} has a number with thousands of digits. Shorten it.") from None
