"""The paths of vehicles that relieve each other, planned a step at a time from the charges that they report.

The relay of `ftrv shift` plans them whenever the master reads past their end. They depend on those reports,
so a restarted master could not work them out from the plan. Each step's reports are therefore written to a
journal before they are used, and a restart replays it.
"""

import json
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import tee
from pathlib import Path
from typing import Any, NamedTuple

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.itinerary import Arrival
from ftrv_pipeline.fleet.master.base import ticks_in
from ftrv_pipeline.fleet.master.files import append
from ftrv_pipeline.fleet.shift.shift import Shift
from ftrv_pipeline.strategies.strategy import Strategy

STEP = 10.0
"""The paths grow by this many seconds at a time. A battery changes little in that time."""
LEAST_DROP = 0.05
"""A vehicle's rate of drain is measured once it has used this share, since reports may be whole per cents."""


class Reading(NamedTuple):
    """A vehicle had this share of a full battery at this tick of its path."""

    tick: int
    charge: float | None
    is_available: bool
    """A vehicle that waits on a dock and has an incident must not be chosen to relieve another."""


class Reliefs:
    """This holds a shift's paths. `settings` are the keywords of `Shift`, and `folder` is for journals."""

    def __init__(self, strategy: Strategy, folder: Path, **settings: Any) -> None:
        # The dispatcher needs robots to miss each other by a tick or more, also if the plan has one agent.
        spaced = replace(strategy, clearance=max(strategy.clearance or 0, strategy.graph.tick))
        self._relay = Shift(spaced, strict=False, **settings).relay()
        self.settings, self._folder, self.battery = sorted(settings.items()), folder, self._relay.battery
        self._step = math.ceil(ticks_in(strategy.graph, STEP))
        self._unread: list[deque[Arrival]] = [deque() for _ in settings["robots"]]
        self._draining: dict[int, tuple[int, float, float]] = {}
        """This is the tick and the charge with which each vehicle began to drain, and its latest charge."""
        self._runs: dict[int, float] = {}
        """This is the number of ticks that each vehicle's battery lasts, at the rate that it has shown."""
        self.for_dispatcher, self.for_orders = zip(
            *(map(_ReadOnce, tee(self._arrivals(robot))) for robot in range(len(self._unread))), strict=True
        )

    def journal(self, order_id: str) -> Path:
        """Return the file for the shift whose first vehicle has this order."""
        return self._folder / f"{order_id.replace(':', '%')}.jsonl"

    def begin(self, order_id: str, read: Callable[[], Sequence[Reading]], *, resumes: bool) -> None:
        """Replay the journal if a vehicle `resumes` the shift, or start one. `read` gives the charges."""
        self._journal, self._read = self.journal(order_id), read
        if not resumes:
            write_atomically(self._journal, "")
            return
        try:
            # A crash may have cut the last line short. Nothing was planned from such a line.
            *lines, cut = self._journal.read_text().split("\n")
            steps = [[Reading(*reading) for reading in json.loads(line)] for line in lines]
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"The vehicles are in the middle of a shift, but its journal {self._journal} cannot be"
                " read. Copy it from the machine that drove them, or give a new --order-id and say with"
                " --starts where they stand."
            ) from error
        if cut:
            write_atomically(self._journal, "".join(f"{line}\n" for line in lines))
        for readings in steps:
            self._plan(readings)

    def _arrivals(self, robot: int) -> Iterator[Arrival]:
        """Yield a robot's path with an arrival for each tick of a stay. Plan more when it runs out."""
        unread, last = self._unread[robot], (-1, "")
        while True:
            while not unread:
                readings = self._read()
                append(self._journal, json.dumps(readings) + "\n", must_last=True)
                self._plan(readings)
            tick, vertex = unread.popleft()
            yield from ((one, vertex) for one in range(last[0] + 1 if vertex == last[1] else tick, tick + 1))
            last = tick, vertex

    def _plan(self, readings: Sequence[Reading]) -> None:
        relay = self._relay
        for robot, (tick, charge, is_available) in enumerate(readings):
            if not is_available:
                # The relay would count on an empty battery to fill, so it is empty until a late tick.
                relay.correct(robot, 0.0, relay.now + math.ceil(self.battery.run))
            elif charge is not None:
                # The relay remembers the paths only for its time of notice.
                relay.correct(robot, charge, min(max(tick, relay.now - relay.notice), relay.now))
                self._measure(robot, tick, charge)
        # A relief is booked well ahead, so the relay must know if batteries drain faster than was said.
        measured = max(min(self._runs.values(), default=math.inf), 2 * relay.notice)
        relay.battery = self.battery._replace(run=min(self.battery.run, measured))
        for unread, arrivals in zip(self._unread, relay.advance(relay.now + self._step), strict=True):
            unread.extend(arrivals)

    def _measure(self, robot: int, tick: int, charge: float) -> None:
        since, fullest, previous = self._draining.get(robot, (tick, 0.0, 0.0))
        self._draining[robot] = since, fullest, charge
        if charge >= fullest or charge > previous:
            self._draining[robot] = tick, charge, charge
        elif fullest - charge >= LEAST_DROP and tick > since:
            self._runs[robot] = (tick - since) / (fullest - charge)


class _ReadOnce:
    """This makes a `TimedPath` of a copy of an iterator. What lies before the last `since` can be freed."""

    def __init__(self, arrivals: Iterator[Arrival]) -> None:
        self._bookmark = arrivals

    def arrivals(self, since: int, /) -> Iterator[Arrival]:
        ahead = copy(self._bookmark)
        next(ahead)
        while next(ahead)[0] <= since:
            next(self._bookmark)
        return copy(self._bookmark)
