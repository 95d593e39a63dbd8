"""The text that a launch prints at its end: a table of figures, and what else there is to say of each job."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ftrv_pipeline.formats.result_file import SavedResult
from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.pipeline.host.passwords import hide_passwords
from ftrv_pipeline.pipeline.state.job import STRATEGY, Job, JobOutcome, rank
from ftrv_pipeline.reports.comparison_text import aligned, comparison_lines
from ftrv_pipeline.simulation.estimates import CONFIDENCE

Solved = Sequence[tuple[Job, SavedResult]]

_HEADINGS = {
    "value": "value",
    "et_max": "ET",
    "sd_max": "sd",
    "et_r_max": "ET fault",
    "routes_value": "routes",
    "lower_bound": "bound",
}
_COLLISIONS = (
    "Agents can collide in these plans, and each job.json says where. To keep them apart, set"
    " agent.clearance to the time that must lie between them, 0 or more."
)


def describe(outcomes: Sequence[JobOutcome], *, is_sweep: bool) -> str:
    """Return the table of results, the summary of each plan, and every failure and warning."""
    solved = [(job, result) for job, result in outcomes if result is not None]
    lines = [] if not solved else list(_of_sweep(solved, outcomes) if is_sweep else _of_job(*solved[0]))
    if units := {result.unit for _, result in solved} - {""}:
        lines.append(f"Unit of time: {', '.join(sorted(units))}")
    lines += _errors_and_warnings(outcomes, is_sweep=is_sweep)
    reused = sum(outcome.job.reused for outcome in outcomes)
    if is_sweep or reused:
        counts = Counter(outcome.status for outcome in outcomes)
        tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        lines.append(f"Jobs: {tally}" + (f" ({reused} reused from an earlier launch)" if reused else ""))
    return hide_passwords("\n".join(lines))


def figure_text(value: float | None, absent: str = "inf") -> str:
    """Return a figure with six digits."""
    return absent if value is None else f"{value:.6g}"


def _of_job(job: Job, result: SavedResult) -> Iterator[str]:
    cells = _cells(job, result)
    yield from aligned([list(cells), list(cells.values())], ">" * len(cells))
    yield ""
    if result.baselines:
        yield from comparison_lines(load_strategy(job.folder / STRATEGY).graph, result.baselines)
        yield ""
    yield f"Plan: {_plan(job, result)}"
    yield from filter(None, [result.agents_summary, result.intervals_summary])


def _of_sweep(solved: Solved, outcomes: Sequence[JobOutcome]) -> Iterator[str]:
    yield from _table([(job, _cells(job, result)) for job, result in solved])
    yield from _by_jobs((job, _plan(job, result)) for job, result in solved)
    yield from _by_jobs((job, result.agents_summary) for job, result in solved)
    yield from _by_jobs((job, result.intervals_summary) for job, result in solved)
    if compared := [(job, result) for job, result in solved if result.baselines]:
        yield f"\nMean idleness beside the baselines, sampled. ± gives its {CONFIDENCE:.0%} interval."
        yield from _table([(job, _idleness_cells(result)) for job, result in compared])
        yield from _by_jobs((job, result.baselines_summary) for job, result in compared)
        yield ""
    if len(solved) > 1:
        yield from filter(None, [rank(outcomes).verdict()])


def _cells(job: Job, result: SavedResult) -> dict[str, str]:
    """Return a job's row by the headings of its columns."""
    # A result file has null both for an endless wait and for a figure that does not apply.
    waits = ["value", "et_max", "sd_max", *["et_r_max"] * (JobOutcome(job, result).agents > 1)]
    cells = {
        heading: figure_text(getattr(result, key), "inf" if key in waits else "-")
        for key, heading in _HEADINGS.items()
    }
    if result.fewest_agents is not None:
        cells |= {"agents": str(result.agents), "at least": str(result.fewest_agents)}
    if result.kept is not None:
        cells["intervals"] = "kept" if result.kept else "missed"
    return cells | {"seconds": f"{result.seconds:.1f}"}


def _idleness_cells(result: SavedResult) -> dict[str, str]:
    figures, cells = result.figures, {}
    for name in result.baselines or ():
        mean, margin = (figures.get(f"baselines.{name}.mean_idleness{part}") for part in ("", "_margin"))
        cells[name] = "endless" if mean is None else f"{mean:.2f} ± {margin or 0:.2f}"
    return cells


def _table(rows: Sequence[tuple[Job, dict[str, str]]]) -> list[str]:
    """Return a line for each job, under every heading that any of them has."""
    headings = list(dict.fromkeys(heading for _, cells in rows for heading in cells))
    lines = [[str(job.number), job.label, *(cells.get(key, "-") for key in headings)] for job, cells in rows]
    return [*aligned([["#", "job", *headings], *lines], "><" + ">" * len(headings)), ""]


def _plan(job: Job, result: SavedResult) -> str:
    notes = ["stopped early"] * (job.status == "stopped") + ["time limit"] * (result.status == "time_limit")
    notes += ["some figures are upper bounds"] * (not result.exact)
    if (clearance := job.config["agent"].get("clearance")) is not None:
        gap = f"{clearance:g} {result.unit}".strip()
        notes.append("can collide" if job.fails_proof else f"proved free of collisions, {gap} apart")
    return "; ".join([result.summary, *notes])


def _by_jobs(remarks: Iterable[tuple[Job, str | None]], *, everyone: int = 0) -> list[str]:
    """Return each remark once, after the numbers of its jobs. One that `everyone` jobs have needs none."""
    numbers: dict[str, list[str]] = {}
    for job, remark in remarks:
        if remark:
            numbers.setdefault(remark, []).append(str(job.number))
    return [
        text if len(jobs) == everyone else f"#{', '.join(jobs)}: {text}" for text, jobs in numbers.items()
    ]


def _errors_and_warnings(outcomes: Sequence[JobOutcome], *, is_sweep: bool) -> list[str]:
    jobs = [outcome.job for outcome in outcomes]
    failures = [
        f"{job.status.upper()} {f'#{job.number} {job.label}: ' if is_sweep else ''}{job.cause}"
        for job, result in outcomes
        if job.status == "failed" or (job.status == "stopped" and result is None)
    ]
    warnings = [(job, warning) for job in jobs for warning in job.warnings]
    is_alike = len({job.collisions for job in jobs} - {""}) == 1
    warnings += [(job, job.collisions if is_alike else _COLLISIONS) for job in jobs if job.collisions]
    return failures + [f"WARNING {line}" for line in _by_jobs(warnings, everyone=len(jobs))]
