"""Measures distances between positions, on a plane or, if they are `geographic`, on the Earth."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.graphs.graph import Position

EARTH_RADIUS = 6_371_009.0
"""This is the Earth's mean radius in metres, the value that OSMnx uses too."""


def distance(start: Position, end: Position, geographic: bool = False) -> float:
    """Return the straight distance; with `geographic`, the metres on a great circle (haversine formula)."""
    if not geographic:
        return math.hypot(end.x - start.x, end.y - start.y)
    east, north = math.radians(end.x) - math.radians(start.x), math.radians(end.y) - math.radians(start.y)
    narrowing = math.cos(math.radians(start.y)) * math.cos(math.radians(end.y))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def is_on_earth(at: Position) -> bool:
    """Tell whether x and y can be a longitude, which some count from 0 to 360, and a latitude."""
    return -180 <= at.x <= 360 and abs(at.y) <= 90


def in_space(at: Position, geographic: bool) -> tuple[float, float, float]:
    """Return Cartesian coordinates in three dimensions, in which short straight distances are true.

    A longitude and latitude become a point on a sphere of the Earth's size, in metres.
    """
    if not geographic:
        return at.x, at.y, 0.0
    east, north = math.radians(at.x), math.radians(at.y)
    ring = EARTH_RADIUS * math.cos(north)
    return ring * math.cos(east), ring * math.sin(east), EARTH_RADIUS * math.sin(north)


def project(points: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Project points onto the segments from `starts` to `ends`.

    Return how far along the segment its nearest point lies, from 0 to 1, and the distance to that point.
    The coordinates are in the last axis, and the other axes are broadcast.
    """
    spans, offsets = ends - starts, points - starts
    squares = np.maximum((spans * spans).sum(-1), np.finfo(float).tiny)
    shares = np.clip((offsets * spans).sum(-1), 0, squares) / squares
    return shares, np.linalg.norm(offsets - shares[..., None] * spans, axis=-1)


def nearest(
    points: Sequence[Position], positions: Mapping[str, Position], geographic: bool
) -> list[tuple[str, float]]:
    """Return for each point the nearest vertex, on the point's level if both have one, and its distance.

    The distance is infinite where there is no such vertex.
    """
    from scipy.spatial import KDTree

    matches = [("", math.inf)] * len(points)
    for level in {at.level for at in points}:
        names = [name for name, at in positions.items() if not level or at.level in ("", level)]
        asked = [number for number, at in enumerate(points) if at.level == level]
        if names:
            tree = KDTree([in_space(positions[name], geographic) for name in names])
            gaps, found = tree.query([in_space(points[number], geographic) for number in asked])
            for number, index, gap in zip(asked, found, gaps, strict=True):
                # The tree reports a distance that overflows by an index past its last point.
                if index < len(names):
                    matches[number] = names[index], float(gap)
    return matches
