"""Connects docks to the roadmap of a floor plan, each by a short lane of its own.

Other lanes must keep clear of a docked robot. So that robot is first drawn into the floor as an obstacle, and
the roadmap is built round it. The roadmap includes an *approach* beside each dock, from which a robot can
drive straight onto the dock. A *point* is a complex number x + yj, measured in cells.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.roadmap.floor import Cell, Floor
from ftrv_pipeline.graphs.roadmap.reach import LEAST_RADIUS, GivenPoint, Reach
from ftrv_pipeline.graphs.roadmap.skeleton import FreeSpace

_FARTHEST = 3.0
"""An approach lies at most so many metres from its dock, which allows for a dock at the end of a niche."""
_DIRECTIONS = 72
"""An approach is sought in so many directions, enough to find a door that is little wider than a robot."""


def with_parked_robots(floor: Floor, docks: Sequence[GivenPoint], radius: float) -> Floor:
    """Return the floor in which every cell that a robot on a dock touches is closed."""
    if not docks:
        return floor
    cells, reach = floor.cells.copy(), radius / floor.frame.resolution + math.sqrt(0.5)
    for dock in docks:
        point = floor.frame.to_grid(complex(*dock.position[:2]))
        rows, columns = (
            slice(max(math.floor(middle - reach), 0), max(math.ceil(middle + reach), 0))
            for middle in (point.imag, point.real)
        )
        y, x = np.indices(cells[rows, columns].shape)
        near = np.abs(x + columns.start + 0.5 + 1j * (y + rows.start + 0.5) - point) <= reach
        cells[rows, columns][near & (cells[rows, columns] <= Cell.DOUBTFUL)] = Cell.CLOSED
    return replace(floor, cells=cells)


def approaches(floor: Floor, docks: Sequence[GivenPoint], reach: Reach) -> list[complex]:
    """Return the approach of each dock, as a point on the grid of `reach`. `floor` has no parked robots.

    A dock often stands against a wall. So the robot's body must be clear only until it is one radius from the
    dock, and from there on its centre must be.
    """
    cell, found = floor.frame.resolution, []
    turns = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    for dock in docks:
        others = with_parked_robots(floor, [one for one in docks if one is not dock], reach.radius * cell)
        others = others.around(others.free, 1)
        at = complex(*dock.position[:2])
        body, centre, point = (
            FreeSpace(others.free, reach.radius),
            FreeSpace(others.free, LEAST_RADIUS),
            others.frame.to_grid(at),
        )
        # Try points on ever larger circles round the dock, each with the point one radius from the dock in
        # the same direction.
        candidates = (
            (point + distance * turn, point + reach.radius * turn)
            for distance in np.arange(2 * reach.radius + 1, 2 * reach.radius + _FARTHEST / cell)
            for turn in turns.tolist()
        )
        for far, near in candidates:
            if body.clear(far, near) and centre.clear(near, point):
                approach = reach.floor.frame.to_grid(others.frame.to_map(complex(far)))
                if reach.skeleton.anchor(approach) is not None:
                    found.append(approach)
                    break
        else:
            raise InputError(
                f"{dock.where()}: no robot can drive straight from the patrolled floor to the dock"
                f" {dock.name!r} at ({at.real:g}, {at.imag:g}). Give the point where the centre of a docked"
                " robot stands, in the map's frame, and keep docks a robot's width apart."
            )
    return found
