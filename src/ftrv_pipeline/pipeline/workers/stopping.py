"""In a worker: when to stop the search, and when to end altogether."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType

import psutil

from ftrv_pipeline.pipeline.host.background import STOP_SIGNALS

_POLL_SECONDS = 0.2


@cache
def bind_to_supervisor(pid: int) -> None:
    """Leave the terminal's signals to the supervisor, and end this worker if the supervisor is killed."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)

    def follow() -> None:
        with suppress(psutil.NoSuchProcess):
            supervisor = psutil.Process(pid)
            while supervisor.is_running() and supervisor.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class Interruption:
    """This sets `stop` on SIGTERM, on submitit's notice of pre-emption, or when the file `permit` goes."""

    def __init__(self, permit: Path, *, on_cluster: bool) -> None:
        self.stop = threading.Event()
        self._permit = permit
        self._on_cluster = on_cluster
        self._caught: set[int] = set()
        self._notice = None
        if "SUBMITIT_EXECUTOR" in os.environ:
            self._notice = signal.Signals[f"SIG{os.environ.get('SUBMITIT_PREEMPT_SIGNAL', 'USR2')}"]
            self._requeue = signal.getsignal(self._notice)

    @contextmanager
    def watching(self, on_poll: Callable[[], None]) -> Iterator[None]:
        """Watch during the block, and call `on_poll` a few times a second."""
        over = threading.Event()

        def poll() -> None:
            while not over.wait(_POLL_SECONDS):
                if not self._permit.exists():
                    self.stop.set()
                on_poll()

        numbers = [signal.SIGTERM] if self._notice is None else [signal.SIGTERM, self._notice]
        before = {number: signal.signal(number, self._catch) for number in numbers}
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
        watcher = threading.Thread(target=poll, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            over.set()
            watcher.join()
            for number, handler in before.items():
                signal.signal(number, handler)

    def yield_to_scheduler(self) -> None:
        """If the scheduler asked for the stop, end without an outcome, so that it can start the job again."""
        if self._notice in self._caught and callable(self._requeue):
            self._requeue(self._notice, None)
        if self._on_cluster and signal.SIGTERM in self._caught:
            raise SystemExit(128 + signal.SIGTERM)

    def _catch(self, number: int, frame: FrameType | None) -> None:
        self._caught.add(number)
        self.stop.set()
