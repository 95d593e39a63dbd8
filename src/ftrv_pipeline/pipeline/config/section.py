"""Reading one mapping of the configuration as typed values, with errors that name the key."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

from ftrv_pipeline.errors import InputError

T = TypeVar("T")
Reader = Callable[[str, Any], T]
"""Takes a key's full name and its raw value."""


class Section:
    """A mapping of the configuration. It remembers which keys were read, to refuse the others."""

    def __init__(self, name: str, values: Any) -> None:
        if not isinstance(values, Mapping):
            refuse(name, values, "a mapping of keys to values")
        self._prefix = f"{name}." if name else ""
        self._values: Mapping[str, Any] = values
        self._known: list[str] = []

    def read(self, key: str, reader: Reader[T]) -> T:
        """The value of a key that must be set."""
        self._known.append(key)
        return reader(self._prefix + key, self._values.get(key))

    def optional(self, key: str, reader: Reader[T]) -> T | None:
        """The value of a key, or None if it is absent, null or `auto`."""
        return self.read(key, lambda name, raw: None if raw in (None, "auto") else reader(name, raw))

    def given(self, **readers: Reader[Any]) -> dict[str, Any]:
        """The keys that are set, as keyword arguments for a dataclass that has the defaults."""
        values = {key: self.optional(key, reader) for key, reader in readers.items()}
        return {key: value for key, value in values.items() if value is not None}

    def close(self) -> None:
        """Refuse any key that was not read."""
        for key in self._values:
            if key not in self._known:
                raise unknown_key(f"{self._prefix}{key}", [self._prefix + known for known in self._known])


def unknown_key(key: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a misspelt key, with the nearest real one."""
    nearest = difflib.get_close_matches(key, list(known), n=1, cutoff=0.7)
    remedy = f"Did you mean {nearest[0]}?" if nearest else "--help lists the keys."
    return InputError(f"There is no key {key}{where}. {remedy}")


def refuse(key: str, raw: Any, wanted: str) -> NoReturn:
    """Raise the error for a value of the wrong kind."""
    raise InputError(f"{key} is {'not set' if raw is None else repr(raw)}. Give {wanted}.")


def whole(key: str, raw: Any) -> int:
    """A whole number, also if it is written as 1e3."""
    if isinstance(raw, bool) or not (isinstance(raw, int) or (isinstance(raw, float) and raw.is_integer())):
        refuse(key, raw, "a whole number")
    return int(raw)


def number(key: str, raw: Any) -> float:
    """A finite number."""
    if isinstance(raw, bool) or not isinstance(raw, int | float) or not math.isfinite(raw):
        refuse(key, raw, "a finite number")
    return float(raw)


def flag(key: str, raw: Any) -> bool:
    """True or false."""
    if not isinstance(raw, bool):
        refuse(key, raw, "true or false")
    return raw


def text(key: str, raw: Any) -> str:
    """A name. YAML and Hydra read a name such as 7 as a number, so numbers count too."""
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        refuse(key, raw, "text, in quotes if need be")
    return str(raw)


def at_least(lowest: int, reader: Reader[Any]) -> Reader[Any]:
    """A number from `lowest` upwards."""

    def read(key: str, raw: Any) -> Any:
        value = reader(key, raw)
        return value if value >= lowest else refuse(key, raw, f"{lowest} or more")

    return read


def one_of(choices: Iterable[str]) -> Reader[str]:
    """One of a few names."""
    names = list(choices)
    return lambda key, raw: raw if raw in names else refuse(key, raw, f"one of {', '.join(names)}")


def list_of(reader: Reader[T]) -> Reader[tuple[T, ...]]:
    """A list whose items `reader` reads."""

    def read(key: str, raw: Any) -> tuple[T, ...]:
        if not isinstance(raw, list):
            refuse(key, raw, "a list, such as [1,2]")
        return tuple(reader(f"{key}[{place}]", item) for place, item in enumerate(raw))

    return read


def mapping_of(reader: Reader[T]) -> Reader[dict[str, T]]:
    """A mapping from names to values that `reader` reads."""

    def read(key: str, raw: Any) -> dict[str, T]:
        if not isinstance(raw, Mapping):
            refuse(key, raw, "a mapping, such as {name: value}")
        return {str(name): reader(f"{key}.{name}", item) for name, item in raw.items()}

    return read
