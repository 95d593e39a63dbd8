"""Reading the messages that a vehicle sends, in VDA 5050 version 2.0, 2.1 or 3.0.

Only the fields that the master uses are checked, so a maker's own fields do no harm.
"""

import json
import reprlib
from typing import Any, NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.orders import Json
from ftrv_pipeline.graphs.graph import Position

_LONGEST_TEXT = 300
"""A vehicle's words are cut to this length, so that one message cannot fill the terminal."""


class VehicleError(NamedTuple):
    """This is one entry of a state's `errors`."""

    kind: str
    text: str
    """The text has the kind, the description and the references, and is safe to print."""
    is_fatal: bool


class VehicleState(NamedTuple):
    """This holds what the master uses of a state message."""

    order_id: str
    update: int
    last_node: tuple[int, str]
    """This is the `sequenceId` and the id of the node that the vehicle reached last."""
    nodes_ahead: list[tuple[int, str]]
    driving: bool
    actions: dict[str, tuple[str, str]]
    """This gives the type and the status of each action, by its id."""
    errors: list[VehicleError]
    position: Position | None
    """Its level is the vehicle's id of the map. A vehicle that is not localised has no position."""
    charge: float | None
    """This is the share of a full battery."""
    charging: bool
    hindrance: str | None
    """This says why the vehicle would take no order now, such as an emergency stop."""


def read_state(payload: bytes, serial_number: str) -> VehicleState:
    """Return a vehicle's state. Raise an `InputError` that names the field if the message is malformed."""
    message = _message(payload, serial_number)
    actions = [*_records(message, "actionStates"), *_records(message, "instantActionStates", [])]
    errors = [_error(record) for record in _records(message, "errors", [])]
    battery = _field(message, "powerSupply" if "powerSupply" in message else "batteryState", dict, {})
    percent = _field(battery, "stateOfCharge" if "powerSupply" in message else "batteryCharge", float, None)
    return VehicleState(
        order_id=_field(message, "orderId", str),
        update=_field(message, "orderUpdateId", int),
        last_node=(_field(message, "lastNodeSequenceId", int), _field(message, "lastNodeId", str)),
        nodes_ahead=sorted(
            (_field(node, "sequenceId", int), _field(node, "nodeId", str))
            for node in _records(message, "nodeStates")
        ),
        driving=_field(message, "driving", bool, False),
        actions={
            _field(one, "actionId", str): (
                _field(one, "actionType", str, ""),
                _field(one, "actionStatus", str),
            )
            for one in actions
        },
        errors=errors,
        position=_position(message),
        charge=None if percent is None else min(max(percent / 100, 0.0), 1.0),
        charging=_field(battery, "charging", bool, False),
        hindrance=_hindrance(message, errors),
    )


def is_online(payload: bytes, serial_number: str) -> bool:
    """Return whether a message on the topic `connection` says that the vehicle is connected."""
    return bool(_field(_message(payload, serial_number), "connectionState", str) == "ONLINE")


def printable(text: str) -> str:
    """Return a short text on one line, in which nothing can steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:_LONGEST_TEXT])


def _message(payload: bytes, serial_number: str) -> Json:
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError("it is not JSON") from None
    if not isinstance(message, dict):
        raise InputError("it is not a JSON object")
    if _field(message, "serialNumber", str, serial_number) != serial_number:
        raise InputError("it has the serialNumber of another vehicle")
    return message


def _field(record: Json, key: str, kind: type, *default: Any) -> Any:
    """Return a field of the given type. It may be missing only if a default is given."""
    if (value := record.get(key)) is None:
        if default:
            return default[0]
        raise InputError(f"it has no {key}")
    if kind is int and checks.is_whole(value) and 0 <= value < 2**32:
        return int(value)
    if checks.is_number(value) if kind is float else kind is not int and isinstance(value, kind):
        return value
    raise InputError(f"its {key} is {printable(reprlib.repr(value))}")


def _records(record: Json, key: str, *default: list[Json]) -> list[Json]:
    return [_field({key: entry}, key, dict) for entry in _field(record, key, list, *default)]


def _error(record: Json) -> VehicleError:
    kind = _field(record, "errorType", str)
    references = [
        f"{one.get('referenceKey')}={one.get('referenceValue')}"
        for one in _records(record, "errorReferences", [])
        if one.get("referenceKey") not in ("headerId", "topic")
    ]
    text = ", ".join(filter(None, [kind, _field(record, "errorDescription", str, ""), *references]))
    return VehicleError(kind, printable(text), record.get("errorLevel") in ("CRITICAL", "FATAL"))


def _position(message: Json) -> Position | None:
    at = _field(
        message, "mobileRobotPosition" if "mobileRobotPosition" in message else "agvPosition", dict, {}
    )
    if not at or at.get("positionInitialized") is False or at.get("localized") is False:
        return None
    return Position(_field(at, "x", float), _field(at, "y", float), _field(at, "mapId", str))


def _hindrance(message: Json, errors: list[VehicleError]) -> str | None:
    mode, safety = (
        _field(message, "operatingMode", str, "AUTOMATIC"),
        _field(message, "safetyState", dict, {}),
    )
    if fatal := [error.text for error in errors if error.is_fatal]:
        return f"has a fatal error ({fatal[0]})"
    if mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
        return f"is in the mode {printable(mode)}"
    if safety.get("eStop", safety.get("activeEmergencyStop")) not in (None, "NONE"):
        return "has made an emergency stop"
    if safety.get("fieldViolation"):
        return "has something in its protective field"
    return "is paused" if message.get("paused") else None
