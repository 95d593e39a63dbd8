"""Reads plain GeoJSON lines, as GIS programs and OpenStreetMap export them.

Lines join wherever they share a point, and are two-way unless a property such as `oneway` says otherwise.
Each point is a vertex: `p0`, `p1`, ... in the order of the file. A Point feature with a name is moved onto
the nearest line, and those points are the targets. Without any, the ends and junctions are.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.readers import points
from ftrv_pipeline.formats.maps.readers.columns.directions import Direction
from ftrv_pipeline.formats.maps.readers.columns.lanes import lanes_of, read_travel
from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.columns.values import attribute_columns, choose_measures, with_tags
from ftrv_pipeline.formats.maps.readers.geojson_parts import Geometry, position_of, reference_system, shapes
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.length_keys import LengthKey, note_measure, reverse_of
from ftrv_pipeline.graphs.bends import KEPT_BENDS
from ftrv_pipeline.graphs.geometry import distance, in_space, project
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_STOREY = 2.0
"""Points that lie this many metres above each other are not one, as at a bridge. Less is measuring noise."""
_SAME, _NEAR = 0.01, 0.5
"""In metres: points this close are one, and a line that ends this near another may be meant to join."""
_MOST_COMPARISONS = 20_000_000
"""At most so many pairs of a point and a segment are compared, which takes numpy about a second."""


class _Drawing:
    """Numbered points, and the lines through them."""

    def __init__(self, source: Source, drawn: Sequence[Geometry]) -> None:
        given = [[(position_of(at), at[2].number(math.nan)) for at in shape.coordinates] for shape in drawn]
        self.system = reference_system(source, [at for line in given for at, _ in line])
        self.positions: list[Position] = []
        self.heights: list[float] = []
        self._numbers: dict[tuple[float, float], list[int]] = {}
        self.lines = [[self._number(at, height) for at, height in line] for line in given]

    def _number(self, at: Position, height: float) -> int:
        """Return the number of the point at a position and height, and add the point if it is new."""
        digits = 9 if self.system.geographic else 4  # A tenth of a millimetre.
        stacked = self._numbers.setdefault((round(at.x, digits), round(at.y, digits)), [])
        for number in stacked:
            if not abs(self.heights[number] - height) >= _STOREY:
                return number
        stacked.append(self._add(Position(at.x * self.system.metres, at.y * self.system.metres), height))
        return stacked[-1]

    def _add(self, at: Position, height: float = math.nan) -> int:
        self.positions.append(at)
        self.heights.append(height)
        return len(self.positions) - 1

    def length(self, tail: int, head: int) -> float:
        """Return the distance on the ground, or the rise if one point is straight above the other."""
        flat = (
            distance(self.positions[tail], self.positions[head], self.system.geographic) * self.system.scale
        )
        return flat or (rise if (rise := abs(self.heights[tail] - self.heights[head])) > 0 else 0.0)

    def segments(self) -> list[tuple[int, int]]:
        """Return each two points that follow each other on a line, once."""
        return list(
            dict.fromkeys(
                (min(step), max(step)) for line in self.lines for step in pairwise(line) if step[0] != step[1]
            )
        )

    def nearest(
        self, positions: Sequence[Position], own: Sequence[int] = ()
    ) -> list[tuple[tuple[int, int], float, float]]:
        """Return for each position the nearest segment, the share of the way along it, and the distance.

        If `own` gives a point for each position, the segments that end at that point are skipped.
        """
        segments = self.segments()
        ends = np.array(segments).T
        starts, stops = np.array([in_space(at, self.system.geographic) for at in self.positions])[ends]
        found = []
        for index, position in enumerate(positions):
            shares, gaps = project(np.array(in_space(position, self.system.geographic)), starts, stops)
            if own:
                gaps[(ends == own[index]).any(0)] = math.inf
            best = int(gaps.argmin())
            found.append((segments[best], float(shares[best]), float(gaps[best])))
        return found

    def snap(self, positions: Sequence[Position]) -> list[tuple[int, float]]:
        """Insert a point into the nearest line for each position, and return its number and its distance."""
        nearest, numbers = self.nearest(positions), {}
        added: dict[tuple[int, int], list[int]] = {}
        for index, ((tail, head), share, _) in sorted(enumerate(nearest), key=lambda pair: pair[1][1]):
            start, end = self.positions[tail], self.positions[head]
            at = Position(start.x + share * (end.x - start.x), start.y + share * (end.y - start.y))
            between = added.setdefault((tail, head), [])
            close = [
                n
                for n in (tail, head, *between[-1:])
                if distance(at, self.positions[n], self.system.geographic) < _SAME
            ]
            between += [] if close else [self._add(at)]
            numbers[index] = close[0] if close else between[-1]
        for line in self.lines:
            inserts = [added.get((a, b)) or added.get((b, a), [])[::-1] for a, b in pairwise(line)]
            line[1:] = [
                number for more, end in zip(inserts, line[1:], strict=True) for number in (*more, end)
            ]
        return [(numbers[index], gap) for index, (_, _, gap) in enumerate(nearest)]


def read(source: Source) -> RawMap:
    """Return the map of the lines. A file with points but no lines is read as a list of points."""
    source.check_size(vertices=source.occurrences(r'"type"\s*:\s*"Point"'))
    found = list(shapes(source.document))
    drawn = [shape for shape in found if shape.kind == "LineString" and len(shape.coordinates) > 1]
    has_points = any(shape.kind == "Point" for shape in found)
    listed = points.read_points(source, as_map=not drawn) if has_points else None
    if listed and not drawn:
        return points.joined(source, listed)
    source.check_size(edges=sum(len(shape.coordinates) - 1 for shape in drawn))
    drawing = _Drawing(source, drawn)
    source.check_size(vertices=len(drawing.positions))
    if not drawing.segments():
        raise InputError(f"{source.text.path} has no lines. Draw the lanes as LineStrings, not as polygons.")
    _warn_of_doubtful_joins(source, drawing, drawn)
    named = (
        [pair for pair in zip(listed.points, listed.needs, strict=True) if pair[0].name in listed.named]
        if listed
        else []
    )
    if skipped := len(found) - len(drawn) - len(named):
        source.notes.assumed.append(
            f"{skipped:,} shapes are neither lines nor named points, and are skipped."
        )
    numbers = _snap_named_points(source, drawing, [point for point, _ in named])
    labels = list(zip(numbers, (point.name for point, _ in named), strict=True))
    uses = Counter(name for _, name in dict.fromkeys(labels))
    own = {number: name for number, name in reversed(labels) if uses[name] == 1}
    # A point takes the name that was given to it, if that is unique, and otherwise one from its number.
    names = [
        own.get(number) or next(name for extra in count() if (name := f"p{number}" + "_" * extra) not in uses)
        for number in range(len(drawing.positions))
    ]
    needs = {names[number]: need for number, (_, need) in zip(numbers, named, strict=True)}
    corners = _default_targets(drawing)
    if source.options.targets is None:
        source.notes.assumed.append(
            f"The {'named points' if needs else 'ends and junctions'} are the targets."
        )
    lanes, unit = _lanes(source, drawing, drawn, names)
    source.note_unused_keys(besides="type")
    return RawMap(
        names,
        lanes,
        dict(zip(names, drawing.positions, strict=True)),
        {name: need.weight for name, need in needs.items()} or {names[number]: 1.0 for number in corners},
        unit,
        geographic=drawing.system.geographic,
        dwell={name: need.dwell for name, need in needs.items() if need.dwell is not None},
        intervals={name: need.interval for name, need in needs.items() if need.interval is not None},
        labels=[(names[number], name) for number, name in labels if name != names[number]],
        bends=frozenset(names) - needs.keys(),
        origin=Origin(
            coordinates="m" if source.options.coordinates == "metres" else "",
            unnamed=frozenset(names) - set(own.values()),
        ),
    )


def _snap_named_points(source: Source, drawing: _Drawing, named: Sequence[points.MapPoint]) -> list[int]:
    if len(named) * len(drawing.positions) > _MOST_COMPARISONS:
        raise TooLargeError(
            f"{source.text.path} has too many named points for its lines. Keep those to visit."
        )
    placed = drawing.snap([point.position for point in named]) if named else []
    if off := [(gap, point.name) for point, (_, gap) in zip(named, placed, strict=True) if gap > _NEAR]:
        source.notes.warnings.append(
            f"{len(off):,} named points lie on no line, and were moved to the nearest spot on one. The"
            f" farthest is {max(off)[1]!r}, by {max(off)[0]:.3g} m."
        )
    return [number for number, _ in placed]


def _default_targets(drawing: _Drawing) -> list[int]:
    """Return the ends and junctions of the lines, and up to four more points on each ring."""
    import networkx as nx

    graph = nx.Graph(drawing.segments())
    corners = {number for number, degree in graph.degree if degree != 2}
    # The joints between lines count too, unless there are so many that they say nothing of what to visit.
    cuts = {line[side] for line in drawing.lines for side in (0, -1) if line[side] in graph} - corners
    corners |= cuts if len(cuts) <= max(KEPT_BENDS, len(corners)) else set()
    for chain in nx.connected_components(graph.subgraph(graph.nodes - corners)):
        if len(nx.node_boundary(graph, chain)) < 2:
            inner = sorted(chain)
            corners.update(
                inner if len(inner) <= 4 else (inner[len(inner) * third // 3] for third in range(3))
            )
    return sorted(corners)


def _lanes(
    source: Source, drawing: _Drawing, drawn: Sequence[Geometry], names: Sequence[str]
) -> tuple[list[Lane], str]:
    """Return the lanes, and their unit of time. A feature's given length is shared among its segments."""
    rows = [with_tags(shape.properties.attributes()) for shape in drawn]
    columns = attribute_columns(rows, lambda at, message: drawn[at].properties.error(message))
    measures = choose_measures(columns, source.options)
    keys = [LengthKey.of(title) for title in columns.titles]
    if source.options.length_key is None and not (measures and reverse_of(measures[0], keys)):
        measures = []
        source.notes.assumed.append("Lengths are metres along the lines (see graph.length_key).")
    else:
        note_measure(measures, source.notes)
    travel = read_travel(columns, measures, source.notes)
    unused = [title for title in columns.titles if title not in travel.used]
    source.notes.unused("Properties of lines", (title for title in unused if title != "junction"))
    warn_unused(unused, source.notes)
    steps = [[(a, b, drawing.length(a, b)) for a, b in pairwise(line) if a != b] for line in drawing.lines]
    totals: dict[object, float] = {}
    for shape, line in zip(drawn, steps, strict=True):
        totals[shape.properties.steps] = totals.get(shape.properties.steps, 0) + sum(step[2] for step in line)
    lanes: list[Lane] = []
    for at, (line, direction) in enumerate(zip(steps, travel.directions, strict=True)):
        if direction is None:  # OpenStreetMap does not mark a roundabout as one-way.
            is_one_way = source.options.directed or rows[at].get("junction") == "roundabout"
            direction = Direction.FORWARD if is_one_way else Direction.BOTH
        total = totals[drawn[at].properties.steps] or 1.0
        there, back = (travel.there[at] / total, travel.back[at] / total) if measures else (1.0, 1.0)
        for tail, head, length in line:
            lanes += lanes_of(names[tail], names[head], direction, length * there, length * back)
    return lanes, travel.unit if measures else "s"


