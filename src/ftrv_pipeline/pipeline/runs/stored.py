"""Reading jobs from an MLflow store: from the parameters, metrics and tags of their runs."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.runs.columns import figures_of, settings_of
from ftrv_pipeline.pipeline.state.store_location import StoreLocation, locate_store
from ftrv_pipeline.pipeline.tracking.connection import StoreError, await_store, connect, full_uri
from ftrv_pipeline.pipeline.tracking.upload import CAUSE, IDENTITY, LAUNCH_FOLDER, STATUS
from ftrv_pipeline.reports.experiments.cases import grouped
from ftrv_pipeline.reports.experiments.records import JobRecord

if TYPE_CHECKING:
    from mlflow.entities import Run

_OUR_TAGS = ("ftrv.", "mlflow.", "version.")
_CURVES = ("best", "loss")


def stored_jobs(uri: str | None, experiment: str | None) -> list[JobRecord]:
    """Return the jobs of one experiment or of all, the oldest launch first. There is at least one."""
    location = locate_store(uri)
    try:
        runs = await_store(in_background(lambda: list(_runs(location, experiment))))
    except StoreError as error:
        raise StoreError(f"Cannot read {location.uri}: {error}. Check uri= and experiment=.") from None
    runs = sorted((run for run in runs if "ftrv.job" in run.data.tags), key=lambda run: run.info.start_time)
    if not runs:
        raise InputError(f"{location.uri} holds no job. If the jobs have run, log them with ftrv sync.")
    launches = grouped(map(_record, runs), lambda job: job.launch)
    return [job for jobs in launches.values() for job in sorted(jobs, key=lambda job: job.number)]


def _runs(location: StoreLocation, experiment: str | None) -> Iterator["Run"]:
    if not location.is_server and not _has_tables(location):
        raise StoreError("there is no MLflow store in that place")
    client = connect(location)
    known = {item.name: item.experiment_id for item in client.search_experiments()}
    if experiment is not None and experiment not in known:
        raise StoreError(f"it has no experiment {experiment!r}, only {', '.join(map(repr, sorted(known)))}")
    chosen, token = list(known.values()) if experiment is None else [known[experiment]], None
    while True:
        page = client.search_runs(chosen, page_token=token)
        yield from page
        if not (token := page.token):
            return


def _has_tables(location: StoreLocation) -> bool:
    """Return whether a database holds a store. MLflow would make one in any database that it opens."""
    import sqlalchemy

    if location.database is not None and not location.database.is_file():
        return False
    engine = sqlalchemy.create_engine(full_uri(location), poolclass=sqlalchemy.NullPool)
    return {"experiments", "runs", "params"} <= set(sqlalchemy.inspect(engine).get_table_names())


def _record(run: "Run") -> JobRecord:
    tags = run.data.tags
    config = {key: _parsed(value) for key, value in run.data.params.items()}
    config["tags"] = {name: value for name, value in tags.items() if not name.startswith(_OUR_TAGS)}
    settings = settings_of(config, {})  # The choices are among the parameters.
    saved: dict[str, Any] = {name: value for name, value in run.data.metrics.items() if name not in _CURVES}
    saved |= dict.fromkeys(filter(None, tags.get("ftrv.infinite_or_absent", "").split(", ")))
    return JobRecord(
        number=int(tags["ftrv.job"]),
        name=run.info.run_name or "",
        status=tags.get(STATUS, "running"),
        cause=tags.get(CAUSE, ""),
        settings=settings,
        figures=figures_of(saved, settings),
        kind=tags.get("ftrv.kind"),
        exact=_parsed(tags.get("ftrv.exact", "null")),
        identity=tags.get(IDENTITY, ""),
        folder=Path(tags["ftrv.folder"]) if "ftrv.folder" in tags else None,
        launch=Path(tags[LAUNCH_FOLDER]),
    )


def _parsed(text: str) -> Any:
    """Return the value of a parameter. A store has text as it is, and every other value as JSON."""
    try:
        return json.loads(text)
    except ValueError:
        return text
