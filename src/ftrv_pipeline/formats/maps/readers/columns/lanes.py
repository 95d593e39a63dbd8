"""Reads each lane's directions and lengths from the columns of a table, or from the attributes of edges.

A *measure* is a column that holds lengths or times, and its `LengthKey` is its parsed title. A pair of
measures such as pgRouting's `cost` and `reverse_cost` gives the lengths there and back. A negative or missing
value in such a pair closes that direction.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from ftrv_pipeline.formats.maps.readers.columns.directions import Direction, Error, read_directions
from ftrv_pipeline.formats.parsing.length_keys import SECONDS, LengthKey, reverse_of
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, Notes


class LaneColumns(NamedTuple):
    """The columns that describe `size` lanes, whatever the file's format. `texts` gives one by its title."""

    titles: Collection[str]
    size: int
    texts: Callable[[str], Sequence[str]]
    amounts: Callable[[LengthKey], tuple[list[float], str]]
    """This gives a column in metres or as times, with NaN for blanks, and its unit of time if known."""
    error: Error


class Travel(NamedTuple):
    """How each lane may be travelled.

    A direction is None where no column gives it. `there` and `back` are the lengths, which are empty if there
    is no measure, and one list if they do not differ. `used` has the titles of the columns that were read.
    """

    directions: list[Direction | None]
    there: list[float]
    back: list[float]
    unit: str
    direction_titles: list[str]
    used: set[str]


def read_travel(
    columns: LaneColumns, measures: Sequence[LengthKey], notes: Notes, *, allow_blanks: bool = False
) -> Travel:
    """Return the directions and lengths of all lanes. The first of the `measures` gives the lengths.

    With `allow_blanks`, a missing length closes the lane, and is not an error.
    """
    marks = read_directions(columns.titles, columns.texts, columns.error, notes)
    directions = [_agreed_direction(columns, marks, at) for at in range(columns.size)]
    for title in (title for title in columns.titles if title.lower() == "access"):
        # This is OpenStreetMap's tag. Its other values, such as `private`, may admit a site's own robots.
        if closed := [at for at, word in enumerate(columns.texts(title)) if word.lower() == "no"]:
            notes.warnings.append(f"{len(closed):,} lanes are closed, since their {title!r} is no.")
            for at in closed:
                directions[at] = Direction.NONE
    measure = measures[0] if measures else None
    there, unit = columns.amounts(measure) if measure else ([], "")
    back, titles = there, list(marks)
    pair = _find_pair(columns.titles, measure)
    if pair:
        (forward, own), (backward, other) = map(columns.amounts, pair)
        directions = [
            Direction((a >= 0) + 2 * (b >= 0)) & (Direction.BOTH if direction is None else direction)
            for direction, a, b in zip(directions, forward, backward, strict=True)
        ]
        titles += [key.title for key in pair]
        notes.assumed.append(f"{pair[1].title!r} is the way back. A negative value closes its way.")
        if blanks := sum(map(math.isnan, [*forward, *backward])):
            notes.warnings.append(f"{blanks:,} blanks in {listing(titles[-2:])} were read as no way.")
        if pair[0] == measure:
            back = (
                [value * SECONDS[other] / SECONDS[own] for value in backward] if own and other else backward
            )
    if measure and not (pair and pair[0] == measure):
        for at, length in enumerate(there):
            if length < 0 and directions[at] != Direction.NONE:
                raise columns.error(at, f"the {measure.title} {length:g} is negative. Give 0 or more.")
            if math.isnan(length) and not allow_blanks and directions[at] != Direction.NONE:
                raise columns.error(at, f"the {measure.title} is missing. Give a number from 0.")
        if allow_blanks and (blanks := sum(map(math.isnan, there))):
            notes.warnings.append(f"{blanks:,} pairs have no {measure.title}, and were read as no way.")
            directions = [
                Direction.NONE if math.isnan(length) else direction
                for direction, length in zip(directions, there, strict=True)
            ]
    return Travel(directions, there, back, unit, titles, {*titles, *(key.title for key in measures)})


def lanes_of(tail: str, head: str, direction: Direction, there: float, back: float) -> Iterator[Lane]:
    """Yield the one or two lanes of a connection."""
    if direction in (Direction.FORWARD, Direction.BOTH):
        yield Lane(tail, head, there)
    if direction in (Direction.BACKWARD, Direction.BOTH):
        yield Lane(head, tail, back)


def _agreed_direction(
    columns: LaneColumns, marks: dict[str, list[Direction | None]], at: int
) -> Direction | None:
    """Return the direction that the columns give for one lane, and refuse columns that contradict."""
    said = {
        title: direction for title, directions in marks.items() if (direction := directions[at]) is not None
    }
    if Direction.NONE in said.values():
        return Direction.NONE
    if len({direction == Direction.BOTH for direction in said.values()}) > 1:
        raise columns.error(at, f"{listing(said)} disagree on whether the lane is one-way. Correct one.")
    return next(iter(said.values()), None)


def _find_pair(titles: Collection[str], measure: LengthKey | None) -> tuple[LengthKey, LengthKey] | None:
    """Return the measure and its reverse column, or else any such pair, whose signs give the directions."""
    keys = [LengthKey.of(title) for title in titles]
    for key in [measure, *keys] if measure else keys:
        if reverse := reverse_of(key, keys):
            return key, reverse._replace(word=reverse.word or key.word)
    return None
