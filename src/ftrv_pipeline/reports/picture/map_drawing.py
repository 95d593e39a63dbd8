"""`draw_map` draws a strategy's map on matplotlib axes.

An edge has a line in the colour of the agents that take it, which is thicker if they take it more often. A
target is darker if its largest ET is longer. All lengths are points.
"""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex, to_rgb

from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.lettering import INK, MUTED, Crowd, write
from ftrv_pipeline.reports.picture.sheet import DANGER, UNUSED, MapSheet
from ftrv_pipeline.reports.scene import WAIT_COLOURS, AgentLines, Scene, colour_limit
from ftrv_pipeline.strategies.strategy import Strategy

MAX_LABELS = 70
"""More names than this would hide the map, so then none is drawn."""
MAX_TIMED_WAITS = 24
"""Beyond so many, waits are marked without their times."""
PAUSE = "\N{MEDIUM VERTICAL BAR}" * 2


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
    scene = strategy if isinstance(strategy, Scene) else Scene.of(strategy)
    means = {target: wait.mean for target, wait in evaluation.targets.items()}
    colours = LinearSegmentedColormap.from_list("wait", WAIT_COLOURS)
    scale = ScalarMappable(Normalize(*(waits or _range_of(means))), colours)
    drawing = _Drawing(axes, scene)
    drawing.conflicts()
    drawing.idle_lanes()
    for lines in scene.lines:
        drawing.agent_lines(lines)
    drawing.vertices(means, scale)
    drawing.sheet.docks([scene.graph.index[dock] for dock in scene.graph.docks], drawing.radius)
    drawing.starts()
    drawing.labels(means, scale)
    drawing.waits()
    return scale


def _range_of(means: Mapping[str, float]) -> tuple[float, float]:
    """Return the ends of the colour scale. It starts at 0 if the waits differ too little to matter."""
    finite = [mean for mean in means.values() if math.isfinite(mean)] or [0.0]
    low, high = min(finite), min(max(finite), colour_limit(finite))
    return (low, high) if high - low > 0.25 * high else (0.0, high or 1.0)


