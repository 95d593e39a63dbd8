"""A graph's floor plan, as the coloured image that the picture and the page put under the lanes."""

import base64
import cmath
import io
import warnings
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import BACKDROP_GREYS, MAX_BACKDROP_SIDE, Backdrop

COLOURS = {"free": "#ffffff", "closed": "#e3dbf5", "unknown": "#eceff3", "occupied": "#4a5463"}


@dataclass(frozen=True, eq=False)
class Underlay:
    """A palette image, and where it lies."""

    image: Image.Image
    corners: Floats
    """The coordinates of the image's top left, top right, bottom left and bottom right corners."""

    @classmethod
    def of(cls, backdrop: Backdrop) -> "Underlay":
        """Return the underlay in the map's frame. The image comes from a strategy file, so it is checked."""
        try:
            with warnings.catch_warnings(action="ignore"):
                saved = Image.open(io.BytesIO(base64.b64decode(backdrop.image)), formats=["PNG"])
            if max(saved.size) > MAX_BACKDROP_SIDE:
                raise ValueError
            kinds = np.abs(np.arange(256)[:, None] - list(BACKDROP_GREYS.values())).argmin(axis=1)
            image = saved.convert("L").point(kinds.tolist())
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            raise InputError(
                f"The strategy's map.floor_plan.image is no PNG in base 64 of at most {MAX_BACKDROP_SIDE:,}"
                " pixels a side. Delete map.floor_plan from the file to draw the plan without it."
            ) from None
        image.putpalette([channel for kind in BACKDROP_GREYS for channel in ImageColor.getrgb(COLOURS[kind])])
        (x, y, yaw), (width, height) = backdrop.origin, image.size
        pixels = np.array([1j * height, width + 1j * height, 0, width])
        corners = complex(x, y) + pixels * cmath.rect(backdrop.resolution, yaw)
        return cls(image, np.column_stack([corners.real, corners.imag]))

    @property
    def has_closed(self) -> bool:
        """Whether it shows a keep-out area."""
        return self.image.histogram()[list(BACKDROP_GREYS).index("closed")] > 0

    def data_url(self) -> str:
        """Return the image, for a page to hold."""
        file = io.BytesIO()
        self.image.save(file, "PNG")
        return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
