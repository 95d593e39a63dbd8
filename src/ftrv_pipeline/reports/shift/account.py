"""The sentences that say what a shift achieves. The terminal and the page both use them."""

from typing import NamedTuple

from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.fleet.shift.record import ShiftRecord
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports.wording import counted, number, printable, time_span


class Remark(NamedTuple):
    """A remark is a few sentences, which tell either good news or of a cost."""

    name: str
    text: str
    good: bool


def long_time(graph: Graph, ticks: float) -> str:
    """Return ticks as a time. Where the map's unit is known, a long time is in minutes or hours."""
    seconds = ticks * graph.tick * SECONDS.get(graph.unit, 0)
    unit = next((unit for unit in ("h", "min") if seconds >= 2 * SECONDS[unit] + 60), None)
    return f"{number(seconds / SECONDS[unit], 3)} {unit}" if unit else time_span(graph, ticks * graph.tick)


def answer(record: ShiftRecord) -> str:
    """Return the sentence that a reader wants first."""
    late = sum(one.late_visits for one in record.coverage.values())
    visits = "no visit is" if not late else f"{counted(late, 'visit')} {'is' if late == 1 else 'are'}"
    return (
        f"{len(record.crew.names)} robots keep {len(record.site.territories)} on patrol for"
        f" {long_time(record.graph, record.end)}, and {visits} late."
    )


def outline(record: ShiftRecord) -> str:
    """Return when the patrol is complete, how low the batteries get, and who is withdrawn."""
    graph, crew = record.graph, record.crew
    lowest = min(level for curve in record.charges for _, level in curve)
    sentences = [
        f"All are on duty after {long_time(graph, record.on_duty)}.",
        f"The lowest charge is {lowest:.1%}, and the reserve is {100 * crew.battery.reserve:g}%.",
    ]
    for robot, tick in crew.withdrawals.items():
        name, (vertex, arrives, _) = printable(crew.names[robot]), record.paths[robot][-1].tolist()
        if tick <= record.end and graph.vertices[vertex] in graph.docks:
            dock, since = printable(graph.vertices[vertex]), long_time(graph, arrives)
            sentences.append(
                f"{name} is withdrawn at {long_time(graph, tick)}, and rests on {dock} from {since}."
            )
        else:
            sentences.append(f"{name} is not yet withdrawn to a dock when the shift ends.")
    return " ".join(sentences)


def remarks(record: ShiftRecord) -> list[Remark]:
    """Return what the reliefs cost, and whether the intervals are kept."""
    found = [_cost(record)]
    if check := record.intervals:
        found.append(Remark("intervals", f"In this shift, t{check.sentence[1:]}", check.kept))
    return found


def _cost(record: ShiftRecord) -> Remark:
    graph, coverage = record.graph, record.coverage

    def time(ticks: int) -> str:
        return time_span(graph, time_of(graph, ticks), 6)

    if not any(one.late_visits for one in coverage.values()):
        longest = time(max(one.gap for one in coverage.values()))
        text = f"The reliefs cost nothing: no gap is longer than in the plan. The longest is {longest}."
        return Remark("cost", text, True)
    sentences = []
    if record.shortages:
        sentences.append(f"At {counted(record.shortages, 'relief')}, no spare was ready. Add a robot.")
    else:
        sentences.append("Some reliefs cannot get past the other robots, so part of the patrol pauses.")
    sentences.append(f"A visit is up to {time(max(one.lateness for one in coverage.values()))} late.")
    if grown := {target: one for target, one in coverage.items() if one.gap > one.planned_gap}:
        target, worst = max(grown.items(), key=lambda item: item[1].gap - item[1].planned_gap)
        sentences.append(
            f"The longest gap grows at {counted(len(grown), 'target')}, most at {printable(target)!r}: from"
            f" {time(worst.planned_gap)} to {time(worst.gap)}."
        )
    else:
        sentences.append("No target's longest gap grows.")
    if grown and not record.shortages:
        sentences.append("A place to pass, or a dock among the far targets, would help.")
    return Remark("cost", " ".join(sentences), False)
