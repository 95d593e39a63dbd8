"""`ftrv export`: routes for a fleet, or a model for a model checker. The flags come from the registry."""

import argparse
import sys
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.registry import EXPORTERS
from ftrv_pipeline.formats.strategy_file import load_strategy

_OPTIONS = {option.name: option for exporter in EXPORTERS.values() for option in exporter.options}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("strategy", type=Path, metavar="STRATEGY", help="a strategy.json")
    purposes = "; ".join(f"{name}: {exporter.purpose}" for name, exporter in EXPORTERS.items())
    parser.add_argument("--format", choices=list(EXPORTERS), required=True, help=purposes)
    folders = ", ".join(name for name, exporter in EXPORTERS.items() if exporter.into_folder)
    parser.add_argument(
        "--output", type=Path, required=True, metavar="PATH", help=f"a folder for {folders}; else a file"
    )
    titles = {name: ", ".join(_formats_with(name)) for name in _OPTIONS}
    groups = {title: parser.add_argument_group(title) for title in dict.fromkeys(titles.values())}
    for name, option in _OPTIONS.items():
        groups[titles[name]].add_argument(option.flag, default=None, help=option.help, **option.settings)


def run(arguments: argparse.Namespace) -> int:
    """Write the files, and say what they hold and what they lose."""
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    for name in given:
        if arguments.format not in (formats := _formats_with(name)):
            where = " or ".join(f"--format {one}" for one in formats)
            raise InputError(f"{_OPTIONS[name].flag} applies to {where} only. Leave it out.")
    strategy = load_strategy(arguments.strategy)
    export = EXPORTERS[arguments.format].write(strategy, arguments.output, keep=[arguments.strategy], **given)
    print("\n".join(export.notes), flush=True)
    for warning in export.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0


def _formats_with(option: str) -> list[str]:
    return [name for name, exporter in EXPORTERS.items() if _OPTIONS[option] in exporter.options]
