"""The base of one vehicle's order, which is the part that it may drive, and how it is extended.

A base cannot be taken back, and the vehicle stops at its end. An update repeats that last node, and some
vehicles then run the node's actions again, or stall. So a base never ends on a node that has an action. It
ends at a vertex without one if it can, and otherwise at an extra node: `A:after` lies at the vertex A, and
`A:B:3` lies three ticks along the lane from A to B.

The `orderUpdateId` counts the ticks of the path up to the end of the base. So a vehicle's state is all that a
restarted master needs to go on.
"""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.fleet.exports.orders import Json, OrderBuilder, action_prefix
from ftrv_pipeline.fleet.master.states import VehicleState
from ftrv_pipeline.fleet.precedence import TimedPath
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.graphs.geometry import project
from ftrv_pipeline.graphs.graph import Edge, Graph, Position
from ftrv_pipeline.motion.rule import Halt, halts, visits

AHEAD = 5.0
"""A lane is released this many seconds before it is due, so that a vehicle need not brake at each node."""
LONGEST_UPDATE = 30.0
"""An update looks this many seconds ahead for a vertex without actions. More would make Ctrl-C slow."""
LONGEST_WAIT = 600.0
"""A wait action lasts at most this many seconds, since an agent may stay for ever."""
LONGEST_ORDER = 1000
"""A new order begins after this many nodes, since a state lists all the actions of its order."""
TOLERANCE = 0.5
"""A vehicle counts as on a node or a lane within this many metres, which allows for its localisation."""


def ticks_in(graph: Graph, seconds: float) -> float:
    """Return seconds as ticks. A unit of time that is not known is taken as a second."""
    return seconds / (graph.tick * SECONDS.get(graph.unit, 1))


def is_ours(first_id: str, order_id: str) -> bool:
    """Return whether an order is a vehicle's first for this plan, or one that followed on from that."""
    return bool(re.fullmatch(rf"{re.escape(first_id)}(\.-?\d{{1,13}})?", order_id))


def nearest_point(at: Position, start: Position, end: Position) -> tuple[float, float]:
    """Return the share of a straight way at which it is nearest to a position, and the distance there."""
    if at.level not in (start.level, end.level):
        return 0.0, math.inf
    share, distance = project(np.array(at[:2]), np.array(start[:2]), np.array(end[:2]))
    return float(share), float(distance)


class BaseNode(NamedTuple):
    """This is a node of the base, with its place in the vehicle's path."""

    message: Json
    tick: int
    departs: int | None = None
    """This is the tick at which the edge to the node begins, if that edge is a straight line."""
    lane: Edge | None = None
    """This is the edge to the node, if that is a whole lane of the map."""
    is_visit: bool = False

    @property
    def key(self) -> tuple[int, str]:
        """A state names the node by this `sequenceId` and id."""
        return self.message["sequenceId"], self.message["nodeId"]

    @property
    def position(self) -> Position:
        """The position is in metres, and its level is the vehicles' id of the map."""
        return _position(self.message)


