"""Route graphs of the Nav2 route server: a GeoJSON collection of points and lines.

A point is a node with an `id`. A line is one directed edge from `startid` to `endid`. As in Nav2, its own
coordinates are not used. Its length is its `cost` if that is positive, else the distance between its nodes.
Its metadata may limit the speed: `abs_speed_limit` in metres per second, `speed_limit` in per cent.
Coordinates are metres in the map frame, whatever `crs` says.
"""

import math

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part, parse_json
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.raw_map import Lane, RawMap


def recognises(source: Source) -> bool:
    """Whether it is GeoJSON."""
    return source.is_json and '"FeatureCollection"' in source.text.content


def read(source: Source) -> RawMap:
    """Vertices are named by their ids."""
    source.check_size(vertices=source.occurrences(r'"type"\s*:\s*"Point"'))
    features = parse_json(source.text)["features"]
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
    if costed := sum(line["properties"]["cost"].number(0) > 0 for line in lines):
        source.notes.assumed.append(f"{costed} edges have a cost, which is taken as their length in metres.")
    return RawMap(list(positions), lanes, positions, unit="s")


def _lane(properties: Part, positions: dict[str, Position]) -> Lane:
    tail, head = str(properties["startid"].whole()), str(properties["endid"].whole())
    for end in (tail, head):
        if end not in positions:
            raise properties.error(f"an edge ends at the id {end}, which no point has. Correct the id.")
    cost = properties["cost"].number(0)
    if cost < 0:
        raise properties["cost"].error(f"the cost {cost:g} is negative. Give 0 or more.")
    limit = properties["metadata"]["abs_speed_limit"].number(0)
    length = cost or math.dist(positions[tail][:2], positions[head][:2])
    percent = properties["metadata"]["speed_limit"].number(0)  # To Nav2, 0 means no limit.
    slowing = 100 / percent if 0 < percent < 100 else 1
    return Lane(tail, head, length * slowing, limit * slowing if limit > 0 else math.inf)
