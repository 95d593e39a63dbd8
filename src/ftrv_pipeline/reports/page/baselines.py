"""This module prepares the page's table of the plan beside the baselines, which are policies of the field.

The figures and the verdicts are those that `ftrv compare` prints. The page adds what each name means.
"""

from typing import NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports.comparison_text import (
    LABELS,
    Rows,
    comparison_note,
    comparison_table,
    comparison_verdicts,
)

MEANINGS = {
    "random": "Each agent picks any neighbouring place.",
    "cr": "Each agent goes to the neighbouring place that it has itself left alone longest.",
    "sebs": "Agents tell each other where they are heading, and go where nobody has been for longest.",
    "cyclic": "All agents follow one short tour, evenly spaced.",
    "partition": "Each agent tours a part of the site of its own.",
    "recorded": "These are the visits in a log of real robots.",
    LABELS["mean_idleness"]: "The time since a target's last visit, on average over all targets. It is read"
    " at whole ticks, which adds about half a tick to the average on a stopwatch.",
    LABELS["worst_idleness"]: "The longest time without a visit that was seen in a run.",
    LABELS["mean_gap"]: "The mean time between two visits.",
    LABELS["worst_weighted"]: "The worst idleness, with each target's multiplied by its weight.",
    "meetings": "How often in a run two agents met head-on or at one place. The others do not avoid that.",
    "intervals missed": "The targets that were seen to wait longer than their interval.",
}


class Baselines(NamedTuple):
    """This is all that the page says of the baselines."""

    headings: list[str]
    rows: list[list[tuple[str, bool]]]
    """Each cell has its text, and whether that figure beats the plan's."""
    winners: list[str]
    verdicts: list[str]
    note: str
    meanings: dict[str, str]


def baselines_of(graph: Graph, rows: Rows) -> Baselines:
    """Put the rows of a comparison into words. They may come from a user or a file, so they are checked."""
    try:
        (_, *headings), *table = comparison_table(graph, rows)
        beaten = [{LABELS[name] for name in row.get("beats_plan", ())} for row in rows.values()]
        verdicts, note = comparison_verdicts(graph, rows), comparison_note(graph, rows)
    except (AttributeError, LookupError, TypeError, ValueError):
        checks.refuse("baselines", rows, "a comparison as `ftrv compare --json` prints it, with its plan")
    cells = [
        [(text, heading in wins) for text, heading in zip(line, ["", *headings], strict=True)]
        for line, wins in zip(table, beaten, strict=True)
    ]
    winners = [line[0] for line, wins in zip(table, beaten, strict=True) if wins.intersection(headings)]
    meanings = {name: MEANINGS[name] for name in (*rows, *headings) if name in MEANINGS}
    return Baselines(headings, cells, winners, verdicts, note, meanings)
