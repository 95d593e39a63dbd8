"""The time that compiling takes: kept off the job's clock, and spread over the cores."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ftrv_pipeline.cores import usable_cores

# Longer than any kernel takes to compile. Past it, the holder of a lock is taken to be suspended.
_PATIENCE_SECONDS = 120.0

_guard = threading.Lock()
_pauses, _paused_at, _paused_for = 0, 0.0, 0.0
_claims: list[Path] = []
_listeners: list[Callable[[Path], None]] = []


def clock() -> float:
    """Monotonic seconds, which stand still while any thread is `off_the_clock`."""
    with _guard:
        return (_paused_at if _pauses else time.monotonic()) - _paused_for


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For what a process does once and a job is not to be charged with: compiling, loading, importing."""
    global _pauses, _paused_at, _paused_for
    with _guard:
        _paused_at = _paused_at if _pauses else time.monotonic()
        _pauses += 1
    try:
        yield
    finally:
        with _guard:
            _pauses -= 1
            _paused_for += 0.0 if _pauses else time.monotonic() - _paused_at


def is_compiling() -> bool:
    """Whether this process is compiling a function that the cache lacked, or waiting for one that is."""
    return bool(_claims)


@contextmanager
def claimed(entry: Path) -> Iterator[None]:
    """The right to compile an entry of the cache. Other processes wait, and then find it there.

    Claims nest as the calls between kernels do, so no two processes can wait for each other.
    """
    with ExitStack() as stack:
        _claims.append(entry)
        stack.callback(_claims.remove, entry)
        while _listeners:
            _listeners.pop()(entry.parent)
        with suppress(OSError, NotImplementedError):  # With no lock, the work is only done twice.
            stack.enter_context(FileLock(entry.with_suffix(".lock"), timeout=_PATIENCE_SECONDS))
        yield


@contextmanager
def compiling_ahead(*command: str) -> Iterator[None]:
    """Once a kernel is found missing, run a module on another core that compiles what is needed next."""
    with ExitStack() as stack:

        def start(cache: Path) -> None:
            if usable_cores() > 1:
                with suppress(OSError, NotImplementedError):  # Another process may have started one.
                    stack.enter_context(FileLock(cache / "ahead.lock", timeout=0, thread_local=False))
                    quiet = subprocess.DEVNULL
                    words = [sys.executable, "-P", "-m", *command]
                    process = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
                    stack.enter_context(process)
                    stack.callback(process.kill)

        _listeners.append(start)
        try:
            yield
        finally:
            with suppress(ValueError):
                _listeners.remove(start)
