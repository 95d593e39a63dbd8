"""What a job leaves after its search: the plan, the result, the baselines, the picture and the page."""

import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.formats.result_file import SavedResult, save_result, summarise_result
from ftrv_pipeline.pipeline.config.settings import Settings
from ftrv_pipeline.pipeline.config.users_class import code_versions
from ftrv_pipeline.pipeline.host.versions import has_uncommitted_changes, versions
from ftrv_pipeline.pipeline.state.curve_file import save_curve
from ftrv_pipeline.pipeline.state.job import (
    CURVE,
    PAGE,
    PICTURE,
    RESULT,
    STRATEGY,
    TRACEBACK,
    Job,
    JobStatus,
)
from ftrv_pipeline.pipeline.state.launch import Launch

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Result

STOPPED = "It was stopped before its budget was spent."


def finish(job: Job, settings: Settings, result: "Result", launch: Launch) -> Job:
    """Save the plan first, so that nothing later can lose it. Then add the baselines and the pictures."""
    try:
        saved = _save(job, settings, result)
    except FtrvError as error:
        job, saved = _rescue(job, settings, result, launch, error)
    job = _with_conflicts(job, settings, result)
    status: JobStatus = "stopped" if result.status == "stopped" else "finished"
    cause = STOPPED if status == "stopped" else ""
    if settings.baselines and status == "finished":
        try:
            saved = _with_baselines(saved, job.folder, settings, result)
        except Exception as error:
            kept = f"The plan, of value {result.value:.6g}, is kept in {job.folder / STRATEGY}."
            status, cause = "failed", f"The baselines failed. {explain(error, job.folder)} {kept}"
    job = replace(job, warnings=job.warnings + _draw(job.folder, settings, result, saved))
    return job.ended_as(status, cause)


def _save(job: Job, settings: Settings, result: "Result") -> SavedResult:
    """Write the job's files. The result file comes last, so the others are there if it is."""
    from ftrv_pipeline.formats.strategy_file import save_strategy

    software = software_of(job)
    provenance = {"settings": job.config, "versions": software}
    save_strategy(
        result.strategy, job.folder / STRATEGY, objective=settings.problem.objective, provenance=provenance
    )
    save_curve(result.curve, job.folder / CURVE)
    saved = summarise_result(result, identity=job.identity, settings=job.config, versions=software)
    saved = replace(saved, uncommitted_changes=has_uncommitted_changes())
    save_result(saved, job.folder / RESULT)
    return saved


def software_of(job: Job) -> dict[str, str]:
    """Return the versions of the software, with the digests of a user's classes."""
    return versions() | {key: digest for key, (_, digest) in code_versions(job.config).items()}


def _with_baselines(saved: SavedResult, folder: Path, settings: Settings, result: "Result") -> SavedResult:
    """Simulate the baselines beside the plan, and add their figures to the result file."""
    from ftrv_pipeline.policies.comparison import compare_patrols
    from ftrv_pipeline.reports.comparison_text import comparison_verdicts

    rows = compare_patrols(result.strategy, settings.baselines, seed=settings.seed)
    verdicts = " ".join(comparison_verdicts(result.strategy.graph, rows))
    saved = replace(saved, baselines=rows, baselines_summary=verdicts)
    save_result(saved, folder / RESULT)
    return saved


def _rescue(
    job: Job, settings: Settings, result: "Result", launch: Launch, error: FtrvError
) -> tuple[Job, SavedResult]:
    """Save a result that its own folder would not take in the temporary folder, and say so at once."""
    try:
        job = replace(job, folder=Path(tempfile.mkdtemp(prefix="ftrv-rescued-")))
        saved = _save(job, settings, result)
        replace(launch, folder=job.folder, is_sweep=False, job_folders=["."]).save()
    except (OSError, FtrvError):
        raise FtrvError(f"{error} A plan of value {result.value:.6g} was found, but not saved.") from error
    warning = f"{error} The files are in {job.folder} instead; move them somewhere safe."
    print(f"{job.name}: {warning}", file=sys.stderr)
    return replace(job, warnings=[*job.warnings, warning]), saved


def _with_conflicts(job: Job, settings: Settings, result: "Result") -> Job:
    """Return the job with a notice of where its agents can collide. No robot drives a built-in graph."""
    from ftrv_pipeline.strategies.conflict_words import collision_notice

    if settings.problem.agents.clearance is not None or "graph.path" not in settings.files:
        return job
    try:
        return replace(job, collisions=collision_notice(result.strategy) or "")
    except Exception as error:
        unchecked = "The plan was not checked for collisions, which agent.clearance rules out."
        return replace(job, warnings=[*job.warnings, f"{unchecked} {explain(error, job.folder)}"])


def _draw(folder: Path, settings: Settings, result: "Result", saved: SavedResult) -> list[str]:
    """Write the picture and the page, and return a warning for each that fails."""

    def picture() -> None:
        from ftrv_pipeline.reports.picture.draw import draw

        draw(result.strategy, folder / PICTURE, evaluation=result.evaluation)

    def page() -> None:
        from ftrv_pipeline.reports.page.write import write_report

        write_report(
            result.strategy,
            settings.problem.objective,
            folder / PAGE,
            result=result,
            baselines=saved.baselines,
        )

    warnings = []
    for name, write in ((PICTURE, picture), (PAGE, page)):
        try:
            write()
        except Exception as error:
            warnings.append(f"{name} was not drawn; the result stands. {explain(error, folder)}")
    return warnings


def explain(error: Exception, folder: Path) -> str:
    """Return the message for the user. An exception in code, ours or theirs, leaves its traceback."""
    if isinstance(error, UsersCodeError):
        return f"{error}{_put_aside(error.__cause__ or error, folder)}"
    if isinstance(error, FtrvError):
        return str(error)
    return f"Internal error, {type(error).__name__}: {error}.{_put_aside(error, folder)}"


def _put_aside(error: BaseException, folder: Path) -> str:
    with suppress(OSError), (folder / TRACEBACK).open("a", encoding="utf-8") as file:
        traceback.print_exception(error, file=file)
    return f" The traceback is in {folder / TRACEBACK}."
