"""One job, in a worker process: from its `job.json` to its results. A worker never touches the store."""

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

from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.formats.result_file import save_result, summarise_result
from ftrv_pipeline.jit.compiling import is_compiling
from ftrv_pipeline.pipeline.config.settings import Settings, read_settings
from ftrv_pipeline.pipeline.config.users_class import TARGET, UsersCodeError, code_version, look_in
from ftrv_pipeline.pipeline.host.remarks import remarks
from ftrv_pipeline.pipeline.host.versions import USERS_CLASS, has_uncommitted_changes, versions
from ftrv_pipeline.pipeline.state.curve_file import GrowingCurve, save_curve
from ftrv_pipeline.pipeline.state.job import (
    CHECKPOINT,
    CURVE,
    GROWING_CURVE,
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
from ftrv_pipeline.pipeline.workers.users_run import guarded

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
    """This holds the search's latest progress, for the watching thread to send."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._latest = Pulse(0.0, 0.0, None)
        self._sent = 0.0
        self._curve = GrowingCurve(folder / GROWING_CURVE)

    def note(self, progress: "Progress") -> None:
        self._latest = Pulse(0.0, progress.done, json_value(progress.best))
        self._curve.add(progress)

    def send(self) -> None:
        if time.time() - self._sent >= _PULSE_SECONDS:
            self._sent = time.time()
            self._curve.flush()
            write_pulse(self._folder, self._latest._replace(time=self._sent, compiling=is_compiling()))


def work_on(folder: Path, order: WorkOrder) -> Job | None:
    """Run the job in `folder`, and return its outcome, which its `job.json` holds too."""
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
            cause = str(error)
            if isinstance(error, UsersCodeError):
                cause += _put_aside(error.__cause__ or error, folder)
            job = (
                job.ended_as("stopped", STOPPED)
                if interruption.stop.is_set()
                else job.ended_as("failed", cause)
            )
        except MemoryError:
            job = job.ended_as("failed", "It ran out of memory. Lower agent.memory or agent.count.")
        except Exception as error:
            job = job.ended_as("failed", _explain(error, folder))
    if job.status == "stopped":
        interruption.yield_to_scheduler()
    with suppress(FtrvError):
        job.save()
    if job.status == "finished":
        for name in (CHECKPOINT, GROWING_CURVE):
            with suppress(OSError):
                (folder / name).unlink()
    return job


def _solve(job: Job, order: WorkOrder, interruption: Interruption, pulses: _Pulses) -> Job:
    look_in(order.code_folders)
    settings = read_settings(job.config)
    if settings.identity != job.identity:
        raise InputError(
            "The map, or another file that the job reads, changed after the launch. Run the command again."
            if TARGET not in job.config["graph"]
            else f"{job.config['graph'][TARGET]} gave another graph when it was called again, or a file"
            " changed. Let the function take an argument `seed`, and draw only from that."
        )
    _keep_inputs(settings, job.folder)
    job = replace(job, threads=job.threads or order.threads or usable_cores())

    from ftrv_pipeline.search.synthesise import synthesise

    method = settings.method
    # These are noted before the search, during which the user may edit the code.
    _software(settings)
    has_uncommitted_changes()
    with remarks() as heard:
        result = synthesise(
            settings.problem,
            guarded(method.optimiser, method.name) if method.is_users else method.optimiser,
            seed=settings.seed,
            threads=job.threads,
            progress=pulses.note,
            stop=interruption.stop,
            checkpoint=job.folder / CHECKPOINT,
            time_limit=method.time_limit,
        )
    job = replace(job, warnings=job.warnings + heard)
    try:
        _save(job, settings, result)
    except FtrvError as error:
        job = _rescue(job, settings, result, order.launch, error)
    job = _with_conflicts(job, settings, result)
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

    software = _software(settings)
    provenance = {"settings": job.config, "versions": software}
    save_strategy(
        result.strategy, job.folder / STRATEGY, objective=settings.problem.objective, provenance=provenance
    )
    save_curve(result.curve, job.folder / CURVE)
    saved = summarise_result(result, identity=job.identity, settings=job.config, versions=software)
    save_result(replace(saved, uncommitted_changes=has_uncommitted_changes()), job.folder / RESULT)


def _software(settings: Settings) -> dict[str, str]:
    return versions() | (
        {USERS_CLASS: code_version(settings.method.name)} if settings.method.is_users else {}
    )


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


def _with_conflicts(job: Job, settings: Settings, result: "Result") -> Job:
    """Return the job with a notice of where its agents can collide. No robot drives a built-in graph."""
    from ftrv_pipeline.strategies.conflict_words import collision_notice

    if settings.problem.agents.clearance is not None or "graph.path" not in settings.files:
        return job
    try:
        return replace(job, collisions=collision_notice(result.strategy) or "")
    except Exception as error:
        unchecked = "The plan was not checked for collisions, which agent.clearance rules out."
        return replace(job, warnings=[*job.warnings, f"{unchecked} {_explain(error, job.folder)}"])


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
            warnings.append(f"{name} was not drawn; the result stands. {_explain(error, folder)}")
    return warnings


def _explain(error: Exception, folder: Path) -> str:
    """Return the message for the user. An error that no user caused leaves its traceback for a bug report."""
    if isinstance(error, FtrvError):
        return str(error)
    return f"Internal error, {type(error).__name__}: {error}.{_put_aside(error, folder)}"


def _put_aside(error: BaseException, folder: Path) -> str:
    with suppress(OSError), (folder / TRACEBACK).open("a", encoding="utf-8") as file:
        traceback.print_exception(error, file=file)
    return f" The traceback is in {folder / TRACEBACK}."
