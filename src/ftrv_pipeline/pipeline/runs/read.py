"""`read_runs`: the jobs of a folder or a store as a pandas table."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ftrv_pipeline.base.checks import path, refuse, text
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.result_file import FIGURES
from ftrv_pipeline.pipeline.runs.folders import jobs_in
from ftrv_pipeline.pipeline.runs.stored import stored_jobs
from ftrv_pipeline.reports.experiments.records import JobRecord


def read_runs(
    folder: str | os.PathLike[str] | None = None, *, uri: str | None = None, experiment: str | None = None
) -> pd.DataFrame:
    """Read the results of jobs into a table. Nothing is written, and no store is created.

    Args:
        folder: The folder of a job or a sweep, or any folder above such folders. Without one, the jobs
            come from the MLflow store, which knows only those that have started.
        uri: The store to read, where no folder is given. The default is `MLFLOW_TRACKING_URI`, and else
            `outputs/mlflow.db`.
        experiment: Keep only the jobs that were launched with this `tracking.experiment`.

    Returns:
        A row for each job, failed and unfinished ones too, the oldest launch first. The columns are `job`,
        `name`, `status` and `cause`; the figures of `result.json`, such as `value`, and those of baselines,
        such as `baselines.cr.mean_idleness`; the settings by their keys, such as `optimiser`, `graph.size`
        and `seed`; and `kind`, `exact`, `identity`, `launch` (the sweep's folder) and `folder`. An endless
        figure is `inf`, and one that is missing or does not apply is NaN.

    Raises:
        FtrvError: There is no job in that place, or the store cannot be read.
    """
    experiment = None if experiment is None else text("experiment", experiment)
    if folder is None:
        if not isinstance(uri, str | None):
            refuse("uri", uri, "the address of a store as text, such as 'sqlite:///outputs/mlflow.db'")
        return _frame(stored_jobs(uri, experiment))
    if uri is not None:
        raise InputError("read_runs was given both a folder and a uri. Give one of them.")
    if isinstance(folder, str) and "://" in folder:
        raise InputError("read_runs was given the address of a store as its folder. Pass it as uri=.")
    return _frame(jobs_in(Path(os.path.expanduser(path("folder", folder))), experiment))  # noqa: PTH111


def _frame(records: Sequence[JobRecord]) -> pd.DataFrame:
    figures = pd.DataFrame([job.figures for job in records], index=range(len(records)), dtype=float)
    opening = [(job.number, job.name, job.status, job.cause) for job in records]
    closing = [
        (job.kind, job.exact, job.identity, str(job.launch), job.folder and str(job.folder))
        for job in records
    ]
    parts = [
        pd.DataFrame(opening, columns=["job", "name", "status", "cause"]),
        figures.reindex(columns=list(dict.fromkeys([*FIGURES, *figures]))),
        pd.DataFrame([job.settings for job in records]).sort_index(axis="columns"),
        pd.DataFrame(closing, columns=["kind", "exact", "identity", "launch", "folder"]),
    ]
    table = pd.concat(parts, axis="columns")
    # A job may have failed because it was given an unknown key, and that key may be the name of a column.
    return table.loc[:, ~table.columns.duplicated()]
