"""Starting and stopping the charging of one vehicle, by instant actions.

Vehicles refuse orders while they charge, and refuse to charge during an order. Some stop charging by
themselves when they are full. So each command follows from the state that the vehicle reports.
"""

import math
import uuid

from ftrv_pipeline.fleet.master.contact import RESEND, RETRY
from ftrv_pipeline.fleet.master.states import VehicleState

FULL = 0.99
"""A docked vehicle is told to charge below this share. Chargers often stop just short of 1."""
START, STOP = "startCharging", "stopCharging"


def wanted_command(state: VehicleState, *, has_work: bool, rests_on_dock: bool) -> str | None:
    """Return the instant action that a vehicle needs now, if it needs one."""
    if state.charging:
        return STOP if has_work and not state.driving else None
    return START if rests_on_dock and (state.charge or 0) < FULL else None


class ChargeCommands:
    """This keeps track of a vehicle's last instant action, so that no other message overtakes it."""

    def __init__(self) -> None:
        self.kind, self._open_id, self._sent = "", "", -math.inf

    def is_under_way(self, now: float) -> bool:
        """Return whether the action has not ended, and is too recent to have been lost."""
        return bool(self._open_id) and now < self._sent + RESEND

    def issue(self, kind: str, now: float) -> str | None:
        """Return the id for a new action, or None if the same one has just ended without effect."""
        if kind == self.kind and not self._open_id and now < self._sent + RETRY:
            return None
        self.kind, self._open_id, self._sent = kind, f"{kind}-{uuid.uuid4().hex}", now
        return self._open_id

    def ending(self, state: VehicleState) -> str | None:
        """Return the action's status if this state is the first to say that it has ended."""
        _, status = state.actions.get(self._open_id, ("", ""))
        if status not in ("FINISHED", "FAILED"):
            return None
        self._open_id = ""
        return status
