"""Reading the jobs below a folder from their own files, with no store."""

import os
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.pipeline.runs.columns import figures_of, settings_of
from ftrv_pipeline.pipeline.state.job import JOB_FILE, RESULT, Job, load_job
from ftrv_pipeline.pipeline.state.launch import Launch, load_launch
from ftrv_pipeline.reports.comparable import dotted
from ftrv_pipeline.reports.experiments.records import JobRecord

_NOT_SETTINGS = ("hydra", "tracking", "resume", "name", "tags")


def jobs_in(folder: Path, experiment: str | None = None) -> list[JobRecord]:
    """Return the jobs in or below `folder`, the oldest launch first. Raises InputError if there is none."""
    remedy = "Give the folder that a launch printed after 'Files:'."
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"Cannot read {folder}: it is no folder. {remedy}")
    found = sorted(_job_folders(folder.resolve()), key=lambda pair: pair[0].started if pair[0] else 0)
    if not found:
        raise InputError(f"{folder} holds no job or sweep. {remedy}")
    if experiment is not None:
        known = ", ".join(sorted({repr(launch.experiment) for launch, _ in found if launch})) or "none"
        found = [(launch, place) for launch, place in found if launch and launch.experiment == experiment]
        if not found:
            raise InputError(f"{folder} holds no job of the experiment {experiment!r}. It has: {known}.")
    return [
        replace(_record(place), launch=launch.folder if launch else place.parent) for launch, place in found
    ]


def _job_folders(top: Path) -> Iterator[tuple[Launch | None, Path]]:
    """Yield the folder of each job, with its launch if that is known."""
    for name, below, files in os.walk(top):
        # A store keeps copies of the jobs in `artifacts`. Shorter names come first, so that 2 precedes 10.
        below[:] = sorted(set(below) - {"artifacts"}, key=lambda inner: (len(inner), inner))
        # A launch lists its jobs. Other folders beside them are left from an earlier launch in that place.
        if launch := load_launch(Path(name)):
            below.clear()
            yield from ((launch, launch.folder / job) for job in launch.job_folders)
        elif JOB_FILE in files:
            below.clear()
            yield load_launch(Path(name).parent), Path(name)


def _record(folder: Path) -> JobRecord:
    job, record = load_job(folder), None
    with suppress(TypeError, AttributeError, HydraException):  # The file may have been edited.
        record = None if job is None else _without_result(job)
    if job is None or record is None:
        number = int(folder.name) if folder.name.isdecimal() else 0
        job = Job(folder=folder, number=number, name=folder.name, label="", overrides=[], config={})
        return replace(_without_result(job), status="damaged", cause=f"Cannot read {folder / JOB_FILE}.")
    try:
        result = job.result()
    except FtrvError as error:
        return replace(record, status="damaged", cause=str(error))
    if result is None:
        is_lost = job.status == "finished"
        return (
            replace(record, status="damaged", cause=f"{folder / RESULT} is missing.") if is_lost else record
        )
    figures = figures_of(result.figures, record.settings)
    return replace(record, figures=figures, kind=result.kind, exact=result.exact, unit=result.unit)


def _without_result(job: Job) -> JobRecord:
    choices = job.choices if job.choices and job.config else {**job.choices, **_typed_choices(job)}
    return JobRecord(
        number=job.number,
        name=job.name,
        status=job.status,
        cause=job.cause,
        settings=settings_of({**job.config, "tags": job.tags}, choices),
        identity=job.identity,
        folder=job.folder,
    )


def _typed_choices(job: Job) -> dict[str, Hashable]:
    """Return the overrides that the config does not show.

    Earlier releases kept the name of a group, as in `optimiser=evolution`, nowhere else. And a job whose
    config could not be composed has nothing but its overrides.
    """
    words = [word for word in job.overrides if not (job.config and "." in word.partition("=")[0])]
    choices = {}
    for override in OverridesParser.create().parse_overrides(words):
        key, value = override.key_or_group, override.value()
        is_group = isinstance(job.config.get(key, {}), dict) and isinstance(value, str)
        if (is_group or not job.config) and not key.startswith(_NOT_SETTINGS) and not override.is_delete():
            choices[key] = value
    return dotted(choices)
