"""The digest by which `resume` knows a job. Adding a setting must not change it for the jobs of a release."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

_FIRST_FIELDS = {
    "Agents": "count coordinated memory",
    "Objective": "formula kappa alpha constants groups failure_odds",
    "Search": "restarts steps effort time_limit symmetric",
    "Routes": "effort time_limit",
    "Paper": "restarts steps learning_rate time_limit",
    "MapOptions": "speed tick targets directed wait closed largest_component lane_graph lift_time length_key"
    " format encoding decimal",
}
"""The fields of version 0.1.0, whose digests hold them at any value. Never add to these."""


def counted_fields(settings: Any) -> dict[str, Any]:
    """Return the fields of a dataclass that belong in a digest."""
    first = _FIRST_FIELDS.get(type(settings).__name__, "").split()
    return {name: getattr(settings, name) for name in first} | later_fields(settings)


def later_fields(settings: Any) -> dict[str, Any]:
    """Return the fields that came after the first release, where they are not at their defaults."""
    first = _FIRST_FIELDS.get(type(settings).__name__, "").split()
    return {
        field.name: value
        for field in fields(settings)
        if field.name not in first and (value := getattr(settings, field.name)) != _default(field)
    }


def digest(parts: Iterable[Any]) -> str:
    """Return the digest of plain values."""
    return hashlib.sha256(json.dumps(list(parts), sort_keys=True, default=float).encode()).hexdigest()


def content_digest(path: Path) -> str:
    """Return the digest of a file, or nothing if it cannot be read: its reader has the better message."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return ""


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()