def _warn_of_doubtful_joins(source: Source, drawing: _Drawing, drawn: Sequence[Geometry]) -> None:
    """Warn of lines that are joined, or apart, where they may not be meant to be."""
    warn, segments = source.notes.warnings.append, drawing.segments()
    for key in ("level", "floor"):
        if len(levels := {str(shape.properties[key].value) for shape in drawn if shape.properties[key]}) > 1:
            warn(f"{key!r} is not used: lines on {listing(sorted(levels))} join wherever they share a point.")
    if drawing.system.scale != 1:
        warn(
            f"A metre of the crs is {drawing.system.scale:.3g} m on the ground here, and lengths are"
            " corrected."
        )
    degrees = Counter(end for segment in segments for end in segment)
    ends = [(line[side], line[::step]) for line in drawing.lines for side, step in ((0, 1), (-1, -1))]
    ends = [(end, line) for end, line in ends if degrees[end] == 1][: _MOST_COMPARISONS // len(segments)]
    nearest = drawing.nearest([drawing.positions[end] for end, _ in ends], [end for end, _ in ends])
    loose = [
        f"p{end}"
        for (end, line), (segment, _, gap) in zip(ends, nearest, strict=True)
        if gap < _NEAR and not set(segment) & set(line)
    ]
    if loose:
        warn(
            f"The ends {listing(loose)} touch or nearly touch a line, but share no point with it. To join"
            " them, snap them."
        )
