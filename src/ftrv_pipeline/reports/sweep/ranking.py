"""Which job of a sweep is the best. Only jobs with the same objective on the same map are ranked together."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.formats.result_file import SavedResult
from ftrv_pipeline.reports.comparable import Yardstick, yardstick

_MOST_LISTED = 8
"""A sentence names so many jobs or groups of jobs at most."""


class RankedJob(NamedTuple):
    """A job whose settings are sound. `result` is None if it has left none."""

    number: int
    label: str
    config: Mapping[str, Any]
    result: SavedResult | None = None


class Ranking:
    """The jobs of a sweep, in groups whose values can be compared."""

    def __init__(self, jobs: Iterable[RankedJob]) -> None:
        self._groups: dict[Yardstick, list[RankedJob]] = {}
        for job in jobs:
            self._groups.setdefault(yardstick(job.config), []).append(job)

    @property
    def is_comparable(self) -> bool:
        """Whether all the jobs can be compared with each other."""
        return len(self._groups) <= 1

    @property
    def best(self) -> RankedJob | None:
        """The first of the best jobs. It is None if the jobs cannot be compared, or none has a value."""
        leaders = [job for group in self._groups.values() for job in best_of(group)]
        return leaders[0] if leaders and self.is_comparable else None

    def verdict(self, quote: Callable[[str], str] = str) -> str:
        """Name the best job, or say why there is none. `quote` is applied to the user's own text."""
        if self.is_comparable:
            leaders = [job for group in self._groups.values() for job in best_of(group)]
            if len(leaders) != 1:
                return f"The best value is shared by {_named(leaders)}." if leaders else ""
            number, label, *_ = leaders[0]
            return f"The best is job {number}{', ' * bool(label)}{quote(label)}."
        counts = {
            "objectives": len({basis.objective for basis in self._groups}),
            "maps": len({(basis.graph, basis.options) for basis in self._groups}),
        }
        differences = " and ".join(f"{count} {what}" for what, count in counts.items() if count > 1)
        opening = f"The jobs have {differences}, so no value is the best of all."
        ranked = [
            f"{_named(group)} (best: {_named(leaders)})"
            for group in self._groups.values()
            if len(group) > 1 and (leaders := best_of(group))
        ]
        if len(ranked) > _MOST_LISTED:
            return f"{opening} The command ftrv table compares them in pairs."
        return f"{opening} These can be compared: {'; '.join(ranked)}." if ranked else opening


def best_of(jobs: Sequence[RankedJob]) -> list[RankedJob]:
    """Return those of these comparable jobs that tie for the best finite value.

    Under `objective=intervals` it counts first whether a plan keeps them. With `agent.count=auto`, fewer
    agents count next.
    """
    counts_agents = all(job.config["agent"]["count"] == "auto" for job in jobs)
    scores = {}
    for job in jobs:
        if job.result is not None and job.result.value is not None:
            misses = job.config["objective"].get("name") == "intervals" and not job.result.kept
            scores[job.number] = (misses, job.result.agents if counts_agents else 0), job.result.value
    grade, value = min(scores.values(), default=(None, math.inf))
    tied = {number for number, score in scores.items() if score[0] == grade and not beats(value, score[1])}
    return [job for job in jobs if job.number in tied]


def _named(jobs: Sequence[RankedJob]) -> str:
    numbers = ", ".join(str(job.number) for job in jobs[:_MOST_LISTED])
    rest = f" and {len(jobs) - _MOST_LISTED} more" if len(jobs) > _MOST_LISTED else ""
    return f"job{'s' * (len(jobs) > 1)} {numbers}{rest}"
