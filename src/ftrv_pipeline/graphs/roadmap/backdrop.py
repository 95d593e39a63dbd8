"""The floor plan that a graph carries with it, so that a saved strategy can be drawn on it."""

from typing import NamedTuple

GREYS = {"free": 255, "closed": 128, "unknown": 205, "occupied": 0}
LONGEST_SIDE = 1600
"""Pixels: as many as strategy.png is wide."""


class Backdrop(NamedTuple):
    """A picture of the floor, and where it lies in the map's frame. It has no bearing on any value."""

    image: str
    """A grey PNG file in base 64."""
    resolution: float
    """The side of a pixel, in metres."""
    origin: tuple[float, float, float]
    """x and y of the picture's lower left corner, and its turn anticlockwise about it, in radians."""
