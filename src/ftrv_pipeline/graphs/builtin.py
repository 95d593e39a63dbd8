"""The graphs that need no file. `KINDS`, at the end, lists them by the names that `graph=` takes.

Paths, cycles, grids and the paper's three graphs are made here. Each edge is two-way and takes one tick.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from numbers import Integral
from string import ascii_uppercase
from typing import NamedTuple

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs import families
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.graphs.limits import check_size


def path(size: int = 5) -> Graph:
    """Return a line of `size` vertices, named A, B, C, ... or, past 26 of them, 0, 1, 2, ..."""
    _check_size("path", size, least=2)
    names = _names(size)
    return _from_walks(f"path{size}", [names], {name: Position(x, 0) for x, name in enumerate(names)})


def cycle(size: int = 5) -> Graph:
    """Return a ring of `size` vertices, named as those of a path."""
    _check_size("cycle", size, least=3)
    names = _names(size)
    step = math.tau / size
    radius = 0.5 / math.sin(step / 2)
    positions = {
        name: Position(radius * math.sin(number * step), radius * math.cos(number * step))
        for number, name in enumerate(names)
    }
    return _from_walks(f"cycle{size}", [[*names, names[0]]], positions)


def grid(size: int = 5) -> Graph:
    """Return a square of `size` by `size` vertices. `x2y0` lies in column 2 of row 0."""
    _check_size("grid", size, least=2, dimensions=2)
    rows = [[f"x{x}y{y}" for x in range(size)] for y in range(size)]
    positions = {name: Position(x, y) for y, row in enumerate(rows) for x, name in enumerate(row)}
    return _from_walks(f"grid{size}", [*rows, *zip(*rows, strict=True)], positions)


def paper_g() -> Graph:
    """Return the paper's G: a thinned 4 by 4 grid. A name is the vertex's column, then its row."""
    walks = ["00 01 02 03 13 12 22", "02 12", "01 11 10", "00 10 20 30 31 32 33 23", "20 21 31"]
    return _from_walks("G", map(str.split, walks), _four_by_four())


def paper_h() -> Graph:
    """Return the paper's H: another thinned 4 by 4 grid, in which six vertices are targets."""
    walks = ["00 01 02 03", "01 11 21 31", "11 10 20 21 22 12 11", "22 23", "13 23 33", "30 31 32"]
    return _from_walks("H", map(str.split, walks), _four_by_four(), ["00", "03", "13", "30", "32", "33"])


def triangle() -> Graph:
    """Return the paper's triangle: a ring of six vertices, every second one joined to a centre."""
    height = math.sqrt(3)
    positions = {
        "T": Position(1, height),
        "TR": Position(1.5, height / 2),
        "BR": Position(2, 0),
        "BC": Position(1, 0),
        "BL": Position(0, 0),
        "TL": Position(0.5, height / 2),
        "C": Position(1, height / 3),
    }
    return _from_walks("triangle", map(str.split, ["T TR BR BC BL TL T", "T C BR", "C BL"]), positions)


def _check_size(kind: str, size: object, *, least: int, dimensions: int = 1) -> None:
    if not isinstance(size, Integral) or int(size) < least:
        raise InputError(f"graph.size is {size!r}. A {kind} needs a whole number from {least}.")
    check_size(f"A {kind} of size {size}", vertices=int(size) ** dimensions, remedy="Lower graph.size.")


def _names(size: int) -> list[str]:
    return list(ascii_uppercase[:size] if size <= len(ascii_uppercase) else map(str, range(size)))


def _four_by_four() -> dict[str, Position]:
    return {f"{x}{y}": Position(x, y) for x in range(4) for y in range(4)}


def _from_walks(
    name: str, walks: Iterable[Iterable[str]], positions: Mapping[str, Position], targets: Iterable[str] = ()
) -> Graph:
    """Return the graph whose edges are the steps of the walks, in both directions."""
    edges = {edge: 1 for walk in walks for step in pairwise(walk) for edge in (step, step[::-1])}
    return Graph(edges, dict.fromkeys(targets or positions, 1.0), positions=positions, name=name)


class GraphKind(NamedTuple):
    """A function that makes a graph, and the keys under `graph` that are its arguments."""

    make: Callable[..., Graph]
    keys: tuple[str, ...] = ()


def _family(make: Callable[[int, int], Graph], *, least: int, dimensions: int = 1) -> GraphKind:
    """Return the kind of a random family, which checks the size first."""

    def checked(size: int, seed: int) -> Graph:
        _check_size(make.__name__, size, least=least, dimensions=dimensions)
        return make(size, seed)

    return GraphKind(checked, ("size", "seed"))


KINDS = {
    **{make.__name__: GraphKind(make, ("size",)) for make in (path, cycle, grid)},
    **{make.__name__: GraphKind(make) for make in (paper_g, paper_h, triangle)},
    "random_tree": _family(families.random_tree, least=2),
    "random_grid": _family(families.random_grid, least=2, dimensions=2),
    "random_geometric": _family(families.random_geometric, least=3),
}
