"""The `optimiser` section of the config: one of ours by its name, or a user's class by `_target_`."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from pathlib import Path
from typing import Any, get_args

from ftrv_pipeline.base.checks import Reader, at_least, flag, number, one_of, positive, text, whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.config.identity import content_digest, counted_fields
from ftrv_pipeline.pipeline.config.section import Section, own_file
from ftrv_pipeline.pipeline.config.users_class import (
    TARGET,
    build,
    decoded,
    encoded,
    parameters_of,
    require_method,
)
from ftrv_pipeline.search.optimisers import OPTIMISERS, Optimiser, Search

_COUNT = at_least(1, whole)
_READERS: dict[type, Reader[Any]] = {bool: flag, int: _COUNT, float: number, str: text}
_BUDGET = {"restarts": _COUNT, "steps": _COUNT}
"""Each of ours accepts these keys, so that one sweep can cover them all."""


@dataclass(frozen=True)
class OptimiserSettings:
    """An optimiser, and how a job's identity knows it."""

    optimiser: Optimiser
    name: str
    """The name of our class, or a user's `_target_`."""
    counted: Mapping[str, Any]
    is_users: bool
    time_limit: float | None
    start: Path | None


def read_optimiser(key: str, raw: Any) -> OptimiserSettings:
    """Build the optimiser. A user's class is imported here."""
    section = Section(key, decoded(raw))
    time_limit = section.optional("time_limit", positive)
    if is_users := TARGET in raw:
        if raw.get("name") in list(OPTIMISERS) and _BUDGET.keys() <= raw.keys():
            raise InputError(f"{key}.{TARGET} is added to the keys of {key}={raw['name']}. {own_file(key)}")
        optimiser = _users(key, {**decoded(raw), "time_limit": time_limit})
        name, counted = raw[TARGET], {**encoded(key, raw), "time_limit": time_limit}
    else:
        optimiser = _ours(key, section, raw)
        name, counted = type(optimiser).__name__, counted_fields(optimiser)
    start = None
    if isinstance(optimiser, Search) and isinstance(optimiser.start, str):
        start = Path(optimiser.start).expanduser().absolute()
        counted["start"] = content_digest(start)
    return OptimiserSettings(optimiser, name, counted, is_users, time_limit, start)


def _users(key: str, node: dict[str, Any]) -> Optimiser:
    """Return a new object of a user's class. It is given `time_limit` if that is set and it takes one."""
    limit, parameter = node.pop("time_limit"), parameters_of(key, node[TARGET]).get("time_limit")
    if parameter is not None and (limit is not None or parameter.default is parameter.empty):
        node["time_limit"] = limit
    optimiser: Optimiser = build(key, node)
    require_method(key, node[TARGET], optimiser, "run", "problem", "context")
    return optimiser


def _ours(key: str, section: Section, raw: Mapping[str, Any]) -> Optimiser:
    if "name" not in raw:
        raise InputError(
            f"The file chosen by {key}= has neither {TARGET} nor name. Add `{TARGET}: MODULE.CLASS` for a"
            f" class of your own, or `name:` with one of {', '.join(OPTIMISERS)}."
        )
    kind: Any = OPTIMISERS[section.read("name", one_of(OPTIMISERS))]
    readers = {field.name: _reader(field) for field in fields(kind)}
    given = section.given(**(_BUDGET | readers))
    section.close()
    optimiser: Optimiser = kind(**{name: value for name, value in given.items() if name in readers})
    return optimiser


def _reader(field: Field[Any]) -> Reader[Any]:
    return next(_READERS[kind] for kind in get_args(field.type) or [field.type] if kind in _READERS)
