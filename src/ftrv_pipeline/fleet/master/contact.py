"""How long the master waits for a vehicle, and whether the vehicle is still heard from."""

import math

RESEND = 2.0
"""A message is sent again after this many seconds, which is far longer than any broker takes."""
RETRY = 10.0
"""A message that was refused is tried again after this many seconds, in case the cause has passed."""
SHORTEST_SILENCE = 5.0
"""A vehicle is never called silent before this many seconds, since a wireless network has such gaps."""
LONGEST_SILENCE = 35.0
"""The standard asks for a state at least every 30 seconds."""
MISSED_STATES = 3
"""Between those two, a vehicle is silent after this many times the longest gap that it has shown."""


class RadioContact:
    """This keeps the times of one vehicle's states, in seconds of the master's clock."""

    def __init__(self) -> None:
        self.heard = -math.inf
        self.is_online = True
        self._since, self._longest_gap = -math.inf, 0.0

    def listen(self, now: float) -> None:
        """Count silence from now. The time without a broker was not the vehicle's fault."""
        self._since = now

    def hear(self, now: float) -> None:
        """Note that a state has come."""
        if self.is_online and self.heard >= self._since and now - self.heard <= LONGEST_SILENCE:
            self._longest_gap = max(self._longest_gap, now - self.heard)
        self.heard, self.is_online = now, True

    def silence(self, now: float) -> str | None:
        """Return that the vehicle is silent, as words that follow its name, or None if it is not."""
        if not self.is_online:
            return "has gone silent: the broker says that it is offline"
        patience = min(max(MISSED_STATES * self._longest_gap, SHORTEST_SILENCE), LONGEST_SILENCE)
        if now - max(self.heard, self._since) <= patience:
            return None
        if self.heard == -math.inf:
            return "is silent, and has sent no state yet. Check --manufacturer, --robots and --topic-prefix"
        return f"has gone silent, with no state for {patience:.0f} s"
