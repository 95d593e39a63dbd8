"""The connection to an MQTT broker, by paho-mqtt. No other file of the master touches the network."""

import os
import queue
import socket
import ssl
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from ftrv_pipeline.base.errors import FtrvError, InputError

PASSWORD = "FTRV_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
KEEPALIVE = 15
"""A connection that has died is noticed within about this many seconds. VDA 5050 suggests this figure."""
LONGEST_RETRY = 2
"""A lost broker is tried again at least every so many seconds, since the patrol stands still meanwhile."""


class BrokerAddress(NamedTuple):
    """This is where a broker is. It holds no password, and so is safe to print."""

    scheme: str
    host: str
    port: int
    username: str | None

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


class BrokerEvent(NamedTuple):
    """The connection has come `up` or gone `down`, the broker has `refused` it, or a `message` has come."""

    kind: Literal["up", "down", "refused", "message"]
    text: str = ""
    """This is the topic of a message, or the reason for a refusal."""
    payload: bytes = b""
    is_retained: bool = False


def read_address(url: str, username: str | None) -> BrokerAddress:
    """Return the address in `--broker`. No error quotes it, since it may hold a password."""
    if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise InputError(
            f"--broker holds a password, which other users of this machine could see. Put it into {PASSWORD}"
            " in the environment, and give the name with --username."
        )
    try:
        parts = urlsplit(url)
        port = PORTS[parts.scheme] if parts.port is None else parts.port
        is_plain = (
            parts.scheme in PORTS and port and not (parts.path.strip("/") or parts.query or parts.fragment)
        )
    except (KeyError, ValueError):
        is_plain = False
    if not (is_plain and parts.hostname):
        raise InputError(
            "--broker is no address of a broker. Give mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."
        )
    if username and parts.username and username != unquote(parts.username):
        raise InputError("--broker and --username name different users. Give the name once.")
    return BrokerAddress(
        parts.scheme, parts.hostname, port, username or unquote(parts.username or "") or None
    )


class Broker:
    """This is one connection, which is made again whenever it is lost. Its events queue up for one reader."""

    def __init__(self, address: BrokerAddress, ca_file: Path | None) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise FtrvError(
                "Driving needs the package paho-mqtt. In the project's folder, run: pip install '.[mqtt]'"
            ) from None
        self.address = address
        self._events: queue.SimpleQueue[BrokerEvent] = queue.SimpleQueue()
        self._client = Client(CallbackAPIVersion.VERSION2, client_id=f"ftrv-{uuid.uuid4().hex[:16]}")
        self._client.reconnect_delay_set(1, LONGEST_RETRY)
        password = os.environ.get(PASSWORD) or None
        if password and not address.username:
            raise InputError(f"{PASSWORD} is set, but no user is named. Give --username, or unset it.")
        if not f"{address.username}{password}".isprintable():
            raise InputError(
                f"--username or {PASSWORD} has a character that is not text, such as a line break."
            )
        if address.username:
            self._client.username_pw_set(address.username, password)
        self.shows_password = bool(password) and address.scheme == "mqtt"
        if address.scheme == "mqtts":
            try:
                self._client.tls_set_context(ssl.create_default_context(cafile=ca_file))
            except OSError as error:
                raise InputError(
                    f"--ca-file {ca_file} cannot be read. Give a file of PEM certificates."
                ) from error
        elif ca_file:
            raise InputError("--ca-file is for TLS. Give --broker as mqtts://HOST:PORT.")

    def connect(self, topics: Sequence[str]) -> None:
        """Connect and subscribe. Only this first attempt raises an error if the broker cannot be reached."""
        client, put = self._client, self._events.put

        def on_connect(_client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
            if reason.is_failure:
                put(BrokerEvent("refused", f"the connection ({reason})"))
            else:
                client.subscribe([(topic, 0) for topic in topics])

        def on_subscribe(_client: Any, _data: Any, _id: int, reasons: Any, _properties: Any) -> None:
            refused = any(reason.is_failure for reason in reasons)
            put(BrokerEvent("refused", "to pass on the vehicles' topics") if refused else BrokerEvent("up"))

        client.on_connect, client.on_subscribe = on_connect, on_subscribe
        client.on_disconnect = lambda *_: put(BrokerEvent("down"))
        client.on_message = lambda _, __, got: put(
            BrokerEvent("message", got.topic, bytes(got.payload), got.retain)
        )
        # Without this, the system holds a small message back until the one before it is acknowledged.
        client.on_socket_open = lambda _, __, opened: _send_at_once(opened)
        try:
            client.connect(self.address.host, self.address.port, KEEPALIVE)
        except ssl.SSLCertVerificationError as error:
            raise FtrvError(
                f"The certificate of {self.address} is not trusted: {error.verify_message.rstrip('.')}."
                " Give its authority with --ca-file, and the host as the certificate names it."
            ) from None
        except (OSError, ValueError) as error:
            raise FtrvError(
                f"Cannot reach the broker {self.address}: {getattr(error, 'strerror', None) or error}."
                " Check the address, that the broker is running, and whether it wants mqtt:// or mqtts://."
            ) from None
        client.loop_start()

    def events(self, wait: float) -> Iterator[BrokerEvent]:
        """Yield the events that have come, after waiting at most so many seconds for the first."""
        try:
            yield self._events.get(timeout=wait)
        except queue.Empty:
            return
        for _ in range(self._events.qsize()):
            yield self._events.get()

    def publish(self, topic: str, payload: str) -> None:
        """Send a message. It may be lost, as the standard allows."""
        self._client.publish(topic, payload)

    def close(self) -> None:
        """Send what is still queued, and disconnect."""
        self._client.disconnect()
        self._client.loop_stop()


def _send_at_once(opened: Any) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
