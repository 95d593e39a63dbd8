"""One experiment of an MLflow store, behind the few calls that the pipeline needs."""

import gc
import importlib
import json
import logging
import os
import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from filelock import FileLock

from ftrv_pipeline.errors import FtrvError
from ftrv_pipeline.pipeline.host.background import await_work
from ftrv_pipeline.pipeline.host.passwords import real_uri, scrub
from ftrv_pipeline.pipeline.state.curve_file import Metric
from ftrv_pipeline.pipeline.state.store_location import (
    ARTIFACTS_TAG,
    VIEW_TAG,
    StoreLocation,
    follow_moved_artifacts,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient

T = TypeVar("T")

PATIENCE = 8.0
"""Seconds for which a store that does not answer is waited for."""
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
_NAME = "attributes.`Run Name`"
_SHOWN = [
    f"metrics.`{key}`" for key in ("value", "et_max", "sd_max", "et_r_max", "routes_value", "lower_bound")
]
_VIEW = json.dumps({"selectedColumns": _SHOWN, "columnOrder": [_NAME, *_SHOWN], "columnWidths": {_NAME: 360}})
_LONGEST_VALUE = 5000
_LONGEST_KEY = 250


class StoreError(FtrvError):
    """The store cannot be reached or written."""


class Run(NamedTuple):
    """A run as the store has it."""

    id: str
    status: str
    tags: Mapping[str, str]


class Store:
    """Opens the store and the experiment, and creates them if need be."""

    def __init__(self, location: StoreLocation, experiment: str) -> None:
        uri = real_uri(location.uri)
        if uri is None:
            raise StoreError("its password is not kept; give the whole URI in --uri or MLFLOW_TRACKING_URI")
        if location.database is not None:
            _create_database(location.database)
        self._client = _connect(uri)
        follow_moved_artifacts(location)
        self.experiment_id = self._open_experiment(experiment, location.artifacts)

    def find(self, *, status: str | None = None, tags: Mapping[str, str] | None = None) -> Iterator[Run]:
        """The experiment's runs with this status and these tags, newest first."""
        conditions = [f"tags.`{key}` = '{value}'" for key, value in (tags or {}).items()]
        conditions += [f"attributes.status = '{status}'"] if status else []
        token = None
        while True:
            page = self._client.search_runs([self.experiment_id], " AND ".join(conditions), page_token=token)
            yield from (Run(run.info.run_id, run.info.status, run.data.tags) for run in page)
            if not (token := page.token):
                return

    def get(self, run_id: str) -> Run:
        """One run, by its id."""
        run = self._client.get_run(run_id)
        return Run(run_id, run.info.status, run.data.tags)

    def start(self, name: str, started: float, tags: Mapping[str, str]) -> Run:
        """A new run."""
        run = self._client.create_run(
            self.experiment_id, int(started * 1000), _fit(tags), name[:_LONGEST_KEY]
        )
        return Run(run.info.run_id, run.info.status, tags)

    def log(
        self,
        run: Run,
        *,
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
        points: Sequence[Metric] = (),
    ) -> None:
        """Add parameters, tags and metrics, in batches."""
        from mlflow.entities import Metric, Param, RunTag

        self._client.log_batch(
            run.id,
            metrics=[Metric(point.key, point.value, int(point.time * 1000), point.step) for point in points],
            params=[Param(key, value) for key, value in _fit(params or {}).items()],
            tags=[RunTag(key, value) for key, value in _fit(tags or {}).items()],
            synchronous=True,
        )

    def upload(self, run: Run, path: Path) -> None:
        """Add a file or a folder to the run's artifacts."""
        if path.is_dir():
            self._client.log_artifacts(run.id, str(path), path.name)
        else:
            self._client.log_artifact(run.id, str(path))

    def download(self, run: Run, folder: Path) -> None:
        """Copy the run's artifacts into `folder`."""
        self._client.download_artifacts(run.id, "", str(folder))

    def end(self, run: Run, status: str, ended: float | None = None) -> None:
        """Close the run as FINISHED, FAILED or KILLED."""
        self._client.set_terminated(run.id, status, None if ended is None else int(ended * 1000))

    def _open_experiment(self, name: str, artifacts: Path | None) -> str:
        from mlflow.exceptions import MlflowException

        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            tags = {"mlflow.experimentKind": "custom_model_development", VIEW_TAG: _VIEW}
            home = None
            if artifacts is not None:
                tags[ARTIFACTS_TAG] = home = artifacts.as_uri()
            try:
                return str(self._client.create_experiment(name, home, tags))
            except MlflowException:
                # Another launch may have been quicker.
                if (experiment := self._client.get_experiment_by_name(name)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise StoreError(f"its experiment {name!r} was deleted; restore it or set tracking.experiment")
        if VIEW_TAG not in experiment.tags:
            with suppress(MlflowException):  # A server may let us add runs and no more.
                self._client.set_experiment_tag(experiment.experiment_id, VIEW_TAG, _VIEW)
        return str(experiment.experiment_id)


def await_store(work: Future[T], patience: Callable[[], float] = lambda: PATIENCE) -> T:
    """The result of background work on a store. Every failure, silence too, becomes a short StoreError."""
    try:
        return await_work(work, patience)
    except TimeoutError as error:
        raise StoreError("it is locked or does not answer") from error
    except Exception as error:
        raise StoreError(root_cause(error)) from error


def root_cause(error: BaseException) -> str:
    """The first line of the error that started it all, which MLflow buries under several of its own."""
    while not isinstance(error, FtrvError):
        inner = error.__cause__ or error.__context__ or next(reversed(error.args), None)
        if not isinstance(inner, BaseException):
            break
        error = inner
    lines = scrub(str(error)).strip().splitlines()
    return lines[0][:300].rstrip(".") if lines else type(error).__name__


def _connect(uri: str) -> "MlflowClient":
    _load_mlflow(with_sql=not StoreLocation(uri).is_server)
    from mlflow import MlflowClient

    return MlflowClient(uri, registry_uri=uri)


@cache
def _load_mlflow(*, with_sql: bool) -> None:
    for key, value in (QUIET_MLFLOW | _FEW_RETRIES).items():
        os.environ.setdefault(key, value)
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


def _create_database(path: Path) -> None:
    """Build a new store aside and move it into place, so that nobody opens one that is half made."""
    if path.exists():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        _connect(f"sqlite:///{draft}").search_experiments(max_results=1)
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=PATIENCE):
            if not path.exists():
                draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _fit(values: Mapping[str, str]) -> dict[str, str]:
    """Keys and values as MLflow accepts them."""
    return {
        re.sub(r"[^\w.\- ]|\.(?=\.)|^\.", "_", key)[:_LONGEST_KEY]: value[:_LONGEST_VALUE]
        for key, value in values.items()
    }
