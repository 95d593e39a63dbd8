"""Chooses the part of a floor plan to patrol, and explains to the user what lies outside it.

Walls and narrow gaps may divide the floor into *parts* between which a robot cannot drive. They are the
connected components of the *skeleton*, the medial axis of the floor. A point belongs to the part of its
*anchor*, the nearest node of the skeleton to which a robot can drive straight. A *point* is a complex number
x + yj, measured in cells, while a *position* is in metres.
"""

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
from ftrv_pipeline.graphs.roadmap.skeleton import FreeSpace, find_skeleton

LEAST_RADIUS = 0.25
"""The least radius of a robot, in cells, so that none slips between cells that touch at a corner."""
LARGE_AREA, LARGE_SHARE = 4.0, 0.1
"""Doubtful or cut-off floor gets a warning from so many m², a small room, or from this share of the floor."""
SPARE = 0.02
"""A suggested place lies this many metres further in than it must, so that it can be rounded."""
MOST_NAMED = 10
"""A message explains so many unreachable targets in full and only names the rest, to stay readable."""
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
    """The part of the floor that the robots patrol.

    It is the part that holds `inside`, or else the one with the most given targets, or else the largest. The
    attribute `floor` is cropped and has a blocked rim, `radius` is in cells, and `skeleton` is that of the
    part.
    """

    def __init__(
        self,
        floor: Floor,
        radius: float,
        given_points: Sequence[GivenPoint],
        notes: Notes,
        inside: Sequence[float] | None = None,
    ) -> None:
        free, cell = floor.free, floor.frame.resolution
        if not free.any():
            raise InputError("It has no free cell. Check the keep-out mask.")
        self.floor, self.radius = floor.around(free, 1), max(radius / cell, LEAST_RADIUS)
        self._uncropped, self._given_points, self._notes, self._radius_m = (
            floor,
            given_points,
            notes,
            radius,
        )
        fits = 2 * self.radius <= min(self.floor.cells.shape)
        whole = find_skeleton(FreeSpace(self.floor.free, self.radius)) if fits else None
        if whole is None or not len(whole.points):
            raise InputError(
                f"A robot of radius {radius:g} m fits nowhere on it. Lower graph.radius, or check the map's"
                " resolution, negate and free_thresh."
            )
        self._points = [self.floor.frame.to_grid(complex(*given.position[:2])) for given in given_points]
        anchors = [whole.anchor(point) for point in self._points]
        self._parts = [None if anchor is None else int(whole.parts[anchor]) for anchor in anchors]
        # The grey of unknown space may be free by the map's thresholds, so only surely free cells count as
        # area.
        under = self.floor.cells[whole.points.imag.astype(int), whole.points.real.astype(int)]
        self._areas = np.bincount(whole.parts, whole.area * (under == Cell.FREE)) * cell**2
        targets_in = np.bincount(
            [part for part in self._parts if part is not None], minlength=len(self._areas)
        )
        self._part = int(np.lexsort((np.bincount(whole.parts, whole.area), self._areas, targets_in))[-1])
        if inside is not None:
            anchor = whole.anchor(self.floor.frame.to_grid(complex(*inside)))
            if anchor is None:
                raise InputError(
                    f"graph.inside is ({inside[0]:g}, {inside[1]:g}), which is"
                    f" {self._explain(complex(*inside), None)}. Give a point where a robot can stand, in"
                    " metres in the map's frame."
                )
            self._part = int(whole.parts[anchor])
        self._is_chosen = inside is not None or bool(given_points)
        self._whole, self.skeleton = whole, whole.only(whole.parts == self._part)

    def note(self, within: Bools) -> None:
        """Say how much floor is within reach, and what is left out or in doubt."""
        cell_area, notes = self.floor.frame.resolution**2, self._notes
        area = within.sum() * cell_area
        notes.assumed.append(f"A robot of radius {self._radius_m:g} m reaches {area:,.1f} m² of floor.")
        doubtful = np.count_nonzero(within & (self.floor.cells == Cell.DOUBTFUL)) * cell_area
        if doubtful > min(LARGE_AREA, LARGE_SHARE * area):
            notes.warnings.append(
                f"{doubtful:,.1f} m² of the floor have the grey 205, in which map savers write unknown space."
                " The map's free_thresh makes it free, as it does for Nav2. To keep robots out, set"
                " graph.unknown=closed."
            )
        if not self._given_points and self._reaches_edge(within):
            notes.warnings.append(
                "The floor to patrol reaches the edge of the image, so it may be the outside of the"
                " building. If so, give a point on the right floor as graph.inside=[x,y], and close any"
                " open outer door in the image."
            )
        others = np.where(np.arange(len(self._areas)) == self._part, 0, self._areas)
        if not self._is_chosen and others.max() > min(LARGE_AREA, LARGE_SHARE * area):
            nodes = np.flatnonzero(self._whole.parts == others.argmax())
            at = self._text(complex(self._whole.points[nodes[self._whole.wall_distance[nodes].argmax()]]))
            notes.warnings.append(
                f"About {others.sum():,.0f} m² of free floor are cut off and get no patrol, the largest piece"
                f" around {at}. If a robot does get there, lower graph.radius or clear the way in the image."
                " To patrol that piece instead, give the point as graph.inside."
            )

    def _reaches_edge(self, within: Bools) -> bool:
        """Return whether any of these cells of the cropped floor is on the rim of the whole image."""
        corner = self._uncropped.frame.to_grid(self.floor.frame.origin)
        rows = np.flatnonzero(within.any(axis=1)) + round(corner.imag)
        columns = np.flatnonzero(within.any(axis=0)) + round(corner.real)
        height, width = self._uncropped.cells.shape
        return bool(
            within.any()
            and (min(rows[0], columns[0]) <= 0 or rows[-1] >= height - 1 or columns[-1] >= width - 1)
        )

    def locate_targets(self, strict: bool) -> dict[str, complex]:
        """Return the point of each given target within reach.

        Refuse the others, or warn of them if not `strict`.
        """
        entries = list(zip(self._given_points, self._points, self._parts, strict=True))
        lost = [entry for entry in entries if entry[2] != self._part]
        lines = [
            f"{given.where()}: {given.name!r} at ({given.position.x:g}, {given.position.y:g}) is"
            f" {self._explain(complex(*given.position[:2]), part)}. The nearest place that would do is"
            f" {self._nearest(point)}."
            for given, point, part in lost[:MOST_NAMED]
        ]
        if len(lost) > MOST_NAMED:
            lines.append(f"So are {', '.join(repr(given.name) for given, _, _ in lost[MOST_NAMED:])}.")
        if lost and (strict or len(lost) == len(entries)):
            raise InputError("\n".join(["Not every target can be reached. Move or delete these:", *lines]))
        self._notes.warnings.extend(lines)
        return {given.name: point for given, point, part in entries if part == self._part}

    def place_beside(self, point: complex) -> complex:
        """Return a place to drive to from a lone target, since a roadmap needs a lane."""
        for reach in 4 * self.radius / 2.0 ** np.arange(8):
            for turn in range(16):
                if self.skeleton.space.clear(point, end := point + cmath.rect(reach, turn * math.pi / 8)):
                    return end
        raise InputError(f"A robot of radius {self._radius_m:g} m has no room to move. Lower graph.radius.")

    def _explain(self, position: complex, part: int | None) -> str:
        """Return the words that say why a robot cannot reach a position."""
        point = self._uncropped.frame.to_grid(position)
        height, width = self._uncropped.cells.shape
        if not (0 <= point.real < width and 0 <= point.imag < height):
            return "off the map"
        if part is not None:
            return f"out of reach: no way from the others is wide enough for graph.radius={self._radius_m:g}"
        state = Cell(self._uncropped.cells[int(point.imag), int(point.real)])
        return _STATES.get(state, f"nearer than graph.radius={self._radius_m:g} to what is not free")

    def _nearest(self, point: complex) -> str:
        """Return the nearest reachable position as text, with as few decimals as keep it reachable."""
        frame = self.floor.frame
        place = self.skeleton.nearest_place(point, SPARE / frame.resolution)
        at = frame.to_map(place)
        for decimals in range(2, 10):
            rounded = frame.to_grid(complex(round(at.real, decimals), round(at.imag, decimals)))
            if self.skeleton.anchor(rounded) is not None:
                break
        return self._text(place, decimals)

    def _text(self, point: complex, decimals: int = 1) -> str:
        at = self.floor.frame.to_map(point)
        return f"({at.real:.{decimals}f}, {at.imag:.{decimals}f})"
