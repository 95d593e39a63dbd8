"""Put the tables that `make tables` left for both optimisers into docs/results.md, as one compact table."""

import csv
import platform
import re
import sys
from pathlib import Path

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.formats.table_writers import markdown_literal, markdown_table
from ftrv_pipeline.paper.tables import figure_text

PAGE = Path("docs/results.md")
BEGIN, END = "<!-- begin tables -->", "<!-- end tables -->"
SOURCES = {"search": "search", "paper": "Algorithm 1"}
"""Each optimiser's heading."""

Record = dict[str, str]


def read(optimiser: str) -> list[Record]:
    """The lines of an optimiser's four tables."""
    path = Path(f"outputs/paper/tables-{optimiser}/tables.csv")
    if not path.is_file():
        sys.exit(f"{path} is missing. Run: make tables OPTIMISER={optimiser}")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def figure(record: Record, key: str) -> str:
    """One figure of a line."""
    return figure_text(key, float(record[key]) if record[key] else None)


def value(record: Record) -> str:
    """Our value, with all that is noted of it."""
    text = figure(record, "value")
    text = f"**{text}**" if record["against_paper"] == "better" else text
    notes = [note for note in record["notes"].split("; ") if note not in ("", "worse than the paper")]
    return f"{text} ({'; '.join(notes)})".replace("proved ", "") if notes else text


def cells(records: tuple[Record, ...]) -> list[str]:
    """One row, from each optimiser's line for it."""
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
    """How an optimiser was run, and how it did."""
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


def machine() -> str:
    """This machine's processor."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.is_file() else None
    return f"{model[1] if model else platform.machine()}, {usable_cores()} cores, {platform.system()}"


def main() -> None:
    """Replace what stands between the page's two markers."""
    tables = {name: read(optimiser) for optimiser, name in SOURCES.items()}
    if len({tuple(record["row"] for record in records) for records in tables.values()}) > 1:
        sys.exit("The optimisers' tables have different rows. Run make tables again for both.")
    setting = "graph, agents, memory, κ, \N{GREEK SMALL LETTER ALPHA}"
    header = ["row", "value", "paper", "bound", *list(tables)[1:], setting]
    table = markdown_table(header, map(cells, zip(*tables.values(), strict=True)), left=[-1])
    facts = [*(tally(name, records) for name, records in tables.items()), f"- Machine: {machine()}."]
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(BEGIN)
    _, found, after = rest.partition(END)
    if not found:
        sys.exit(f"{PAGE} lacks the lines {BEGIN} and {END}. Put them where the table belongs.")
    compact = re.sub(" +", " ", table)
    write_atomically(PAGE, "\n\n".join([before + BEGIN, "\n".join(facts), compact, END + after]))


if __name__ == "__main__":
    main()
