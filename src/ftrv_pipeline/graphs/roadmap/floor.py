"""Holds a floor plan as a grid of cells, with the frame that places the grid on the map.

A *point* is a complex number, measured in cells from the grid's lower left corner. The cell in row `y` and
column `x` is the square from `x + yj` to `x + 1 + (y + 1)j`.
"""

import base64
import cmath
import io
import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.graphs.graph import BACKDROP_GREYS, MAX_BACKDROP_SIDE, Backdrop

Points = NDArray[np.complex128]

BORDER = 0.4
"""A backdrop reaches this many metres beyond the floor, so that its walls show."""


class Cell(IntEnum):
    """What a cell holds. Robots drive on the first two."""

    FREE = 0
    DOUBTFUL = 1
    """Free by the map's thresholds, but of the grey in which map savers write unknown space."""
    CLOSED = 2
    """Free, but under a keep-out mask."""
    UNKNOWN = 3
    OCCUPIED = 4


class GridFrame(NamedTuple):
    """Where a grid lies: its lower left corner in metres, its turn about that corner, and a cell's side."""

    origin: complex
    yaw: float
    resolution: float

    def to_map(self, point: complex) -> complex:
        """Return a point in metres, in the map's frame."""
        return self.origin + point * cmath.rect(self.resolution, self.yaw)

    def to_grid(self, position: complex) -> complex:
        """Return the point at a position in the map's frame."""
        return (position - self.origin) / cmath.rect(self.resolution, self.yaw)


@dataclass(frozen=True, eq=False)
class Floor:
    """An occupancy grid, in which `cells[y, x]` is a `Cell` and row 0 is at the bottom."""

    cells: NDArray[np.uint8]
    frame: GridFrame

    @property
    def free(self) -> Bools:
        """The cells that can be driven on."""
        return self.cells <= Cell.DOUBTFUL

    def around(self, wanted: Bools, margin: int) -> "Floor":
        """Return the floor cropped to the wanted cells and a margin. Cells beyond the grid are unknown."""
        rows, columns = np.flatnonzero(wanted.any(axis=1)), np.flatnonzero(wanted.any(axis=0))
        padded = np.pad(self.cells, margin, constant_values=Cell.UNKNOWN)
        cells = padded[rows[0] : rows[-1] + 2 * margin + 1, columns[0] : columns[-1] + 2 * margin + 1]
        corner = self.frame.to_map(complex(columns[0] - margin, rows[0] - margin))
        return replace(self, cells=cells.copy(), frame=self.frame._replace(origin=corner))

    def backdrop(self) -> Backdrop:
        """Return a picture of the floor, to be drawn behind a plan.

        It is cropped to the open floor, ignoring the thin free streaks that a laser scanner leaves. Where
        several cells share a pixel, the most blocked one shows.
        """
        open_space = ndimage.minimum_filter((self.cells == Cell.FREE) | (self.cells == Cell.CLOSED), 3)
        margin = math.ceil(min(BORDER / self.frame.resolution, max(self.cells.shape) / 20))
        known = self.around(open_space if open_space.any() else self.free, margin + 1)
        step = math.ceil(max(known.cells.shape) / MAX_BACKDROP_SIDE)
        cells = known.cells
        for axis in (0, 1):
            cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], step), axis)
        greys = np.array(
            [BACKDROP_GREYS.get(cell.name.lower(), BACKDROP_GREYS["free"]) for cell in Cell], dtype=np.uint8
        )
        file = io.BytesIO()
        Image.fromarray(greys[cells[::-1]]).save(file, "PNG")
        origin, yaw, resolution = known.frame
        image = base64.b64encode(file.getvalue()).decode()
        return Backdrop(image, resolution * step, (origin.real, origin.imag, yaw))
