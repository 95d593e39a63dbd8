"""The layout says where each vertex and the floor plan are drawn.

A map with coordinates keeps them, level by level. Any other is laid out so that distances match travel times.
"""

import base64
import cmath
import io
import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image, ImageColor

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import BACKDROP_GREYS, MAX_BACKDROP_SIDE, Backdrop, Graph

FLOOR_COLOURS = {"free": "#ffffff", "closed": "#e3dbf5", "unknown": "#eceff3", "occupied": "#4a5463"}
PIVOTS = 50
"""The first, rough layout uses the distances from this many vertices, as its authors advise."""
MAX_RELAXED = 800
"""Larger maps keep their first, rough layout, since relaxing it costs the square of their size."""


@dataclass(frozen=True, eq=False)
class Underlay:
    """An underlay is the coloured image of a floor plan, which lies under the lanes."""

    image: Image.Image
    corners: Floats
    """These are the coordinates of its top left, top right, bottom left and bottom right corners."""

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
        palette = (ImageColor.getrgb(FLOOR_COLOURS[kind]) for kind in BACKDROP_GREYS)
        image.putpalette([channel for colour in palette for channel in colour])
        (x, y, yaw), (width, height) = backdrop.origin, image.size
        pixels = np.array([1j * height, width + 1j * height, 0, width])
        corners = complex(x, y) + pixels * cmath.rect(backdrop.resolution, yaw)
        return cls(image, np.column_stack([corners.real, corners.imag]))

    @property
    def has_closed(self) -> bool:
        """Return whether it shows a keep-out area."""
        return self.image.histogram()[list(BACKDROP_GREYS).index("closed")] > 0

    def data_url(self) -> str:
        """Return the image, for a page to hold."""
        file = io.BytesIO()
        self.image.save(file, "PNG")
        return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


@dataclass(frozen=True, eq=False)
class Layout:
    """Each level has a panel of one size, centred on the origin. Its longer side is 1, and y points up."""

    points: Floats
    """Each vertex has two coordinates within its panel."""
    panel: Ints
    """Each vertex has the number of its level."""
    levels: tuple[str, ...]
    size: tuple[float, float]
    spacing: float
    """This is the typical distance from a vertex to the nearest other."""
    frame: tuple[tuple[float, float], float] | None = None
    """On one level with coordinates, this has those of the panel's middle, and its longer side."""
    underlay: Underlay | None = None


def lay_out(graph: Graph) -> Layout:
    """Lay the graph out. The result depends on the graph alone."""
    given = [graph.positions.get(vertex) for vertex in graph.vertices]
    placed = len({position[:2] for position in given if position}) > 1
    points, names = _by_coordinates(graph) if placed else (_by_distances(graph), [""] * len(given))
    levels = tuple(sorted(set(names), key=lambda name: (name.rstrip("0123456789"), len(name), name)))
    panel = np.array([levels.index(name) for name in names])
    flat = placed and len(levels) == 1
    underlay = Underlay.of(graph.backdrop) if graph.backdrop and flat else None
    count = len(points)
    if underlay:
        points, panel = np.vstack([points, underlay.corners]), np.append(panel, [0] * 4)
    for level in range(len(levels)):
        own = points[panel == level]
        points[panel == level] -= (middle := (own.min(axis=0) + own.max(axis=0)) / 2)
    points /= (side := float(np.ptp(points, axis=0).max()) or 1.0)
    width, height = np.ptp(points, axis=0).tolist()
    return Layout(
        points[:count],
        panel[:count],
        levels,
        (width, height),
        typical_spacing(points[:count], panel[:count]),
        (tuple(middle.tolist()), side) if flat else None,
        underlay and replace(underlay, corners=points[count:]),
    )


def _by_coordinates(graph: Graph) -> tuple[Floats, list[str]]:
    """Return the point and the level of each vertex.

    A vertex with no coordinates goes between its neighbours, a little aside so that it hides none.
    """
    placed = {name: graph.positions[name] for name in graph.vertices if name in graph.positions}
    known = {name: np.array(position[:2], dtype=np.float64) for name, position in placed.items()}
    level = {name: position.level for name, position in placed.items()}
    aside = float(np.ptp(list(known.values()), axis=0).max()) / 20
    neighbours = {name: list(heads) for name, heads in graph.successors.items()}
    for tail, head in graph.edges:
        neighbours[head].append(tail)
    queue = list(known)
    for name in queue:
        for other in neighbours[name]:
            if other not in known:
                centre = np.mean([known[near] for near in neighbours[other] if near in known], axis=0)
                known[other] = centre + aside * np.array([math.cos(len(known)), math.sin(len(known))])
                level[other] = level[name]
                queue.append(other)
    points = np.array([known.get(name, known[queue[0]]) for name in graph.vertices])
    if graph.geographic:
        points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
    return points, [level.get(name, level[queue[0]]) for name in graph.vertices]


def _by_distances(graph: Graph) -> Floats:
    """Lay out by pivot scaling (Brandes and Pich) and relaxing, and turn the result along the x axis."""
    from scipy.sparse.csgraph import shortest_path

    from ftrv_pipeline.graphs.paths import EdgeArrays

    size = len(graph.vertices)
    if size == 1:
        return np.zeros((1, 2))
    # The root keeps short edges visible beside long ones.
    lengths = EdgeArrays(graph).matrix.sqrt()
    sources = np.arange(size) if size <= MAX_RELAXED else np.linspace(0, size - 1, PIVOTS).astype(int)
    distances = shortest_path(lengths, directed=False, indices=sources)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    squares = distances[:: max(len(sources) // PIVOTS, 1)].T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, strengths, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * np.sqrt(strengths[:2])
    if size <= MAX_RELAXED:
        points = _relax(points * distances.max() / np.ptp(points), distances)
    points -= points.mean(axis=0)
    turned: Floats = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return turned * np.where(turned[0] > 0, [-1, 1], [1, -1])


def _relax(points: Floats, distances: Floats) -> Floats:
    """Move the points towards these distances by stress majorisation (Gansner, Koren and North)."""
    size = len(points)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    # Twins, such as two leaves of one vertex, start at one point and need a nudge to part.
    turns = np.arange(size) * 2.4
    points += 0.01 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(min(200, 10_000_000 // size**2)):
        plane = points[:, 0] + 1j * points[:, 1]
        pull = weights * distances / (np.abs(plane[:, None] - plane) + 1e-12)
        points[:] = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def typical_spacing(points: Floats, panel: Ints) -> float:
    """Return the median distance from a point to the nearest other on its level."""
    plane = points[:, 0] + 3.0 * panel + 1j * points[:, 1]
    gaps = np.abs(plane[:: max(len(plane) // 200, 1), None] - plane)
    return float(np.median(np.where(gaps > 1e-9, gaps, 1.0).min(axis=1).clip(max=1.0)))
