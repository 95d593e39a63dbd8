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
"""CPU seconds: more than waiting takes, and less than a few calls of the store do."""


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


def await_work(future: Future[T], patience: Callable[[], float]) -> T:
    """The result, or TimeoutError once this process has been idle for `patience()` seconds.

    A slow machine or a long backlog thus gets its time, and a locked database or a silent server does not.
    """
    worked, since = time.process_time(), time.monotonic()
    while not wait([future], timeout=0.2).done:
        if time.process_time() - worked > _SIGN_OF_WORK:
            worked, since = time.process_time(), time.monotonic()
        if time.monotonic() - since >= patience():
            raise TimeoutError
    return future.result()