class _Drawing:
    """Each method draws one kind of mark on the sheet of the map."""

    def __init__(self, axes: Axes, scene: Scene) -> None:
        self.axes, self.scene, self.graph = axes, scene, scene.graph
        self.sheet = MapSheet(axes, layout := scene.layout)
        self.points, self.spacing = self.sheet.points, self.sheet.spacing
        # On a floor plan the vertices bunch at doors, and the targets lie much further apart.
        least = 1.2 if len(self.points) > 300 else 7.0 if layout.underlay else 4.5
        self.radius = float(np.clip(0.2 * self.spacing, least, 14))
        large = {*self.graph.targets, *self.graph.docks}
        self.radii = np.array([self.radius * (1 if name in large else 0.4) for name in self.graph.vertices])
        self.rims = self.radii.copy()
        """These radii include the rings of inspections."""
        self.ring = 0.36 * self.radius
        for lines in scene.lines:
            self.rims[lines.inspects] += self.ring
        self._ringed = self.radii.copy()
        strokes = [stroke[:2] for lines in scene.lines for stroke in lines.strokes]
        used = np.array(strokes, dtype=np.int64).reshape(-1, 2)
        used = used[layout.panel[used[:, 0]] == layout.panel[used[:, 1]]]
        self.crowd = Crowd(self.points, self.rims, self.points[used], self.sheet.cell)

    def conflicts(self) -> None:
        """Draw a pale red glow, under all else, wherever agents can collide."""
        glow = to_hex(0.22 * np.array(to_rgb(DANGER)) + 0.78)
        lanes = [self.sheet.path(tail, head) for tail, head in self.scene.conflicts if tail != head]
        self.sheet.lines(
            lanes, glow, [2.2 * self.radius if len(lane) == 2 else 4 for lane in lanes], zorder=0.7
        )
        if spots := [tail for tail, head in self.scene.conflicts if tail == head]:
            areas = (2 * self.rims[spots] + 1.5 * self.radius) ** 2
            x, y = self.points[spots].T
            self.axes.scatter(x, y, s=areas, c=glow, lw=0, zorder=0.7)

    def idle_lanes(self) -> None:
        width = min(1.2, self.spacing / 20)
        lanes = [self.sheet.path(tail, head) for tail, head in self.scene.idle_lanes]
        self.sheet.lines(lanes, UNUSED, [width] * len(lanes), zorder=1)

    def agent_lines(self, lines: AgentLines) -> None:
        """Lines that share a lane run side by side, each to the right of the way that it goes."""
        paths, widths, arrows = [], [], []
        for stroke in lines.strokes:
            start, end = self.points[stroke.tail], self.points[stroke.head]
            room = self.radius * min(0.55, 1.9 / stroke.lines)
            width, length = max(room * (0.22 + 0.56 * stroke.use), 0.35), math.dist(start, end)
            if length < 1e-6:
                continue
            ahead = (end - start) / length
            right = np.array([ahead[1], -ahead[0]])
            path = self.sheet.path(stroke.tail, stroke.head) + room * stroke.aside * right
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
        self.sheet.lines(paths, lines.colour, widths, zorder=2)
        self.axes.add_collection(PolyCollection(arrows, fc=lines.colour, lw=0, zorder=2.5))
        if lines.inspects:
            self._ringed[lines.inspects] += self.ring
            areas, (x, y) = (
                (2 * self._ringed[lines.inspects] - 0.6 * self.ring) ** 2,
                self.points[lines.inspects].T,
            )
            self.axes.scatter(x, y, s=areas, fc="none", ec=lines.colour, lw=0.6 * self.ring, zorder=3.5)

    def waits(self) -> None:
        """Draw a pause sign in their colour beside each vertex at which agents wait."""
        marks = [(lines.colour, *wait) for lines in self.scene.lines for wait in lines.waits.items()]
        size = 8.5 if self.radius > 9 else 7.0
        for colour, vertex, ticks in marks if len(marks) <= MAX_TIMED_WAITS else []:
            text = f"{PAUSE} {wording.time_range(self.graph, *ticks)}"
            box = wording.text_width(text, size), 1.25 * size
            if (
                spot := self.crowd.place(self.points[vertex], self.rims[vertex], *box, force=True)
            ) is not None:
                self.sheet.label(spot, text, size, color=colour, weight="bold")
        if len(marks) > MAX_TIMED_WAITS:
            colours, vertices, _ = map(list, zip(*marks, strict=True))
            spots = self.points[vertices] + 0.7 * self.rims[vertices, None] + 0.5 * self.radius
            for aside in (-0.2 * self.radius, 0.2 * self.radius):
                x, y, area = spots[:, 0] + aside, spots[:, 1], (0.9 * self.radius) ** 2
                self.axes.scatter(x, y, s=area, c=colours, marker="|", lw=0.25 * self.radius, zorder=5)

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
        """Draw a numbered tag for each agent: on its edge, or beside its vertex if it would hide that."""
        size = 9.0 if self.radius > 9 else 7.0
        for agent, track in enumerate(self.scene.tracks):
            left, arrives = track.ticks[:2]
            path = self.sheet.path(*track.vertices[:2])
            along = -left / (arrives - left) * (len(path) - 1)
            spot = path[int(along)] + along % 1 * (path[int(along) + 1] - path[int(along)])
            near = min(track.vertices[:2], key=lambda vertex: math.dist(spot, self.points[vertex]))
            if math.dist(spot, self.points[near]) < self.rims[near] + 0.7 * size:
                spot = self.crowd.place(
                    self.points[near], self.rims[near], 1.7 * size, 1.7 * size, force=True
                )
            else:
                self.crowd.take(spot, 1.7 * size, 1.7 * size)
            box = {"boxstyle": "round,pad=0.28", "fc": self.scene.colours[agent], "ec": "white", "lw": 0.8}
            tag = write(self.axes, spot[0], spot[1], str(agent), size, color="white", weight="bold")
            tag.set(ha="center", bbox=box, zorder=7)

    def labels(self, means: Mapping[str, float], scale: ScalarMappable) -> None:
        """Name the targets and docks, longest waits first, where there is room. On a small map, name all."""
        names = sorted(means, key=lambda name: -means[name] * self.graph.targets[name])
        names += [
            name
            for name in (self.graph.vertices if self.scene.small else self.graph.docks)
            if name not in means
        ]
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
                text = f"{text}\nET {wording.number(wait, 3)}".strip()
            if text:
                self._beside(vertex, text, size)

    def _beside(self, vertex: int, text: str, size: float) -> None:
        lines = text.split("\n")
        width, height = max(wording.text_width(line, size) for line in lines), 1.25 * size * len(lines)
        spot = self.crowd.place(
            self.points[vertex], self.rims[vertex] + 1, width, height, force=self.scene.small
        )
        if spot is not None:
            self.sheet.label(spot, text, size)
