"""A strategy's map on a matplotlib Axes: edges by who uses them and how often, targets by their wait."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Circle, Rectangle

from ftrv_pipeline.arrays import Floats
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.lettering import INK, MUTED, Crowd, write
from ftrv_pipeline.reports.positions import Layout
from ftrv_pipeline.reports.scene import ARCH, WAIT_COLOURS, Beat, Scene
from ftrv_pipeline.strategies.strategy import Strategy

MARGIN = 42.0
"""Points around each level, for its labels."""
MAX_SPACING = 150.0
MAX_LABELS = 70
UNUSED, LEVEL = "#c3cad4", "#f4f6f9"


def draw_map(
    axes: Axes,
    strategy: Strategy | Scene,
    evaluation: Evaluation,
    *,
    waits: tuple[float, float] | None = None,
) -> ScalarMappable:
    """Fill `axes`, and return the targets' colour scale for a colour bar.

    Marks are sized to the room that the axes have now, so lay the figure out first. `waits` fixes the ends
    of the colour scale, for maps that share one.
    """
    scene = strategy if isinstance(strategy, Scene) else Scene(strategy)
    means = {target: wait.mean for target, wait in evaluation.targets.items()}
    colours = LinearSegmentedColormap.from_list("wait", WAIT_COLOURS)
    scale = ScalarMappable(Normalize(*(waits or _range_of(means))), colours)
    drawing = _Drawing(axes, scene)
    drawing.levels()
    drawing.idle_lanes()
    for beat in scene.beats:
        drawing.beat(beat)
    drawing.vertices(means, scale)
    drawing.starts()
    drawing.labels(means, scale)
    return scale


def arrange(layout: Layout, width: float, height: float) -> tuple[int, int, float]:
    """The columns and rows of levels, and the points per unit of the layout.

    Levels stay side by side unless another row shows them about twice as large.
    """
    count = len(layout.levels)

    def fit(columns: int) -> tuple[int, int, float]:
        rows = math.ceil(count / columns)
        room = np.array([width / columns, height / rows])
        room -= np.minimum(2 * MARGIN, room / 5)
        scale = float((room / np.maximum(layout.size, 1e-9)).min())
        return columns, rows, min(scale, MAX_SPACING / layout.spacing)

    return max(map(fit, range(count, 0, -1)), key=lambda fitted: fitted[2] / fitted[1] ** 0.9)


def _range_of(means: Mapping[str, float]) -> tuple[float, float]:
    finite = [mean for mean in means.values() if math.isfinite(mean)] or [0.0]
    low, high = min(finite), max(finite)
    return (low, high) if high - low > 0.25 * high else (0.0, high or 1.0)


class _Drawing:
    """The axes' data are points, so that marks and distances have one unit."""

    def __init__(self, axes: Axes, scene: Scene) -> None:
        self.axes, self.scene, self.graph = axes, scene, scene.graph
        layout = scene.layout
        room = np.array([axes.bbox.width, axes.bbox.height]) * 72 / axes.figure.dpi
        columns, rows, scale = arrange(layout, *room)
        self.cell = room / (columns, rows)
        row, column = np.divmod(np.arange(len(layout.levels)), columns)
        self.centres = np.column_stack([column + 0.5, rows - row - 0.5]) * self.cell
        self.points: Floats = layout.points * scale + self.centres[layout.panel]
        self.spacing = layout.spacing * scale
        self.radius = float(np.clip(0.2 * self.spacing, 1.2 if len(self.points) > 300 else 4.5, 14))
        self.radii = np.array(
            [self.radius * (1 if name in self.graph.targets else 0.4) for name in self.graph.vertices]
        )
        used = np.array([stroke[:2] for beat in scene.beats for stroke in beat.strokes])
        used = used[layout.panel[used[:, 0]] == layout.panel[used[:, 1]]]
        self.crowd = Crowd(self.points, self.radii, self.points[used], self.cell)
        axes.set(xlim=(0, room[0]), ylim=(0, room[1]), aspect="equal")
        axes.set_axis_off()

    def levels(self) -> None:
        if len(self.centres) == 1:
            return
        for name, centre in zip(self.scene.layout.levels, self.centres, strict=True):
            (left, bottom), (width, height) = centre - self.cell / 2 + 3, self.cell - 6
            self.axes.add_patch(Rectangle((left, bottom), width, height, color=LEVEL, zorder=0))
            name = wording.printable(name, 30)
            write(self.axes, left + 8, bottom + height - 12, name, 11, color=MUTED, weight="bold")

    def idle_lanes(self) -> None:
        width = min(1.2, self.spacing / 20)
        lanes = [self._path(tail, head) for tail, head in self.scene.idle_lanes]
        self._lines(lanes, UNUSED, [width] * len(lanes), zorder=1)

    def beat(self, beat: Beat) -> None:
        """Lines that share a lane run side by side, each to the right of the way that it goes."""
        paths, widths, arrows = [], [], []
        for stroke in beat.strokes:
            start, end = self.points[stroke.tail], self.points[stroke.head]
            room = self.radius * min(0.55, 1.9 / stroke.lines)
            width, length = max(room * (0.22 + 0.56 * stroke.use), 0.35), math.dist(start, end)
            if stroke.tail == stroke.head:
                radius = self.radii[stroke.tail] + room * (stroke.aside + stroke.lines / 2)
                self.axes.add_patch(Circle(tuple(start), radius, fill=False, ec=beat.colour, lw=width))
            if length < 1e-6:
                continue
            ahead = (end - start) / length
            right = np.array([ahead[1], -ahead[0]])
            path = self._path(stroke.tail, stroke.head) + room * stroke.aside * right
            paths.append(path)
            widths.append(width if len(path) == 2 else 1.1)
            barb = max((0.42 if stroke.lines == 1 else 0.7) * room + 0.6 * width, 2.1)
            if len(path) == 2 and length > 2 * self.radius + 5 * barb:
                tip = path[0] + ahead * (length / 2 + 1.2 * barb)
                back = tip - 2.4 * barb * ahead
                # On a shared lane only the outer barb is drawn, which leaves the next line clear.
                inner = barb if stroke.lines == 1 else 0.0
                arrows.append(
                    np.array(
                        [tip + (inner == 0) * right * width / 4, back + barb * right, back - inner * right]
                    )
                )
        self._lines(paths, beat.colour, widths, zorder=2)
        self.axes.add_collection(PolyCollection(arrows, fc=beat.colour, lw=0, zorder=2.5))

    def _path(self, tail: int, head: int) -> Floats:
        """A straight line, or an arch from one level to another."""
        ends: Floats = self.points[[tail, head]]
        if self.scene.layout.panel[tail] == self.scene.layout.panel[head]:
            return ends
        shares = np.linspace(0, 1, 41)[:, None]
        across, up = (ends[1] - ends[0]) * (1 if tuple(ends[0]) < tuple(ends[1]) else -1)
        path: Floats = (
            ends[0]
            + shares * (ends[1] - ends[0])
            + 4 * shares * (1 - shares) * ARCH * np.array([-up, across])
        )
        return path

    def _lines(self, paths: list[Floats], colour: str, widths: list[float], zorder: int) -> None:
        for arched, style in ((False, "solid"), (True, (0, (0.1, 2.6)))):
            chosen = [at for at, path in enumerate(paths) if (len(path) > 2) == arched]
            if chosen:
                lines = LineCollection([paths[at] for at in chosen], lw=[widths[at] for at in chosen])
                lines.set(color=colour, linestyle=style, capstyle="round", zorder=zorder)
                self.axes.add_collection(lines)

    def vertices(self, means: Mapping[str, float], scale: ScalarMappable) -> None:
        waits = np.array([means.get(name, math.nan) for name in self.graph.vertices])
        areas, rim = (2 * self.radii) ** 2, min(0.9, self.radius / 8)
        x, y = self.points.T
        plain, visited, lost = np.isnan(waits), np.isfinite(waits), np.isinf(waits)
        self.axes.scatter(x[plain], y[plain], s=areas[plain], c="white", ec=MUTED, lw=rim, zorder=3)
        fill = scale.to_rgba(waits[visited])
        self.axes.scatter(x[visited], y[visited], s=areas[visited], c=fill, ec=INK, lw=rim, zorder=4)
        self.axes.scatter(x[lost], y[lost], s=areas[lost], c="white", ec=INK, marker="X", zorder=4)

    def starts(self) -> None:
        """A numbered tag for each agent: on its edge, or beside its vertex if it would hide that."""
        size = 9.0 if self.radius > 9 else 7.0
        for agent, track in enumerate(self.scene.tracks):
            left, arrives = track.ticks[:2]
            path = self._path(*track.vertices[:2])
            along = -left / (arrives - left) * (len(path) - 1)
            spot = path[int(along)] + along % 1 * (path[int(along) + 1] - path[int(along)])
            near = min(track.vertices[:2], key=lambda vertex: math.dist(spot, self.points[vertex]))
            if math.dist(spot, self.points[near]) < self.radii[near] + 0.7 * size:
                spot = self.crowd.place(
                    self.points[near], self.radii[near], 1.7 * size, 1.7 * size, force=True
                )
            else:
                self.crowd.take(spot, 1.7 * size, 1.7 * size)
            box = {"boxstyle": "round,pad=0.28", "fc": self.scene.colours[agent], "ec": "white", "lw": 0.8}
            tag = write(self.axes, spot[0], spot[1], str(agent), size, color="white", weight="bold")
            tag.set(ha="center", bbox=box, zorder=7)

    def labels(self, means: Mapping[str, float], scale: ScalarMappable) -> None:
        """Name the targets, longest waits first, as far as there is room; on a small map, every vertex."""
        names = sorted(means, key=lambda name: -means[name] * self.graph.targets[name])
        if self.scene.small:
            names += [name for name in self.graph.vertices if name not in means]
        size = 9.5 if self.radius > 9 else 7.5
        for name in names if len(names) <= MAX_LABELS else []:
            vertex, text = self.graph.index[name], wording.printable(name, 24)
            radius, wait = self.radii[vertex], means.get(name, 0.0)
            if radius >= 6 and wording.text_width(text, size) < 1.7 * radius and math.isfinite(wait):
                (x, y), (_, green, *_) = self.points[vertex], scale.to_rgba(np.array([wait]))[0]
                write(
                    self.axes, x, y, text, size, color="white" if green < 0.5 else INK, ha="center", zorder=6
                )
                text = ""
            if self.scene.weighted and self.graph.targets.get(name, 1) != 1:
                text = f"{text} \N{MULTIPLICATION SIGN}{wording.number(self.graph.targets[name], 3)}".strip()
            if self.scene.small and name in means:
                text = f"{text}\nwait {wording.number(wait, 3)}".strip()
            if text:
                self._beside(vertex, text, size)

    def _beside(self, vertex: int, text: str, size: float) -> None:
        lines = text.split("\n")
        width, height = max(wording.text_width(line, size) for line in lines), 1.25 * size * len(lines)
        spot = self.crowd.place(
            self.points[vertex], self.radii[vertex] + 1, width, height, force=self.scene.small
        )
        if spot is not None:
            box = {"boxstyle": "round,pad=0.1", "fc": LEVEL if len(self.centres) > 1 else "white", "lw": 0}
            write(self.axes, spot[0], spot[1], text, size, ha="center", bbox=box | {"alpha": 0.75}, zorder=6)
