"""Logging what a launch left unlogged, and closing the runs of launches that died."""

import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ftrv_pipeline.pipeline.state.job import Job, is_logged, read_pulse
from ftrv_pipeline.pipeline.state.launch import Launch, vacant
from ftrv_pipeline.pipeline.tracking.store import Run, Store
from ftrv_pipeline.pipeline.tracking.upload import (
    CAUSE,
    DESCRIPTION,
    HEARTBEAT,
    HOST,
    LAUNCH_FOLDER,
    STATUS,
    TOKEN,
    RunError,
    Uploader,
    is_complete,
)

DIED = "Its process was killed, or its machine went down."
_SILENCE_OF_THE_DEAD = 15 * 60
"""A run of another machine counts as dead after these seconds without a heartbeat."""
_SILENCE_OF_A_CLUSTER_JOB = 120


Holds = Callable[[Path, str, str], bool]
"""Whether a store holds the outcome of the job or sweep with this folder, token and status."""


class Synced(NamedTuple):
    """How many jobs were logged, and why others were not."""

    logged: int
    errors: list[RunError]


def as_the_store_says(store: Store) -> Holds:
    """Return a test of what this store holds. The notes in a launch's folders speak only of its own store."""
    runs: dict[str, list[Run]] = {}
    for run in store.find(deleted_too=True):
        runs.setdefault(run.tags.get(TOKEN, ""), []).append(run)
    return lambda _, token, status: any(is_complete(run, status) for run in runs.get(token, []))


def is_settled(launch: Launch, holds: Holds = is_logged) -> bool:
    """Return whether the store is known to hold all of the launch."""
    sweep_logged = not launch.is_sweep or holds(launch.folder, launch.token, launch.status)
    return sweep_logged and not _due(launch, holds)


def sync_launch(launch: Launch, store: Store, holds: Holds = is_logged) -> Synced | None:
    """Log what is missing of a launch. Returns None if it is still alive."""
    with vacant(launch.folder) as is_vacant:
        if not is_vacant:
            return None
        uploader, logged, errors = Uploader(store, launch), 0, []
        for job in _due(launch, holds):
            try:
                if launch.on_cluster and _has_pulse(job):
                    uploader.log_progress(job, heartbeat=True)
                else:
                    logged += uploader.log_job(job if job.is_over else _died(job, launch))
            except RunError as error:
                errors.append(error)
        if launch.status in ("running", "stopped"):
            launch = launch.concluded(launch.jobs())
            launch.save()
        try:
            uploader.log_sweep(launch)
        except RunError as error:
            errors.append(error)
        return Synced(logged, errors)


def close_dead_runs(store: Store) -> int:
    """Mark the runs of dead launches as KILLED, wherever their files are, and return how many there were."""
    dead = [run for run in store.find(status="RUNNING") if TOKEN in run.tags and _is_dead(run)]
    # A launch may have ended in good order since the search.
    dead = [run for run in dead if store.get(run.id).status == "RUNNING"]
    for run in dead:
        store.log(run, tags={STATUS: "stopped", CAUSE: DIED, DESCRIPTION: DIED})
        store.end(run, "KILLED")
    return len(dead)


def _due(launch: Launch, holds: Holds) -> list[Job]:
    started = [job for job in launch.jobs() if job.started is not None]
    return [job for job in started if not holds(job.folder, job.token, job.status)]


def _has_pulse(job: Job) -> bool:
    pulse = read_pulse(job.folder)
    return not job.is_over and pulse is not None and time.time() - pulse.time < _SILENCE_OF_A_CLUSTER_JOB


def _died(job: Job, launch: Launch) -> Job:
    """Return the job as stopped. A cluster job's file is left alone, since Slurm may yet start it again."""
    job = job.ended_as("stopped", DIED)
    if not launch.on_cluster:
        job.save()
    return job


def _is_dead(run: Run) -> bool:
    if run.tags.get(HOST) != socket.gethostname():
        return time.time() - float(run.tags.get(HEARTBEAT, time.time())) > _SILENCE_OF_THE_DEAD
    with vacant(Path(run.tags[LAUNCH_FOLDER])) as is_vacant:
        return is_vacant
