"""One experiment of an MLflow store, behind the few calls that the pipeline needs."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.state.curve_file import Metric
from ftrv_pipeline.pipeline.state.store_location import (
    ARTIFACTS_TAG,
    OUTPUTS,
    VIEW,
    VIEW_TAG,
    StoreLocation,
    follow_moved_artifacts,
)
from ftrv_pipeline.pipeline.tracking.connection import StoreError, connect, full_uri

if TYPE_CHECKING:
    from mlflow import entities

_LONGEST_VALUE = 5000
_LONGEST_KEY = 250
_POINTS_IN_A_REQUEST = 800
"""MLflow takes 1,000 items, tags included. It would split a batch itself, but in one long, silent call."""


class Run(NamedTuple):
    """A run as the store has it."""

    id: str
    status: str
    tags: Mapping[str, str]
    artifacts: str


class Store:
    """One experiment of a store. The constructor opens both, and creates them if need be."""

    def __init__(self, location: StoreLocation, experiment: str) -> None:
        self.location = location
        self._client = connect(location)
        follow_moved_artifacts(location)
        self.experiment_id = self._open_experiment(experiment, location.artifacts)

    def check(self) -> None:
        """Raise an error if the cause lies with the store or the experiment as a whole."""
        _require_active(self._client.get_experiment(self.experiment_id))

    def find(
        self, *, status: str | None = None, tags: Mapping[str, str] | None = None, deleted_too: bool = False
    ) -> Iterator[Run]:
        """Yield the experiment's runs with this status and these tags, newest first."""
        from mlflow.entities import ViewType

        conditions = [f"tags.`{key}` = '{value}'" for key, value in (tags or {}).items()]
        conditions += [f"attributes.status = '{status}'"] if status else []
        view, token = ViewType.ALL if deleted_too else ViewType.ACTIVE_ONLY, None
        while True:
            page = self._client.search_runs(
                [self.experiment_id], " AND ".join(conditions), view, page_token=token
            )
            yield from map(_as_run, page)
            if not (token := page.token):
                return

    def get(self, run_id: str) -> Run:
        """Return the run that has this id."""
        return _as_run(self._client.get_run(run_id))

    def start(self, name: str, started: float, tags: Mapping[str, str]) -> Run:
        """Create a run, and return it."""
        name = _storable(name)[:_LONGEST_KEY]
        return _as_run(self._client.create_run(self.experiment_id, int(started * 1000), _fit(tags), name))

    def log(
        self,
        run: Run,
        *,
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
        points: Sequence[Metric] = (),
    ) -> None:
        """Add parameters, tags and metrics, in batches."""
        from mlflow import entities

        metrics = [entities.Metric(key, value, int(at * 1000), step) for key, value, at, step in points]
        for first in range(0, len(metrics) or 1, _POINTS_IN_A_REQUEST):
            self._client.log_batch(
                run.id,
                metrics=metrics[first : first + _POINTS_IN_A_REQUEST],
                params=[entities.Param(key, value) for key, value in _fit(params or {}).items()],
                tags=[entities.RunTag(key, value) for key, value in _fit(tags or {}).items()],
                synchronous=True,
            )
            params = tags = None

    def upload(self, run: Run, folder: Path, names: Iterable[str]) -> None:
        """Add those of these files and folders of `folder` that exist to the run's artifacts."""
        if run.artifacts.startswith("mlflow-artifacts:") and not self.location.is_server:
            self._keep_artifacts_here(run)
        for name in names:
            for path in [folder / name, *sorted((folder / name).rglob("*"))]:
                if path.is_file():
                    inner = None if path.parent == folder else path.parent.relative_to(folder).as_posix()
                    self._client.log_artifact(run.id, str(path), inner)

    def download(self, run: Run, folder: Path) -> None:
        """Copy the run's artifacts into `folder`, each in a call of its own, so a slow store is heard."""

        def fetch(name: str) -> None:
            if not (place := (folder / name).resolve()).is_relative_to(folder.resolve()):
                raise StoreError(f"it lists {name!r}, which lies outside the run")
            place.parent.mkdir(parents=True, exist_ok=True)
            # Some kinds of store make the file's folders too, and some do not.
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                Path(self._client.download_artifacts(run.id, name, scratch)).replace(place)

        for fetching in [in_background(partial(fetch, name)) for name in self._files(run, None)]:
            fetching.result()

    def end(self, run: Run, status: str, ended: float | None = None) -> None:
        """Close the run as FINISHED, FAILED or KILLED."""
        self._client.set_terminated(run.id, status, None if ended is None else int(ended * 1000))

    def _files(self, run: Run, inner: str | None) -> Iterator[str]:
        for item in self._client.list_artifacts(run.id, inner):
            yield from self._files(run, item.path) if item.is_dir else [item.path]

    def _open_experiment(self, name: str, artifacts: Path | None) -> str:
        from mlflow.exceptions import MlflowException

        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            tags = {"mlflow.experimentKind": "custom_model_development", VIEW_TAG: VIEW}
            home = None
            if artifacts is not None:
                tags[ARTIFACTS_TAG] = home = artifacts.as_uri()
            try:
                return str(self._client.create_experiment(name, home, tags))
            except MlflowException:
                # Another launch may have been quicker.
                if (experiment := self._client.get_experiment_by_name(name)) is None:
                    raise
        _require_active(experiment)
        if (
            artifacts
            and experiment.artifact_location == artifacts.as_uri()
            and ARTIFACTS_TAG not in experiment.tags
        ):
            self._client.set_experiment_tag(experiment.experiment_id, ARTIFACTS_TAG, artifacts.as_uri())
        if experiment.tags.get(VIEW_TAG) != VIEW:
            with suppress(MlflowException):  # A server may let us add runs and no more.
                self._client.set_experiment_tag(experiment.experiment_id, VIEW_TAG, VIEW)
        return str(experiment.experiment_id)

    def _keep_artifacts_here(self, run: Run) -> None:
        """An experiment that was made in the UI sends files to a server, and we have only its database.

        MLflow has no call that changes where a run's files go. The experiment's other runs stay as they are.
        """
        import sqlalchemy

        home = (self.location.artifacts or OUTPUTS.resolve() / "artifacts").as_uri()
        self._client.set_experiment_tag(self.experiment_id, ARTIFACTS_TAG, home)
        engine = sqlalchemy.create_engine(full_uri(self.location), poolclass=sqlalchemy.NullPool)
        with engine.begin() as database:
            change = sqlalchemy.text("UPDATE runs SET artifact_uri = :place WHERE run_uuid = :run")
            database.execute(change, {"place": f"{home}/{run.id}/artifacts", "run": run.id})


def _require_active(experiment: "entities.Experiment") -> None:
    if experiment.lifecycle_stage != "active":
        raise StoreError(
            f"its experiment {experiment.name!r} was deleted; restore it or set tracking.experiment"
        )


def _as_run(run: "entities.Run") -> Run:
    return Run(run.info.run_id, run.info.status, run.data.tags, run.info.artifact_uri or "")


def _fit(values: Mapping[str, str]) -> dict[str, str]:
    """Return the keys and values in a form that MLflow accepts."""
    return {
        re.sub(r"[^\w.\- ]|\.(?=\.)|^\.", "_", key)[:_LONGEST_KEY]: _storable(value)[:_LONGEST_VALUE]
        for key, value in values.items()
    }


def _storable(text: str) -> str:
    """Spell out what cannot be stored as UTF-8, such as a stray byte in a file's name."""
    return text.encode(errors="backslashreplace").decode()
