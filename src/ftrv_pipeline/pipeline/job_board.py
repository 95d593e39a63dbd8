"""The supervisor's view of its jobs, kept in step with their files."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.state.job import JOB_FILE, Job, load_job


class JobBoard:
    """The latest state of each job. `on_change` hears of every new one."""

    def __init__(self, jobs: Sequence[Job], on_change: Callable[[Job], None]) -> None:
        self.jobs = list(jobs)
        self._on_change = on_change
        self._seen: dict[int, tuple[int, int]] = {}

    @property
    def unfinished(self) -> list[Job]:
        """The jobs that wait or run."""
        return [job for job in self.jobs if not job.is_over]

    @property
    def running(self) -> list[Job]:
        """The jobs that a worker has taken up and not ended."""
        return [job for job in self.jobs if job.status == "running"]

    def refresh(self) -> None:
        """Read the jobs' files that have changed."""
        for job in self.unfinished:
            with suppress(OSError):
                status = (job.folder / JOB_FILE).stat()
                stamp = status.st_ino, status.st_mtime_ns
                if stamp != self._seen.get(job.number) and (latest := load_job(job.folder)):
                    self._seen[job.number] = stamp
                    self._take(latest)

    def put(self, job: Job) -> None:
        """Set a job's state while no worker has it. It holds here even if the disk will not take it."""
        if job != self.jobs[job.number]:
            with suppress(FtrvError):
                job.save()
            self._take(job)

    def requeue(self, job: Job) -> None:
        """Let a job whose worker is gone wait for another."""
        self.put(replace(job, status="waiting"))

    def _take(self, job: Job) -> None:
        if job != self.jobs[job.number]:
            self.jobs[job.number] = job
            self._on_change(job)
