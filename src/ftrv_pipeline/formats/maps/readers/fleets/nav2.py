"""Reads the route graphs of the Nav2 route server, which are GeoJSON collections of points and lines.

A point is a node with an `id`. A line is one directed edge from `startid` to `endid`. As in Nav2, its own
coordinates are not used, and its `cost` holds only if `overridable` is false. Otherwise it takes the
`abs_time_taken` of its metadata, else the distance between its nodes. The metadata may limit the speed:
`abs_speed_limit` in metres per second, and `speed_limit` as a fraction, or above 1 in per cent.
Coordinates are metres in the map frame, whatever `crs` says.
"""

import math

from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.geojson_parts import position_of, shapes
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_USED = ("cost", "overridable", "abs_time_taken", "abs_speed_limit", "speed_limit")
_OFF_NODE = 1.0
"""A line that is drawn by hand ends within this many metres of its node."""


def recognises(source: Source) -> bool:
    """Return whether the file is GeoJSON whose lines name the points at their ends."""
    has_ends = source.has_keys("features", "startid") or source.has_keys("features", "endid")
    return has_ends and '"Point"' in source.text.content


def read(source: Source) -> RawMap:
    """Return the map, whose vertices are named by their ids."""
    source.check_size(vertices=source.occurrences(r'"type"\s*:\s*"Point"'))
    features = source.document["features"]
    by_kind: dict[str, list[Part]] = {"Point": [], "LineString": []}
    for feature in features:
        kind = feature["geometry"]["type"].text("").strip()
        by_kind.setdefault("LineString" if kind == "MultiLineString" else kind, []).append(feature)
    points, lines = by_kind.pop("Point"), by_kind.pop("LineString")
    source.check_size(edges=len(lines))
    if by_kind:
        skipped = sum(map(len, by_kind.values()))
        source.notes.assumed.append(f"{skipped} features are neither points nor lines, and are skipped.")
    positions: dict[str, Position] = {}
    for point in points:
        node, at = str(point["properties"]["id"].whole()), point["geometry"]["coordinates"]
        position = Position(at[0].number(), at[1].number())
        if positions.setdefault(node, position) != position:
            raise point.error(f"a second node has the id {node}. Give each node its own id.")
    lanes = [_lane(line["properties"], positions) for line in lines]
    source.notes.assumed.append("Coordinates are metres, and an edge runs straight between its nodes.")
    _compare_with_drawing(source, lines, lanes, positions)
    _note_assumptions(
        source, [point["properties"] for point in points], [line["properties"] for line in lines]
    )
    named = [
        (point["properties"], part)
        for point in points
        for part in (point["properties"], point["properties"]["metadata"])
    ]
    labels = [
        (str(own["id"].whole()), part["name"].text())
        for own, part in named
        if isinstance(part["name"].value, str)
    ]
    source.note_unused_keys(besides="type")
    return RawMap(list(positions), lanes, positions, unit="s", labels=labels, origin=Origin(coordinates="m"))


def _compare_with_drawing(
    source: Source, lines: list[Part], lanes: list[Lane], positions: dict[str, Position]
) -> None:
    """Warn of lines that do not end at the nodes which they name, as happens when nodes are renumbered."""
    gaps: dict[str, float] = {}
    for line, lane in zip(lines, lanes, strict=True):
        drawn = (
            [at for shape in shapes(line) for at in shape.coordinates]
            if line["geometry"]["coordinates"]
            else []
        )
        if len(drawn) > 1:
            ends = [position_of(at) for at in (drawn[0], drawn[-1])]
            nodes = [positions[lane.tail], positions[lane.head]]
            gap = min(max(map(distance, ends, order)) for order in (nodes, nodes[::-1]))
            gaps |= {f"{lane.tail}->{lane.head}": gap} if gap > _OFF_NODE else {}
    if gaps:
        source.notes.warnings.append(
            f"The lines drawn for {listing(gaps, 4)} end up to {max(gaps.values()):.3g} m from the nodes"
            " that they name. The ids are followed, as in Nav2. Check whether the nodes were renumbered."
        )


def _note_assumptions(source: Source, nodes: list[Part], edges: list[Part]) -> None:
    """Tell the user how costs and speed limits were read, and which properties were not used."""
    notes = source.notes
    fixed = [not edge["overridable"].flag(True) for edge in edges if edge["cost"].number(0) > 0]
    if any(fixed):
        notes.assumed.append(
            f"{sum(fixed)} edges have a fixed cost, which is taken as their length in metres."
        )
    if not all(fixed):
        notes.warnings.append(
            f"The cost of {fixed.count(False)} edges is not used, as Nav2's scorers would replace it. To"
            " keep a cost, set the edge's overridable to false."
        )
    if any(0 < edge["metadata"]["speed_limit"].number(0) <= 1 for edge in edges):
        notes.assumed.append("A speed_limit up to 1 is a fraction of graph.speed, and one above is per cent.")
    if len(frames := {node["frame"].text("map") for node in nodes}) > 1:
        notes.warnings.append(f"The nodes lie in {len(frames)} frames, which were taken to be one.")
    if any(part["operations"].value for part in (*nodes, *edges)):
        notes.assumed.append("Operations take no time.")
    # Costs count only among the properties, and speeds only in the metadata. Elsewhere they are warned of.
    warn_unused((key for edge in edges for key in edge.mapping() if key not in _USED[:2]), notes)
    warn_unused((key for edge in edges for key in edge["metadata"].mapping() if key not in _USED[2:]), notes)
    warn_unused(
        (key for node in nodes for key in (*node.mapping(), *node["metadata"].mapping())), notes, "vertices"
    )


def _lane(properties: Part, positions: dict[str, Position]) -> Lane:
    tail, head = str(properties["startid"].whole()), str(properties["endid"].whole())
    for end in (tail, head):
        if end not in positions:
            raise properties.error(f"an edge ends at the id {end}, which no point has. Correct the id.")
    cost = properties["cost"].number(0)
    if cost < 0:
        raise properties["cost"].error(f"the cost {cost:g} is negative. Give 0 or more.")
    cost, metadata = 0 if properties["overridable"].flag(True) else cost, properties["metadata"]
    if not cost and (measured := metadata["abs_time_taken"].number(0)) > 0:
        return Lane(tail, head, 0.0, delay=measured)
    length = cost or math.dist(positions[tail][:2], positions[head][:2])
    limit, share = metadata["abs_speed_limit"].number(0), metadata["speed_limit"].number(0)
    share = share / 100 if share > 1 else share
    slowing = 1 / share if 0 < share < 1 else 1  # To Nav2, 0 means no limit.
    return Lane(tail, head, length * slowing, limit * slowing if limit > 0 else math.inf)
