"""A launch is one use of the command: a job or a sweep. All launches are listed in `outputs/`.

A live launch holds a lock in its folder. The system frees the lock however the process ends.
"""

import json
import os
import socket
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

from filelock import FileLock, Timeout

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.pipeline.state.job import Job, load_job
from ftrv_pipeline.pipeline.state.store_location import StoreLocation

PERMIT = ".running"
"""Jobs go on while this file is there. Removing it works across machines, and on a full disk."""

LAUNCH_FILE = ".launch.json"
_LOCK = ".lock"
_LIST = ".launches"


@dataclass(frozen=True, kw_only=True)
class Launch:
    """A job or sweep, and the store that it belongs in."""

    folder: Path
    name: str
    command: str
    is_sweep: bool
    on_cluster: bool
    store: StoreLocation
    experiment: str
    job_folders: list[str]
    """The folders of the jobs, relative to `folder`."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    host: str = field(default_factory=socket.gethostname)
    started: float = field(default_factory=time.time)
    status: Literal["running", "finished", "stopped", "failed"] = "running"

    def jobs(self) -> list[Job]:
        """Return the jobs as their files have them now."""
        return [job for name in self.job_folders if (job := load_job(self.folder / name))]

    def concluded(self, jobs: Sequence[Job]) -> Self:
        """Return this launch with the status that its jobs give it."""
        statuses = {job.status for job in jobs}
        if not statuses <= {"finished", "failed"}:
            return replace(self, status="stopped")
        return replace(self, status="failed" if "failed" in statuses else "finished")

    def save(self) -> None:
        """Write its file. An SQLite store above the folder is named relative to it, so both can move."""
        uri, database = self.store.uri, self.store.database
        if database is not None and self.folder.is_relative_to(database.parent):
            uri = self.store.moved_to(os.path.relpath(database, self.folder)).uri
        content = {key: value for key, value in asdict(self).items() if key != "folder"}
        write_atomically(self.folder / LAUNCH_FILE, json.dumps({**content, "store": uri}))


def load_launch(folder: Path) -> Launch | None:
    """Return the launch whose folder this is, if any."""
    try:
        content = json.loads((folder / LAUNCH_FILE).read_bytes())
        launch = Launch(**{**content, "folder": folder.resolve(), "store": StoreLocation(content["store"])})
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
    database = launch.store.database
    if database is None:
        return launch
    return replace(launch, store=launch.store.moved_to((launch.folder / database).resolve()))


def list_launch(launch: Launch, outputs: Path) -> None:
    """List the launch, so that `resume` and `ftrv sync` find its folder wherever it is."""
    home = outputs.resolve()
    folder = launch.folder.relative_to(home) if launch.folder.is_relative_to(home) else launch.folder
    write_atomically(outputs / _LIST / launch.token, os.fsencode(folder))


def listed_launches(outputs: Path) -> list[Launch]:
    """Return the listed launches whose folders are still there, oldest first."""
    found = {}
    for entry in (outputs / _LIST).glob("[!.]*"):
        with suppress(OSError):
            if launch := load_launch(outputs / os.fsdecode(entry.read_bytes())):
                found[launch.token] = launch
    return sorted(found.values(), key=lambda launch: launch.started)


@contextmanager
def occupy(folder: Path) -> Iterator[None]:
    """Make `folder` this launch's own, for as long as the block lasts."""
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=2)
    except Timeout:
        raise InputError(
            f"Another job or sweep is at work in {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise FtrvError(
            f"Cannot write in {folder}: {error.strerror}. Choose a writable place with free space,"
            " with hydra.run.dir or hydra.sweep.dir."
        ) from error
    try:
        yield
    finally:
        withdraw_permit(folder)
        lock.release()


@contextmanager
def vacant(folder: Path) -> Iterator[bool]:
    """Whether no process is at work in `folder`. If so, none can start until the block ends."""
    lock = FileLock(folder / _LOCK)
    is_vacant = True
    try:
        if folder.is_dir():
            lock.acquire(timeout=0)
    except OSError:
        is_vacant = False
    try:
        yield is_vacant
    finally:
        lock.release()


def withdraw_permit(folder: Path) -> None:
    """Tell the jobs of the launch in `folder` to save what they have and end."""
    with suppress(OSError):
        (folder / PERMIT).unlink()
