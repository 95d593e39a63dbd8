"""A shift up to a given tick: its paths, what they achieve, and the files that hold them."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.fleet.follower import Stopover
from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.fleet.shift.relay import Crew, Relay
from ftrv_pipeline.fleet.shift.roles import Stop
from ftrv_pipeline.fleet.shift.site import ShiftSite
from ftrv_pipeline.formats.table_writers import inert
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.simulator import Track

VERSION = 1
MAX_STOPS = 5_000_000
"""A saved shift has at most about so many stops, which make 100 MB of JSON."""
STEPS_OF_NOTICE = 8
"""The paths are fetched so many notices at a time, and then packed into arrays to save memory."""


class Coverage(NamedTuple):
    """This says how one target is served from `on_duty` to the end of a shift. All times are ticks."""

    planned_gap: int
    """This is the longest gap that the plan's own agents leave, with the same seed."""
    gap: int
    late_visits: int
    """So many of the plan's visits are not made when they are due."""
    lateness: int
    """This is the longest time from such a visit to the next one that is made."""


@dataclass(frozen=True)
class ShiftRecord:
    """The paths of all robots from tick 0 to `end`. A path has a row (vertex, arrives, leaves) a stop."""

    site: ShiftSite
    crew: Crew
    seed: int
    on_duty: int
    end: int
    paths: list[Ints]
    shortages: int

    @classmethod
    def of(cls, site: ShiftSite, crew: Crew, seed: int, end: int, *, strict: bool) -> "ShiftRecord":
        """Plan a shift up to a tick."""
        graph, relay = site.graph, Relay(site, crew, seed, strict=strict)
        if end > (longest := int(MAX_STOPS / site.simulator.pace)):
            raise TooLargeError(
                f"The duration is {time_of(graph, end):g}. Give at most {time_of(graph, longest):.3g}, which"
                f" makes {MAX_STOPS:,} stops. For a shift without end, use Shift.stopovers in Python."
            )
        parts: list[list[Ints]] = [[] for _ in crew.names]
        while relay.now < end:
            stretch = relay.advance(min(relay.now + STEPS_OF_NOTICE * relay.notice, end))
            for part, path in zip(parts, stretch, strict=True):
                part.append(np.array([(tick, graph.index[at]) for tick, at in path], np.int64).reshape(-1, 2))
        if relay.on_duty is None or relay.on_duty > end:
            when = "" if relay.on_duty is None else f", at {time_of(graph, relay.on_duty):g}"
            raise InputError(f"The shift ends before all roles are filled{when}. Give a longer duration.")
        paths = [_stops(Track(*np.concatenate(part).T)) for part in parts]
        return cls(site, crew, seed, relay.on_duty, end, paths, relay.shortages)

    @property
    def graph(self) -> Graph:
        """The map of the plan."""
        return self.site.simulator.graph

    def stops(self, robot: int) -> Iterator[Stop]:
        """Yield a robot's stops with the names of their vertices."""
        names = self.graph.vertices
        return ((names[vertex], arrives, leaves) for vertex, arrives, leaves in self.paths[robot].tolist())

    @cached_property
    def charges(self) -> list[list[tuple[float, float]]]:
        """For each robot, the corners of its charge against time, each as a tick and a level."""
        battery, docks = self.crew.battery, self.graph.docks
        return [
            list(battery.curve(charge, 0, self.end, self.stops(robot), docks))
            for robot, charge in enumerate(self.crew.charges)
        ]

    @cached_property
    def coverage(self) -> dict[str, Coverage]:
        """Compare the visits that the robots make at each target with those that the plan has due."""
        planned = [_stops(track) for track in self.site.simulator.replay(self.seed, self.end)]
        found = {}
        for target, due, made in zip(
            self.graph.targets, self._visits(planned), self._visits(self.paths), strict=True
        ):
            ends, begins = made[1, :-1], made[0, 1:]
            # The visits that are due strictly within a gap are those from `firsts` up to before `lasts`.
            firsts, lasts = np.searchsorted(due[1], ends, side="right"), np.searchsorted(due[0], begins)
            late = (begins - ends > 1) & (firsts < lasts)
            lateness = begins[late] - np.maximum(due[0, firsts[late]], ends[late] + 1)
            found[target] = Coverage(
                int((due[0, 1:] - due[1, :-1]).max(initial=0)),
                int((begins - ends).max(initial=0)),
                int((lasts - firsts)[late].sum()),
                int(lateness.max(initial=0)),
            )
        return found

    @cached_property
    def intervals(self) -> IntervalCheck | None:
        """The longest gaps of this shift beside the targets' intervals, or None if no target has one."""
        graph = self.graph
        gaps = {target: time_of(graph, self.coverage[target].gap) for target in graph.intervals}
        return IntervalCheck(graph.intervals, gaps, 0, graph.unit) if gaps else None

    def as_json(self) -> str:
        """Return the content of shift.json, with each robot on a line of its own."""
        crew, graph = self.crew, self.graph
        head = {
            "format": "ftrv-shift",
            "version": VERSION,
            "tick": _plain(graph.tick),
            "unit": graph.unit,
            "seed": self.seed,
            "on_duty": self.on_duty,
            "end": self.end,
            "battery": {key: _plain(value) for key, value in crew.battery._asdict().items()},
            "docks": graph.docks,
            "roles": len(self.site.territories),
            "late_visits": sum(one.late_visits for one in self.coverage.values()),
            "kept": self.intervals and self.intervals.kept,
            "longest_gaps": {target: one.gap for target, one in self.coverage.items()},
            "planned_gaps": {target: one.planned_gap for target, one in self.coverage.items()},
        }
        robots = (
            {
                "name": name,
                "charge": _plain(crew.charges[robot]),
                "withdrawn": crew.withdrawals.get(robot),
                "path": list(self.stops(robot)),
            }
            for robot, name in enumerate(crew.names)
        )
        fields = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in head.items())
        lines = ",\n".join(f"  {json.dumps(robot, separators=(',', ':'))}" for robot in robots)
        return f'{{\n{fields} "robots": [\n{lines}\n ]\n}}\n'

    def as_csv(self) -> str:
        """Return the content of routes.csv: a row for each stop, with the fields of a `Stopover`."""
        graph, text = self.graph, io.StringIO()
        places = [graph.positions.get(vertex, (None, None, "")) for vertex in graph.vertices]
        cells = [
            (inert(vertex), inert(level), x, y, graph.dwell.get(vertex, 0))
            for vertex, (x, y, level) in zip(graph.vertices, places, strict=True)
        ]
        writer = csv.writer(text)
        writer.writerow(["robot", *Stopover._fields])
        for robot, path in zip(map(inert, self.crew.names), self.paths, strict=True):
            for vertex, arrives, leaves in path.tolist():
                name, level, x, y, dwell = cells[vertex]
                ticks = arrives, leaves, dwell if dwell <= leaves - arrives else 0
                time, leave, inspects = [f"{tick * graph.tick:.15g}" for tick in ticks]
                writer.writerow((robot, name, level, time, x, y, leave, inspects))
        return text.getvalue().encode(errors="backslashreplace").decode()

    def _visits(self, paths: Sequence[Ints]) -> Iterator[Ints]:
        """Yield, for each target, a row of the ticks at which visits begin and a row of their latest ends.

        The ticks `on_duty` and `end` count as visits, so a target that is never visited has one long gap.
        """
        graph = self.graph
        vertices, arrives, leaves = np.concatenate(paths).T
        dwell = np.array([graph.dwell.get(vertex, 0) for vertex in graph.vertices])
        begins, ends = np.maximum(arrives + dwell[vertices], self.on_duty), np.minimum(leaves, self.end)
        order = np.flatnonzero(begins <= ends)
        order = order[np.lexsort((begins[order], vertices[order]))]
        cuts = np.searchsorted(vertices[order], np.arange(len(graph.vertices) + 1))
        for target in graph.targets:
            own = order[cuts[graph.index[target]] : cuts[graph.index[target] + 1]]
            first, last = (np.concatenate([[self.on_duty], row[own], [self.end]]) for row in (begins, ends))
            yield np.array([first, np.maximum.accumulate(last)])


def _stops(track: Track) -> Ints:
    """Return arrivals as stops, in which each run of arrivals at one vertex is one row."""
    firsts = np.flatnonzero(np.diff(track.vertices, prepend=-1))
    lasts = np.append(firsts[1:], len(track.ticks)) - 1
    return np.column_stack([track.vertices[firsts], track.ticks[firsts], track.ticks[lasts]])


def _plain(number: float) -> float:
    return int(number) if number % 1 == 0 else number
