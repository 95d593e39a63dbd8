"""Defines the graph that is planned on, whose directed edges take whole ticks, and its targets."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError, TooLargeError

Edge = tuple[str, str]
"""An edge is its tail and its head."""

FORMATS_WITH_ZONES = ("open_rmf", "opentcs")
"""A map in one of these formats may have zones, and vertices where halting is forbidden."""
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
    lacks_zones: bool = False
    """This is true if the map's format has zones, but the strategy file is too old to record them."""

    def fields_of(self, tail: str, head: str) -> Mapping[str, Any]:
        """Return what an order must carry on a lane, or at a vertex if `tail` is `head`."""
        return self.order_fields.get(
            (tail, head, "" if tail == head else self.lane_ids.get((tail, head), "")), {}
        )


def vertex_name(where: str, name: Any) -> str:
    """Return the name of a vertex as text. A whole number is a name too."""
    if not (isinstance(name, str) or (checks.is_whole(name) and not isinstance(name, float))):
        checks.refuse(f"A vertex in {where}", name, "its name, as text or as a whole number")
    return str(name)


@dataclass(frozen=True, repr=False)
class Graph:
    """A graph describes the site on which a patrol is planned.

    Args:
        edges: The travel time of each directed edge (tail, head), in whole ticks. An edge of one tick from a
            vertex to itself lets an agent stay there. In a plain list of pairs, each edge takes one tick.
            Whole numbers that name vertices become text.
        targets: The vertices to visit, with their weights. In a plain list, each has the weight 1.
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
        intervals: For each target that has one, the longest time that may pass between two visits. It is in
            the map's unit, and not in ticks.
        docks: The vertices at which robots charge. They are no targets, and a plan never enters them.

    Raises:
        FtrvError: A value has the wrong type or is out of range, or a vertex is on no edge.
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
    intervals: Mapping[str, float] = field(default_factory=dict)
    docks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, read in _READERS.items():
            object.__setattr__(self, name, read(name, getattr(self, name)))
        if not self.targets:
            raise InputError("The graph has no target. Name at least one vertex to visit.")
        vertices = {vertex for edge in self.edges for vertex in edge}
        for kind, named in (("target", self.targets), ("dwell at", self.dwell), ("dock", self.docks)):
            if stray := [vertex for vertex in named if vertex not in vertices]:
                raise InputError(f"The {kind} {stray[0]!r} is on no edge. Connect it or leave it out.")
        if stray := [vertex for vertex in self.intervals if vertex not in self.targets]:
            raise InputError(f"{stray[0]!r} has an interval, but is no target. Add it to the targets.")
        if unfit := [dock for dock in self.docks if dock in self.targets or dock in self.no_halt]:
            raise InputError(f"The dock {unfit[0]!r} is a target, or allows no halt. Choose another dock.")
        self._apply_dwell()
        if halts := [vertex for vertex in self.no_halt if (vertex, vertex) in self.edges]:
            raise InputError(
                f"No agent may halt at {min(halts)!r}, but it has a stay or a dwell. Remove that."
            )

    def __repr__(self) -> str:
        counts = {
            "vertices": self.vertices,
            "edges": self.edges,
            "targets": self.targets,
            "docks": self.docks,
        }
        sizes = ", ".join(f"{len(found):,} {kind}" for kind, found in counts.items() if found)
        tick = f"{self.tick:g} {self.unit}".rstrip()
        return f"<Graph{f' {self.name!r}' if self.name else ''}: {sizes}, tick {tick}>"

    def _apply_dwell(self) -> None:
        """Drop the zeros of the dwell, and let agents stay wherever they must dwell."""
        if (total := sum(self.dwell.values())) > MAX_DWELL:
            raise TooLargeError(
                f"The dwell takes {total:,} ticks at all targets together, and the limit is {MAX_DWELL:,}."
                " Raise graph.tick, or lower graph.dwell."
            )
        object.__setattr__(self, "dwell", {vertex: ticks for vertex, ticks in self.dwell.items() if ticks})
        if self.dwell:
            object.__setattr__(
                self, "edges", {**self.edges, **{(vertex, vertex): 1 for vertex in self.dwell}}
            )

    @cached_property
    def patrolled(self) -> "Graph":
        """Return the graph without its docks, and without the lanes that only lead to or from them."""
        return self.off_docks(()) if self.docks else self

    def off_docks(self, blocked: Collection[Edge]) -> "Graph":
        """Return the graph as `patrolled` does, but also without the edges that docked robots block."""
        import networkx as nx

        free = [edge for edge in self.edges if edge not in blocked and set(edge).isdisjoint(self.docks)]
        parts = [
            part for part in nx.strongly_connected_components(nx.DiGraph(free)) if part & self.targets.keys()
        ]
        part_of = {vertex: number for number, part in enumerate(parts) for vertex in part}
        edges = {edge: self.edges[edge] for edge in free if part_of.get(edge[0], -1) == part_of.get(edge[1])}
        # Targets that reached each other with the docks must still do so without them.
        for part in nx.strongly_connected_components(nx.DiGraph(list(self.edges))):
            targets = [target for target in self.targets if target in part]
            if cut_off := [one for one in targets if part_of.get(one, -1) != part_of.get(targets[0])]:
                raise InputError(
                    f"A patrol can reach {cut_off[0]!r} from the other targets only through a dock, or too"
                    " close past a robot on one. Choose docks that lie off the way, or drop that target."
                )
        return replace(self, edges=edges, docks=())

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


def _edge(key: str, raw: Any) -> Edge:
    if not (isinstance(raw, tuple | list) and len(raw) == 2):
        checks.refuse(f"An edge in {key}", raw, "a pair (tail, head)")
    return vertex_name(key, raw[0]), vertex_name(key, raw[1])


def _edges(key: str, raw: Any) -> Mapping[Edge, int]:
    if checks.is_list(raw):
        raw = dict.fromkeys(checks.list_of(_edge)(key, raw), 1)
    if not isinstance(raw, Mapping):
        checks.refuse(key, raw, "a mapping from each pair (tail, head) to its ticks")
    for edge, ticks in raw.items():
        if not (checks.is_whole(ticks) and ticks >= 1):
            tail, head = _edge(key, edge)
            raise InputError(
                f"The edge from {tail!r} to {head!r} takes {ticks!r} ticks. Give a whole number from 1."
            )
    return {_edge(key, edge): int(ticks) for edge, ticks in raw.items()}


def _by_vertex(what: str, read: checks.Reader[Any]) -> checks.Reader[dict[str, Any]]:
    """Return a reader of a mapping from vertices to values. A message calls such a value `what`."""

    def read_all(key: str, raw: Any) -> dict[str, Any]:
        if not isinstance(raw, Mapping):
            checks.refuse(key, raw, f"a mapping from each vertex to its {what}")
        return {vertex_name(key, name): read(f"The {what} of {name!r}", value) for name, value in raw.items()}

    return read_all


def _targets(key: str, raw: Any) -> dict[str, float]:
    weights = dict.fromkeys(checks.list_of(vertex_name)(key, raw), 1.0) if checks.is_list(raw) else raw
    return _by_vertex("weight", checks.positive)(key, weights)


def _position(key: str, raw: Any) -> Position:
    if not (checks.is_list(raw) and len(raw) in (2, 3)):
        checks.refuse(key, raw, "(x, y) or (x, y, level)")
    x, y, *level = raw
    return Position(checks.number(key, x), checks.number(key, y), checks.text(key, level[0]) if level else "")


_READERS: dict[str, checks.Reader[Any]] = {
    "edges": _edges,
    "targets": _targets,
    "tick": checks.positive,
    "positions": _by_vertex("position", _position),
    "unit": checks.text,
    "name": checks.text,
    "geographic": checks.flag,
    "dwell": _by_vertex("dwell in ticks", checks.at_least(0, checks.whole)),
    "entrances": _by_vertex("target", vertex_name),
    "origin": checks.instance_of(Origin),
    "backdrop": checks.optional(checks.instance_of(Backdrop)),
    "radius": checks.at_least(0, checks.number),
    "zones": checks.mapping_of(lambda key, raw: frozenset(checks.list_of(_edge)(key, raw))),
    "no_halt": lambda key, raw: frozenset(checks.list_of(vertex_name)(key, raw)),
    "intervals": _by_vertex("interval", checks.positive),
    "docks": lambda key, raw: tuple(dict.fromkeys(checks.list_of(vertex_name)(key, raw))),
}
"""Each field of a `Graph` is checked, and brought into its type, by its reader here."""
