"""A job as `read_runs` and `ftrv table` see it, whether it comes from a folder or from a store."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class JobRecord:
    """One job, with its settings and whatever figures it has."""

    number: int
    name: str
    status: str
    """The job is waiting, running, finished, stopped or failed, or else its files are damaged."""
    cause: str
    """Why the job did not finish."""
    settings: Mapping[str, Hashable]
    """The config by its dotted keys, with the names of the chosen groups and the user's tags."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """An endless figure is infinite. One that does not apply is left out."""
    kind: str | None = None
    exact: bool | None = None
    unit: str | None = None
    identity: str
    """The same for two jobs exactly if their map, settings and seed are. Empty if the settings are bad."""
    folder: Path | None
    """The store learns a job's folder only when the job ends."""
    launch: Path | None = None
    """The folder of the job's sweep, or the job's own if it ran alone."""
