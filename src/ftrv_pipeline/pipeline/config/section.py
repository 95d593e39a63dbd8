"""Reading one mapping of the config as typed values, with errors that name the key."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ftrv_pipeline.base.checks import Reader, refuse
from ftrv_pipeline.base.errors import InputError

T = TypeVar("T")
_OWN_FILES = {
    "optimiser": "`_target_: MODULE.CLASS` and the class's arguments",
    "graph": "`_target_: MODULE.FUNCTION` and its `arguments:`",
}


class Section:
    """A mapping of the config. It remembers which keys were read, to refuse the others."""

    def __init__(self, name: str, values: Any) -> None:
        if not isinstance(values, Mapping):
            refuse(name, values, "a mapping of keys to values")
        self._prefix = f"{name}." if name else ""
        self._values: Mapping[str, Any] = values
        self._known: list[str] = []

    def read(self, key: str, reader: Reader[T]) -> T:
        """Return the value of a key that must be set."""
        self._known.append(key)
        return reader(self._prefix + key, self._values.get(key))

    def optional(self, key: str, reader: Reader[T]) -> T | None:
        """Return the value of a key, or None if it is absent, null or `auto`."""
        return self.read(key, lambda name, raw: None if raw in (None, "auto") else reader(name, raw))

    def given(self, **readers: Reader[Any]) -> dict[str, Any]:
        """Return the keys that are set, as keyword arguments for a dataclass that has the defaults."""
        values = {key: self.optional(key, reader) for key, reader in readers.items()}
        return {key: value for key, value in values.items() if value is not None}

    def close(self, hint: str = "") -> None:
        """Refuse any key that was not read. The `hint` ends the message."""
        for key in self._values:
            if key not in self._known:
                error = unknown_key(f"{self._prefix}{key}", [self._prefix + known for known in self._known])
                raise InputError(f"{error}{hint}")


def as_it_is(key: str, raw: Any) -> Any:
    """Return the value unchecked. This is the reader for what is checked elsewhere."""
    return raw


def own_file(group: str) -> str:
    """Return the advice on how to choose an optimiser or a graph of one's own."""
    return f"Write {_OWN_FILES[group]} in FOLDER/{group}/NAME.yaml, and add --config-dir FOLDER {group}=NAME."


def unknown_key(key: str, known: Iterable[str], where: str = "") -> InputError:
    """Return the error for a misspelt key, with the nearest real one."""
    from ftrv_pipeline.search.optimisers import OPTIMISERS

    group, _, name = key.partition(".")
    takers = [f"optimiser={choice}" for choice, kind in OPTIMISERS.items() if name in kind.__annotations__]
    if group == "optimiser" and takers:
        return InputError(
            f"There is no key {key}{where or ' with this optimiser'}. Only {' and '.join(takers)} can use it:"
            " choose that, or leave the key out."
        )
    nearest = difflib.get_close_matches(key, list(known), n=1, cutoff=0.7)
    remedy = f"Did you mean {nearest[0]}?" if nearest else "--help lists the keys."
    return InputError(f"There is no key {key}{where}. {remedy}")
