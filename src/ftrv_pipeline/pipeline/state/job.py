"""The files through which a job and its supervisor talk. They come first; the store is a copy of them."""

import json
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.formats.result_file import SavedResult, load_result
from ftrv_pipeline.reports.sweep.ranking import RankedJob, Ranking

JOB_FILE = "job.json"
RESULT = "result.json"
STRATEGY = "strategy.json"
PICTURE = "strategy.png"
PAGE = "report.html"
CURVE = "curve.csv"
TRACEBACK = "error.txt"
INPUTS = "inputs"
PRODUCTS = (RESULT, STRATEGY, PICTURE, PAGE, CURVE, TRACEBACK)
CHECKPOINT = "checkpoint"
PULSE = ".pulse"
GROWING_CURVE = ".curve"
LOGGED = ".logged"

JobStatus = Literal["waiting", "running", "finished", "stopped", "failed"]


@dataclass(frozen=True, kw_only=True)
class Job:
    """What a job is to do and how far it has come. All but `folder` is saved in its `job.json`."""

    folder: Path
    number: int
    name: str
    label: str
    """What sets the job apart from the others of its sweep."""
    overrides: list[str]
    config: Mapping[str, Any]
    choices: Mapping[str, str] = field(default_factory=dict)
    """The name that was chosen in each group of the config, such as `optimiser`."""
    identity: str = ""
    """The same for two jobs exactly if their map, settings and seed are. Empty if the settings are bad."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Marks the job's run in the store, so that it is logged once."""
    tags: Mapping[str, str] = field(default_factory=dict)
    status: JobStatus = "waiting"
    cause: str = ""
    """Why the job failed or stopped."""
    trace: str = ""
    """The traceback of a failure outside the worker. It is saved in a file of its own."""
    warnings: list[str] = field(default_factory=list)
    collisions: str = ""
    """Where the plan of a job without clearance can collide, and the remedy."""
    fails_proof: bool = False
    """Whether the job reuses a plan of an earlier release that does not keep its clearance."""
    attempts: int = 0
    pid: int | None = None
    """The worker that took the job up last."""
    started: float | None = None
    ended: float | None = None
    threads: int | None = None
    reused: bool = False
    """Whether `resume` took the result from an earlier launch."""

    @property
    def is_over(self) -> bool:
        """Whether nothing more will happen to the job."""
        return self.status not in ("waiting", "running")

    def ended_as(self, status: JobStatus, cause: str = "") -> Self:
        """Return this job as one that has ended now."""
        now = time.time()
        return replace(self, status=status, cause=cause, started=self.started or now, ended=now)

    def result(self) -> SavedResult | None:
        """Return the content of the job's result file, if it left one."""
        path = self.folder / RESULT
        return load_result(path) if self.status in ("finished", "stopped") and path.is_file() else None

    def lacks_baselines(self, result: SavedResult) -> bool:
        """Return whether the result was saved before the baselines that this job asks for had run."""
        return bool(self.config.get("baselines")) and not result.baselines

    def save(self) -> None:
        """Write `job.json`."""
        if self.trace:
            write_atomically(self.folder / TRACEBACK, self.trace)
        content = {key: value for key, value in asdict(self).items() if key not in ("folder", "trace")}
        write_atomically(self.folder / JOB_FILE, json.dumps(content, indent=2) + "\n")


class JobOutcome(NamedTuple):
    """How a job ended. `result` is None if it left none; a stopped job's is the best that it had found."""

    job: Job
    result: SavedResult | None

    @property
    def status(self) -> str:
        """The job's status, now that the sweep is over."""
        return "not started" if self.job.status == "waiting" else self.job.status

    @property
    def agents(self) -> int:
        """The number of agents in the plan, or 0 without one. An earlier release's result does not say."""
        return 0 if self.result is None else self.result.agents or int(self.job.config["agent"]["count"])


def rank(outcomes: Iterable[JobOutcome]) -> Ranking:
    """Return the ranking of those jobs whose settings are sound."""
    return Ranking(
        RankedJob(job.number, job.label, job.config, result) for job, result in outcomes if job.identity
    )


def input_folder(folder: Path, key: str) -> Path:
    """Return where the job in `folder` keeps its copies of the files behind a key such as `graph.path`."""
    return folder / INPUTS / key.rpartition(".")[2]


def load_job(folder: Path) -> Job | None:
    """Return the job in `folder`, if its file is readable."""
    known = {item.name for item in fields(Job)}
    try:
        content = json.loads((folder / JOB_FILE).read_bytes())
        return Job(folder=folder, **{key: value for key, value in content.items() if key in known})
    except (OSError, ValueError, TypeError, AttributeError):
        return None


class Pulse(NamedTuple):
    """A pulse is the latest report of a running job's progress."""

    time: float
    done: float
    best: float | None
    compiling: bool = False

    @property
    def headway(self) -> str:
        """The pulse in a few words."""
        best = "" if self.best is None else f", best {self.best:.6g}"
        return f"{self.done:.0%}{best}{', compiling (once only)' * self.compiling}"


def write_pulse(folder: Path, pulse: Pulse) -> None:
    """Tell the supervisor how far the job is. A lost pulse does no harm."""
    with suppress(FtrvError):
        write_atomically(folder / PULSE, json.dumps(pulse))


def read_pulse(folder: Path) -> Pulse | None:
    """Return the job's latest pulse, if it has sent one."""
    try:
        return Pulse(*json.loads((folder / PULSE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def mark_logged(folder: Path, token: str, status: str) -> None:
    """Note that the launch's own store holds this outcome. Without the note it is looked up again."""
    with suppress(FtrvError):
        write_atomically(folder / LOGGED, f"{token} {status}")


def is_logged(folder: Path, token: str, status: str) -> bool:
    """Return whether the launch's own store is known to hold this outcome."""
    try:
        return (folder / LOGGED).read_text(encoding="utf-8") == f"{token} {status}"
    except OSError:
        return False
