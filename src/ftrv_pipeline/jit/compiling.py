"""What surrounds compiling: its folder, its locks, a second core for it, and a clock that leaves it out."""

import getpass
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock

from ftrv_pipeline.base.cores import usable_cores

# Longer than any kernel takes to compile. Past it, the holder of a lock is taken to be suspended.
_PATIENCE_SECONDS = 120.0

_guard = threading.Lock()
_pauses, _paused_at, _paused_for = 0, 0.0, 0.0
_claims: list[Path] = []
_listeners: list[Callable[[Path], object]] = []


@cache
def cache_root() -> Path | None:
    """The first usable folder: Numba's own setting, the user's cache, a private temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places: list[Callable[[], Path]] = [
        lambda: Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ftrv_pipeline",
        lambda: Path(tempfile.gettempdir()) / f"ftrv_pipeline-{getpass.getuser()}",
    ]
    for place in places:
        with suppress(OSError, RuntimeError, KeyError):
            folder = place()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            own = not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
            if own and os.access(folder, os.W_OK):
                return folder
    return None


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
def compiling_ahead(*command: str) -> Iterator[bool]:
    """Once a kernel is found missing, run a module on another core that compiles what is needed next.

    If the cache is empty, it starts at once. Gives whether this process has then started it.
    """
    with ExitStack() as stack:

        def start(folder: Path) -> bool:
            with suppress(OSError, NotImplementedError):  # Another process may have started one.
                if usable_cores() > 1:
                    stack.enter_context(FileLock(folder / "ahead.lock", timeout=0, thread_local=False))
                    quiet = subprocess.DEVNULL
                    words = [sys.executable, "-P", "-m", *command]
                    process = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
                    stack.enter_context(process)
                    stack.callback(process.kill)
                    return True
            return False

        root = cache_root()
        if root is not None and next(root.glob("*.nbc"), None) is None:
            yield start(root)
            return
        _listeners.append(start)
        try:
            yield False
        finally:
            with suppress(ValueError):
                _listeners.remove(start)
