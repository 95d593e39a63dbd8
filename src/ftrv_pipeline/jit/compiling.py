"""What the rest of the program needs to know about compiling, without importing numba.

- `cache_root` finds the folder in which kernels are cached.
- `clock` measures a job's time, and leaves out the time that is spent on compiling.
- `claimed` lets only one process compile a kernel, while the others wait for it.
- `compiling_ahead` starts a second process, which compiles a slow kernel before it is needed.
"""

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

_PATIENCE_SECONDS = 120.0
"""No kernel takes this long to compile, so a process that holds a lock for longer must be suspended."""

_guard = threading.Lock()
_pauses, _paused_at, _paused_for = 0, 0.0, 0.0
"""The clock's state: how many pauses are open, when the first of them began, and how long past ones took."""
_claims: list[Path] = []
"""These are the entries of the cache that this process is compiling or waiting for."""
_listeners: list[Callable[[Path], object]] = []
"""These functions are called once, with the cache's folder, when a kernel is next found missing."""


@cache
def cache_root() -> Path | None:
    """Return the folder for cached kernels, or None if there is no usable one.

    It lies under `NUMBA_CACHE_DIR`, else in the user's cache, else among the temporary files. It must belong
    to the user, since its files are loaded as code.
    """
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
    """Return monotonic seconds that stand still while any thread is `off_the_clock`."""
    with _guard:
        return (_paused_at if _pauses else time.monotonic()) - _paused_for


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop `clock` during work that a process does only once, such as compiling and importing.

    Otherwise the first job of a process would seem slower than the rest, and would lose part of its time
    limit.
    """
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
    """Return whether this process is compiling a kernel, or waiting for another process to do so."""
    return bool(_claims)


@contextmanager
def claimed(entry: Path) -> Iterator[None]:
    """Hold the lock for compiling one entry of the cache. Other processes wait, and then find it there.

    A kernel's lock is always taken before those of the kernels that it calls, so there is no deadlock.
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
    """Run `python -m COMMAND` on another core as soon as a kernel is found missing from the cache.

    The command should compile kernels that will be needed later. It is ended when the context is left. If the
    cache is empty, the command starts at once, and the context's value says whether this process started it.
    """
    with ExitStack() as stack:

        def start(folder: Path) -> bool:
            """Start the command, unless there is only one core or another process has started it."""
            with suppress(OSError, NotImplementedError):  # A lock that is taken raises an OSError.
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
