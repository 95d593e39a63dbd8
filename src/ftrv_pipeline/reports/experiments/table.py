"""The figures of `ftrv table`: each row's mean, and how it fares against a reference row in the same cases.

The graph is the unit of evidence. Seeds are averaged within a case, and cases within a graph, before any
interval or test sees them.
"""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.reports.experiments.cases import (
    Arrangement,
    Case,
    Entry,
    arrange,
    as_typed,
    grouped,
    varied_keys,
)
from ftrv_pipeline.reports.experiments.inference import (
    MeanEstimate,
    estimate,
    holm,
    relative_difference,
    signed_rank_test,
)
from ftrv_pipeline.reports.experiments.records import JobRecord

BASELINES = "baselines"
"""As the key to compare, this gives a row to the plan and to each policy that the jobs ran beside it."""


@dataclass(frozen=True, kw_only=True)
class Pairing:
    """How a row fares against the reference, in the cases that both have."""

    wins: int
    ties: int
    losses: int
    ratio: MeanEstimate
    """The geometric mean of the row's value over the reference's, where both are finite and positive."""
    pairs_without_ratio: int
    graphs: int
    untied_graphs: int
    p: float | None
    """The p-value before the correction for many comparisons."""


@dataclass(frozen=True, kw_only=True)
class TableRow:
    """One value of the compared key, under one objective."""

    objective: str
    name: str
    entries: Sequence[Entry]
    graphs: int
    """The number of graphs on which the row has a value."""
    mean: MeanEstimate
    missing_cases: int
    """The number of cases in which another row has a value and this one has none."""
    reference: str
    pairing: Pairing | None
    """It is None for the reference, and for a row that shares no case with it."""
    corrected_p: float | None = None


@dataclass(frozen=True)
class SweepTable:
    """The rows that compare a figure between the values of the keys `by`."""

    by: Sequence[str]
    figure: str
    rows: Sequence[TableRow]
    arrangement: Arrangement


def compare_jobs(
    jobs: Sequence[JobRecord], by: Sequence[str], *, figure: str | None = None, against: str | None = None
) -> SweepTable:
    """Compare a figure between the values of the keys `by`. Lower is better.

    Args:
        jobs: The jobs, the oldest first.
        by: The keys whose values make the rows.
        figure: The default is `value`, or `mean_idleness` for baselines.
        against: The name of the reference row. The default is the first that has a value.

    Raises:
        InputError: A name is unknown, a key was not varied, or the rows have different objectives.
    """
    figure = figure or ("mean_idleness" if BASELINES in by else "value")
    jobs = _one_for_each_patrol(jobs) if BASELINES in by else jobs
    for key in by:
        _require_varied(key, jobs)
    # Lower is better for every figure but `kept`, which the notes report.
    if figures := dict.fromkeys(name for job in jobs for name in job.figures if name != "kept"):
        _require_known("--figure", figure, figures, f"The choices are: {', '.join(figures)}.")
    arrangement = arrange(jobs, by, figure)
    sections = {
        objective: grouped(entries, lambda entry: entry.row)
        for objective, entries in arrangement.sections.items()
    }
    if len(sections) > 1 and all(_accepted_rows(section) < 2 for section in sections.values()):
        raise InputError(
            f"The values of {' and '.join(by)} have different objectives ({'; '.join(list(sections)[:4])}),"
            f" so their {figure} cannot be ranked. Compare a figure that means the same for all, as with"
            " --figure et_max."
        )
    if against is not None:
        names = dict.fromkeys(name for section in sections.values() for name in section)
        _require_known("--against", against, names, f"The rows are: {'; '.join(names)}.")
    rows = [row for objective, section in sections.items() for row in _rows(objective, section, against)]
    corrected = holm([row.pairing.p if row.pairing else None for row in rows])
    rows = [replace(row, corrected_p=p) for row, p in zip(rows, corrected, strict=True)]
    return SweepTable(by, figure, rows, arrangement)


def _one_for_each_patrol(jobs: Sequence[JobRecord]) -> list[JobRecord]:
    """Return a record for the plan and for each baseline of each job, with that patrol's sampled figures."""
    keys = [key for job in jobs for key in job.figures if key.startswith(f"{BASELINES}.")]
    prefixes = {key.rpartition(".")[0]: None for key in keys}
    if not prefixes:
        raise InputError("No job has the figures of a baseline. Run the sweep with baselines=all.")
    return [
        replace(
            job,
            settings={**job.settings, BASELINES: prefix.partition(".")[2]},
            figures={
                k.rpartition(".")[2]: v for k, v in job.figures.items() if k.rpartition(".")[0] == prefix
            },
        )
        for job in jobs
        for prefix in prefixes
    ]


