"""The jobs of a sweep as its summaries see them: grouped by setting, and ranked."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.formats.result_file import SavedResult

TOLERANCE = 1e-6
"""Figures of two plans count as equal within this share of the worst wait."""


class Site(NamedTuple):
    """A map with its options. Plans on different sites are never compared."""

    title: str
    settings: str


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One job. `result` is None if it left none."""

    job: int
    setting: Mapping[str, str]
    """The job's values of the keys that the sweep varies, apart from the seed."""
    seed: int | None
    site: Site
    agents: int
    status: str
    cause: str
    result: SavedResult | None

    @property
    def label(self) -> str:
        """The setting as it would be typed."""
        return " ".join(f"{key}={value}" for key, value in self.setting.items())

    def figure(self, name: str) -> float:
        """Return a figure of the result; infinite where the result has none."""
        value = self.result.figures[name] if self.result else None
        return math.inf if value is None else value


def by_setting(trials: Iterable[Trial]) -> list[list[Trial]]:
    """Return the trials that differ only in their seed, in the sweep's order."""
    groups: dict[tuple[str, ...], list[Trial]] = {}
    for trial in trials:
        groups.setdefault(tuple(trial.setting.values()), []).append(trial)
    return list(groups.values())


def by_site(trials: Iterable[Trial]) -> dict[Site, list[Trial]]:
    """Return the trials on each map, in the sweep's order."""
    groups: dict[Site, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.site, []).append(trial)
    return groups


def ranked(trials: Iterable[Trial]) -> list[Trial]:
    """Return the trials that have a plan, the least value first."""
    return sorted((trial for trial in trials if trial.result), key=lambda trial: trial.figure("value"))


def caveats(trials: Sequence[Trial]) -> list[str]:
    """Return what a reader must know before relying on the figures of these seeds of one setting."""
    counts = Counter(trial.status for trial in trials if trial.status != "finished")
    notes = [
        status if count == len(trials) else f"{count} of {len(trials)} {status}"
        for status, count in counts.items()
    ]
    results = [trial.result for trial in trials if trial.result]
    notes += ["time limit reached"] * any(result.status == "time_limit" for result in results)
    return notes + ["some figures are upper bounds"] * any(not result.exact for result in results)


def undominated(trials: Iterable[Trial]) -> set[int]:
    """Return the jobs whose plans no other plan on the same map dominates.

    A plan dominates another if it is no worse in et_max, sd_max, et_r_max and the number of agents, and
    better in one of them. A plan that never visits some target is left out.
    """
    jobs = set()
    for plans in by_site(trial for trial in trials if math.isfinite(trial.figure("et_max"))).values():
        waits = np.array([[plan.figure(name) for name in ("et_max", "sd_max", "et_r_max")] for plan in plans])
        agents = np.array([plan.agents for plan in plans])
        for plan, own in zip(plans, waits, strict=True):
            slack = TOLERANCE * own[0]
            no_worse = (waits <= own + slack).all(axis=1) & (agents <= plan.agents)
            better = (waits < own - slack).any(axis=1) | (agents < plan.agents)
            if not (no_worse & better).any():
                jobs.add(plan.job)
    return jobs
