"""Sorting jobs into the rows of a table, and into the cases in which those rows are paired.

A row is one value of the key that is compared. A case is one graph with one choice of all the other settings.
The jobs of one row in one case differ only in their seed.
"""

import json
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from ftrv_pipeline.reports.comparable import MOVEMENT, Pairs, Yardstick, yardstick
from ftrv_pipeline.reports.experiments.records import JobRecord

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

_OF_THE_OBJECTIVE = ("value", "lower_bound", "routes_value")
"""The meaning of these figures depends on the objective. That of the others, such as `et_max`, does not."""
_OBJECTIVE_KEYS = ("objective", "kappa", "alpha")
_WITHOUT_EFFECT = ("seed", "threads", "tags", "baselines", "experiment")
"""Jobs that differ only in these keys belong to one case."""


class Case(NamedTuple):
    """A problem on which the rows are compared."""

    yardstick: Yardstick
    others: tuple[Hashable, ...]


class Entry(NamedTuple):
    """A job in its row and its case."""

    job: JobRecord
    row: str
    case: Case | None
    """A job whose settings were refused belongs to no case."""
    value: float | None
    """Only a finished job has a value."""


class Arrangement(NamedTuple):
    """The jobs of a table in their places."""

    sections: dict[str, list[Entry]]
    """The entries by the name of their objective. If there is only one section, its name is empty."""
    confounded: list[str]
    """The further keys that change from row to row, and so may be the cause of a difference."""
    repeats: int
    """The number of jobs that were left out because another has the same settings and seed."""


def arrange(jobs: Sequence[JobRecord], by: Sequence[str], figure: str) -> Arrangement:
    """Return the jobs in a row for each value of the keys `by`, and in a section for each objective."""
    rows = grouped(jobs, lambda job: tuple(job.settings.get(key) for key in by))
    accepted = [job for job in jobs if job.identity]
    # The yardstick covers the keys of the map, and those of the objective if the figure depends on it.
    has_objective = figure in _OF_THE_OBJECTIVE
    covered = ("graph", *_WITHOUT_EFFECT, *_OBJECTIVE_KEYS * has_objective)
    varied = [
        k for k in varied_keys(accepted) if k.startswith(MOVEMENT) or k.partition(".")[0] not in covered
    ]
    within_rows = {key for row in rows.values() for key in varied_keys([job for job in row if job.identity])}
    others = [key for key in varied if key in within_rows]
    yardsticks = _yardsticks(accepted, has_objective)

    latest: dict[Hashable, Entry] = {}
    for values, row in rows.items():
        for job in row:
            case = Case(yardsticks[id(job)], tuple(map(job.settings.get, others))) if job.identity else None
            value = job.figures.get(figure) if job.status == "finished" else None
            place = (values, case, job.settings.get("seed")) if case else id(job)
            if value is not None or place not in latest or latest[place].value is None:
                latest[place] = Entry(job, ", ".join(map(as_typed, values)), case, value)

    # The keys of a group, such as optimiser.steps, are expected to change with the choice of that group.
    groups = {
        key.partition(".")[0] for key in by if key.partition(".")[2] in ("", "name", "kind", "_target_")
    }
    confounded = [key for key in varied if key not in (*others, *by) and key.partition(".")[0] not in groups]
    entries = list(latest.values())
    return Arrangement(_by_objective(entries), confounded, len(jobs) - len(entries))


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Return the items by their key, in the order in which they come."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def varied_keys(jobs: Sequence[JobRecord]) -> list[str]:
    """Return the keys that have several values. The jobs of an earlier release may lack a key altogether."""
    pairs = dict.fromkeys(pair for job in jobs for pair in job.settings.items())
    return sorted(key for key, values in grouped(pairs, lambda pair: pair[0]).items() if len(values) > 1)


def as_typed(value: Hashable) -> str:
    """Return a setting as a user would type it."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _yardsticks(jobs: Sequence[JobRecord], has_objective: bool) -> dict[int, Yardstick]:
    """Return the yardstick of each job by its `id`, with one name for a graph that has several.

    A copy of a map under another name is no further evidence. Its jobs have the same identity as those of
    the original, since an identity is made from the content of the files.
    """
    by_identity: dict[str, Pairs] = {}
    first_name: dict[Pairs, Pairs] = {}
    found = {}
    for job in jobs:
        own = yardstick(job.settings)
        graph = first_name.setdefault(own.graph, by_identity.get(job.identity, own.graph))
        by_identity.setdefault(job.identity, graph)
        found[id(job)] = Yardstick(own.objective if has_objective else (), graph, own.options)
    return found


def _by_objective(entries: list[Entry]) -> dict[str, list[Entry]]:
    """Return the entries of each objective, under the settings that tell it from the other objectives."""
    sections = grouped(entries, lambda entry: entry.case.yardstick.objective if entry.case else ())
    names = {pairs: section[0].job.settings.get("objective") for pairs, section in sections.items() if pairs}
    if len(names) < 2:
        return {"": entries}
    shared = set.intersection(*map(set, names))
    # The first pair of an objective is its formula. A name will do if it stands for only one formula.
    formulas = {(pairs[0], name) for pairs, name in names.items()}
    is_name_enough = len(formulas) == len(set(names.values()))

    def title(pairs: Pairs) -> str:
        formula = sections[pairs][0].job.settings.get("objective.formula")
        words = [f"{key}={as_typed(value)}" for key, value in pairs[1:] if (key, value) not in shared]
        return " ".join([str(names[pairs] if is_name_enough else formula), *words])

    return {title(pairs) if pairs else "unknown": section for pairs, section in sections.items()}
