"""Handing jobs to Hydra's launchers, so that each job runs in a process that may die without us."""

import os
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self

import psutil
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, run_job
from hydra.types import HydraContext
from omegaconf import DictConfig

from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.config.composition import Composer, quoted
from ftrv_pipeline.pipeline.config.hydra_private import Callbacks, launch_with_joblib, outcome_of
from ftrv_pipeline.pipeline.config.preflight import CheckedLaunch
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.pipeline.state.launch import PERMIT
from ftrv_pipeline.pipeline.workers.pool import PoolBackend, WorkerPool
from ftrv_pipeline.pipeline.workers.slurm import SlurmQueue
from ftrv_pipeline.pipeline.workers.worker import WorkOrder, work_on

Returns = list[Job | BaseException]
"""The outcomes that came back, and the errors of those that did not."""


@dataclass(frozen=True)
class _Task:
    """Hydra's task function. Where Hydra calls it in the supervisor's own process, `pool` does the work."""

    order: WorkOrder
    pool: WorkerPool | None

    def __call__(self, config: DictConfig) -> Job | None:
        work = partial(work_on, Path(HydraConfig.get().runtime.output_dir), self.order)
        return work() if self.pool is None else self.pool.run(work)

    def __reduce__(self) -> tuple[type[Self], tuple[WorkOrder, None]]:
        """Leave the pool behind, so that a copy in another process does the work itself."""
        return type(self), (self.order, None)


class JobLauncher:
    """This runs batches of a launch's jobs with the configured Hydra launcher."""

    def __init__(self, composer: Composer, checked: CheckedLaunch, jobs: int) -> None:
        self._config = composer.master
        self._launch = checked.launch
        self._bystanders = set(psutil.Process().children(recursive=True))
        self._is_joblib = composer.launcher == "JoblibLauncher"
        self._is_submitit_local = composer.launcher == "LocalLauncher"
        cores = usable_cores()
        self.workers = count_workers(cores=cores, jobs=jobs, asked=checked.n_jobs, threads=checked.threads)
        self.threads = None if checked.launch.on_cluster else max(1, cores // self.workers)
        self._pool = WorkerPool(self.workers, checked.launch.folder / PERMIT)
        self._task = _Task(
            WorkOrder(checked.launch, os.getpid(), self.threads, composer.code_folders), self._pool
        )
        self._callbacks = Callbacks(self._config)
        self._context = HydraContext(composer.hydra.config_loader, self._callbacks)
        if composer.is_sweep and not self._is_joblib:
            self._launcher = Plugins.instance().instantiate_launcher(self._context, self._task, self._config)
        self._slurm = None
        if checked.launch.on_cluster:
            self._slurm = SlurmQueue(self._config.hydra.launcher.submitit_folder)
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")

    @contextmanager
    def announced(self) -> Iterator[None]:
        """Tell the callbacks of `hydra.callbacks` when the launch starts and ends."""
        begin = self._callbacks.on_multirun_start if self._launch.is_sweep else self._callbacks.on_run_start
        begin(config=self._config, config_name=self._config.hydra.job.config_name)
        yield
        end = self._callbacks.on_multirun_end if self._launch.is_sweep else self._callbacks.on_run_end
        end(config=self._config, config_name=self._config.hydra.job.config_name)

    def start(self, jobs: Sequence[Job]) -> Future[Returns]:
        """Start a batch. The future is done when none of its jobs can still be running."""
        return in_background(partial(self._share_out if self._is_submitit_local else self._run, jobs))

    def end_workers(self) -> None:
        """Leave nothing running, here or in Slurm's queue."""
        if self._slurm is not None:
            self._slurm.cancel()
        workers = []
        for child in set(psutil.Process().children(recursive=True)) - self._bystanders:
            with suppress(psutil.Error):
                # The resource trackers free joblib's semaphores, and end when this process does.
                if not any("resource_tracker" in word for word in child.cmdline()):
                    child.kill()
                    workers.append(child)
        deadline = time.monotonic() + 3
        while any(map(_is_alive, workers)) and time.monotonic() < deadline:
            time.sleep(0.01)

    def _run(self, jobs: Sequence[Job]) -> Returns:
        launch = partial(self._launch_batch, jobs)
        try:
            returns = launch() if self._slurm is None else self._slurm.see_out(in_background(launch))
        except Exception as error:
            return [error]
        return [value for value in map(outcome_of, returns) if value is not None]

    def _launch_batch(self, jobs: Sequence[Job]) -> Sequence[JobReturn]:
        if not self._launch.is_sweep:
            return [run_job(self._task, self._config, "hydra.run.dir", None, self._context)]
        # A batch may have gaps, so the folders cannot be left to the launcher's numbering.
        home = self._launch.folder
        overrides = [
            [
                *job.overrides,
                f"hydra.sweep.dir={quoted(str(home))}",
                f"hydra.sweep.subdir={quoted(str(job.folder.relative_to(home)))}",
            ]
            for job in jobs
        ]
        if self._is_joblib:
            numbered = [(job.number, words) for job, words in zip(jobs, overrides, strict=True)]
            options = {
                "backend": PoolBackend(self._pool),
                "n_jobs": min(self.workers, len(jobs)),
                "batch_size": 1,
            }
            return launch_with_joblib(self._config, self._context, self._task, numbered, **options)
        return self._launcher.launch(overrides, initial_job_idx=jobs[0].number)

    def _share_out(self, jobs: Sequence[Job]) -> Returns:
        """Give submitit's local launcher one job a worker at a time, since it starts all that it is given."""
        queue: SimpleQueue[Job] = SimpleQueue()
        for job in jobs:
            queue.put(job)

        def lane() -> Returns:
            returns: Returns = []
            with suppress(Empty):
                while (self._launch.folder / PERMIT).exists():
                    returns += self._run([queue.get_nowait()])
            return returns

        lanes = [in_background(lane) for _ in range(self.workers)]
        return [item for future in lanes for item in future.result()]


def count_workers(*, cores: int, jobs: int, asked: int, threads: int | None) -> int:
    """Return how many jobs run at once. `asked` is joblib's `n_jobs`: -1 is all cores, -2 all but one."""
    workers = asked if asked > 0 else (cores + 1 + asked) // (threads or 1)
    return max(1, min(workers, jobs))


def is_lasting(error: BaseException) -> bool:
    """Return whether launching again cannot help, as it may after a worker's death."""
    return isinstance(error, OSError | FtrvError) and not isinstance(error, ConnectionError)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
