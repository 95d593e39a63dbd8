"""Converts the pixels of a ROS map to occupancies, by the rules of `loadMapFromFile` in Nav2's map_io.cpp."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.floor_plan.metadata import GridMetadata
from ftrv_pipeline.graphs.raw_map import Notes

MAX_PIXELS = 64_000_000
"""This limit bounds the memory, and allows a square of 400 m at the usual 5 cm per pixel."""
FREE, OCCUPIED, UNKNOWN = 0, 100, -1
"""These are the values of a nav_msgs/OccupancyGrid. What lies between the first two is partly occupied."""
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
"""These are Pillow's names of the image formats. Its PPM includes PGM and PBM."""

Greys = NDArray[np.uint8]


class Pixels(NamedTuple):
    """Each cell's occupancy, its grey as if `negate` were 0, and its opacity from 0 to 255.

    Row 0 is the lowest.
    """

    occupancy: NDArray[np.int8]
    greys: Greys
    opacity: Greys


def read_pixels(metadata: GridMetadata, notes: Notes) -> Pixels:
    """Decode the image of a map."""
    greys, colours = _decode(metadata.image)
    table = _occupancy_of_greys(metadata)
    occupancy = table[greys]
    if colours is not None:
        if metadata.mode != "raw":
            occupancy[colours[..., 3] < 255] = UNKNOWN
        # Older releases take the plain mean of the channels.
        mean = (colours[..., 0].astype(np.uint16) + colours[..., 1] + colours[..., 2] + 1) // 3
        if differing := np.count_nonzero((occupancy == FREE) & (table[mean] != FREE)):
            notes.warnings.append(
                f"{differing:,} coloured pixels of {metadata.image.name} are bright enough to be free, but"
                " older releases of Nav2 block them. Save the image in grey."
            )
    opacity = np.broadcast_to(np.uint8(255), greys.shape) if colours is None else colours[..., 3]
    is_inverted = metadata.negate or metadata.mode == "raw"
    return Pixels(occupancy[::-1], (~greys if is_inverted else greys)[::-1], opacity[::-1])


def _occupancy_of_greys(metadata: GridMetadata) -> NDArray[np.int8]:
    """Return the occupancy of each of the 256 greys, under the map's mode and thresholds."""
    greys = np.arange(256)
    if metadata.mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    # In single precision, as Nav2 has it, which decides a grey that falls on a threshold.
    shade = greys.astype(np.float32) / np.float32(255)
    dark = shade if metadata.negate else 1 - shade
    free, occupied = np.float32(metadata.free_thresh), np.float32(metadata.occupied_thresh)
    between = np.full(256, UNKNOWN)
    if metadata.mode == "scale" and free < occupied:
        between = np.floor((dark - free) / (occupied - free) * OCCUPIED + 0.5)
    return np.select([dark <= free, dark >= occupied], [FREE, OCCUPIED], between).astype(np.int8)


def _decode(path: Path) -> tuple[Greys, Greys | None]:
    """Return the brightness of each pixel, and its RGBA if the image has colour or transparency."""
    too_large = f"and the limit is {MAX_PIXELS:,}. Crop it, or save it at a coarser resolution."
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise TooLargeError(f"{path} has {image.width:,} by {image.height:,} pixels, {too_large}")
            if image.mode.startswith("I"):
                deep = np.asarray(image)
                greys = ((deep.astype(np.uint32) + 128) // 257).astype(np.uint8)
                if "transparency" not in image.info:
                    return greys, None
                alpha = np.where(deep == image.info["transparency"], 0, 255).astype(np.uint8)
                return greys, np.dstack([greys, greys, greys, alpha])
            if image.mode in ("1", "L") and "transparency" not in image.info:
                return np.asarray(image.convert("L")), None
            colours = image.convert("RGBA")
            return np.asarray(colours.convert("L")), np.asarray(colours)
    except Image.DecompressionBombError:
        raise TooLargeError(f"{path} has far too many pixels, {too_large}") from None
    except UnidentifiedImageError:
        raise InputError(
            f"{path} is not an image that can be read. Save it as PGM or PNG, or if it is a Git LFS pointer,"
            " fetch it with `git lfs pull`."
        ) from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path} cannot be read ({error}). Copy or save the image again.") from None
