"""Running a user's optimiser, which may raise anything, and may never ask whether to stop."""

import logging
import signal
import threading
from typing import TYPE_CHECKING

from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.jit.compiling import clock
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.optimisers import Optimiser

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.context import Context

GRACE_SECONDS = 10.0
"""An optimiser that has offered a plan is interrupted this long after a signal or the time limit."""
_POLL_SECONDS = 0.2
_log = logging.getLogger(__name__)


class _Overdue(BaseException):
    """This is not an `Exception`, so that the optimiser's own handlers let it pass."""


class _Guarded:
    def __init__(self, optimiser: Optimiser, name: str) -> None:
        self._optimiser, self._name = optimiser, name
        self.time_limit = getattr(optimiser, "time_limit", None)

    def run(self, problem: Problem, context: "Context") -> None:
        over = threading.Event()

        def interrupt(*_: object) -> None:
            if not over.is_set():
                over.set()
                raise _Overdue

        # A signal also ends a sleep or a wait, and this one is of no use to a Python program.
        before = signal.signal(signal.SIGVTALRM, interrupt)
        watcher = threading.Thread(target=_watch, args=(context, over), daemon=True)
        try:
            watcher.start()
            self._optimiser.run(problem, context)
            over.set()
        except _Overdue:
            _log.warning(
                f"{self._name} was interrupted, {GRACE_SECONDS:g} s after it should have stopped. Its"
                " best offer stands. Let it return when context.should_stop() is true."
            )
        except BaseException as error:
            over.set()
            module = getattr(self._optimiser.run, "__module__", "")
            raise UsersCodeError(f"The optimiser {self._name}", error, module) from error
        finally:
            watcher.join()
            signal.signal(signal.SIGVTALRM, before)


def guarded(optimiser: Optimiser, name: str) -> Optimiser:
    """Return a wrapper that raises only UsersCodeError, and returns soon after the optimiser should stop.

    It must run on the main thread, since it interrupts the optimiser with a signal.
    """
    # The engine's messages call an optimiser by the name of its class.
    alike: type[_Guarded] = type(type(optimiser).__name__, (_Guarded,), {})
    return alike(optimiser, name)


def _watch(context: "Context", over: threading.Event) -> None:
    since = None
    while not over.wait(_POLL_SECONDS):
        if since is None and context.incumbent.strategy is not None and context.should_stop():
            since = clock()
        if since is not None and clock() - since > GRACE_SECONDS:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGVTALRM)
