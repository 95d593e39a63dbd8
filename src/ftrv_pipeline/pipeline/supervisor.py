"""Seeing every job to its end, whatever happens to the workers.

A job whose worker dies continues from its checkpoint in a new one. If that dies too, the job runs last and
alone, with all of the machine's memory, and fails only after two more deaths.
"""

import signal
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import FrameType

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.config.users_class import code_versions
from ftrv_pipeline.pipeline.host.background import STOP_SIGNALS
from ftrv_pipeline.pipeline.host.passwords import hide_passwords
from ftrv_pipeline.pipeline.output.terminal import Terminal
from ftrv_pipeline.pipeline.state.job import JOB_FILE, RESULT, Job, load_job, read_pulse
from ftrv_pipeline.pipeline.state.launch import Launch, withdraw_permit
from ftrv_pipeline.pipeline.tracking.connection import root_cause
from ftrv_pipeline.pipeline.workers.launchers import JobLauncher, Returns, is_lasting
from ftrv_pipeline.pipeline.workers.products import STOPPED

_ATTEMPTS_IN_COMPANY = 2
_MOST_ATTEMPTS = 4
_BARREN_BATCHES = 8
"""The launcher counts as broken after this many batches in a row in which no job starts."""
_SECONDS_TO_END = 4.0
"""After a signal, a job gets this long if its result is saved already, or if it still compiles."""
_SECONDS_TO_ANSWER = 25.0
"""A job gets this long if it has reported no plan, since it may hold one all the same."""
_SECONDS_TO_SAVE = 300.0
"""A job with a plan gets this long, since its exact values and its bound are still to be computed."""
_KILLED = (
    "Its worker was killed {times} times, the last with no other job running, most likely for lack of memory."
    " Lower agent.memory or agent.count, or use a larger machine."
)


class Signals:
    """The stop signals that have come. The first asks for an orderly end, and the second for a quick one."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self._first = 0.0

    @contextmanager
    def caught(self, *, hangup: bool) -> Iterator[None]:
        """Catch them during the block. A hang-up that nohup ignores stays ignored."""
        numbers = [
            number
            for number in STOP_SIGNALS
            if number.name != "SIGHUP" or (hangup and signal.getsignal(number) != signal.SIG_IGN)
        ]
        before = {number: signal.signal(number, self._catch) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _catch(self, number: int, frame: FrameType | None) -> None:
        # `timeout` and `make` pass on a signal that the whole group got, and that is still one request.
        now = time.monotonic()
        if not self.received or now - self._first > 1:
            self._first = now
            self.received.append(number)


class JobBoard:
    """The board keeps the latest state of each job, in step with its file, and tells `on_change` of it."""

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


class Supervisor:
    """The supervisor launches the jobs in batches, until all are over or a signal comes."""

    def __init__(
        self, launch: Launch, board: JobBoard, launcher: JobLauncher, terminal: Terminal, signals: Signals
    ) -> None:
        self._launch = launch
        self._board = board
        self._launcher = launcher
        self._terminal = terminal
        self._signals = signals
        self._barren = 0

    def run(self, batch_size: int | None) -> None:
        """Wait until no worker is left. Jobs that never started are then still waiting."""
        try:
            while self._board.unfinished and not self._signals.received:
                waiting = self._board.unfinished
                trusted = [job for job in waiting if job.attempts < _ATTEMPTS_IN_COMPANY]
                batch = trusted[:batch_size] or waiting[:1]
                future = self._launcher.start(batch)
                self._watch(future, lambda: bool(self._signals.received))
                if self._signals.received:
                    self._wind_down(future)
                else:
                    self._settle(batch, future.result())
        finally:
            withdraw_permit(self._launch.folder)
            self._launcher.end_workers()
            self._board.refresh()
            for job in self._board.unfinished:
                if job.started is not None:
                    self._board.put(job.ended_as("stopped", STOPPED))

    def _watch(self, future: Future[Returns], enough: Callable[[], bool]) -> None:
        # Each look costs a file's status for every job that is not over.
        pause = min(0.1 + len(self._board.jobs) / 500, 1.0)
        while not enough() and not wait([future], timeout=pause).done:
            self._board.refresh()
            self._terminal.show_progress(self._board.jobs)
        self._board.refresh()

    def _wind_down(self, future: Future[Returns]) -> None:
        withdraw_permit(self._launch.folder)
        self._terminal.say("Stopping, and saving the best plans so far. Press Ctrl-C again to quit at once.")
        since = time.monotonic()

        def enough() -> bool:
            running = self._board.running
            limit = max(map(seconds_to_wait, running), default=0.0)
            return not running or len(self._signals.received) > 1 or time.monotonic() - since > limit

        self._watch(future, enough)

    def _settle(self, batch: Sequence[Job], returns: Returns) -> None:
        """Decide what becomes of the jobs of a batch that did not end by themselves."""
        for outcome in returns:
            if isinstance(outcome, Job):
                self._board.put(outcome)
        errors = [error for error in returns if isinstance(error, BaseException)]
        left = [job for before in batch if not (job := self._board.jobs[before.number]).is_over]
        struck = [job for job in left if job.status == "running"]
        self._barren = 0 if struck or len(left) < len(batch) else self._barren + 1
        if self._launch.on_cluster or self._barren >= _BARREN_BATCHES or any(map(is_lasting, errors)):
            # Slurm has requeued what it means to; the rest was cancelled, or ran out of time or memory.
            cause = root_cause(errors[0]) if errors else "it gave no reason"
            trace = "".join(line for error in errors[:1] for line in traceback.format_exception(error))
            for job in left:
                self._give_up(
                    replace(job, trace=hide_passwords(trace)),
                    f"The launcher did not see it through: {cause}. resume=true runs it again.",
                )
            return
        for job in struck:
            if job.attempts >= _MOST_ATTEMPTS and len(batch) == 1:
                names = " or ".join(names for names, _ in code_versions(job.config).values())
                blame = f" Or {names} ends its process, as by a crash in compiled code." if names else ""
                self._give_up(job, _KILLED.format(times=job.attempts) + blame)
            else:
                self._board.requeue(job)

    def _give_up(self, job: Job, cause: str) -> None:
        """End a job whose worker is gone, by what it had saved."""
        finished = job.ended_as("finished")
        result = finished.result()
        if result is None or (job.lacks_baselines(result) and result.status != "stopped"):
            self._board.put(job.ended_as("failed", cause))
        elif result.status == "stopped":
            self._board.put(job.ended_as("stopped", cause))
        else:
            self._board.put(replace(finished, warnings=[f"The result stands, but drawing failed. {cause}"]))


def seconds_to_wait(job: Job) -> float:
    """Return how long after a signal a running job is waited for."""
    pulse = read_pulse(job.folder)
    if (job.folder / RESULT).exists() or (pulse is not None and pulse.compiling and pulse.best is None):
        return _SECONDS_TO_END
    return _SECONDS_TO_ANSWER if pulse is None or pulse.best is None else _SECONDS_TO_SAVE
