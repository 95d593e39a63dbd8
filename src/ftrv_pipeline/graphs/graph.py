"""The environment as the engine sees it: a directed graph whose edges take whole ticks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ftrv_pipeline.errors import InputError


class Position(NamedTuple):
    """Where a vertex lies, in the map's own frame. `y` grows upwards or northwards."""

    x: float
    y: float
    level: str = ""


@dataclass(frozen=True)
class Graph:
    """Directed edges with their ticks, and the targets with their weights.

    `tick` is the length of one tick in the map's unit of time, which `unit` names if it is known.
    `positions` may be empty. With `geographic`, x and y are longitude and latitude.
    """

    edges: Mapping[tuple[str, str], int]
    targets: Mapping[str, float]
    tick: float = 1.0
    positions: Mapping[str, Position] = field(default_factory=dict)
    unit: str = ""
    name: str = ""
    geographic: bool = False
    dwell: Mapping[str, int] = field(default_factory=dict)
    """The ticks that an agent must have been at a vertex for a visit. Vertices with none are left out."""
    entrances: Mapping[str, str] = field(default_factory=dict)
    """In the graph that is planned on in place of one with dwell: each added vertex, with its target."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.tick) and self.tick > 0):
            raise InputError(f"The tick is {self.tick}. Give a positive number.")
        if not self.targets:
            raise InputError("The graph has no target. Name at least one vertex to visit.")
        for (tail, head), ticks in self.edges.items():
            if not (ticks >= 1 and ticks % 1 == 0):
                raise InputError(
                    f"The edge from {tail!r} to {head!r} takes {ticks} ticks. Give a whole number from 1."
                )
        for target, weight in self.targets.items():
            if target not in self.index:
                raise InputError(f"The target {target!r} is on no edge. Connect it or leave it out.")
            if not (math.isfinite(weight) and weight > 0):
                raise InputError(f"The target {target!r} has weight {weight}. Give a positive number.")

    def site(self, vertex: str) -> str:
        """The vertex of the map that an agent at `vertex` occupies."""
        return self.entrances.get(vertex, vertex)

    def with_stays(self, vertices: Iterable[str]) -> "Graph":
        """The graph in which agents may stay at these vertices, a tick at a time."""
        stays = {(vertex, vertex): 1 for vertex in vertices}
        return self if stays.items() <= self.edges.items() else replace(self, edges={**self.edges, **stays})

    @cached_property
    def vertices(self) -> tuple[str, ...]:
        """The vertices, in the order in which the edges first name them."""
        return tuple(dict.fromkeys(vertex for edge in self.edges for vertex in edge))

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each vertex's position in `vertices`."""
        return {vertex: number for number, vertex in enumerate(self.vertices)}

    @cached_property
    def successors(self) -> Mapping[str, tuple[str, ...]]:
        """The heads of the edges that leave each vertex."""
        heads: dict[str, list[str]] = {vertex: [] for vertex in self.vertices}
        for tail, head in self.edges:
            heads[tail].append(head)
        return {vertex: tuple(found) for vertex, found in heads.items()}