def _require_varied(key: str, jobs: Sequence[JobRecord]) -> None:
    varied = varied_keys(jobs)
    remedy = (
        f"These jobs vary: {', '.join(varied)}." if varied else "Sweep a key, as in optimiser=search,routes."
    )
    _require_known("--by", key, {name for job in jobs for name in job.settings}, remedy)
    if len(values := {job.settings.get(key) for job in jobs}) == 1:
        raise InputError(f"Every job has {key}={as_typed(*values)}, so there is nothing to compare. {remedy}")


def _require_known(flag: str, name: str, known: Collection[str], remedy: str) -> None:
    if name not in known:
        guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1, 0.7))
        raise InputError(f"{flag} is {name!r}, which is unknown here.{guess} {remedy}")


def _accepted_rows(section: Mapping[str, list[Entry]]) -> int:
    return sum(any(entry.case for entry in entries) for entries in section.values())


def _rows(objective: str, section: Mapping[str, list[Entry]], against: str | None) -> Iterable[TableRow]:
    means = {name: _means_by_case(entries) for name, entries in section.items()}
    # A case in which a row only failed counts as endless in the pairs. Leaving it out would favour the row
    # that fails on the hard graphs.
    scores = {
        name: {entry.case: math.inf for entry in entries if entry.case and entry.job.status == "failed"}
        | means[name]
        for name, entries in section.items()
    }
    reference = max(section, key=lambda name: (name == against, bool(means[name])))
    valued = {case for of_row in means.values() for case in of_row}
    for name, entries in section.items():
        by_graph = _means_by_graph(means[name])
        shared = [case for case in scores[name] if case in scores[reference] and name != reference]
        pairs = {
            case: (scores[name][case], scores[reference][case])
            for case in shared
            if case in means[name] or case in means[reference]
        }
        yield TableRow(
            objective=objective,
            name=name,
            entries=entries,
            graphs=len(by_graph),
            mean=_over_seeds(entries, means[name]) if len(by_graph) == 1 else estimate(by_graph),
            missing_cases=len(valued) - len(means[name]),
            reference=reference,
            pairing=_pairing(pairs) if pairs else None,
        )


def _means_by_case(entries: Iterable[Entry]) -> dict[Case, float]:
    values = [(entry.case, entry.value) for entry in entries if entry.case and entry.value is not None]
    cases = grouped(values, lambda pair: pair[0])
    return {case: fmean(value for _, value in pairs) for case, pairs in cases.items()}


def _means_by_graph(by_case: Mapping[Case, float]) -> list[float]:
    graphs = grouped(by_case, lambda case: case.yardstick.graph)
    return [fmean(by_case[case] for case in cases) for cases in graphs.values()]


def _over_seeds(entries: Sequence[Entry], by_case: Mapping[Case, float]) -> MeanEstimate:
    """Return the mean on a single graph. It has an interval if each seed has a value in every case."""
    seeds = grouped(entries, lambda entry: entry.job.settings.get("seed"))
    samples = [values for group in seeds.values() if (values := _means_by_case(group))]
    if all(len(values) == len(by_case) for values in samples):
        return estimate([fmean(values.values()) for values in samples])
    return MeanEstimate(fmean(by_case.values()))


def _pairing(pairs: Mapping[Case, tuple[float, float]]) -> Pairing:
    differences = {case: relative_difference(*pair) for case, pair in pairs.items()}
    logarithms = {
        case: math.log(value) - math.log(rival) if differences[case] else 0.0
        for case, (value, rival) in pairs.items()
        if 0 < value < math.inf and 0 < rival < math.inf
    }
    by_graph = _means_by_graph(differences)
    return Pairing(
        wins=sum(difference < 0 for difference in differences.values()),
        ties=sum(difference == 0 for difference in differences.values()),
        losses=sum(difference > 0 for difference in differences.values()),
        ratio=MeanEstimate(
            *(end if end is None else math.exp(end) for end in estimate(_means_by_graph(logarithms)))
        ),
        pairs_without_ratio=len(pairs) - len(logarithms),
        graphs=len(by_graph),
        untied_graphs=sum(map(bool, by_graph)),
        p=signed_rank_test(by_graph),
    )
