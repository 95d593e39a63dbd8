"""`ftrv shift`: a shift in which robots with batteries relieve each other, as files and as a page."""

import argparse
import textwrap
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.cli.flags.shifts import add_shift_flags, shift_keywords

PAGE = "report.html"
WIDTH = 100


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "A TIME is in the map's unit. Where that is known, it may also be such as 90min or 4h."
    parser.add_argument("strategy", type=Path, metavar="STRATEGY", help="a strategy.json with docks")
    add_shift_flags(parser, required=True)
    parser.add_argument("--duration", required=True, metavar="TIME", help="how long the shift lasts")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FOLDER", help=f"for shift.json, routes.csv and {PAGE}"
    )
    parser.add_argument(
        "--robots",
        nargs="+",
        metavar="NAME",
        help="all robots, spares included (default: the fewest that serve)",
    )
    parser.add_argument("--seed", type=int, default=0, help="fixes the plan's coin tosses (default: 0)")


def run(arguments: argparse.Namespace) -> int:
    """Plan the shift, write its three files, and say what it achieves."""
    from ftrv_pipeline.fleet.shift.shift import ROUTES_FILE, SHIFT_FILE, Shift, write_files

    folder, names = arguments.output, (SHIFT_FILE, ROUTES_FILE, PAGE)
    if folder.is_file() or (folder.suffix.lower() in (".json", ".csv", ".html") and not folder.is_dir()):
        raise InputError(f"--output {folder} names a file. Name a folder for {', '.join(names)}.")
    inputs = [path.resolve() for path in (arguments.strategy, arguments.starts) if path]
    if any((folder / name).resolve() in inputs for name in names):
        raise InputError(f"--output {folder} would replace a file that the shift is made from. Name another.")
    if (
        (folder / PAGE).exists()
        and (folder / "strategy.json").exists()
        and not (folder / SHIFT_FILE).exists()
    ):
        raise InputError(
            f"--output {folder} holds a plan's {PAGE}. Name another, such as {folder / 'shift'}."
        )
    shift = Shift(
        arguments.strategy, robots=arguments.robots, seed=arguments.seed, **shift_keywords(arguments)
    )
    record = shift.record(arguments.duration)
    from ftrv_pipeline.reports.shift.account import answer, outline, remarks
    from ftrv_pipeline.reports.shift.write import write_shift_page

    write_files(record, folder)
    write_shift_page(record, folder / PAGE)
    for paragraph in (answer(record), outline(record), *(remark.text for remark in remarks(record))):
        print(textwrap.fill(paragraph, WIDTH))
    print(f"Wrote {SHIFT_FILE}, {ROUTES_FILE} and {PAGE} in {folder}.")
    return 0
