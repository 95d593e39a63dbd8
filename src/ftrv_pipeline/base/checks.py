"""What counts as a number, a whole number, a flag or a list, wherever a value comes from.

A reader takes the name of the place that a value stands in, and returns the value or refuses it by that name.
"""

import math
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from ftrv_pipeline.base.errors import InputError

T = TypeVar("T")
Reader = Callable[[str, Any], T]

_SHORT = reprlib.Repr()
"""This shortens a long value, so that the remedy after it can still be found."""
_SHORT.maxstring = _SHORT.maxother = 120


def is_number(raw: Any) -> bool:
    """Return whether it is finite, and a number of Python's or numpy's. True and False are none."""
    try:
        return isinstance(raw, (float, int, Real)) and not isinstance(raw, bool) and math.isfinite(raw)
    except OverflowError:
        return False


def is_whole(raw: Any) -> bool:
    """Return whether it is a whole number, also if it is written as 1e3."""
    return (isinstance(raw, (int, Integral)) and not isinstance(raw, bool)) or (
        is_number(raw) and raw % 1 == 0
    )


def is_list(raw: Any) -> bool:
    """Return whether it holds items, and is neither text nor a mapping."""
    is_scalar = getattr(raw, "ndim", 1) == 0
    return isinstance(raw, Collection) and not (isinstance(raw, str | bytes | Mapping) or is_scalar)


def refuse(key: str, raw: Any, wanted: str) -> NoReturn:
    """Raise the error for a value of the wrong kind."""
    raise InputError(f"{key} is {'not set' if raw is None else _SHORT.repr(raw)}. Give {wanted}.")


def whole(key: str, raw: Any) -> int:
    """Return a whole number, also if it is written as 1e3."""
    if not is_whole(raw):
        refuse(key, raw, "a whole number")
    return int(raw)


def number(key: str, raw: Any) -> float:
    """Return a finite number."""
    if not is_number(raw):
        refuse(key, raw, "a finite number")
    return float(raw)


def positive(key: str, raw: Any) -> float:
    """Return a finite number above 0."""
    if not (is_number(raw) and raw > 0):
        refuse(key, raw, "a positive number")
    return float(raw)


def flag(key: str, raw: Any) -> bool:
    """Return the value if it is True or False, and refuse anything else."""
    if type(raw).__name__ not in ("bool", "bool_"):  # This takes numpy's too, without loading numpy.
        refuse(key, raw, "true or false")
    return bool(raw)


def text(key: str, raw: Any) -> str:
    """Return a name. YAML and Hydra read a name such as 7 as a number, so numbers count too."""
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        refuse(key, raw, "text, in quotes if need be")
    return str(raw)


def path(key: str, raw: Any) -> Path:
    """Return the path of a file or a folder."""
    if not (isinstance(raw, str | os.PathLike) and isinstance(word := os.fspath(raw), str)) or "\0" in word:
        refuse(key, raw, "a path")
    return Path(raw)


def instance_of(kind: type[T]) -> Reader[T]:
    """Return a reader that accepts only objects of this class."""
    wanted = f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
    return lambda key, raw: raw if isinstance(raw, kind) else refuse(key, raw, wanted)


def optional(reader: Reader[T]) -> Reader[T | None]:
    """Return a reader that also accepts None."""
    return lambda key, raw: None if raw is None else reader(key, raw)


def at_least(lowest: int, reader: Reader[Any]) -> Reader[Any]:
    """Return a reader that refuses a number below `lowest`."""

    def read(key: str, raw: Any) -> Any:
        value = reader(key, raw)
        return value if value >= lowest else refuse(key, raw, f"{lowest} or more")

    return read


def one_of(choices: Iterable[str]) -> Reader[str]:
    """Return a reader that accepts only these names."""
    names = list(choices)
    return lambda key, raw: (
        raw if isinstance(raw, str) and raw in names else refuse(key, raw, f"one of {', '.join(names)}")
    )


def list_of(reader: Reader[T]) -> Reader[tuple[T, ...]]:
    """Return a reader of lists, whose items `reader` reads."""

    def read(key: str, raw: Any) -> tuple[T, ...]:
        if not is_list(raw):
            refuse(key, raw, "a list, such as [1,2]")
        return tuple(reader(f"{key}[{place}]", item) for place, item in enumerate(raw))

    return read


def mapping_of(reader: Reader[T]) -> Reader[dict[str, T]]:
    """Return a reader of mappings from names to values that `reader` reads."""

    def read(key: str, raw: Any) -> dict[str, T]:
        if not isinstance(raw, Mapping):
            refuse(key, raw, "a mapping, such as {name: value}")
        return {str(name): reader(f"{key}.{name}", item) for name, item in raw.items()}

    return read
