"""The part of a floor plan that is patrolled, and what is said of the rest and of points that lie off it."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.raw_map import Notes
from ftrv_pipeline.graphs.roadmap.floor import Cell, Floor
from ftrv_pipeline.graphs.roadmap.skeleton import Ground, find_skeleton

LEAST_RADIUS = 0.25
"""Even a robot of no size gets this radius in cells, so that it cannot slip between cells that touch at a
corner.
"""
ROOM, LARGE_SHARE = 4.0, 0.1
"""Floor that is cut off is warned of from these square metres in one piece, or this share of the rest."""
SPARE = 0.02
"""A suggested place lies this many metres further in than it must, so that it can be rounded."""
MOST_NAMED = 10
_STATES = {
    Cell.CLOSED: "in a keep-out area or on a dock",
    Cell.UNKNOWN: "in unknown space",
    Cell.OCCUPIED: "in a wall",
}


class GivenPoint(Protocol):
    """A target or a dock that the user placed."""

    @property
    def name(self) -> str: ...

    @property
    def position(self) -> Position:
        """The position in metres, in the map's frame."""

    @property
    def where(self) -> Callable[[], str]:
        """This function gives the file and the line of the point."""


class Reach:
    """This is the connected part of the floor that holds `inside`, or else the most points, or else the most
    floor.

    `floor` is cropped, with a blocked rim. `radius` is in cells, and `skeleton` is that of the part.
    """

    def __init__(
        self,
        floor: Floor,
        radius: float,
        points: Sequence[GivenPoint],
        notes: Notes,
        inside: Sequence[float] | None = None,
    ) -> None:
        free, cell = floor.free, floor.frame.resolution
        if not free.any():
            raise InputError("It has no free cell. Check the keep-out mask.")
        self.floor, self.radius = floor.around(free, 1), max(radius / cell, LEAST_RADIUS)
        self._read, self._points, self._notes, self._metres = floor, points, notes, radius
        fits = 2 * self.radius <= min(self.floor.cells.shape)
        whole = find_skeleton(Ground(self.floor.free, self.radius)) if fits else None
        if whole is None or not len(whole.spots):
            raise InputError(
                f"A robot of radius {radius:g} m fits nowhere on it. Lower graph.radius, or check the map's"
                " resolution, negate and free_thresh."
            )
        self._spots = [self.floor.frame.to_grid(complex(*point.position[:2])) for point in points]
        anchors = [whole.anchor(spot) for spot in self._spots]
        self._parts = [None if anchor is None else int(whole.parts[anchor]) for anchor in anchors]
        # A saver's grey may be free by the thresholds, and still must not outweigh the floor that was seen.
        under = self.floor.cells[whole.spots.imag.astype(int), whole.spots.real.astype(int)]
        self._areas = np.bincount(whole.parts, whole.area * (under == Cell.FREE)) * cell**2
        held = np.bincount([part for part in self._parts if part is not None], minlength=len(self._areas))
        self._part = int(np.lexsort((np.bincount(whole.parts, whole.area), self._areas, held))[-1])
        if inside is not None:
            anchor = whole.anchor(self.floor.frame.to_grid(complex(*inside)))
            if anchor is None:
                raise InputError(
                    f"graph.inside is ({inside[0]:g}, {inside[1]:g}), which is"
                    f" {self._fault(complex(*inside), None)}. Give a point where a robot can stand, in"
                    " metres in the map's frame."
                )
            self._part = int(whole.parts[anchor])
        self._is_chosen = inside is not None or bool(points)
        self._whole, self.skeleton = whole, whole.only(whole.parts == self._part)

    def note(self, within: Bools) -> None:
        """Say how much floor is within reach, and what is left out or in doubt."""
        cell_area, notes = self.floor.frame.resolution**2, self._notes
        area = within.sum() * cell_area
        notes.assumed.append(f"A robot of radius {self._metres:g} m reaches {area:,.1f} m² of floor.")
        doubtful = np.count_nonzero(within & (self.floor.cells == Cell.DOUBTFUL)) * cell_area
        if doubtful > min(ROOM, LARGE_SHARE * area):
            notes.warnings.append(
                f"{doubtful:,.1f} m² of the floor have the grey 205, in which map savers write unknown space."
                " The map's free_thresh makes it free, as it does for Nav2. To keep robots out, set"
                " graph.unknown=closed."
            )
        if not self._points and self._reaches_edge(within):
            notes.warnings.append(
                "The floor to patrol reaches the edge of the image, so it may be the outside of the"
                " building. If so, give a point on the right floor as graph.inside=[x,y], and close any"
                " open outer door in the image."
            )
        others = np.where(np.arange(len(self._areas)) == self._part, 0, self._areas)
        if not self._is_chosen and others.max() > min(ROOM, LARGE_SHARE * area):
            nodes = np.flatnonzero(self._whole.parts == others.argmax())
            at = self._text(complex(self._whole.spots[nodes[self._whole.room[nodes].argmax()]]))
            notes.warnings.append(
                f"About {others.sum():,.0f} m² of free floor are cut off and get no patrol, the largest piece"
                f" around {at}. If a robot does get there, lower graph.radius or clear the way in the image."
                " To patrol that piece instead, give the point as graph.inside."
            )

    def _reaches_edge(self, within: Bools) -> bool:
        """Return whether any of these cells of the cropped floor is on the rim of the whole image."""
        corner = self._read.frame.to_grid(self.floor.frame.origin)
        rows = np.flatnonzero(within.any(axis=1)) + round(corner.imag)
        columns = np.flatnonzero(within.any(axis=0)) + round(corner.real)
        height, width = self._read.cells.shape
        return bool(
            within.any()
            and (min(rows[0], columns[0]) <= 0 or rows[-1] >= height - 1 or columns[-1] >= width - 1)
        )

    def spots_of_points(self, strict: bool) -> dict[str, complex]:
        """Return those that are within reach. The others are refused, or without `strict` warned of."""
        entries = list(zip(self._points, self._spots, self._parts, strict=True))
        lost = [entry for entry in entries if entry[2] != self._part]
        lines = [
            f"{point.where()}: {point.name!r} at ({point.position.x:g}, {point.position.y:g}) is"
            f" {self._fault(complex(*point.position[:2]), part)}. The nearest place that would do is"
            f" {self._nearest(spot)}."
            for point, spot, part in lost[:MOST_NAMED]
        ]
        if len(lost) > MOST_NAMED:
            lines.append(f"So are {', '.join(repr(point.name) for point, _, _ in lost[MOST_NAMED:])}.")
        if lost and (strict or len(lost) == len(entries)):
            raise InputError("\n".join(["Not every target can be reached. Move or delete these:", *lines]))
        self._notes.warnings.extend(lines)
        return {point.name: spot for point, spot, part in entries if part == self._part}

    def place_beside(self, spot: complex) -> complex:
        """Return a place to drive to from a lone target, since a roadmap needs a lane."""
        for reach in 4 * self.radius / 2.0 ** np.arange(8):
            for turn in range(16):
                if self.skeleton.ground.clear(spot, end := spot + cmath.rect(reach, turn * math.pi / 8)):
                    return end
        raise InputError(f"A robot of radius {self._metres:g} m has no room to move. Lower graph.radius.")

    def _fault(self, position: complex, part: int | None) -> str:
        spot = self._read.frame.to_grid(position)
        height, width = self._read.cells.shape
        if not (0 <= spot.real < width and 0 <= spot.imag < height):
            return "off the map"
        if part is not None:
            return f"out of reach: no way from the others is wide enough for graph.radius={self._metres:g}"
        state = Cell(self._read.cells[int(spot.imag), int(spot.real)])
        return _STATES.get(state, f"nearer than graph.radius={self._metres:g} to what is not free")

    def _nearest(self, spot: complex) -> str:
        """Return the nearest spot within reach, with as few decimals as leave it there."""
        frame = self.floor.frame
        place = self.skeleton.nearest_place(spot, SPARE / frame.resolution)
        at = frame.to_map(place)
        for decimals in range(2, 10):
            rounded = frame.to_grid(complex(round(at.real, decimals), round(at.imag, decimals)))
            if self.skeleton.anchor(rounded) is not None:
                break
        return self._text(place, decimals)

    def _text(self, spot: complex, decimals: int = 1) -> str:
        at = self.floor.frame.to_map(spot)
        return f"({at.real:.{decimals}f}, {at.imag:.{decimals}f})"
