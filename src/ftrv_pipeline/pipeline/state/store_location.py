"""Where the MLflow store is. Nothing here imports MLflow."""

import os
import re
import shlex
import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.pipeline.host.passwords import mask_uri

OUTPUTS = Path("outputs")
ARTIFACTS_TAG = "ftrv.artifacts"
"""On the experiments of an SQLite store: the artifact folder as it was when the store was last opened."""
VIEW_TAG = "mlflow.sharedViewState.results"
"""On each experiment: a view of the runs with their figures as columns, which MLflow's own view lacks."""

_SQLITE = "sqlite:///"
_SERVERS = ("http", "https", "databricks")
_DATABASES = ("postgresql", "mysql", "mssql")


@dataclass(frozen=True)
class StoreLocation:
    """A tracking URI, with its password masked and an SQLite path made absolute."""

    uri: str

    @property
    def database(self) -> Path | None:
        """The file of an SQLite store."""
        return Path(self.uri.removeprefix(_SQLITE)) if self.uri.startswith(_SQLITE) else None

    @property
    def artifacts(self) -> Path | None:
        """The folder in which an SQLite store keeps the runs' files."""
        return None if self.database is None else self.database.parent / "artifacts"

    @property
    def is_server(self) -> bool:
        """Whether the store has a UI of its own."""
        return self.uri.startswith(_SERVERS)

    def command(self, name: str) -> str:
        """The `ftrv` command that reaches this store from the current folder."""
        return ftrv_command(name, *([] if self == locate_store(None) else ["--uri", self.uri]))


def ftrv_command(*words: str) -> str:
    """A line to paste. After `make run`, say, the environment's programs are not on the PATH."""
    ours = Path(sys.executable).with_name("ftrv")
    program = "ftrv" if shutil.which("ftrv") or not ours.exists() else short_path(ours)
    return shlex.join([program, *words])


def short_path(path: Path) -> str:
    """Relative to the current folder if it lies within."""
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def locate_store(uri: str | None, outputs: Path = OUTPUTS) -> StoreLocation:
    """The store that `uri` names, else MLFLOW_TRACKING_URI, else SQLite in `outputs`."""
    key = "tracking.uri" if uri else "MLFLOW_TRACKING_URI"
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{outputs / 'mlflow.db'}"
    if uri.startswith(_SQLITE) and uri.removeprefix(_SQLITE) not in ("", ":memory:"):
        return StoreLocation(f"{_SQLITE}{Path(uri.removeprefix(_SQLITE)).expanduser().resolve()}")
    masked = mask_uri(uri)
    if uri.partition("://")[0].partition("+")[0] not in _SERVERS + _DATABASES:
        raise InputError(
            f"{key} is {masked!r}, which is neither a server nor a database."
            " Give http://HOST:PORT, sqlite:///FILE or postgresql://USER@HOST/NAME."
        )
    return StoreLocation(masked)


def experiment_page(server: str, experiment_id: str) -> str:
    """The address of an experiment's runs. Without the query, MLflow opens an empty GenAI view."""
    server = re.sub(r"://[^/]*@", "://", server)
    query = "workflowType=machine_learning&viewStateShareKey=results"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


def follow_moved_artifacts(location: StoreLocation) -> None:
    """Point an SQLite store that was moved or copied at the artifacts that came with it.

    MLflow keeps absolute paths, has no call that changes them, and shows empty lists where they lead nowhere.
    """
    if location.database is None or location.artifacts is None or not location.artifacts.is_dir():
        return
    new = location.artifacts.as_uri()
    with closing(sqlite3.connect(location.database)) as database, database:
        moved = database.execute(
            "SELECT experiment_id, value FROM experiment_tags WHERE key = ? AND value != ?",
            (ARTIFACTS_TAG, new),
        ).fetchall()
        for experiment, old in moved:
            for table, column, condition in (
                ("experiments", "artifact_location", ""),
                ("runs", "artifact_uri", ""),
                ("experiment_tags", "value", "AND key = :tag"),
            ):
                database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) WHERE"
                    f" experiment_id = :experiment AND substr({column}, 1, length(:old)) = :old {condition}",
                    {"new": new, "old": old, "experiment": experiment, "tag": ARTIFACTS_TAG},
                )
