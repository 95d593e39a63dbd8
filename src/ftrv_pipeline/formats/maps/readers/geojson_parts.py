"""Reads what all GeoJSON files have: features with geometries, and coordinates in some reference system.

RFC 7946 makes coordinates degrees, but files from GIS programs may still name another system in `crs`. A
`Part` is a value in the JSON document that knows its line, for messages.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.geometry import distance, is_on_earth
from ftrv_pipeline.graphs.graph import Position

_FAR_APART = 0.5
"""Points that mostly lie more than these degrees apart, about 50 km, were more likely meant as metres."""
_DISTORTION = 0.02
"""Projections made for measuring are true to less than this, so a larger error is corrected."""
_LARGEST = 1e12
"""No projection of the Earth has larger coordinates, and the limit keeps distances from overflowing."""


class Geometry(NamedTuple):
    """One point or line, with the properties of its feature."""

    kind: str
    coordinates: Part
    properties: Part


class ReferenceSystem(NamedTuple):
    """How to measure coordinates, which are degrees if `geographic`.

    Otherwise `metres` is the length of one unit, and `scale` corrects lengths for the projection's
    distortion.
    """

    geographic: bool
    metres: float = 1.0
    scale: float = 1.0


def is_geojson(source: Source) -> bool:
    """Return whether the file is a collection of features, or one feature or geometry."""
    if not source.is_json:
        return False
    is_single = source.opens_with(r'"(Feature|(Multi)?LineString|MultiPoint|GeometryCollection)"')
    return '"FeatureCollection"' in source.text.content or (is_single and not source.has_keys("nodes"))


def shapes(document: Part) -> Iterator[Geometry]:
    """Yield the parts of every geometry. Each of a MultiLineString is a LineString, and so on."""
    features = list(document["features"]) if "features" in document.mapping() else [document]
    for feature in features:
        # Looking a key up marks it as read, so that it is not reported as unused.
        document["type"], feature["type"]
        geometry = feature["geometry"] if "geometry" in feature.mapping() else feature
        properties = feature["properties"]
        if properties.value == []:  # As PHP writes an empty object.
            properties = replace(properties, value=None)
        for part in geometry["geometries"] if geometry["geometries"] else [geometry]:
            kind, coordinates = part["type"].text("").strip(), part["coordinates"]
            for single in coordinates if kind.startswith("Multi") else [coordinates]:
                yield Geometry(kind.removeprefix("Multi"), single, properties)


def position_of(coordinates: Part) -> Position:
    """Return the x and y of a point."""
    at = Position(coordinates[0].number(), coordinates[1].number())
    if max(abs(at.x), abs(at.y)) > _LARGEST:
        raise coordinates.wrong("coordinates that lie on the Earth")
    return at


def reference_system(source: Source, points: Sequence[Position]) -> ReferenceSystem:
    """Return the system that `graph.coordinates` or else `crs` names. The default is degrees, if they fit."""
    crs, wanted, name = source.document["crs"], source.options.coordinates, source.text.path.name
    off_earth = next((at for at in points if not is_on_earth(at)), None)
    found = ReferenceSystem(wanted == "degrees") if wanted else _named_system(crs, points) if crs else None
    if found and not (found.geographic and off_earth):
        return found
    if off_earth and found:
        raise crs.error(
            f"{off_earth.x:g}, {off_earth.y:g} is no longitude and latitude. Correct the crs, or set"
            " graph.coordinates=metres."
        )
    if off_earth:
        source.notes.warnings.append(
            f"{name} names no crs, but {off_earth.x:g}, {off_earth.y:g} is no longitude and latitude. So the"
            " coordinates were read as metres (see graph.coordinates)."
        )
    elif len(points) > 1 and median(map(distance, points, points[1:])) > _FAR_APART:
        source.notes.warnings.append(
            f"{name} names no crs, so its coordinates were read as degrees, which puts its points over 50 km"
            " apart. If they are metres, set graph.coordinates=metres."
        )
    return ReferenceSystem(off_earth is None)


def _named_system(crs: Part, points: Sequence[Position]) -> ReferenceSystem:
    """Look up the system that `crs` names, and measure its distortion at the middle of the points."""
    import pyproj

    given = crs["properties"] if isinstance(crs.value, dict) else None
    name = crs.text() if given is None else given["name"].text("") or f"EPSG:{given['code'].text('')}"
    if re.search(r"(?i)CRS:?8[34]|WGS ?84$", name):
        return ReferenceSystem(True)
    code = re.search(r"(?i)(EPSG|ESRI)\W.{0,9}?(\d{4,6})$", name.strip())
    try:
        system = pyproj.CRS.from_authority(code[1].upper(), code[2]) if code else None
        if system and system.is_geographic:
            return ReferenceSystem(True)
        unproject = pyproj.Proj(system) if system and system.is_projected else None
    except pyproj.exceptions.ProjError:
        system = unproject = None
    if system is None or unproject is None:
        raise crs.error(f"the crs {name[:60]!r} is not known. Set graph.coordinates to metres or degrees.")
    metres = system.axis_info[0].unit_conversion_factor
    x, y = median([at.x for at in points] or [0.0]), median([at.y for at in points] or [0.0])
    ends = [Position(*unproject(x + step, y, inverse=True)) for step in (0, 1 / metres)]
    scale = distance(ends[0], ends[1], geographic=True) if all(map(is_on_earth, ends)) else math.nan
    return ReferenceSystem(False, metres, scale if abs(scale - 1) > _DISTORTION else 1.0)
