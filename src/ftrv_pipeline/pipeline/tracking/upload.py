"""Copying a launch's files into the store. Every call may be repeated: a run is found by its token."""

import getpass
import json
import textwrap
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ftrv_pipeline.pipeline.host.versions import versions
from ftrv_pipeline.pipeline.state.curve_file import Metric, curve_points
from ftrv_pipeline.pipeline.state.job import CURVE, INPUTS, JOB_FILE, PRODUCTS, Job, mark_logged, read_pulse
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.tracking.store import Run, Store

TOKEN = "ftrv.token"
IDENTITY = "ftrv.identity"
STATUS = "ftrv.status"
CAUSE = "ftrv.cause"
HOST = "ftrv.host"
LAUNCH_FOLDER = "ftrv.launch_folder"
HEARTBEAT = "ftrv.heartbeat"
PARENT = "mlflow.parentRunId"
DESCRIPTION = "mlflow.note.content"

_RUN_STATUS = {"finished": "FINISHED", "failed": "FAILED", "stopped": "KILLED"}


class Uploader:
    """The runs of one launch: one for each job that started, and a parent if it is a sweep."""

    def __init__(self, store: Store, launch: Launch) -> None:
        self._store = store
        self._launch = launch
        self._open: dict[str, tuple[Job, Run]] = {}
        self._parent = self._run(launch.token, launch.name, launch.started, {}) if launch.is_sweep else None

    def log_job(self, job: Job) -> None:
        """Bring the job's run up to date. Its status is set last, so a closed run is complete."""
        if job.started is None:
            return
        if job.token not in self._open:
            tags = {**job.tags, IDENTITY: job.identity, "ftrv.job": str(job.number)}
            if self._parent is not None:
                tags[PARENT] = self._parent.id
            run = self._run(job.token, job.name, job.started, tags)
            if run.status == "FINISHED":
                self._adopt(run)
                mark_logged(job.folder, job.token, job.status)
                return
            self._store.log(run, params=dict(flatten(job.config)))
            self._open[job.token] = job, run
        if job.is_over:
            self._close(job, self._open[job.token][1])
            del self._open[job.token]

    def log_sweep(self, launch: Launch) -> None:
        """Close the parent run, with the counts of its jobs and the files of the sweep's folder."""
        if self._parent is None:
            return
        for path in sorted(launch.folder.glob("[!.]*")):
            if path.is_file():
                self._store.upload(self._parent, path)
        statuses: list[str] = [job.status for job in launch.jobs()]
        points = [Metric(f"jobs_{status}", statuses.count(status), launch.started) for status in _RUN_STATUS]
        params = {"jobs": str(len(launch.job_folders))}
        self._store.log(self._parent, params=params, tags={STATUS: launch.status}, points=points)
        self._store.end(self._parent, _RUN_STATUS[launch.status])
        mark_logged(launch.folder, launch.token, launch.status)

    def beat(self) -> None:
        """Show that the open runs are alive, and how far their jobs are."""
        now = {HEARTBEAT: str(int(time.time()))}
        if self._parent is not None:
            self._store.log(self._parent, tags=now)
        for job, run in self._open.values():
            pulse = read_pulse(job.folder)
            progress = {DESCRIPTION: f"Under way: {pulse.headway}"} if pulse else {}
            self._store.log(run, tags={**now, **progress})

    def _run(self, token: str, name: str, started: float, tags: Mapping[str, str]) -> Run:
        found = next(self._store.find(tags={TOKEN: token}), None)
        launch = self._launch
        common = {
            TOKEN: token,
            STATUS: "running",
            HOST: launch.host,
            LAUNCH_FOLDER: str(launch.folder),
            HEARTBEAT: str(int(time.time())),
            "ftrv.command": launch.command,
            "mlflow.source.name": "ftrv_pipeline",
            "mlflow.source.type": "LOCAL",
        }
        with suppress(KeyError, OSError):  # A container's user may have no name.
            common["mlflow.user"] = getpass.getuser()
        return found or self._store.start(name, started, {**tags, **common})

    def _adopt(self, run: Run) -> None:
        """Move a reused run here if its own sweep was cut short, so that one parent has the whole sweep."""
        if self._parent is not None and PARENT in run.tags:
            with suppress(Exception):  # The old parent may have been purged.
                if self._store.get(run.tags[PARENT]).status == "KILLED":
                    self._store.log(run, tags={PARENT: self._parent.id})

    def _close(self, job: Job, run: Run) -> None:
        started, result = job.started or 0.0, job.result()
        tags = {STATUS: job.status, "ftrv.folder": str(job.folder), "ftrv.attempts": str(job.attempts)}
        tags |= {DESCRIPTION: textwrap.indent(job.cause, "    ")}  # Indented, it is not read as Markdown.
        tags |= {CAUSE: job.cause} if job.cause or CAUSE in run.tags else {}
        tags |= {"ftrv.warnings": " ".join(job.warnings)} if job.warnings else {}
        tags |= {f"version.{name}": at for name, at in (result.versions if result else versions()).items()}
        points = []
        if result is not None:
            figures = result.figures
            points = [Metric(key, value, started) for key, value in figures.items() if value is not None]
            points += curve_points(job.folder / CURVE, started) if (job.folder / CURVE).is_file() else []
            tags |= {
                DESCRIPTION: result.summary,
                "ftrv.kind": result.kind,
                "ftrv.optimal": json.dumps(result.optimal),
                "ftrv.exact": json.dumps(result.exact),
                "ftrv.threads": str(job.threads),
            }
            if absent := [key for key in figures if figures[key] is None]:
                tags["ftrv.infinite_or_absent"] = ", ".join(absent)
        self._store.log(run, tags=tags, points=points)
        for name in (*PRODUCTS, JOB_FILE, INPUTS):
            if (job.folder / name).exists():
                self._store.upload(run, job.folder / name)
        self._store.end(run, _RUN_STATUS[job.status], job.ended)
        mark_logged(job.folder, job.token, job.status)


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values. Mappings whose keys are the user's own stay whole, as JSON."""
    for key, value in config.items():
        if isinstance(value, Mapping) and not prefix and key != "tags":
            yield from flatten(value, f"{key}.")
        else:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
