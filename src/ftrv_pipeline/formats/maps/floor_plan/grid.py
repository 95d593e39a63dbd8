"""Turns a ROS map into the cells of a floor, and closes the areas that a keep-out mask covers.

A *keep-out mask* is a second ROS map whose occupied cells robots must avoid. It may have its own origin and
resolution. Points on a grid are complex numbers x + yj, measured in cells.
"""

from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.floor_plan.image import FREE, OCCUPIED, UNKNOWN, Pixels, read_pixels
from ftrv_pipeline.formats.maps.floor_plan.metadata import GridMetadata, read_metadata, recognises
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.roadmap.floor import Cell, Floor, GridFrame

SAVED_UNKNOWN = 205
"""The grey in which map savers write unknown cells."""
_PALEST_PAINT = 240
"""On a mask, a lighter pixel counts as white, since compression leaves specks of such greys."""
_INSIDE = 1e-3
"""A corner is sampled this share of a cell inside it, so that cells which merely touch do not overlap."""


def read_floor(source: Source) -> Floor:
    """Return the floor, whose free cells are those that the map server would publish as 0.

    The grey in which map savers write unknown space is an exception, which `graph.unknown` decides.
    """
    metadata = read_metadata(source)
    pixels = read_pixels(metadata, source.notes)
    cells = np.full(pixels.occupancy.shape, Cell.OCCUPIED, dtype=np.uint8)
    cells[pixels.occupancy == UNKNOWN] = Cell.UNKNOWN
    cells[pixels.occupancy == FREE] = Cell.FREE
    unseen = (pixels.occupancy == FREE) & (pixels.greys == SAVED_UNKNOWN)
    cells[unseen] = Cell.DOUBTFUL if source.options.unknown == "open" else Cell.UNKNOWN
    if source.options.unknown == "closed" and unseen.any():
        source.notes.assumed.append(
            f"The grey {SAVED_UNKNOWN} is unknown space and no floor, though the map's free_thresh would"
            " free it (see graph.unknown)."
        )
    floor = Floor(cells, _frame(metadata))
    if not floor.free.any():
        raise InputError(f"{source.text.path} has no free cell. {_why_not_free(pixels)}")
    if metadata.origin[2]:
        source.notes.assumed.append(
            f"The image is turned by the origin's yaw of {metadata.origin[2]:g} rad, as the map server"
            " publishes it. Nav2's costmaps ignore that yaw."
        )
    if source.options.keepout is not None:
        cells[_kept_out(source, floor)] = Cell.CLOSED
    return floor


def _why_not_free(pixels: Pixels) -> str:
    """Return the likely reason that an image has no floor, and the remedy."""
    if (pixels.opacity < 255).any():
        return "Its transparent pixels are unknown space, whatever the thresholds. Save it on a white ground."
    if (pixels.greys == SAVED_UNKNOWN).mean() > 1 / 2:
        return (
            f"All but the walls is the grey {SAVED_UNKNOWN}, in which map savers write unknown space. Paint"
            " the floor white. Or else set graph.unknown=open, with free_thresh: 0.25 in the map."
        )
    return "Check negate, free_thresh and mode."


def _frame(metadata: GridMetadata) -> GridFrame:
    x, y, yaw = metadata.origin
    return GridFrame(complex(x, y), yaw, metadata.resolution)


def _kept_out(source: Source, floor: Floor) -> Bools:
    """Return the free cells under the mask's occupied ones. As in Nav2, its unknown cells close nothing."""
    notes = source.notes
    try:
        mask = Source.open(source.options.keepout or "", source.options, notes)
        if not recognises(mask):
            raise InputError(f"{mask.text.path} names no image and resolution. Give the mask's YAML file.")
        metadata = read_metadata(mask)
        pixels = read_pixels(metadata, notes)
    except InputError as error:
        raise InputError(f"graph.keepout: {error}") from None
    closed = _overlapped(pixels.occupancy == OCCUPIED, _frame(metadata), floor) & floor.free
    painted = _overlapped(_painted(pixels), _frame(metadata), floor) & (floor.cells == Cell.FREE)
    # The soft edge of a black stroke is no zone of its own.
    painted &= ~ndimage.binary_dilation(closed | ~floor.free) | ndimage.binary_opening(
        painted, np.ones((2, 2))
    )
    if (painted := painted & ~closed).any():
        notes.warnings.append(
            f"{painted.sum() * floor.frame.resolution**2:,.1f} m² of floor are painted in"
            f" {metadata.image.name}, but not dark enough to be closed. To Nav2 they are at most a cost and"
            " no ban, so lanes may cross them. Make them black to close them."
        )
    if closed.any():
        area = closed.sum() * floor.frame.resolution**2
        notes.assumed.append(f"The keep-out mask closes {area:,.1f} m², which count as walls.")
    else:
        notes.warnings.append(
            f"The keep-out mask {mask.text.path.name} closes no free floor. Check its origin and negate."
        )
    return closed


def _painted(mask: Pixels) -> Bools:
    """Return the pixels of a mask that are painted, but not dark enough to be occupied."""
    is_cost = (mask.occupancy > FREE) & (mask.occupancy < OCCUPIED)
    blank = (mask.greys > _PALEST_PAINT) | (mask.opacity == 0)
    if not blank.any():
        blank = mask.greys == np.bincount(mask.greys.ravel()).argmax()
    return np.asarray(is_cost | (~blank & (mask.occupancy != OCCUPIED)))


def _overlapped(marked: Bools, frame: GridFrame, floor: Floor) -> Bools:
    """Return the floor's cells that overlap a marked cell of another grid, by testing the corners of both."""
    height, width = floor.cells.shape
    found, image = np.zeros((height, width), dtype=np.bool_), Image.fromarray(marked.astype(np.uint8))
    shift = frame.to_grid(floor.frame.origin)
    step = frame.to_grid(floor.frame.to_map(1)) - shift
    y, x = np.nonzero(marked)
    for right, up in product((_INSIDE, 1 - _INSIDE), repeat=2):
        # Pillow samples at each pixel's centre.
        start = shift + step * complex(right - 0.5, up - 0.5)
        matrix = (step.real, -step.imag, start.real, step.imag, step.real, start.imag)
        found |= np.asarray(image.transform((width, height), Image.Transform.AFFINE, matrix)) > 0
        points = (x + right + 1j * (y + up) - shift) / step
        points = points[
            (points.real >= 0) & (points.real < width) & (points.imag >= 0) & (points.imag < height)
        ]
        found[points.imag.astype(int), points.real.astype(int)] = True
    return found
