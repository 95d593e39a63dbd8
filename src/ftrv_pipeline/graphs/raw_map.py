"""Defines a map as a reader returns it: lanes with lengths, before speed, tick and targets are applied."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Backdrop, Edge, Graph, Origin, Position
from ftrv_pipeline.graphs.names import Names, listing

_MOST_UNUSED = 60
"""No format has more kinds of keys. A longer list comes from a file that has names for keys."""


class Lane(NamedTuple):
    """A lane is one direction of a connection. It takes `delay + length / min(speed, speed_limit)`."""

    tail: str
    head: str
    length: float
    speed_limit: float = math.inf
    delay: float = 0.0
    name: str = ""
    """This is the file's own id of the lane, in formats whose vehicles know lanes by id."""

    def reverse(self) -> "Lane":
        """Return the same lane, travelled the other way."""
        return self._replace(tail=self.head, head=self.tail)


@dataclass
class Notes:
    """Readers collect here what they assumed. A warning is an assumption that the user should check."""

    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def unused(self, what: str, names: Iterable[str]) -> None:
        """Tell the user which keys or columns were not used. `what` opens the sentence, as "Keys" does."""
        if found := [name for name in dict.fromkeys(names) if name]:
            self.assumed.append(f"{what} that are not used: {listing(found, _MOST_UNUSED)}.")


@dataclass(frozen=True)
class RawMap:
    """A raw map has vertices, lanes (which may be parallel), and the targets that its file names, if any.

    `unit` is the unit of time, if known: "s" where lengths are metres and speeds metres per second. The
    fields that are not described here mean the same as in `Graph`.
    """

    vertices: Sequence[str]
    lanes: Sequence[Lane]
    positions: Mapping[str, Position] = field(default_factory=dict)
    targets: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    name: str = ""
    geographic: bool = False
    dwell: Mapping[str, float] = field(default_factory=dict)
    """This gives the time (not the ticks) that a visit takes, where the map or its targets say so."""
    takes_points: bool = False
    """This is true if the reader made vertices of the points in `graph.targets`, under their own names."""
    labels: Sequence[tuple[str, str]] = ()
    """Each pair holds a vertex and another name by which a user may ask for it."""
    bends: frozenset[str] = frozenset()
    """These vertices only give a line its shape, so planning may leave them out unless they are targets."""
    backdrop: Backdrop | None = None
    origin: Origin = field(default_factory=Origin)
    """Readers may leave its lane ids empty: they are filled in from the lanes that are planned on."""
    radius: float = 0.0
    zones: Mapping[str, Collection[Edge]] = field(default_factory=dict)
    no_halt: frozenset[str] = frozenset()
    intervals: Mapping[str, float] = field(default_factory=dict)
    chargers: Sequence[str] = ()
    """The map marks these vertices as places to charge. `graph.docks=auto` makes them the docks."""
    has_built_docks: bool = False
    """This is true if the reader made the `chargers` itself, from the points in `graph.docks`."""

    @classmethod
    def of(cls, graph: Graph) -> "RawMap":
        """Return the map whose lengths are a graph's travel times, so that options can be applied to it."""
        lanes = [Lane(tail, head, ticks * graph.tick) for (tail, head), ticks in graph.edges.items()]
        dwell = {target: ticks * graph.tick for target, ticks in graph.dwell.items()}
        return cls(
            graph.vertices,
            lanes,
            graph.positions,
            graph.targets,
            unit=graph.unit,
            name=graph.name,
            geographic=graph.geographic,
            dwell=dwell,
            backdrop=graph.backdrop,
            origin=graph.origin,
            radius=graph.radius,
            zones=graph.zones,
            no_halt=graph.no_halt,
            intervals=graph.intervals,
            chargers=graph.docks,
        )

    @cached_property
    def names(self) -> Names:
        """Return the index that finds the vertex which a user means by a name."""
        return Names(self.vertices, self.labels)

    def quickest(self, speed: float) -> dict[Edge, tuple[float, str]]:
        """Return the time and the id of the quickest lane from each tail to each head."""
        found: dict[Edge, tuple[float, str]] = {}
        for tail, head, length, speed_limit, delay, name in self.lanes:
            timed = delay + length / min(speed, speed_limit), name
            found[tail, head] = min(timed, found.get((tail, head), timed))
        return found
