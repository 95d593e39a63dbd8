"""A comparison of patrols in words, for a terminal or a page. `policies/comparison.py` makes the rows."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.policies.measured_intervals import measured_sentence
from ftrv_pipeline.reports import wording

Rows = Mapping[str, Mapping[str, Any]]

LABELS = {
    "mean_idleness": "mean idleness",
    "worst_idleness": "worst idleness",
    "mean_gap": "mean gap",
    "worst_weighted": "worst weighted",
}
_CLAIMS = (
    ("beats_plan", "beats", ""),
    ("may_beat_plan", "may beat", ", but that is within the sampling error"),
)
WIDTH = 100
MOST_PLACES = 10
"""So many places are named in a list. The JSON has them all."""


def comparison_lines(graph: Graph, rows: Rows) -> list[str]:
    """Return the whole text for a terminal."""
    table = comparison_table(graph, rows)
    lines = [*aligned(table, "<" + ">" * (len(table[0]) - 1)), "", *wrapped(comparison_note(graph, rows))]
    if verdicts := comparison_verdicts(graph, rows):
        lines += ["", *(line for verdict in verdicts for line in wrapped(verdict))]
    return [*lines, "", *_recorded_lines(graph, rows["recorded"])] if "recorded" in rows else lines


def comparison_table(graph: Graph, rows: Rows) -> list[list[str]]:
    """Return a heading, and a line of cells for each patrol."""
    names = _shown_figures(graph)
    table = [
        ["", *(LABELS[name] for name in names), "meetings", *["intervals missed"] * bool(graph.intervals)]
    ]
    for patrol, row in rows.items():
        met = f"{math.ceil(row['head_on'] + row['shared']):,}" if row["sampled"] else ""
        missed = [f"{len(row['missed']):,} of {len(graph.intervals):,}"] if graph.intervals else []
        table.append([wording.printable(patrol), *(_cell(row, name) for name in names), met, *missed])
    return table


def comparison_note(graph: Graph, rows: Rows) -> str:
    """Say how the figures were sampled."""
    plan = rows["plan"]
    note = (
        f"Sampled: each {'simulated ' * ('recorded' in rows)}figure is the mean of"
        f" {wording.counted(plan['runs'], 'run')} of {wording.time_span(graph, plan['duration'])}, after a"
        f" warm-up of {wording.time_span(graph, plan['warm_up'])}."
    )
    if plan["runs"] > 1:
        note += f" ± gives its {plan['confidence']:.0%} interval."
    note += " Meetings are counted for one run."
    if plan["faulty"]:
        note += f" The visits of {wording.agents(plan['faulty'])} do not count."
    for agent, time in plan["lost"].items():
        note += f" Agent {agent} is lost at {wording.time_span(graph, time)}, counting the warm-up."
    if any(row["worst_idleness"] is None for row in rows.values()):
        note += " Endless means that a target had no visit while it was watched."
    return f"{note} Times are in {wording.unit_in_words(graph)}, and lower is better."


def comparison_verdicts(graph: Graph, rows: Rows) -> list[str]:
    """Return a sentence for each policy that does better than the plan, or one that says that none does."""
    plan, verdicts = rows["plan"], []
    policies = {name: row for name, row in rows.items() if "beats_plan" in row}
    for patrol, row in policies.items():
        for key, verb, ending in _CLAIMS:
            if names := [name for name in _shown_figures(graph) if name in row[key]]:
                gains = (f"{LABELS[n]} ({_time(row[n])} against {_time(plan[n])})" for n in names)
                verdicts.append(
                    f"{wording.printable(patrol)} {verb} the plan in {' and '.join(gains)}{ending}."
                )
    if verdicts or not policies:
        return verdicts
    finite = {
        name: row["mean_idleness"] for name, row in policies.items() if row["mean_idleness"] is not None
    }
    if not finite:
        return ["No policy beats the plan."]
    closest = min(finite, key=finite.__getitem__)
    return [
        f"No policy beats the plan. In mean idleness {wording.printable(closest)} comes closest, with"
        f" {_time(finite[closest])} against {_time(plan['mean_idleness'])}."
    ]


def aligned(rows: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    """Yield the lines of a table. `sides` has "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, sides, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def wrapped(text: str) -> list[str]:
    """Return a paragraph as lines for a terminal."""
    return textwrap.wrap(text, WIDTH)


def _recorded_lines(graph: Graph, row: Mapping[str, Any]) -> Iterator[str]:
    robots = f" by {wording.counted(len(row['robots']), 'robot')}" if row["robots"] else ""
    span = wording.time_span(graph, row["duration"])
    yield f"The log has {wording.counted(row['visits'], 'visit')}{robots} in {span}."
    details = {}
    for target, short in row["falls_short"].items():
        gap = "a gap" if short["figure"] == "worst_idleness" else "a mean gap"
        seen = "no visit" if short["seen"] is None else f"{gap} of {wording.time_span(graph, short['seen'])}"
        details[target] = (
            f"{seen}, where the plan allows {gap} of {wording.time_span(graph, short['promised'])}"
        )
    if details:
        targets = wording.counted(len(graph.targets), "target")
        yield f"It falls short of the plan's promise at {len(details):,} of {targets}:"
        yield from (
            f"  {wording.printable(place, 40)}: {details[place]}" for place in list(details)[:MOST_PLACES]
        )
        if len(details) > MOST_PLACES:
            yield f"  and {len(details) - MOST_PLACES:,} more, which --json lists"
    else:
        yield "It keeps the plan's promise at every target."
    if graph.intervals:
        late = {target: math.inf if by is None else by for target, by in row["missed"].items()}
        gaps = {target: time + late.get(target, 0) for target, time in graph.intervals.items()}
        yield from wrapped(measured_sentence(IntervalCheck(graph.intervals, gaps, unit=graph.unit)))


def _shown_figures(graph: Graph) -> list[str]:
    is_weighted = any(weight != 1 for weight in graph.targets.values())
    return [name for name in LABELS if is_weighted or name != "worst_weighted"]


def _cell(row: Mapping[str, Any], name: str) -> str:
    if row[name] is None or f"{name}_interval" not in row:
        return _time(row[name])
    return f"{_time(row[name])} ± {wording.number(row[f'{name}_interval'][1] - row[name], 2)}"


def _time(value: float | None) -> str:
    return "endless" if value is None else wording.number(value)
