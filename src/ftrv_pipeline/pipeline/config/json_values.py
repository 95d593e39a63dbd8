"""The arguments of a user's class travel in strict JSON, which has no infinity and only text for keys."""

import math
from collections.abc import Mapping
from typing import Any

from ftrv_pipeline.base.checks import refuse
from ftrv_pipeline.pipeline.config.users_class import TARGET

_FLOAT, _PAIRS = "_float_", "_pairs_"


def encoded(key: str, value: Any) -> Any:
    """Return `value` in a form that JSON keeps. A value that is in that form stays as it is."""
    if isinstance(value, Mapping):
        if TARGET in value and (odd := [name for name in value if not isinstance(name, str)]):
            refuse(f"A key under {key}", odd[0], "the name of an argument")
        pairs = [[encoded(key, name), encoded(f"{key}.{name}", item)] for name, item in value.items()]
        return dict(pairs) if all(isinstance(name, str) for name in value) else {_PAIRS: pairs}
    if isinstance(value, list):
        return [encoded(f"{key}.{place}", item) for place, item in enumerate(value)]
    if not isinstance(value, str | int | float | None):
        refuse(key, value, "text, a number, a list or a mapping")
    return {_FLOAT: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def decoded(value: Any) -> Any:
    """Return what `encoded` was given."""
    match value:
        case {"_float_": "inf" | "-inf" | "nan" as word} if len(value) == 1:
            return float(word)
        case {"_pairs_": list(pairs)} if len(value) == 1 and all(map(_is_pair, pairs)):
            return {decoded(name): decoded(item) for name, item in pairs}
        case dict():
            return {name: decoded(item) for name, item in value.items()}
        case list():
            return [decoded(item) for item in value]
    return value


def _is_pair(pair: Any) -> bool:
    """No key is `_target_`, so that a class's name cannot be slipped past `--repeat` in this form."""
    is_two = isinstance(pair, list) and len(pair) == 2
    return is_two and pair[0] != TARGET and not isinstance(decoded(pair[0]), list | dict)
