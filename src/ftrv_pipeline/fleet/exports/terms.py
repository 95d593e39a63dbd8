"""A plan in a fleet's terms, which are seconds, metres and names that the user gives as flags."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from ftrv_pipeline.base import checks
from ftrv_pipeline.fleet.exports.exporter import Option
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.graphs.graph import Edge, Graph, Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import Halt

ROBOTS = Option(
    "robots",
    "the fleet's name or serial number for each agent, in order",
    {"nargs": "+", "action": "extend", "metavar": "NAME"},
)
DWELL_ACTION = Option("dwell_action", "the fleet's action for an inspection", {"metavar": "NAME"})
WAIT_ACTION = Option(
    "wait_action", "the fleet's action for standing still (default: leave waits out)", {"metavar": "NAME"}
)
METRES_PER_UNIT = Option(
    "metres_per_unit", "for a map whose coordinates are not metres", {"type": float, "metavar": "METRES"}
)

_NOT_METRES = {"px": "pixels", "cell": "cells of a grid"}


class FleetTerms:
    """This converts the part of a map that robots use, and gathers warnings of what it had to assume.

    `edges` are those that the robots take, with `(v, v)` for a vertex. `inspects` and `waits` say whether
    any robot does so.
    """

    def __init__(self, graph: Graph, edges: Iterable[Edge], *, inspects: bool, waits: bool) -> None:
        self.graph, self._inspects, self._waits = graph, inspects, waits
        used = dict.fromkeys(edges)
        self.vertices = list(dict.fromkeys(vertex for edge in used for vertex in edge))
        self.lanes = [(tail, head) for tail, head in used if tail != head]
        self.warnings: dict[str, None] = {}
        self.placeholders: dict[str, str] = {}
        """For each flag that was needed and not given, this holds the name that stands in for it."""

    @cached_property
    def unnamed(self) -> list[str]:
        """The vertices in use whose names are not the map's own."""
        origin, positions = self.graph.origin, self.graph.positions
        if origin.format:
            return [vertex for vertex in self.vertices if vertex in origin.unnamed]
        # The file does not say where its map is from. Open-RMF's unnamed vertices are told by their form.
        levels = {vertex: re.escape(at.level) for vertex, at in positions.items() if at.level}
        return [v for v in self.vertices if v in levels and re.fullmatch(rf"(.+_)?{levels[v]}_\d+_*", v)]

    def warn(self, warning: str) -> None:
        """Note a warning, unless it has been noted before."""
        self.warnings[warning] = None

    def named(self, option: Option, given: str | None, placeholder: str) -> str:
        """Return a name that only the user knows. If it is not given, note that a placeholder stands in."""
        if given is None:
            self.placeholders[option.flag] = repr(placeholder)
            return placeholder
        if not given.strip():
            checks.refuse(option.flag, given, "a name")
        return given

    def actions(self, dwell: str | None, wait: str | None) -> Callable[[Halt], list[tuple[str, float]]]:
        """Return what to do at a halt: each action's name, and its seconds."""
        if self._inspects:
            dwell = self.named(DWELL_ACTION, dwell, "inspect")
        elif dwell is not None:
            self.warn("--dwell-action has no effect: these routes hold no inspection. Plan with graph.dwell.")
        if wait is not None:
            wait = self.named(WAIT_ACTION, wait, "")
            if not self._waits:
                self.warn("--wait-action has no effect: these routes hold no wait.")

        def at(halt: Halt) -> list[tuple[str, float]]:
            spells = ((dwell, halt.inspects), (wait, halt.waits))
            return [(name, self.seconds(ticks)) for name, ticks in spells if name and ticks]

        return at

    def seconds(self, ticks: int) -> float:
        """Return a length of time, which fleets count in seconds."""
        if self.graph.unit not in SECONDS:
            self.warn("The map's unit of time is unknown, and is taken as a second. Check the durations.")
        return float(f"{ticks * self.graph.tick * SECONDS.get(self.graph.unit, 1):.15g}")

    def why_not_metres(self, scale: float | None) -> str | None:
        """Return why the routes have no positions in metres, with the remedy; None if they have."""
        graph, remedy = self.graph, "Plan on a map with coordinates in metres, in the robots' frame."
        if scale is not None:
            checks.positive(METRES_PER_UNIT.flag, scale)
        if missing := [vertex for vertex in self.vertices if vertex not in graph.positions]:
            return f"The map has no coordinates for {listing(missing, 3)}. {remedy}"
        if graph.geographic:
            return f"The map's coordinates are degrees of longitude and latitude. {remedy}"
        if scale is None and graph.origin.coordinates in _NOT_METRES:
            return (
                f"The map's coordinates are {_NOT_METRES[graph.origin.coordinates]}, not metres. Give"
                " --metres-per-unit, if its origin and axes are those of the robots' frame."
            )
        return None

    def positions(self, scale: float | None) -> dict[str, Position]:
        """Return the positions in metres, to a micrometre. The map must have them."""
        origin = self.graph.origin
        # Before strategy files said so, only maps in metres had both positions and seconds.
        if origin.coordinates == "m" or (not origin.format and self.graph.unit == "s"):
            if scale not in (None, 1):
                self.warn(f"The map seems to be in metres already, but is scaled by {scale:g} as you ask.")
        elif scale is None:
            self.warn(
                "The map does not say that its coordinates are metres in the robots' frame. They are taken as"
                " such: check them, and give --metres-per-unit."
            )
        found = ((vertex, self.graph.positions[vertex]) for vertex in self.vertices)
        factor = scale or 1.0
        return {v: Position(round(x * factor, 6), round(y * factor, 6), level) for v, (x, y, level) in found}

    def required(self, field: str) -> list[str]:
        """Return the vertices and lanes in use for which the map gives `actions` or a `trajectory`."""
        places = [*((vertex, vertex) for vertex in self.vertices), *self.lanes]
        return [
            "->".join(dict.fromkeys(place))
            for place in places
            if field in self.graph.origin.fields_of(*place)
        ]
