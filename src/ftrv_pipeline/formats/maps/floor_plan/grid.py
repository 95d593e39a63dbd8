"""A ROS map as the cells of a floor, with the areas that a keep-out mask closes."""

from itertools import product

import numpy as np
from PIL import Image

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.floor_plan.image import FREE, OCCUPIED, UNKNOWN, read_occupancy
from ftrv_pipeline.formats.maps.floor_plan.metadata import GridMetadata, read_metadata, recognises
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.roadmap.floor import Cell, Floor, GridFrame

SAVED_UNKNOWN = 205
"""The grey in which map savers write unknown cells."""
_INSIDE = 1e-3
"""A corner is sampled this share of a cell inside it, so that cells which merely touch do not overlap."""


def read_floor(source: Source) -> Floor:
    """Only what the map server would publish as 0 is free."""
    metadata = read_metadata(source)
    occupancy, greys = read_occupancy(metadata, source.notes)
    cells = np.full(occupancy.shape, Cell.OCCUPIED, dtype=np.uint8)
    cells[occupancy == UNKNOWN] = Cell.UNKNOWN
    cells[occupancy == FREE] = Cell.FREE
    if metadata.mode == "trinary" and not metadata.negate:
        cells[(occupancy == FREE) & (greys == SAVED_UNKNOWN)] = Cell.DOUBTFUL
    floor = Floor(cells, _frame(metadata))
    if metadata.origin[2]:
        source.notes.assumed.append(
            f"The image is turned by the origin's yaw of {metadata.origin[2]:g} rad, as the map server"
            " publishes it. Nav2's costmaps ignore that yaw."
        )
    if source.options.keepout is not None:
        cells[_kept_out(source, floor)] = Cell.CLOSED
    return floor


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
        occupancy, _ = read_occupancy(metadata, notes)
    except InputError as error:
        raise InputError(f"graph.keepout: {error}") from None
    if partly := np.count_nonzero((occupancy > FREE) & (occupancy < OCCUPIED)):
        notes.warnings.append(
            f"{partly:,} pixels of {metadata.image.name} are grey. To Nav2 they are a cost and no ban, so"
            " lanes may cross them. Make them black to close them."
        )
    closed = _overlapped(occupancy == OCCUPIED, _frame(metadata), floor) & floor.free
    if closed.any():
        area = closed.sum() * floor.frame.resolution**2
        notes.assumed.append(f"The keep-out mask closes {area:,.1f} m², which count as walls.")
    else:
        notes.warnings.append(
            f"The keep-out mask {mask.text.path.name} closes no free floor. Check its origin and negate."
        )
    return closed


def _overlapped(marked: Bools, frame: GridFrame, floor: Floor) -> Bools:
    """Return the floor's cells with a corner in a marked cell of another grid, or a corner of one in them."""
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
        spots = (x + right + 1j * (y + up) - shift) / step
        spots = spots[(spots.real >= 0) & (spots.real < width) & (spots.imag >= 0) & (spots.imag < height)]
        found[spots.imag.astype(int), spots.real.astype(int)] = True
    return found
