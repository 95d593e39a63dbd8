"""Reads a log of real visits, which is a table `time,place[,robot]` with one row for each visit.

With a header, the columns may come in any order, and the date may have a column of its own.
"""

import logging
import os
from typing import NamedTuple

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.targets import NAMES
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.formats.parsing.tables import Header, Row, check_width, parse_table
from ftrv_pipeline.formats.parsing.text import read_text
from ftrv_pipeline.formats.parsing.times import read_moments
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import Names, listing

logger = logging.getLogger(__name__)

_TIMES = ("time", "timestamp", "datetime", "stamp", "when", "clock", "t", "seconds", "unixtime", "visitedat")
TITLES = {
    "time": (*_TIMES, "times", "timems", "timemin", "timestampms", "arrival", "date"),
    "place": ("place", "checkpoint", "where", *NAMES),
    "robot": ("robot", "agent", "vehicle", "guard", "robotid", "serialnumber", "who"),
    "date": ("date", "day"),
}


class VisitLog(NamedTuple):
    """The visits of a log, in the order of its rows."""

    times: Floats
    """These are in the map's unit, counted from the earliest visit."""
    places: list[str]
    robots: list[str]
    """This names each robot once. It is empty if the log has no such column."""


def read_visits(path: str | os.PathLike[str], graph: Graph) -> VisitLog:
    """Read a log of visits to the vertices of a graph. What is assumed or left out is logged as a warning."""
    text = read_text(path)
    table, notes = parse_table(text, names=graph.vertices), [text.warning] if text.warning else []
    header = table.header(TITLES, required=["time", "place"])
    header = header or Header(
        Row(0, ("time", "place", "robot")), {"time": 0, "place": 1, "robot": 2}, table.rows
    )
    time, place, robot, date = map(header.columns.get, TITLES)
    if len(header.body) < 2:
        raise InputError(f"{text.path} has fewer than two visits. Give a row time,place for each visit.")
    if not header.row.line and not any(map(str.isdigit, header.body[0].cell(0))):
        raise text.error(header.body[0].line, "no columns are titled time and place. Give them those titles.")
    names, places, cells = Names(graph.vertices), [], []
    for row in header.body:
        check_width(table, row, len(header.row.cells))
        if not (name := row.cell(place)):
            raise text.error(row.line, "the place is missing. Name it, or remove the row.")
        # Our own tables put an apostrophe before a name that a spreadsheet would run.
        bare = names.find(name[1:]) if name.startswith("'") else None
        places.append(bare or names.require(name, text.where(row.line)))
        has_date = date != time and ":" in row.cell(time)
        cells.append((row.line, f"{row.cell(date) if has_date else ''} {row.cell(time)}".strip()))
    times, seconds = read_moments(table, header.row.cell(time), cells, notes)
    if times.min() == times.max():
        raise InputError(f"All visits in {text.path} are at one time. Give a log of a longer patrol.")
    if seconds and graph.unit not in SECONDS:
        notes.append("The map does not name its unit of time, so that is taken to be the second.")
    if unused := [title for at, title in enumerate(header.row.cells) if at not in header.columns.values()]:
        notes.append(f"These columns are not used: {listing(unused)}.")
    if skipped := [row.line for row in table.comments if names.find(row.cell(place))]:
        notes.append(f"The visits on these lines begin with # and are left out: {listing(skipped)}.")
    for note in notes:
        logger.warning("%s: %s", text.path.name, note)
    scale = seconds / SECONDS.get(graph.unit, 1.0) if seconds else 1.0
    robots = dict.fromkeys(filter(None, (row.cell(robot) for row in header.body)))
    return VisitLog((times - times.min()) * scale, places, list(robots))
