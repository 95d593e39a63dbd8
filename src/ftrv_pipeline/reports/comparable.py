"""Which jobs have values that can be compared: those with the same objective on the same map.

The fleet, the optimiser and the way in which agents move may differ. They are the means by which a value is
reached, and leave its meaning alone.
"""

import json
import re
from collections.abc import Hashable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from ftrv_pipeline.graphs.builtin import KINDS
from ftrv_pipeline.graphs.options import MapOptions

Pairs = tuple[tuple[str, Hashable], ...]

MOVEMENT = tuple(f"graph.{name}" for name in ("speed", "tick", "wait", "directed", "dwell", "lift_time"))
"""These options of a map say how agents move on it."""
_OPTION_DEFAULTS = {f"graph.{field.name}": field.default for field in fields(MapOptions)}


class Yardstick(NamedTuple):
    """The settings that give a value its meaning, as pairs of a dotted key and its value."""

    objective: Pairs
    """The formula, with those constants and groups that it names."""
    graph: Pairs
    """The file or the built-in graph."""
    options: Pairs
    """The map's options that are not at their defaults, such as its targets."""


def yardstick(config: Mapping[str, Any]) -> Yardstick:
    """Return what a job's value measures. Two values are comparable exactly if their yardsticks are equal.

    Args:
        config: The job's config, either nested or with dotted keys.
    """
    settings = dotted(config)
    formula = str(settings.get("objective.formula", ""))
    named = {*re.findall(r"\w+", formula), "failure_odds"}
    objective: list[tuple[str, Hashable]] = [("objective.formula", "".join(formula.split()))]
    unused = _unused_keys(settings)
    graph, options = [], []
    for key, value in sorted(settings.items()):
        section = ".".join(key.split(".")[:2])
        is_unset = value is None or (value == "auto" and key != "graph.docks")
        if is_unset or section in MOVEMENT or key in unused:
            continue
        if key.startswith(("kappa", "alpha", "objective.")) and key.rpartition(".")[2] in named:
            objective.append((key, value))
        elif section in _OPTION_DEFAULTS:
            if value != _OPTION_DEFAULTS[section]:
                options.append((key, value))
        elif key.startswith("graph."):
            graph.append((key, value))
    return Yardstick(tuple(objective), tuple(graph), tuple(options))


def dotted(config: Mapping[str, Any], prefix: str = "") -> dict[str, Hashable]:
    """Return a nested config by the keys that a user types. Lists become tuples, which can be hashed."""
    settings: dict[str, Hashable] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            settings |= dotted(value, f"{prefix}{key}.")
        else:
            settings[f"{prefix}{key}"] = _hashable(value)
    return settings


def _unused_keys(settings: Mapping[str, Hashable]) -> set[str]:
    """Return the keys that have no effect on this kind of graph, as the seed has none on a path."""
    if settings.get("graph._target_"):
        return set()
    kind = KINDS.get(str(settings.get("graph.kind")))
    return {f"graph.{key}" for key in ("size", "seed") if kind is None or key not in kind.keys}


def _hashable(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return json.dumps(value, sort_keys=True)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
