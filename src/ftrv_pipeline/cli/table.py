"""`ftrv table`: compare the jobs of a sweep, with intervals, wins and losses, and a paired test."""

import argparse
import csv
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.reports.experiments.records import JobRecord

_CURVES = "curves.png", "curves.pdf"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="the folder of a sweep, or one above several")
    add(
        "--by",
        action="append",
        metavar="KEY",
        help="the key whose values make the rows (default: optimiser). It may be given several times."
        " With 'baselines', the rows are the plan and the policies that ran beside it",
    )
    add("--format", choices=("markdown", "latex", "csv"), default="markdown", help="(default: markdown)")
    add(
        "--figure",
        metavar="NAME",
        help="what to compare, such as et_max or seconds (default: value, or mean_idleness for baselines)",
    )
    add("--against", metavar="ROW", help="the row with which the others are compared (default: the first)")
    add(
        "--output",
        type=Path,
        metavar="FOLDER",
        help=f"where the best value against time is drawn, as {' and '.join(_CURVES)} (default: in FOLDER)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the table, and draw the curves. Only the table goes to standard output."""
    output = arguments.output or arguments.folders[0]
    if arguments.output and (
        output.is_file() or output.suffix.lower() in (".png", ".pdf", ".tex", ".csv", ".md")
    ):
        raise InputError(
            f"--output {output} names a file. Name a folder for the curves; the table is printed."
        )
    from ftrv_pipeline.pipeline.runs.folders import jobs_in

    jobs = list({job.folder: job for folder in arguments.folders for job in jobs_in(folder)}.values())
    by = list(dict.fromkeys(arguments.by or ["optimiser"]))

    from ftrv_pipeline.reports.experiments import notes, writing
    from ftrv_pipeline.reports.experiments.table import compare_jobs

    table = compare_jobs(jobs, by, figure=arguments.figure, against=arguments.against)
    write = {"markdown": writing.as_markdown, "latex": writing.as_latex, "csv": writing.as_csv}[
        arguments.format
    ]
    print(write(table), end="", flush=True)
    if arguments.format == "csv":
        for note in notes.notes(table, str):
            print(note, file=sys.stderr)
    try:
        _draw(jobs, by, output)
    except FtrvError as error:
        print(f"The curves were not saved. {error} Name that place with --output.", file=sys.stderr)
        return 1
    return 0


def _draw(jobs: Sequence[JobRecord], by: Sequence[str], folder: Path) -> None:
    from ftrv_pipeline.pipeline.state.curve_file import curve_points
    from ftrv_pipeline.pipeline.state.job import CURVE
    from ftrv_pipeline.reports.experiments.curves import compose_curves
    from ftrv_pipeline.reports.picture.canvas import save_picture

    def curve_of(job: JobRecord) -> list[tuple[float, float]]:
        try:
            points = curve_points(job.folder / CURVE, 0.0, thinned=True) if job.folder else []
        except (OSError, ValueError, KeyError, csv.Error):
            points = []  # The job's result is then the only point of its curve.
        return [(point.time, point.value) for point in points if point.key == "best"]

    paths = [folder / name for name in _CURVES]
    for path in paths:
        save_picture(partial(compose_curves, jobs, by, curve_of), path)
    print(f"Wrote {paths[0]} and {paths[1]}.", file=sys.stderr)
