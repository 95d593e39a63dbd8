"""Logging what a launch left unlogged, and closing the runs of launches that died."""

import socket
import time
from pathlib import Path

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
    Uploader,
)

DIED = "Its process was killed, or its machine went down."
_SILENCE_OF_THE_DEAD = 15 * 60
"""Seconds without a heartbeat after which a run of another machine counts as dead."""
_SILENCE_OF_A_CLUSTER_JOB = 120


def is_settled(launch: Launch) -> bool:
    """Whether the store is known to hold all of the launch."""
    sweep_logged = not launch.is_sweep or is_logged(launch.folder, launch.token, launch.status)
    return sweep_logged and not any(map(_is_due, launch.jobs()))


def sync_launch(launch: Launch, store: Store) -> int | None:
    """Log what is missing of a launch. Returns the number of jobs logged, or None if it is still alive."""
    with vacant(launch.folder) as is_vacant:
        if not is_vacant:
            return None
        uploader = Uploader(store, launch)
        due = [job for job in launch.jobs() if _is_due(job)]
        in_flight = [job for job in due if launch.on_cluster and _has_pulse(job)]
        for job in due:
            uploader.log_job(job if job.is_over or job in in_flight else _died(job, launch))
        if launch.status in ("running", "stopped"):
            launch = launch.concluded(launch.jobs())
            launch.save()
        uploader.log_sweep(launch)
        return len(due) - len(in_flight)


def close_dead_runs(store: Store) -> int:
    """Mark the runs of dead launches as KILLED, wherever their files are, and return how many there were."""
    dead = [run for run in store.find(status="RUNNING") if TOKEN in run.tags and _is_dead(run)]
    # A launch may have ended in good order since the search.
    dead = [run for run in dead if store.get(run.id).status == "RUNNING"]
    for run in dead:
        store.log(run, tags={STATUS: "stopped", CAUSE: DIED, DESCRIPTION: DIED})
        store.end(run, "KILLED")
    return len(dead)


def _is_due(job: Job) -> bool:
    return job.started is not None and not is_logged(job.folder, job.token, job.status)


def _has_pulse(job: Job) -> bool:
    pulse = read_pulse(job.folder)
    return not job.is_over and pulse is not None and time.time() - pulse.time < _SILENCE_OF_A_CLUSTER_JOB


def _died(job: Job, launch: Launch) -> Job:
    """A cluster job keeps its record, since Slurm may yet start it again."""
    job = job.ended_as("stopped", DIED)
    if not launch.on_cluster:
        job.save()
    return job


def _is_dead(run: Run) -> bool:
    if run.tags.get(HOST) != socket.gethostname():
        return time.time() - float(run.tags.get(HEARTBEAT, time.time())) > _SILENCE_OF_THE_DEAD
    with vacant(Path(run.tags[LAUNCH_FOLDER])) as is_vacant:
        return is_vacant
