"""A map as it was read: lanes with lengths, before speed, tick and targets are settled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph, Origin, Position
from ftrv_pipeline.graphs.names import Names
from ftrv_pipeline.graphs.roadmap.backdrop import Backdrop

Edge = tuple[str, str]


class Lane(NamedTuple):
    """One direction of a connection. It takes `delay + length / min(speed, speed_limit)`."""

    tail: str
    head: str
    length: float
    speed_limit: float = math.inf
    delay: float = 0.0
    name: str = ""
    """The file's own id, where vehicles know lanes by id."""

    def reverse(self) -> "Lane":
        """The same lane, travelled the other way."""
        return self._replace(tail=self.head, head=self.tail)


@dataclass
class Notes:
    """What was assumed while reading. A warning is an assumption that the user should check."""

    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RawMap:
    """Vertices and lanes, which may be parallel, and the map's own targets if it has any.

    `unit` is the unit of time, if known: "s" where lengths are metres and speeds metres per second.
    """

    vertices: Sequence[str]
    lanes: Sequence[Lane]
    positions: Mapping[str, Position] = field(default_factory=dict)
    targets: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    name: str = ""
    geographic: bool = False
    dwell: Mapping[str, float] = field(default_factory=dict)
    """The time that a visit takes, where the map or its table of targets says so."""
    takes_points: bool = False
    """Whether the points in `graph.targets` were made vertices, under their own names."""
    labels: Sequence[tuple[str, str]] = ()
    """Pairs of a vertex and another name by which a user may ask for it."""
    bends: frozenset[str] = frozenset()
    """Vertices that only give a line its shape, and that planning may leave out unless they are targets."""
    backdrop: Backdrop | None = None
    """The floor plan that the lanes lie on."""
    origin: Origin = field(default_factory=Origin)
    """What exports need to know. Its lane ids are filled in from the lanes that are planned on."""

    @classmethod
    def of(cls, graph: Graph) -> "RawMap":
        """The map whose lengths are a graph's travel times."""
        lanes = [Lane(tail, head, ticks * graph.tick) for (tail, head), ticks in graph.edges.items()]
        dwell = {target: ticks * graph.tick for target, ticks in graph.dwell.items()}
        about = graph.unit, graph.name, graph.geographic
        return cls(
            graph.vertices,
            lanes,
            graph.positions,
            graph.targets,
            *about,
            dwell,
            backdrop=graph.backdrop,
            origin=graph.origin,
        )

    @cached_property
    def names(self) -> Names:
        """Finds the vertex that a user means."""
        return Names(self.vertices, self.labels)

    def quickest(self, speed: float) -> dict[Edge, tuple[float, str]]:
        """The time and the id of the quickest lane from each tail to each head."""
        found: dict[Edge, tuple[float, str]] = {}
        for tail, head, length, speed_limit, delay, name in self.lanes:
            timed = delay + length / min(speed, speed_limit), name
            found[tail, head] = min(timed, found.get((tail, head), timed))
        return found
