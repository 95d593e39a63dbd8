"""One agent's waypoints, computed on the robot from a strategy file, a seed and its number."""

from collections.abc import Iterator
from typing import NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.itinerary import Itinerary, ticks_of, time_of
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import Halt, halts
from ftrv_pipeline.simulation.simulator import require_agents, team_positions
from ftrv_pipeline.simulation.stepper import Stepper

_MOST_REPLAYED = 10**8
"""A randomised plan is replayed step by step. So many ticks are three years of seconds, and take minutes."""
_UNIX_TIME = 1e9
"""A later time than this is most likely a date, so only a tenth as many ticks are replayed for it."""
_MOST_TICKS = 10**14
"""Times are rounded to fifteen digits, so later ticks than this could not be told apart."""


class Waypoint(NamedTuple):
    """Be at a vertex at a time after the common start, and do not leave earlier.

    Attributes:
        name: The vertex.
        level: Its level; empty if the map has none.
        time: In the map's unit.
        x: In the map's frame; None if the map has no coordinates.
        y: Likewise.
    """

    name: str
    level: str
    time: float
    x: float | None
    y: float | None


class Stopover(NamedTuple):
    """All the waypoints of one call at a vertex: arrive at `time`, inspect for `dwell`, wait until `leave`.

    Attributes:
        name: The vertex.
        level: Its level; empty if the map has none.
        time: The arrival, in the map's unit.
        x: In the map's frame; None if the map has no coordinates.
        y: Likewise.
        leave: The departure. It equals `time` where the agent passes through.
        dwell: How long the inspection takes that starts on arrival; 0 if the plan has none here.
    """

    name: str
    level: str
    time: float
    x: float | None
    y: float | None
    leave: float
    dwell: float


def waypoint(graph: Graph, tick: int, vertex: str) -> Waypoint:
    """Return an arrival in the map's own terms."""
    x, y, level = graph.positions.get(vertex, (None, None, ""))
    return Waypoint(vertex, level, time_of(graph, tick), x, y)


def stopover(graph: Graph, halt: Halt) -> Stopover:
    """Return a halt in the map's own terms."""
    arrival = waypoint(graph, halt.arrives, halt.vertex)
    return Stopover(*arrival, time_of(graph, halt.leaves), time_of(graph, halt.inspects))


class Follower(Iterator[Waypoint]):
    """An endless iterator over the waypoints of one agent. An agent that stays has one for each tick.

    Each follower replays the coins of its whole team, so followers with the same strategy, seed and clock
    keep to a coordinated plan with no communication.

    Args:
        strategy: A `Strategy`, a `Result`, or the path of a strategy.json.
        seed: Fixes the coin tosses. Give every robot the same.
        agent: The agent's number, from 0.

    Attributes:
        start: The vertex at which the agent starts. If it starts on a lane, this is the vertex that it has
            left, with a negative time, and is not among the waypoints.

    Raises:
        FtrvError: The strategy is not valid, or has no such agent.
    """

    def __init__(self, strategy: AnyStrategy, seed: int = 0, agent: int = 0) -> None:
        strategy, agent = as_strategy(strategy), checks.whole("agent", agent)
        require_agents(strategy, [agent])
        team, member = team_positions(strategy)[agent]
        self._graph = strategy.graph
        stepper = Stepper(strategy.graph, strategy.teams[team])
        self._itinerary = Itinerary(stepper, checks.whole("seed", seed), team, member)
        self._arrivals = self._itinerary.arrivals()
        self._ahead = next(self._arrivals)
        self.start = waypoint(self._graph, *self._ahead)
        if self.start.time < 0:
            self._ahead = next(self._arrivals)
        self._parked = all(tail == head for tail, head in stepper.edges(member))

    def __repr__(self) -> str:
        return f"<Follower: next at {self._ahead[1]!r} at time {time_of(self._graph, self._ahead[0]):g}>"

    def __next__(self) -> Waypoint:
        arrival, self._ahead = self._ahead, next(self._arrivals)
        return waypoint(self._graph, *arrival)

    def next_waypoint(self, after: float | None = None) -> Waypoint:
        """Go on to the next waypoint.

        Args:
            after: Skip those up to this time since the common start, as for a restarted robot.

        Returns:
            The waypoint.

        Raises:
            FtrvError: `after` is no finite time, or is years ahead in a randomised plan.
        """
        self._skip(after)
        return next(self)

    def next_stopover(self, after: float | None = None) -> Stopover:
        """Go on by all the waypoints of the next vertex, which says how long to inspect and to wait there.

        Args:
            after: As for `next_waypoint`.

        Returns:
            The stopover. An agent that never leaves its vertex gets one after another there.

        Raises:
            FtrvError: `after` is no finite time, or is years ahead in a randomised plan.
        """
        self._skip(after)
        arrives, vertex = self._ahead
        run = []
        while self._ahead[1] == vertex:
            run.append(self._ahead)
            self._ahead = next(self._arrivals)
            if self._parked and run[-1][0] - arrives >= self._graph.dwell.get(vertex, 0):
                break
        return stopover(self._graph, next(halts(self._graph, run)))

    def _skip(self, after: float | None) -> None:
        if after is None:
            return
        if not checks.is_number(after):
            checks.refuse("after", after, "the time since the common start")
        tick = ticks_of(self._graph, min(max(after, 0), _MOST_TICKS * self._graph.tick))
        most = _MOST_REPLAYED // 10 if after > _UNIX_TIME else _MOST_REPLAYED
        if tick >= _MOST_TICKS or (not self._itinerary.repeats and tick - self._ahead[0] > most):
            raise InputError(
                f"after is {after:.10g}, which is too far ahead to replay the plan's random choices. Give the"
                " time since the common start, and not a Unix time."
            )
        if self._itinerary.repeats and tick > self._ahead[0]:
            self._arrivals = self._itinerary.arrivals(tick)
            self._ahead = next(self._arrivals)
        while time_of(self._graph, self._ahead[0]) <= after:
            self._ahead = next(self._arrivals)
