"""A mosquitto broker and simulated VDA 5050 vehicles on this machine, to try `ftrv drive` on.

The vehicles are those of the npm package vda-5050-lib, which this project did not write. `drive_demo.py`, the
tests and the benchmark `driving` all use this file. It needs the programs mosquitto, node and npm.
"""

import json
import math
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import ftrv_pipeline as ftrv

LIBRARY = "vda-5050-lib@1.4.0"
INSTALLED = Path(__file__).resolve().parents[1] / "build" / LIBRARY
MANUFACTURER, MAP_ID = "virtual", "site"
PATIENCE = 300
"""Nothing here takes this many seconds, even on a machine that is very busy."""


class MissingToolError(Exception):
    """A program or a package that the simulated fleet needs is not there."""


@dataclass
class SimulatedVehicle:
    """A vehicle starts at a position, with a share of a battery that lasts for `reach` metres."""

    name: str
    x: float
    y: float
    speed: float
    charge: float = 1.0
    reach: float = 1e6
    charge_seconds: float = 3600


@dataclass
class FleetLog:
    """This is what the vehicles themselves have logged."""

    least_distance: float = math.inf
    least_charge: float = 1.0
    errors: set[str] = field(default_factory=set)
    actions: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: defaultdict(list))
    """These are the type and the node of each action that a vehicle has finished."""
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)


def program(name: str) -> str:
    """Return the path of a program. Debian keeps mosquitto in a folder that only root searches."""
    if found := shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin"):
        return found
    raise MissingToolError(f"{name} is not installed. On Debian: apt-get install mosquitto nodejs npm")


def install() -> Path:
    """Return the folder of the vehicles' library. The first call downloads it with npm."""
    program("mosquitto"), program("node")
    if not INSTALLED.is_dir():
        INSTALLED.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=INSTALLED.parent) as draft:
            quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--fetch-retries=0"]
            command = [program("npm"), "install", "--prefix", f"{draft}/new", *quiet, LIBRARY]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                raise MissingToolError(f"npm could not install {LIBRARY}: {done.stderr.strip()[:300]}")
            with suppress(OSError):  # Another process may have installed it meanwhile.
                Path(draft, "new").rename(INSTALLED)
    return INSTALLED / "node_modules" / LIBRARY.partition("@")[0]


def free_port() -> int:
    """Return a port on which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], object], what: str) -> None:
    """Return once a condition holds."""
    latest = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > latest:
            raise TimeoutError(f"Waited in vain for {what}.")
        time.sleep(0.02)


@contextmanager
def mosquitto(folder: Path, port: int, more_settings: str = "") -> Iterator[str]:
    """Run a broker that only this machine can reach, and give its address."""
    # Started by root, mosquitto would turn into a user who cannot read the folder.
    user = "user root\n" if os.getuid() == 0 else ""
    settings = f"{user}per_listener_settings true\nset_tcp_nodelay true\n"
    settings += f"listener {port} 127.0.0.1\nallow_anonymous true\n{more_settings}"
    (folder / "mosquitto.conf").write_text(settings)
    log = folder / "mosquitto.log"
    command = [program("mosquitto"), "-c", str(folder / "mosquitto.conf")]
    with log.open("w") as file, subprocess.Popen(command, stderr=file, start_new_session=True) as broker:
        try:
            wait_until(lambda: " running" in log.read_text() or broker.poll() is not None, "the broker")
            if broker.poll() is not None:
                raise RuntimeError(f"mosquitto did not start: {log.read_text()}")
            yield f"mqtt://127.0.0.1:{port}"
        finally:
            broker.kill()


@contextmanager
def vehicles(
    broker: str, fleet: Sequence[SimulatedVehicle], log: Path, time_lapse: float
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run vehicles that are connected to a broker, and that write a log."""
    settings = {"library": str(install()), "broker": broker, "log": str(log), "time_lapse": time_lapse}
    settings |= {"manufacturer": MANUFACTURER, "map_id": MAP_ID, "vehicles": [asdict(one) for one in fleet]}
    command = [program("node"), str(Path(__file__).with_suffix(".js")), json.dumps(settings)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as node:
        try:
            if not (node.stdout and node.stdout.readline()):
                raise RuntimeError("The vehicles did not start.")
            yield node
        finally:
            node.kill()


def on_their_starts(strategy: ftrv.Strategy, speed: float) -> list[SimulatedVehicle]:
    """Return a vehicle for each agent, at the point where the plan has it at time 0."""
    fleet = []
    for agent in range(strategy.agents):
        follower = ftrv.Follower(strategy, agent=agent)
        left, ahead = follower.start, follower.next_waypoint(after=0)
        share = -left.time / (ahead.time - left.time)
        (x, y, _), (to_x, to_y, _) = (strategy.graph.positions[stop.name] for stop in (left, ahead))
        fleet.append(SimulatedVehicle(f"robot{agent}", x + share * (to_x - x), y + share * (to_y - y), speed))
    return fleet


def drive_command(plan: Path, broker: str, fleet: Sequence[SimulatedVehicle], time_lapse: float) -> list[str]:
    """Return the command that drives the vehicles. They speak 2.0, and `noop` is their timed action."""
    ftrv_command = shutil.which("ftrv", path=Path(sys.executable).parent) or "ftrv"
    names = ["--manufacturer", MANUFACTURER, "--robots", *(one.name for one in fleet), "--map-id", MAP_ID]
    library = ["--vda-version", "2.0", "--dwell-action", "noop", "--time-lapse", f"{time_lapse:g}"]
    return [ftrv_command, "drive", str(plan), "--broker", broker, *names, *library]


def read_log(path: Path) -> FleetLog:
    """Read the vehicles' log. Each move of one vehicle is compared with where all others then were."""
    log = FleetLog()
    for line in path.read_text().split("\n")[:-1]:
        entry = json.loads(line)
        robot = entry["robot"]
        if "at" in entry:
            log.positions[robot] = tuple(entry["at"])
            distances = (math.dist(entry["at"], at) for other, at in log.positions.items() if other != robot)
            log.least_distance = min([log.least_distance, *distances])
        elif "action" in entry:
            log.actions[robot].append((entry["action"], entry["node"]))
        elif "error" in entry:
            log.errors.add(entry["error"])
        else:
            log.least_charge = min(log.least_charge, entry["charge"])
    return log
