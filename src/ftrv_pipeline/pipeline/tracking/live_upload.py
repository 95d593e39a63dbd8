"""Logging a launch while it runs, on a thread of the supervisor. No job ever waits for the store."""

import threading
import time
from collections.abc import Callable

from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.tracking.store import Store, await_store, root_cause
from ftrv_pipeline.pipeline.tracking.upload import Uploader

HEARTBEAT_SECONDS = 30.0
_RETRY_SECONDS = 10.0


class LiveUploader:
    """Keeps the latest state of each job until the store has taken it."""

    def __init__(self, launch: Launch, warn: Callable[[str], None]) -> None:
        self.experiment_id: str | None = None
        self._launch = launch
        self._warn = warn
        self._uploader: Uploader | None = None
        self._backlog: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._news = threading.Event()
        self._closing = threading.Event()
        self._work = in_background(self._keep_up)

    def report(self, job: Job) -> None:
        """Queue the job's new state."""
        with self._lock:
            self._backlog[job.token] = job
        self._news.set()

    def close(self, launch: Launch, patience: Callable[[], float]) -> None:
        """Log what is left, and close the sweep's run. Raises StoreError if the store will not take it."""
        self._launch = launch
        self._closing.set()
        self._news.set()
        await_store(self._work, patience)

    def _keep_up(self) -> None:
        beaten, warned = time.monotonic(), False
        while not self._closing.is_set():
            self._news.clear()
            try:
                uploader = self._catch_up()
                if time.monotonic() - beaten > HEARTBEAT_SECONDS:
                    uploader.beat()
                    beaten = time.monotonic()
            except Exception as error:
                if not warned and not self._closing.is_set():
                    warned = True
                    self._warn(
                        f"Cannot log to {self._launch.store.uri} for now: {root_cause(error)}."
                        " The work goes on, and its files are kept."
                    )
                self._closing.wait(_RETRY_SECONDS)
            else:
                if not self._closing.is_set():
                    self._news.wait(HEARTBEAT_SECONDS)
        self._catch_up().log_sweep(self._launch)

    def _catch_up(self) -> Uploader:
        if self._uploader is None:
            store = Store(self._launch.store, self._launch.experiment)
            self.experiment_id = store.experiment_id
            self._uploader = Uploader(store, self._launch)
        with self._lock:
            jobs = list(self._backlog.values())
        for job in jobs:
            try:
                self._uploader.log_job(job)
            finally:
                with self._lock:  # To the back, so that one job's trouble does not hold up the others.
                    latest = self._backlog[job.token] = self._backlog.pop(job.token)
            with self._lock:
                if self._backlog[job.token] is latest is job:
                    del self._backlog[job.token]
        return self._uploader
