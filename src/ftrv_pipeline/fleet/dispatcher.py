"""The dispatcher keeps late robots apart, by holding them to the planned order at each place that they
share.
"""

import logging
import os
from collections import defaultdict
from typing import NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.itinerary import Itinerary, ticks_of, time_of
from ftrv_pipeline.fleet.precedence import Dependency, Lookout, Sharers
from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import SharedPlace, margin_ticks, rivals_at, shared_places
from ftrv_pipeline.motion.rule import occupies
from ftrv_pipeline.simulation.simulator import Simulator, require_agents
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
        strategy: A strategy that was planned with a positive `agent.clearance`, or the path of its file.
        seed: That of the robots' followers, or of their export.
        clearance: The time by which robots are kept apart, rounded up to ticks and at least one. By default
            it is the clearance that the strategy was planned with.

    Raises:
        FtrvError: The plan itself brings two agents within the clearance, so no order can keep them apart.
    """

    def __init__(
        self, strategy: Strategy | str | os.PathLike[str], seed: int = 0, *, clearance: float | None = None
    ) -> None:
        if not isinstance(strategy, Strategy):
            strategy = load_strategy(strategy)
        seed = checks.whole("seed", seed)
        if clearance is None:
            clearance = strategy.clearance or 0
        clearance = checks.at_least(0, checks.number)("clearance", clearance)
        self._strategy, self._graph = strategy, strategy.graph
        self._margin = max(margin_ticks(self._graph, clearance), 1)
        simulator = Simulator(strategy)
        self._shared = _sharers(simulator, self._margin)
        self._itineraries = [
            Itinerary(simulator.steppers[team], seed, team, member)
            for team, member in simulator.team_positions
        ]
        self._lookahead = max(LOOKAHEAD, simulator.lap)
        self._longest_replay = MAX_REPLAY * strategy.agents / simulator.pace
        self._reports: dict[int, float] = {}
        self._clocks = [0] * strategy.agents
        """In whole ticks."""
        self._granted = [0] * strategy.agents
        """The furthest tick that each robot is known to be cleared for. A report up to it needs no check."""
        self._lookouts: dict[int, Lookout] = {}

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
        limit, _ = self._limit(agent, self._clocks[agent] + self._lookahead)
        self._granted[agent] = limit
        # The robot that is furthest behind must get on in any case, or all could wait for each other.
        while (
            limit - 1 > min(self._clocks) and limit > self._clocks[agent] and self._may_not_halt(agent, limit)
        ):
            limit -= 1
        return max(time_of(self._graph, limit), self._reports.get(agent, 0.0))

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
        _, dependency = self._limit(agent, self._clocks[agent] + self._lookahead)
        return self._blocker(dependency) if dependency else None

    def _may_not_halt(self, agent: int, tick: int) -> bool:
        """Return whether the robot's plan has it, at this tick, at a vertex where the map forbids halting."""
        if not self._graph.no_halt:
            return False
        arrivals = self._itineraries[agent].arrivals(self._clocks[agent] - self._margin)
        reached, vertex = next(arrival for arrival in arrivals if arrival[0] >= tick)
        return reached == tick and vertex in self._graph.no_halt

    def _agent(self, agent: int) -> int:
        if agent not in range(len(self._clocks)):
            require_agents(self._strategy, [agent])
        return int(agent)

    def _ticks(self, agent: int, time: float) -> int:
        if not (checks.is_number(time) and 0 <= time <= MAX_TICKS * self._graph.tick):
            checks.refuse(f"The time of agent {agent}", time, "how far it has got in its plan, from 0")
        return ticks_of(self._graph, float(time))

    def _check_jump(self, agent: int, time: float, ticks: int) -> None:
        """Refuse a report past a robot that has to go first. If it cannot be checked, read afresh."""
        heard = agent in self._reports
        replays = self._shared[agent] and (heard or not self._itineraries[agent].repeats)
        if replays and ticks - self._clocks[agent] > self._longest_replay:
            raise InputError(
                f"Agent {agent} reports the time {time:g}, which is too far ahead to replay. Give the time in"
                " its plan, counted from 0."
            )
        limit, dependency = self._limit(agent, ticks) if heard else (0, None)
        if ticks > limit:
            if dependency and dependency.other in self._reports:
                raise InputError(
                    f"Agent {agent} reports the time {time:.15g}, but is cleared only to"
                    f" {time_of(self._graph, limit):.15g}: {self._blocker(dependency)}. Give that robot's"
                    " report first. If the order is really broken, stop both."
                )
            self._lookouts.clear()

    def _limit(self, agent: int, horizon: int) -> tuple[int, Dependency | None]:
        shared = self._shared[agent]
        if not shared:
            return horizon, None
        if agent not in self._lookouts:
            group = {agent} | {other for users in shared.values() for other, _, _ in users}
            plans = {one: self._itineraries[one].arrivals(self._clocks[one] - self._margin) for one in group}
            self._lookouts[agent] = Lookout(plans.pop(agent), plans, shared, self._margin)
        return self._lookouts[agent].limit(self._clocks[agent], self._clocks, horizon)

    def _blocker(self, dependency: Dependency) -> Blocker:
        place = dependency.place
        return Blocker(dependency.other, place.kind, place.names, time_of(self._graph, dependency.until))


def _sharers(simulator: Simulator, margin: int) -> list[Sharers]:
    """Return, for each agent, who shares which of its edges."""
    users: dict[Edge, list[int]] = defaultdict(list)
    for agent, edges in enumerate(simulator.edges):
        for used in dict.fromkeys(
            used for edge in edges for used in occupies(simulator.graph, *edge, leaving=True)
        ):
            users[used].append(agent)
    # An agent that follows another along a lane must stay behind it.
    lanes = [
        SharedPlace("lane", lane, frozenset({lane}), frozenset({lane}))
        for lane in users
        if lane[0] != lane[1]
    ]
    rivals = rivals_at([*lanes, *_ordered_places(simulator.strategy, margin)])
    sharers: list[dict[Edge, list[tuple[int, Edge, SharedPlace]]]] = [{} for _ in simulator.team_positions]
    for edge, agents in users.items():
        theirs = [(other, rival, place) for rival, place in rivals[edge] for other in users.get(rival, ())]
        for agent in agents:
            if others := sorted((use for use in theirs if use[0] != agent), key=lambda use: use[:2]):
                sharers[agent][edge] = others
    return list(sharers)


def _ordered_places(strategy: Strategy, margin: int) -> list[SharedPlace]:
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
    table = [one for one in shared_places(graph, traffic.edges, None, with_slack=True) if one.kind != "lane"]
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
