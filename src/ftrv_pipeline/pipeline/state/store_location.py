"""Where the MLflow store is. Nothing here imports MLflow."""

import json
import os
import re
import shlex
import shutil
import sqlite3
import sys
import warnings
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.host.passwords import mask_uri

if TYPE_CHECKING:
    from sqlalchemy import URL

OUTPUTS = Path("outputs")
ARTIFACTS_TAG = "ftrv.artifacts"
"""This tag on the experiments of an SQLite store names the artifact folder as it was when last opened."""
VIEW_TAG = "mlflow.sharedViewState.results"
"""This tag gives an experiment a view with the runs' figures as columns, which MLflow's own view lacks."""
SHOWN = ("value", "et_max", "sd_max", "et_r_max", "routes_value", "lower_bound")
_NAME, *_COLUMNS = "attributes.`Run Name`", *(f"metrics.`{key}`" for key in (SHOWN[0], "best", *SHOWN[1:]))
VIEW = json.dumps(
    {
        "selectedColumns": _COLUMNS,
        "columnOrder": [_NAME, *_COLUMNS],
        "columnWidths": {_NAME: 330} | dict.fromkeys(_COLUMNS, 105),
        # Newest first, as by default. Under its usual name, MLflow folds a sweep's jobs away in that order.
        "orderByKey": "attributes.`Created`",
    }
)

_SERVERS = ("http", "https", "databricks")
_DATABASES = ("postgresql", "mysql", "mssql")


@dataclass(frozen=True)
class StoreLocation:
    """A tracking URI with its password masked. URIs of one SQLite file are equal, whatever their options."""

    uri: str = field(compare=False)
    _place: Path | str = field(init=False)

    def __post_init__(self) -> None:
        is_sqlite = self.uri.startswith("sqlite")
        object.__setattr__(self, "_place", Path(_parse(self.uri).database or "") if is_sqlite else self.uri)

    @property
    def database(self) -> Path | None:
        """The file of an SQLite store."""
        return self._place if isinstance(self._place, Path) else None

    def moved_to(self, database: Path | str) -> Self:
        """Return this SQLite store with the same options, in another file."""
        url = _parse(self.uri).set(drivername="sqlite", database=str(database))
        return replace(self, uri=url.render_as_string())

    @property
    def artifacts(self) -> Path | None:
        """The folder in which an SQLite store keeps the runs' files."""
        return None if self.database is None else self.database.parent / "artifacts"

    @property
    def is_server(self) -> bool:
        """Whether the store has a UI of its own."""
        return self.uri.startswith(_SERVERS)

    def command(self, name: str) -> str:
        """Return the `ftrv` command that reaches this store from the current folder."""
        return ftrv_command(name, *([] if self == locate_store(None) else ["--uri", self.uri]))


def ftrv_command(*words: str) -> str:
    """Return a line to paste. After `make run`, say, the environment's programs are not on the PATH."""
    ours = Path(sys.executable).with_name("ftrv")
    program = "ftrv" if shutil.which("ftrv") or not ours.exists() else short_path(ours)
    return shlex.join([program, *words])


def short_path(path: Path) -> str:
    """Return the path relative to the current folder, if it lies within that."""
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def locate_store(uri: str | None) -> StoreLocation:
    """Return the store that `uri` names, else MLFLOW_TRACKING_URI, else SQLite in `outputs`."""
    key = "tracking.uri" if uri else "MLFLOW_TRACKING_URI"
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{OUTPUTS / 'mlflow.db'}"
    if uri.startswith("sqlite"):
        return _sqlite_store(key, uri)
    masked = mask_uri(uri)
    if uri.partition("://")[0].partition("+")[0] not in _SERVERS + _DATABASES:
        raise InputError(
            f"{key} is {masked!r}, which is neither a server nor a database."
            " Give http://HOST:PORT, sqlite:///FILE or postgresql://USER@HOST/NAME."
        )
    return StoreLocation(masked)


def _sqlite_store(key: str, uri: str) -> StoreLocation:
    try:
        url = _parse(uri)
        if url.drivername not in ("sqlite", "sqlite+pysqlite") or "uri" in url.query or url.host:
            raise ValueError("it is not the URI of a plain file")
        if url.database in (None, "", ":memory:") or Path(url.database or "").is_dir():
            raise ValueError("it names no file")
        with warnings.catch_warnings(action="error"):  # SQLAlchemy only warns of an option that it ignores.
            url.get_dialect()().create_connect_args(url)
        return StoreLocation(uri).moved_to(Path(url.database or "").expanduser().resolve())
    except (ValueError, TypeError, RuntimeError, Warning) as error:
        reason = "it has an option that SQLite lacks" if isinstance(error, Warning) else error
        raise InputError(
            f"{key} is {mask_uri(uri)!r}: {reason}. Give sqlite:///FILE, or sqlite:///FILE?timeout=SECONDS."
        ) from None


def _parse(uri: str) -> "URL":
    """As MLflow will read it: a `?` starts the options, and a `%` an escape."""
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        return make_url(uri)
    except ArgumentError:
        raise ValueError("it is no URI") from None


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
