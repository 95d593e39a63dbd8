"""Converts the coordinates of an Open-RMF building to metres.

A level is drawn in the pixels of its floor plan, with y growing downwards. The reference level's scale is the
mean over its *measurements*, lines whose true length is given. Each other level is scaled, turned and shifted
onto it by the *fiducials*, named marks that lie above each other on both. Points are complex numbers, so that
scaling and turning are one product.

A site may instead be drawn in metres, or in degrees, which are projected onto a plane at its first vertex.
"""

import cmath
import math
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.raw_map import Notes

_MOST_FIDUCIALS = 200
"""Alignment compares all pairs of fiducials, so it uses no more than this many."""
_NEAREST, _FARTHEST = 1e-9, 1e15
"""Lengths outside this range are taken for mistakes, since scales made from them could overflow."""
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS 84


class Frame(NamedTuple):
    """A frame turns a level's own coordinates into metres.

    `in_metres` is false if the file gives no scale.
    """

    factor: complex = 1
    shift: complex = 0
    y_down: bool = False
    in_metres: bool = True
    x_scale: float = 1.0
    """The length of a unit of x, in units of y."""
    is_aligned: bool = True
    """Whether the level is known to lie over the others as its coordinates say."""

    def place(self, x: Part, y: Part) -> complex:
        """Return the point with these coordinates."""
        for part in (x, y):
            if abs(part.number()) > _FARTHEST:
                raise part.error(f"the coordinate {part.number():g} is too large. Correct it.")
        point = complex(x.number() * self.x_scale, -y.number() if self.y_down else y.number())
        return point * self.factor + self.shift


_PIXELS = Frame(y_down=True, in_metres=False)


def parameter(parameters: Part, name: str) -> Part:
    """Return a parameter's value: a building has `[type, value]` where a nav graph has the value alone."""
    found = parameters[name]
    return found[1] if isinstance(found.value, list) else found


def vertex_index(index: Part, level: Part) -> int:
    """Return an index into a level's vertices."""
    if not 0 <= index.whole() < len(level["vertices"]):
        count = len(level["vertices"])
        raise index.error(f"there is no vertex {index.whole()}. This level has {count}, counted from 0.")
    return index.whole()


def reference_level(building: Part) -> str:
    """Return the level that the others are laid over."""
    levels, named = building["levels"].mapping(), building["reference_level_name"]
    name = named.text("") or next(iter(levels))
    if name not in levels:
        raise named.error(f"the reference level {name[:40]!r} is not among the levels. Correct its name.")
    return name


def building_frames(building: Part, notes: Notes) -> dict[str, Frame]:
    """Return the frame of each level."""
    levels, system = building["levels"], building["coordinate_system"]
    if system.value == "cartesian_meters":
        return dict.fromkeys(levels.mapping(), Frame())
    if system.value == "wgs84":
        origin = next(vertex for _, level in levels.items() for vertex in level["vertices"])
        notes.assumed.append("Degrees are converted to metres east and north of the first vertex.")
        return dict.fromkeys(levels.mapping(), _tangent_plane(origin))
    if system.text("reference_image") != "reference_image":
        raise system.error(
            f"the coordinate system {system.text()[:40]!r} is not read. Give the nav graph that"
            " `building_map_generator nav` makes of this building, which is in metres."
        )
    reference = reference_level(building)
    base = _measured_frame(levels[reference]) or _PIXELS
    if not base.in_metres:
        notes.warnings.append(f"Level {reference} has no measurement, so lengths are pixels, not metres.")
    marks = _fiducials(levels[reference], base)
    frames = {reference: base}
    for name, level in levels.items():
        if name == reference:
            continue
        frame = _aligned_frame(_fiducials(level, _PIXELS), marks)
        if frame is None:
            frame = _measured_frame(level) if base.in_metres else None
            scale = "its own measurements" if frame else f"the scale of {reference}"
            notes.warnings.append(f"Level {name} shares no two fiducials with {reference}, and uses {scale}.")
            frame = (frame or base)._replace(is_aligned=False)
        frames[name] = frame
    if base.in_metres:
        scales = ", ".join(f"{abs(frame.factor):.4g} m on {name}" for name, frame in frames.items())
        notes.assumed.append(f"A pixel is {scales}.")
    return frames


def _tangent_plane(origin: Part) -> Frame:
    """Return the frame that gives metres east and north of a vertex at (longitude, latitude)."""
    if abs(origin[1].number()) >= 90:
        raise origin.error(f"the latitude is {origin[1].number():g}. Give one between -90 and 90.")
    latitude = math.radians(origin[1].number())
    # These are the ellipsoid's radii of curvature there, in metres per radian.
    curvature = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    north = _EQUATOR_RADIUS * (1 - _ECCENTRICITY_SQUARED) / curvature**1.5
    east = _EQUATOR_RADIUS * math.cos(latitude) / curvature**0.5
    frame = Frame(math.radians(north), x_scale=east / north)
    return frame._replace(shift=-frame.place(origin[0], origin[1]))


def _measured_frame(level: Part) -> Frame | None:
    """Return the frame with the mean scale of a level's measurements, or None if it has none."""
    scales = []
    for measurement in level["measurements"]:
        ends = [level["vertices"][vertex_index(measurement[end], level)] for end in (0, 1)]
        pixels = abs(_PIXELS.place(ends[0][0], ends[0][1]) - _PIXELS.place(ends[1][0], ends[1][1]))
        metres = parameter(measurement[2], "distance").number()
        if pixels < _NEAREST or not _NEAREST < metres < _FARTHEST:
            raise measurement.error(
                "a measurement needs two points apart and a positive distance. Redraw it."
            )
        scales.append(metres / pixels)
    return Frame(fmean(scales), y_down=True) if scales else None


def _fiducials(level: Part, frame: Frame) -> dict[str, complex]:
    marks = {mark[2].text(""): frame.place(mark[0], mark[1]) for mark in level["fiducials"]}
    return {name: point for name, point in marks.items() if name}


def _aligned_frame(own: dict[str, complex], reference: dict[str, complex]) -> Frame | None:
    """Return the frame that lays a level's fiducials on the reference's, or None if they share under two."""
    shared = [name for name in own if name in reference][:_MOST_FIDUCIALS]
    spans = [(own[a] - own[b], reference[a] - reference[b]) for a, b in combinations(shared, 2)]
    ratios = [here / there for here, there in spans if min(abs(here), abs(there)) > _NEAREST]
    if not ratios:
        return None
    turn = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
    factor = 1 / cmath.rect(fmean(map(abs, ratios)), turn)
    return Frame(
        factor, sum(reference[name] - own[name] * factor for name in shared) / len(shared), y_down=True
    )
