"""Running a master on a broker, until its duration is over or a signal stops it."""

import json
import math
import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.fleet.master.broker import PASSWORD, Broker, BrokerEvent
from ftrv_pipeline.fleet.master.display import LiveDisplay
from ftrv_pipeline.fleet.master.master import Master
from ftrv_pipeline.graphs.names import listing

POLL = 0.05
"""Without any message, the master takes a step after this many seconds."""
LONGEST_STOP = 10.0
"""After Ctrl-C the vehicles are watched for at most this many seconds. They stop safely also unwatched."""


class DrivingSession:
    """This passes messages between a master and a broker. Topics begin with `prefix`, such as `uagv/v2`."""

    def __init__(self, master: Master, broker: Broker, prefix: str, display: LiveDisplay) -> None:
        self._master, self._broker, self._display = master, broker, display
        self._stems = [f"{prefix}/{master.builder.manufacturer}/{name}" for name in master.builder.robots]
        self._topics = {
            f"{stem}/{kind}": (robot, kind)
            for robot, stem in enumerate(self._stems)
            for kind in ("state", "connection")
        }
        self._is_up = self._was_up = False

    def run(self) -> int:
        """Drive, and return the exit code, which after a signal is 128 plus its number."""
        master = self._master
        self._broker.connect(list(self._topics))
        with closing(self._broker), _caught_signals() as signals:
            while not (signals or master.is_done):
                now = self._receive()
                for robot, kind, message in master.step(now) if self._is_up and not signals else ():
                    self._broker.publish(f"{self._stems[robot]}/{kind}", json.dumps(message))
                self._display.show(master, now)
            if signals:
                self._let_stop(signals)
            else:
                self._display.say("The duration is over, and every vehicle has stopped.")
            self._display.show(master, math.inf)
            return 128 + signals[0] if signals else 0

    def _let_stop(self, signals: list[int]) -> None:
        """Release nothing more. Each base ends where the vehicle is in nobody's way, and it stops there."""
        self._display.say(
            "Stopping. Each vehicle drives on to the end of what it was given, which is a safe stop."
        )
        latest = time.monotonic() + LONGEST_STOP
        pairs = list(zip(self._master.builder.robots, self._master.vehicles, strict=False))
        while moving := [name for name, vehicle in pairs if vehicle.has_order and not vehicle.at_rest]:
            if len(signals) > 1 or (now := self._receive()) > latest:
                self._display.say(f"Not yet seen at that stop: {listing(moving)}.")
                break
            self._display.show(self._master, now)
        self._display.say("The same command goes on from there.")

    def _receive(self) -> float:
        """Pass on what has come from the broker, and return the time."""
        for event in self._broker.events(POLL):
            if event.kind != "message":
                self._note_connection(event)
            elif event.text in self._topics:
                robot, kind = self._topics[event.text]
                # A state that the broker has kept may be of any age.
                if not (event.is_retained and kind == "state"):
                    self._master.hear(robot, kind, event.payload, time.monotonic())
        return time.monotonic()

    def _note_connection(self, event: BrokerEvent) -> None:
        address = self._broker.address
        if event.kind == "up":
            self._master.listen(time.monotonic())
            self._display.say(f"Connected {'again ' * self._was_up}to {address}.")
            self._was_up = True
        elif not self._was_up:
            raise FtrvError(
                f"The broker {address} has refused {event.text or 'the connection'}. Check --username and"
                f" {PASSWORD}, and whether it wants mqtt:// or mqtts://."
            )
        elif event.kind == "refused":
            self._display.say(f"The broker has refused {event.text}.")
        elif self._is_up:
            self._display.say(f"Lost the broker {address}. The vehicles stop safely until it is back.")
        self._is_up = event.kind == "up"


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM in a list, so that neither can break off a step half done."""
    caught: list[int] = []
    before = {
        one: signal.signal(one, lambda number, _: caught.append(number))
        for one in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
