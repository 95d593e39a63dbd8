"""Reads the weight, the dwell and the interval of each target from a table of names or of points.

A target's *interval* is the time that may pass between two visits to it.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.length_keys import SECONDS, LengthKey
from ftrv_pipeline.formats.parsing.tables import Header, check_width
from ftrv_pipeline.graphs.names import listing

NAMES = ("vertex", "target", "node", "nodeid", "name", "place", "room", "waypoint", "location", "label", "id")
WEIGHTS = ("weight", "priority", "importance", "w")
_TIMES = {"dwell": r"dwell(time)?", "interval": r"(max|maximum)?(visit|revisit|patrol)?interval(time)?"}
"""A column holds one of these times if its title, less any unit, matches the pattern."""
_ALIKE = {
    "dwell": r"time|duration|wait|stay|pause|dwel",
    "interval": r"interval|every|period|frequen|deadline",
}
"""A title that holds one of these words may be meant as that time, so it is warned of."""


class TargetNeeds(NamedTuple):
    """A target has a weight, and may have a dwell and an interval. `where` opens a message about it."""

    where: Callable[[], str]
    weight: float = 1.0
    dwell: float | None = None
    interval: float | None = None


def time_columns(header: Header) -> dict[str, int]:
    """Return the columns of the dwell and of the interval, as far as the table has them."""
    quantities = [LengthKey.of(title).quantity for title in header.row.cells]
    return {
        kind: at
        for at, quantity in reversed(list(enumerate(quantities)))
        for kind, pattern in _TIMES.items()
        if re.fullmatch(pattern, quantity)
    }


def read_needs(source: Source, header: Header, names: Sequence[str], unit: str) -> list[TargetNeeds]:
    """Return the needs of each row. A time that has a unit is converted to `unit`, the map's."""
    error, column = source.text.error, header.columns.get("weight")
    for row in header.body:
        check_width(source.table, row, len(header.row.cells))
    others = (title for at, title in enumerate(header.row.cells) if at not in header.columns.values())
    warn_unused(others, source.notes, "targets", ["closure"])
    numerals = source.numerals((row.line, row.cell(column)) for row in header.body)
    needs = []
    times = (_times(source, header, kind, unit) for kind in _TIMES)
    for row, name, dwell, interval in zip(header.body, names, *times, strict=True):
        weight = numerals.read(row.line, row.cell(column) or "1", f"weight of {name!r}")
        if weight <= 0:
            raise error(row.line, f"{name!r} has weight {weight:g}. Give a positive one, or delete the row.")
        if dwell is not None and dwell < 0:
            raise error(row.line, f"{name!r} has dwell {dwell:g}. Give a time from 0.")
        if interval is not None and interval <= 0:
            raise error(row.line, f"{name!r} has interval {interval:g}. Give a positive time, or none.")
        needs.append(TargetNeeds(partial(source.text.where, row.line), weight, dwell, interval))
    return needs


def _times(source: Source, header: Header, kind: str, unit: str) -> list[float | None]:
    """Return the dwell or the interval of each row, or None where it is not given."""
    columns = time_columns(header)
    if kind not in columns:
        others = (title for at, title in enumerate(header.row.cells) if at not in columns.values())
        if alike := [title for title in others if re.search(_ALIKE[kind], title.lower())]:
            meaning = "times a visit" if kind == "dwell" else "limits the time between visits"
            source.notes.warnings.append(
                f"The targets' {listing(alike)} is not used. If it {meaning}, title it {kind}."
            )
        return [None] * len(header.body)
    times, own = source.amounts(header, LengthKey.of(header.row.cells[columns[kind]]))
    if own not in ("", "s") and not unit:
        source.notes.warnings.append(
            f"The {kind} is in {own}, and was converted to seconds, as the map gives no unit of time."
        )
    factor = SECONDS[own] / SECONDS[unit or "s"] if own else 1.0
    return [None if math.isnan(time) else time * factor for time in times]
