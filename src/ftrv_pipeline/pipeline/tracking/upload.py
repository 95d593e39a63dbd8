"""Copying a launch's files into the store. Every call may be repeated: a run is found by its token."""

import getpass
import json
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.formats.result_file import SavedResult
from ftrv_pipeline.pipeline.host.versions import versions
from ftrv_pipeline.pipeline.state.curve_file import Metric, curve_points
from ftrv_pipeline.pipeline.state.job import (
    CURVE,
    GROWING_CURVE,
    INPUTS,
    JOB_FILE,
    PRODUCTS,
    Job,
    JobOutcome,
    mark_logged,
    rank,
    read_pulse,
)
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.state.store_location import SHOWN
from ftrv_pipeline.pipeline.tracking.connection import StoreError, root_cause
from ftrv_pipeline.pipeline.tracking.store import Run, Store

T = TypeVar("T")

TOKEN = "ftrv.token"
IDENTITY = "ftrv.identity"
STATUS = "ftrv.status"
CAUSE = "ftrv.cause"
HOST = "ftrv.host"
LAUNCH_FOLDER = "ftrv.launch_folder"
HEARTBEAT = "ftrv.heartbeat"
PARENT = "mlflow.parentRunId"
DESCRIPTION = "mlflow.note.content"

_FOLDER = "ftrv.folder"
_RUN_STATUS = {"finished": "FINISHED", "failed": "FAILED", "stopped": "KILLED"}


class RunError(StoreError):
    """The store answers, but one run cannot be written. The others need not wait for it."""


@dataclass
class _OpenRun:
    job: Job
    run: Run
    sent: set[Metric] = field(default_factory=set)


