"""Turning computed values into ones that JSON can hold.

JSON has no infinity and no NaN, but the wait at a target that is never visited is infinite. Every file and
command of this project writes such a number as null.
"""

import math
from collections.abc import Mapping
from typing import Any


def json_value(value: object) -> Any:
    """Return the value with None for each number that is not finite, at any depth.

    The numbers and arrays of numpy and torch become Python's own, tuples become lists, and keys become text.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [json_value(entry) for entry in value]
    if isinstance(value, Mapping):
        return {str(key): json_value(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
