"""A sheet is a map's layout on matplotlib axes, with its levels and its floor plan.

The picture of a strategy and that of a map as it was read both draw their lines, docks and labels on one.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.lettering import MUTED, write
from ftrv_pipeline.reports.positions import Layout
from ftrv_pipeline.reports.scene import ARCH

MARGIN = 42.0
"""Each level has a margin of this many points for its labels."""
FLOOR_MARGIN = 4.0
"""A floor plan has room for them inside."""
MAX_SPACING = 150.0
"""A small map is not stretched beyond this many points between neighbours."""
DOCK_FILL, DOCK_RIM = "#b9e8cd", "#067647"
UNUSED, LEVEL, DANGER = "#c3cad4", "#f4f6f9", "#d92d20"


def margin_of(layout: Layout) -> float:
    """Return the points that are left around each level."""
    return FLOOR_MARGIN if layout.underlay else MARGIN


def arrange(layout: Layout, width: float, height: float) -> tuple[int, int, float]:
    """Return the columns and rows of levels, and the points per unit of the layout.

    Levels stay side by side unless another row shows them about twice as large.
    """
    count = len(layout.levels)

    def fit(columns: int) -> tuple[int, int, float]:
        rows = math.ceil(count / columns)
        room = np.array([width / columns, height / rows])
        room -= np.minimum(2 * margin_of(layout), room / 5)
        scale = float((room / np.maximum(layout.size, 1e-9)).min())
        return columns, rows, min(scale, MAX_SPACING / layout.spacing)

    return max(map(fit, range(count, 0, -1)), key=lambda fitted: fitted[2] / fitted[1] ** 0.9)


def height_of(layout: Layout, width: float, most: float) -> float:
    """Return the points of height that a map of this width needs, which is about `most` or less."""
    _, rows, scale = arrange(layout, width, most)
    return rows * max(layout.size[1] * scale + 2 * margin_of(layout), 110)


class MapSheet:
    """This draws the levels and the floor plan. The data of the axes are points, so that all has one unit."""

    def __init__(self, axes: Axes, layout: Layout) -> None:
        self.axes, self.layout = axes, layout
        room = np.array([axes.bbox.width, axes.bbox.height]) * 72 / axes.figure.dpi
        columns, rows, self.scale = arrange(layout, *room)
        self.cell = room / (columns, rows)
        row, column = np.divmod(np.arange(len(layout.levels)), columns)
        self.centres = np.column_stack([column + 0.5, rows - row - 0.5]) * self.cell
        self.points: Floats = layout.points * self.scale + self.centres[layout.panel]
        self.spacing = layout.spacing * self.scale
        self._levels()
        self._floor()
        axes.set(xlim=(0, room[0]), ylim=(0, room[1]), aspect="equal")
        axes.set_axis_off()

    def path(self, tail: int, head: int) -> Floats:
        """Return a straight line, or an arch from one level to another."""
        ends: Floats = self.points[[tail, head]]
        if self.layout.panel[tail] == self.layout.panel[head]:
            return ends
        shares = np.linspace(0, 1, 41)[:, None]
        across, up = (ends[1] - ends[0]) * (1 if tuple(ends[0]) < tuple(ends[1]) else -1)
        bow = 4 * shares * (1 - shares) * ARCH * np.array([-up, across])
        path: Floats = ends[0] + shares * (ends[1] - ends[0]) + bow
        return path

    def lines(self, paths: Sequence[Floats], colour: str, widths: Sequence[float], zorder: float) -> None:
        """Draw paths, the arches dotted."""
        for arched, style in ((False, "solid"), (True, (0, (0.1, 2.6)))):
            chosen = [at for at, path in enumerate(paths) if (len(path) > 2) == arched]
            if chosen:
                lines = LineCollection([paths[at] for at in chosen], lw=[widths[at] for at in chosen])
                lines.set(color=colour, linestyle=style, capstyle="round", zorder=zorder)
                self.axes.add_collection(lines, autolim=False)

    def docks(self, vertices: Sequence[int], radius: float) -> None:
        """Draw a green square on each of these vertices."""
        if vertices:
            x, y = self.points[list(vertices)].T
            self.axes.scatter(x, y, s=(2 * radius) ** 2, marker="s", c=DOCK_FILL, ec=DOCK_RIM, zorder=4.5)

    def label(self, spot: Floats, text: str, size: float, **style: object) -> None:
        """Write text on a pale ground."""
        box = {"boxstyle": "square,pad=0.1", "fc": LEVEL if len(self.centres) > 1 else "white", "lw": 0}
        write(
            self.axes,
            spot[0],
            spot[1],
            text,
            size,
            ha="center",
            bbox=box | {"alpha": 0.75},
            zorder=6,
            **style,
        )

    def _levels(self) -> None:
        if len(self.centres) == 1:
            return
        for name, centre in zip(self.layout.levels, self.centres, strict=True):
            (left, bottom), (width, height) = centre - self.cell / 2 + 3, self.cell - 6
            self.axes.add_patch(Rectangle((left, bottom), width, height, color=LEVEL, zorder=0))
            name = wording.printable(name, 30)
            write(self.axes, left + 8, bottom + height - 12, name, 11, color=MUTED, weight="bold")

    def _floor(self) -> None:
        if (underlay := self.layout.underlay) is None:
            return
        top_left, _, bottom_left, bottom_right = underlay.corners * self.scale + self.centres[0]
        onto = Affine2D.from_values(*(bottom_right - bottom_left), *(top_left - bottom_left), *bottom_left)
        pixel = math.dist(bottom_left, bottom_right) / underlay.image.width * self.axes.figure.dpi / 72
        self.axes.imshow(
            np.asarray(underlay.image.convert("RGBA")),
            extent=(0, 1, 0, 1),
            origin="upper",
            transform=onto + self.axes.transData,
            # Nearest is much the quicker, but would drop thin walls from an image that is shrunk.
            interpolation="nearest" if pixel >= 1 else "hanning",
            zorder=0.5,
        )
