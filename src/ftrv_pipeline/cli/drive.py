"""`ftrv drive`: a master control that drives VDA 5050 vehicles along a plan, over MQTT."""

import argparse
import re
from pathlib import Path

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.cli.flags.shifts import add_shift_flags, shift_keywords
from ftrv_pipeline.fleet.exports.exporter import SEED
from ftrv_pipeline.fleet.exports.orders import MANUFACTURER, ORDER_OPTIONS
from ftrv_pipeline.fleet.exports.terms import ROBOTS
from ftrv_pipeline.fleet.master.broker import PASSWORD, Broker, read_address
from ftrv_pipeline.fleet.master.display import LiveDisplay
from ftrv_pipeline.fleet.master.files import VisitFile, journal_folder
from ftrv_pipeline.fleet.master.master import Master
from ftrv_pipeline.fleet.master.reliefs import Reliefs
from ftrv_pipeline.fleet.master.session import DrivingSession
from ftrv_pipeline.fleet.shift.settings import read_time
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.strategies.strategy import Strategy

TOPIC_PREFIXES = {"2": "uagv/v2", "3": "vda5050/v3"}
"""This is the usual beginning of the topics in each major version of the standard."""
_OWN_HELP = {
    "robots": "the serial number of every vehicle, spares included",
    "wait_action": "the fleet's action for standing still (default: hold the next lane back)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("strategy", metavar="STRATEGY", help="a strategy.json")
    parser.add_argument("--duration", metavar="TIME", help="end at this time of the plan (default: never)")
    parser.add_argument(
        "--visits", type=Path, metavar="FILE", help="append each confirmed visit to this table"
    )
    parser.add_argument(
        "--time-lapse",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="for simulated vehicles that run faster",
    )
    parser.add_argument(SEED.flag, default=0, help=SEED.help, **SEED.settings)
    broker = parser.add_argument_group("the broker")
    broker.add_argument(
        "--broker", required=True, metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS"
    )
    broker.add_argument("--username", metavar="NAME", help=f"the password is {PASSWORD} in the environment")
    broker.add_argument(
        "--ca-file", type=Path, metavar="FILE", help="the authority of the broker's certificate"
    )
    broker.add_argument(
        "--topic-prefix", metavar="TEXT", help="(default: uagv/v2, or vda5050/v3 in version 3.0)"
    )
    # Without this flag, argparse would repeat the password in its complaint.
    broker.add_argument("--password", help=argparse.SUPPRESS)
    vehicles = parser.add_argument_group("the vehicles")
    for option in ORDER_OPTIONS:
        words = _OWN_HELP.get(option.name, option.help)
        vehicles.add_argument(
            option.flag, required=option in (MANUFACTURER, ROBOTS), help=words, **option.settings
        )
    add_shift_flags(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    """Check everything that can be checked without the broker, and then drive."""
    if arguments.password is not None:
        raise InputError(f"Other users could see --password. Put it into {PASSWORD} in the environment.")
    address = read_address(arguments.broker, arguments.username)
    if "://" in arguments.strategy:
        raise InputError(
            "STRATEGY is an address. Give the path of a strategy.json, and the address as --broker."
        )
    broker, display = Broker(address, arguments.ca_file), LiveDisplay()
    prefix = arguments.topic_prefix
    prefix = TOPIC_PREFIXES[(arguments.vda_version or "2")[0]] if prefix is None else prefix.rstrip("/")
    if not prefix.isprintable() or not re.fullmatch("[^+#$]+", prefix):
        checks.refuse("--topic-prefix", prefix, "the beginning of a topic, such as uagv/v2, without + # $")
    lapse, strategy = checks.positive("--time-lapse", arguments.time_lapse), load_strategy(arguments.strategy)
    graph = strategy.graph
    master = Master(
        strategy,
        say=display.say,
        visited=lambda robot, place: visits.add(place, robot) if visits else None,
        seed=arguments.seed,
        duration=None if arguments.duration is None else read_time("--duration", arguments.duration, graph),
        time_lapse=lapse,
        reliefs=_reliefs(strategy, arguments, journal_folder(str(address), prefix, arguments.manufacturer)),
        **{one.name: value for one in ORDER_OPTIONS if (value := getattr(arguments, one.name)) is not None},
    )
    visits = VisitFile(arguments.visits, lapse / SECONDS.get(graph.unit, 1)) if arguments.visits else None
    warnings = [*master.terms.warnings]
    warnings += [
        f"{flag} is not given, so {name} is sent." for flag, name in master.terms.placeholders.items()
    ]
    warnings += ["The password is sent in the clear. Use mqtts:// to hide it."] * broker.shows_password
    for warning in warnings:
        display.say(f"Warning: {warning}")
    return DrivingSession(master, broker, prefix, display).run()


def _reliefs(strategy: Strategy, arguments: argparse.Namespace, journals: Path) -> Reliefs | None:
    """Return the shift of a plan that has docks. Without docks, check that each agent has one vehicle."""
    settings = shift_keywords(arguments)
    robots = arguments.robots
    if strategy.graph.docks:
        if not {"run", "charge"} <= settings.keys():
            raise InputError(
                "The plan has docks, so its vehicles relieve each other. Give --run and --charge."
            )
        return Reliefs(strategy, journals, robots=robots, seed=arguments.seed, **settings)
    if settings:
        raise InputError(
            f"--{min(settings)} is for a plan with docks. Leave it out, or plan with graph.docks."
        )
    if not len(robots) == len(set(robots)) == strategy.agents:
        raise InputError(
            f"--robots is {listing(robots)}, but the plan needs {strategy.agents} different names. Give one"
            " for each agent. Spares need a plan with graph.docks."
        )
    return None
