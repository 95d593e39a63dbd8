"""`ftrv drive` as a process, against a real mosquitto and the vehicles of vda-5050-lib, all on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from examples import simulated_fleet as rig
from ftrv_pipeline.cli.main import main
from ftrv_pipeline.fleet.master.broker import PASSWORD, Broker, read_address
from ftrv_pipeline.fleet.master.files import VisitFile
from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.formats.visit_log import read_visits
from tests.fleet.master.yard import Cart
from tests.fleet.plans import DOCKED, SQUARE, routes, site

SECRET, LAPSE = "s3cr3t/p@ss", 30
PATROL = routes(
    site(
        {"AB": 4, "BC": 4, "CD": 4, "DA": 4},
        SQUARE,
        targets=dict.fromkeys("ABC", 1),
        dwell=dict.fromkeys("ABC", 2),
        radius=0.3,
    ),
    *(("AAABBBCCCD", offset) for offset in (0, 8, 15)),
    clearance=1,
)


class Site:
    """A folder with a plan, in which a test starts a broker, vehicles and masters. All end with the test."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, rig.free_port()
        self.plan, self.visits, self.output = (
            folder / name for name in ("plan.json", "visits.csv", "output")
        )

    def start_broker(self, more=""):
        self.broker = self.stack.enter_context(ExitStack())
        self.url = self.broker.enter_context(rig.mosquitto(self.folder, self.port, more))

    def start_vehicles(self, strategy, fleet):
        save_strategy(strategy, self.plan)
        self.fleet = fleet
        self.node = self.stack.enter_context(rig.vehicles(self.url, fleet, self.folder / "log", LAPSE))

    def drive(self, *flags, **environment):
        command = rig.drive_command(self.plan, self.url, self.fleet, LAPSE)
        environment = os.environ | {"XDG_STATE_HOME": str(self.folder)} | environment
        with self.output.open("a") as file:
            words = [*command, "--visits", str(self.visits), *flags]
            process = subprocess.Popen(words, stdout=file, stderr=file, env=environment)
        self.stack.callback(lambda: (process.kill(), process.wait()))
        self.master = process
        return process

    def wait_for(self, condition, what):
        rig.wait_until(lambda: condition() or self.master.poll() is not None, what)
        assert condition(), self.said

    def wait_for_words(self, words):
        self.wait_for(lambda: words in self.said, repr(words))

    def wait_for_visits(self, more):
        count = len(self.rows)
        self.wait_for(lambda: len(self.rows) >= count + more, "visits")

    @property
    def said(self):
        return self.output.read_text()

    @property
    def rows(self):
        return list(csv.DictReader(self.visits.read_text().splitlines())) if self.visits.exists() else []

    @property
    def log(self):
        return rig.read_log(self.folder / "log")


@pytest.fixture(scope="session")
def tools():
    try:
        rig.install()
    except rig.MissingToolError as error:
        pytest.skip(f"no simulated fleet: {error}")


@pytest.fixture
def real(tools, tmp_path):
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


def inspections(strategy, duration):
    routes = timetable(strategy, duration=duration + 9).halts
    return [[halt.vertex for halt in route if halt.inspects and halt.arrives <= duration] for route in routes]


