"""Reaching a store: loading MLflow, making a database, and telling a slow store from a dead one."""

import gc
import importlib
import logging
import os
import sqlite3
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from filelock import FileLock

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.jit.compiling import cache_root
from ftrv_pipeline.pipeline.host.background import await_work
from ftrv_pipeline.pipeline.host.passwords import real_uri, scrub
from ftrv_pipeline.pipeline.state.store_location import StoreLocation

if TYPE_CHECKING:
    from mlflow import MlflowClient

T = TypeVar("T")

PATIENCE = 8.0
"""A store that does not answer is waited for this many seconds."""
QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_FEW_RETRIES = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
_QUICK_CALL = 2.0
"""If a store has taken more than these seconds to answer, the patience grows in proportion."""
_MOST_STRETCH = 8.0
"""The patience grows by at most this factor."""


class StoreError(FtrvError):
    """The store cannot be reached or written."""


class _Heard:
    """MLflow's client, with a count of the calls that this process has had answered."""

    answers = 0
    slowest = 0.0

    def __init__(self, client: "MlflowClient") -> None:
        self._client = client

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            began = time.monotonic()
            answer = getattr(self._client, name)(*arguments, **keywords)
            _Heard.answers += 1
            _Heard.slowest = max(_Heard.slowest, time.monotonic() - began)
            return answer

        return call


def connect(location: StoreLocation) -> "MlflowClient":
    """Return a client of the store. An SQLite store is made if it is not there."""
    uri = full_uri(location)
    for key, value in (QUIET_MLFLOW | _FEW_RETRIES).items():
        os.environ.setdefault(key, value)
    _load_mlflow(with_sql=not location.is_server)
    if location.database is not None and not location.database.exists():
        _create_database(location, location.database)
    from mlflow import MlflowClient

    return cast(MlflowClient, _Heard(MlflowClient(uri, registry_uri=uri)))


def full_uri(location: StoreLocation) -> str:
    """Return the URI of the store with its password."""
    if (uri := real_uri(location.uri)) is None:
        raise StoreError("its password is not kept; give the whole URI in --uri or MLFLOW_TRACKING_URI")
    return uri


def await_store(work: Future[T], patience: Callable[[], float] = lambda: PATIENCE) -> T:
    """Return the result of background work on a store. Any failure or silence becomes a short StoreError."""

    def stretched() -> float:
        return patience() * min(max(_Heard.slowest / _QUICK_CALL, 1.0), _MOST_STRETCH)

    try:
        return await_work(work, stretched, lambda: _Heard.answers)
    except TimeoutError as error:
        raise StoreError("it is locked or does not answer") from error
    except Exception as error:
        raise StoreError(root_cause(error)) from error


def root_cause(error: BaseException) -> str:
    """Return the first line of the original error, which MLflow wraps in several of its own."""
    while not isinstance(error, FtrvError):
        inner = error.__cause__ or error.__context__ or next(reversed(error.args), None)
        if not isinstance(inner, BaseException):
            break
        error = inner
    lines = scrub(str(error)).strip().splitlines()
    return lines[0][:300].rstrip(".") if lines else type(error).__name__


@cache
def _load_mlflow(*, with_sql: bool) -> None:
    # The collector would walk MLflow's modules again and again, and at exit: a third of what they cost.
    gc.disable()
    try:
        importlib.import_module("mlflow.store.tracking.sqlalchemy_store" if with_sql else "mlflow")
        gc.freeze()
    finally:
        gc.enable()
    # Their messages may quote the URI, and what matters in them comes back as an exception.
    for name in ("mlflow", "urllib3", "alembic"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _create_database(location: StoreLocation, path: Path) -> None:
    """Build a new store aside and move it into place, so that nobody opens one that is half made."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        _fill(location.moved_to(temporary), temporary)
        with closing(sqlite3.connect(temporary)) as database, database:
            # MLflow would keep the files of its default experiment in the folder that was current then.
            home = (location.artifacts or path).as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", [home])
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=PATIENCE):
            if not path.exists():
                temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _fill(location: StoreLocation, path: Path) -> None:
    """Make an empty store, from a cached copy if there is one. MLflow's migrations take seconds."""
    from mlflow import MlflowClient

    root = cache_root()
    kept = root and root / f"mlflow-{metadata.version('mlflow')}.db"
    if kept:
        with suppress(OSError, sqlite3.Error):
            path.write_bytes(kept.read_bytes())
            with closing(sqlite3.connect(path)) as database:
                (verdict,) = database.execute("PRAGMA quick_check").fetchone()
                if verdict == "ok" and database.execute("SELECT * FROM experiments").fetchall():
                    return
    path.unlink(missing_ok=True)
    MlflowClient(location.uri, registry_uri=location.uri).search_experiments(max_results=1)
    if kept:
        with suppress(FtrvError):
            write_atomically(kept, path.read_bytes())
