"""The dispatcher keeps late robots apart, by holding them to the planned order at each shared place."""

import logging
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.itinerary import Itinerary, ticks_of, time_of
from ftrv_pipeline.fleet.precedence import Dependency, Precedence, TimedPath
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import SharedPlace, margin_ticks, shared_places
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.conflict_words import where, within
from ftrv_pipeline.strategies.conflicts import Conflicts, Traffic
from ftrv_pipeline.strategies.strategy import Strategy

logger = logging.getLogger(__name__)

LOOKAHEAD = 1000
"""A robot that nobody holds is cleared for this many ticks, or for a lap if that is longer."""
MAX_REPLAY = 100_000_000
"""The moves of one agent that one report may add: some minutes of replay, and years of patrol."""
MAX_TICKS = 10**13
"""Beyond this, a time no longer tells one tick from the next."""


class Blocker(NamedTuple):
    """The robot that another has to let go first. As text, it is one sentence.

    Attributes:
        agent: Its number.
        kind: What they share: a "vertex", a "lane" on which it is ahead, a "lift", a "zone", a "crossing", or
            ground on which their "bodies" would touch.
        place: The vertex, the lane's tail and head, the lift's stops, the zone's name, or the ends of two
            lanes.
        until: The time in its own plan at which it is clear of that place.
    """

    agent: int
    kind: str
    place: tuple[str, ...]
    until: float

    def __str__(self) -> str:
        place = f"the {self.kind} {listing(self.place)}"
        if self.kind == "bodies":
            place = f"the ground near {listing(list(dict.fromkeys(self.place)))}"
        return f"agent {self.agent} has to clear {place} first, at {self.until:.15g} in its plan"


class Dispatcher:
    """The dispatcher says how far each robot may go on, so that no delay causes a collision or a deadlock.

    Each robot has its own clock: how far it has got in its plan, from 0. The answers depend only on the
    strategy, the seed and each robot's latest report. So to restart, make a new dispatcher and give it those
    reports, in any order. Use it from one thread at a time.

    Args:
        strategy: A strategy that was planned with a positive `agent.clearance`, its `Result`, or its file.
        seed: That of the robots' followers, or of their export.
        clearance: The time by which robots are kept apart, rounded up to ticks and at least one. By default
            it is the clearance that the strategy was planned with.

    Raises:
        FtrvError: An argument is wrong, or the plan itself brings two agents within the clearance, so that
            no order can keep them apart.
    """

    def __init__(self, strategy: AnyStrategy, seed: int = 0, *, clearance: float | None = None) -> None:
        strategy, seed = as_strategy(strategy), checks.whole("seed", seed)
        clearance = checks.optional(checks.at_least(0, checks.number))("clearance", clearance)
        self._graph = strategy.graph
        simulator = Simulator(strategy)
        self._itineraries = itineraries(simulator, seed)
        self._precedence = precedence_of(strategy, self._itineraries, simulator.edges, clearance)
        self._lookahead = max(LOOKAHEAD, simulator.lap)
        self._longest_replay = MAX_REPLAY * strategy.agents / simulator.pace
        self._reports: dict[int, float] = {}
        self._clocks = self._precedence.clocks
        self._granted = [0] * strategy.agents
        """The furthest tick that each robot is known to be cleared for. A report up to it needs no check."""

    def __repr__(self) -> str:
        return f"<Dispatcher of {len(self._clocks)} robots, of which {len(self._reports)} have reported>"

    @property
    def reports(self) -> dict[int, float]:
        """The latest report of each robot that has made one. It is all that a restart needs."""
        return dict(self._reports)

    def report(self, agent: int, time: float) -> None:
        """Note that a robot has done its plan up to a time. One that is not its latest is ignored.

        Args:
            agent: The robot's number, from 0.
            time: In the map's unit. It may lie between ticks.

        Raises:
            FtrvError: There is no such agent or time; or the robot has gone past one that had to go first,
                and then the report is not taken. That is checked once both have reported, so that after a
                restart the first reports may come in any order.
        """
        agent, ticks = self._agent(agent), self._ticks(agent, time)
        if time <= self._reports.get(agent, -1):
            return
        if ticks > self._granted[agent]:
            self._check_jump(agent, time, ticks)
        self._reports[agent], self._clocks[agent] = float(time), ticks

    def cleared(self, agent: int) -> float:
        """Return the time in its plan up to which a robot may now go on, whatever the others do.

        Args:
            agent: The robot's number, from 0.

        Returns:
            A finite time that never goes down. It may fall on a lane, short of a vertex, and the robot must
                then stop there. It is the robot's own report if that has to wait where it is.

        Raises:
            FtrvError: There is no such agent.
        """
        agent = self._agent(agent)
        limit, _ = self._precedence.limit(agent, self._clocks[agent] + self._lookahead)
        self._granted[agent] = limit
        return max(
            time_of(self._graph, self._precedence.last_stop(agent, limit)), self._reports.get(agent, 0.0)
        )

    def blocker(self, agent: int) -> Blocker | None:
        """Return why a robot may not go beyond `cleared`.

        Args:
            agent: The robot's number, from 0.

        Returns:
            The robot that has to go first, and where. None if there is none as far as the dispatcher looks.

        Raises:
            FtrvError: There is no such agent.
        """
        agent = self._agent(agent)
        _, dependency = self._precedence.limit(agent, self._clocks[agent] + self._lookahead)
        return self._blocker(dependency) if dependency else None

    def _agent(self, agent: int) -> int:
        if not (checks.is_whole(agent) and 0 <= agent < len(self._clocks)):
            checks.refuse("The agent", agent, f"a number from 0 to {len(self._clocks) - 1}")
        return int(agent)

    def _ticks(self, agent: int, time: float) -> int:
        if not (checks.is_number(time) and 0 <= time <= MAX_TICKS * self._graph.tick):
            checks.refuse(f"The time of agent {agent}", time, "how far it has got in its plan, from 0")
        return ticks_of(self._graph, float(time))

    def _check_jump(self, agent: int, time: float, ticks: int) -> None:
        """Refuse a report past a robot that has to go first. If it cannot be checked, read afresh."""
        heard = agent in self._reports
        replays = self._precedence.sharers[agent] and (heard or not self._itineraries[agent].repeats)
        if replays and ticks - self._clocks[agent] > self._longest_replay:
            raise InputError(
                f"Agent {agent} reports the time {time:g}, which is too far ahead to replay. Give the time in"
                " its plan, counted from 0."
            )
        limit, dependency = self._precedence.limit(agent, ticks) if heard else (0, None)
        if ticks > limit:
            if dependency and dependency.other in self._reports:
                raise InputError(
                    f"Agent {agent} reports the time {time:.15g}, but is cleared only to"
                    f" {time_of(self._graph, limit):.15g}: {self._blocker(dependency)}. Give that robot's"
                    " report first. If the order is really broken, stop both."
                )
            self._precedence.read_afresh()

    def _blocker(self, dependency: Dependency) -> Blocker:
        place = dependency.place
        return Blocker(dependency.other, place.kind, place.names, time_of(self._graph, dependency.until))


