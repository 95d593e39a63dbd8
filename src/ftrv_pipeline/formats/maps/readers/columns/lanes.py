"""From the columns of a table of lanes, or the attributes of edges, to each lane's ways and lengths.

A pair of columns such as pgRouting's `cost` and `reverse_cost` gives the two ways, and a negative or missing
value in it means that there is no such way.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from ftrv_pipeline.formats.maps.readers.columns.directions import Error, Way, read_ways
from ftrv_pipeline.formats.parsing.length_keys import SECONDS, LengthKey, reverse_of
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, Notes


class LaneColumns(NamedTuple):
    """The values of `size` lanes, by title."""

    titles: Collection[str]
    size: int
    texts: Callable[[str], Sequence[str]]
    amounts: Callable[[LengthKey], tuple[list[float], str]]
    """Metres or times, NaN where there is none; and the unit of time that results, if it is known."""
    error: Error


class Travel(NamedTuple):
    """For each lane its ways, or None where nothing says, and its length there and back if one is given."""

    ways: list[Way | None]
    there: list[float]
    back: list[float]
    unit: str
    way_titles: list[str]
    used: set[str]


def read_travel(
    columns: LaneColumns, measures: Sequence[LengthKey], notes: Notes, *, gaps: bool = False
) -> Travel:
    """The first of the `measures` gives the lengths. With `gaps`, a missing length means no way forward."""
    marks = read_ways(columns.titles, columns.texts, columns.error, notes)
    ways = [_agreed(columns, marks, at) for at in range(columns.size)]
    for title in (title for title in columns.titles if title.lower() == "access"):
        # This is OpenStreetMap's tag. Its other values, such as `private`, may admit a site's own robots.
        if closed := [at for at, word in enumerate(columns.texts(title)) if word.lower() == "no"]:
            notes.warnings.append(f"{len(closed):,} lanes are closed, since their {title!r} is no.")
            for at in closed:
                ways[at] = Way.NONE
    measure = measures[0] if measures else None
    there, unit = columns.amounts(measure) if measure else ([], "")
    back, titles = there, list(marks)
    pair = _find_pair(columns.titles, measure)
    if pair:
        (forward, own), (backward, other) = map(columns.amounts, pair)
        ways = [
            Way((a >= 0) + 2 * (b >= 0)) & (Way.BOTH if way is None else way)
            for way, a, b in zip(ways, forward, backward, strict=True)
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
            if length < 0 and ways[at] != Way.NONE:
                raise columns.error(at, f"the {measure.title} {length:g} is negative. Give 0 or more.")
            if math.isnan(length) and not gaps and ways[at] != Way.NONE:
                raise columns.error(at, f"the {measure.title} is missing. Give a number from 0.")
        if gaps and (blanks := sum(map(math.isnan, there))):
            notes.warnings.append(f"{blanks:,} pairs have no {measure.title}, and were read as no way.")
            ways = [Way.NONE if math.isnan(length) else way for way, length in zip(ways, there, strict=True)]
    return Travel(ways, there, back, unit, titles, {*titles, *(key.title for key in measures)})


def lanes_of(tail: str, head: str, way: Way, there: float, back: float) -> Iterator[Lane]:
    """Yield the one or two lanes of a connection."""
    if way in (Way.FORWARD, Way.BOTH):
        yield Lane(tail, head, there)
    if way in (Way.BACKWARD, Way.BOTH):
        yield Lane(head, tail, back)


def _agreed(columns: LaneColumns, marks: dict[str, list[Way | None]], at: int) -> Way | None:
    """A direction goes before a mark that only says one-way."""
    said = {title: way for title, ways in marks.items() if (way := ways[at]) is not None}
    if Way.NONE in said.values():
        return Way.NONE
    if len({way == Way.BOTH for way in said.values()}) > 1:
        raise columns.error(at, f"{listing(said)} disagree on whether the lane is one-way. Correct one.")
    return next(iter(said.values()), None)


def _find_pair(titles: Collection[str], measure: LengthKey | None) -> tuple[LengthKey, LengthKey] | None:
    """Return the measure and its reverse, else any such pair, whose signs then give the ways."""
    keys = [LengthKey.of(title) for title in titles]
    for key in [measure, *keys] if measure else keys:
        if reverse := reverse_of(key, keys):
            return key, reverse._replace(word=reverse.word or key.word)
    return None
