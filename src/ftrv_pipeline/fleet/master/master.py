"""The master control: vehicles' states go in, and their orders come out.

Each vehicle has a clock, which is the tick of its path that it has reached. In each step, a vehicle's base is
extended if the timetable says that the next lane is due and the dispatcher's rules allow it. A vehicle with
an *incident*, such as silence or a failed action, is given no more. Its clock then stops, and the same rules
hold those that have to wait for it.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.fleet.dispatcher import itineraries, precedence_of
from ftrv_pipeline.fleet.exports.orders import Json, OrderBuilder
from ftrv_pipeline.fleet.exports.terms import FleetTerms
from ftrv_pipeline.fleet.itinerary import ticks_of
from ftrv_pipeline.fleet.master.base import AHEAD, Base, is_ours, ticks_in
from ftrv_pipeline.fleet.master.contact import LONGEST_SILENCE, SHORTEST_SILENCE, RadioContact
from ftrv_pipeline.fleet.master.pacing import Pacer
from ftrv_pipeline.fleet.master.reliefs import Reading, Reliefs
from ftrv_pipeline.fleet.master.states import VehicleState, is_online, read_state
from ftrv_pipeline.fleet.master.vehicle import Vehicle, in_words
from ftrv_pipeline.fleet.precedence import TimedPath
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy

READ_AFRESH = 2000
"""The dispatcher's reading is dropped after this many ticks, so that old parts of the paths can be freed."""
GIVE_UP = 60.0
"""Once the duration is over, a vehicle with an incident has this many seconds of standstill to recover."""


