"""One job, in a worker process: from its record to its files. A worker never touches the store."""

import math
import os
import shutil
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ftrv_pipeline.cores import usable_cores
from ftrv_pipeline.errors import FtrvError, InputError
from ftrv_pipeline.formats.result_file import save_result, summarise_result
from ftrv_pipeline.pipeline.config.settings import Settings, read_settings
from ftrv_pipeline.pipeline.config.users_class import look_in
from ftrv_pipeline.pipeline.host.versions import versions
from ftrv_pipeline.pipeline.state.curve_file import save_curve
from ftrv_pipeline.pipeline.state.job import (
    CHECKPOINT,
    CURVE,
    PAGE,
    PICTURE,
    RESULT,
    STRATEGY,
    TRACEBACK,
    Job,
    Pulse,
    input_folder,
    load_job,
    write_pulse,
)
from ftrv_pipeline.pipeline.state.launch import PERMIT, Launch
from ftrv_pipeline.pipeline.workers.stopping import Interruption, bind_to_supervisor

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Progress, Result

STOPPED = "It was stopped before its budget was spent."
_PULSE_SECONDS = 1.0


@dataclass(frozen=True)
class WorkOrder:
    """What the supervisor tells each of its workers."""

    launch: Launch
    supervisor: int
    threads: int | None
    """A job's share of the cores; None for all that the worker finds."""
    code_folders: list[str]


class _Pulses:
    """Holds the search's latest progress, for the watching thread to send."""

    def __init__(self, folder: Path) -> None:
        from ftrv_pipeline.compiled import is_compiling

        self._is_compiling = is_compiling
        self._folder = folder
        self._latest = Pulse(0.0, 0.0, None)
        self._sent = 0.0

    def note(self, progress: "Progress") -> None:
        self._latest = Pulse(0.0, progress.done, progress.best if math.isfinite(progress.best) else None)

    def send(self) -> None:
        if time.time() - self._sent >= _PULSE_SECONDS:
            self._sent = time.time()
            write_pulse(self._folder, self._latest._replace(time=self._sent, compiling=self._is_compiling()))


def work_on(folder: Path, order: WorkOrder) -> Job | None:
    """Run the job whose record is in `folder`, and return its outcome, which the record holds too."""
    launch = order.launch
    if not launch.on_cluster:
        bind_to_supervisor(order.supervisor)
    job = load_job(folder)
    if job is None or job.is_over or not (launch.folder / PERMIT).exists():
        return None
    interruption = Interruption(launch.folder / PERMIT, on_cluster=launch.on_cluster)
    pulses = _Pulses(folder)
    started = job.started or time.time()
    job = replace(job, status="running", attempts=job.attempts + 1, started=started, pid=os.getpid())
    with interruption.watching(pulses.send):
        try:
            job.save()
            job = _solve(job, order, interruption, pulses)
        except (FtrvError, KeyboardInterrupt) as error:
            stopped = interruption.stop.is_set()
            job = job.ended_as("stopped", STOPPED) if stopped else job.ended_as("failed", str(error))
        except MemoryError:
            job = job.ended_as("failed", "It ran out of memory. Lower agent.memory or agent.count.")
        except Exception as error:
            job = job.ended_as("failed", _explain(error, folder))
    if job.status == "stopped":
        interruption.yield_to_scheduler()
    with suppress(FtrvError):
        job.save()
    if job.status == "finished":
        (folder / CHECKPOINT).unlink(missing_ok=True)
    return job


def _solve(job: Job, order: WorkOrder, interruption: Interruption, pulses: _Pulses) -> Job:
    look_in(order.code_folders)
    settings = read_settings(job.config)
    if settings.identity != job.identity:
        raise InputError(
            "The map, or another file that the job reads, changed after the launch. Run the command again."
        )
    _keep_inputs(settings, job.folder)
    job = replace(job, threads=job.threads or order.threads or usable_cores())

    from ftrv_pipeline.synthesis.synthesise import synthesise

    result = synthesise(
        settings.problem,
        settings.optimiser,
        seed=settings.seed,
        threads=job.threads,
        progress=pulses.note,
        stop=interruption.stop,
        checkpoint=job.folder / CHECKPOINT,
        time_limit=settings.method.time_limit,
    )
    try:
        _save(job, settings, result)
    except FtrvError as error:
        job = _rescue(job, settings, result, order.launch, error)
    job = replace(job, warnings=job.warnings + _draw(job.folder, settings, result))
    return job.ended_as("stopped", STOPPED) if result.status == "stopped" else job.ended_as("finished")


def _keep_inputs(settings: Settings, folder: Path) -> None:
    """Copy the files without which the job could not be repeated."""
    for key, paths in settings.files.items():
        home = input_folder(folder, key)
        for path in paths:
            try:
                home.mkdir(parents=True, exist_ok=True)
                with suppress(shutil.SameFileError):
                    shutil.copyfile(path, home / path.name)
            except OSError as error:
                raise FtrvError(
                    f"Cannot copy {path} to {home}: {error.strerror}. Free some space."
                ) from error


def _save(job: Job, settings: Settings, result: "Result") -> None:
    """The result file is written last, so the others are there if it is."""
    from ftrv_pipeline.formats.strategy_file import save_strategy

    provenance = {"settings": job.config, "versions": versions()}
    save_strategy(
        result.strategy, job.folder / STRATEGY, objective=settings.problem.objective, provenance=provenance
    )
    save_curve(result.curve, job.folder / CURVE)
    saved = summarise_result(result, identity=job.identity, settings=job.config, versions=versions())
    save_result(saved, job.folder / RESULT)


def _rescue(job: Job, settings: Settings, result: "Result", launch: Launch, error: FtrvError) -> Job:
    """Save a result that its own folder would not take in the temporary folder, and say so at once."""
    try:
        job = replace(job, folder=Path(tempfile.mkdtemp(prefix="ftrv-rescued-")))
        _save(job, settings, result)
        replace(launch, folder=job.folder, is_sweep=False, job_folders=["."]).save()
    except (OSError, FtrvError):
        raise FtrvError(f"{error} A plan of value {result.value:.6g} was found, but not saved.") from error
    warning = f"{error} The files are in {job.folder} instead; move them somewhere safe."
    print(f"{job.name}: {warning}", file=sys.stderr)
    return replace(job, warnings=[*job.warnings, warning])


def _draw(folder: Path, settings: Settings, result: "Result") -> list[str]:
    """Write the picture and the page, and return a warning for each that fails."""

    def picture() -> None:
        from ftrv_pipeline.reports.picture.draw import draw

        draw(result.strategy, folder / PICTURE, evaluation=result.evaluation)

    def page() -> None:
        from ftrv_pipeline.reports.page.write import write_report

        write_report(result.strategy, settings.problem.objective, folder / PAGE, result=result)

    warnings = []
    for name, write in ((PICTURE, picture), (PAGE, page)):
        try:
            write()
        except Exception as error:
            cause = str(error) if isinstance(error, FtrvError) else _explain(error, folder)
            warnings.append(f"{name} was not drawn; the result stands. {cause}")
    return warnings


def _explain(error: Exception, folder: Path) -> str:
    """An error that no user caused, with its traceback put aside for a bug report."""
    with suppress(OSError), (folder / TRACEBACK).open("a", encoding="utf-8") as file:
        traceback.print_exception(error, file=file)
    return f"Internal error, {type(error).__name__}: {error}. The traceback is in {folder / TRACEBACK}."
