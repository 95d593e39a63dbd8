"""Carrying out attempts, which are batches of descents, on several threads.

The outcomes and their order are the same for any number of threads. Those that a checkpoint holds are read
from it. The runner counts no work: its callers charge each outcome to their budget.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import torch

from ftrv_pipeline.descent.attempt import Attempt, Outcome, carry_out
from ftrv_pipeline.descent.checkpoint import Checkpoint
from ftrv_pipeline.synthesis.context import Context

Tag = TypeVar("Tag")

# This many attempts are usually under way at once, so at most this many threads are kept busy.
_AHEAD = 8
# After a stop, an attempt gets this long to hand in what it has. It may be in the middle of compiling.
_GRACE_SECONDS = 2.0
# A stop can go unnoticed for this long while an attempt is awaited.
_POLL_SECONDS = 0.1


class Runner:
    """The threads of one search."""

    def __init__(self, context: Context, settings: object) -> None:
        """A checkpoint is used only by a search with the same problem and the same `settings`."""
        threads, incumbent, file = context.threads, context.incumbent, context.checkpoint
        identity = repr((incumbent.problem, settings))
        checkpoint = None if file is None else Checkpoint(file, identity)
        self._torch_threads = torch.get_num_threads()
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="descent", initializer=_use_one_thread)
        self._incumbent, self._checkpoint, self._closed = incumbent, checkpoint, False
        self._give_up: float | None = None

    def run(
        self,
        attempts: Iterable[tuple[Tag, Attempt]],
        ahead: int = _AHEAD,
        method: Callable[[Attempt, Callable[[], bool]], Outcome] = carry_out,
    ) -> Generator[tuple[Tag, Outcome], None, None]:
        """Yield the outcomes in the order of their attempts, each with its tag, until the search is over.

        An attempt is drawn only when all but the `ahead - 1` before it have been handed out. So what it can
        depend on is fixed, however the threads race.
        """
        source, waiting = iter(attempts), deque[tuple[Tag, int, Future[Outcome]]]()
        try:
            while True:
                while len(waiting) < ahead and not self._incumbent.over() and (drawn := next(source, None)):
                    waiting.append((drawn[0], *self._start(drawn[1], method)))
                if not waiting or (self._incumbent.over() and not self._incumbent.interrupted()):
                    break
                tag, key, future = waiting.popleft()
                if self._await(future):
                    outcome = future.result()
                    if self._checkpoint is not None and not self._incumbent.interrupted():
                        self._checkpoint.note(key, outcome)
                    if len(outcome.losses):
                        self._incumbent.paces.append(outcome.seconds_per_step)
                    yield tag, outcome
        finally:
            for _, _, future in waiting:
                future.cancel()

    def close(self) -> None:
        """End the threads, and write the checkpoint."""
        self._closed = True
        self._pool.shutdown(wait=not self._incumbent.interrupted(), cancel_futures=True)
        torch.set_num_threads(self._torch_threads)
        if self._checkpoint is not None:
            self._checkpoint.write()

    def _start(
        self, attempt: Attempt, method: Callable[[Attempt, Callable[[], bool]], Outcome]
    ) -> tuple[int, Future[Outcome]]:
        """Return the attempt's key in the checkpoint, and its outcome from there or from a thread."""
        key = self._checkpoint.key(attempt) if self._checkpoint else 0
        known = self._checkpoint.recall(key) if self._checkpoint else None
        if known is None:
            return key, self._pool.submit(method, attempt, lambda: self._closed or self._incumbent.over())
        future: Future[Outcome] = Future()
        future.set_result(known)
        return key, future

    def _await(self, future: Future[Outcome]) -> bool:
        """Wait for the outcome, and return False if the search was stopped before it came."""
        while not future.done():
            if self._incumbent.interrupted():
                self._give_up = self._give_up or time.monotonic() + _GRACE_SECONDS
                if future.cancel() or time.monotonic() > self._give_up:
                    return False
            wait([future], timeout=_POLL_SECONDS)
        return True


def _use_one_thread() -> None:
    """Keep torch from starting threads of its own, which would compete and would change its sums."""
    torch.set_num_threads(1)