class Uploader:
    """The runs of one launch: one for each job that started, and a parent if it is a sweep."""

    def __init__(self, store: Store, launch: Launch) -> None:
        self._store = store
        self._launch = launch
        self._open: dict[str, _OpenRun] = {}
        self._parent = self._run(launch.token, launch.name, launch.started, {}) if launch.is_sweep else None
        self._is_comparable = rank(JobOutcome(job, None) for job in launch.jobs()).is_comparable
        self._leaders: list[JobOutcome] = []
        """Each job that was the best of the sweep when it ended."""

    def log_job(self, job: Job) -> bool:
        """Bring the job's run up to date, and return whether it was not. Raises RunError if that fails."""
        if job.started is None:
            return False
        is_news = self._for_job(job, partial(self._log_job, job))
        if self._parent is not None and self._is_comparable:
            self._note_if_best(JobOutcome(job, _result_of(job)))
        return is_news

    def _note_if_best(self, outcome: JobOutcome) -> None:
        """Let the sweep's run show the value of its best job so far."""
        job, leader = outcome.job, self._leaders[-1:]
        best = rank([*leader, outcome]).best
        if best and best.result and best.number == job.number and outcome not in leader:
            self._leaders.append(outcome)
            point = Metric("value", best.result.value or 0.0, job.ended or 0.0, len(self._leaders))
            with suppress(RunError):
                self._for_sweep(lambda parent: self._store.log(parent, points=[point]))

    def log_sweep(self, launch: Launch) -> None:
        """Close the parent run, with the counts of its jobs, its files, and the figures of any best job."""
        if self._parent is None:
            return
        jobs = launch.jobs()
        statuses: list[str] = [job.status for job in jobs]
        figures: dict[str, float | None] = {
            f"jobs_{status}": statuses.count(status) for status in _RUN_STATUS
        }
        tags = {STATUS: launch.status, _FOLDER: str(launch.folder)}
        outcomes = [JobOutcome(job, _result_of(job)) for job in jobs]
        ranking = rank(outcomes)
        tags[DESCRIPTION] = _plain(ranking.verdict())
        if (best := ranking.best) and best.result:
            figures |= {key: best.result.figures[key] for key in SHOWN}
            tags["ftrv.best_job"] = str(best.number)
        # MLflow shows the value with the highest step, and a later call may know of more jobs.
        step = len(launch.job_folders) + sum(outcome.result is not None for outcome in outcomes)
        points = [
            Metric(key, value, launch.started, step) for key, value in figures.items() if value is not None
        ]
        names = [path.name for path in sorted(launch.folder.glob("[!.]*")) if path.is_file()]

        def close(parent: Run) -> None:
            self._store.log(parent, params={"jobs": str(len(launch.job_folders))}, tags=tags, points=points)
            self._store.upload(parent, launch.folder, names)
            self._store.end(
                parent, _RUN_STATUS[launch.status], max((job.ended or 0 for job in jobs), default=0) or None
            )

        self._for_sweep(close)
        self._mark(launch.folder, launch.token, launch.status)

    def running_jobs(self) -> list[Job]:
        """Return the jobs that are under way and have an open run."""
        return [opened.job for opened in self._open.values() if not opened.job.is_over]

    def log_progress(self, job: Job, *, heartbeat: bool) -> None:
        """Send the new points of a running job's curves. With `heartbeat`, show it alive in any case."""

        def send() -> None:
            self._log_job(job)
            opened = self._open[job.token]
            grown = curve_points(job.folder / GROWING_CURVE, job.started or 0.0, thinned=False)
            points = [point for point in dict.fromkeys(grown) if point not in opened.sent]
            if points or heartbeat:
                pulse = read_pulse(job.folder)
                headway = {DESCRIPTION: f"Under way: {pulse.headway}"} if pulse else {}
                self._store.log(opened.run, tags={**_heartbeat(), **headway}, points=points)
                opened.sent.update(points)

        self._for_job(job, send)

    def heartbeat(self) -> None:
        """Show that the sweep is alive."""
        self._for_sweep(lambda parent: self._store.log(parent, tags=_heartbeat()))

    def _for_job(self, job: Job, call: Callable[[], T]) -> T:
        return self._twice(f"job {job.number}", call, lambda: self._open.pop(job.token, None))

    def _for_sweep(self, call: Callable[[Run], None]) -> None:
        self._twice("the sweep", lambda: call(self._parent) if self._parent else None, self._renew_parent)

    def _twice(self, whose: str, call: Callable[[], T], forget: Callable[[], object]) -> T:
        """Call, and on failure `forget` the run and call again. A run that was deleted is then made anew."""
        with suppress(Exception):
            return call()
        self._store.check()
        try:
            forget()
            return call()
        except Exception as error:
            raise RunError(f"the run of {whose} was not written: {root_cause(error)}") from error

    def _renew_parent(self) -> None:
        old, launch = self._parent, self._launch
        new = self._run(launch.token, launch.name, launch.started, {})
        if old is not None and old.id != new.id:
            for child in list(self._store.find(tags={PARENT: old.id})):
                self._store.log(child, tags={PARENT: new.id})
        self._parent = new

    def _log_job(self, job: Job) -> bool:
        """Open, update or close the job's run. Its status is set last, so that a closed run is complete."""
        if job.token not in self._open:
            tags = {**job.tags, IDENTITY: job.identity, "ftrv.job": str(job.number)}
            if self._parent is not None:
                tags[PARENT] = self._parent.id
            run = self._run(job.token, job.name, job.started or 0.0, tags)
            if run.status == "FINISHED" and job.is_over:
                self._adopt(run)
                self._mark(job.folder, job.token, job.status)
                return False
            self._store.log(run, params={**job.choices, **dict(flatten(job.config))})
            self._open[job.token] = _OpenRun(job, run)
        opened = self._open[job.token]
        opened.job = job
        if job.is_over:
            self._close(opened)
            del self._open[job.token]
        return True

    def _run(self, token: str, name: str, started: float, tags: Mapping[str, str]) -> Run:
        found = next(self._store.find(tags={TOKEN: token}), None)
        launch = self._launch
        common = {
            TOKEN: token,
            STATUS: "running",
            HOST: launch.host,
            LAUNCH_FOLDER: str(launch.folder),
            **_heartbeat(),
            "ftrv.command": launch.command,
            "mlflow.source.name": "ftrv_pipeline",
            "mlflow.source.type": "LOCAL",
        }
        with suppress(KeyError, OSError):  # A container's user may have no name.
            common["mlflow.user"] = getpass.getuser()
        return found or self._store.start(name, started, {**tags, **common})

    def _adopt(self, run: Run) -> None:
        """Move a reused run here if its own sweep was cut short, so that one parent has the whole sweep."""
        if self._parent is not None and run.tags.get(PARENT, self._parent.id) != self._parent.id:
            with suppress(Exception):  # The old parent may have been purged.
                if self._store.get(run.tags[PARENT]).status == "KILLED":
                    self._store.log(run, tags={PARENT: self._parent.id})

    def _close(self, opened: _OpenRun) -> None:
        job, run = opened.job, opened.run
        started, result = job.started or 0.0, job.result()
        tags = {STATUS: job.status, _FOLDER: str(job.folder), "ftrv.attempts": str(job.attempts)}
        tags |= {DESCRIPTION: _plain(job.cause)}
        tags |= {CAUSE: job.cause} if job.cause or CAUSE in run.tags else {}
        tags |= {"ftrv.warnings": " ".join(job.warnings)} if job.warnings else {}
        tags |= {"ftrv.collisions": job.collisions} if job.collisions else {}
        tags |= {f"version.{name}": at for name, at in (result.versions if result else versions()).items()}
        points = curve_points(
            job.folder / (CURVE if result else GROWING_CURVE), started, thinned=bool(result)
        )
        points = [point for point in dict.fromkeys(points) if point not in opened.sent]
        if result is not None:
            figures = result.figures
            points += [Metric(key, value, started) for key, value in figures.items() if value is not None]
            tags |= {
                DESCRIPTION: _description(result),
                "ftrv.kind": result.kind,
                "ftrv.optimal": json.dumps(result.optimal),
                "ftrv.exact": json.dumps(result.exact),
                "ftrv.threads": str(job.threads),
            }
            tags |= {} if result.kept is None else {"ftrv.kept": json.dumps(result.kept)}
            tags |= {"ftrv.uncommitted_changes": "true"} if result.uncommitted_changes else {}
            if absent := [key for key in figures if figures[key] is None]:
                tags["ftrv.infinite_or_absent"] = ", ".join(absent)
        self._store.log(run, tags=tags, points=points)
        self._store.upload(run, job.folder, (*PRODUCTS, JOB_FILE, INPUTS))
        self._store.end(run, _RUN_STATUS[job.status], job.ended)
        self._mark(job.folder, job.token, job.status)

    def _mark(self, folder: Path, token: str, status: str) -> None:
        if self._store.location == self._launch.store:
            mark_logged(folder, token, status)


def is_complete(run: Run, status: str) -> bool:
    """Return whether the run holds all of a job or sweep that ended with `status`."""
    return run.status == _RUN_STATUS.get(status) and (run.status == "FINISHED" or _FOLDER in run.tags)


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the config as dotted keys and their values. A mapping by the user's own names stays whole."""
    for key, value in config.items():
        if isinstance(value, Mapping) and (not prefix or f"{prefix}{key}" == "graph.arguments"):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _result_of(job: Job) -> SavedResult | None:
    with suppress(FtrvError):  # A damaged file concerns only its own job.
        return job.result()
    return None


def _description(result: SavedResult) -> str:
    """Return the Markdown at the top of a job's run. The lines after the first hold users' names."""
    sampled = result.baselines_summary and f"From sampled figures: {result.baselines_summary}"
    lines = filter(None, [result.agents_summary, result.intervals_summary, sampled])
    return "\n\n".join([result.summary, *map(_plain, lines)])


def _heartbeat() -> dict[str, str]:
    return {HEARTBEAT: str(int(time.time()))}


def _plain(text: str) -> str:
    """Indent the text, so that it is not read as Markdown. MLflow breaks no line of such a block."""
    return textwrap.indent(textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False), "    ")
