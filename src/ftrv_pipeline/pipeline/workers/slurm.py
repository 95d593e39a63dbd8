"""What Slurm's queue holds of a launch.

submitit learns of a job's death from `sacct`, up to ten minutes late, and never where accounting is off.
"""

import logging
import re
import subprocess
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ftrv_pipeline.base.errors import FtrvError

T = TypeVar("T")


class SlurmQueue:
    """This watches a launch's Slurm jobs. It learns their ids from the files that submitit leaves."""

    def __init__(self, submitit_folder: str, poll_seconds: float = 15.0) -> None:
        self._logs = Path(re.split(r"[^/]*%", str(Path(submitit_folder).resolve()))[0])
        self._poll_seconds = poll_seconds
        self._earlier = self._submitted()
        logging.getLogger("submitit").addFilter(lambda record: "sacct" not in record.getMessage())

    def see_out(self, launch: Future[T]) -> T:
        """Return the launcher's answer, once none of the jobs that it submitted is left in the queue."""
        empty_polls = 0
        while empty_polls < 2:
            if wait([launch], timeout=self._poll_seconds).done:
                # submitit gives up at the first job that fails, while the others run on.
                while launch.exception() and self._ours() and self._any_queued():
                    time.sleep(self._poll_seconds)
                break
            empty_polls = empty_polls + 1 if self._ours() and not self._any_queued() else 0
        self._earlier = self._submitted()
        if not launch.done():
            raise FtrvError(
                f"it was cancelled, or ran out of time or memory; Slurm's logs are in {self._logs}"
            )
        return launch.result()

    def cancel(self) -> None:
        """Take the jobs that have not been seen out off the queue."""
        if ours := self._ours():
            with suppress(OSError, subprocess.SubprocessError):
                subprocess.run(["scancel", *sorted(ours)], capture_output=True, timeout=10)

    def _submitted(self) -> set[str]:
        """Return the ids of all jobs that were submitted with this folder. A job array has one id."""
        return {path.name.partition("_")[0] for path in self._logs.rglob("*_submitted.pkl")}

    def _ours(self) -> set[str]:
        return self._submitted() - self._earlier

    def _any_queued(self) -> bool:
        """Return whether a job is queued. While Slurm does not answer, that is assumed."""
        command = ["squeue", "--me", "--all", "--noheader", "--format=%F"]
        try:
            queued = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
        except (OSError, subprocess.SubprocessError):
            return True
        return not self._ours().isdisjoint(queued.split())
