"""The graph that is planned on: its directed edges take whole ticks, and some vertices are targets."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from ftrv_pipeline.base.checks import is_whole, refuse
from ftrv_pipeline.base.errors import InputError, TooLargeError

Edge = tuple[str, str]
"""An edge is its tail and its head."""

MAX_DWELL = 1_000_000
"""The dwell of all vertices together is at most so many ticks, since a strategy needs a rule for each."""
BACKDROP_GREYS = {"free": 255, "closed": 128, "unknown": 205, "occupied": 0}
"""A `Backdrop` shows each kind of cell of a floor plan in this grey."""
MAX_BACKDROP_SIDE = 1600
"""A `Backdrop` has at most so many pixels a side, which is as many as strategy.png is wide."""


class Position(NamedTuple):
    """A position says where a vertex lies, in the map's own frame.

    Attributes:
        x: It grows to the right or eastwards.
        y: It grows upwards or northwards.
        level: The name of the storey. It is empty on a map with one level.
    """

    x: float
    y: float
    level: str = ""


class Backdrop(NamedTuple):
    """A graph carries this picture of its floor plan, so that a saved strategy can be drawn on it.

    It has no bearing on any value. `roadmap/floor.py` makes it.
    """

    image: str
    """The image is a grey PNG file in base 64."""
    resolution: float
    """A pixel's side is so many metres."""
    origin: tuple[float, float, float]
    """These are x and y of the lower left corner, and the anticlockwise turn about it in radians."""


@dataclass(frozen=True)
class Origin:
    """This holds what the exports need to know about the file of a map. It never changes a plan."""

    format: str = ""
    """This is the name of the reader that read the file."""
    coordinates: str = ""
    """The unit of the coordinates is "m" (metres in the map's frame), "px", "cell", or empty if unknown."""
    unnamed: frozenset[str] = frozenset()
    """These vertices had no name in the file, so the reader made one up."""
    lane_ids: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """This gives the file's own id of each edge, in formats whose vehicles know lanes by id."""
    order_fields: Mapping[tuple[str, str, str], Mapping[str, Any]] = field(default_factory=dict)
    """These are the required `actions` and the `trajectory` that a VDA 5050 order must carry.

    A lane's are under its tail, head and id. A vertex's are under its name twice and an empty id.
    """

    def fields_of(self, tail: str, head: str) -> Mapping[str, Any]:
        """Return what an order must carry on a lane, or at a vertex if `tail` is `head`."""
        return self.order_fields.get(
            (tail, head, "" if tail == head else self.lane_ids.get((tail, head), "")), {}
        )


@dataclass(frozen=True)
class Graph:
    """A graph describes the site on which a patrol is planned.

    Args:
        edges: The travel time of each directed edge (tail, head), in whole ticks. An edge of one tick from a
            vertex to itself lets an agent stay there.
        targets: The vertices to visit, with their weights.
        tick: The length of one tick in the map's unit of time.
        positions: Where the vertices lie. It may be empty.
        unit: The name of the unit of time, if it is known.
        name: The name of the map, for titles and messages.
        geographic: Whether x and y are longitude and latitude.
        dwell: The whole ticks that an agent must have been at a vertex before its visit counts. Each of
            these vertices gets an edge to itself, so that an agent can stay there.
        entrances: The target that each entrance leads to. Leave it empty: it is set only in the graph that
            the optimisers plan on in place of one with dwell.
        origin: What the exports to fleets need to know of the map's file.
        backdrop: The floor plan to draw under the map.
        radius: The radius of the agents' bodies in metres, which `agent.radius=auto` takes. If it is not 0,
            the positions must be metres or `geographic`.
        zones: Named sets of edges, of which only one agent at a time may use any. `(v, v)` is the vertex v.
        no_halt: The vertices at which no agent may wait or inspect.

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
    radius: float = 0.0
    zones: Mapping[str, frozenset[Edge]] = field(default_factory=dict)
    no_halt: frozenset[str] = frozenset()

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
        self._apply_dwell()
        if halts := [vertex for vertex in self.no_halt if (vertex, vertex) in self.edges]:
            raise InputError(
                f"No agent may halt at {min(halts)!r}, but it has a stay or a dwell. Remove that."
            )

    def _apply_dwell(self) -> None:
        """Check the dwell, drop its zeros, and let agents stay wherever they must dwell."""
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
        """Return the vertex of the map that an agent at `vertex` occupies: for an entrance, its target."""
        return self.entrances.get(vertex, vertex)

    def with_stays(self, vertices: Iterable[str]) -> "Graph":
        """Return the graph in which agents may also stay at those of `vertices` that allow a halt."""
        stays = {(vertex, vertex): 1 for vertex in vertices if vertex not in self.no_halt}
        return self if stays.items() <= self.edges.items() else replace(self, edges={**self.edges, **stays})

    @cached_property
    def vertices(self) -> tuple[str, ...]:
        """List the vertices in the order in which the edges first name them.

        An entrance counts as a mention of its target, and the entrances themselves come last. So a vertex has
        the same number in a graph with dwell and in the graph with entrances that is made from it.
        """
        named = dict.fromkeys(vertex for edge in self.edges for vertex in edge)
        if self.entrances:
            named = dict.fromkeys([*(site for site in map(self.site, named) if site in named), *named])
        return tuple(named)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Map each vertex to its number, which is its index in `vertices`."""
        return {vertex: number for number, vertex in enumerate(self.vertices)}

    @cached_property
    def successors(self) -> Mapping[str, tuple[str, ...]]:
        """Map each vertex to the heads of the edges that leave it."""
        heads: dict[str, list[str]] = {vertex: [] for vertex in self.vertices}
        for tail, head in self.edges:
            heads[tail].append(head)
        return {vertex: tuple(found) for vertex, found in heads.items()}
