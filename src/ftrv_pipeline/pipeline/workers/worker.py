"""One job, in a worker process: from its `job.json` to its results. A worker never touches the store."""

import os
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.jit.compiling import is_compiling
from ftrv_pipeline.pipeline.config.settings import Settings, read_settings
from ftrv_pipeline.pipeline.config.users_class import TARGET, look_in
from ftrv_pipeline.pipeline.host.remarks import remarks
from ftrv_pipeline.pipeline.host.versions import has_uncommitted_changes
from ftrv_pipeline.pipeline.state.curve_file import GrowingCurve
from ftrv_pipeline.pipeline.state.job import (
    CHECKPOINT,
    GROWING_CURVE,
    Job,
    Pulse,
    input_folder,
    load_job,
    write_pulse,
)
from ftrv_pipeline.pipeline.state.launch import PERMIT, Launch
from ftrv_pipeline.pipeline.workers.products import STOPPED, explain, finish, software_of
from ftrv_pipeline.pipeline.workers.stopping import Interruption, bind_to_supervisor
from ftrv_pipeline.pipeline.workers.users_run import guarded

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Progress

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
            cause = explain(error, folder) if isinstance(error, FtrvError) else "It was interrupted."
            job = (
                job.ended_as("stopped", STOPPED)
                if interruption.stop.is_set()
                else job.ended_as("failed", cause)
            )
        except MemoryError:
            job = job.ended_as("failed", "It ran out of memory. Lower agent.memory or agent.count.")
        except Exception as error:
            job = job.ended_as("failed", explain(error, folder))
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
    software_of(job)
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
    return finish(job, settings, result, order.launch)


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