class Master:
    """This drives the vehicles `robots` along a strategy, or along the paths of `reliefs` if that is given.

    Every `now` is in seconds on one steady clock. `say` gets sentences for people, and `visited` gets a
    vehicle and a target for each visit that is confirmed. Other keywords are those of `OrderBuilder`.
    """

    def __init__(
        self,
        strategy: Strategy,
        robots: Sequence[str],
        *,
        say: Callable[[str], None],
        visited: Callable[[str, str], None],
        seed: int = 0,
        duration: float | None = None,
        time_lapse: float = 1.0,
        reliefs: Reliefs | None = None,
        order_id: str | None = None,
        **options: Any,
    ) -> None:
        graph, simulator = strategy.graph, Simulator(strategy)
        self.graph, self._say, self._visited, self._reliefs = graph, say, visited, reliefs
        self._end = math.inf if duration is None else ticks_of(graph, duration)
        self._pacer = Pacer(graph, time_lapse, self._end)
        edges = [list(graph.with_stays(graph.vertices).edges)] * len(robots) if reliefs else simulator.edges
        used = [edge for own in edges for edge in own]
        inspects, waits = bool(graph.dwell), any(tail == head for tail, head in used)
        self.terms = FleetTerms(graph, used, inspects=inspects, waits=waits)
        if reason := self.terms.why_not_metres(options.get("metres_per_unit")):
            raise InputError(f"Vehicles may have to stop between vertices, so they need positions. {reason}")
        if order_id is None:
            plan = ascii((graph.edges, graph.positions, strategy.teams, seed, reliefs and reliefs.settings))
            order_id = f"patrol-{hashlib.sha256(plan.encode()).hexdigest()[:8]}"
        self.builder = OrderBuilder(self.terms, order_id, robots, **options)
        # The dispatcher and the bases read the paths at different ticks, so each has its own copy.
        self._paths: Sequence[TimedPath] = reliefs.for_orders if reliefs else itineraries(simulator, seed)
        paths = reliefs.for_dispatcher if reliefs else itineraries(simulator, seed)
        self._precedence = precedence_of(strategy, paths, edges)
        self.vehicles: list[Vehicle] = []
        """This list is empty until the first states have come."""
        self.incidents: list[str | None] = [None] * len(robots)
        self.waits_for: list[int | None] = [None] * len(robots)
        self.is_done = False
        self._contacts = [RadioContact() for _ in robots]
        self._first_states: dict[int, VehicleState] = {}
        self._charges: dict[int, float] = {}
        self._complaints: dict[int, str] = {}
        self._headers: Counter[tuple[int, str]] = Counter()
        self._listening = self._moved = 0.0
        self._read_at = list(self._precedence.clocks)

    def listen(self, now: float) -> None:
        """Note that the broker has been reached, for the first time or again."""
        self._listening = self._moved = now
        self._pacer.go_on(now)
        for contact in self._contacts:
            contact.listen(now)

    def hear(self, robot: int, topic: str, payload: bytes, now: float) -> None:
        """Take in a vehicle's message on its topic `state` or `connection`."""
        name = self.builder.robots[robot]
        try:
            if topic == "connection":
                self._contacts[robot].is_online = is_online(payload, name)
                return
            state = read_state(payload, name)
        except InputError as error:
            if self._complaints.get(robot) != (complaint := f"a malformed {topic} message: {error}"):
                self._complaints[robot] = complaint
                self._say(f"{name} has sent {complaint}. It is ignored.")
            return
        self._contacts[robot].hear(now)
        reserve = self._reliefs.battery.reserve if self._reliefs else 0
        if state.charge is not None and state.charge < reserve <= self._charges.get(robot, 1):
            self._say(f"{name} has only {state.charge:.1%} of its charge, which is under the reserve.")
        self._charges[robot] = 1 if state.charge is None else state.charge
        if self.vehicles:
            self._pass_on(robot, state, now)
        else:
            self._first_states[robot] = state

    def step(self, now: float) -> list[tuple[int, str, Json]]:
        """Return the messages to send now, each with its vehicle's number and its topic.

        Raises:
            FtrvError: The vehicles can get no further.
        """
        if not self.vehicles and not self._begin(now):
            return []
        before = self._progress()
        self._set_clocks()
        moving = [
            one for one, bad in zip(self.vehicles, self.incidents, strict=True) if not (bad or one.at_rest)
        ]
        self._pacer.advance(now, self.vehicles, laggards=moving if self._reliefs else ())
        for robot, vehicle in enumerate(self.vehicles):
            self._name_incident(robot, vehicle.incident(now) or self._out_of_order(robot))
            if not self.incidents[robot] and vehicle.start and not vehicle.has_order:
                vehicle.give(vehicle.base.begin(vehicle.start))
        for robot in range(len(self.vehicles)):
            self._release(robot)
        if self._progress() != before:
            self._moved = now
        else:
            self._check_end(now)
        messages = []
        for robot, vehicle in enumerate(self.vehicles):
            if message := vehicle.next_message(now):
                topic, content = message
                header = self.builder.header(robot, self._headers[robot, topic], datetime.now(UTC))
                self._headers[robot, topic] += 1
                messages.append((robot, topic, header | content))
        return messages

    def _begin(self, now: float) -> bool:
        """Set up the vehicles once all have been heard, or once some have and the others count as silent."""
        states, robots, ids = self._first_states, self.builder.robots, self.builder.order_ids
        resumes = any(is_ours(ids[robot], state.order_id) for robot, state in states.items())
        # A new shift replaces the journal, which a vehicle that has not been heard yet may still need.
        is_in_doubt = self._reliefs and self._reliefs.journal(ids[0]).exists() and not resumes
        patience = LONGEST_SILENCE if is_in_doubt else SHORTEST_SILENCE
        if len(states) < len(robots) and (not states or now - self._listening <= patience):
            for robot, contact in enumerate(self._contacts):
                self._name_incident(robot, contact.silence(now))
            return False
        if self._reliefs:
            self._reliefs.begin(ids[0], self._readings, resumes=resumes)
        for robot, (name, path) in enumerate(zip(robots, self._paths, strict=True)):
            base, say = Base(self.builder, robot, path, self._end), partial(self._say_of, name)
            self.vehicles.append(
                Vehicle(self.builder, base, self._contacts[robot], say, partial(self._visited, name))
            )
        self._pacer.go_on(now)
        for robot, state in states.items():
            self._pass_on(robot, state, now)
        return True

    def _pass_on(self, robot: int, state: VehicleState, now: float) -> None:
        vehicle = self.vehicles[robot]
        had_order = vehicle.has_order
        vehicle.hear(state)
        if vehicle.has_order and not (had_order or vehicle.failure):
            self._pacer.go_on(now, vehicle.base.released)
            self._say_of(self.builder.robots[robot], "goes on from the order that it already had")

    def _say_of(self, name: str, words: str) -> None:
        self._say(f"{name} {words}.")

    def _progress(self) -> list[tuple[int, int]]:
        return [
            (clock, one.base.released)
            for clock, one in zip(self._precedence.clocks, self.vehicles, strict=True)
        ]

    def _readings(self) -> list[Reading]:
        if len(self.vehicles) < len(self.incidents):
            states = map(self._first_states.get, range(len(self.incidents)))
            return [Reading(0, state.charge if state else None, state is not None) for state in states]
        return [
            Reading(
                one.clock,
                one.state.charge if one.state else None,
                not (bad and (one.base.is_at_dock or not one.has_order)),
            )
            for one, bad in zip(self.vehicles, self.incidents, strict=True)
        ]

    def _set_clocks(self) -> None:
        clocks = self._precedence.clocks
        for robot, vehicle in enumerate(self.vehicles):
            if vehicle.at_rest and not vehicle.is_astray:
                vehicle.clock = max(vehicle.clock, vehicle.base.released)
            if not clocks[robot] <= vehicle.clock < self._read_at[robot] + READ_AFRESH:
                self._precedence.read_afresh()
                self._read_at[robot] = vehicle.clock
            clocks[robot] = vehicle.clock

    def _out_of_order(self, robot: int) -> str | None:
        """Return why a vehicle may not start, if it or a neighbour is past a place where another goes first.

        That can happen where vehicles stand on the ends of the lanes on which the plan starts them.
        """
        vehicle = self.vehicles[robot]
        for other in () if vehicle.has_order else sorted({robot} | self._precedence.neighbours(robot)):
            reach = max(self.vehicles[other].clock, self.vehicles[other].base.released)
            limit, dependency = self._precedence.limit(other, reach)
            if dependency and limit < reach:
                ahead, behind = self.builder.robots[other], self.builder.robots[dependency.other]
                start = in_words(vehicle.base.starts[0].position)
                return (
                    f"is told nothing, since {ahead} is past a place where {behind} has to go first. Put"
                    f" every vehicle on its exact start, which for this one is {start}"
                )
        return None

    def _name_incident(self, robot: int, incident: str | None) -> None:
        before, self.incidents[robot] = self.incidents[robot], incident
        # A vehicle that is being carried to its start has another position in each state.
        if (incident or "").partition("(")[0] != (before or "").partition("(")[0]:
            self._say_of(self.builder.robots[robot], incident or "is in order again")

    def _release(self, robot: int) -> None:
        """Give a vehicle the next part of its path, if that is due and free."""
        vehicle, base = self.vehicles[robot], self.vehicles[robot].base
        self.waits_for[robot] = None
        if vehicle.is_astray or vehicle.update:
            return
        ahead = ticks_in(self.graph, AHEAD)
        due, cleared = self._pacer.due, partial(self._cleared, robot)
        # A stay needs no message, so it goes on even for a vehicle with an incident.
        if (until := base.stay_until(due)) > base.released:
            base.released = max(base.released, cleared(until))
        if self.incidents[robot] or (len(base.nodes) > 2 and base.released > vehicle.clock + ahead):
            return
        if base.is_long:
            update = base.renew() if vehicle.at_rest else None
        else:
            obstacles = [
                one.state.position
                for one in self.vehicles
                if one.is_astray and one.state and one.state.position
            ]
            update = base.extend(due, cleared, obstacles, at_rest=vehicle.at_rest)
        if update:
            vehicle.give(update)

    def _cleared(self, robot: int, goal: int) -> int:
        limit, dependency = self._precedence.limit(robot, goal)
        if dependency and limit < goal:
            self.waits_for[robot] = dependency.other
        return self._precedence.last_stop(robot, limit)

    def _check_end(self, now: float) -> None:
        """In a step in which nothing got further, find out whether anything ever will."""
        pairs = list(zip(self.vehicles, self.incidents, strict=True))
        if not all(vehicle.at_rest or incident for vehicle, incident in pairs):
            return
        longest_lane = max(self.graph.edges.values())
        short = [robot for robot, (one, _) in enumerate(pairs) if one.clock + longest_lane < self._end]
        is_over = self._pacer.due + longest_lane >= self._end
        if any(self.incidents):
            is_final = all(one.failure or one.rejection for one, incident in pairs if incident)
            if now >= self._pacer.deadline and (is_final or now >= self._moved + GIVE_UP):
                names = [
                    name
                    for name, incident in zip(self.builder.robots, self.incidents, strict=True)
                    if incident
                ]
                raise FtrvError(
                    f"The duration is over, but the patrol is unfinished because of {listing(names)}."
                )
        elif is_over and not short and now >= self._pacer.deadline:
            self.is_done = True
        elif all(other is not None for other in self.waits_for):
            raise FtrvError(
                "All vehicles wait for each other, since none can stop part of the way along a curve, a lift"
                " or a lane with an action. Plan again with a larger agent.clearance or fewer agents."
            )
