"""Logging a launch while it runs, on a thread of the supervisor. No job ever waits for the store."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress

from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.tracking.connection import await_store, root_cause
from ftrv_pipeline.pipeline.tracking.store import Store
from ftrv_pipeline.pipeline.tracking.upload import RunError, Uploader

HEARTBEAT_SECONDS = 30.0
_CURVE_SECONDS = 3.0
"""The curves of a running job are sent in batches, this many seconds apart."""
_RETRY_SECONDS = 10.0


class LiveUploader:
    """The uploader keeps the latest state of each job until the store has taken it."""

    def __init__(self, launch: Launch, warn: Callable[[str], None]) -> None:
        self.experiment_id: str | None = None
        self._launch = launch
        self._warn = warn
        self._uploader: Uploader | None = None
        self._backlog: dict[str, Job] = {}
        self._not_before: dict[str, float] = {}
        """When to try again, for each job whose run gave an error."""
        self._has_warned = False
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
        if (
            patience() > _CURVE_SECONDS
            and not wait([self._work], _CURVE_SECONDS).done
            and not self._has_warned
        ):
            self._warn(f"Logging to {launch.store.uri} ...")
        await_store(self._work, patience)

    def _keep_up(self) -> None:
        last_heartbeat = sent = time.monotonic()
        while not self._closing.is_set():
            self._news.clear()
            try:
                uploader, errors = self._catch_up()
                if errors:
                    self._warn_once(errors[0])
                if (now := time.monotonic()) - sent >= _CURVE_SECONDS:
                    heartbeat = now - last_heartbeat > HEARTBEAT_SECONDS
                    self._log_progress(uploader, heartbeat=heartbeat)
                    sent, last_heartbeat = time.monotonic(), now if heartbeat else last_heartbeat
            except Exception as error:
                self._warn_once(error)
                self._closing.wait(_RETRY_SECONDS)
            else:
                if not self._closing.is_set():
                    self._news.wait(max(0.0, sent + _CURVE_SECONDS - time.monotonic()))
        self._not_before.clear()
        uploader, errors = self._catch_up()
        uploader.log_sweep(self._launch)
        if errors:
            raise errors[0]

    def _catch_up(self) -> tuple[Uploader, list[RunError]]:
        if self._uploader is None:
            store = Store(self._launch.store, self._launch.experiment)
            self.experiment_id = store.experiment_id
            self._uploader = Uploader(store, self._launch)
        with self._lock:
            tokens = [token for token in self._backlog if self._not_before.get(token, 0) <= time.monotonic()]
        errors = []
        for token in tokens:
            job = self._backlog[token]
            try:
                self._uploader.log_job(job)
            except RunError as error:
                errors.append(error)
                self._not_before[token] = time.monotonic() + _RETRY_SECONDS
                continue
            with self._lock:
                if self._backlog[token] is job:
                    del self._backlog[token]
        return self._uploader, errors

    def _log_progress(self, uploader: Uploader, *, heartbeat: bool) -> None:
        """What fails here is made up for when the job ends."""
        if heartbeat:
            with suppress(RunError):
                uploader.heartbeat()
        for job in uploader.running_jobs():
            if not self._closing.is_set():
                with suppress(RunError):
                    uploader.log_progress(job, heartbeat=heartbeat)

    def _warn_once(self, error: Exception) -> None:
        if not self._has_warned and not self._closing.is_set():
            self._has_warned = True
            self._warn(
                f"Cannot log to {self._launch.store.uri} for now: {root_cause(error)}."
                " The work goes on, and its files are kept."
            )
