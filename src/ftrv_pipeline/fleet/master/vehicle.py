"""The master's dealings with one vehicle: what it has been told, how far it has got, and what is wrong.

MQTT may lose a message. So a vehicle has one update under way at a time, which is sent again until a state
confirms it.
"""

import math
import re
from collections import Counter
from collections.abc import Callable

from ftrv_pipeline.fleet.exports.orders import Json, OrderBuilder, action_prefix
from ftrv_pipeline.fleet.master.base import TOLERANCE, Base, BaseNode, is_ours, nearest_point
from ftrv_pipeline.fleet.master.charging import START, ChargeCommands, wanted_command
from ftrv_pipeline.fleet.master.contact import RESEND, RETRY, RadioContact
from ftrv_pipeline.fleet.master.states import VehicleState, printable
from ftrv_pipeline.graphs.graph import Position

MOST_TRIES = 4
"""A vehicle that sends states, but confirms none of this many copies of an update, is named."""

AFRESH = "To start afresh, put every vehicle on its start and give a new --order-id"
_REJECTION = re.compile("(?!.*instant|orderActionError).*(order|valid|route|node|param)", re.IGNORECASE)
"""This matches the error types with which the standard's versions reject an order, but not an action."""


class Vehicle:
    """This follows one vehicle's states. It tells people through `say`, and reports targets to `visited`."""

    def __init__(
        self,
        builder: OrderBuilder,
        base: Base,
        contact: RadioContact,
        say: Callable[[str], None],
        visited: Callable[[str], None],
    ) -> None:
        self._builder, self.base, self.contact = builder, base, contact
        self._say, self._visited, self._charging = say, visited, ChargeCommands()
        self.state: VehicleState | None = None
        self.clock = base.earliest
        """This is the tick of its path that the vehicle is known to have reached."""
        self.start: BaseNode | None = None
        """Until the vehicle has an order, this is the start on which it stands, if it stands on one."""
        self.update: Json | None = None
        """This is the order or the update that the vehicle has yet to confirm."""
        self.failure: str | None = None
        """This is an incident that lasts until the master is started again."""
        self._is_lost = False
        """This is set while the vehicle has an order that this master cannot follow."""
        self.rejection: str | None = None
        self._sent, self._tries, self._confirmed = -math.inf, 0, 0

    @property
    def has_order(self) -> bool:
        """Whether the vehicle has been given an order for this plan, by this master or an earlier one."""
        return bool(self.base.nodes)

    @property
    def at_rest(self) -> bool:
        """Whether the vehicle has done all that it was told."""
        state, nodes = self.state, self.base.nodes
        return bool(state and len(nodes) == 1 and not (self.update or state.nodes_ahead or state.driving))

    @property
    def is_astray(self) -> bool:
        """Whether the vehicle may be somewhere else than its path and its clock say."""
        if not (self.state and self.has_order) or self._is_lost:
            return True
        return self.at_rest and not _stands_on(self.state, self.base.nodes[-1])

    def hear(self, state: VehicleState) -> None:
        """Take in a new state."""
        if state.order_id == self.base.order_id and state.update < self._confirmed:
            return  # The message is older than one that has come already.
        before, self.state = self.state, state
        self._note_answer(state, before)
        if self._charging.ending(state) == "FAILED" and self._charging.kind == START:
            self._say("has failed to start charging")
        if before:  # An action that failed before the master was started has been dealt with.
            self._note_failures(state, before)
        if not self.has_order:
            self._locate(state)
        elif self._is_lost and self.failure:
            return
        elif state.order_id == self.base.order_id:
            self._is_lost = False
            self._follow(state)
        elif not (self.update and self.update["orderUpdateId"] == 0):
            # A vehicle that was switched off and on can go on, once it stands at the end of its base.
            self._is_lost = bool(state.nodes_ahead) or not _stands_on(state, self.base.nodes[-1])
            if not self._is_lost:
                self._say("has lost its order, and gets a new one")
                self.give(self.base.renew())

    def incident(self, now: float) -> str | None:
        """Return why the vehicle is given no more of its path, as words that follow its name."""
        silence, state = self.contact.silence(now), self.state
        if silence or state is None:
            return silence or "has sent no state yet"
        if known := self.failure or self.rejection or state.hindrance:
            return known
        if not self.has_order:
            if state.nodes_ahead:
                return f"is busy with the order {printable(state.order_id)!r}, and is told nothing"
            if not self.start:
                return f"{_misplaced(state, self.base.starts[0], 'its start')}, and is told nothing"
            return None
        end = self.base.nodes[-1]
        if self._is_lost:
            return (
                f"has lost its order. It goes on once it stands on {end.key[1]!r} at {in_words(end.position)}"
            )
        if self.update:
            return "does not take up its order" if self._tries >= MOST_TRIES else None
        if not state.nodes_ahead and len(self.base.nodes) > 1:
            return f"has given up its order before the end. {AFRESH}"
        if self.is_astray:
            return f"{_misplaced(state, end, 'the end of its order')}. {AFRESH}"
        return None

    def give(self, update: Json) -> None:
        """Make an order or an update the next message for the vehicle."""
        self.update, self._sent, self._tries = update, -math.inf, 0
        self._confirmed = min(self._confirmed, update["orderUpdateId"])

    def next_message(self, now: float) -> tuple[str, Json] | None:
        """Return the topic and the content of the message that is to be sent now, if any is."""
        state, charging = self.state, self._charging
        if not (state and self.has_order) or self.failure or state.hindrance or self.contact.silence(now):
            return None
        if charging.is_under_way(now):
            return None
        rests = self.at_rest and self.base.is_at_dock and not self.is_astray
        if command := wanted_command(
            state, has_work=bool(self.update or state.nodes_ahead), rests_on_dock=rests
        ):
            action_id = charging.issue(command, now)
            return ("instantActions", self._builder.instant_action(command, action_id)) if action_id else None
        pause = RETRY if self.rejection else RESEND
        if self.update and self.contact.heard > self._sent and now >= self._sent + pause:
            self._sent, self._tries = now, self._tries + 1
            self._charging = ChargeCommands()
            return "order", self.update
        return None

    def _note_answer(self, state: VehicleState, before: VehicleState | None) -> None:
        """See whether a state confirms or rejects the update, and pass on any other error that is new."""
        if (
            self.update
            and state.order_id == self.base.order_id
            and state.update == self.update["orderUpdateId"]
        ):
            self._confirmed, self.update, self.rejection = state.update, None, None
        for error in Counter(state.errors) - Counter(before.errors if before else ()):
            if self.update and self._tries and _REJECTION.match(error.kind):
                self.rejection = f"has rejected its order ({error.text})"
            else:
                self._say(f"reports an error ({error.text})")

    def _note_failures(self, state: VehicleState, before: VehicleState) -> None:
        order_id, nodes = self.base.order_id, self.base.nodes
        for name, (kind, status) in state.actions.items() - before.actions.items():
            if status == "FAILED" and name.startswith(f"{order_id}-"):
                words = f"has failed the action {printable(kind or name)!r}"
                for index, node in enumerate(list(nodes)):
                    if name.startswith(action_prefix(order_id, node.key[0])):
                        nodes[index] = node._replace(is_visit=False)
                        words += f" at {node.key[1]!r}"
                self.failure = f"{words}. Once that is put right, start ftrv drive again"

    def _locate(self, state: VehicleState) -> None:
        """Find a vehicle that this master has told nothing yet, on a base from before or on a start."""
        if is_ours(self.base.order_id, state.order_id):
            if self.base.resume(state):
                self._follow(state)
            else:
                self._is_lost = True
                self.failure = f"has the order {state.order_id!r}, which does not fit this plan. {AFRESH}"
            return
        near = [node for node in self.base.starts if _stands_on(state, node) and not state.nodes_ahead]
        self.start = min(near, key=lambda node: _distance(state.position, node), default=None)
        self.clock = self.start.tick if self.start else self.base.earliest

    def _follow(self, state: VehicleState) -> None:
        """Move the clock on to where a state has the vehicle, and report the visits that it confirms."""
        nodes = self.base.nodes
        if state.last_node not in (node.key for node in nodes):
            return
        while nodes[0].key != state.last_node:
            if (passed := nodes.popleft()).is_visit:
                self._visited(passed.key[1])
        here, statuses = nodes[0], self.base.statuses(nodes[0], state)
        self.clock = max(self.clock, here.tick)
        if statuses - {"FINISHED"} or (here.message.get("actions") and not statuses):
            return
        if here.is_visit:
            nodes[0] = here._replace(is_visit=False)
            self._visited(here.key[1])
        if len(nodes) > 1 and (departs := nodes[1].departs) is not None and state.position:
            # Its place on the lane frees the ground behind it before it reaches the next node.
            share, distance = nearest_point(state.position, here.position, nodes[1].position)
            if distance <= TOLERANCE:
                done = min(int(share * (nodes[1].tick - departs)), nodes[1].tick - departs - 1)
                self.clock = max(self.clock, departs + done)


def _distance(at: Position | None, node: BaseNode) -> float:
    return math.dist(at[:2], node.position[:2]) if at and at.level == node.position.level else math.inf


def _stands_on(state: VehicleState, node: BaseNode) -> bool:
    """Return whether a vehicle is at a node. One that gives no position is taken at its word."""
    if state.position is None:
        return state.last_node[1] == node.key[1]
    return _distance(state.position, node) <= TOLERANCE


def _misplaced(state: VehicleState, node: BaseNode, what: str) -> str:
    actual = in_words(state.position) if state.position else repr(printable(state.last_node[1]))
    return f"is at {actual}, but {what} is {node.key[1]!r} at {in_words(node.position)}"


def in_words(at: Position) -> str:
    """Return a position in metres, with the id of its map."""
    return f"({at.x:.2f}, {at.y:.2f}) on the map {printable(at.level)!r}"