def itineraries(simulator: Simulator, seed: int) -> list[Itinerary]:
    """Return each agent's path for a seed."""
    return [Itinerary(simulator.steppers[team], seed, team, at) for team, at in simulator.team_positions]


def precedence_of(
    strategy: Strategy,
    paths: Sequence[TimedPath],
    edges: Sequence[Collection[Edge]],
    clearance: float | None = None,
) -> Precedence:
    """Return the order among robots on any timed paths that keep a strategy's clearance.

    `edges` has all the edges that each path may take. The paths may leave the strategy's, as in a shift.
    """
    clearance = (strategy.clearance or 0) if clearance is None else clearance
    margin = max(margin_ticks(strategy.graph, clearance), 1)
    return Precedence(strategy.graph, paths, edges, _ordered_places(strategy, edges, margin), margin)


def _ordered_places(strategy: Strategy, edges: Sequence[Collection[Edge]], margin: int) -> list[SharedPlace]:
    """Return the shared places at which the plan gives the agents an order, without oncoming lanes.

    A conflict at a vertex or on a lane is refused. Any other only gets a warning, since earlier releases
    made plans that have them.
    """
    graph, traffic = strategy.graph, Traffic(strategy)
    found = traffic.conflicts(margin)
    if found.vertices or found.lanes:
        clearance = time_of(graph, margin)
        raise InputError(
            "Late robots cannot be kept apart under this plan: even on time, two agents can be"
            f" {within(graph, clearance)} {where(Conflicts(found.vertices, found.lanes))}. Plan again with"
            f" agent.clearance={clearance:.15g} or more."
        )
    taken = dict.fromkeys(edge for own in edges for edge in own)
    with_stays = graph.with_stays(tail for tail, head in taken if tail == head)
    table = [one for one in shared_places(with_stays, taken, None, with_slack=True) if one.kind != "lane"]
    unordered = dict.fromkeys(one for one in table if one.kind != "vertex" and traffic.conflict_at(one, 1))
    if unordered:
        logger.warning(
            "Even on time or a tick late, two agents can be %s. The dispatcher does not keep them apart"
            " there. Plan again to have them kept apart.",
            where(Conflicts.at(list(unordered))),
        )
    # If bodies touch even on time, the plan was made without them, and it is dispatched without them.
    touch = any(kind == "bodies" for kind, _ in found.others)
    return [one for one in table if one not in unordered and not (touch and one.contact)]
