"""`ftrv export`: timed waypoints for robots, or a model for a model checker."""

import argparse
from pathlib import Path

from ftrv_pipeline.atomic import write_atomically
from ftrv_pipeline.errors import InputError
from ftrv_pipeline.execution.timetable import DEFAULT_LAPS, timetable
from ftrv_pipeline.exports.prism import prism_model
from ftrv_pipeline.formats.strategy_file import load_strategy

OPTIONS = {"routes": ("seed", "duration"), "prism": ("target", "faulty")}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("strategy", type=Path, metavar="STRATEGY", help="a strategy.json")
    parser.add_argument("--format", choices=list(OPTIONS), required=True)
    parser.add_argument(
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="routes are JSON if it ends in .json, else CSV; a model's properties go beside it, as .props",
    )
    routes = parser.add_argument_group("routes")
    routes.add_argument("--seed", type=int, help="fixes the coin tosses (default: 0)")
    routes.add_argument(
        "--duration", type=float, metavar="TIME", help=f"in the map's unit (default: {DEFAULT_LAPS} laps)"
    )
    prism = parser.add_argument_group("prism")
    prism.add_argument(
        "--target", action="append", metavar="NAME", help="only this target and its teams; may be repeated"
    )
    prism.add_argument(
        "--faulty", type=int, nargs="+", action="extend", metavar="AGENT", help="agents, counted from 0"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the file, and say what it holds."""
    for kind, options in OPTIONS.items():
        for option in options:
            if kind != arguments.format and getattr(arguments, option) is not None:
                raise InputError(f"--{option} applies to --format {kind} only. Leave it out.")
    strategy, output = load_strategy(arguments.strategy), arguments.output
    if output.is_dir():
        raise InputError(f"--output {output} is a folder. Name a file.")
    if output.exists() and output.samefile(arguments.strategy):
        raise InputError(f"--output {output} is the strategy itself. Name another file.")
    if arguments.format == "routes":
        table = timetable(strategy, seed=arguments.seed or 0, duration=arguments.duration)
        write_atomically(output, table.as_json() if output.suffix.lower() == ".json" else table.as_csv())
        span = f"{table.duration:g} {strategy.graph.unit}".strip()
        count = sum(map(len, table.routes))
        print(f"Wrote {output}: {count:,} waypoints from time 0 to {span}, seed {table.seed}.")
        return 0
    properties = output.with_suffix(".props")
    if properties == output:
        raise InputError(f"{output} is where the properties go. Name the model, such as model.prism.")
    exported = prism_model(strategy, targets=arguments.target, faulty=set(arguments.faulty or ()))
    write_atomically(output, exported.model)
    write_atomically(properties, exported.properties)
    print(f"Wrote the model {output} and its properties {properties}.")
    return 0
