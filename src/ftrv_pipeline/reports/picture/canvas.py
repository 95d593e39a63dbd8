"""A canvas is a matplotlib figure that is laid out in points from its top left corner, and saved whole."""

import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.reports.picture.lettering import write
from ftrv_pipeline.reports.wording import text_width

PROSE = 0.88
"""Sentences are so much narrower than `text_width`, which allows for digits and capitals."""


class Canvas:
    """The figure measures `width` by `height` points."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure(figsize=(width / 72, height / 72), dpi=144, facecolor="white")
        FigureCanvasAgg(self.figure)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Add axes in this box, and return them."""
        bottom = 1 - (top + height) / self.height
        return self.figure.add_axes((left / self.width, bottom, width / self.width, height / self.height))

    def text(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        """Write `text` letter for letter on the baseline `y`."""
        write(self.figure, x / self.width, 1 - y / self.height, text, size, va="baseline", **style)

    def fitted(self, x: float, y: float, text: str, size: float, width: float, **style: Any) -> None:
        """Write a sentence, smaller if it would be wider than `width`."""
        self.text(x, y, text, min(size, width / (PROSE * text_width(text, 1))), **style)


def save_picture(compose: Callable[[], Figure], path: str | os.PathLike[str]) -> None:
    """Write a figure as SVG or PDF if the file's name says so, and otherwise as PNG."""
    kind = Path(path).suffix[1:].lower()
    write_atomically(Path(path), render(compose, kind if kind in ("svg", "pdf") else "png"))


def render(compose: Callable[[], Figure], kind: str = "png") -> bytes:
    """Return the file of a figure, whatever style the user has set for matplotlib."""
    image = io.BytesIO()
    # Publishers refuse the Type 3 fonts that a PDF gets by default.
    with matplotlib.style.context(["default", {"pdf.fonttype": 42}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        compose().savefig(image, format=kind)
    return image.getvalue()
