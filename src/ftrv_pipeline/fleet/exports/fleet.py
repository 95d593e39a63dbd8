"""What the formats for fleets share: halts in seconds and metres, names from flags, and warnings."""

import json
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import Export, Option
from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import Halt, visits
from ftrv_pipeline.strategies.conflict_words import collision_notice
from ftrv_pipeline.strategies.strategy import Strategy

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
VISITS_ONLY = Option(
    "visits_only", "list only the visits to targets, and not the way between them", {"action": "store_true"}
)

_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}
_NOT_METRES = {"px": "pixels", "cell": "cells of a grid"}
_AGENT_FILE = re.compile(r"agent\d+(_.*)?\.(yaml|json)")


class FleetExport:
    """A timetable on its way into one fleet's format. It gathers the files and the warnings."""

    def __init__(self, strategy: Strategy, folder: Path, seed: int, duration: float | None) -> None:
        self.strategy, self.graph, self._folder = strategy, strategy.graph, folder
        self.table = timetable(strategy, seed=seed, duration=duration)
        self.routes = self.table.halts
        self._files: dict[Path, str] = {}
        self._warnings: dict[str, None] = {}
        self._placeholders: dict[str, str] = {}

    @cached_property
    def vertices(self) -> list[str]:
        """The vertices that some agent comes to."""
        return list(dict.fromkeys(halt.vertex for route in self.routes for halt in route))

    @cached_property
    def unnamed(self) -> list[str]:
        """Those of them whose names are not the map's own."""
        origin, positions = self.graph.origin, self.graph.positions
        if origin.format:
            return [vertex for vertex in self.vertices if vertex in origin.unnamed]
        # The file does not say where its map is from. Open-RMF's unnamed vertices are told by their form.
        levels = {vertex: re.escape(at.level) for vertex, at in positions.items() if at.level}
        return [v for v in self.vertices if v in levels and re.fullmatch(rf"(.+_)?{levels[v]}_\d+_*", v)]

    def warn(self, warning: str) -> None:
        """Say it once."""
        self._warnings[warning] = None

    def named(self, option: Option, given: str | None, placeholder: str) -> str:
        """Return a name that only the user knows. Without it the files hold a placeholder, and a warning says
        so.
        """
        if given is None:
            self._placeholders[option.flag] = repr(placeholder)
            return placeholder
        if not given.strip():
            checks.refuse(option.flag, given, "a name")
        return given

    def robots(self, given: Sequence[str] | None) -> list[str]:
        """Return each agent's name in the fleet."""
        count = self.strategy.agents
        if given is None:
            names = [f"agent{agent}" for agent in range(count)]
            self._placeholders[ROBOTS.flag] = listing(names, 2)
            return names
        if len(given) != count or len(set(given)) != count:
            raise InputError(
                f"--robots is {listing(given)}, but the plan needs {count} different names. Give one for each"
                " agent, with spaces between them."
            )
        return [self.named(ROBOTS, name, "") for name in given]

    def actions(self, dwell: str | None, wait: str | None) -> Callable[[Halt], list[tuple[str, float]]]:
        """Return what to do at a halt: each action's name, and its seconds."""
        halts = [halt for route in self.routes for halt in route]
        if any(halt.inspects for halt in halts):
            dwell = self.named(DWELL_ACTION, dwell, "inspect")
        elif dwell is not None:
            self.warn("--dwell-action has no effect: these routes hold no inspection. Plan with graph.dwell.")
        if wait is not None:
            wait = self.named(WAIT_ACTION, wait, "")
            if not any(halt.waits for halt in halts):
                self.warn("--wait-action has no effect: these routes hold no wait.")

        def at(halt: Halt) -> list[tuple[str, float]]:
            spells = ((dwell, halt.inspects), (wait, halt.waits))
            return [(name, self.seconds(ticks)) for name, ticks in spells if name and ticks]

        return at

    def seconds(self, ticks: int) -> float:
        """Return a length of time, which fleets count in seconds."""
        if self.graph.unit not in _SECONDS:
            self.warn("The map's unit of time is unknown, and is taken as a second. Check the durations.")
        return float(f"{ticks * self.graph.tick * _SECONDS.get(self.graph.unit, 1):.15g}")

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

    def is_visit(self, halt: Halt) -> bool:
        """Return whether the halt counts for a target."""
        return halt.vertex in self.graph.targets and visits(
            self.graph, halt.vertex, halt.leaves - halt.arrives
        )

    def only(self, route: Sequence[Halt], keep: Callable[[Halt], bool]) -> list[Halt]:
        """Return some halts of a route. Where that leaves a vertex twice in a row, a mere passing of it goes
        too.
        """
        kept: list[Halt] = []
        for _, group in groupby(filter(keep, route), key=lambda halt: halt.vertex):
            run = list(group)
            kept += [halt for halt in run if halt.leaves > halt.arrives] or run[:1]
        return kept

    def add(self, name: str, content: str | dict[str, object]) -> None:
        """Add a file to the folder. Its content is text, or else is written as JSON."""
        text = content if isinstance(content, str) else json.dumps(content, indent=1) + "\n"
        self._files[self._folder / name] = text

    def required(self, field: str) -> list[str]:
        """Return the vertices and lanes of the routes for which the map gives `actions` or a `trajectory`."""
        lanes = {(a.vertex, b.vertex): None for route in self.routes for a, b in pairwise(route)}
        places = [*((vertex, vertex) for vertex in self.vertices), *lanes]
        return [
            "->".join(dict.fromkeys(place))
            for place in places
            if field in self.graph.origin.fields_of(*place)
        ]

    def finish(self, *, lost: str, apart: str, sends_order_fields: bool = False) -> Export:
        """Return the export, with what its format loses and what then keeps robots `apart`."""
        for field, what in (("actions", "required actions"), ("trajectory", "curves")):
            if not sends_order_fields and (places := self.required(field)):
                self.warn(
                    f"The layout's {what} at {listing(places, 3)} are lost. Only --format vda5050 sends them."
                )
        table, names = self.table, [path.name for path in self._files]
        span = f"{table.duration:g} {self.graph.unit}".strip()
        notes = [
            f"Wrote {listing(names, 4)} in {self._folder}: from time 0 to {span}, seed {table.seed}.",
            f"Lost: {lost}",
        ]
        if self.strategy.agents > 1:
            notes.append(f"Keeping robots apart: {apart}")
            if notice := collision_notice(self.strategy):
                self.warn(notice)
            self._check_starts()
        if self._placeholders:
            self.warn(
                "Placeholders stand for names that only you know, and no fleet will accept them. Give "
                + "; ".join(f"{flag} for {name}" for flag, name in self._placeholders.items())
                + "."
            )
        there = (path.name for path in self._folder.glob("agent*") if _AGENT_FILE.fullmatch(path.name))
        if stale := sorted(set(there) - set(names)):
            self.warn(
                f"{self._folder} also holds {listing(stale, 4)} from another export. Do not mix them up."
            )
        return Export(self._files, notes, list(self._warnings))

    def _check_starts(self) -> None:
        """A route begins at a vertex, so an agent that the plan starts on a lane gets a head start."""
        for agent, (first, *_) in enumerate(self.routes):
            for other, route in enumerate(self.routes):
                if any(halt.vertex == first.vertex and halt.arrives < first.arrives for halt in route):
                    self.warn(
                        f"Agent {agent} starts on the lane to {first.vertex!r}, its first place, but agent"
                        f" {other} is there before it. Keep agent {agent} away from there until then."
                    )
                    break
