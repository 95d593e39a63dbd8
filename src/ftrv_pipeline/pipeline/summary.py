"""The files that sum up a sweep."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ftrv_pipeline.atomic import write_atomically
from ftrv_pipeline.formats.result_file import SavedResult
from ftrv_pipeline.pipeline.records import Job

_TIMINGS = ("seconds", "seconds_per_step")


@dataclass(frozen=True)
class Outcome:
    """How a job ended. `result` is None if it left none; a stopped job's is the best that it had found."""

    job: Job
    result: SavedResult | None


def write_sweep_files(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """Write the summary of a sweep that has ended, from the outcomes of all its jobs, reused ones too.

    Every file at the top of `folder` is then logged to the sweep's parent run.
    """
    write_atomically(
        folder / "jobs.json", json.dumps([_entry(outcome) for outcome in outcomes], indent=2) + "\n"
    )


def _entry(outcome: Outcome) -> dict[str, object]:
    """Without timings, so that a resumed sweep's file equals an unbroken one's."""
    job, figures = outcome.job, outcome.result.figures if outcome.result else {}
    return {
        "job": job.number,
        "label": job.label,
        "status": "not started" if job.status == "waiting" else job.status,
        "cause": job.cause or None,
        **{key: value for key, value in figures.items() if key not in _TIMINGS},
    }
