"""Reads a column of moments: plain numbers, Unix times, clock times, or dates with a time of day.

The cells of a column settle their form together. Where they leave the order of day and month open, and that
matters, the user is asked and nothing is guessed.
"""

import re
import statistics
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.formats.parsing.length_keys import SECONDS, LengthKey, is_amount, split_unit
from ftrv_pipeline.formats.parsing.numerals import Numerals
from ftrv_pipeline.formats.parsing.tables import Table

Cells = Sequence[tuple[int, str]]
"""Each cell comes with the number of its line."""

DAY = 86_400
"""A day has so many seconds."""
DISORDER = 3600
"""Rows that are in order may still step back by so many seconds, since robots report late."""
UNIX_YEARS = 1e9, 3e9
"""Numbers in this range are Unix times, from 2001 to 2065. No patrol counts so far from its own start."""
UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
SHEET_YEARS, SHEET_STEP = (36_500, 60_000), 0.02
"""Numbers in this range that rise by less than this step are a spreadsheet's dates, counted in days."""
_SAMPLE = 99
"""Most of so many first cells decide between numbers and clock times, so an error names the odd one."""
_MOMENT = re.compile(
    r"'?(?:(?P<date>.{5,30}?)[ T_,]+)?(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[AP]M)?"
    r" ?(?P<zone>(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<east>\d\d):?(?P<more>\d\d)?)?)",
    re.ASCII | re.IGNORECASE,
)
_DATE_FORMS = ("Y m d", "d m Y", "m d Y", "d m y", "m d y", "d b Y", "d b y", "b d Y", "d B Y", "B d Y")
"""These are the orders of a date's parts, in the letters of `strptime`."""


def read_moments(table: Table, title: str, cells: Cells, notes: list[str]) -> tuple[Floats, float | None]:
    """Return each cell as a number, and the seconds that one such unit lasts, if the cells or the title say.

    Only differences between the numbers have a meaning. What had to be assumed is added to `notes`.
    """
    is_number = [":" not in cell and is_amount(cell) for _, cell in cells[:_SAMPLE]]
    if not statistics.mode(is_number):
        return _clock_seconds(table, cells, notes), 1.0
    numbers, words = [], []
    for line, cell in cells:
        number, word = split_unit(cell)
        if ":" in cell or (word not in ("", "m") and not LengthKey.of(word).is_time):
            raise table.text.error(line, f"the time is {cell[:40]!r}, among numbers. Write all times alike.")
        numbers.append((line, number))
        words.append(word)
    numerals = Numerals(table, numbers)
    values = np.array([numerals.read(line, number, "time") for line, number in numbers])
    key = LengthKey.of(title)._replace(quantity="time")
    factors, unit = key.scales(words, lambda at, message: table.text.error(cells[at][0], message))
    if unit:
        return values * factors, SECONDS[unit]
    for word, seconds in UNIX_UNITS.items():
        if UNIX_YEARS[0] <= values.min() * seconds and values.max() * seconds <= UNIX_YEARS[1]:
            notes += [f"The times are read as Unix times in {word}."] * (seconds != 1)
            return values, seconds
    steps = np.diff(np.unique(values))
    if SHEET_YEARS[0] <= values.min() < values.max() <= SHEET_YEARS[1] and np.median(steps) < SHEET_STEP:
        notes.append("The times are read as a spreadsheet's dates, in days. Name a unit in the title if not.")
        return values, DAY
    return values, None


def _clock_seconds(table: Table, cells: Cells, notes: list[str]) -> Floats:
    moments = []
    for line, cell in cells:
        # A spreadsheet may leave out the clock time at midnight.
        found = _MOMENT.fullmatch(cell) or (":" not in cell and _MOMENT.fullmatch(f"{cell} 0:00"))
        if not found:
            raise table.text.error(
                line,
                f"the time is {repr(cell[:40]) if cell else 'missing'}. Write all times alike: as numbers, as"
                " 08:30:15, or as 2025-03-01 08:30:15.",
            )
        moments.append(found)
        for part, what in (("date", "a date"), ("zone", "a time zone")):
            if bool(found[part]) != bool(moments[0][part]):
                raise table.text.error(line, f"only some of the times have {what}. Write all times alike.")
    seconds = np.array([_time_of_day(moment) for moment in moments])
    if not moments[0]["date"]:
        return _across_midnight(seconds, notes)
    days = _days(table, {moment["date"]: line for (line, _), moment in zip(cells, moments, strict=True)})
    return np.asarray(seconds + [DAY * days[moment["date"]] for moment in moments])


def _time_of_day(moment: re.Match[str]) -> float:
    """Return the seconds since midnight, in UTC if the zone is given."""
    hour = (
        int(moment["hour"]) % 12 + 12 * (moment["half"].upper() == "PM")
        if moment["half"]
        else int(moment["hour"])
    )
    ahead = (-1 if moment["sign"] == "-" else 1) * (60 * int(moment["east"] or 0) + int(moment["more"] or 0))
    return (
        3600 * hour
        + 60 * (int(moment["minute"]) - ahead)
        + float((moment["second"] or "0").replace(",", "."))
    )


def _across_midnight(seconds: Floats, notes: list[str]) -> Floats:
    """Add a day to the clock times after each midnight, unless their hours already count on past 24."""
    if seconds.max() > DAY:
        return seconds
    unwrapped = np.unwrap(seconds, period=DAY)
    steps = np.diff(unwrapped)
    if (steps > -DISORDER).all() or (steps < DISORDER).all():
        return unwrapped
    notes.append(
        "The clock times are not in order, so all are taken to lie within 24 hours. Dates would settle it."
    )
    ordered = np.sort(seconds)
    after_longest_pause = ordered[np.diff(ordered, prepend=ordered[-1] - DAY).argmax()]
    return (seconds - float(after_longest_pause)) % DAY


def _days(table: Table, lines: Mapping[str, int]) -> dict[str, int]:
    """Return the days from the first date to each. `lines` has a line on which each date stands."""
    readings: dict[str, list[int]] = {form: [] for form in _DATE_FORMS}
    for date, line in lines.items():
        for form in list(readings):
            try:
                day = datetime.strptime(" ".join(re.findall(r"\w+", date)), "%" + form.replace(" ", " %"))
                readings[form].append(day.toordinal())
            except ValueError:
                del readings[form]
        if not readings:
            raise table.text.error(line, f"{date!r} is no date like the others. Write it as 2025-03-01.")
    if "." in date:  # Where dots part a date, the day comes first.
        readings = {form: days for form, days in readings.items() if form[0] != "m"} or readings
    first, *others = {tuple(day - days[0] for day in days) for days in readings.values()}
    if others:
        raise table.text.error(
            line, f"in {date!r} the day or the month may come first. Write it as 2025-03-01."
        )
    return dict(zip(lines, first, strict=True))
