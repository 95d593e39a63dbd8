"""The settings and figures of a job, under the same names whether they come from its files or its run."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

from ftrv_pipeline.pipeline.config.users_class import decoded
from ftrv_pipeline.reports.comparable import dotted

_GROUPS = ("graph", "agent", "objective", "optimiser")
_ABSENT_IF_NULL = ("lower_bound", "routes_value", "seconds_per_step")
"""For any other figure, null means endless."""


def settings_of(config: Mapping[str, Any], choices: Mapping[str, Hashable]) -> dict[str, Hashable]:
    """Return a config by its dotted keys, with the name of the choice in each group, such as `optimiser`."""
    settings = dotted(decoded(dict(config))) | dict(choices)
    # Earlier releases did not record the choices, so a group is then named by its class or its kind.
    for group in _GROUPS:
        names = (settings.get(f"{group}{key}") for key in ("", "._target_", ".name", ".kind"))
        if name := next(filter(None, names), None):
            settings[group] = name
    return settings


def figures_of(saved: Mapping[str, Any], settings: Mapping[str, Hashable]) -> dict[str, float]:
    """Return the numbers among a result's figures. Files and stores have None for endless and absent ones."""
    is_alone = saved.get("agents", settings.get("agent.count")) == 1
    absent = (*_ABSENT_IF_NULL, *["et_r_max"] * is_alone)
    return {
        name: math.inf if value is None else float(value)
        for name, value in saved.items()
        if isinstance(value, int | float) or (value is None and name not in absent)
    }
