"""The environment as the engine sees it: a directed graph whose edges take whole ticks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ftrv_pipeline.base.checks import is_whole, refuse
from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.graphs.roadmap.backdrop import Backdrop

MAX_DWELL = 1_000_000
"""Ticks, of all vertices together. A strategy has a rule for each."""


class Position(NamedTuple):
    """Where a vertex lies, in the map's own frame. `y` grows upwards or northwards."""

    x: float
    y: float
    level: str = ""


@dataclass(frozen=True)
class Origin:
    """What a fleet needs to know of the file that a map was read from. It never changes a plan."""

    format: str = ""
    """The reader's name."""
    coordinates: str = ""
    """Their unit: "m" for metres in the map's own frame, "px" or "cell"; empty if the file does not say."""
    unnamed: frozenset[str] = frozenset()
    """The vertices whose names the reader made up."""
    lane_ids: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """The file's own id for an edge, where vehicles know lanes by id."""


@dataclass(frozen=True)
class Graph:
    """The environment that is planned on.

    Args:
        edges: The whole ticks of each (tail, head). An edge from a vertex to itself of one tick is a stay.
        targets: The vertices to visit, with their weights.
        tick: The length of one tick in the map's unit of time.
        positions: Where the vertices lie. It may be empty.
        unit: The name of the unit of time, if it is known.
        name: The map's.
        geographic: Whether x and y are longitude and latitude.
        dwell: The whole ticks that an agent must have been at a vertex for a visit. Each gets a stay.
        entrances: Set only in the graph that the optimisers plan on in place of one with dwell.
        origin: What the exports to fleets need to know of the map's file.
        backdrop: The floor plan to draw under the map.

    Raises:
        FtrvError: A time or weight is out of range, or a vertex is on no edge.
    """

    edges: Mapping[tuple[str, str], int]
    targets: Mapping[str, float]
    tick: float = 1.0
    positions: Mapping[str, Position] = field(default_factory=dict)
    unit: str = ""
    name: str = ""
    geographic: bool = False
    dwell: Mapping[str, int] = field(default_factory=dict)
    entrances: Mapping[str, str] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin, compare=False, repr=False)
    backdrop: Backdrop | None = field(default=None, repr=False)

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
        self._check_dwell()

    def _check_dwell(self) -> None:
        if not isinstance(self.dwell, Mapping):
            refuse("The dwell", self.dwell, "a mapping from vertices to ticks")
        for vertex, ticks in self.dwell.items():
            if vertex not in self.index:
                raise InputError(f"{vertex!r} has a dwell, but is on no edge. Connect it or leave it out.")
            if not (is_whole(ticks) and ticks >= 0):
                refuse(f"The dwell at {vertex!r}", ticks, "a whole number of ticks from 0")
        if (total := sum(self.dwell.values())) > MAX_DWELL:
            raise TooLargeError(
                f"The dwell takes {total:,.0f} ticks at all targets together, and the limit is {MAX_DWELL:,}."
                " Raise graph.tick, or lower graph.dwell."
            )
        object.__setattr__(
            self, "dwell", {vertex: int(ticks) for vertex, ticks in self.dwell.items() if ticks}
        )
        if self.dwell:
            object.__setattr__(
                self, "edges", {**self.edges, **{(vertex, vertex): 1 for vertex in self.dwell}}
            )

    def site(self, vertex: str) -> str:
        """The vertex of the map that an agent at `vertex` occupies."""
        return self.entrances.get(vertex, vertex)

    def with_stays(self, vertices: Iterable[str]) -> "Graph":
        """The graph in which agents may stay at these vertices, a tick at a time."""
        stays = {(vertex, vertex): 1 for vertex in vertices}
        return self if stays.items() <= self.edges.items() else replace(self, edges={**self.edges, **stays})

    @cached_property
    def vertices(self) -> tuple[str, ...]:
        """In the order in which the edges first name them or their entrances. The entrances come last."""
        named = dict.fromkeys(vertex for edge in self.edges for vertex in edge)
        if self.entrances:
            named = dict.fromkeys([*(site for site in map(self.site, named) if site in named), *named])
        return tuple(named)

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
