"""What a table asks for each target, whether it gives them by name or as points: a weight and a dwell."""

import math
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
_LIKE_DWELL = ("time", "duration", "wait", "stay", "pause", "dwel")


class TargetNeeds(NamedTuple):
    """How much a target matters, and how long a visit takes if that is given. `where` opens a message."""

    where: Callable[[], str]
    weight: float = 1.0
    dwell: float | None = None


def find_dwell(header: Header) -> int | None:
    """Return the column of dwell times."""
    quantities = [LengthKey.of(title).quantity for title in header.row.cells]
    return next((at for at, quantity in enumerate(quantities) if quantity in ("dwell", "dwelltime")), None)


def read_needs(source: Source, header: Header, names: Sequence[str], unit: str) -> list[TargetNeeds]:
    """Return one for each row. A dwell that has a unit is converted to `unit`, the map's."""
    error, column = source.text.error, header.columns.get("weight")
    for row in header.body:
        check_width(source.table, row, len(header.row.cells))
    others = (title for at, title in enumerate(header.row.cells) if at not in header.columns.values())
    warn_unused(others, source.notes, "targets", ["closure"])
    numerals = source.numerals((row.line, row.cell(column)) for row in header.body)
    needs = []
    for row, name, dwell in zip(header.body, names, _dwells(source, header, unit), strict=True):
        weight = numerals.read(row.line, row.cell(column) or "1", f"weight of {name!r}")
        if weight <= 0:
            raise error(row.line, f"{name!r} has weight {weight:g}. Give a positive one, or delete the row.")
        if dwell < 0:
            raise error(row.line, f"{name!r} has dwell {dwell:g}. Give a time from 0.")
        needs.append(
            TargetNeeds(partial(source.text.where, row.line), weight, None if math.isnan(dwell) else dwell)
        )
    return needs


def _dwells(source: Source, header: Header, unit: str) -> list[float]:
    """Return the dwell of each row, or NaN where none is given."""
    column = find_dwell(header)
    if column is None:
        if alike := [title for title in header.row.cells if any(w in title.lower() for w in _LIKE_DWELL)]:
            source.notes.warnings.append(
                f"The targets' {listing(alike)} is not used. If it times a visit, title it dwell."
            )
        return [math.nan] * len(header.body)
    times, own = source.amounts(header, LengthKey.of(header.row.cells[column]))
    if own not in ("", "s") and not unit:
        source.notes.warnings.append(
            f"The dwell is in {own}, and was converted to seconds, as the map gives no unit of time."
        )
    return [time * SECONDS[own] / SECONDS[unit or "s"] for time in times] if own else times
