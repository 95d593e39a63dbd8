"""Presents the attributes of edges, or the properties of GeoJSON features, as columns of a table of lanes.

So graphs and tables are read by the same rules, those of `lanes.py`. A `LengthKey` is the parsed title of a
column that holds lengths or times.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.columns.directions import Error
from ftrv_pipeline.formats.maps.readers.columns.lanes import LaneColumns
from ftrv_pipeline.formats.parsing.length_keys import NO_VALUE, LengthKey, find_measures, split_unit
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.options import MapOptions

TAG_COLUMNS = ("other_tags", "all_tags", "tags")
"""GDAL, and so QGIS, keeps the OpenStreetMap tags that have no column of their own under one of these."""
_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')


def with_tags(row: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a lane's attributes with its OpenStreetMap tags, which come as `"oneway"=>"yes"` or as JSON."""
    for column in TAG_COLUMNS:
        given = row.get(column)
        if tags := given if isinstance(given, dict) else dict(_TAG.findall(str(given))):
            # Few roads have a tag for a length, so it cannot give the lengths of all.
            known = {
                f"{column}.{key}" if find_measures([key], None) else key: tag for key, tag in tags.items()
            }
            row = known | {key: value for key, value in row.items() if key != column and value is not None}
    return row


def attribute_columns(rows: Sequence[Mapping[str, Any]], error: Error) -> LaneColumns:
    """Return a column for each key that has a value in some row."""

    def texts(title: str) -> list[str]:
        return ["" if (value := row.get(title)) is None else str(value).strip() for row in rows]

    def amounts(key: LengthKey) -> tuple[list[float], str]:
        values, filled, words = [math.nan] * len(rows), [], []
        for at, text in enumerate(texts(key.title)):
            if text.casefold() not in NO_VALUE:
                given = rows[at][key.title]
                number, word = split_unit(text) if isinstance(given, str) else (given, "")
                values[at] = to_number(number)
                if math.isnan(values[at]):
                    raise error(at, f"the {key.title} is {text[:40]!r}. Give a number, such as 2.5.")
                filled.append(at)
                words.append(word)
        factors, unit = key.scales(words, lambda index, message: error(filled[index], message))
        for at, factor in zip(filled, factors, strict=True):
            values[at] *= factor
        return values, unit

    titles = (key for row in rows for key, value in row.items() if isinstance(key, str) and value is not None)
    return LaneColumns(dict.fromkeys(titles), len(rows), texts, amounts, error)


def choose_measures(columns: LaneColumns, options: MapOptions) -> list[LengthKey]:
    """Return the attributes that may hold the length, best first."""
    found = find_measures(columns.titles, options.length_key)
    if options.length_key is not None and not found:
        raise InputError(
            f"graph.length_key is {options.length_key!r}. Edges have"
            f" {listing(columns.titles) or 'no attributes'}."
        )
    return found


def to_number(value: Any) -> float:
    """Return the value as a finite number, or NaN.

    A comma is a decimal mark, unless it may mark thousands.
    """
    if isinstance(value, str) and re.fullmatch(r"-?\d+,(\d\d?|\d{4,})|-?0,\d+", value):
        value = value.replace(",", ".")
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan
