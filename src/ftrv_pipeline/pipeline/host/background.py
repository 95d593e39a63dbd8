"""Calls that may never return, on threads that do not keep the program from ending."""

import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")

STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)
_SIGN_OF_WORK = 0.04
"""A process that has used these CPU seconds is working, since waiting takes less."""


def in_background(call: Callable[[], T]) -> Future[T]:
    """Start `call`. Processes that it starts have the stop signals blocked until they are ready for them."""
    future: Future[T] = Future()

    def run() -> None:
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def await_work(future: Future[T], patience: Callable[[], float], answers: Callable[[], int]) -> T:
    """Return the result, or TimeoutError after `patience()` seconds with no sign of life.

    A sign is a rise in the count of `answers`, or work in this process, such as an import. A slow server or a
    long backlog thus gets its time, and a locked database or a silent server does not.
    """
    worked, heard, since = time.process_time(), answers(), time.monotonic()
    while not wait([future], timeout=0.2).done:
        if answers() != heard or time.process_time() - worked > _SIGN_OF_WORK:
            worked, heard, since = time.process_time(), answers(), time.monotonic()
        if time.monotonic() - since >= patience():
            raise TimeoutError
    return future.result()
