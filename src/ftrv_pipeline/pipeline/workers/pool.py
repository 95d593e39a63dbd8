"""Worker processes that share no pool, so that the death of one leaves the others at work.

When a worker of joblib's own pool dies, the pool kills the rest.
"""

import gc
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import LifoQueue
from typing import Any, TypeVar

from hydra.core.utils import JobReturn, JobStatus
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.parallel import ThreadingBackend

from ftrv_pipeline.pipeline.workers.stopping import bind_to_supervisor

T = TypeVar("T")
_Calls = Callable[[], list[JobReturn]]
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000
"""At Python's 700, the garbage collector takes an eighth of the time in which a worker loads its packages."""


class WorkerPool:
    """Up to `size` workers, each started when it is first needed. None is used once `permit` is gone."""

    def __init__(self, size: int, permit: Path) -> None:
        self._permit = permit
        self._idle: LifoQueue[ProcessPoolExecutor | None] = LifoQueue()
        for _ in range(size):
            self._idle.put(None)

    def run(self, call: Callable[[], T]) -> T | None:
        """Call `call` in an idle worker. Raises BrokenProcessPool if that worker dies."""
        worker = self._idle.get()
        try:
            if not self._permit.exists():
                return None
            worker = worker or ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
            outcome: T = worker.submit(call).result()
            return outcome
        except BrokenProcessPool:
            worker = None
            raise
        finally:
            self._idle.put(worker)


class PoolBackend(ThreadingBackend):  # type: ignore[misc]
    """This joblib backend has a thread for each worker. A job whose worker dies gets a second one at once."""

    def __init__(self, pool: WorkerPool) -> None:
        super().__init__(nesting_level=0)
        self._workers = pool

    def submit(self, func: _Calls, callback: Callable[..., None] | None = None) -> Any:
        return super().submit(partial(self._see_through, func), callback)

    def _see_through(self, calls: _Calls) -> list[JobReturn]:
        lean = partial(_without_configs, calls)
        try:
            with suppress(BrokenProcessPool):
                return self._workers.run(lean) or []
            return self._workers.run(lean) or []
        except Exception as error:
            return [JobReturn(status=JobStatus.FAILED, _return_value=error)]


def _begin(supervisor: int) -> None:
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    bind_to_supervisor(supervisor)


def _without_configs(calls: _Calls) -> list[JobReturn]:
    """Return the outcomes without the two configs that Hydra puts in each, which joblib would keep."""
    return [replace(item, cfg=None, hydra_cfg=None) for item in calls()]
