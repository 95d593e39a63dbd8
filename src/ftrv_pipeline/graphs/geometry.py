"""Distances between positions, on a plane or on the Earth."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.graphs.graph import Position

EARTH_RADIUS = 6_371_009.0
"""The mean radius in metres, which OSMnx uses too."""


def distance(start: Position, end: Position, geographic: bool = False) -> float:
    """The straight distance; with `geographic`, the metres along a great circle."""
    if not geographic:
        return math.hypot(end.x - start.x, end.y - start.y)
    east, north = math.radians(end.x) - math.radians(start.x), math.radians(end.y) - math.radians(start.y)
    narrowing = math.cos(math.radians(start.y)) * math.cos(math.radians(end.y))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def is_on_earth(at: Position) -> bool:
    """Whether x and y can be a longitude, which some count from 0 to 360, and a latitude."""
    return -180 <= at.x <= 360 and abs(at.y) <= 90


def in_space(at: Position, geographic: bool) -> tuple[float, float, float]:
    """Coordinates between which short straight distances are true, also for longitude and latitude."""
    if not geographic:
        return at.x, at.y, 0.0
    east, north = math.radians(at.x), math.radians(at.y)
    ring = EARTH_RADIUS * math.cos(north)
    return ring * math.cos(east), ring * math.sin(east), EARTH_RADIUS * math.sin(north)


def project(points: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """How far along each segment, as a share, the spot nearest to each point lies, and its distance.

    Coordinates are in the last axis, and the others are broadcast.
    """
    spans, offsets = ends - starts, points - starts
    squares = np.maximum((spans * spans).sum(-1), np.finfo(float).tiny)
    shares = np.clip((offsets * spans).sum(-1), 0, squares) / squares
    return shares, np.linalg.norm(offsets - shares[..., None] * spans, axis=-1)


def nearest(
    points: Sequence[Position], positions: Mapping[str, Position], geographic: bool
) -> list[tuple[str, float]]:
    """For each point the nearest vertex, on the point's level if both have one, and its distance.

    The distance is infinite where there is no such vertex.
    """
    from scipy.spatial import KDTree

    def on_level(level: str) -> Iterator[tuple[int, tuple[str, float]]]:
        names = [name for name, at in positions.items() if not level or at.level in ("", level)]
        asked = [number for number, at in enumerate(points) if at.level == level]
        if names:
            tree = KDTree([in_space(positions[name], geographic) for name in names])
            gaps, found = tree.query([in_space(points[number], geographic) for number in asked])
            for number, index, gap in zip(asked, found, gaps, strict=True):
                if index < len(names):
                    yield number, (names[index], float(gap))

    matches = dict(pair for level in {at.level for at in points} for pair in on_level(level))
    return [matches.get(number, ("", math.inf)) for number in range(len(points))]
