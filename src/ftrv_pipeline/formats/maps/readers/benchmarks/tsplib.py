"""Reads TSPLIB instances of type TSP and ATSP, which have `KEY: value` lines and sections of numbers.

Every two cities are joined. Distances are the whole numbers that TSPLIB defines for each `EDGE_WEIGHT_TYPE`,
so that tours compare with the published ones.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import permutations

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

Point = Sequence[float]

_PI, _EARTH_KM = 3.141592, 6378.388  # TSPLIB's own constants
_LARGEST_COORDINATE = 1e100
"""Squares of larger coordinates could overflow."""


def _degrees(value: float) -> float:
    """Convert TSPLIB's notation to degrees: 16.47 means 16 degrees and 47 minutes."""
    return int(value) + 5 * (value - int(value)) / 3


def _geographical(start: Point, end: Point) -> int:
    """Return the great-circle distance in kilometres, rounded as TSPLIB defines it."""
    north_1, east_1, north_2, east_2 = (_PI * _degrees(value) / 180 for value in (*start, *end))
    across = math.cos(east_1 - east_2)
    cosine = ((1 + across) * math.cos(north_1 - north_2) - (1 - across) * math.cos(north_1 + north_2)) / 2
    return int(_EARTH_KM * math.acos(max(-1, min(cosine, 1))) + 1)


def _gaps(start: Point, end: Point) -> list[float]:
    return [abs(a - b) for a, b in zip(start, end, strict=True)]


_METRICS: dict[str, Callable[[Point, Point], int]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), lambda start, end: int(math.dist(start, end) + 0.5)),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), lambda start, end: int(sum(_gaps(start, end)) + 0.5)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), lambda start, end: int(max(_gaps(start, end)) + 0.5)),
    "CEIL_2D": lambda start, end: math.ceil(math.dist(start, end)),
    "ATT": lambda start, end: math.ceil(math.sqrt(sum(gap * gap for gap in _gaps(start, end)) / 10)),
    "GEO": _geographical,
}
# The columns that a row lists. A triangle by columns is the opposite triangle by rows.
_LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda _, size: range(size),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda row, size: range(row + 1, size)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda row, _: range(row)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), range),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda row, _: range(row + 1)),
}


@dataclass
class _Entry:
    """A keyword's line and value, and the lines of numbers under it."""

    line: int
    value: str
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def last_line(self) -> int:
        return self.rows[-1][0] if self.rows else self.line


class _Instance:
    """The keywords of a file, each with its value or its section of numbers."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.entries: dict[str, _Entry] = {}
        section = None
        for number, line in source.text.lines():
            if line.upper() == "EOF":
                break
            if found := re.fullmatch(r"([A-Z_]+_SECTION\b|[A-Z_]+(?=\s*:))[\s:]*(.*)", line.upper()):
                entry = self.entries[found[1]] = _Entry(number, found[2])
                section = entry if found[1].endswith("_SECTION") else None
                if found[1] == "DIMENSION":
                    source.check_size(vertices=self.size, edges=self.size * (self.size - 1))
            elif section is None:
                raise source.text.error(number, f"{line[:40]!r} is in no section. Write it as KEY: value.")
            else:
                section.rows.append((number, line.split()))

    def __getitem__(self, key: str) -> _Entry:
        if key not in self.entries:
            last = self._source.text.lines()[-1][0]
            raise self._source.text.error(last, f"the file ends without a {key}. Add it.")
        return self.entries[key]

    @property
    def size(self) -> int:
        return self._source.count(self["DIMENSION"].line, self["DIMENSION"].value, "DIMENSION", least=2)

    def choice(self, key: str, known: Sequence[str]) -> str:
        value = self[key].value.partition(" ")[0]
        if value not in known:
            message = f"the {key} {value[:40]!r} is not read. Use one of {', '.join(known)}."
            raise self._source.text.error(self[key].line, message)
        return value

    def points(self, key: str, dimensions: int) -> dict[str, Point]:
        source, points = self._source, dict[str, Point]()
        for line, (name, *words) in self[key].rows:
            city = str(source.count(line, name, "the city's number"))
            if len(words) != dimensions or city in points:
                raise source.text.error(line, f"give city {city} once, with {dimensions} coordinates.")
            points[city] = [source.number(line, word, "a coordinate") for word in words]
            if max(map(abs, points[city])) > _LARGEST_COORDINATE:
                raise source.text.error(line, f"city {city} lies too far out. Check its coordinates.")
        self._check_count(key, len(points), self.size)
        return points

    def explicit_lanes(self, cities: Sequence[str]) -> list[Lane]:
        layout, size = self.choice("EDGE_WEIGHT_FORMAT", list(_LAYOUTS)), self.size
        cells = [(row, column) for row in range(size) for column in _LAYOUTS[layout](row, size)]
        words = [(line, word) for line, row in self["EDGE_WEIGHT_SECTION"].rows for word in row]
        self._check_count("EDGE_WEIGHT_SECTION", len(words), len(cells))
        lanes = [
            Lane(cities[row], cities[column], self._source.number(line, word, "a distance", least=0))
            for (row, column), (line, word) in zip(cells, words, strict=True)
            if row != column
        ]
        return lanes if layout == "FULL_MATRIX" else [*lanes, *map(Lane.reverse, lanes)]

    def _check_count(self, key: str, found: int, due: int) -> None:
        if found != due:
            message = f"the {key} has {found:,} entries, but DIMENSION calls for {due:,}. Make them agree."
            raise self._source.text.error(self[key].last_line, message)


def recognises(source: Source) -> bool:
    """Return whether the file has one of the keywords that only TSPLIB uses."""
    return source.opens_with(r"^ *(EDGE_WEIGHT_TYPE *:|NODE_COORD_SECTION)")


def read(source: Source) -> RawMap:
    """Return the complete graph on the cities, which are named by their numbers."""
    instance = _Instance(source)
    if "TYPE" in instance.entries:
        instance.choice("TYPE", ["TSP", "ATSP"])
    if "FIXED_EDGES_SECTION" in instance.entries:
        source.notes.warnings.append(
            "The FIXED_EDGES_SECTION is not used: a patrol may leave those edges out."
        )
    metric = instance.choice("EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
    source.notes.assumed.append(f"Lengths are TSPLIB's {metric} distances.")
    if metric == "EXPLICIT":
        is_drawn = "DISPLAY_DATA_SECTION" in instance.entries
        points = instance.points("DISPLAY_DATA_SECTION", 2) if is_drawn else {}
        cities = sorted(points, key=int) or [str(number + 1) for number in range(instance.size)]
        lanes = instance.explicit_lanes(cities)
    else:
        points = instance.points("NODE_COORD_SECTION", 3 if metric.endswith("3D") else 2)
        cities, measure = list(points), _METRICS[metric]
        lanes = [
            Lane(tail, head, measure(points[tail], points[head])) for tail, head in permutations(cities, 2)
        ]
    if metric == "GEO":
        points = {city: (_degrees(east), _degrees(north)) for city, (north, east) in points.items()}
    positions = {city: Position(point[0], point[1]) for city, point in points.items()}
    return RawMap(cities, lanes, positions, geographic=metric == "GEO")
