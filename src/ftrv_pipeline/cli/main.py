"""The `ftrv` command. A subcommand's module has `configure(parser)` and `run(arguments) -> int`."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.host.streams import with_tolerant_output

COMMANDS = {
    "inspect": "show what is read from a map",
    "evaluate": "compute the exact values of a strategy, or of closed walks",
    "simulate": "sample a strategy beside its exact values, also with late robots",
    "compare": "put a plan beside the field's policies, or beside a log of real visits",
    "table": "compare the jobs of a sweep, with intervals and a test of significance",
    "shift": "plan a shift in which robots with batteries relieve each other",
    "drive": "drive VDA 5050 vehicles along a plan, over MQTT",
    "export": "write routes for a fleet, or a model for a model checker",
    "report": "draw the picture and the page of a strategy",
    "ui": "open the MLflow UI on this project's store",
    "sync": "log finished results that have not reached the store",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit code. Only that subcommand's module is imported."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="ftrv", description="Work with maps and patrol strategies.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"ftrv_pipeline.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        return with_tolerant_output(lambda: int(arguments.run(arguments)))
    except FtrvError as error:
        print(f"ftrv {arguments.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