def test_a_patrol_with_a_slow_vehicle_makes_and_logs_every_inspection(real, capsys):
    fleet = rig.on_their_starts(PATROL, 1.0)
    fleet[1].speed = 2 / 3
    real.start_broker()
    real.start_vehicles(PATROL, fleet)
    assert real.drive("--duration", "45").wait() == 0, real.said
    log = real.log
    for vehicle, planned in zip(fleet, inspections(PATROL, 45), strict=True):
        assert log.actions[vehicle.name] == [("noop", place) for place in planned]
        assert [row["place"] for row in real.rows if row["robot"] == vehicle.name] == planned
    assert not log.errors and log.least_distance >= 0.6
    assert "robot2" in real.said and "100%" in real.said and "The duration is over" in real.said
    assert read_visits(real.visits, PATROL.graph).places == [row["place"] for row in real.rows]
    assert main(["compare", str(real.plan), "--with", "--visits", str(real.visits), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["recorded"]["mean_idleness"] > 0


def test_it_survives_nonsense_and_restarts_of_the_broker_and_of_itself_and_stops_on_ctrl_c(real):
    real.start_broker()
    real.start_vehicles(PATROL, rig.on_their_starts(PATROL, 1.0))
    real.drive()
    real.wait_for_visits(3)
    with closing(Broker(read_address(real.url, None), None)) as stranger:
        stranger.connect(["unused"])
        rig.wait_until(lambda: list(stranger.events(0.1)), "the connection")
        stranger.publish("uagv/v2/virtual/robot1/state", '{"orderId": 7')
        real.wait_for_words("robot1 has sent a malformed state")
    real.broker.close()
    real.wait_for_words("Lost the broker")
    real.start_broker()
    real.wait_for_words("Connected again")
    real.wait_for_visits(12)
    real.master.kill()
    real.master.wait()
    real.drive()
    real.wait_for_words("goes on from the order")
    real.wait_for_visits(12)
    real.master.send_signal(signal.SIGINT)
    assert real.master.wait() == 130 and "safe stop" in real.said and "Traceback" not in real.said
    # The master ends when it has seen every vehicle stop, or else it says which it has not.
    assert "Not yet seen" in real.said or "drives" not in real.said.rpartition("goes on from there")[2]
    log = real.log
    for vehicle, planned in zip(real.fleet, inspections(PATROL, 20_000), strict=True):
        made = [place for _, place in log.actions[vehicle.name]]
        assert len(made) >= 6 and made == planned[: len(made)]
    assert not log.errors and log.least_distance >= 0.6
    times = [float(row["time"]) for row in real.rows]
    assert times == sorted(times)


@pytest.mark.parametrize(
    ("action", "words"),
    [("inspect", "robot0 has rejected its order"), ("stopCharging", "robot0 has failed the action")],
)
def test_vehicles_in_trouble_are_named(real, action, words):
    """The library knows no `inspect`, and its `stopCharging` fails on a vehicle that does not charge."""
    fleet = rig.on_their_starts(PATROL, 1.0)
    fleet[2].x = 9
    real.start_broker()
    real.start_vehicles(PATROL, fleet)
    real.drive("--dwell-action", action)
    real.wait_for_words(words)
    real.wait_for_words("robot2 is at (9.00, ")
    real.node.kill()
    real.wait_for_words("robot1 has gone silent: the broker says")
    assert real.log.positions["robot2"][0] == 9 and real.master.poll() is None


def test_vehicles_relieve_each_other_by_the_charge_that_they_report(real):
    # A lap has 16 m in 20 s, so a battery lasts for 110 s. The master is told that it lasts twice as long.
    docks = [DOCKED.graph.positions[dock] for dock in DOCKED.graph.docks]
    fleet = [
        rig.SimulatedVehicle(f"r{n}", x, y, 1.0, reach=88, charge_seconds=20)
        for n, (x, y, _) in enumerate(docks)
    ]
    real.start_broker()
    real.start_vehicles(DOCKED, fleet)
    assert real.drive("--run", "220", "--charge", "20s", "--duration", "3min").wait() == 0, real.said
    log = real.log
    assert log.least_charge > 0.02 and log.least_distance >= 0.5 and len(real.rows) >= 32
    assert all(("noop", "C") in done for done in log.actions.values()) and len(log.actions) == 3


@pytest.mark.parametrize(("flags", "prefix"), [([], "vda5050/v3"), (["--topic-prefix", "hall/"], "hall")])
def test_version_3_has_its_own_topics_unless_others_are_given(real, flags, prefix):
    real.start_broker()
    save_strategy(PATROL, real.plan)
    real.fleet, stem = rig.on_their_starts(PATROL, 1.0), f"{prefix}/virtual"
    carts, orders = [Cart(one.name, one.x, one.y, version="3.0") for one in real.fleet], []
    for cart in carts:
        cart.more = {"mobileRobotPosition": {"x": cart.at.real, "y": cart.at.imag, "mapId": rig.MAP_ID}}
    with closing(Broker(read_address(real.url, None), None)) as link:
        link.connect([f"{stem}/robot0/order"])
        real.drive("--vda-version", "3.0", *flags)

        def exchange():
            for cart in carts:
                link.publish(f"{stem}/{cart.name}/state", json.dumps(cart.state()))
            orders.extend(event.payload for event in link.events(0.1) if event.kind == "message")
            return orders

        real.wait_for(exchange, "an order")
    carts[0].receive("order", json.loads(orders[0]))
    assert carts[0].end["nodeId"] == "A:after"


def test_tls_with_a_password_that_is_never_shown_or_stored(real, tmp_path_factory, monkeypatch, capsys):
    keys, port = tmp_path_factory.mktemp("keys"), rig.free_port()
    try:
        openssl, passwd = rig.program("openssl"), rig.program("mosquitto_passwd")
    except rig.MissingToolError as error:
        pytest.skip(str(error))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out ca.pem"
    request += " -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    for command in ([openssl, *request.split()], [passwd, "-c", "-b", "users", "ann", SECRET]):
        subprocess.run(command, cwd=keys, check=True, capture_output=True)
    secured = f"certfile {keys}/ca.pem\nkeyfile {keys}/key.pem\npassword_file {keys}/users\n"
    real.start_broker(f"listener {port} 127.0.0.1\n{secured}")
    real.start_vehicles(PATROL, rig.on_their_starts(PATROL, 1.0))
    real.url, trusting = f"mqtts://127.0.0.1:{port}", ["--username", "ann", "--ca-file", f"{keys}/ca.pem"]
    monkeypatch.setenv(PASSWORD, f"wrong {SECRET}")
    for flags, words in [
        (trusting, "has refused the connection (Not authorized)"),
        (["--username", "ann"], "is not trusted"),
        ([*trusting, "--broker", f"mqtts://localhost:{port}"], "Hostname mismatch"),
        (["--username", "ann", "--broker", f"mqtt://127.0.0.1:{port}"], "whether it wants"),
    ]:
        assert main([*rig.drive_command(real.plan, real.url, real.fleet, 1)[1:], *flags]) == 2
        printed = "".join(capsys.readouterr())
        assert words in printed and SECRET not in printed
    assert real.drive(*trusting, "--duration", "8", **{PASSWORD: SECRET}).wait() == 0, real.said
    assert len(real.rows) >= 3
    assert not any(SECRET.encode() in path.read_bytes() for path in real.folder.rglob("*") if path.is_file())


@pytest.fixture
def refusal(tmp_path, capsys, monkeypatch):
    """Run the command in the process, with a port of this machine on which nothing listens."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(PASSWORD, raising=False)
    port = rig.free_port()

    def run(flags, strategy=PATROL):
        save_strategy(strategy, "plan.json")
        names = "" if "--robots" in flags else "--robots a b c"
        words = f"drive plan.json --broker mqtt://127.0.0.1:{port} --manufacturer acme {names} {flags}"
        assert main(words.replace("PORT", str(port)).split()) == 2
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "Cannot reach the broker mqtt://127.0.0.1:"),
        ("", "--dwell-action is not given, so 'inspect' is sent"),
        ("--broker 127.0.0.1:PORT", "mqtt://HOST:PORT"),
        ("--broker ws://127.0.0.1:PORT", "mqtt://HOST:PORT"),
        ("--broker mqtt://127.0.0.1:99999", "mqtt://HOST:PORT"),
        ("--broker mqtt://", "mqtt://HOST:PORT"),
        ("--broker mqtt://bo@127.0.0.1:PORT --username ann", "different users"),
        ("--ca-file plan.json", "is for TLS"),
        ("--broker mqtts://127.0.0.1:PORT --ca-file plan.json", "PEM"),
        ("--robots a b", "needs 3 different names"),
        ("--robots a b a", "needs 3 different names"),
        ("--robots a b c/#", "an id made of"),
        ("--topic-prefix a/#", "--topic-prefix"),
        ("--time-lapse 0", "positive"),
        ("--duration soon", "--duration"),
        ("--run 4h", "--run is for a plan with docks"),
        ("--visits plan.json", "Name another file"),
        ("--visits .", "Cannot write"),
    ],
)
def test_mistakes_are_named(refusal, flags, words):
    assert words in refusal(flags)


def test_a_plan_that_cannot_be_driven_is_refused_with_the_remedy(refusal):
    assert "Give --run and --charge" in refusal("--run 300", DOCKED)
    assert "needs 3 robots" in refusal("--run 300 --charge 60 --robots a b", DOCKED)
    assert "agent.clearance" in refusal("", replace(PATROL, teams=PATROL.teams[:1] * 3))


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://ann:{}@127.0.0.1:PORT",
        "ann:{}@127.0.0.1:PORT",
        "mqtt://127.0.0.1:PORT?password={}",
        "mqtt://ann:{}",
    ],
)
@pytest.mark.parametrize("password", ["s3cr3t", "s3cr3t/x#y", "x://s3cr3t"])
def test_a_password_in_the_address_is_refused_and_not_repeated(refusal, url, password):
    printed = refusal(f"--broker {url.format(password)}")
    assert "--broker" in printed and "s3cr3t" not in printed


def test_a_password_needs_a_user_and_is_warned_of_without_tls(refusal, monkeypatch):
    assert SECRET not in refusal(f"--password {SECRET}")
    monkeypatch.setenv(PASSWORD, SECRET)
    assert "Give --username" in refusal("") and "in the clear" in refusal("--username ann")


def test_without_paho_the_message_names_the_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    assert "pip install '.[mqtt]'" in refusal("")


def test_visits_stay_text_and_a_later_start_counts_the_time_between(tmp_path):
    path = tmp_path / "visits.csv"
    VisitFile(path, 1e-9).add("=hall, west", "-r1")
    os.utime(path, (time.time() - 1e6, time.time() - 1e6))
    VisitFile(path, 1e-3).add("A", "r2")
    header, first, second = csv.reader(path.read_text().splitlines())
    assert (header, first) == (["time", "place", "robot"], ["0.0", "'=hall, west", "'-r1"])
    assert float(second[0]) == pytest.approx(1000, abs=1)
