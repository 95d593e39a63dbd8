"""Rebuild the paper's tables with both optimisers, as `make tables` does, and join them in one table."""

import csv
import subprocess
import sys
from pathlib import Path

from benchmarks.run import PROJECT, Run
from ftrv_pipeline.formats.table_writers import markdown_literal
from ftrv_pipeline.paper.tables import figure_text

HEADINGS = {"search": "Our search", "paper": "Algorithm 1"}
SEEDS = {"search": "0", "paper": "0,1,2,3,4"}
"""Algorithm 1 makes one descent, so it is given the best of five seeds."""

Record = dict[str, str]


def rebuild(optimiser: str, *, reuse: bool) -> list[Record]:
    """Run an optimiser's sweep, and return the lines of its four tables."""
    folder = f"outputs/paper/tables-{optimiser}"
    settings = [
        f"optimiser={optimiser}",
        f"seed={SEEDS[optimiser]}",
        f"resume={reuse}",
        f"hydra.sweep.dir={folder}",
    ]
    if subprocess.run(
        [sys.executable, "-m", "ftrv_pipeline", "experiment=tables", *settings], cwd=PROJECT
    ).returncode:
        raise SystemExit(f"The sweep with optimiser={optimiser} failed. Its files are in {folder}.")
    return read(PROJECT / folder)


def read(folder: Path) -> list[Record]:
    """Return the lines of the four tables that a sweep left in its folder."""
    with (folder / "tables.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def figure(record: Record, key: str) -> str:
    """Write one figure of a line."""
    return figure_text(key, float(record[key]) if record[key] else None)


def value(record: Record) -> str:
    """Write our value, with all that is noted of it."""
    text = figure(record, "value")
    text = f"**{text}**" if record["against_paper"] == "better" else text
    notes = [note for note in record["notes"].split("; ") if note not in ("", "worse than the paper")]
    return f"{text} ({'; '.join(notes)})".replace("proved ", "") if notes else text


def cells(records: tuple[Record, ...]) -> list[str]:
    """Make one row from each optimiser's line for it."""
    row, *others = records
    team = f"{row['agents']}{'*' if row['mode'] == 'autonomous' else ''}"
    return [
        row["row"],
        value(row),
        figure(row, "paper_value"),
        figure(row, "lower_bound"),
        *map(value, others),
        ", ".join([row["graph"], team, row["memory"], row["kappa"], row["alpha"]]),
    ]


def tally(name: str, records: list[Record]) -> str:
    """Say how an optimiser was run, and how it did."""
    verdicts = [record["against_paper"] for record in records]
    counts = ", ".join(
        f"{words} in {verdicts.count(verdict)}"
        for verdict, words in (("better", "better"), ("equal", "equal"), ("worse", "worse"), ("", "missing"))
        if verdict in verdicts
    )
    seeds = max((record["seeds"].split() for record in records), key=len)
    minutes = sum(float(record["seconds"] or 0) for record in records) / 60
    return (
        f"- {name} ({markdown_literal(records[0]['method'])}, `seed={','.join(seeds)}`), against the paper's"
        f" {len(records)} rows: {counts}. The jobs' times add up to {minutes:.1f} minutes."
    )


def report(run: Run, search: list[Record], paper: list[Record]) -> None:
    """Report how each optimiser did, and their values side by side."""
    run.say("\n".join(map(tally, HEADINGS.values(), (search, paper))))
    setting = "Graph, agents, memory, `kappa`, `alpha`"
    show = run.table("Row", HEADINGS["search"], "Paper", "Bound", HEADINGS["paper"], setting)
    for records in zip(search, paper, strict=True):
        show(*cells(records))
    verdicts = [record["against_paper"] for record in search]
    better, equal = verdicts.count("better"), verdicts.count("equal")
    run.headline = (
        f"Of the paper's {len(search)} experiments, the default search beats {better} and equals {equal}."
    )
    run.target(better + equal == len(search), "No row is worse than the paper's.")


def tables(run: Run) -> None:
    """Every job is also a run in MLflow."""
    if not run.is_standard:
        raise SystemExit("The suite `tables` has fixed rows and seeds. For others, use the suite `rows`.")
    report(run, *(rebuild(optimiser, reuse=run.options.reuse) for optimiser in HEADINGS))
