"""The points in a JSON or YAML file: GeoJSON's, or a list of waypoints in any of the usual shapes.

Nav2's panel saves `waypoints: {waypoint0: {pose: [x, y, z]}}`, and its GPS logger `waypoints: [{latitude,
longitude}]`. Scripts keep lists of `[x, y, yaw]`, of `{name, x, y}`, or of ROS poses.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ftrv_pipeline.formats.maps.readers.geojson_parts import is_geojson, position_of, reference_system, shapes
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.graph import Position

EAST, NORTH = ("lon", "lng", "long", "longitude"), ("lat", "latitude")
_LISTS = ("waypoints", "poses", "points", "goals", "locations", "patrol_points")
_INSIDE = ("pose", "position", "point", "translation", "coordinates")


class ListedPoint(NamedTuple):
    """`name` may be empty. `about` is the mapping that may give a weight and a dwell."""

    name: str
    position: Position
    geographic: bool
    about: Part


def lists_waypoints(source: Source) -> bool:
    """Return whether the file is a list, or has one under a key such as `waypoints`."""
    if source.is_json:
        is_list = source.text.content.lstrip()[0] == "["
        return is_list or (
            any(map(source.has_keys, _LISTS)) and not any(map(source.has_keys, ("edges", "links")))
        )
    is_list = source.opens_with(r"\A(\s*(#.*|---)\n)*+\s*- +(\[ *[-\d]|\{? *\w+:)")
    return is_list or source.opens_with(rf"""^["']?({"|".join(_LISTS)})["']? *: *($|[\[{{#&])""")


def listed_points(source: Source) -> Iterator[ListedPoint]:
    """Yield the points in the order of the file."""
    listed = document = source.document
    if is_geojson(source):
        yield from _features(source)
        return
    if isinstance(document.value, dict):
        listed = document[next((key for key in _LISTS if key in document.value), _LISTS[0])]
    for key, entry in listed.items() if isinstance(listed.value, dict) else [("", entry) for entry in listed]:
        about = entry if isinstance(entry.value, dict) else replace(entry, value=None)
        yield ListedPoint(_name(about, "name", "label", "id") or key, *_coordinates(entry), about)


def _features(source: Source) -> Iterator[ListedPoint]:
    found = list(shapes(source.document))
    marks = [shape for shape in found if shape.kind == "Point"]
    drawn = [position_of(at) for shape in found if shape.kind == "LineString" for at in shape.coordinates]
    system = reference_system(source, drawn or [position_of(shape.coordinates) for shape in marks])
    for _, coordinates, about in marks:
        x, y, _ = position_of(coordinates)
        name = _name(about, "name", "label", "title")
        yield ListedPoint(name, Position(x * system.metres, y * system.metres), system.geographic, about)


def _name(about: Part, *keys: str) -> str:
    names = (about[spelt].text("").strip() for key in keys for spelt in (key, key.title(), key.upper()))
    return next(filter(None, names), "")


def _coordinates(entry: Part) -> tuple[Position, bool]:
    while isinstance(entry.value, dict):
        keys = {key.lower(): key for key in entry.value}
        for east, north, geographic in ((("x",), ("y",), False), (EAST, NORTH, True)):
            pair = [next((keys[key] for key in axis if key in keys), "") for axis in (east, north)]
            if all(pair):
                return Position(entry[pair[0]].number(), entry[pair[1]].number()), geographic
        inner = next((keys[key] for key in _INSIDE if key in keys), None)
        if inner is None:
            raise entry.error("this waypoint has no position. Give it x and y, or a pose.")
        entry = entry[inner]
    return position_of(entry), False
