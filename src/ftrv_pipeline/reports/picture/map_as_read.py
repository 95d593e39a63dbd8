"""This is the picture of `ftrv inspect`. It shows a map as it was read, with the names that settings take."""

import math
import os
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ftrv_pipeline.graphs.discretise import Discretisation
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.canvas import Canvas, save_picture
from ftrv_pipeline.reports.picture.lettering import INK, MUTED, Crowd, write
from ftrv_pipeline.reports.picture.sheet import DANGER, UNUSED, MapSheet, arrange, height_of
from ftrv_pipeline.reports.positions import lay_out, typical_spacing

# Lengths are points.
WIDTH, MOST_WIDTH, EDGE, HEADER, FOOTER = 800.0, 2400.0, 44.0, 72.0, 64.0
ROOM = 30.0
"""The picture grows until neighbouring vertices are so far apart, which leaves room for short names."""
FONT_SIZE, MAX_NAMES = 8.0, 1500
"""A name takes a few milliseconds to draw."""
LANE, TARGET = "#1f6fc5", "#f7a860"


def draw_as_read(survey: Discretisation, path: str | os.PathLike[str]) -> None:
    """Write the picture of a map, also of one that allows no patrol."""
    save_picture(partial(compose_as_read, survey), path)


def compose_as_read(survey: Discretisation) -> Figure:
    """Return the whole picture, as large as its names need."""
    raw = survey.raw
    # The stays keep each vertex in, and in the map's order.
    edges = {(vertex, vertex): 1 for vertex in raw.vertices}
    unit = max(max(survey.times.values()) / 1000, 1e-12)
    edges |= {edge: max(math.ceil(time / unit), 1) for edge, time in survey.times.items()}
    graph = Graph(
        edges, {raw.vertices[0]: 1}, positions=raw.positions, geographic=raw.geographic, backdrop=raw.backdrop
    )
    layout, inner = lay_out(graph), WIDTH - 2 * EDGE
    # Bends only give a lane its shape, so they get no dot and no name.
    bends = raw.bends.difference(survey.kept, survey.targets, survey.docks)
    shown = np.array([name not in bends for name in graph.vertices])
    layout = replace(layout, spacing=typical_spacing(layout.points[shown], layout.panel[shown]))
    apart = layout.spacing * arrange(layout, inner, inner)[2]
    inner = float(max(min(inner * ROOM / apart, 5 * ROOM * math.sqrt(shown.sum()), MOST_WIDTH), inner))
    height = height_of(layout, inner, inner)
    canvas = Canvas(inner + 2 * EDGE, HEADER + height + FOOTER)
    drawing = _AsRead(MapSheet(canvas.axes(EDGE, HEADER, inner, height), layout), survey, graph, bends)
    key = drawing.lanes() + drawing.vertices()
    if layout.underlay and layout.underlay.has_closed:
        key.append("violet is kept out")
    if layout.frame and not raw.geographic:
        drawing.rulers(*layout.frame)
    unnamed = drawing.names()

    counts = wording.counted(len(survey.targets), "target")
    title = f"{wording.printable(raw.name, 44)}: {len(raw.vertices):,} vertices, {counts}"
    canvas.text(EDGE, 34, title, 16, weight="bold")
    note = "The names are those that graph.targets and graph.closed take."
    note += f" {unnamed:,} have no room here; --edges lists them all." if unnamed else ""
    note += "" if raw.positions else " The map has no coordinates."
    canvas.fitted(EDGE, 54, note, 10, inner, color=MUTED)
    text = "; ".join(key)
    canvas.fitted(EDGE, canvas.height - 18, f"{text[0].upper()}{text[1:]}.", 9, inner, color=MUTED)
    return canvas.figure