class Base:
    """This turns the path of the vehicle number `robot` into orders, up to the tick `end`."""

    def __init__(self, builder: OrderBuilder, robot: int, path: TimedPath, end: float) -> None:
        self._builder, self._graph, self._path, self._end = builder, builder.graph, path, end
        self.order_id = self._first_id = builder.order_ids[robot]
        (left, tail), (arrives, head) = islice(path.arrivals(-1), 2)
        self.earliest = self.released = self._origin = left
        """`released` is the tick up to which the vehicle has been given its path."""
        self.nodes: deque[BaseNode] = deque()
        """These are the node that the vehicle reached last, and those ahead of it."""
        self.is_at_dock = False
        read = self._halts()
        first = next(read)
        self.starts = [self._vertex_node(0, first)]
        """The vehicle may start on any of these nodes. A start on a lane has the lane's ends as well."""
        if left < 0:
            # The vertex behind the start was visited before the plan began.
            behind = BaseNode(builder.node(self.order_id, 0, Halt(tail, left, left, 0)), left)
            exact = [self._lane_node(0, (tail, head), left, arrives, 0)] * builder.can_split((tail, head))
            self.starts = [*exact, self._vertex_node(0, next(read)), behind]

    def begin(self, start: BaseNode) -> Json:
        """Return the first order, which leaves the vehicle where it stands."""
        self.released = start.tick
        return self._order([start], is_new=True)

    def renew(self) -> Json:
        """Return a new order that goes on from the end of the base, where the vehicle must be at rest."""
        last = self.nodes[-1]
        self.nodes.clear()
        self.order_id, self._origin = f"{self._first_id}.{last.tick}", last.tick
        return self._order([BaseNode(last.message | {"sequenceId": 0}, last.tick)], is_new=True)

    @property
    def is_long(self) -> bool:
        """Whether it is time for a new order."""
        return self.nodes[-1].key[0] >= 2 * LONGEST_ORDER

    def resume(self, state: VehicleState) -> bool:
        """Take over the base that an earlier master has released. Return whether it fits the path."""
        # Just after an order is accepted, the last node may still be that of the order before.
        keys = [state.last_node] * all(state.last_node < key for key in state.nodes_ahead) + state.nodes_ahead
        sequence, name = keys[-1]
        self.order_id = state.order_id
        if state.order_id != self._first_id:
            self._origin = int(state.order_id.rpartition(".")[2])
        elif state.update == 0:
            found = (one.tick for one in self.starts if name in (one.key[1], f"{one.key[1]}:after"))
            self.released = next(found, self.earliest)
        self.released = max(self.released, self._origin + state.update)
        (left, tail), (arrives, head) = islice(self._path.arrivals(self.released), 2)
        if left < self.released:
            last = self._lane_node(sequence, (tail, head), left, arrives, self.released)
        else:
            last = BaseNode(self._builder.node(self.order_id, sequence, Halt(tail, left, left, 0)), left)
            last = last if name == tail else self._node_after(last, sequence)
        # The ticks of the nodes before the last are not known, so they get the earliest that there is.
        inherited = [
            BaseNode({"sequenceId": number, "nodeId": one}, self.earliest) for number, one in keys[:-1]
        ]
        for node in [*inherited, BaseNode(last.message, last.tick)]:
            statuses = self.statuses(node, state)
            is_open = node.key != state.last_node or bool(statuses - {"FINISHED", "FAILED"})
            counts = node.key[1] in self._graph.targets and (
                bool(statuses) or node.key[1] not in self._graph.dwell
            )
            self.nodes.append(node._replace(is_visit=is_open and counts))
        self.is_at_dock = name.removesuffix(":after") in self._graph.docks
        return last.key == keys[-1]

    def statuses(self, node: BaseNode, state: VehicleState) -> set[str]:
        """Return the statuses that a state gives the actions of a node."""
        prefix = action_prefix(self.order_id, node.key[0])
        return {status for name, (_, status) in state.actions.items() if name.startswith(prefix)}

    def stay_until(self, latest: int) -> int:
        """Return the tick, at most `latest`, until which the path stays at the end of the base."""
        arrivals = self._path.arrivals(self.released)
        (_, vertex), until = next(arrivals), self.released
        while until < min(latest, self._end) and next(arrivals) == (until + 1, vertex):
            until += 1
        return until

    def extend(
        self, due: int, cleared: Callable[[int], int], obstacles: Sequence[Position], *, at_rest: bool
    ) -> Json | None:
        """Return the next update, or None if there is nothing to release now.

        Args:
            due: Only a lane that begins by this tick is released.
            cleared: Returns how far the vehicle may go towards a tick.
            obstacles: No lane is released that passes one of these positions.
            at_rest: Whether the vehicle has done its base. Only then is it sent part of the way to a vertex,
                which keeps the extra nodes few.
        """
        legs = self._next_legs(due, obstacles)
        if not legs:
            return None
        limit = cleared(int(min(legs[-1][1].arrives, self._end)))
        if limit < legs[-1][1].arrives and not at_rest:
            return None
        nodes = [self.nodes[-1]]
        for before, halt in legs:
            lane, sequence = (before.vertex, halt.vertex), nodes[-1].key[0] + 2
            departs = max(before.leaves, self.released)
            is_straight = self._builder.can_split(lane)
            if halt.arrives <= limit:
                node = self._vertex_node(sequence, halt)._replace(
                    lane=lane if departs == before.leaves else None
                )
            elif departs < limit and is_straight:
                node = self._lane_node(sequence, lane, before.leaves, halt.arrives, limit)
            else:
                break
            nodes.append(node._replace(departs=departs if is_straight else None))
        while len(nodes) > 1 and nodes[-1].key[1] in self._graph.no_halt and nodes[-1].tick < limit:
            nodes.pop()
        if len(nodes) == 1:
            return None
        self.released = nodes[-1].tick
        return self._order(nodes, is_new=False)

    def _next_legs(self, due: int, obstacles: Sequence[Position]) -> list[tuple[Halt, Halt]]:
        """Return the lanes up to the next vertex at which a base may end, each as the halts at its ends."""
        legs: list[tuple[Halt, Halt]] = []
        read = self._halts()
        if (before := next(read)).leaves > min(self.released, due):
            return legs
        for halt in read:
            ends = [_position(self._builder.places[one.vertex]) for one in (before, halt)]
            width = 2 * self._graph.radius or TOLERANCE
            if halt.vertex == before.vertex or any(nearest_point(at, *ends)[1] < width for at in obstacles):
                break
            legs.append((before, halt))
            is_far = halt.arrives > self.released + ticks_in(self._graph, LONGEST_UPDATE)
            is_plain = not self._builder.node(self.order_id, 0, halt)["actions"]
            if (is_far or is_plain) and halt.vertex not in self._graph.no_halt:
                break
            before = halt
        return legs

    def _halts(self) -> Iterator[Halt]:
        """Yield the halts from the end of the base on. A stay may never end, so it comes in pieces."""
        arrivals = self._path.arrivals(self.released)
        longest_wait = ticks_in(self._graph, LONGEST_WAIT if self._builder.sends_waits else AHEAD)
        ahead = next(arrivals)
        while True:
            (arrives, vertex), run = ahead, [ahead]
            inspected = arrives + self._graph.dwell.get(vertex, 0)
            latest = (
                arrives
                if vertex in self._graph.docks
                else max(min(inspected + longest_wait, self._end), inspected)
            )
            while (ahead := next(arrivals))[1] == vertex and ahead[0] <= latest:
                run.append(ahead)
            yield next(halts(self._graph, run))

    def _vertex_node(self, sequence: int, halt: Halt) -> BaseNode:
        is_visit = halt.vertex in self._graph.targets and visits(
            self._graph, halt.vertex, halt.leaves - halt.arrives
        )
        return BaseNode(self._builder.node(self.order_id, sequence, halt), halt.arrives, is_visit=is_visit)

    def _lane_node(self, sequence: int, lane: Edge, left: int, arrives: int, tick: int) -> BaseNode:
        name, share = f"{lane[0]}:{lane[1]}:{tick - left}", (tick - left) / (arrives - left)
        return BaseNode(self._builder.extra_node(name, sequence, lane, share), tick)

    def _node_after(self, node: BaseNode, sequence: int) -> BaseNode:
        vertex = node.key[1]
        return BaseNode(self._builder.extra_node(f"{vertex}:after", sequence, (vertex, vertex), 0), node.tick)

    def _order(self, nodes: list[BaseNode], *, is_new: bool) -> Json:
        self.is_at_dock = nodes[-1].key[1].removesuffix(":after") in self._graph.docks
        if nodes[-1].message["actions"]:
            nodes.append(self._node_after(nodes[-1], nodes[-1].key[0] + 2))
        self.nodes += nodes if is_new else nodes[1:]
        update = 0 if is_new else self.released - self._origin
        messages, lanes = [node.message for node in nodes], [node.lane for node in nodes[1:]]
        return self._builder.order(self.order_id, update, messages, lanes)


def _position(node: Json) -> Position:
    at = node["nodePosition"]
    return Position(at["x"], at["y"], at["mapId"])
