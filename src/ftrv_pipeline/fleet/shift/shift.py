"""`Shift` checks a user's settings, and hands out the robots' paths as stopovers or as files."""

import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.follower import Stopover, stopover
from ftrv_pipeline.fleet.itinerary import Arrival
from ftrv_pipeline.fleet.shift.crew import choose_crew
from ftrv_pipeline.fleet.shift.record import ShiftRecord
from ftrv_pipeline.fleet.shift.relay import DIGITS, Relay
from ftrv_pipeline.fleet.shift.settings import Battery, Start, read_names, read_share, read_starts, read_time
from ftrv_pipeline.fleet.shift.site import ShiftSite
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import halts
from ftrv_pipeline.strategies.conflicts import find_conflicts

logger = logging.getLogger(__name__)

SHIFT_FILE = "shift.json"
ROUTES_FILE = "routes.csv"


class Shift:
    """An endless patrol by robots with batteries, which relieve each other in the roles of a plan.

    Times are in the map's unit. Where that is known, they may also be text such as "90min" or "4h".

    Args:
        strategy: A plan whose graph has docks, or the path of its file.
        run: The time in which a battery goes from full to empty away from a dock.
        charge: The time in which it goes from empty to full on a dock.
        reserve: The share under which no battery may fall.
        robots: Their names. By default they are those of `starts`, or else the fewest that serve, from "r0".
        starts: Where robots stand, as the path of a table `robot,place,charge`, or as a mapping from a name
            to a vertex or to a vertex and a charge. Each other robot starts full, on a dock of its own.
        withdraw: For some robots, the time at which each is to go to a dock and stay there.
        seed: Fixes the plan's coin tosses, as for a `Follower`, and with them the whole shift.
        strict: With False, a robot that is under its reserve is sent home, and raises no error.

    Attributes:
        robots: The names of all robots, spares included.

    Raises:
        FtrvError: A setting is wrong, or there are too few robots or docks. It then says how many it takes.
    """

    def __init__(
        self,
        strategy: AnyStrategy,
        *,
        run: float | str,
        charge: float | str,
        reserve: float = 0.1,
        robots: Sequence[str] | None = None,
        starts: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        withdraw: Mapping[str, float | str] | None = None,
        seed: int = 0,
        strict: bool = True,
    ) -> None:
        strategy = as_strategy(strategy)
        graph = self._graph = strategy.graph
        self._seed, self._strict = checks.whole("seed", seed), checks.flag("strict", strict)
        if (reserve := read_share("reserve", reserve)) == 1:
            checks.refuse("reserve", reserve, "a share under 1, such as 0.1")
        battery = Battery(self._ticks("run", run), self._ticks("charge", charge), reserve)
        standing = {} if starts is None else read_starts(starts, graph)
        names = tuple(standing) or None if robots is None else read_names("robots", robots)
        if unknown := [robot for robot in standing if robot not in (names or ())]:
            raise InputError(f"{unknown[0]!r} has a start, but is not among the robots. Add it to them.")
        read_tick = checks.mapping_of(lambda key, raw: math.ceil(self._ticks(key, raw, may_be_zero=True)))
        withdrawals = {} if withdraw is None else read_tick("withdraw", withdraw)
        self._site = ShiftSite(strategy)
        self._check_starts(standing, reserve)
        if strategy.clearance is None and strategy.agents > 1 and find_conflicts(strategy):
            logger.warning(
                "The plan was made without a clearance, and its agents can collide. The shift keeps only"
                " the ways to and from the docks clear. Plan again with agent.clearance."
            )
        self._crew = choose_crew(self._site, battery, self._seed, names, standing, withdrawals)
        self.robots = self._crew.names
        self.relay().advance(0)  # A robot that cannot leave its start is refused now, and not on first use.

    def __repr__(self) -> str:
        roles = len(self._site.territories)
        return f"<Shift: {len(self.robots)} robots keep {roles} on patrol, seed {self._seed}>"

    def stopovers(self, robot: str | int) -> Iterator[Stopover]:
        """Return one robot's stopovers from time 0, without end and in bounded memory.

        Args:
            robot: Its name, or its position in `robots`.

        Returns:
            An iterator. A robot that stands for longer than its battery runs and charges, as after it was
            withdrawn, gets one stopover after another there.

        Raises:
            FtrvError: There is no such robot. The iterator raises it if a robot ever has no way to a dock.
        """
        if str(robot) in self.robots:
            return self._stopovers(self.robots.index(str(robot)))
        if not (checks.is_whole(robot) and 0 <= int(robot) < len(self.robots)):
            checks.refuse("The robot", robot, f"one of {listing(self.robots)}")
        return self._stopovers(int(robot))

    def save(self, path: str | os.PathLike[str], duration: float | str) -> None:
        """Write the shift from time 0 for a duration.

        Args:
            path: A file that ends in .json, or else a folder for shift.json and routes.csv.
            duration: The time at which the shift ends.

        Raises:
            FtrvError: The duration is no time or is too long, a robot has no way to a dock, or a file cannot
                be written.
        """
        path = checks.path("The path", path)
        record = self.record(duration)
        if path.suffix.lower() == ".json" and not path.is_dir():
            write_atomically(path, record.as_json())
        else:
            write_files(record, path)

    def record(self, duration: float | str) -> ShiftRecord:
        """Return the shift up to a time, for this package's own files and pages."""
        end = math.ceil(self._ticks("duration", duration))
        return ShiftRecord.of(self._site, self._crew, self._seed, end, strict=self._strict)

    def relay(self) -> Relay:
        """Return a new planner at tick 0, for this package's master, which steps it by reported charges."""
        return Relay(self._site, self._crew, self._seed, strict=self._strict)

    def _ticks(self, key: str, raw: Any, *, may_be_zero: bool = False) -> float:
        ticks = read_time(key, raw, self._graph, may_be_zero=may_be_zero) / self._graph.tick
        return round(ticks, DIGITS) or ticks

    def _check_starts(self, starts: Mapping[str, Start], reserve: float) -> None:
        for robot, start in starts.items():
            if start.charge < reserve and self._strict:
                raise InputError(
                    f"{robot!r} starts with the charge {start.charge:g}, which is under the reserve of"
                    f" {reserve:g}. Charge it first, or lower the reserve."
                )
        for (one, (place, _)), (other, (its, _)) in combinations(starts.items(), 2):
            if self._site.in_the_way(place, [(its, its)]):
                where = (
                    f"both start at {place!r}" if place == its else f"share ground at {place!r} and {its!r}"
                )
                raise InputError(f"{one!r} and {other!r} {where}. Move one of them.")

    def _stopovers(self, robot: int) -> Iterator[Stopover]:
        relay = self.relay()
        longest = relay.battery.run + relay.battery.charge
        stay: list[Arrival] = []
        """These are the first and the latest arrival at the vertex where the robot is."""
        while True:
            for tick, vertex in relay.advance(relay.now + relay.notice)[robot]:
                if stay and (vertex != stay[0][1] or stay[-1][0] - stay[0][0] > longest):
                    yield stopover(self._graph, next(halts(self._graph, stay)))
                    stay = [stay[-1]] if vertex == stay[0][1] else []
                stay[1:] = [(tick, vertex)]


def write_files(record: ShiftRecord, folder: Path) -> None:
    """Write shift.json and routes.csv into a folder."""
    write_atomically(folder / SHIFT_FILE, record.as_json())
    write_atomically(folder / ROUTES_FILE, record.as_csv())