class _AsRead:
    """Each method draws one kind of mark. `lanes` and `vertices` return the words for the picture's key."""

    def __init__(self, sheet: MapSheet, survey: Discretisation, graph: Graph, bends: frozenset[str]) -> None:
        self.sheet, self.survey, self.index = sheet, survey, graph.index
        self.radius = float(np.clip(0.18 * sheet.spacing, 1.5, 6))
        large = {*survey.targets, *survey.docks}
        self.radii = np.array([self.radius * (1 if name in large else 0.45) for name in graph.vertices])
        self.bends = bends
        self.radii[[self.index[name] for name in self.bends]] = 0
        self.edges = [edge for edge in survey.times if edge[0] != edge[1]]

    def lanes(self) -> list[str]:
        survey, sheet, key = self.survey, self.sheet, []
        # Where nearly all pairs are joined, as in a matrix, the lanes must not hide the names.
        dense = len(self.edges) > 8 * len(self.index)
        width = 0.2 if dense else min(1.3, 0.3 * self.radius)
        opened = {edge for edge in self.edges if edge not in survey.closed}
        kinds: dict[str, list[tuple[str, str]]] = {LANE: [], UNUSED: [], DANGER: []}
        for edge in self.edges:
            back = edge[::-1]
            # Each lane is drawn once, by a direction that is open if it has one.
            if back not in survey.times or (edge in opened, edge) > (back in opened, back):
                used = LANE if survey.component.issuperset(edge) else UNUSED
                kinds[used if edge in opened else DANGER].append(edge)
        arrows = []
        for colour, edges in kinds.items():
            paths = [sheet.path(self.index[tail], self.index[head]) for tail, head in edges]
            sheet.lines(paths, colour, [width] * len(paths), zorder=1)
            for edge, path in zip(edges, paths, strict=True):
                start, end = path[(len(path) - 1) // 2 :][:2]
                if edge in opened and edge[::-1] not in opened and (length := math.dist(start, end)) > 0:
                    ahead = (end - start) / length * min(0.8 * self.radius, 4)
                    middle, aside = (start + end) / 2, 0.7 * ahead[::-1] * (1, -1)
                    arrows.append([middle + ahead, middle - ahead + aside, middle - ahead - aside])
        sheet.axes.add_collection(PolyCollection(arrows, fc=INK, lw=0, zorder=2), autolim=False)
        key += ["blue lanes are open"] * bool(kinds[LANE]) + ["arrows are one way"] * bool(arrows)
        key += ["red lanes are closed"] * bool(kinds[DANGER])
        key += ["grey lanes are on no round trip with the targets"] * bool(kinds[UNUSED])
        return key + ["dotted lanes change level"] * (len(sheet.layout.levels) > 1)

    def vertices(self) -> list[str]:
        stranded = set(self.survey.stranded)
        lost = np.array([name in stranded for name in self.index])
        fills = np.array([TARGET if name in self.survey.targets else "white" for name in self.index])
        areas, (x, y), axes = (2 * self.radii) ** 2, self.sheet.points.T, self.sheet.axes
        axes.scatter(x[~lost], y[~lost], s=areas[~lost], c=fills[~lost], ec=INK, lw=self.radius / 8, zorder=3)
        axes.scatter(x[lost], y[lost], s=1.5 * areas[lost], c=DANGER, marker="X", lw=0, zorder=4)
        self.sheet.docks([self.index[dock] for dock in self.survey.docks], self.radius)
        key = ["large dots are targets"] + ["green squares are docks"] * bool(self.survey.docks)
        return key + ["crosses are targets out of reach"] * bool(stranded)

    def names(self) -> int:
        """Name the vertices, targets first, and return how many found no room."""
        sheet, survey = self.sheet, self.survey
        ends = np.array([(self.index[a], self.index[b]) for a, b in self.edges], dtype=np.int64).reshape(
            -1, 2
        )
        ends = ends[sheet.layout.panel[ends[:, 0]] == sheet.layout.panel[ends[:, 1]]][: 8 * len(self.index)]
        crowd = Crowd(sheet.points, self.radii, sheet.points[ends], sheet.cell)
        order = list(dict.fromkeys([*survey.stranded, *survey.docks, *survey.targets, *self.index]))
        order = [name for name in order if name not in self.bends]
        labels = {vertex: label for vertex, label in reversed(survey.raw.labels) if label != vertex}
        named = 0
        for name in order[:MAX_NAMES]:
            vertex, text = self.index[name], wording.printable(name, 60)
            text += f" ({wording.printable(labels[name], 30)})" if name in labels else ""
            size = wording.text_width(text, FONT_SIZE), 1.2 * FONT_SIZE
            spot = crowd.place(sheet.points[vertex], self.radii[vertex], *size, force=False)
            if spot is None and len(order) <= MAX_NAMES:
                spot = crowd.place_apart(sheet.points[vertex], *size)
                if spot is not None:
                    sheet.lines([np.array([sheet.points[vertex], spot])], MUTED, [0.4], zorder=2.5)
            if spot is not None:
                sheet.label(spot, text, FONT_SIZE, color=INK if name in survey.targets else MUTED)
                named += 1
        return len(order) - named

    def rulers(self, middle: tuple[float, float], unit: float) -> None:
        """Write the map's own coordinates along two sides, so that points can be read off."""
        sheet = self.sheet
        for axis in (0, 1):
            half = sheet.cell[axis] / 2 / sheet.scale * unit
            low, high = middle[axis] - half, middle[axis] + half
            for value in MaxNLocator(max(int(sheet.cell[axis] / 60), 2)).tick_values(low, high):
                if low <= value <= high:
                    at, text = (value - low) / (high - low) * sheet.cell[axis], f"{round(value, 9) + 0.0:.9g}"
                    ends = np.array([(at, 0), (at, sheet.cell[1 - axis])])[:, :: 1 - 2 * axis]
                    sheet.axes.plot(*ends.T, color=INK, alpha=0.1, lw=0.5, zorder=0.8)
                    x, y = (-8, at) if axis else (at, -9)
                    write(sheet.axes, x, y, text, 8, color=MUTED, ha="center", rotation=90 * axis)
